"""Faults: the errors that templates find in an input, such as an undefined name. `native/c/faults.h` is the twin.

A fault stops the output but not the run, so that one run reports them all.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from sdt import limits
from sdt.diagnostics import Diagnostic, place_on_line
from sdt.errors import InputError, LimitError, SpecError
from sdt.runtime.tables import Site

LONGEST_SHOWN_TEXT = 60  # characters of a key or a subject in a message
FIRST_DEFINITION = "it is first defined here"


class FaultLog:
    """The first faults that are found, one for each place, up to the limit on errors."""

    def __init__(self) -> None:
        self.found: dict[int, Diagnostic] = {}  # by the offset of the place
        self.has_more = False  # the limit has left some out
        self.is_muted = False

    def has_room_at(self, offset: int) -> bool:
        """Whether a fault at the offset is to be added. Asking first saves wording one that is not."""
        if self.is_muted or self.has_more or offset in self.found:
            return False
        self.has_more = len(self.found) >= limits.most_input_errors()
        return not self.has_more

    def raise_any(self) -> None:
        if self.found:
            raise self._error(())

    @contextmanager
    def reported_too(self) -> Iterator[None]:
        """Add the faults to an error that stops the run. They replace a LimitError, which they may have caused."""
        try:
            yield
        except (InputError, LimitError) as error:
            if not self.found:
                raise
            if isinstance(error, LimitError):
                raise self._error(()) from None
            raise self._error(error.diagnostics, error.expected) from error.__cause__

    def _error(self, others: Sequence[Diagnostic], expected: tuple[str, ...] = ()) -> InputError:
        """All in the order of their places, with a note on the last if some are left out."""
        room = limits.most_input_errors() - len(self.found)
        has_more = self.has_more or len(others) > room
        *first, last = sorted([*self.found.values(), *others[:room]], key=lambda each: (each.place or ("", 0, 0))[1:3])
        diagnostics = [*first, noting_omissions(last) if has_more else last]
        return InputError(*diagnostics, expected=expected if others and diagnostics[0] is others[0] else ())


def noting_omissions(last: Diagnostic) -> Diagnostic:
    """The last error that is reported, with a note that the limit has left others out."""
    note = limits.INPUT_ERRORS.passed("the rest are left out: the input has")._replace(severity="note")
    return last if note in last.notes else last._replace(notes=(*last.notes, note))


def shown_text(text: bytes) -> str:
    """A key or a subject, as a message has it."""
    start = text[: 4 * LONGEST_SHOWN_TEXT + 4].decode(errors="ignore")
    cut = "..." if len(start) > LONGEST_SHOWN_TEXT else ""
    return f"`{start[:LONGEST_SHOWN_TEXT]}{cut}`" if text else "the empty text"


def disagreement_error(site: Site, spec_files: Sequence[tuple[str, str]]) -> SpecError:
    """For a call of `later` that the second reading contradicts. `spec_files` has the name and text of each source."""
    name, text = spec_files[site.file] if 0 <= site.file < len(spec_files) else ("<spec>", "")
    message = "the entry that this `later` finds depends on another `later` or on a host function"
    advice = "the first reading of the input knows neither: keep them out of the entry, and call them on the result"
    return SpecError(Diagnostic(message, place_on_line(name, text, site.line, site.column, site.width), (advice,)))
