"""Diagnostics as the page shows them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from sdt.diagnostics import Diagnostic, Place, escape
from sdt.tools.playground.documents import Document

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
