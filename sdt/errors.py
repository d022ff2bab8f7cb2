"""The exceptions that the library raises, and the one that it takes from a host."""

from __future__ import annotations

from _thread import allocate_lock
from collections.abc import Callable
from functools import cached_property
from typing import Any

from sdt.diagnostics import Diagnostic, Place


class Error(Exception):
    """Anything that sdt rejects. `file`, `line`, `column` and `message` are those of the first of `diagnostics`."""

    diagnostics: tuple[Diagnostic, ...]
    message: str

    def __init__(self, *diagnostics: Diagnostic | str) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = tuple(
            each if isinstance(each, Diagnostic) else Diagnostic(str(each)) for each in diagnostics or [""]
        )
        first = self.diagnostics[0]
        self.message, self.file, self.line, self.column = first.message, first.file, first.line, first.column

    def __str__(self) -> str:
        return "\n".join(diagnostic.render() for diagnostic in self.diagnostics)


class SpecError(Error):
    """The spec is wrong, or the chosen parser cannot take it."""


class InputError(Error):
    """The input is not in the source language. `expected` names the terminals that could stand at the place."""

    # An error from `deferred_error` has only its place at first. What it lacks is worked out when it is first read.
    _deferral: _Deferral | None = None

    def __init__(self, *diagnostics: Diagnostic | str, expected: tuple[str, ...] = ()) -> None:
        super().__init__(*diagnostics)
        self.expected = expected

    @cached_property
    def expected(self) -> tuple[str, ...]:
        return deferral.expected() if (deferral := self._deferral) else tuple(vars(self).get("expected", ()))

    @cached_property
    def diagnostics(self) -> tuple[Diagnostic, ...]:  # type: ignore[override]
        self._complete()
        return tuple(vars(self).get("diagnostics", [Diagnostic("")]))

    @cached_property
    def message(self) -> str:  # type: ignore[override]
        return self.diagnostics[0].message

    @property
    def args(self) -> tuple[Any, ...]:
        self._complete()
        return super().args

    @args.setter
    def args(self, values: tuple[Any, ...]) -> None:
        self._complete()
        Exception.__init__(self, *values)

    def __repr__(self) -> str:
        self._complete()
        return super().__repr__()

    def __reduce__(self) -> str | tuple[Any, ...]:
        self._complete()
        return super().__reduce__()

    def _complete(self) -> None:
        if deferral := self._deferral:
            whole = deferral.whole()
            Exception.__init__(self, *whole.args)
            vars(self).update({**vars(whole), **vars(self), "_deferral": None})


class _Deferral:
    """The work that an error has put off. It holds a failed run, which serves one thread at a time."""

    def __init__(self, expected: Callable[[], tuple[str, ...]], whole: Callable[[], InputError]) -> None:
        self._expected, self._whole, self._lock = expected, whole, allocate_lock()

    def expected(self) -> tuple[str, ...]:
        with self._lock:
            return self._expected()

    def whole(self) -> InputError:
        with self._lock:
            return self._whole()


def deferred_error(
    place: Place, expected: Callable[[], tuple[str, ...]], whole: Callable[[], InputError]
) -> InputError:
    """An error whose messages cost nothing until they are read. Each function must give the same if called again."""
    error = InputError.__new__(InputError)
    error.file, error.line, error.column = place.file, place.line, place.column
    error._deferral = _Deferral(expected, whole)
    return error


class AmbiguityError(InputError):
    """The input has more than one translation; `translations` holds two of them."""

    def __init__(self, *diagnostics: Diagnostic | str, translations: tuple[str, ...] = ()) -> None:
        super().__init__(*diagnostics)
        self.translations = translations


class LimitError(Error):
    """The work or the output passed a limit. The message names the limit and the way to raise it."""


class Reject(Exception):
    """Raised by a host function to reject the input with a message, as `error(...)` does in a template."""
