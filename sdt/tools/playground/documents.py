"""A text as an editor on the page holds it. Browsers count UTF-16 units where sdt counts characters."""

from __future__ import annotations

import re
from bisect import bisect_left

from sdt.diagnostics import Place
from sdt.files.encodings import MARK

Range = tuple[int, int]


class Document:
    """`text` is what sdt reads, without a byte-order mark. `name` is what places in it give as their file."""

    def __init__(self, name: str, text: str) -> None:
        self.name, self.text = name, text.removeprefix(MARK)
        self._skipped = len(text) - len(self.text)
        self._astral = [match.start() for match in re.finditer("[\U00010000-\U0010ffff]", self.text)]
        self._line_starts = [0, *(match.end() for match in re.finditer("\n", self.text))]

    def range(self, start: int, stop: int) -> Range:
        """Where the editor has `text[start:stop]`."""
        return self._offset(start), self._offset(stop)

    def range_of(self, place: Place | None) -> Range | None:
        """None for a place in another file."""
        if place is None or place.file != self.name:
            return None
        if place.line > len(self._line_starts):  # after a final line end that was supplied
            return self.range(len(self.text), len(self.text))
        start = self._line_starts[place.line - 1] + place.column - 1
        return self.range(start, start + place.width)

    def _offset(self, index: int) -> int:
        return self._skipped + min(index, len(self.text)) + bisect_left(self._astral, index)
