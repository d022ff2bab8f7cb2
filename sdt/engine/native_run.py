"""One translation on the C runtime. Python words its errors."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NoReturn

from sdt.compiler import Program
from sdt.errors import InputError, LimitError
from sdt.limits import most_input_errors
from sdt.runtime import status
from sdt.runtime.functions import HostCaller, HostFailure
from sdt.runtime.native import NativeTables, _core
from sdt.runtime.settings import RunSettings

if TYPE_CHECKING:
    from sdt.runtime.faults import FaultLog
    from sdt.runtime.input_text import InputText
    from sdt.runtime.recovery.error_recovery import ErrorRecovery
    from sdt.runtime.segments import Segment

_NOT_GIVEN = -1
_LARGEST = 1 << 62  # of the numbers that the C runtime is given
_IN_CASE = 2  # of `sdt_window_kind`, in support.h
_SEGMENT = "4Q??6x"  # the layout of `sdt_segment`, in buffer.h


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
    ) -> None:
        self._program, self._tables, self._name, self._settings = program, tables, name, settings
        limit = _NOT_GIVEN if max_output is None else min(max_output, _LARGEST)
        self._handle = _core.start(tables.handle, limit, is_mapping, hosts, _PatternMatcher(program))
        self._recovery: ErrorRecovery | None = None
        if program.may_fault or settings.entries or settings.width is not None:
            width = _NOT_GIVEN if settings.width is None else min(settings.width, _LARGEST)
            _core.configure(self._handle, width, most_input_errors(), tuple(settings.entries))

    @property
    def failed(self) -> bool:
        return self._recovery is not None or (self._program.may_fault and bool(_core.faults(self._handle)[0]))

    def feed(self, chunk: bytes, final: bool) -> bytes:
        try:
            output = self._feed(chunk, final)
        except (InputError, LimitError):
            with self._faults().reported_too():
                raise
        if final and self.failed:
            self._faults().raise_any()
        return output

    def _feed(self, chunk: bytes, final: bool) -> bytes:
        if not self._recovery:
            try:
                outcome, output = _core.feed(self._handle, chunk, final)
            except HostFailure as failure:
                from sdt.runtime.recovery.messages import host_error

                raise host_error(failure, self._text()) from failure.__cause__
            if outcome in (status.MORE, status.DONE, status.FAULTED):
                return output
            self._recovery, chunk = self._start_recovery(outcome), b""
        self._recovery.feed(chunk, final)
        return b""

    def _faults(self) -> FaultLog:
        from sdt.engine.handover import faults_from

        return faults_from(*_core.faults(self._handle), self._name)

    def _start_recovery(self, outcome: int) -> ErrorRecovery:
        from functools import partial

        from sdt.engine.handover import reader_from, skim
        from sdt.runtime.faults import disagreement_error
        from sdt.runtime.reader import Checkpoints
        from sdt.runtime.recovery.error_recovery import ErrorRecovery
        from sdt.runtime.recovery.messages import output_limit_error

        text = self._text()
        position, limit, site = _core.progress(self._handle)
        if outcome == status.TOO_LONG:
            raise output_limit_error(limit, text, position)
        if outcome == status.READINGS_DISAGREE:
            raise disagreement_error(self._program.tables.sites[site], self._settings.spec_files)
        tables = self._program.tables
        skimmer = None if tables.scanner.uses_re else partial(skim, self._tables)
        reader, checkpoint = reader_from(tables, _core.reader(self._handle), text), _core.checkpoint(self._handle)
        checkpoints = Checkpoints(reader_from(tables, checkpoint, text) if checkpoint else reader)
        return ErrorRecovery(reader, checkpoints, text, outcome, skimmer)

    def _text(self) -> InputText:
        from sdt.runtime.input_text import InputText

        data, base, line, column = _core.text(self._handle)
        text = InputText(self._program.tables, self._name, base, line, column)
        text.append(data, False)
        return text

    def stop(self) -> None:
        if self.failed:
            faults = self._faults()
            with faults.reported_too():
                self._stop_recovery()
            faults.raise_any()

    def _stop_recovery(self) -> None:
        if self._recovery:
            self._recovery.stop()

    def reject(self, message: str, *advice: str) -> NoReturn:
        from sdt.runtime.recovery.messages import error_at_end

        with self._faults().reported_too():
            self._stop_recovery()
            raise error_at_end(self._text(), message, advice)

    def segments(self) -> Iterator[Segment]:
        """In bytes of input and output, each line end counted as one."""
        import struct

        from sdt.runtime.segments import Segment

        return map(Segment._make, struct.iter_unpack(_SEGMENT, _core.segments(self._handle)))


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
