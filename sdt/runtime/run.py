"""One translation on the Python runtime, from chunks of input to chunks of output.

`InputReader` scans and parses, with any parser. `PythonRun` adds the driver, and streams: after a chunk it writes the
committed output, which no later reduction can change, and forgets the input behind it.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import takewhile
from typing import NoReturn

from sdt.errors import LimitError
from sdt.memory import HOLDING_ADVICE, MemoryWatch
from sdt.runtime.collector import collector_paused
from sdt.runtime.driver.context import ContextInterpreter
from sdt.runtime.driver.interpreter import CallHost, Interpreter
from sdt.runtime.driver.render import OutputLimitError
from sdt.runtime.driver.vinar import Driver, drive_first_reading
from sdt.runtime.hosts import HostFailure
from sdt.runtime.input_text import InputText
from sdt.runtime.lr_parser import TableParse
from sdt.runtime.protocol import Parse
from sdt.runtime.reader import Checkpoints, Reader, forget_before, read_available
from sdt.runtime.recovery.deferral import defer_recovery
from sdt.runtime.recovery.error_recovery import ErrorRecovery
from sdt.runtime.recovery.messages import error_at_end, expected_names, host_error, output_limit_error
from sdt.runtime.segments import pack_segments
from sdt.runtime.settings import ByProducts, RunSettings
from sdt.runtime.status import DONE, MORE
from sdt.runtime.table_format import CONTEXT
from sdt.runtime.tables import Tables

# A flush takes time in proportion to the stack's depth. To stay linear, it waits for a byte of input for each symbol
# beyond this many.
_SHALLOW_STACK = 256
_RENDERING_MEMORY = 0.25, 0.5  # as a share of what reading has taken, without and with a source map


class PythonRun:
    """Implements `files.streams.Run`, for a parser that gives its events as it goes and builds no forest."""

    def __init__(
        self,
        tables: Tables,
        parse: Parse,
        name: str,
        call_host: CallHost,
        max_output: int | None = None,
        is_mapping: bool = False,
        settings: RunSettings | None = None,
    ) -> None:
        self._tables, self._parse = tables, parse
        self._reading = InputReader(tables, parse, name)
        text, trivia = self._reading.text, self._reading.reader.trivia
        self._interpreter = ContextInterpreter(tables, text, trivia, call_host, max_output, is_mapping, False, settings)
        self._driver = Driver(self._interpreter)
        self._faults = self._interpreter.faults
        self._unflushed = 0  # bytes read since the last flush
        # `comments` needs the text after a reduction, which only the tables' parser is sure to have read.
        self._waits_for_end = tables.reads_twice or (tables.reads_comments and not isinstance(parse, TableParse))
        if tables.sites:
            text.offsets_in_use = self._driver.offsets_in_use

    @property
    def failed(self) -> bool:
        return self.is_recovering or bool(self._faults.found)

    @property
    def is_recovering(self) -> bool:
        return self._reading.recovery is not None

    @collector_paused()
    def feed(self, chunk: bytes, final: bool) -> bytes:
        """Take the next chunk of the input, as UTF-8, and give the output that has become committed."""
        with self._faults.reported_too():
            output = self._feed(chunk, final)
        if final:
            self._faults.raise_any()
        return output

    def expect_share(self, share: float) -> None:
        """A run that can flush gets no forecast: what it holds now may yet be written and forgotten."""
        is_mapping = self._interpreter.is_mapping
        if is_mapping or not (self._tables.streams and isinstance(self._parse, TableParse)):
            self._reading.expect_share(share, _RENDERING_MEMORY[is_mapping])

    def _feed(self, chunk: bytes, final: bool) -> bytes:
        reading, parse, tokens = self._reading, self._parse, self._reading.reader.tokens
        if not reading.recovery:
            self._unflushed += len(chunk)
            flushes = self._unflushed + _SHALLOW_STACK >= len(self._driver.marks) and not self._interpreter.is_mapping
            reading.read(chunk, final, flushes and self._tables.streams)
            chunk, is_accepted = b"", final and not reading.recovery
            if is_accepted or not self._waits_for_end:
                with placing_failures(self._interpreter, reading.reader.position):
                    drive_first_reading(self._interpreter, parse.events, tokens)
                    del tokens[: self._driver.drive(parse.events, tokens)]
                    parse.events.clear()
                    if is_accepted:
                        return self._driver.finish()
                    if flushes and isinstance(parse, TableParse) and not reading.recovery:
                        return self._flush(parse)
        reading.recover(chunk, final)
        return b""

    def _flush(self, parse: TableParse) -> bytes:
        """Give the committed output, and forget the input that is no longer needed."""
        tables, text = self._tables, self._reading.text
        if tables.preserves and not tables.keeps_line_ends and text.first_line_end is None:
            return b""  # the output's line ends depend on the input's first
        self._unflushed = 0
        uncommitted_count = sum(
            1 for _ in takewhile(lambda state: not tables.states[state].is_committed, parse.states_from_top())
        )
        output = self._driver.flush(uncommitted_count) if tables.streams else b""
        needed = self._driver.needed_from(uncommitted_count) if tables.reads_source or tables.sites else text.end
        self._interpreter.trivia.forget_before(needed)
        forget_before(needed, self._reading.reader, self._reading.checkpoints, text)
        return output

    def stop(self) -> None:
        with self._faults.reported_too():
            self._reading.stop()
        self._faults.raise_any()

    def reject(self, message: str, *advice: str) -> NoReturn:
        with self._faults.reported_too():
            self._reading.reject(message, *advice)

    def packed_segments(self) -> bytearray:
        return pack_segments(self._driver.segments)

    def by_products(self) -> ByProducts:
        return self._interpreter.by_products


class InputReader:
    """Scans and parses an input that comes in chunks.

    Tokens gather in `reader.tokens`, and events in the parse, until the caller takes them.
    """

    def __init__(self, tables: Tables, parse: Parse, name: str) -> None:
        self.text = InputText(tables, name)
        self.reader = Reader(tables, parse)
        self._watch = self.reader.watch = MemoryWatch("the translation needs", HOLDING_ADVICE)
        self._first_share = 0.0  # see `expect_share`
        self.checkpoints = Checkpoints(self.reader)
        self.recovery: ErrorRecovery | None = None
        self._scan = tables.scanner.begin()
        self._retry_at = 0  # a long token is scanned again only when its text has doubled
        self._status_to_defer: int | None = None  # that of the first error, until `recovery` is given any text

    def read(self, chunk: bytes, final: bool, eager: bool = False) -> None:
        """Read a chunk. A first error only sets `recovery`, so that the caller can use what came before it.

        `eager` is as in `read_available`.
        """
        self.text.append(chunk, final)
        if final or (self._first_share and not self._watch.total):
            self._watch.total = self.text.end if final else int(self.text.end / self._first_share)
        if not (final or self.text.is_broken or self.text.end >= self._retry_at):
            return
        try:
            status = read_available(self.reader, self.text, self._scan, final, eager)
        except LimitError as error:
            raise LimitError(error.diagnostics[0]._replace(place=self.text.place(self.reader.position))) from None
        unread = self.text.end - self.reader.position
        self._retry_at = self.text.end + unread if unread > CONTEXT else 0
        if status == MORE:
            self.checkpoints.follow(self.reader)
        elif status != DONE:
            self.recovery = ErrorRecovery(self.reader, self.checkpoints, self.text, status)
            self._status_to_defer = status
            self._watch.total = 0  # recovery keeps no tokens, so the rate so far forecasts nothing

    def expect_share(self, share: float, later: float = 0) -> None:
        """The first chunk will be this share of the input. `later` is as in `MemoryWatch`."""
        self._first_share, self._watch.later = share, later

    def feed(self, chunk: bytes, final: bool) -> None:
        """Read a chunk, or look for more errors in it. An input with errors raises them by its final chunk."""
        if not self.recovery:
            self.read(chunk, final)
            chunk = b""
        self.recover(chunk, final)

    def recover(self, chunk: bytes, final: bool) -> None:
        """After an error, look for more in the next chunk. If that is all the rest, that waits until it is asked."""
        if not self.recovery or not (chunk or final):
            return
        status, self._status_to_defer = self._status_to_defer, None
        if final and status is not None:
            reader, checkpoints, text = self.reader, self.checkpoints, self.text
            defer_recovery(
                text,
                reader.position,
                status,
                chunk,
                lambda: expected_names(reader),
                lambda: ErrorRecovery(reader, checkpoints, text.fork(), status),
            )
        self.recovery.feed(chunk, final)

    def reject(self, message: str, *advice: str) -> NoReturn:
        """Fail at the end of what has been fed, unless an earlier error is known."""
        self.stop()
        raise error_at_end(self.text, message, advice)

    def stop(self) -> None:
        """Raise the errors that are known, if there are any."""
        if self.recovery:
            self.recovery.stop()


@contextmanager
def placing_failures(interpreter: Interpreter, position: int) -> Iterator[None]:
    """Turn the driver's exceptions into errors with a place; `position` is how far the input has been read."""
    try:
        yield
    except OutputLimitError:
        raise output_limit_error(interpreter.output_limit(), interpreter.text, position) from None
    except HostFailure as failure:
        raise host_error(failure, interpreter.text) from failure.__cause__
