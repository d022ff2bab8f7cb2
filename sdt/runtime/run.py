"""One translation on the Python runtime, from parts of the input to parts of the output."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import takewhile
from typing import NoReturn

from sdt.runtime.collector import collector_paused
from sdt.runtime.driver.interpreter import CallHost, Interpreter
from sdt.runtime.driver.render import OutputLimitError
from sdt.runtime.driver.vinar import Driver
from sdt.runtime.forgetting import forget_before
from sdt.runtime.hosts import HostFault
from sdt.runtime.lr_parser import TableParse
from sdt.runtime.protocol import Parse
from sdt.runtime.reading import InputReader
from sdt.runtime.recovery.other_messages import host_error, output_limit_error
from sdt.runtime.segments import Segment
from sdt.runtime.tables import Tables

_SHALLOW = 256  # symbols; work on a deeper stack waits until as much input has come


class PythonRun:
    """For a parser that gives its events as it goes."""

    def __init__(
        self,
        tables: Tables,
        parse: Parse,
        name: str,
        call_host: CallHost,
        max_output: int | None = None,
        is_mapping: bool = False,
    ) -> None:
        self._tables, self._parse = tables, parse
        self._reading = InputReader(tables, parse, name)
        text, trivia = self._reading.text, self._reading.reader.trivia
        self._interpreter = Interpreter(tables, text, trivia, call_host, max_output, is_mapping)
        self._driver = Driver(self._interpreter)
        self._unflushed = 0  # bytes read since the last flush

    @property
    def failed(self) -> bool:
        return self._reading.recovery is not None

    @collector_paused()
    def feed(self, chunk: bytes, final: bool) -> bytes:
        """Take the next part of the input, as UTF-8, and give the output that has become certain."""
        reading, parse = self._reading, self._parse
        if not reading.recovery:
            self._unflushed += len(chunk)
            flushes = self._unflushed + _SHALLOW >= len(self._driver.marks) and not self._interpreter.is_mapping
            reading.read(chunk, final, flushes and self._tables.streams)
            chunk = b""
            with placing_faults(self._interpreter, reading.reader.position):
                del reading.reader.tokens[: self._driver.drive(parse.events, reading.reader.tokens)]
                parse.events.clear()
                if final and not self.failed:
                    return self._driver.finish()
                if flushes and isinstance(parse, TableParse) and not self.failed:
                    return self._flush(parse)
        if reading.recovery:
            reading.recovery.feed(chunk, final)
        return b""

    def _flush(self, parse: TableParse) -> bytes:
        tables, text = self._tables, self._reading.text
        if tables.preserves and not tables.keeps_line_ends and text.first_line_end is None:
            return b""
        self._unflushed = 0
        loose_count = sum(
            1 for _ in takewhile(lambda state: not tables.states[state].is_committed, parse.states_from_top())
        )
        output = self._driver.flush(loose_count) if tables.streams else b""
        needed = self._driver.needed_from(loose_count) if tables.reads_source or tables.calls_xml else text.end
        self._interpreter.trivia.forget_before(needed)
        forget_before(needed, self._reading.reader, self._reading.checkpoints, text)
        return output

    def stop(self) -> None:
        self._reading.stop()

    def reject(self, message: str, *advice: str) -> NoReturn:
        self._reading.reject(message, *advice)

    def segments(self) -> list[Segment]:
        """In bytes of input and output, each line end counted as one."""
        return self._driver.segments


@contextmanager
def placing_faults(interpreter: Interpreter, position: int) -> Iterator[None]:
    """Turn the driver's faults into errors with a place; `position` is how far the input has been read."""
    try:
        yield
    except OutputLimitError:
        raise output_limit_error(interpreter.output_limit(), interpreter.text, position) from None
    except HostFault as fault:
        raise host_error(fault, interpreter.text) from fault.__cause__
