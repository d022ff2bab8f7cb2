"""One translation on the C runtime. Python words its errors."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, NoReturn, TypeAlias

from sdt.compiler import Program
from sdt.errors import InputError, LimitError
from sdt.limits import most_input_errors
from sdt.runtime import status
from sdt.runtime.hosts import HostCaller, HostFailure
from sdt.runtime.native import NativeTables, _core
from sdt.runtime.settings import ByProducts, RunSettings

if TYPE_CHECKING:
    from sdt.engine.host_tokens import TerminalLookup
    from sdt.memory import MemoryWatch
    from sdt.runtime.faults import FaultLog
    from sdt.runtime.input_text import InputText
    from sdt.runtime.native._core import NativeSetup, RunHandle
    from sdt.runtime.reader import Reader
    from sdt.runtime.recovery.error_recovery import ErrorRecovery

# Takes the limit on output and a text; see `_core.translate`.
ShortTranslator: TypeAlias = "Callable[[int | None, str], str | tuple[RunHandle, int] | None]"

_CHUNKS_PER_LOOK = 8  # at the memory in use
_MAPPINGS_MEMORY = 0.5  # that encoding a source map takes, as a share of what its run has taken
_IN_CASE = 2  # of `sdt_window_kind`, in support.h


def native_setup(
    program: Program, tables: NativeTables, hosts: HostCaller, settings: RunSettings, is_mapping: bool
) -> NativeSetup:
    callbacks = hosts.functions, hosts.conclude, partial(_PatternMatcher, program), most_input_errors
    return tables.handle, *callbacks, settings.width, tuple(settings.entries), is_mapping, settings.keeps_by_products


def short_translator(setup: NativeSetup) -> ShortTranslator:
    return partial(_core.translate, setup)


class NativeRun:
    """A `Run`. After an error, the rest of the input goes to error recovery in Python."""

    def __init__(
        self,
        program: Program,
        tables: NativeTables,
        name: str,
        hosts: HostCaller,
        max_output: int | None,
        is_mapping: bool,
        settings: RunSettings,
        handle: RunHandle | None = None,
    ) -> None:
        """`handle` is that of a run which `_core.translate` has started."""
        self._program, self._tables, self._name, self._settings = program, tables, name, settings
        self._handle = handle or _core.start(native_setup(program, tables, hosts, settings, is_mapping), max_output)
        self._is_mapping, self._reads_tokens = is_mapping, False
        self._segments = bytearray()
        self._watch: MemoryWatch | None = None
        self._chunk_count = 0
        self._error: int | None = None  # the status with which reading stopped at a syntax error
        self._recovery: ErrorRecovery | None = None  # begun only when more text comes

    @property
    def failed(self) -> bool:
        return self.is_recovering or (self._program.may_fault and bool(_core.faults(self._handle)[0]))

    @property
    def is_recovering(self) -> bool:
        return self._error is not None

    def feed(self, chunk: bytes, final: bool) -> bytes:
        if self._error is not None:
            return self.conclude(self._error, b"", chunk, final)
        self._chunk_count += 1
        if (self._is_mapping or self._program.makes_tree) and not self._chunk_count % _CHUNKS_PER_LOOK:
            self._look_at_memory()
        outcome, output = _core.feed(self._handle, chunk, final)
        if self._is_mapping and self._segments:
            self._segments += _core.segments(self._handle)
        elif self._is_mapping:
            self._segments = _core.segments(self._handle)
        return self.conclude(outcome, output, b"", final)

    def _look_at_memory(self) -> None:
        """Filling the room takes only seconds here, so there is no forecast, which a dense start could mislead."""
        from sdt.memory import MemoryWatch

        subject, later = ("the source map needs", _MAPPINGS_MEMORY) if self._is_mapping else ("the tree needs", 0)
        self._watch = self._watch or MemoryWatch(subject, "split the input", later=later)
        self._watch.look()

    def translate_tokens(self, tokens: Iterator[object], lookup: TerminalLookup) -> bytes:
        """In place of all chunks."""
        self._reads_tokens = True
        resolve = partial(lookup.resolve, self._name)
        if refusal := _core.read_tokens(self._handle, tokens, lookup.known_pairs, lookup.known_in_lark, resolve):
            from sdt.engine.host_tokens import refuse_last_token

            text = self._text()
            refuse_last_token(self._reader(text), text, lookup, *refusal)
        return self.conclude(*_core.translate_tokens(self._handle), b"", True)

    def conclude(self, outcome: int, output: bytes, unread: bytes, final: bool) -> bytes:
        """Give the output of the C runtime's last step, or act on its error. `unread` is text that it has not seen."""
        if outcome in (status.MORE, status.DONE):
            return output
        try:
            if outcome >= status.TOO_LONG:
                self._raise_failure(outcome)
            self._error = outcome
            self._recover(outcome, unread, final)
        except (InputError, LimitError):
            if outcome == status.FAULTED or not self._program.may_fault:
                raise
            with self._faults().reported_too():
                raise
        return b""

    def _raise_failure(self, outcome: int) -> None:
        from sdt.runtime.faults import disagreement_error
        from sdt.runtime.recovery.messages import host_error, output_limit_error

        position, limit, site = _core.progress(self._handle)
        if outcome == status.TOO_LONG:
            raise output_limit_error(limit, self._text(), position)
        if outcome == status.READINGS_DISAGREE:
            raise disagreement_error(self._program.tables.sites[site], self._settings.spec_files)
        if isinstance(failure := _core.host_failure(self._handle), HostFailure):
            text = self._text()
            text.remember(failure.offset, *_core.locate(self._handle, failure.offset))
            raise host_error(failure, text) from failure.__cause__
        self._faults().raise_any()

    def _recover(self, outcome: int, chunk: bytes, final: bool) -> None:
        if final and not self._recovery:
            from sdt.runtime.recovery.deferral import defer_recovery

            position, _, _ = _core.progress(self._handle)
            defer_recovery(
                self._text(), position, outcome, chunk, self._expected, partial(self._start_recovery, outcome)
            )
        if chunk or final:
            self._recovery = self._recovery or self._start_recovery(outcome)
            self._recovery.feed(chunk, final)

    def _faults(self) -> FaultLog:
        from sdt.engine.handover import faults_from

        return faults_from(*_core.faults(self._handle), self._name)

    def _expected(self) -> tuple[str, ...]:
        from sdt.runtime.recovery.messages import expected_names

        return expected_names(self._reader(self._text()))

    def _start_recovery(self, outcome: int) -> ErrorRecovery:
        from sdt.engine.handover import reader_from, skim
        from sdt.runtime.reader import Checkpoints
        from sdt.runtime.recovery.error_recovery import ErrorRecovery

        tables, text = self._program.tables, self._text()
        skimmer = None if tables.scanner.uses_re else partial(skim, self._tables)
        reader, checkpoint = self._reader(text), _core.checkpoint(self._handle)
        checkpoints = Checkpoints(reader_from(tables, checkpoint, text) if checkpoint else reader)
        return ErrorRecovery(reader, checkpoints, text, outcome, skimmer)

    def _reader(self, text: InputText) -> Reader:
        from sdt.engine.handover import reader_from

        return reader_from(self._program.tables, _core.reader(self._handle), text)

    def _text(self) -> InputText:
        from sdt.runtime.input_text import InputText

        data, base, line, column = _core.text(self._handle)
        text = InputText(self._program, self._name, base, line, column)
        if self._reads_tokens:
            text.append_exactly(data)
        else:
            text.append(data, False)
        return text

    def stop(self) -> None:
        if self.failed:
            faults = self._faults()
            with faults.reported_too():
                self._stop_recovery()
            faults.raise_any()

    def _stop_recovery(self) -> None:
        if self._error is not None:
            (self._recovery or self._start_recovery(self._error)).stop()

    def reject(self, message: str, *advice: str) -> NoReturn:
        from sdt.runtime.recovery.messages import error_at_end

        with self._faults().reported_too():
            self._stop_recovery()
            raise error_at_end(self._text(), message, advice)

    def packed_segments(self) -> bytearray:
        return self._segments

    def by_products(self) -> ByProducts:
        return ByProducts(*_core.by_products(self._handle))


class _PatternMatcher:
    """Matches the terminals that have no DFA. Each kind of window has a scan, so that its text is decoded once."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._matchers: dict[int, Callable[[int, bytes, int], int]] = {}

    def __call__(self, kind: int, terminal: int, data: bytes, position: int) -> int:
        if kind not in self._matchers:
            tables = self._program.tables
            scanner = tables.patterns if kind >= _IN_CASE and tables.patterns else tables.scanner
            self._matchers[kind] = scanner.begin().match_with_re
        return self._matchers[kind](terminal, data, position)
