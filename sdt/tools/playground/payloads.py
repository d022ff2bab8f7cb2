"""What the page and the server exchange as JSON: questions, ranges in the page's editors, and diagnostics."""

from __future__ import annotations

import json
import re
from bisect import bisect_left
from collections.abc import Iterable
from typing import Any, NamedTuple, get_type_hints

from sdt.diagnostics import Diagnostic, Place, escape
from sdt.files.encodings import BOM

Json = dict[str, Any]
EditorRange = tuple[int, int]  # start and stop, in UTF-16 units

_NOT_FOR_THE_PAGE = ("sdt check", "--max-output", "--encoding")  # advice that only a command line can follow


class Question(NamedTuple):
    """The body of a request: what the page's editors and controls hold."""

    key: str  # the catalog entry that was opened, which decides what `%include .name` means
    spec: str  # the text, as edited
    input: str = ""
    parser: str = "auto"
    reverse: bool = False
    start: str | None = None  # the rule in place of the spec's own start


def read_question(body: bytes) -> Question | None:
    """None for anything but a JSON object with the fields and types of a Question."""
    try:
        question = Question(**json.loads(body))
    except (ValueError, TypeError, RecursionError):
        return None
    return question if all(map(isinstance, question, get_type_hints(Question).values())) else None


class EditorText:
    """The text of an editor on the page. Converts sdt's positions, in characters, to the browser's, in UTF-16 units.

    `text` is what sdt reads, without a byte-order mark. `name` is the `Place.file` of places in this text.
    """

    def __init__(self, name: str, text: str) -> None:
        self.name, self.text = name, text.removeprefix(BOM)
        self._bom_length = len(text) - len(self.text)
        # The indexes of the characters that take two UTF-16 units.
        self._astral = [match.start() for match in re.finditer("[\U00010000-\U0010ffff]", self.text)]
        self._line_starts = [0, *(match.end() for match in re.finditer("\n", self.text))]

    def range(self, start: int, stop: int) -> EditorRange:
        """Where the editor has `text[start:stop]`."""
        return self._offset(start), self._offset(stop)

    def range_of(self, place: Place | None) -> EditorRange | None:
        """None for a place in another file."""
        if place is None or place.file != self.name:
            return None
        if place.line > len(self._line_starts):  # after a final line end that sdt added
            return self.range(len(self.text), len(self.text))
        start = self._line_starts[place.line - 1] + place.column - 1
        return self.range(start, start + place.width)

    def _offset(self, index: int) -> int:
        return self._bom_length + min(index, len(self.text)) + bisect_left(self._astral, index)


def diagnostic_json(diagnostic: Diagnostic, editor: EditorText | None = None) -> Json:
    """A diagnostic as the page shows it. `ranges` is what to highlight in `editor`."""
    place = diagnostic.place
    highlighted = editor and editor.range_of(place)
    notes = [
        f"{_place_text(note.place, editor)}: {note.message}" if note.place else note.message
        for note in diagnostic.notes
    ]
    advice = [line for each in (diagnostic, *diagnostic.notes) for line in each.help]
    return {
        "severity": diagnostic.severity,
        "text": escape(diagnostic.message),
        "place": place and escape(_place_text(place, editor)),
        "ranges": [highlighted] if highlighted else [],
        "details": [escape(line) for line in (*diagnostic.details, *notes)],
        "help": [escape(line) for line in advice if not any(word in line for word in _NOT_FOR_THE_PAGE)],
    }


def diagnostics_json(diagnostics: Iterable[Diagnostic], editor: EditorText | None = None) -> list[Json]:
    return [diagnostic_json(diagnostic, editor) for diagnostic in diagnostics]


def failure_json(*diagnostics: Diagnostic) -> Json:
    """The answer to a request that failed for a reason outside the spec and the input, such as a time limit."""
    return {"failure": diagnostics_json(diagnostics)}


def without_middle(text: str, longest: int) -> str:
    """A text of at most `longest` characters, with both of its ends."""
    half = longest // 2
    return text if len(text) <= longest else f"{text[: half - 1]}…{text[-half:]}"


def _place_text(place: Place, editor: EditorText | None) -> str:
    """A file is named only if it is not the one in the editor."""
    return f"{place.line}:{place.column}" if editor and place.file == editor.name else str(place)
