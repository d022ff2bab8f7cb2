"""Edits to whole lines of the output, for specs with both `%indent` and `%preserve`. `native/c/lines.h` is the twin.

Outside brackets a line end finishes a statement, so a kept comment cannot stay where it lands: it is hoisted to a line
of its own above. And a line's margin is in the NEWLINE before it, so a rule cannot remove its own lines. Both edits
depend on the output around the rule. So the buffer holds cues, and the edits are made when it is rendered.
"""

from __future__ import annotations

from sdt.runtime import table_format
from sdt.runtime.input_text import BLANKS, LINE_END_BYTES, InputText, margin_of
from sdt.runtime.segments import Mapped, Origin, Segment
from sdt.runtime.trivia import Gap, Stretch, TriviaIndex, starting_within


class Cue(Mapped):
    """An item of the buffer, of one of the `CUE_` kinds. Its text, if it has any, copies the input at `origin`."""

    kind: int


def cue_of(kind: int, text: bytes = b"", start: int = 0) -> Cue:
    cue = Cue(text)
    cue.kind, cue.origin = kind, Origin(start, start + len(text), True)
    return cue


_CUES_BY_ROLE = [
    (table_format.ROLE_OPENER, cue_of(table_format.CUE_OPENER)),
    (table_format.ROLE_CLOSER, cue_of(table_format.CUE_CLOSER)),
    (table_format.ROLE_NEWLINE, cue_of(table_format.CUE_NEWLINE)),
]


def cue_after(roles: int) -> list[Cue]:
    """The cue, if any, that follows a token with these roles."""
    return [cue for role, cue in _CUES_BY_ROLE if roles & role]


def gap_cue(start: int, stop: int, text: InputText, trivia: TriviaIndex) -> list[Cue]:
    """The cue, if any, that holds the gap before a token."""
    if not start:
        return [cue_of(table_format.CUE_FIRST_TRIVIA, text.copy(start, stop))]
    if not any(gap.is_in_brackets for gap in starting_within(trivia.commented, start, stop)):
        return []
    return (
        [cue_of(table_format.CUE_TRIVIA, text.copy(start, stop), start)] if b"\n" in text.between(start, stop) else []
    )


def moved_gap_cues(gap: Gap, text: InputText, trivia: TriviaIndex) -> list[Cue]:
    """A gap that was outside brackets may have no line end after its comment, so it cannot stay even within them."""
    if gap.is_in_brackets:
        return [cue_of(table_format.CUE_MOVED_TRIVIA, text.copy(gap.start, gap.stop), gap.start)]
    return _comment_cues(gap.start, gap.stop, text, trivia)


def removal_cues(start: int, stop: int, is_statement: bool, text: InputText, trivia: TriviaIndex) -> list[Cue]:
    """The cues that remove a stretch of input from its first token to its last, if it is whole lines.

    A statement that only ends a line leaves its line break, or the next line would be joined to this one.
    """
    line_start, line_break = text.start_of_margin(start), trivia.line_break_ending_at(stop)
    if not line_break or line_break.start <= start or (line_start is None and not is_statement):
        return []
    rest = _after_first_line_end(line_break, text, trivia)
    if rest is None:
        return []
    if line_start is None:
        kind, rest = table_format.CUE_LINE_BREAK, line_break.start
    else:
        kind = table_format.CUE_REMOVAL if line_start == start else table_format.CUE_INDENTED_REMOVAL
    return [*_comment_cues(start, rest, text, trivia), cue_of(kind, text.copy(rest, stop), rest)]


def is_comment_cue(item: object) -> bool:
    return isinstance(item, Cue) and item.kind == table_format.CUE_COMMENT


def _comment_cues(start: int, stop: int, text: InputText, trivia: TriviaIndex) -> list[Cue]:
    comments = starting_within(trivia.comments, start, stop)
    return [cue_of(table_format.CUE_COMMENT, copy, each.start) for each in comments if (copy := text.copy(*each))]


def _after_first_line_end(line_break: Stretch, text: InputText, trivia: TriviaIndex) -> int | None:
    """A line end inside a kept comment does not count, and the end of the input counts as one."""
    start, stop = line_break
    for comment in starting_within(trivia.comments, start, stop):
        if b"\n" in text.between(start, comment.start):
            break
        start = comment.stop - 1
    line, line_end, _ = text.between(start, stop).partition(b"\n")
    return start + len(line) + len(line_end) if line_end or stop == text.end else None


class LineEditor:
    """Follows the cues of one text while it is written. Its segments, if it has any, count from its start."""

    def __init__(
        self, text: InputText, trivia: TriviaIndex, segments: list[Segment] | None = None, is_argument: bool = False
    ) -> None:
        self.unplaced: list[Cue] = []  # the comments of an argument's first line, which the caller must hoist
        self._comments: list[Cue] = []  # those that wait for the end of the logical line
        # The index at which the logical line starts: from here on the output may change. An argument starts within one.
        self._line_start = None if is_argument else 0
        self._text, self._trivia, self._segments = text, trivia, segments
        self._may_be_enclosed = is_argument  # by brackets around the call, so its gaps stay where they are
        self._depth = 0  # of the brackets that are open in the output

    def follow(self, cue: Cue, output: bytearray, room: int) -> bytes:
        """Gives what to write in the cue's place. Hoisting stops once the output is longer than `room`."""
        match cue.kind:
            case table_format.CUE_OPENER:
                self._depth += 1
            case table_format.CUE_CLOSER:
                self._depth = max(0, self._depth - 1)
            case table_format.CUE_BARE_ARGUMENT:
                self._may_be_enclosed = False
            case table_format.CUE_LINE_END:
                self._begin_line(output.rfind(b"\n") + 1, output, room)
            case table_format.CUE_NEWLINE if (start := self._margin_start(output)) is not None:
                self._depth = 0
                self._begin_line(start, output, room)
            case table_format.CUE_FIRST_TRIVIA:
                self._line_start = len(output) + (_start_of_blank_line(cue) or 0)
            case table_format.CUE_COMMENT:
                self._take_comments_of(cue)
                return b""
            case table_format.CUE_TRIVIA if not (self._depth or self._may_be_enclosed):
                self._take_comments_of(cue)
                return b" "
            case table_format.CUE_MOVED_TRIVIA if not self._depth:
                self._take_comments_of(cue)
                return b""
            case table_format.CUE_REMOVAL | table_format.CUE_INDENTED_REMOVAL if not self._remove_margin(
                cue, output, room
            ):
                self._take_comments_of(cue)
                return b""
        return cue

    def hoist(self, output: bytearray, room: int) -> None:
        """Put the waiting comments above the logical line, each with its margin."""
        if not self._comments or self._line_start is None:
            return
        line, segments = self._cut(output, self._line_start)
        margin = margin_of(line)
        for comment in self._comments:
            if len(output) > room:
                break
            output += margin
            if self._segments is not None:
                self._segments.append(Segment(len(output), len(output) + len(comment), *comment.origin, True))
            output += comment + b"\n" * (comment[-1] not in LINE_END_BYTES)
        shift, self._line_start = len(output) - self._line_start, len(output)
        output += line
        if self._segments is not None:
            self._segments += (
                Segment(each.output_start + shift, each.output_stop + shift, *each[2:]) for each in segments
            )
        self._comments = []

    def release(self) -> int:
        """The length of the output that can no longer change, which the caller takes off its front."""
        length, self._line_start = self._line_start or 0, 0
        return length

    def _take_comments_of(self, cue: Cue) -> None:
        waiting = self.unplaced if self._line_start is None else self._comments
        waiting += _comment_cues(cue.origin.start, cue.origin.stop, self._text, self._trivia)

    def _begin_line(self, start: int, output: bytearray, room: int) -> None:
        """The logical line before `start` is complete."""
        if start > (self._line_start or 0):
            length = len(output) - start
            self.hoist(output, room)
            self._line_start = len(output) - length

    def _remove_margin(self, cue: Cue, output: bytearray, room: int) -> bool:
        """False where templates have laid the lines out anew, so that the input's margin is not in the output."""
        start = self._margin_start(output)
        if start is None or (cue.kind == table_format.CUE_INDENTED_REMOVAL and start == len(output)):
            return False
        margin_length = len(output) - start
        self.hoist(output, room)
        self._cut(output, len(output) - margin_length)
        return True

    def _margin_start(self, output: bytearray) -> int | None:
        """Where the last line starts, if it has only blanks so far."""
        start = _start_of_blank_line(output)
        return None if start == 0 and self._line_start != 0 else start

    def _cut(self, output: bytearray, line_start: int) -> tuple[bytes, list[Segment]]:
        """Take away the output from the start of a line, and its segments."""
        text, segments = bytes(output[line_start:]), []
        del output[line_start:]
        while self._segments and self._segments[-1].output_start >= line_start:
            segments.append(self._segments.pop())
        return text, segments[::-1]


def _start_of_blank_line(text: bytes | bytearray) -> int | None:
    """Where the last line starts, unless it has more than blanks."""
    start = len(text)
    while start and text[start - 1] in BLANKS:
        start -= 1
    return start if not start or text[start - 1] in LINE_END_BYTES else None
