"""Edits to whole lines of the output, under both `%indent` and `%preserve`. `native/c/line_editing.h` is the twin.

Under the off-side rule a line end outside brackets finishes a statement. Two things follow:

- A kept comment that lands outside brackets would cut its statement short, so it is hoisted: moved to a line of its
  own above the logical line (the statement's lines, taken together).
- A line's margin (its leading blanks) is part of the NEWLINE token before it, so a rule that deletes a statement cannot
  delete that statement's margin.

Both edits depend on the output around the rule. So reductions only leave cues, which are markers in the buffer, and a
`LineEditor` acts on them when the buffer is rendered. `table_format` lists the kinds of cue.
"""

from __future__ import annotations

from sdt.runtime import table_format
from sdt.runtime.input_text import BLANKS, LINE_END_BYTES, InputText, margin_of
from sdt.runtime.segments import MappedSymbol, Origin, Segment
from sdt.runtime.trivia import Stretch, TriviaIndex, TriviaWithComment, starting_within


class Cue(MappedSymbol):
    """A marker in the buffer, of one of the `CUE_` kinds. Its text, if it has any, copies the input at `origin`."""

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


def trivia_cue(start: int, stop: int, text: InputText, trivia: TriviaIndex) -> list[Cue]:
    """The cue that stands for the trivia before a token; none if a plain copy will do."""
    if not start:
        return [cue_of(table_format.CUE_FIRST_TRIVIA, text.copy(start, stop))]
    is_in_brackets = any(each.is_in_brackets for each in starting_within(trivia.commented, start, stop))
    if is_in_brackets and b"\n" in text.between(start, stop):
        return [cue_of(table_format.CUE_TRIVIA, text.copy(start, stop), start)]
    return []


def moved_trivia_cues(moved: TriviaWithComment, text: InputText, trivia: TriviaIndex) -> list[Cue]:
    """The cues for trivia whose tokens a template has dropped.

    Trivia from outside brackets may have no line end after their comment, so that comment is always hoisted.
    """
    if moved.is_in_brackets:
        return [cue_of(table_format.CUE_MOVED_TRIVIA, text.copy(moved.start, moved.stop), moved.start)]
    return _comment_cues(moved.start, moved.stop, text, trivia)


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


class LineEditor:
    """Acts on the cues of one text while it is rendered: the whole output, or a function's argument.

    It keeps `segments`, whose offsets count from the start of that text, in step with its edits.
    """

    def __init__(
        self, text: InputText, trivia: TriviaIndex, segments: list[Segment] | None = None, is_argument: bool = False
    ) -> None:
        self.unplaced: list[Cue] = []  # the comments of an argument's first line, which the caller must hoist
        self._comments: list[Cue] = []  # to be hoisted when the logical line ends
        # The index at which the logical line starts; the output from there on may still change. None while that line
        # started outside the text, as an argument's first line does.
        self._line_start = None if is_argument else 0
        self._text, self._trivia, self._segments = text, trivia, segments
        self._may_be_enclosed = is_argument  # by brackets around the call, so its trivia stay in place
        self._depth = 0  # of the brackets that are open in the output

    def follow(self, cue: Cue, output: bytearray, limit: int) -> bytes:
        """Act on a cue, and give what to write in its place. Hoisting stops once the output is longer than `limit`."""
        match cue.kind:
            case table_format.CUE_OPENER:
                self._depth += 1
            case table_format.CUE_CLOSER:
                self._depth = max(0, self._depth - 1)
            case table_format.CUE_BARE_ARGUMENT:
                self._may_be_enclosed = False
            case table_format.CUE_LINE_END:
                self._begin_line(output.rfind(b"\n") + 1, output, limit)
            case table_format.CUE_NEWLINE if (start := self._margin_start(output)) is not None:
                self._depth = 0
                self._begin_line(start, output, limit)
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
                cue, output, limit
            ):
                self._take_comments_of(cue)
                return b""
        return cue

    def hoist(self, output: bytearray, limit: int) -> None:
        """Put the waiting comments above the logical line, each with its margin."""
        if not self._comments or self._line_start is None:
            return
        line, segments = self._cut(output, self._line_start)
        margin = margin_of(line)
        for comment in self._comments:
            if len(output) > limit:
                break
            output += margin
            if self._segments is not None:
                self._segments.append(Segment(len(output), len(output) + len(comment), *comment.origin, True))
            output += comment + b"\n" * (comment[-1] not in LINE_END_BYTES)
        shift, self._line_start = len(output) - self._line_start, len(output)
        output += line
        if self._segments is not None:
            self._segments += (
                each._replace(output_start=each.output_start + shift, output_stop=each.output_stop + shift)
                for each in segments
            )
        self._comments = []

    def release(self) -> int:
        """The length of the output that can no longer change, which the caller takes off its front."""
        length, self._line_start = self._line_start or 0, 0
        return length

    def _take_comments_of(self, cue: Cue) -> None:
        waiting = self.unplaced if self._line_start is None else self._comments
        waiting += _comment_cues(cue.origin.start, cue.origin.stop, self._text, self._trivia)

    def _begin_line(self, start: int, output: bytearray, limit: int) -> None:
        """End the logical line before the index `start`, and hoist its comments."""
        if start > (self._line_start or 0):
            length = len(output) - start
            self.hoist(output, limit)
            self._line_start = len(output) - length

    def _remove_margin(self, cue: Cue, output: bytearray, limit: int) -> bool:
        """Delete a removed line's margin. False if templates have laid the lines out anew, so that it is not there."""
        start = self._margin_start(output)
        if start is None or (cue.kind == table_format.CUE_INDENTED_REMOVAL and start == len(output)):
            return False
        margin_length = len(output) - start
        self.hoist(output, limit)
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


def _comment_cues(start: int, stop: int, text: InputText, trivia: TriviaIndex) -> list[Cue]:
    comments = starting_within(trivia.comments, start, stop)
    return [cue_of(table_format.CUE_COMMENT, copy, each.start) for each in comments if (copy := text.copy(*each))]


def _after_first_line_end(line_break: Stretch, text: InputText, trivia: TriviaIndex) -> int | None:
    """The offset after a line break's first line end outside kept comments. The end of the input counts as one."""
    start, stop = line_break
    for comment in starting_within(trivia.comments, start, stop):
        if b"\n" in text.between(start, comment.start):
            break
        start = comment.stop - 1
    line, line_end, _ = text.between(start, stop).partition(b"\n")
    return start + len(line) + len(line_end) if line_end or stop == text.end else None


def _start_of_blank_line(text: bytes | bytearray) -> int | None:
    """Where the last line starts, unless it has more than blanks."""
    start = len(text)
    while start and text[start - 1] in BLANKS:
        start -= 1
    return start if not start or text[start - 1] in LINE_END_BYTES else None
