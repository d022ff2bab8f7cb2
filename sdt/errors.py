"""The exceptions that the library raises."""

from __future__ import annotations

from sdt.diagnostics import Diagnostic


class Error(Exception):
    """Anything that sdt rejects. `file`, `line`, `column` and `message` are those of the first fault found."""

    def __init__(self, *diagnostics: Diagnostic | str) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = tuple(
            each if isinstance(each, Diagnostic) else Diagnostic(str(each)) for each in diagnostics or [""]
        )
        self.message, place, *_ = self.diagnostics[0]
        self.file = place.file if place else None
        self.line = place.line if place else None
        self.column = place.column if place else None

    def __str__(self) -> str:
        return "\n".join(diagnostic.render() for diagnostic in self.diagnostics)


class SpecError(Error):
    """The spec is wrong, or the chosen parser cannot take it."""


class InputError(Error):
    """The input is not in the source language. `expected` names the terminals that could stand at the place."""

    def __init__(self, *diagnostics: Diagnostic | str, expected: tuple[str, ...] = ()) -> None:
        super().__init__(*diagnostics)
        self.expected = expected


class AmbiguityError(InputError):
    """The input has more than one translation; `translations` holds two of them."""

    def __init__(self, *diagnostics: Diagnostic | str, translations: tuple[str, ...] = ()) -> None:
        super().__init__(*diagnostics)
        self.translations = translations


class LimitError(Error):
    """The work or the output passed a limit. The message names the limit and the way to raise it."""
