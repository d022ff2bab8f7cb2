"""Gathering a spec's errors, so that one run reports several."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from sdt import limits
from sdt.diagnostics import Diagnostic, Place, nearest
from sdt.errors import SpecError

_LONGEST_NAME = 60  # characters of a name or an item that a message repeats


class TooManyFaultsError(SpecError):
    """Ends the search for further errors."""


class Faults:
    def __init__(self) -> None:
        self._found: dict[Diagnostic, None] = {}

    def add(self, error: SpecError) -> None:
        self._found.update(dict.fromkeys(error.diagnostics))
        if len(self._found) >= limits.SPEC_ERRORS:
            raise TooManyFaultsError(*in_reading_order(self._found))

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Note the error that the block raises, and go on after it."""
        try:
            yield
        except TooManyFaultsError:
            raise
        except SpecError as error:
            self.add(error)

    def raise_any(self) -> None:
        if self._found:
            raise SpecError(*in_reading_order(self._found))


def in_reading_order(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """File by file, and within a file from the top."""
    files: dict[str, int] = {}

    def position(diagnostic: Diagnostic) -> tuple[int, int, int]:
        place = diagnostic.place
        return (files.setdefault(place.file, len(files)), place.line, place.column) if place else (0, 0, 0)

    return sorted(diagnostics, key=position)


def fault(message: str, place: Place, *advice: str, note: tuple[str, Place] | None = None) -> SpecError:
    notes = (Diagnostic(*note, severity="note"),) if note else ()
    return SpecError(Diagnostic(message, place, advice, notes=notes))


def suggestion(name: str, known: Iterable[str], otherwise: str) -> str:
    """A help line that offers the known name that `name` seems to misspell."""
    near = nearest(name, known) if len(name) <= _LONGEST_NAME else None
    return f"did you mean `{near}`?" if near else otherwise


def brief(text: str) -> str:
    """Text of the spec, cut to a length that suits a message."""
    return text if len(text) <= _LONGEST_NAME else text[:_LONGEST_NAME] + "..."
