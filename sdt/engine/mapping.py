"""Turning a runtime's segments, which count bytes and plain line ends, into characters of the real texts."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Iterable
from typing import NoReturn

from sdt.compiling import Program
from sdt.engine.records import Run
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

    def segments(self) -> list[Segment]:
        segments = self._run.segments()
        folds = not self._program.keeps_line_ends
        output_offsets = (offset for segment in segments for offset in segment[0:2])
        source_offsets = (offset for segment in segments for offset in segment[2:4])
        output = _characters(b"".join(self._output), output_offsets, folds and self._program.preserves)
        source = _characters(b"".join(self._input), source_offsets, folds)
        return [Segment(output[a], output[b], source[c], source[d], *flags) for a, b, c, d, *flags in segments]


def _characters(data: bytes, offsets: Iterable[int], folds_crlf: bool) -> dict[int, int]:
    """The count of characters before each offset. With `folds_crlf`, the offsets take each CRLF as one byte."""
    crlfs = [match.start() - count for count, match in enumerate(re.finditer(b"\r\n", data))] if folds_crlf else []
    characters: dict[int, int] = {}
    count = counted = 0
    for offset in sorted(set(offsets)):
        real = offset + bisect_left(crlfs, offset)
        count += len(data[counted:real].decode(errors="replace"))
        characters[offset], counted = count, real
    return characters
