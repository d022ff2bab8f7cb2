"""The items of the output buffer, and their rendering as text.

An item is an output symbol (bytes), GLUE, a `Piece`, a `Marker` or a cue. Reductions only move items. What
depends on an item's final neighbours is left to rendering: the `%join` separator between two symbols, the prefixes of
`indent`, edits to whole lines, and the segments of a source map.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import cast

from sdt.runtime.driver.line_editing import Cue, LineEditor
from sdt.runtime.input_text import LINE_END_BYTES, LINE_ENDS
from sdt.runtime.segments import MappedSymbol, Origin, Segment
from sdt.runtime.table_format import LAYOUT_SOFT, ODD_CRLF
from sdt.runtime.tables import Tables

GLUE = b""  # no separator here; any other bytes in the buffer are one output symbol

LINE_ENDERS = LINE_END_BYTES + b"\r"  # `%newline keep` and templates leave real CRs in the text
_OUTPUT_LINE = rb"[^%s]*(?:\r\n|[%s])|[^%s]+" % ((LINE_ENDERS,) * 3)
_MAY_BE_SPACE = [byte > 127 or chr(byte).isspace() for byte in range(256)]
_NEVER_SPACE = bytes(byte for byte in range(256) if not _MAY_BE_SPACE[byte])
_WIDEST_SPACE = 3  # bytes in the longest UTF-8 form of a white space character
_JOIN_BATCH = 64  # items that are joined in one call, where no separator needs a decision


class OutputLimitError(Exception):
    """The output passed its limit. `run.placing_failures` turns this into a LimitError with a place."""


class Marker(bytes):
    """An item without text, on which `layout` acts. `table_format` gives the kinds, and what their strings mean."""

    kind: int
    first: bytes
    second: bytes

    def __bool__(self) -> bool:
        """Of the markers, only a `soft` counts as writing something."""
        return self.kind == LAYOUT_SOFT


def marker_of(kind: int, first: bytes, second: bytes) -> Marker:
    marker = Marker()
    marker.kind, marker.first, marker.second = kind, first, second
    return marker


class Piece:
    """A span that is set aside and linked, so that moving it costs one item.

    With a `prefix` it is the result of `indent`, and each of its lines gets the prefix when it is rendered.
    """

    __slots__ = ("head", "items", "origin", "prefix", "size")

    def __init__(self, items: Sequence[BufferItem], prefix: bytes | None = None, origin: Origin | None = None) -> None:
        self.items, self.prefix, self.origin = items, prefix, origin
        self.size = min(sum(map(len, items)), sys.maxsize // 2)  # a lower bound on the length of its text
        first = next(filter(None, items), GLUE)
        self.head: bytes = first.head if isinstance(first, Piece) else first  # what its text starts with
        if prefix and self.head[:1] not in LINE_ENDERS:
            self.head = prefix

    def __len__(self) -> int:
        return self.size

    def __bool__(self) -> bool:
        return bool(self.head)


BufferItem = bytes | Piece


class Renderer:
    """Renders one text, which may come in parts. Odd line ends (see `table_format`) are left to `with_line_ends`."""

    def __init__(self, tables: Tables, segments: list[Segment] | None = None, editor: LineEditor | None = None) -> None:
        self.written = 0  # bytes given to the caller so far
        self._separator, self._is_blank = tables.separator, tables.has_blank_separator
        self._segments, self._editor = segments, editor
        self._output = bytearray()  # between parts, the line that the editor may still change
        self._limit = 0
        self._last = GLUE  # the last symbol, unless glue or the start of an indented run came after it
        self._indents: list[Piece] = []  # the indented pieces being rendered, outermost first
        self._prefixes = bytearray()  # the prefixes of those, and of any open `nest`, concatenated
        self._prefix_written = 0  # bytes of `_prefixes` that the current line already has
        self._starts_symbol = False  # the next segment is the first of an output symbol

    def render(self, items: Sequence[BufferItem], limit: int, is_last: bool = True) -> bytes:
        """The text of the next items. `limit` bounds all parts together, in bytes."""
        output, editor = self._output, self._editor
        self._limit = limit - self.written
        is_plain = self._segments is None
        for item in self._follow_cues(self._flatten(items), editor) if editor else self._flatten(items):
            if item:
                if self._last and self._separator:
                    self._separate(item)
                if is_plain and not self._prefixes:
                    output += item
                else:
                    self._starts_symbol |= not self._indents
                    self._write(item, item.origin if isinstance(item, MappedSymbol) else None)
            self._last = item
        if editor and is_last:
            editor.hoist(output, self._limit)
        self._check_limit(0)
        text = bytes(output[: editor.release() if editor and not is_last else None])
        del output[: len(text)]
        self.written += len(text)
        return text

    def _follow_cues(self, symbols: Iterator[bytes], editor: LineEditor) -> Iterator[bytes]:
        for symbol in symbols:
            if isinstance(symbol, Cue):
                symbol = editor.follow(symbol, self._output, self._limit)
                if not self._output or self._output[-1] in LINE_END_BYTES:  # the editor may have removed a prefix
                    self._prefix_written = 0
            yield symbol

    def _in_batches(self, items: Sequence[BufferItem]) -> Iterator[BufferItem]:
        if len(items) < _JOIN_BATCH or self._segments is not None:
            return iter(items)
        return chain.from_iterable(
            self._join_batch(items[start : start + _JOIN_BATCH]) for start in range(0, len(items), _JOIN_BATCH)
        )

    def _join_batch(self, items: Sequence[BufferItem]) -> Sequence[BufferItem]:
        """The items as one symbol if each two take a separator, else as they are."""
        if set(map(type, items)) != {bytes} or GLUE in items:
            return items
        symbols = cast("Sequence[bytes]", items)
        if self._is_blank and b"".join(symbols).translate(None, _NEVER_SPACE):
            return items
        return [self._separator.join(symbols)]

    def _flatten(self, items: Sequence[BufferItem]) -> Iterator[bytes]:
        """The symbols in order, with pieces expanded. Pieces may nest too deeply for recursion."""
        pending = [(self._in_batches(items), False)]
        while pending:
            rest, is_indented = pending[-1]
            for item in rest:
                if isinstance(item, Piece):
                    self._check_limit(item.size)
                    pending.append((self._in_batches(item.items), item.prefix is not None))
                    if item.prefix is not None:
                        self._begin_indent(item, item.prefix)
                    break
                yield item
            else:
                pending.pop()
                if is_indented:
                    self._end_indent()

    def _separate(self, following: bytes) -> None:
        """Write the separator, unless it is white space and a neighbour has white space on that side."""
        if following.__class__ is Marker:  # the head of a piece that starts with a `soft`
            return
        if self._is_blank and (
            (_MAY_BE_SPACE[self._last[-1]] and self._last[-_WIDEST_SPACE:].decode(errors="replace")[-1].isspace())
            or (_MAY_BE_SPACE[following[0]] and following[:_WIDEST_SPACE].decode(errors="replace")[0].isspace())
        ):
            return
        if self._prefixes:
            self._write(self._separator, None)
        else:
            self._output += self._separator

    def _begin_indent(self, piece: Piece, prefix: bytes) -> None:
        if self._last and self._separator:
            self._separate(piece.head)
        self._last = GLUE
        self._starts_symbol |= not self._indents
        self._indents.append(piece)
        self._prefixes += prefix

    def _end_indent(self) -> None:
        """Glue at the end of a function's argument binds nothing outside it."""
        self._drop_prefixes(len(self._prefixes) - len(self._indents.pop().prefix or b""))
        self._last = bytes(self._output[-_WIDEST_SPACE:])

    def _drop_prefixes(self, start: int) -> None:
        del self._prefixes[start:]
        self._prefix_written = min(self._prefix_written, start)

    def _due_prefixes(self) -> bytes | bytearray:
        return self._prefixes[self._prefix_written :]

    def _offset(self) -> int:
        return self.written + len(self._output)

    def _write(self, text: bytes, origin: Origin | None) -> None:
        """Write line by line, so that each gets its prefix and a segment of its own."""
        for line in re.findall(_OUTPUT_LINE, text):
            if self._prefix_written < len(self._prefixes) and line[0] not in LINE_ENDERS:
                self._put(self._due_prefixes(), self._indents[-1].origin if self._indents else None)
                self._check_limit(0)
            self._prefix_written = 0 if line[-1] in LINE_ENDERS else len(self._prefixes)
            if origin and origin.is_copy:
                self._put(line, origin._replace(stop=origin.start + len(line)))
                origin = origin._replace(start=origin.start + len(line))
            else:
                self._put(line, origin)

    def _put(self, text: bytes | bytearray, origin: Origin | None) -> None:
        start = self.written + len(self._output)
        self._output += text
        if origin and text and self._segments is not None:
            self._segments.append(Segment(start, start + len(text), *origin, self._starts_symbol))
            self._starts_symbol = False

    def _check_limit(self, coming: int) -> None:
        if len(self._output) + coming > self._limit:
            raise OutputLimitError


def with_line_ends(text: bytes, usual: bytes | None) -> bytes:
    """Rendered text with `usual` for each LF, and the odd line ends as the input had them. None makes all of them LF.

    A CRLF that a template or a function spells out stays as it is.
    """
    if usual and usual != b"\n":
        text = text.replace(b"\r\n", bytes([ODD_CRLF])).replace(b"\n", usual)
    for code, line_end in LINE_ENDS.items():
        text = text.replace(bytes([code]), line_end if usual else b"\n")
    return text
