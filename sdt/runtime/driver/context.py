"""The instructions by which a template sees more than its own items: named translations, tables, choice and errors.

`native/c/context.c` is the twin. A named translation is a *value*: a short list of buffer items, or one piece, on a
stack beside the parser's. So a long value is linked and never copied, and left recursion stays linear.

A spec that calls `later` is driven twice over the same events. The first reading records the final entries of each
scope, and the second answers from those. At its end, its own final entries must give the same answers.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from sdt.diagnostics import Diagnostic
from sdt.runtime import table_format
from sdt.runtime.driver.comments import comments_of
from sdt.runtime.driver.interpreter import LONGEST_MOVE, CallHost, Interpreter, Reduction, pop_run
from sdt.runtime.driver.render import GLUE, BufferItem, OutputLimitError, Piece
from sdt.runtime.driver.symbol_tables import (
    PRESET_TIME,
    START_TIME,
    FinalEntry,
    Foresight,
    SymbolTable,
    TableEntry,
    nearest_key,
)
from sdt.runtime.faults import FIRST_DEFINITION, disagreement_error, shown_text
from sdt.runtime.input_text import InputText, character_count
from sdt.runtime.settings import ByProducts, RunSettings
from sdt.runtime.tables import Instruction, Site, Tables
from sdt.runtime.trivia import TriviaIndex

_Block = tuple[Instruction, ...]
_END_OF_TEXT, _END_OF_LIST = bytes([table_format.END_OF_TEXT]), bytes([table_format.END_OF_LIST])


class _LaterCall(NamedTuple):
    site: Site
    table: int
    key: bytes
    time: int
    answer: bytes | None


class ContextInterpreter(Interpreter):
    """The whole interpreter."""

    def __init__(
        self,
        tables: Tables,
        text: InputText,
        trivia: TriviaIndex,
        call_host: CallHost,
        max_output: int | None,
        is_mapping: bool = False,
        reads_tokens: bool = False,
        settings: RunSettings | None = None,
    ) -> None:
        super().__init__(tables, text, trivia, call_host, max_output, is_mapping, reads_tokens, settings)
        self.by_products = ByProducts()  # until the input has ended
        self._foresight: list[Foresight] | None = None  # for each table, in a second reading
        self._begin_reading()

    def begin_first_reading(self) -> None:
        self.is_first_reading = self.faults.is_muted = True

    def begin_second_reading(self) -> None:
        self._end_input_scopes()
        self.is_first_reading = self.faults.is_muted = False
        self._foresight = [Foresight(entries) for entries in self._final_entries]
        self._begin_reading()

    def end_input(self) -> None:
        """End the scope of the whole input, which may find more faults."""
        if self.settings.keeps_by_products:
            self.by_products = ByProducts(b"".join(self._listed_entries()), b"".join(self._listed_gatherings()))
        self._end_input_scopes()
        confirmed = [Foresight(entries) for entries in self._final_entries] if self._later_calls else []
        for call in self._later_calls:
            if confirmed[call.table].find(call.key, call.time) != call.answer:
                raise disagreement_error(call.site, self.settings.spec_files)

    def entry_offsets(self, stop: int, wants_all: bool) -> list[int]:
        """Where in the input an error may yet point to, on account of the tables. See `unplaced_offsets`."""
        return [offset for table in self.symbol_tables for offset in table.unplaced_offsets(stop, wants_all)]

    def _listed_entries(self) -> Iterator[bytes]:
        for (name, _), table in zip(self.tables.symbol_tables, self.symbol_tables, strict=True):
            made = ((each.key, each.value) for each in table.log if each.key is not None and each.time >= START_TIME)
            yield _END_OF_TEXT.join([name.encode(), *chain.from_iterable(made), _END_OF_LIST])

    def _listed_gatherings(self) -> Iterator[bytes]:
        for name, depth in self.tables.lists:
            yield name + _END_OF_TEXT + self._render_argument(self._value(depth), []) + _END_OF_LIST

    def _begin_reading(self) -> None:
        self.time, self._numbers_used = START_TIME, 0
        self.values: list[list[BufferItem]] = []
        self.symbol_tables = [SymbolTable(has_scopes) for _, has_scopes in self.tables.symbol_tables]
        for table, key, value in self.settings.entries:
            self.symbol_tables[table].put(TableEntry(key, value, PRESET_TIME))
        self._gathered: list[tuple[int, list[BufferItem]]] = []  # in this reduction, each value with its name
        self._matched = b""
        self._final_entries: list[list[FinalEntry]] = [[] for _ in self.symbol_tables]
        self._later_calls: list[_LaterCall] = []
        self._recorded = 0  # bytes in those two

    def _execute_context_op(self, instruction: Instruction, rest: Iterator[Instruction], work: Reduction) -> None:
        op, a, b, c = instruction
        block = tuple(islice(rest, table_format.block_length(op, c)))
        match op:
            case table_format.OP_NAMED:
                work.tail.extend(self._value(a))
            case table_format.OP_LIST if self.settings.keeps_by_products:
                work.tail.extend([*self._value(a), GLUE, _END_OF_TEXT, GLUE])
            case table_format.OP_DEFINE:
                self._define(pop_run(work.tail, work.runs))
            case table_format.OP_DROP_VALUES:
                stop = max(0, len(self.values) - b)
                del self.values[max(0, stop - a) : stop]
            case table_format.OP_GATHER:
                self._gathered.append((a, self._value(b)))
            case table_format.OP_GATHERED:
                work.tail.extend(item for name, value in self._gathered if name == a for item in value)
                self._gathered = [(name, value) for name, value in self._gathered if name != a]
            case table_format.OP_SET:
                value, key = self._take_text(work), self._take_text(work)
                self._put(a, TableEntry(key, value, self.time, *work.handle.stretch_of(self.tables.sites[b]), bool(c)))
            case table_format.OP_GET | table_format.OP_LATER:
                self._look_up(instruction, block, work)
            case table_format.OP_NEXT:
                self._write(b"%d" % self._advance_counter(a), work)
            case table_format.OP_END_SCOPE:
                self._end_scope(a, work.handle.time[0], self.time)
            case table_format.OP_ERROR:
                self.reject(self._take_text(work).decode(), self.tables.sites[a], work.handle)
            case table_format.OP_LENGTH:
                self._write(b"%d" % character_count(self._take_text(work)), work)
            case table_format.OP_COMMENTS:
                start, stop, _ = work.handle.source(a, b)
                self._write(comments_of(start, stop, self.text, self.trivia), work)
            case table_format.OP_MATCH:
                self._match(self.tables.sites[a], block, work)
            case table_format.OP_REPLACE:
                self._replace(a, block, work)
            case table_format.OP_MATCHED:
                self._write(self._matched, work)

    def _write(self, text: bytes, work: Reduction) -> None:
        self._computed += len(text)
        if text:
            work.tail.append(self.symbol(text, work.origin))

    def _take_text(self, work: Reduction) -> bytes:
        """Close a run whose text is not written, and so has no comments to hoist."""
        return self._render_argument(pop_run(work.tail, work.runs), [])

    def _text_of(self, block: _Block, work: Reduction, hoisted: list[BufferItem]) -> bytes:
        items: list[BufferItem] = []
        self.execute(block, work.rule, work.handle, work.buffer, items, work.origin)
        return self._render_argument(items, hoisted)

    def _run_in_place(self, block: _Block, work: Reduction) -> None:
        self.execute(block, work.rule, work.handle, work.buffer, work.tail, work.origin)

    # Named translations

    def _value(self, depth: int) -> list[BufferItem]:
        return self.values[-depth] if 0 < depth <= len(self.values) else []

    def _define(self, items: list[BufferItem]) -> None:
        if sum(map(len, items)) > self.output_limit():
            raise OutputLimitError
        self.values.append(items if len(items) <= LONGEST_MOVE else [Piece(items)])

    # Tables

    def _put(self, table: int, entry: TableEntry) -> None:
        if (earlier := self.symbol_tables[table].put(entry)) and entry.is_added:
            self._reject_duplicate(entry, earlier, START_TIME)
        if sum(each.size for each in self.symbol_tables) > self.output_limit():
            raise OutputLimitError

    def _advance_counter(self, table: int) -> int:
        return self.symbol_tables[table].advance_counter(self.time)

    def _look_up(self, instruction: Instruction, default: _Block, work: Reduction) -> None:
        op, number, site_number, length = instruction
        key, table, site = self._take_text(work), self.symbol_tables[number], self.tables.sites[site_number]
        foresight = self._foresight[number] if self._foresight and op == table_format.OP_LATER else None
        value = None
        if foresight:
            value = foresight.find(key, self.time)
            self._later_calls.append(_LaterCall(site, number, key, self.time, value))
            self._record(len(key))
        if value is None and (entry := table.visible.get(key)):
            value = entry.value
        if value is not None:
            for first_op, low, high, is_held_back in default:
                if first_op != table_format.OP_COMMENTS_WITHIN or not is_held_back:
                    break
                work.tail.extend(self._comments_within(work.handle, low, high))
            self._write(value, work)
        elif length != table_format.NONE:
            self._run_in_place(default, work)
        elif self.faults.has_room_at(work.handle.token_start[site.low]):
            near = nearest_key(key, chain(foresight.table.latest_keys() if foresight else (), table.latest_keys()))
            advice = f"did you mean {shown_text(near)}?" if near else ""
            self.reject(f"{shown_text(key)} is not defined", site._replace(advice=advice.encode()), work.handle)

    def _end_scope(self, table: int, start: int, end: int) -> None:
        undone = self.symbol_tables[table].undo_since(start)
        for entry in undone:
            if entry.is_added and entry.hidden and entry.hidden.time >= start:
                self._reject_duplicate(entry, entry.hidden, start)
        if self.tables.reads_twice:
            hidden = {entry.hidden for entry in undone}
            final = [FinalEntry(start, end, each.key or b"", each.value) for each in undone if each not in hidden]
            self._final_entries[table] += final
            self._record(sum(len(each.key) + len(each.value) for each in final))

    def _end_input_scopes(self) -> None:
        for table in range(len(self.symbol_tables)):
            self._end_scope(table, START_TIME, sys.maxsize)

    def _record(self, size: int) -> None:
        self._recorded += size
        if self._recorded > self.work_limit():
            raise OutputLimitError

    def _reject_duplicate(self, entry: TableEntry, earlier: TableEntry, scope_start: int) -> None:
        if self.faults.has_room_at(entry.start):
            first, place = earlier.first_since(scope_start), self.text.place(entry.start, entry.stop)
            note = Diagnostic(FIRST_DEFINITION, self.text.place(first.start, first.stop), severity="note")
            message = f"{shown_text(entry.key or b'')} is already defined"
            self.faults.found[entry.start] = Diagnostic(message, place, notes=(note,))

    # Choice

    def _match(self, site: Site, cases: _Block, work: Reduction) -> None:
        subject = self._take_text(work)
        for kind, operand, block in split_cases(cases):
            arm = block[operand:] if kind == table_format.CASE_TEMPLATE else block
            match kind:
                case table_format.CASE_LITERAL:
                    fits = subject == self.tables.strings[operand]
                case table_format.CASE_TEMPLATE:
                    fits = subject == self._text_of(block[:operand], work, [])
                case table_format.CASE_DEFAULT:
                    fits = True
                case _ if not subject:
                    fits = kind == table_format.CASE_NULLABLE_PATTERN
                case _:
                    patterns = self.tables.patterns
                    fits = bool(patterns and patterns.begin().matches(subject, 0, patterns.modes[operand], True))
            if fits:
                self._run_in_place(arm, work)
                return
        self.reject(f"{shown_text(subject)} is not allowed here", site, work.handle)

    def _replace(self, mode: int, cases: _Block, work: Reduction) -> None:
        patterns = self.tables.patterns
        assert patterns
        subject = self._render_argument(pop_run(work.tail, work.runs), work.tail)
        arms = {terminal: arm for _, terminal, arm in split_cases(cases)}
        scan, outer, result, copied = patterns.begin(), self._matched, bytearray(), 0
        for position in patterns.possible_starts(subject, mode):
            if position >= copied and (matches := scan.matches(subject, position, patterns.modes[mode], True)):
                terminal, stop = matches[0]
                self._matched = subject[position:stop]
                result += subject[copied:position] + self._text_of(arms.get(terminal, ()), work, work.tail)
                copied = stop
                if len(result) > self.work_limit():
                    raise OutputLimitError
        self._matched = outer
        self._write(bytes(result) + subject[copied:], work)


def split_cases(cases: Sequence[Instruction]) -> Iterator[tuple[int, int, _Block]]:
    """The kind, operand and block of each OP_CASE."""
    rest = iter(cases)
    for _, kind, operand, length in rest:
        yield kind, operand, tuple(islice(rest, length))
