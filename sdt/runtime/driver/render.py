"""The items of the output buffer, and their rendering as text: separators, indentation, line ends and origins."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import cast

from sdt.runtime.driver.line_editing import Cue, LineEditor
from sdt.runtime.input_text import LINE_END_BYTES, LINE_ENDS
from sdt.runtime.segments import Mapped, Origin, Segment
from sdt.runtime.table_format import ODD_CRLF
from sdt.runtime.tables import Tables

GLUE = b""  # no separator here; any other bytes in the buffer are one output symbol

_LINE_ENDERS = LINE_END_BYTES + b"\r"  # `%newline keep` and templates leave real CRs in the text
_LINE = rb"[^%s]*(?:\r\n|[%s])|[^%s]+" % ((_LINE_ENDERS,) * 3)
_MAY_BE_SPACE = [byte > 127 or chr(byte).isspace() for byte in range(256)]
_NEVER_SPACE = bytes(byte for byte in range(256) if not _MAY_BE_SPACE[byte])
_WIDEST_SPACE = 3  # bytes
_BATCH = 64  # items


class OutputLimitError(Exception):
    """The run turns this into a LimitError with a place."""


class Piece:
    """A span that was set aside, so that moving it costs one item. With a prefix it is the result of `indent`."""

    __slots__ = ("head", "items", "origin", "prefix", "size")

    def __init__(self, items: Sequence[BufferItem], prefix: bytes | None = None, origin: Origin | None = None) -> None:
        self.items, self.prefix, self.origin = items, prefix, origin
        self.size = min(sum(map(len, items)), sys.maxsize // 2)  # no more than its text will be
        first = next(filter(None, items), GLUE)
        self.head: bytes = first.head if isinstance(first, Piece) else first  # what its text starts with
        if prefix and self.head[:1] not in _LINE_ENDERS:
            self.head = prefix

    def __len__(self) -> int:
        return self.size


BufferItem = bytes | Piece


class Renderer:
    """Renders one text, which may come in parts. Odd line ends stay marked until `with_line_ends`."""

    def __init__(self, tables: Tables, segments: list[Segment] | None = None, editor: LineEditor | None = None) -> None:
        self.written = 0
        self._separator, self._is_blank = tables.separator, tables.has_blank_separator
        self._segments, self._editor = segments, editor
        self._output = bytearray()  # between parts, the line that the editor may still change
        self._limit = 0
        self._last = GLUE  # the last symbol, unless glue or the start of an indented run came after it
        self._indents: list[tuple[Piece, int]] = []  # the open ones, each with the length of the prefixes before it
        self._prefixes = bytearray()
        self._due = 0  # the prefixes from here on are still to be written on this line
        self._starts_symbol = False

    def render(self, items: Sequence[BufferItem], limit: int, is_last: bool = True) -> bytes:
        output, editor = self._output, self._editor
        self._limit = limit - self.written
        is_plain = self._segments is None
        for item in self._edited(self._flatten(items), editor) if editor else self._flatten(items):
            if item:
                if self._last and self._separator:
                    self._separate(item)
                if is_plain and not self._indents:
                    output += item
                else:
                    self._starts_symbol |= not self._indents
                    self._write(item, item.origin if isinstance(item, Mapped) else None)
            self._last = item
        if editor and is_last:
            editor.hoist(output, self._limit)
        self._check(0)
        text = bytes(output[: editor.release() if editor and not is_last else None])
        del output[: len(text)]
        self.written += len(text)
        return text

    def _edited(self, symbols: Iterator[bytes], editor: LineEditor) -> Iterator[bytes]:
        for symbol in symbols:
            if isinstance(symbol, Cue):
                symbol = editor.follow(symbol, self._output, self._limit)
                if not self._output or self._output[-1] in LINE_END_BYTES:  # the editor may have removed a prefix
                    self._due = 0
            yield symbol

    def _in_batches(self, items: Sequence[BufferItem]) -> Iterator[BufferItem]:
        if len(items) < _BATCH or self._segments is not None:
            return iter(items)
        return chain.from_iterable(
            self._joined(items[start : start + _BATCH]) for start in range(0, len(items), _BATCH)
        )

    def _joined(self, items: Sequence[BufferItem]) -> Sequence[BufferItem]:
        """Many symbols as one, if a separator plainly goes between each two."""
        if set(map(type, items)) != {bytes} or GLUE in items:
            return items
        symbols = cast("Sequence[bytes]", items)
        if self._is_blank and b"".join(symbols).translate(None, _NEVER_SPACE):
            return items
        return [self._separator.join(symbols)]

    def _flatten(self, items: Sequence[BufferItem]) -> Iterator[bytes]:
        pending: list[tuple[Iterator[BufferItem], bool]] = [(self._in_batches(items), False)]
        while pending:
            for item in pending[-1][0]:
                if isinstance(item, Piece):
                    self._check(item.size)
                    pending.append((self._in_batches(item.items), item.prefix is not None))
                    if item.prefix is not None:
                        self._begin_indent(item, item.prefix)
                    break
                yield item
            else:
                if pending.pop()[1]:
                    self._end_indent()

    def _separate(self, following: bytes) -> None:
        if self._is_blank and (
            (_MAY_BE_SPACE[self._last[-1]] and self._last[-_WIDEST_SPACE:].decode(errors="replace")[-1].isspace())
            or (_MAY_BE_SPACE[following[0]] and following[:_WIDEST_SPACE].decode(errors="replace")[0].isspace())
        ):
            return
        if self._indents:
            self._write(self._separator, None)
        else:
            self._output += self._separator

    def _begin_indent(self, piece: Piece, prefix: bytes) -> None:
        if self._last and self._separator:
            self._separate(piece.head)
        self._last = GLUE
        if not self._indents:
            self._starts_symbol, self._due = True, 0
        self._indents.append((piece, len(self._prefixes)))
        self._prefixes += prefix

    def _end_indent(self) -> None:
        """Glue at the end of a function's argument binds nothing outside it."""
        del self._prefixes[self._indents.pop()[1] :]
        self._due = min(self._due, len(self._prefixes))
        self._last = bytes(self._output[-_WIDEST_SPACE:])

    def _write(self, text: bytes, origin: Origin | None) -> None:
        """Write line by line, so that each gets its prefix and a segment of its own."""
        for line in re.findall(_LINE, text):
            if self._due < len(self._prefixes) and line[0] not in _LINE_ENDERS:
                self._put(self._prefixes[self._due :], self._indents[-1][0].origin)
                self._check(0)
            self._due = 0 if line[-1] in _LINE_ENDERS else len(self._prefixes)
            if origin and origin.is_copy:
                self._put(line, origin._replace(stop=origin.start + len(line)))
                origin = origin._replace(start=origin.start + len(line))
            else:
                self._put(line, origin)

    def _put(self, text: bytes | bytearray, origin: Origin | None) -> None:
        start = self.written + len(self._output)
        self._output += text
        if origin and self._segments is not None:
            self._segments.append(Segment(start, start + len(text), *origin, self._starts_symbol))
            self._starts_symbol = False

    def _check(self, coming: int) -> None:
        if len(self._output) + coming > self._limit:
            raise OutputLimitError


def with_line_ends(text: bytes, usual: bytes | None) -> bytes:
    """Rendered text with `usual` for each plain line end, and the odd ones as they were. None makes them all plain.

    A CRLF that a template or a function spells out stays as it is.
    """
    if usual and usual != b"\n":
        text = text.replace(b"\r\n", bytes([ODD_CRLF])).replace(b"\n", usual)
    for code, line_end in LINE_ENDS.items():
        text = text.replace(bytes([code]), line_end if usual else b"\n")
    return text
