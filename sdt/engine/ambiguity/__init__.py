"""From a forest to a derivation: priorities choose first, and what they leave must translate alike."""

from sdt.engine.ambiguity.disambiguation import Ambiguous, all_translations, choose
from sdt.engine.ambiguity.polynomial_hash import TokenTrivia
from sdt.engine.ambiguity.rehearsal import Outcome, Rehearsal, parting_calls

__all__ = [
    "Ambiguous",
    "Outcome",
    "Rehearsal",
    "TokenTrivia",
    "all_translations",
    "choose",
    "parting_calls",
]
