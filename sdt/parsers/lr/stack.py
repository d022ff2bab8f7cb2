"""An LR parser's stack of states. It is linked and never changed, so that forks and trials share it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from sdt.parsers.lr.table import Row
from sdt.runtime.protocol import END, SHIFT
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
