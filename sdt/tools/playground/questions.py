"""The body of a request: what the page's editors and controls hold.

A text as an editor on the page holds it. Browsers count UTF-16 units where sdt counts characters.

Diagnostics as the page shows them.
"""

from __future__ import annotations

import json
import re
from bisect import bisect_left
from collections.abc import Iterable
from typing import Any, NamedTuple, get_type_hints

from sdt.diagnostics import Diagnostic, Place, escape
from sdt.files.encodings import MARK


class Question(NamedTuple):
    key: str  # on the shelf: the spec that was opened, which settles what `%include .name` means
    spec: str
    input: str = ""
    parser: str = "auto"
    reverse: bool = False


def read_question(body: bytes) -> Question | None:
    """None for anything but a JSON object with these fields and types."""
    try:
        question = Question(**json.loads(body))
    except (ValueError, TypeError, RecursionError):
        return None
    return question if all(map(isinstance, question, get_type_hints(Question).values())) else None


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


Json = dict[str, Any]

_NOT_FOR_THE_PAGE = ("sdt check", "--max-output", "--encoding")  # advice that only a command line can follow


def message(diagnostic: Diagnostic, document: Document | None = None) -> Json:
    """Its `ranges` are what to mark in the editor that holds `document`."""
    place = diagnostic.place
    marked = document and document.range_of(place)
    notes = [
        f"{_spelt(note.place, document)}: {note.message}" if note.place else note.message for note in diagnostic.notes
    ]
    advice = [line for each in (diagnostic, *diagnostic.notes) for line in each.help]
    return {
        "severity": diagnostic.severity,
        "text": escape(diagnostic.message),
        "place": place and escape(_spelt(place, document)),
        "ranges": [marked] if marked else [],
        "details": [escape(line) for line in (*diagnostic.details, *notes)],
        "help": [escape(line) for line in advice if not any(word in line for word in _NOT_FOR_THE_PAGE)],
    }


def messages(diagnostics: Iterable[Diagnostic], document: Document | None = None) -> list[Json]:
    return [message(diagnostic, document) for diagnostic in diagnostics]


def failure(*diagnostics: Diagnostic) -> Json:
    """The answer to a request that came to nothing, through no fault at a place in the spec or the input."""
    return {"failure": messages(diagnostics)}


def _spelt(place: Place, document: Document | None) -> str:
    """A file is named only if it is not the one in the editor."""
    return f"{place.line}:{place.column}" if document and place.file == document.name else str(place)
