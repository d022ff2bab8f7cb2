"""A rehearsal: driving a derivation only to see what it would write and which calls it would make.

No host function runs, and a fault stops nothing, since it may belong to a derivation that is not the input's.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from sdt.diagnostics import quote
from sdt.errors import SpecError
from sdt.runtime import table_format
from sdt.runtime.driver.context import ContextInterpreter, split_cases
from sdt.runtime.driver.interpreter import CallHost, Handle, Reduction
from sdt.runtime.driver.symbol_tables import TableEntry
from sdt.runtime.driver.vinar import Driver, drive_first_reading
from sdt.runtime.faults import FaultLog
from sdt.runtime.input_text import InputText
from sdt.runtime.reader import Token
from sdt.runtime.run import placing_failures
from sdt.runtime.settings import RunSettings, unpack_lists
from sdt.runtime.tables import Instruction, Site, Tables
from sdt.runtime.trivia import TriviaIndex

_LONGEST_ARGUMENT = 60  # characters, in a message


class RecordedCall(NamedTuple):
    """A call of a table, `error` or a host function. A failed `match` or `xml` counts as `error` with its message."""

    function: str
    arguments: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"calls {self.function}({', '.join(quote(each, _LONGEST_ARGUMENT) for each in self.arguments)})"


class ScopeEnd(NamedTuple):
    """The end of a scope that has something to undo. Any other scope changes no result."""

    table: str
    call_count: int  # of the table's calls within the scope

    def __str__(self) -> str:
        return f"ends a scope of `{self.table}` around {self.call_count} of its calls"


class Gathering(NamedTuple):
    """The texts of a name that reach the start symbol, if the host asks for them."""

    name: str
    texts: tuple[str, ...]

    def __str__(self) -> str:
        return f"gathers .{self.name}: {', '.join(quote(each, _LONGEST_ARGUMENT) for each in self.texts) or 'nothing'}"


class Outcome(NamedTuple):
    """Derivations translate alike if their outcomes are equal."""

    text: str
    calls: tuple[RecordedCall | ScopeEnd | Gathering, ...] = ()
    has_faults: bool = False


def parting_calls(first: Outcome, second: Outcome) -> tuple[str, str]:
    """What each of two derivations does where their calls first differ."""
    pairs = enumerate(zip(first.calls, second.calls, strict=False))
    index = next((at for at, (one, other) in pairs if one != other), min(len(first.calls), len(second.calls)))
    end = "makes no more calls" if index else "makes no call"
    one, other = (str(each.calls[index]) if index < len(each.calls) else end for each in (first, second))
    return one, other


class _FaultFlag(FaultLog):
    """Notes only that there is a fault, so the output goes on."""

    is_set = False

    def has_room_at(self, offset: int) -> bool:
        self.is_set |= not self.is_muted
        return False


class Rehearsal(ContextInterpreter):
    """Serves for one derivation. `show_call` stands in for the host's functions, and spells the call."""

    def __init__(
        self,
        tables: Tables,
        text: InputText,
        trivia: TriviaIndex,
        show_call: CallHost,
        max_output: int | None = None,
        reads_tokens: bool = False,
        settings: RunSettings | None = None,
    ) -> None:
        super().__init__(tables, text, trivia, self._record_host_call, max_output, False, reads_tokens, settings)
        self._show_call = show_call
        self.faults = self._fault_flag = _FaultFlag()

    def outcome_of(self, events: Sequence[int], tokens: Sequence[Token]) -> Outcome:
        driver = Driver(self)
        with placing_failures(self, self.text.end):
            drive_first_reading(self, events, tokens)
            driver.drive(events, tokens)
            text = driver.finish().decode()
        gatherings = (Gathering(name, tuple(texts)) for name, texts in unpack_lists(self.by_products.gathered).items())
        return Outcome(text, (*self._calls, *gatherings), self._fault_flag.is_set)

    def end_input(self) -> None:
        with suppress(SpecError):  # the readings disagree, which the real run reports if this derivation is chosen
            super().end_input()

    def reject(self, message: str, site: Site, handle: Handle) -> None:
        self._calls.append(RecordedCall("error", (message,)))
        super().reject(message, site, handle)

    def _begin_reading(self) -> None:
        super()._begin_reading()
        self._calls: list[RecordedCall | ScopeEnd] = []
        self._call_times: list[list[int]] = [[] for _ in self.symbol_tables]

    def _record_host_call(self, number: int, arguments: Sequence[bytes], offset: int) -> bytes:
        self._calls.append(RecordedCall(self.tables.hosts[number], tuple(each.decode() for each in arguments)))
        return self._show_call(number, arguments, offset)

    def _record_table_call(self, table: int, method: str, *arguments: bytes) -> None:
        name, _ = self.tables.symbol_tables[table]
        self._calls.append(RecordedCall(f"{name}.{method}", tuple(each.decode() for each in arguments)))
        self._call_times[table].append(self.time)

    def _put(self, table: int, entry: TableEntry) -> None:
        self._record_table_call(table, "add" if entry.is_added else "set", entry.key or b"", entry.value)
        super()._put(table, entry)

    def _advance_counter(self, table: int) -> int:
        self._record_table_call(table, "next")
        return super()._advance_counter(table)

    def _look_up(self, instruction: Instruction, default: tuple[Instruction, ...], work: Reduction) -> None:
        op, table, _, _ = instruction
        self._record_table_call(table, "get" if op == table_format.OP_GET else "later", self._peek_text(work))
        super()._look_up(instruction, default, work)

    def _end_scope(self, table: int, start: int, end: int) -> None:
        log, times = self.symbol_tables[table].log, self._call_times[table]
        is_whole_input = end > self.time
        if log and log[-1].time >= start and not is_whole_input:
            name, _ = self.tables.symbol_tables[table]
            self._calls.append(ScopeEnd(name, len(times) - bisect_left(times, start)))
        super()._end_scope(table, start, end)

    def _match(self, site: Site, cases: tuple[Instruction, ...], work: Reduction) -> None:
        """Any arm may run if the choice rests with a host function, so then the whole `match` is spelt out."""
        if not (self.tables.hosts and self._rests_with_host(self._peek_text(work), cases)):
            super()._match(site, cases, work)
            return
        self._write(b"match(" + self._take_text(work), work)
        for kind, operand, block in split_cases(cases):
            is_template = kind == table_format.CASE_TEMPLATE
            if is_template:
                test = self._text_of(block[:operand], work, [])
            else:
                test = self.tables.strings[operand] if kind == table_format.CASE_LITERAL else b"/%d/" % operand
            self._write(b", " if kind == table_format.CASE_DEFAULT else b", " + test + b" => ", work)
            self._run_in_place(block[operand:] if is_template else block, work)
        self._write(b")", work)

    def _rests_with_host(self, subject: bytes, cases: tuple[Instruction, ...]) -> bool:
        tests = (block[:length] for kind, length, block in split_cases(cases) if kind == table_format.CASE_TEMPLATE)
        return any(op == table_format.OP_HOST for test in tests for op, _, _, _ in test) or any(
            f"{name}(".encode().lower() in subject.lower() for name in self.tables.hosts
        )

    def _peek_text(self, work: Reduction) -> bytes:
        start, _ = work.runs[-1]
        return self._render_argument(work.tail[start:], [])
