"""From a forest to a derivation: priorities choose first, and what they leave must translate alike."""

from sdt.ambiguity.choosing import Ambiguous, all_translations, choose

__all__ = ["Ambiguous", "all_translations", "choose"]
