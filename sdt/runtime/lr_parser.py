"""The LR parser over packed tables, which fuse shifts with reductions and skip reductions that have no effect."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TypeAlias

from sdt.runtime.protocol import SHIFT
from sdt.runtime.table_format import CELL_ACCEPT, CELL_BITS, CELL_GO, CELL_GO_REDUCE, CELL_REDUCE
from sdt.runtime.tables import Tables

# (cells, state, the stack below). It is never changed, so forks share it and a refusal leaves nothing to undo.
ChunkedStack: TypeAlias = "tuple[list[int], int, ChunkedStack | None]"
_KIND = (1 << CELL_BITS) - 1


class TableParse:
    """Meets `protocol.Parse`."""

    def __init__(self, tables: Tables, states: Sequence[int] = (0,)) -> None:
        """`states` is the stack to go on from, bottom first."""
        self.events: list[int] = []
        self._rules = tables.rules
        self._rows = [state.cells for state in tables.states]
        self._masks = [tables.scanner.modes[state.mode] for state in tables.states]
        self._stack: ChunkedStack = (self._rows[states[0]], states[0], None)
        for state in states[1:]:
            self._stack = (self._rows[state], state, self._stack)

    def candidates(self) -> int:
        return self._masks[self._stack[1]]

    def advance(self, terminal: int) -> bool:
        stack, events = self._stack, self.events
        cell = stack[0][terminal]
        if cell & _KIND != CELL_GO:
            events_before = len(events)
            while cell & _KIND == CELL_REDUCE and (reduced := self._reduce(stack, cell >> CELL_BITS, False)):
                stack, cell = reduced, reduced[0][terminal]
            if cell & _KIND == CELL_GO_REDUCE:
                events.append(SHIFT)
                if reduced := self._reduce(stack, cell >> CELL_BITS, True):
                    self._stack = reduced
                    return True
            if cell & _KIND != CELL_GO:
                if cell != CELL_ACCEPT:
                    del events[events_before:]
                return cell == CELL_ACCEPT
        state = cell >> CELL_BITS
        self._stack = (self._rows[state], state, stack)
        events.append(SHIFT)
        return True

    def _reduce(self, stack: ChunkedStack | None, number: int, is_fused: bool) -> ChunkedStack | None:
        """Reduce, and go on through the reductions that need no look-ahead. A fused symbol was never pushed."""
        while True:
            self.events.append(number)
            left, count, _, _, _ = self._rules[number]
            count -= is_fused
            while count > 0 and stack:
                stack = stack[2]
                count -= 1
            if stack is None:
                return None
            cell = stack[0][left]
            number = cell >> CELL_BITS
            if cell & _KIND != CELL_GO_REDUCE:
                return (self._rows[number], number, stack) if cell & _KIND == CELL_GO else None
            is_fused = True

    def fork(self) -> TableParse:
        """Field by field: once CPython has made an object's `__dict__`, its attributes are slower to reach."""
        fork = object.__new__(TableParse)
        fork.events, fork._stack = [], self._stack
        fork._rules, fork._rows, fork._masks = self._rules, self._rows, self._masks
        return fork

    def states_from_top(self) -> Iterator[int]:
        stack: ChunkedStack | None = self._stack
        while stack:
            _, state, stack = stack
            yield state
