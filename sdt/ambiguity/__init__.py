"""From a forest to a derivation: priorities choose first, and what they leave must translate alike."""

from sdt.ambiguity.choosing import Ambiguous, all_translations, choose
from sdt.ambiguity.costs import cheapest_derivation
from sdt.ambiguity.walking import events_of

__all__ = ["Ambiguous", "all_translations", "cheapest_derivation", "choose", "events_of"]
