"""The LR parser over packed tables.

The tables may leave out unit reductions that have no effect on the output. They also fuse a shift or goto with the
reduction that must follow it (CELL_GO_REDUCE), so that the state between the two is never pushed.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from typing import TypeAlias

from sdt.runtime.protocol import END, SHIFT
from sdt.runtime.table_format import CELL_ACCEPT, CELL_BITS, CELL_ERROR, CELL_GO, CELL_GO_REDUCE, CELL_REDUCE, Words
from sdt.runtime.tables import Tables

# A linked stack: (the top state's cells, that state, the stack below). It is immutable, so forks share it and a refused
# terminal leaves nothing to undo. A plain tuple, since one is made for every move.
_LinkedLrStack: TypeAlias = "tuple[Words, int, _LinkedLrStack | None]"
_CELL_KIND = (1 << CELL_BITS) - 1
_STATES_IN_KEY = 48


class _SameNode:
    """Compares a stack by identity, and keeps it alive so that no other takes that identity."""

    def __init__(self, stack: _LinkedLrStack) -> None:
        self._stack = stack

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _SameNode) and self._stack is other._stack

    def __hash__(self) -> int:
        return id(self._stack)


class TableParse:
    """Implements `protocol.Parse`."""

    def __init__(self, tables: Tables, states: Sequence[int] = (0,), is_brief: bool = False) -> None:
        """`states` is the stack to go on from, bottom first. A brief parse saves unpacking the table, but is slower."""
        self.events: list[int] = []
        self.undone_reductions = 0  # made in trying terminals, and in no event; a fork counts its own
        self._tables, self._rules, self._masks = tables, tables.rules, tables.state_candidates
        self._rows = tables.rows if is_brief else tables.unpacked_rows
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
                    self.undone_reductions += len(events) - events_before
                    del events[events_before:]
                return cell == CELL_ACCEPT
        state = cell >> CELL_BITS
        self._stack = (self._rows[state], state, stack)
        events.append(SHIFT)
        return True

    def fork(self) -> TableParse:
        """Copies field by field: once CPython has made an object's `__dict__`, its attributes are slower to reach."""
        fork = object.__new__(TableParse)
        fork.events, fork._stack, fork.undone_reductions = [], self._stack, 0
        fork._tables, fork._rules, fork._rows, fork._masks = self._tables, self._rules, self._rows, self._masks
        return fork

    def terminal_classes(self) -> list[int]:
        """The terminals that `advance` would take, as masks. Those of one mask would all leave the same stack.

        The terminals that share a reduction make it together, so hundreds of keywords cost no more than one.
        """
        classes, pending, events_before = [], [(self._stack, self.candidates() | 1 << END)], len(self.events)
        while pending:
            stack, mask = pending.pop()
            cells, state, _ = stack
            by_action = self._tables.terminals_by_action(state)
            mask &= ~by_action[CELL_ERROR]
            while mask:
                cell = cells[mask.bit_length() - 1]
                alike, kind = mask & by_action[cell], cell & _CELL_KIND
                mask ^= alike
                if kind == CELL_REDUCE:
                    if reduced := self._reduce(stack, cell >> CELL_BITS, False):
                        pending.append((reduced, alike))
                elif kind != CELL_GO_REDUCE or self._reduce(stack, cell >> CELL_BITS, True):
                    classes.append(alike)
        self.undone_reductions += len(self.events) - events_before
        del self.events[events_before:]
        return classes

    def states_from_top(self) -> Iterator[int]:
        stack: _LinkedLrStack | None = self._stack
        while stack:
            _, state, stack = stack
            yield state

    def stack_key(self) -> Hashable:
        """A key that only parses with equal stacks share, made in constant time. Deep down it asks for shared nodes."""
        stack: _LinkedLrStack | None = self._stack
        states: list[int] = []
        while stack and len(states) < _STATES_IN_KEY:
            _, state, stack = stack
            states.append(state)
        return tuple(states), stack and _SameNode(stack)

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
