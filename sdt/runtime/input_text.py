"""The input as the scanner sees it: valid UTF-8 with LF line ends, in a window that slides forward.

An offset counts the bytes of that text from the start of the input. CRLF and CR become LF unless the spec says
`%newline keep`. Under `%preserve` the output gets them back: the input's first line end is taken as the usual one, and
each that differs from it, an odd line end, is recorded.
"""

from __future__ import annotations

import codecs
import re
from bisect import bisect_left
from collections.abc import Callable
from typing import Protocol

from sdt.diagnostics import Place
from sdt.runtime.table_format import CONTEXT, EXCERPT_BYTES, ODD_CR, ODD_CRLF, ODD_LF

LINE_ENDS = {ODD_LF: b"\n", ODD_CRLF: b"\r\n", ODD_CR: b"\r"}
LINE_END_BYTES = b"\n" + bytes(LINE_ENDS)  # the bytes that end a line in text from `InputText.copy`
BLANKS = b" \t\f"  # what a margin, the indentation of a line, is made of
_CONTINUATION_BYTES = bytes(range(0x80, 0xC0))


class LineEndRules(Protocol):
    """What `Tables` and a program both say, so that a place can be found without opening the tables."""

    preserves: bool
    keeps_line_ends: bool


class InputText:
    def __init__(self, tables: LineEndRules, name: str, base: int = 0, line: int = 1, column: int = 1) -> None:
        """The window starts at offset `base`, which has that line and column."""
        self.name = name
        self.data = bytearray()
        self.base = base  # the offset of `data[0]`
        self.end = base  # the offset after the last complete, valid character
        self.is_broken = False  # the bytes at `end` are not UTF-8
        self.bytes_read = 0  # before line ends are changed
        self.first_line_end: bytes | None = None  # known only under `%preserve`
        # Called before the text up to an offset is forgotten. It gives the offsets whose places may still be needed,
        # but may leave out those that it has given before, unless its second argument is true.
        self.offsets_in_use: Callable[[int, bool], list[int]] | None = None
        self._remembered: dict[int, Place] = {}
        self._most_remembered = 0  # with more places than this, those that are no longer in use are dropped
        self._tables = tables
        self._line, self._column = line, column
        self._counted = base, line  # the last offset given to `line_at`, and its line
        self._holds_cr = False  # the last chunk ended in a CR, which may be half of a CRLF
        self._odd_ends: list[tuple[int, int]] = []  # (offset, ODD_ code), sorted
        self._real_end: int | None = None  # where the input ended, if `supply_line_end` has added to it

    def append(self, chunk: bytes, final: bool) -> None:
        self.bytes_read += len(chunk)
        self.data += chunk if self._tables.keeps_line_ends else self._with_plain_line_ends(chunk, final)
        if not self.is_broken:
            try:
                self.end += codecs.utf_8_decode(self.data[self.end - self.base :], "strict", final)[1]
            except UnicodeDecodeError as error:
                self.end += error.start
                self.is_broken = True

    def fork(self) -> InputText:
        """A copy that can be added to and forgotten without changing this text."""
        fork = object.__new__(InputText)
        vars(fork).update(vars(self))
        fork.data, fork._odd_ends, fork._remembered = self.data[:], self._odd_ends[:], self._remembered.copy()
        fork.offsets_in_use = None
        return fork

    def append_exactly(self, text: bytes) -> None:
        """Add valid UTF-8, with its line ends as they are."""
        self.bytes_read += len(text)
        self.data += text
        self.end += len(text)

    def supply_line_end(self) -> None:
        """Add the final line end that the grammar needs and the input lacks."""
        self._real_end = self.end
        self.data += b"\n"
        self.end += 1

    def between(self, start: int, stop: int) -> bytes:
        """The text between two offsets, as far as it lies in the window."""
        return bytes(self.data[max(start - self.base, 0) : max(stop - self.base, 0)])

    def copy(self, start: int, stop: int) -> bytes:
        """The text for output. Under `%preserve` odd line ends become ODD_ bytes, and a supplied one is left out."""
        if self._real_end is not None and self._tables.preserves:
            stop = min(stop, self._real_end)
        text = self.data[start - self.base : stop - self.base]
        if self._odd_ends:
            low, high = bisect_left(self._odd_ends, (start,)), bisect_left(self._odd_ends, (stop,))
            for offset, code in self._odd_ends[low:high]:
                text[offset - start] = code
        return bytes(text)

    def content_end(self, floor: int) -> int:
        """The offset, not below `floor`, at which the final run of line ends starts."""
        if self.is_broken:  # line ends before a bad byte are not final
            return self.end
        stop = self.end
        while stop > floor:
            start = max(floor, stop - CONTEXT)
            if content := self.between(start, stop).rstrip(b"\n"):
                return start + len(content)
            stop = start
        return stop

    def start_of_margin(self, offset: int) -> int | None:
        """Where an offset's line starts, if it has only blanks before the offset."""
        while offset > self.base and self.data[offset - self.base - 1] in BLANKS:
            offset -= 1
        return offset if offset <= self.base or self.data[offset - self.base - 1] == ord("\n") else None

    def line_at(self, offset: int) -> int:
        """The line of an offset. It counts from the offset last asked for, so calls in order take linear time."""
        counted, line = self._counted
        low, high = sorted((counted - self.base, offset - self.base))
        line += self.data.count(b"\n", low, high) * (1 if offset > counted else -1)
        self._counted = offset, line
        return line

    def locate(self, offset: int, after: tuple[int, Place] | None = None) -> Place:
        """The line and column of an offset, without an excerpt. `after` is an earlier offset and its place."""
        start, known = after or (self.base, Place(self.name, self._line, self._column))
        line, column = known.line, known.column
        low, high = start - self.base, offset - self.base
        if (line_end := self.data.rfind(b"\n", low, high)) >= 0:
            line, column, low = line + self.data.count(b"\n", low, high), 1, line_end + 1
        return Place(self.name, line, column + character_count(self.data[low:high]))

    def place(self, start: int, stop: int = 0) -> Place:
        """The place of `[start:stop]`, with the part of its line that is around it unless that is forgotten."""
        if start in self._remembered:
            return self._remembered[start]._replace(width=0)
        start = max(start, self.base)
        before, after = self.between(start - EXCERPT_BYTES, start), self.between(start, start + EXCERPT_BYTES)
        return with_excerpt(self.locate(start), before, after, stop - start)

    def remember(self, offset: int, line: int, column: int) -> None:
        """Learn the place of an offset, which may lie before the window."""
        if offset < self.base:
            self._remembered[offset] = Place(self.name, line, column)

    def discard(self, offset: int) -> None:
        """Forget the text before an offset."""
        if offset > self.base:
            known = None
            for each in self._offsets_to_remember(offset):
                if self.base <= each < offset:
                    self._remembered[each] = self.locate(each, known)
                    known = each, self._remembered[each]
            place = self.locate(offset, known)
            self._line, self._column = place.line, place.column
            del self.data[: offset - self.base]
            del self._odd_ends[: bisect_left(self._odd_ends, (offset,))]
            self.base = offset
            self._counted = offset, self._line

    def character_start(self, offset: int) -> int:
        """The start of the character at an offset, within the window."""
        offset = max(offset, self.base)
        while self.base < offset < self.end and self.data[offset - self.base] in _CONTINUATION_BYTES:
            offset -= 1
        return offset

    def _offsets_to_remember(self, stop: int) -> list[int]:
        if not self.offsets_in_use:
            return []
        prunes = len(self._remembered) > self._most_remembered
        offsets = sorted(self.offsets_in_use(stop, prunes))
        if prunes:
            self._remembered = {each: self._remembered[each] for each in offsets if each in self._remembered}
            self._most_remembered = 2 * len(offsets)
        return offsets

    def _with_plain_line_ends(self, chunk: bytes, final: bool) -> bytes:
        if self._holds_cr:
            chunk = b"\r" + chunk
        self._holds_cr = chunk.endswith(b"\r") and not final
        if self._holds_cr:
            chunk = chunk[:-1]
        if self._tables.preserves and (self.first_line_end != b"\n" or b"\r" in chunk):
            self._note_line_ends(chunk)
        return chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")

    def _note_line_ends(self, chunk: bytes) -> None:
        codes = {line_end: code for code, line_end in LINE_ENDS.items()}
        offset = self.base + len(self.data)
        for line_end in re.finditer(rb"\r\n?|\n", chunk):
            self.first_line_end = self.first_line_end or line_end[0]
            if line_end[0] != self.first_line_end:
                self._odd_ends.append((offset + line_end.start(), codes[line_end[0]]))
            offset -= len(line_end[0]) - 1


def with_excerpt(place: Place, before: bytes, after: bytes, length: int) -> Place:
    """A place with its line, cut from the text on each side of it. `length` bytes are marked."""
    before, after = before.rpartition(b"\n")[2].lstrip(_CONTINUATION_BYTES), after.partition(b"\n")[0]
    return place._replace(
        width=max(1, character_count(after[: max(0, length)])),
        text=(before + after).decode(errors="surrogateescape"),
        text_column=place.column - character_count(before),
    )


def margin_of(text: bytes | bytearray, line_start: int = 0) -> bytes:
    """The blanks with which a line starts."""
    stop = line_start
    while stop < len(text) and text[stop] in BLANKS:
        stop += 1
    return bytes(text[line_start:stop])


def character_count(data: bytes | bytearray) -> int:
    return len(data.translate(None, _CONTINUATION_BYTES))
