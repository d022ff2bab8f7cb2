"""From a forest to a derivation: priorities choose first, and what they leave must translate alike."""

from sdt.engine.ambiguity.disambiguation import Ambiguous, all_translations, choose
from sdt.engine.ambiguity.polynomial_hash import TokenTrivia

__all__ = ["Ambiguous", "TokenTrivia", "all_translations", "choose"]
