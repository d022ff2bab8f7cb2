"""Earley's parser, for any context-free grammar. It hands over every derivation in an SPPF.

- items.py: dotted rules, items and Earley sets.
- parser.py: the predictor, the scanner and the completer.
- leo.py: Leo's shortcut for right recursion.
"""

from __future__ import annotations

from sdt.parsers.earley.items import Slots
from sdt.parsers.earley.parser import EarleyParse, Predictor
from sdt.parsers.lr.conflict_messages import refuse_prefer_shift
from sdt.parsers.specialisation import specialise_by_state
from sdt.runtime.protocol import Log
from sdt.scheme.grammar import Grammar


class EarleyParser:
    """Accepts an input if some path through the LR(1) table does, after conflict resolution.

    `earley_parser` refuses `%prefer shift`. The class itself honours it, for the checks that compare with the LR
    parser.
    """

    def __init__(self, grammar: Grammar) -> None:
        self._predictor = Predictor(Slots(grammar, specialise_by_state(grammar)))

    def __reduce__(self) -> tuple[object, ...]:
        """Linked slots are too deep to pickle, so the parser is rebuilt from its grammar."""
        return EarleyParser, (self._predictor.slots.grammar,)

    def start(self, log: Log | None = None) -> EarleyParse:
        return EarleyParse(self._predictor, log)


def earley_parser(grammar: Grammar) -> EarleyParser:
    refuse_prefer_shift(grammar, "earley")
    return EarleyParser(grammar)
