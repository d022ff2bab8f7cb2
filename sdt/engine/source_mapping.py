"""Turning a runtime's segments, which count bytes and plain line ends, into characters of the real texts."""

from __future__ import annotations

import re
from array import array
from bisect import bisect_left
from collections.abc import Callable, Iterator
from typing import NoReturn

from sdt.compiler import Program
from sdt.files.streams import Run
from sdt.runtime.driver.render import with_line_ends
from sdt.runtime.segments import Segment
from sdt.runtime.table_format import ODD_CRLF


class MappingRun:
    """A `Run` that wraps a runtime's mapping run, and gives its segments in characters.

    The inner run gives all of its output at the end, with each plain line end as one byte. The input's own line ends
    are put back here, since afterwards a CRLF that was one byte could not be told from one that a template spelt out.
    """

    def __init__(self, run: Run, program: Program) -> None:
        self._run, self._program = run, program
        self._input = bytearray()
        self._rendered = b""
        self._line_end: bytes | None = None  # what a plain line end is restored to

    @property
    def failed(self) -> bool:
        return self._run.failed

    def feed(self, chunk: bytes, final: bool) -> bytes:
        self._input += chunk
        self._rendered = self._run.feed(chunk, final)
        if not (final and self._program.preserves) or self._program.keeps_line_ends:
            return self._rendered
        first = re.search(rb"\r\n?|\n", self._input)
        self._line_end = first[0] if first else None
        return with_line_ends(self._rendered, self._line_end)

    def stop(self) -> None:
        self._run.stop()

    def reject(self, message: str, *advice: str) -> NoReturn:
        self._run.reject(message, *advice)

    def segments(self) -> Iterator[Segment]:
        data = bytes(self._input)
        found = () if self._program.keeps_line_ends else re.finditer(b"\r\n", data)
        crlfs = array("q", (match.start() - count for count, match in enumerate(found)))
        folded = data.replace(b"\r\n", b"\n") if crlfs else data
        source, end = _character_counter(folded, crlfs), len(folded)
        doubled = rb"%c|(?<!\r)\n" if self._line_end == b"\r\n" else b"%c"
        output = _character_counter(self._rendered, _offsets(doubled % ODD_CRLF, self._rendered))
        for output_start, output_stop, start, stop, is_copy, starts_symbol in self._run.segments():
            start, stop = source(min(start, end)), source(min(stop, end))  # a supplied line end is past the end
            yield Segment(output(output_start), output(output_stop), start, stop, is_copy, starts_symbol)


def _character_counter(data: bytes, crlfs: array[int]) -> Callable[[int], int]:
    """Counts the characters before an offset in `data`. At each offset in `crlfs`, one byte stands for a CRLF."""
    if not crlfs and data.isascii():
        return int
    continuation_bytes = _offsets(b"[\x80-\xbf]", data)
    return lambda offset: offset + bisect_left(crlfs, offset) - bisect_left(continuation_bytes, offset)


def _offsets(pattern: bytes, data: bytes) -> array[int]:
    return array("q", (match.start() for match in re.finditer(pattern, data)))
