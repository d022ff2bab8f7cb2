"""An index of the input's trivia: the ignored text before each token. `native/c/trivia.h` is the twin.

It records the comments that `%preserve` keeps ("kept comments"), those that `comments` can give, and the line breaks of
the off-side rule. The reader fills it, and the driver consults it when a template drops or moves tokens.
"""

from __future__ import annotations

from bisect import bisect_left
from typing import NamedTuple, TypeVar

from sdt.runtime.table_format import ROLE_KEPT
from sdt.runtime.tables import Tables


class Stretch(NamedTuple):
    """A range of input offsets."""

    start: int
    stop: int


class TriviaWithComment(NamedTuple):
    """All the ignored text between two tokens, where it holds a kept comment."""

    start: int
    stop: int
    is_in_brackets: bool  # within the brackets that `%indent` names


_TriviaRecord = TypeVar("_TriviaRecord", Stretch, TriviaWithComment)


class TriviaIndex:
    """Each list is sorted by offset."""

    def __init__(self, tables: Tables) -> None:
        self.comments: list[Stretch] = []  # the kept ones
        self.all_comments: list[Stretch] = []  # each without the white space around it
        self.multiline_tokens: list[Stretch] = []  # the driver's own notes, under FLAG_MARKS_TOKENS
        self.commented: list[TriviaWithComment] = []
        self.line_breaks: list[Stretch] = []  # from the first NEWLINE after a token to the end of the last
        self._tables = tables

    def has_comment_from(self, offset: int) -> bool:
        return bool(self.comments) and self.comments[-1].start >= offset

    def note_comment(self, terminal: int, start: int, text: bytes) -> None:
        """Record a token of a terminal with ROLE_COMMENT."""
        if self._tables.roles[terminal] & ROLE_KEPT:
            self.comments.append(Stretch(start, start + len(text)))
        if self._tables.reads_comments and (trimmed := text.decode().strip().encode()):
            start += text.index(trimmed)
            self.all_comments.append(Stretch(start, start + len(trimmed)))

    def note_trivia(self, trivia: TriviaWithComment) -> None:
        """Record the trivia if a kept comment starts in them."""
        if starting_within(self.comments, trivia.start, trivia.stop):
            self.commented.append(trivia)

    def note_line_break(self, start: int, stop: int, continues: bool) -> None:
        """`continues` says that no token has come since the last NEWLINE."""
        if self._tables.edits_lines:
            first = self.line_breaks.pop().start if continues and self.line_breaks else start
            self.line_breaks.append(Stretch(first, stop))

    def note_comments_in(self, newline: bytes, start: int) -> None:
        """Record the comments that a NEWLINE's pattern has matched. `start` is the offset of its text."""
        tables = self._tables
        if not newline.translate(None, tables.bytes_that_start_no_comment):
            return
        scan, index = tables.scanner.begin(), 0
        while index < len(newline):
            may_start = newline[index] not in tables.bytes_that_start_no_comment
            if matches := may_start and scan.matches(newline, index, tables.comment_candidates, True):
                terminal, end = matches[0]
                self.note_comment(terminal, start + index, newline[index:end])
                index = end
            else:
                index += 1

    def line_break_ending_at(self, offset: int) -> Stretch | None:
        index = bisect_left(self.line_breaks, (offset,))
        return self.line_breaks[index - 1] if index and self.line_breaks[index - 1].stop == offset else None

    def forget_before(self, offset: int) -> None:
        for records in (self.comments, self.all_comments, self.multiline_tokens, self.commented, self.line_breaks):
            del records[: bisect_left(records, (offset,))]


def starting_within(records: list[_TriviaRecord], start: int, stop: int) -> list[_TriviaRecord]:
    return records[bisect_left(records, (start,)) : bisect_left(records, (stop,))]
