"""The conflicts of a table, grouped into the choices that a user sees."""

from __future__ import annotations

from typing import NamedTuple

from sdt.parsers.lr.table import Conflict, Table
from sdt.runtime.protocol import SHIFT
from sdt.scheme.grammar import Grammar


class Clash(NamedTuple):
    """Two rival actions of one cell, a reduction first; or the one reduction that never ends."""

    state: int
    terminal: int
    events: tuple[int, ...]


# The spec's alternative and the left side of each rival; (SHIFT, SHIFT) for a shift.
ItemChoice = tuple[tuple[int, int], ...]


def choices_of(grammar: Grammar, table: Table) -> dict[ItemChoice, list[Clash]]:
    """Clashes are one choice if they differ only in state, terminal, or how an alternative is written out."""
    choices: dict[ItemChoice, list[Clash]] = {}
    for conflict in table.conflicts:
        for events in _rivals(conflict):
            choice = tuple(_origin(grammar, event) for event in events)
            choices.setdefault(choice, []).append(Clash(conflict.state, conflict.terminal, events))
    return dict(sorted(choices.items()))


def _rivals(conflict: Conflict) -> list[tuple[int, ...]]:
    """Pairs that cover every action. Once each reduction is settled against the shift, the rest may remain."""
    first, *others = conflict.reductions
    if conflict.is_endless:
        return [(first,)]
    if conflict.shifts:
        return [(number, SHIFT) for number in conflict.reductions]
    return [(first, other) for other in others]


def _origin(grammar: Grammar, event: int) -> tuple[int, int]:
    if event == SHIFT:
        return SHIFT, SHIFT
    return grammar.productions[event].alternative, grammar.productions[event].left
