"""A run that makes a source map, and that map: a runtime's packed segments, which are read in characters on demand."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NoReturn

from sdt.compiler import Program
from sdt.diagnostics import Diagnostic
from sdt.engine.offsets import character_counter, marked_input, marked_output, unmarked
from sdt.errors import LimitError
from sdt.files.streams import Run, announce_share
from sdt.runtime.segments import SEGMENT_FLAG, SEGMENT_WORDS, Segment, unpack_segments
from sdt.runtime.settings import ByProducts
from sdt.runtime.table_format import ODD_CRLF

_LINE_ENDERS = b"\r\n" + bytes([ODD_CRLF])


class SourceMapping:
    """`packed` has offsets into `output` and `source`, which are marked texts. Positions count real characters."""

    def __init__(self, output: bytes, source: bytes, packed: bytearray) -> None:
        self.output, self.source, self.packed = output, source, packed
        self._count = len(packed) // (4 * SEGMENT_WORDS)
        self._last_token = range(0)  # the segments that `_whole_token` has joined last

    def __reduce__(self) -> tuple[type[SourceMapping], tuple[bytes, bytes, bytearray]]:
        return SourceMapping, (self.output, self.source, self.packed)

    def segments(self) -> Iterator[Segment]:
        """In order. A copied token has one for each of its lines."""
        return unpack_segments(self._words, self._in_output, self._in_source)

    def source_span(self, position: int) -> tuple[int, int]:
        """The input behind a position of the output. Between segments, it is the stretch that holds both."""
        following = bisect_right(self._words[::SEGMENT_WORDS], position, key=self._in_output)
        is_within = following and position < self._in_output(self._segment(following - 1).output_stop)
        neighbours = range(max(0, following - 1), min(following + (not is_within), self._count))
        tokens = [self._whole_token(index) for index in neighbours]
        start = min((self._segment(token[0]).source_start for token in tokens), default=0)
        stop = max((self._segment(token[-1]).source_stop for token in tokens), default=0)
        return self._in_source(start), self._in_source(stop)

    @cached_property
    def _words(self) -> memoryview:
        return memoryview(self.packed).cast("I")

    @cached_property
    def _in_output(self) -> Callable[[int], int]:
        return character_counter(self.output)

    @cached_property
    def _in_source(self) -> Callable[[int], int]:
        return character_counter(self.source)

    def _segment(self, index: int) -> Segment:
        """With its offsets still in bytes."""
        return next(unpack_segments(self._words[index * SEGMENT_WORDS : (index + 1) * SEGMENT_WORDS]))

    def _whole_token(self, index: int) -> range:
        """A segment, with those for the other lines of the same copied token."""
        if index not in (token := self._last_token):
            start, stop = index, index + 1
            while self._continues_token(start):
                start -= 1
            while self._continues_token(stop):
                stop += 1
            token = range(start, stop)
            if len(token) > 1:
                self._last_token = token
        return token

    def _continues_token(self, index: int) -> bool:
        if not 0 < index < self._count or (segment := self._segment(index)).starts_symbol:
            return False
        last = self._segment(index - 1)
        touches = (last.output_stop, last.source_stop) == (segment.output_start, segment.source_start)
        return touches and last.is_copy and segment.is_copy and self.output[last.output_stop - 1] in _LINE_ENDERS


class MappingRun:
    """A `Run` that wraps a runtime's mapping run, and gives all of its output at the end.

    The inner run writes each plain line end as one byte. The input's own line ends are put back here, since afterwards
    a CRLF that was one byte could not be told from one that a template spelt out.
    """

    def __init__(self, run: Run, program: Program) -> None:
        self._run, self._program = run, program
        self._chunks: list[bytes] = []
        self._parts: list[bytes] = []
        self._read = self._written = 0
        self.mapping = SourceMapping(b"", b"", bytearray())  # until the final chunk

    @property
    def failed(self) -> bool:
        return self._run.failed

    @property
    def is_recovering(self) -> bool:
        return self._run.is_recovering

    def feed(self, chunk: bytes, final: bool) -> bytes:
        self._read += len(chunk)
        _require_mappable("input", self._read, SEGMENT_FLAG)
        self._chunks.append(chunk)
        self._parts.append(self._run.feed(chunk, final))
        self._written += len(self._parts[-1])
        _require_mappable("output", self._written, 2 * SEGMENT_FLAG)
        if not final:
            return b""
        program, source, output = self._program, _taken(self._chunks), _taken(self._parts)
        if program.preserves and not program.keeps_line_ends and b"\r" in source:
            first = re.search(rb"\r\n?|\n", source)
            output = marked_output(output, first and first[0])
        self.mapping = SourceMapping(output, marked_input(source, program.keeps_line_ends), self.packed_segments())
        return unmarked(output)

    def expect_share(self, share: float) -> None:
        announce_share(self._run, share)

    def stop(self) -> None:
        self._run.stop()

    def reject(self, message: str, *advice: str) -> NoReturn:
        self._run.reject(message, *advice)

    def packed_segments(self) -> bytearray:
        return self._run.packed_segments()

    def by_products(self) -> ByProducts:
        return self._run.by_products()


def _taken(parts: list[bytes]) -> bytes:
    joined = b"".join(parts)
    parts.clear()
    return joined


def _require_mappable(what: str, size: int, bound: int) -> None:
    """The runtime may add a line end, and needs one offset past the end."""
    if size + 2 > bound:
        message = f"the {what} is too long for a source map, which takes less than {bound >> 30} GiB of it"
        raise LimitError(Diagnostic(message, help=("split the input, or translate it without a map",)))
