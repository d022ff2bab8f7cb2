"""Layout: `group`, `soft` and `nest`, as in Wadler's and Oppen's printers. `native/c/layout.c` is the twin.

Reductions only move markers. Output is then rendered twice. The first pass, with every `soft` flat, is Oppen's scan:
it gives each group its *size*, the characters from its start to the first line end that can come after it. The second
pass knows the column, and makes a group flat if its size fits. Both take linear time.

A stream's output comes in parts. A group at the end of a part may still fit, or not; it waits for the next part.
"""

from __future__ import annotations

import re
import sys
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sdt import limits
from sdt.runtime import table_format
from sdt.runtime.driver.line_editing import LineEditor
from sdt.runtime.driver.render import GLUE, LINE_ENDERS, BufferItem, Marker, OutputLimitError, Piece, Renderer
from sdt.runtime.input_text import character_count
from sdt.runtime.segments import Segment
from sdt.runtime.tables import Tables

_FIRST_LINE = re.compile(b"[^%s]*" % LINE_ENDERS)
_NEVER_FITS = sys.maxsize
_WIDEST_CHARACTER = 4  # bytes


class _OpenPrefix(NamedTuple):
    """An open `nest` or `indent`."""

    start: int  # of its prefix among the renderer's prefixes
    is_nest: bool
    opened_at: int  # the offset in the text
    due_width: int  # of the prefixes that were still to be written just after it opened
    total_width: int  # of all the prefixes up to and including its own


class FlatRenderer(Renderer):
    """Follows the markers with every `soft` flat, as in a function's argument."""

    def __init__(self, tables: Tables, segments: list[Segment] | None = None, editor: LineEditor | None = None) -> None:
        super().__init__(tables, segments, editor)
        self._open_prefixes: list[_OpenPrefix] = []
        # The separator before a group, nest or token is not within it, so these wait for it. A group has a number.
        self._opening: list[tuple[Marker, int]] = []
        self._token_start: int | None = None  # the offset of the copied token that is being written
        self._soft_end: int | None = None  # the offset after the last `soft`
        self._markers_followed = 0

    def _flatten(self, items: Sequence[BufferItem]) -> Iterator[bytes]:
        for item in super()._flatten(items):
            if isinstance(item, Marker):
                self._follow(item)
                continue
            if self._opening and item:
                self._open_after_separator(item)
            yield item

    def _follow(self, marker: Marker) -> None:
        self._markers_followed += 1
        if self._markers_followed > limits.OUTPUT_ALLOWANCE + limits.MARKERS_PER_BYTE * self._offset():
            raise OutputLimitError  # shared pieces can multiply markers that write nothing
        kind = marker.kind
        if kind in (table_format.LAYOUT_GROUP, table_format.LAYOUT_NEST, table_format.LAYOUT_TOKEN):
            self._opening.append((marker, self._meet_group() if kind == table_format.LAYOUT_GROUP else 0))
            if not self._separator:
                self._open_waiting()
        elif kind == table_format.LAYOUT_TOKEN_END:
            self._token_start = None
        else:
            self._open_waiting()
            if kind == table_format.LAYOUT_SOFT:
                self._write(self._choose(marker), None)
                self._last, self._soft_end = GLUE, self._offset()
            elif kind == table_format.LAYOUT_GROUP_END:
                self._close_group()
            elif self._open_prefixes and self._open_prefixes[-1].is_nest:
                self._drop_prefixes(self._open_prefixes.pop().start)

    def _open_after_separator(self, following: bytes) -> None:
        if self._last and self._separator:
            self._separate(following)
        self._last = GLUE
        self._open_waiting()

    def _open_waiting(self) -> None:
        for marker, number in self._opening:
            if marker.kind == table_format.LAYOUT_GROUP:
                self._open_group(number)
            elif marker.kind == table_format.LAYOUT_TOKEN:
                self._token_start = self._offset()
            else:
                is_nothing_due = self._prefix_written == len(self._prefixes)
                self._open_prefix(marker.first, is_nest=True)
                self._prefixes += marker.first
                self._prefix_written = len(self._prefixes) if is_nothing_due else self._prefix_written
        self._opening.clear()

    def _meet_group(self) -> int:
        """Called at a group's marker; `_open_group` gets the result."""
        return 0

    def _open_group(self, number: int) -> None:
        pass

    def _close_group(self) -> None:
        pass

    def _choose(self, soft: Marker) -> bytes:
        return soft.first

    def _begin_indent(self, piece: Piece, prefix: bytes) -> None:
        self._open_after_separator(piece.head)
        self._open_prefix(prefix, is_nest=False)
        super()._begin_indent(piece, prefix)

    def _end_indent(self) -> None:
        while self._open_prefixes and (each := self._open_prefixes.pop()).is_nest:  # only damaged tables leave one open
            self._drop_prefixes(each.start)
        super()._end_indent()
        if self._soft_end == self._offset():
            self._last = GLUE

    def _open_prefix(self, prefix: bytes, is_nest: bool) -> None:
        width, outer_width = character_count(prefix), self._open_prefixes[-1].total_width if self._open_prefixes else 0
        due_width = self._due_width() + (0 if is_nest else width)
        self._open_prefixes.append(
            _OpenPrefix(len(self._prefixes), is_nest, self._offset(), due_width, outer_width + width)
        )

    def _due_width(self) -> int:
        """The characters of the prefixes that the next text would get."""
        if self._prefix_written == len(self._prefixes):
            return 0
        innermost = self._open_prefixes[-1]
        return innermost.due_width if innermost.opened_at == self._offset() else innermost.total_width

    def _due_prefixes(self) -> bytes | bytearray:
        """A nest gives no prefix to a line that started before it did, or that starts within a token."""
        offset = self._offset()
        if self._token_start is not None and self._token_start < offset:
            return b"".join(piece.prefix or b"" for piece in self._indents)
        if self._open_prefixes[-1].opened_at != offset:
            return super()._due_prefixes()
        due, stop = [], len(self._prefixes)
        for each in reversed(self._open_prefixes):
            if each.start < self._prefix_written:
                break
            if not (each.is_nest and each.opened_at == offset):
                due.append(self._prefixes[each.start : stop])
            stop = each.start
        return b"".join(reversed(due))


class LayoutRenderer(FlatRenderer):
    """The second pass. `measure` must come before each `render`."""

    def __init__(
        self, tables: Tables, width: int, segments: list[Segment] | None = None, editor: LineEditor | None = None
    ) -> None:
        super().__init__(tables, segments, editor)
        self._tables, self._width = tables, width
        self._sizes: deque[int] = deque()  # of the groups to come
        self._flat_depth = 0  # the open groups from the outermost flat one inwards
        self._column = self._counted = 0  # the characters on the line up to that index of the output

    def measure(self, items: Sequence[BufferItem], limit: int, is_last: bool) -> int:
        """Size the groups, and give the count of the leading items that can be rendered."""
        scan = _GroupScan(self._tables, items)
        count = scan.run(self._width, limit, is_last)
        self._sizes = deque(scan.sizes)
        return count

    def render(self, items: Sequence[BufferItem], limit: int, is_last: bool = True) -> bytes:
        self._counted = 0
        return super().render(items, limit, is_last)

    def _flatten(self, items: Sequence[BufferItem]) -> Iterator[bytes]:
        yield from super()._flatten(items)
        self._count_columns()

    def _meet_group(self) -> int:
        return self._sizes.popleft() if self._sizes else _NEVER_FITS

    def _open_group(self, number: int) -> None:
        if self._flat_depth or self._count_columns() + self._due_width() + number <= self._width:
            self._flat_depth += 1

    def _close_group(self) -> None:
        self._flat_depth = max(0, self._flat_depth - 1)

    def _choose(self, soft: Marker) -> bytes:
        return soft.first if self._flat_depth else soft.second

    def _count_columns(self) -> int:
        output = self._output
        if self._editor:  # which may have changed the line; one longer than the width is as good as any other
            self._column, self._counted = 0, max(0, len(output) - _WIDEST_CHARACTER * (self._width + 1))
        start = self._counted
        for ender in LINE_ENDERS:
            start = max(start, output.rfind(ender, start) + 1)
        self._column = (self._column if start == self._counted else 0) + character_count(output[start:])
        self._counted = len(output)
        return self._column


class _GroupScan(FlatRenderer):
    """The first pass. Until a group's size is known, its entry in `sizes` holds what to add to the position then."""

    def __init__(self, tables: Tables, items: Sequence[BufferItem]) -> None:
        super().__init__(tables)
        self.sizes: list[int] = []
        self._items = items
        self._index = 0  # of the item that is being rendered, or whose piece is
        self._indexes: list[int] = []  # for each group, that of the item that holds its marker
        self._open: list[int] = []  # the groups that have neither closed nor met a line end
        self._closed: list[int] = []  # the groups that have closed, and wait for a line end
        self._position = self._counted = 0  # the characters up to that index of the output
        self._surplus = 0  # what breaking every `soft` so far would have added to the position

    def run(self, width: int, limit: int, is_last: bool) -> int:
        self.render(self._items, limit)
        undecided = [number for marker, number in self._opening if marker.kind == table_format.LAYOUT_GROUP]
        undecided += (number for number in self._open if self.sizes[number] + self._position <= width)
        closed = list(self._closed)
        self._end_line(0)
        undecided += (number for number in closed if self.sizes[number] <= width)
        for number in self._open:
            self.sizes[number] = _NEVER_FITS
        return self._indexes[min(undecided)] if undecided and not is_last else len(self._items)

    def _in_batches(self, items: Sequence[BufferItem]) -> Iterator[BufferItem]:
        return self._noting_indexes() if items is self._items else super()._in_batches(items)

    def _noting_indexes(self) -> Iterator[BufferItem]:
        for index, item in enumerate(self._items):
            self._index = index
            yield item
        self._catch_up()

    def _follow(self, marker: Marker) -> None:
        """A nest takes effect after a line end, where it counts as a part of the column."""
        if marker.kind not in (table_format.LAYOUT_NEST, table_format.LAYOUT_NEST_END):
            super()._follow(marker)

    def _meet_group(self) -> int:
        self.sizes.append(0)
        self._indexes.append(self._index)
        return len(self.sizes) - 1

    def _open_group(self, number: int) -> None:
        self._catch_up()
        self.sizes[number] = -self._position - self._due_width()
        self._open.append(number)

    def _close_group(self) -> None:
        self._catch_up()
        if self._open:
            self._closed.append(self._open.pop())
            self.sizes[self._closed[-1]] -= self._surplus

    def _choose(self, soft: Marker) -> bytes:
        self._catch_up()
        width, ends_line = _first_line(soft.second)
        if ends_line:
            self._end_line(width and self._due_width() + width)
        else:
            self._surplus += width - character_count(soft.first)
        return soft.first

    def _catch_up(self) -> None:
        """Count the text since the last call. Only differences of positions on one line matter."""
        width, ends_line = _first_line(self._output[self._counted :])
        self._position, self._counted = self._position + width, len(self._output)
        if ends_line:
            self._end_line(0)
            for number in self._open:
                self.sizes[number] = _NEVER_FITS
            self._open.clear()

    def _end_line(self, width: int) -> None:
        for number in self._closed:
            self.sizes[number] += self._position + self._surplus + width
        self._closed.clear()


def _first_line(text: bytes | bytearray) -> tuple[int, bool]:
    """The characters before the first line end, and whether there is one."""
    line = _FIRST_LINE.match(text)
    assert line
    return character_count(line[0]), line.end() < len(text)


def argument_renderer(tables: Tables, editor: LineEditor | None = None) -> Renderer:
    return (FlatRenderer if tables.markers else Renderer)(tables, editor=editor)
