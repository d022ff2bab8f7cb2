"""From a forest to a derivation: priorities choose first, and what they leave must translate alike."""

from sdt.engine.ambiguity.disambiguation import Ambiguous, all_translations, choose
from sdt.engine.ambiguity.polynomial_hash import Ignored

__all__ = ["Ambiguous", "Ignored", "all_translations", "choose"]
