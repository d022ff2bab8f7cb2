"""The LR parser over packed tables.

The tables may leave out unit reductions that have no effect on the output. They also fuse a shift or goto with the
reduction that must follow it (CELL_GO_REDUCE), so that the state between the two is never pushed.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TypeAlias

from sdt.runtime.protocol import SHIFT
from sdt.runtime.table_format import CELL_ACCEPT, CELL_BITS, CELL_GO, CELL_GO_REDUCE, CELL_REDUCE
from sdt.runtime.tables import Tables

# A linked stack: (the top state's cells, that state, the stack below). It is immutable, so forks share it and a refused
# terminal leaves nothing to undo. A plain tuple, since one is made for every move.
_LinkedLrStack: TypeAlias = "tuple[list[int], int, _LinkedLrStack | None]"
_CELL_KIND = (1 << CELL_BITS) - 1


class TableParse:
    """Implements `protocol.Parse`."""

    def __init__(self, tables: Tables, states: Sequence[int] = (0,)) -> None:
        """`states` is the stack to go on from, bottom first."""
        self.events: list[int] = []
        self._rules = tables.rules
        self._rows = [state.cells for state in tables.states]
        self._masks = [tables.scanner.modes[state.mode] for state in tables.states]
        self._stack: _LinkedLrStack = (self._rows[states[0]], states[0], None)
        for state in states[1:]:
            self._stack = (self._rows[state], state, self._stack)

    def candidates(self) -> int:
        _, state, _ = self._stack
        return self._masks[state]

    def advance(self, terminal: int) -> bool:
        stack, events = self._stack, self.events
        cells, _, _ = stack
        cell = cells[terminal]
        if cell & _CELL_KIND != CELL_GO:
            events_before = len(events)
            while cell & _CELL_KIND == CELL_REDUCE and (reduced := self._reduce(stack, cell >> CELL_BITS, False)):
                cells, _, _ = stack = reduced
                cell = cells[terminal]
            if cell & _CELL_KIND == CELL_GO_REDUCE:
                events.append(SHIFT)
                if reduced := self._reduce(stack, cell >> CELL_BITS, True):
                    self._stack = reduced
                    return True
            if cell & _CELL_KIND != CELL_GO:
                if cell != CELL_ACCEPT:
                    del events[events_before:]
                return cell == CELL_ACCEPT
        state = cell >> CELL_BITS
        self._stack = (self._rows[state], state, stack)
        events.append(SHIFT)
        return True

    def fork(self) -> TableParse:
        """Copies field by field: once CPython has made an object's `__dict__`, its attributes are slower to reach."""
        fork = object.__new__(TableParse)
        fork.events, fork._stack = [], self._stack
        fork._rules, fork._rows, fork._masks = self._rules, self._rows, self._masks
        return fork

    def states_from_top(self) -> Iterator[int]:
        stack: _LinkedLrStack | None = self._stack
        while stack:
            _, state, stack = stack
            yield state

    def _reduce(self, stack: _LinkedLrStack | None, number: int, is_fused: bool) -> _LinkedLrStack | None:
        """The stack after reducing by a production, and by those fused with the gotos that follow; None on an error.

        `is_fused` says that the production's last symbol was never pushed.
        """
        while True:
            self.events.append(number)
            rule = self._rules[number]
            count = rule.length - is_fused
            while count > 0 and stack:
                _, _, stack = stack
                count -= 1
            if stack is None:
                return None
            cells, _, _ = stack
            cell = cells[rule.left]
            number = cell >> CELL_BITS
            if cell & _CELL_KIND != CELL_GO_REDUCE:
                return (self._rows[number], number, stack) if cell & _CELL_KIND == CELL_GO else None
            is_fused = True
