"""The textbook LR parser over a table, which can tell each of its steps.

An LR parser's stack of states. It is linked and never changed, so that forks and trials share it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from attrs import frozen

from sdt.parsers.lr.table import Row, Table
from sdt.runtime.protocol import END, SHIFT, Log, Parser
from sdt.scheme.grammar import Grammar, Production

StateStack = tuple[int, Any]  # the top state, and the stack beneath it
BOTTOM: StateStack = (0, None)


def reduce(rows: Sequence[Row], stack: StateStack, production: Production) -> StateStack:
    for _ in production.right:
        stack = stack[1]
    return rows[stack[0]].moves[production.left], stack


def tell_step(grammar: Grammar, state: int, ahead: Sequence[int], event: int, target: int) -> str:
    """A line of the log. `event` is a production, or SHIFT."""
    seen = f"state {state}, before {' '.join(map(grammar.name, ahead))}"
    if event != SHIFT:
        return f"{seen}: reduce {grammar.spell(event)}, go to {target}"
    return f"{seen}: accept" if ahead[0] == END else f"{seen}: shift, go to {target}"


def table_parser(grammar: Grammar, table: Table) -> Parser:
    """A parser for a table without conflicts."""
    return _TableParser(grammar, table, table.candidates(grammar))


@frozen
class _TableParser:
    grammar: Grammar
    table: Table
    candidates: tuple[int, ...]  # for each state

    def start(self, log: Log | None = None) -> _TableParse:
        return _TableParse(self, BOTTOM, log)


class _TableParse:
    def __init__(self, parser: _TableParser, stack: StateStack, log: Log | None) -> None:
        self.events: list[int] = []
        self._parser = parser
        self._stack = stack
        self._log = log

    def candidates(self) -> int:
        return self._parser.candidates[self._stack[0]]

    def advance(self, terminal: int) -> bool:
        grammar, table = self._parser.grammar, self._parser.table
        stack = self._stack
        steps = []  # (state, event, next state), held back until the terminal is known to fit
        while terminal not in (row := table.rows[state := stack[0]]).moves:
            if terminal == END and state == table.accepting:
                break
            number = next((number for number, mask in row.reductions.items() if mask >> terminal & 1), None)
            if number is None:
                return False
            stack = reduce(table.rows, stack, grammar.productions[number])
            steps.append((state, number, stack[0]))
        if terminal != END:
            stack = (row.moves[terminal], stack)
        self._stack = stack
        for source, event, target in (*steps, (state, SHIFT, stack[0])):
            if self._log:
                self._log(tell_step(grammar, source, (terminal,), event, target))
            if event != SHIFT or terminal != END:
                self.events.append(event)
        return True

    def fork(self) -> _TableParse:
        return _TableParse(self._parser, self._stack, None)
