"""The bound on the work of building one pair of machines."""

from __future__ import annotations

from sdt import limits
from sdt.errors import LimitError
from sdt.scheme.grammar import Grammar


class Budget:
    def __init__(self, grammar: Grammar) -> None:
        self.spent = 0
        self._limit = limits.LABELLED_WORK.value
        self._place = grammar.nonterminal(grammar.start).place

    def spend(self, steps: int) -> None:
        self.spent += steps
        if self.spent > self._limit:
            advice = "--parser earley takes any grammar"
            raise LimitError(limits.LABELLED_WORK.passed("the precedence parser needs", self._place, advice))
