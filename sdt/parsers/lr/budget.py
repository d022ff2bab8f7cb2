"""The bound on the states and the work of one construction."""

from __future__ import annotations

from typing import NoReturn

from sdt import limits
from sdt.diagnostics import Diagnostic
from sdt.errors import LimitError
from sdt.scheme.grammar import Grammar


class Budget:
    """The limits; or, for a mere attempt, a smaller number of states and the same share of the work."""

    def __init__(self, grammar: Grammar, parser_name: str, states: int | None = None) -> None:
        self._subject = f"the {parser_name} parser needs"
        self._place = grammar.nonterminal(grammar.start).place
        self._advice = () if grammar.prefers_shift else ("--parser earley takes any grammar",)
        self._attempt = states
        self._states = limits.LR_STATES.value
        self._steps = limits.LR_WORK.value
        if states is not None:
            self._states = min(self._states, states)
            self._steps = min(self._steps, states * limits.LR_WORK.default // limits.LR_STATES.default)

    def admit(self, states: int) -> None:
        if states > self._states:
            self._refuse(limits.LR_STATES)

    def spend(self, steps: int) -> None:
        self._steps -= steps
        if self._steps < 0:
            self._refuse(limits.LR_WORK)

    def _refuse(self, limit: limits.Limit) -> NoReturn:
        if self._attempt is not None:
            message = f"{self._subject} more than its budget of {self._attempt:,} LR states allows"
            raise LimitError(Diagnostic(message, self._place))
        raise LimitError(limit.passed(self._subject, self._place, *self._advice))
