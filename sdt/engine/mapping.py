"""Turning a runtime's segments, which count bytes and plain line ends, into characters of the real texts."""

from __future__ import annotations

import re
from array import array
from bisect import bisect_left
from collections.abc import Callable, Iterator
from typing import NoReturn

from sdt.compiling import Program
from sdt.files.streams import Run
from sdt.runtime.segments import Segment


class MappingRun:
    """Meets `Run`, around one that maps."""

    def __init__(self, run: Run, program: Program) -> None:
        self._run, self._program = run, program
        self._input: list[bytes] = []
        self._output: list[bytes] = []

    @property
    def failed(self) -> bool:
        return self._run.failed

    def feed(self, chunk: bytes, final: bool) -> bytes:
        self._input.append(bytes(chunk))
        self._output.append(self._run.feed(chunk, final))
        return self._output[-1]

    def stop(self) -> None:
        self._run.stop()

    def reject(self, message: str, *advice: str) -> NoReturn:
        self._run.reject(message, *advice)

    def segments(self) -> Iterator[Segment]:
        folds = not self._program.keeps_line_ends
        output = _character_counter(b"".join(self._output), folds and self._program.preserves)
        data = b"".join(self._input)
        source, end = _character_counter(data, folds), len(data) - folds * data.count(b"\r\n")
        for a, b, c, d, is_copy, starts_symbol in self._run.segments():
            start, stop = source(min(c, end)), source(min(d, end))  # a supplied line end is past the end
            yield Segment(output(a), output(b), start, stop, is_copy, starts_symbol)


def _character_counter(data: bytes, folds_crlf: bool) -> Callable[[int], int]:
    """Gives the count of characters before an offset. With `folds_crlf`, offsets take each CRLF as one byte."""
    folded = data.replace(b"\r\n", b"\n") if folds_crlf else data
    if len(folded) == len(data) and data.isascii():
        return int
    found = re.finditer(b"\r\n", data) if folds_crlf else ()
    crlfs = array("q", (match.start() - count for count, match in enumerate(found)))
    continuation_bytes = array("q", (match.start() for match in re.finditer(b"[\x80-\xbf]", folded)))
    return lambda offset: offset + bisect_left(crlfs, offset) - bisect_left(continuation_bytes, offset)
