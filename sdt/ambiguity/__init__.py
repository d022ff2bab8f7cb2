"""From a forest to a derivation: priorities choose first, and what they leave must translate alike."""

from sdt.ambiguity.choosing import Ambiguous, all_translations, choose
from sdt.ambiguity.source import Ignored

__all__ = ["Ambiguous", "Ignored", "all_translations", "choose"]
