"""Earley's parser, for any context-free grammar. It hands over every derivation in a shared forest."""

from __future__ import annotations

from sdt.parsers.earley.items import Predictor, Slots
from sdt.parsers.earley.parser import EarleyParse
from sdt.parsers.lr.conflict_messages import refuse_prefer_shift
from sdt.parsers.specialisation import rules_of
from sdt.runtime.protocol import Log
from sdt.scheme.grammar import Grammar


class EarleyParser:
    """It reads what some way through the settled LR(1) table reads."""

    def __init__(self, grammar: Grammar) -> None:
        self._predictor = Predictor(Slots(grammar, rules_of(grammar)))

    def __reduce__(self) -> tuple[object, ...]:
        """Chains of slots are too deep to pickle, so they are made again."""
        return EarleyParser, (self._predictor.slots.grammar,)

    def start(self, log: Log | None = None) -> EarleyParse:
        return EarleyParse(self._predictor, log)


def earley_parser(grammar: Grammar) -> EarleyParser:
    refuse_prefer_shift(grammar, "earley")
    return EarleyParser(grammar)
