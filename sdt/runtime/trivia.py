"""Where the input has the comments that `%preserve` keeps, and its line breaks. `native/c/trivia.h` is the twin.

A gap is the ignored text between two tokens. The reader takes the notes, and the driver reads them.
"""

from __future__ import annotations

from bisect import bisect_left
from typing import NamedTuple, TypeVar

from sdt.runtime.tables import Tables


class Stretch(NamedTuple):
    start: int
    stop: int


class Gap(NamedTuple):
    start: int
    stop: int
    is_in_brackets: bool  # of the off-side rule


_Note = TypeVar("_Note", Stretch, Gap)


class TriviaIndex:
    """Each list is in the order of the input."""

    def __init__(self, tables: Tables) -> None:
        self.comments: list[Stretch] = []
        self.commented: list[Gap] = []
        self.line_breaks: list[Stretch] = []  # from the first NEWLINE after a token to the end of the last
        self._tables = tables

    def has_comment_from(self, offset: int) -> bool:
        return bool(self.comments) and self.comments[-1].start >= offset

    def note_gap(self, gap: Gap) -> None:
        if starting_within(self.comments, gap.start, gap.stop):
            self.commented.append(gap)

    def note_line_break(self, start: int, stop: int, continues: bool) -> None:
        """`continues` says that no token has come since the last NEWLINE."""
        if self._tables.edits_lines:
            first = self.line_breaks.pop().start if continues and self.line_breaks else start
            self.line_breaks.append(Stretch(first, stop))

    def note_comments_in(self, newline: bytes, start: int) -> None:
        """A NEWLINE's pattern may take in comments. `start` is the offset of its text."""
        tables = self._tables
        if not newline.translate(None, tables.bytes_that_start_no_comment):
            return
        scan, index = tables.scanner.begin(), 0
        while index < len(newline):
            may_start = newline[index] not in tables.bytes_that_start_no_comment
            if matches := may_start and scan.matches(newline, index, tables.comment_candidates, True):
                self.comments.append(Stretch(start + index, start + matches[0][1]))
                index = matches[0][1]
            else:
                index += 1

    def line_break_ending_at(self, offset: int) -> Stretch | None:
        index = bisect_left(self.line_breaks, (offset,))
        return self.line_breaks[index - 1] if index and self.line_breaks[index - 1].stop == offset else None

    def forget_before(self, offset: int) -> None:
        for notes in (self.comments, self.commented, self.line_breaks):
            del notes[: bisect_left(notes, (offset,))]


def starting_within(notes: list[_Note], start: int, stop: int) -> list[_Note]:
    return notes[bisect_left(notes, (start,)) : bisect_left(notes, (stop,))]
