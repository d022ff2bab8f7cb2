"""An interpreter that notes what a trace's steps leave out: where each child's span goes, the named translations that
a reduction defines, and what it does to the tables.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import Literal, NamedTuple, NoReturn

from sdt.engine.forest_run import Parsed
from sdt.runtime import table_format
from sdt.runtime.driver.context import ContextInterpreter
from sdt.runtime.driver.interpreter import Handle
from sdt.runtime.driver.line_editing import is_comment_cue
from sdt.runtime.driver.render import BufferItem, Piece
from sdt.runtime.driver.symbol_tables import TableEntry
from sdt.runtime.segments import Origin
from sdt.runtime.tables import Instruction, Rule


class TableChange(NamedTuple):
    table: int
    method: Literal["set", "add", "next"]
    key: bytes | None  # None for `next`
    value: bytes  # for `next`, the number that it gave
    earlier: bytes | None = None  # the value that the key had until now


class UndoneKey(NamedTuple):
    key: bytes
    value: bytes  # the last that the scope gave it
    restored: bytes | None  # the value that it has again


class EndedScope(NamedTuple):
    table: int
    undone: list[UndoneKey]
    counter: int | None  # what the counter is put back to, if the scope advanced it


class Effects(NamedTuple):
    """What one reduction did outside the buffer, each list in the order of doing."""

    defined: list[list[BufferItem]]  # the values of named translations
    changes: list[TableChange]
    scopes: list[EndedScope]


class _Tagged(Piece):
    """Items of a child, in the reduction at `time`. A piece renders as its items do, so the output stays the same."""

    __slots__ = ("child", "index", "time")

    def __init__(self, items: Sequence[BufferItem], time: int, child: int, index: int = 0) -> None:
        super().__init__(items)
        self.time, self.child, self.index = time, child, index  # the index rises through one copy of a span


class WatchedInterpreter(ContextInterpreter):
    """For a spec without host functions. It notes nothing in the first of two readings."""

    def __init__(self, parsed: Parsed) -> None:
        # With `reads_tokens`, each token that a rule writes comes through `_execute_input_op`.
        super().__init__(
            parsed.tables, parsed.text, parsed.trivia, _no_host, None, reads_tokens=True, settings=parsed.settings
        )
        self._effects = Effects([], [], [])

    def take_effects(self) -> Effects:
        """The effects since the last call."""
        effects, self._effects = self._effects, Effects([], [], [])
        return effects

    def runs_of(self, tail: Sequence[BufferItem]) -> Iterator[tuple[int | None, list[BufferItem]]]:
        """Cut what the last reduction wrote into copies of a child, each with its index, and the rest, with None."""
        child, index, pending = None, 0, list(reversed(tail))
        run: list[BufferItem] = []
        while pending:
            item = pending.pop()
            tag = item if isinstance(item, _Tagged) and item.time == self.time - 1 else None
            if tag is None and isinstance(item, Piece) and item.prefix is None:
                pending += reversed(item.items)
                continue
            next_child, next_index = (None, index + 1) if tag is None else (tag.child, tag.index)
            if next_child != child or next_index <= index:
                yield child, run
                run = []
            child, index = next_child, next_index
            run.append(item)
        yield child, run

    def text_of_value(self, value: list[BufferItem]) -> bytes:
        """A named translation as a function's argument would have it."""
        return self._render_argument(value, [])

    def wrapping_literals(self, rule: Rule) -> None:
        """No reduction that writes may bypass `rebuild`."""

    def rebuild(self, rule: Rule, handle: Handle, buffer: list[BufferItem]) -> None:
        for child in () if self.is_first_reading else range(rule.kept, rule.length):
            for index in range(handle.span_start[child], handle.span_start[child + 1]):
                item = buffer[index]
                if not is_comment_cue(item):  # OP_REMOVE_LINES must still know those
                    buffer[index] = _Tagged(
                        item.items if isinstance(item, _Tagged) else [item], self.time, child, index
                    )
        super().rebuild(rule, handle, buffer)

    def _execute_input_op(self, instruction: Instruction, handle: Handle, origin: Origin | None) -> list[BufferItem]:
        op, _, child, _ = instruction
        items = super()._execute_input_op(instruction, handle, origin)
        return [_Tagged(items, self.time, child)] if items and op == table_format.OP_TOKEN else items

    def _define(self, items: list[BufferItem]) -> None:
        super()._define(items)
        if not self.is_first_reading:
            self._effects.defined.append(items)

    def _put(self, table: int, entry: TableEntry) -> None:
        assert entry.key is not None
        method: Literal["set", "add"] = "add" if entry.is_added else "set"
        self._note(TableChange(table, method, entry.key, entry.value, self._value_of(table, entry.key)))
        super()._put(table, entry)

    def _advance_counter(self, table: int) -> int:
        number = super()._advance_counter(table)
        self._note(TableChange(table, "next", None, b"%d" % number))
        return number

    def _end_scope(self, table: int, start: int, end: int) -> None:
        symbols = self.symbol_tables[table]
        entries, counter = [*takewhile(lambda entry: entry.time >= start, reversed(symbols.log))], symbols.counter
        super()._end_scope(table, start, end)
        if not self.is_first_reading:
            last = {entry.key: entry.value for entry in reversed(entries) if entry.key is not None}
            undone = [UndoneKey(key, value, self._value_of(table, key)) for key, value in last.items()]
            self._effects.scopes.append(
                EndedScope(table, undone, symbols.counter if symbols.counter < counter else None)
            )

    def _note(self, change: TableChange) -> None:
        if not self.is_first_reading:
            self._effects.changes.append(change)

    def _value_of(self, table: int, key: bytes) -> bytes | None:
        entry = self.symbol_tables[table].visible.get(key)
        return entry.value if entry else None


def _no_host(*_: object) -> NoReturn:
    raise AssertionError("the playground runs no spec that has host functions")
