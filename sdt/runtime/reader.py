"""Cuts the input into the tokens that the parser can take, and applies the off-side rule.

Earlier states of a reader, from which the text before an error can be read again.

Reading up to the end of the text that has come, where a missing or an extra final line end is no error.

Dropping the text that has been read, so that memory stays bounded on a long input.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from sdt.diagnostics import Place
from sdt.runtime import table_format
from sdt.runtime.input_text import BLANKS, InputText, margin_of
from sdt.runtime.protocol import END, Parse
from sdt.runtime.scanner import CAREFUL, SKIP, TOKEN, ByteRow, Scan
from sdt.runtime.status import BAD_DEDENT, BAD_ENCODING, BAD_INDENT, DONE, MORE, REJECTED
from sdt.runtime.table_format import CONTEXT, MOST_ENDINGS, REWIND
from sdt.runtime.tables import Tables
from sdt.runtime.trivia import Gap, Stretch, TriviaIndex

BRACKETS = {"(": ")", "[": "]", "{": "}"}

Token = tuple[int, int, int]  # terminal, start, stop; one without text stands at the start of the next
Levels: TypeAlias = "tuple[int, Levels] | None"  # the widths of the open blocks, innermost first


class Window(NamedTuple):
    """The text to read. It holds the character before the reader's position."""

    data: bytes
    base: int
    final: bool
    scan: Scan


class OpenBracket:
    """For messages only. `place` is set when the text around the bracket is forgotten."""

    __slots__ = ("depth", "offset", "outer", "place", "text")

    def __init__(self, text: str, offset: int, outer: OpenBracket | None, place: Place | None = None) -> None:
        self.text, self.offset, self.outer, self.place = text, offset, outer, place
        self.depth: int = outer.depth + 1 if outer else 1


class Reader:
    """Where a parse stands in the input. All of its state is replaced, never changed, so that a fork is cheap."""

    def __init__(self, tables: Tables, parse: Parse) -> None:
        self.tables = tables
        self.parse = parse
        self.position = 0
        self.last_end = 0  # of the last token; 0 until there is one
        self.bracket: OpenBracket | None = None
        # What was found since the caller last emptied these. END is the last token.
        self.tokens: list[Token] = []
        self.trivia = TriviaIndex(tables)
        # The off-side rule.
        self.base_level = 0  # the width of the lines outside all blocks: the first line's, or the least since
        self._first_line = 0  # where the first token's logical line starts
        self.levels: Levels = None
        self.nesting = 0
        self.held: tuple[int, int, int] | None = None  # a NEWLINE that waits for the next token: start, stop, width
        self.owed = 0  # one INDENT if positive, else that many DEDENTs
        self._modes = {mask: mode for mode, mask in enumerate(tables.scanner.modes)}
        self._is_plain = [
            not roles & ~(table_format.ROLE_WRITTEN | table_format.ROLE_CHECKED) for roles in tables.roles
        ]

    @property
    def level(self) -> int:
        """The width of the lines of the innermost block."""
        return self.levels[0] if self.levels else self.base_level

    @property
    def awaits_base_level(self) -> bool:
        """Whether the first line's margin is still to be measured, so that the text before it is needed."""
        return not self.last_end and self.tables.newline != table_format.NONE

    def fork(self) -> Reader:
        """As in `TableParse.fork`, copying `__dict__` would slow the original down."""
        fork = object.__new__(Reader)
        fork.parse, fork.tokens, fork.trivia = self.parse.fork(), [], TriviaIndex(self.tables)
        fork.tables, fork._modes, fork._is_plain = self.tables, self._modes, self._is_plain
        fork.position, fork.last_end, fork.bracket = self.position, self.last_end, self.bracket
        fork.base_level, fork.levels, fork.nesting = self.base_level, self.levels, self.nesting
        fork.held, fork.owed, fork._first_line = self.held, self.owed, self._first_line
        return fork

    def read(self, window: Window) -> int:
        """Read as far as the window allows."""
        while True:
            if self._is_plain_next():
                self._read_plain_tokens(window)
            if (status := self.step(window)) is not None:
                return status

    def read_until(self, window: Window, bound: int) -> None:
        """Read the tokens that start before an offset, or up to an error."""
        start_of_window = window._replace(data=window.data[: max(0, bound - window.base)])
        while True:
            if self._is_plain_next():
                self._read_plain_tokens(start_of_window)
            if self.position >= bound or self.step(window) is not None:
                return

    def _is_plain_next(self) -> bool:
        """Whether the next token needs none of the care that only `step` takes."""
        return not (self.held or self.owed or self.awaits_base_level or self.trivia.has_comment_from(self.last_end))

    def _read_plain_tokens(self, window: Window) -> None:
        """What `step` does, for as long as the scanner's fast table and the first choice of token suffice."""
        data, base, _, _ = window
        tables, tokens, is_plain = self.tables, self.tokens, self._is_plain
        candidates, advance = self.parse.candidates, self.parse.advance
        first_rows: dict[int, ByteRow] = {}
        start = self.position - base
        last_end = self.last_end
        try:
            while True:
                mask = candidates()
                if not (first_row := first_rows.get(mask)):
                    # Mode 0 has every terminal. Its winner is the right one whenever the parser takes it.
                    first_row = first_rows[mask] = tables.scanner.byte_rows(self._modes.get(mask, 0))
                while (row := first_row[data[start]]) == SKIP:
                    start += 1
                stop = start
                while row.__class__ is list:
                    stop += 1
                    row = row[data[stop]]
                if row == CAREFUL:
                    break
                terminal = TOKEN - row
                if is_plain[terminal]:
                    if not advance(terminal):
                        break
                    last_end = stop + base
                    tokens.append((terminal, start + base, last_end))
                elif tables.roles[terminal] & (table_format.ROLE_COMMENT | table_format.ROLE_NEWLINE):
                    break
                elif not tables.roles[terminal] & table_format.ROLE_IGNORED:
                    if not self.take(terminal, start + base, stop + base):
                        break
                    last_end = stop + base
                start = stop
        except IndexError:  # the end of the window is for `step`
            pass
        self.position, self.last_end = start + base, last_end

    def step(self, window: Window) -> int | None:
        """Read one token, ignored or not. Gives a status if that is not possible."""
        if self.owed:
            return self._pay_indentation()
        data, base, final, scan = window
        if self.position == base + len(data):
            return self._finish() if final else MORE
        tables, start, is_first = self.tables, self.position, self.awaits_base_level
        candidates = tables.line_start_candidates if self.held else self.parse.candidates() | tables.always_candidates
        matches = scan.matches(data, start - base, candidates, final, base)
        if matches is None:
            return MORE
        for terminal, end in matches:
            if tables.roles[terminal] & table_format.ROLE_IGNORED:
                if tables.roles[terminal] & table_format.ROLE_COMMENT:
                    self.trivia.comments.append(Stretch(start, base + end))
                self._skip_to(base + end, window)
                return None
            if tables.roles[terminal] & table_format.ROLE_NEWLINE:
                if self._meet_newline(window, base + end):
                    return None
            elif self.held:
                break
            elif self.take(terminal, start, base + end):
                if is_first:
                    self.base_level = width_of(margin_of(data, max(0, self._first_line - base)))
                self.position = base + end
                return None
        if self.held:
            return self._release_newline(self.held, self._next_width(self.held, window))
        if is_first and data[start - base] in BLANKS:  # no NEWLINE takes the first line's margin
            self.position += 1
            return None
        return REJECTED

    def take(self, terminal: int, start: int, stop: int) -> bool:
        """Give the parser a token, if it can take it. The position is left to the caller."""
        if not self.parse.advance(terminal):
            return False
        self.tokens.append((terminal, start, stop))
        if stop > start:
            if self.trivia.has_comment_from(self.last_end):
                self.trivia.note_gap(Gap(self.last_end, start, self.nesting > 0))
            self.last_end = stop
        roles = self.tables.roles[terminal]
        if roles & (table_format.ROLE_OPENER | table_format.ROLE_CLOSER):
            self.nesting = max(
                0, self.nesting + bool(roles & table_format.ROLE_OPENER) - bool(roles & table_format.ROLE_CLOSER)
            )
        if roles & table_format.ROLE_BRACKET:
            if (literal := self.tables.literals[terminal]) in BRACKETS:
                self.bracket = OpenBracket(literal, start, self.bracket)
            elif self.bracket and literal == BRACKETS[self.bracket.text]:
                self.bracket = self.bracket.outer
        return True

    def _meet_newline(self, window: Window, stop: int) -> bool:
        """Ignore a NEWLINE, or hold it until it is known whether another follows."""
        start, text = self.position, window.data[self.position - window.base : stop - window.base]
        if self.last_end and not self.nesting:
            if not (self.held or self.parse.fork().advance(self.tables.newline)):
                return False
            self.trivia.note_line_break(start, stop, continues=self.held is not None)
            _, line_end, line = text.rpartition(b"\n")
            self.held = (
                start,
                stop,
                width_of(margin_of(line)) if line_end else self.held[2] if self.held else table_format.NONE,
            )
        self.trivia.note_comments_in(text, start)
        self._skip_to(stop, window)
        return True

    def _skip_to(self, stop: int, window: Window) -> None:
        """A line end within ignored text starts the first line only if the rest of that text is a margin."""
        if self.awaits_base_level:
            _, line_end, line = window.data[self.position - window.base : stop - window.base].rpartition(b"\n")
            if line_end and not line.strip(BLANKS):
                self._first_line = stop - len(line)
        self.position = stop

    def _next_width(self, held: tuple[int, int, int], window: Window) -> int:
        """A form feed resets the column even where the NEWLINE has stopped short of it."""
        start, stop, width = held
        if stop == self.position:
            return width
        line_end = window.data.rfind(b"\n", start - window.base, stop - window.base)
        margin = margin_of(window.data[line_end + 1 : self.position - window.base]) if line_end >= 0 else b""
        return width_of(margin) if b"\f" in margin else width

    def _release_newline(self, held: tuple[int, int, int], width: int) -> int | None:
        """`width` is that of the next line, or NONE to leave the level alone."""
        start, stop, _ = held
        self.held = None
        if not self.take(self.tables.newline, start, stop):
            return REJECTED
        if width == table_format.NONE:
            return None
        if width > self.level:
            self.levels, self.owed = (width, self.levels), 1
        while self.levels and width < self.levels[0]:
            self.levels, self.owed = self.levels[1], self.owed - 1
        self.base_level = min(self.base_level, width)
        return None if width == self.level else BAD_DEDENT

    def _pay_indentation(self) -> int | None:
        if not self.take(self.tables.indent if self.owed > 0 else self.tables.dedent, self.position, self.position):
            return BAD_INDENT
        self.owed += -1 if self.owed > 0 else 1
        return None

    def _finish(self) -> int | None:
        if self.held:
            return self._release_newline(self.held, table_format.NONE)
        if self.levels:
            self.levels, self.owed = self.levels[1], -1
            return None
        return DONE if self.take(END, self.position, self.position) else REJECTED


def width_of(margin: bytes) -> int:
    """The column that a margin reaches. A form feed goes back to the first, as in CPython."""
    counted = margin.rpartition(b"\f")[2]
    return len(counted) + counted.count(b"\t") * (table_format.TAB_WIDTH - 1)


class Checkpoints:
    """`older` stands where the reader began, or at least REWIND bytes behind it."""

    def __init__(self, reader: Reader) -> None:
        self.older = self._newer = reader.fork()

    def follow(self, reader: Reader) -> None:
        if reader.position >= self._newer.position + REWIND:
            self.older, self._newer = self._newer, reader.fork()


if TYPE_CHECKING:
    from sdt.runtime.scanner import Scan


def read_available(reader: Reader, text: InputText, scan: Scan, final: bool, eager: bool = False) -> int:
    """Read what is certain. Line ends at the end of a part wait for the next, unless `eager` finds them safe."""
    content_end = text.content_end(reader.position)
    status = reader.read(window_of(reader, text, scan, content_end, False))
    if status == MORE and text.is_broken:
        return BAD_ENCODING
    if status != MORE or not (final or (eager and content_end < text.end)):
        return status
    stop = _best_ending(reader, text, content_end)
    if stop > text.end:
        text.supply_line_end()
    if final or stop == text.end:
        return reader.read(window_of(reader, text, scan, stop, final))
    return MORE


def window_of(reader: Reader, text: InputText, scan: Scan, stop: int, final: bool) -> Window:
    """The text from just before the reader to `stop`; one past the end is a supplied line end."""
    look_behind = reader.position if reader.awaits_base_level else CONTEXT if reader.tables.scanner.uses_re else 1
    start = text.character_start((reader.held[0] if reader.held else reader.position) - look_behind)
    return Window(text.between(start, min(stop, text.end)) + b"\n" * (stop > text.end), start, final, scan)


def _best_ending(reader: Reader, text: InputText, content_end: int) -> int:
    """Where the input should end: with the most line ends that complete it, or else that leave it unfinished."""
    line_ends = text.end - content_end
    if text.between(text.end - 1, text.end) == b"\n":
        stops = [text.end, *(content_end + count for count in range(min(line_ends - 1, MOST_ENDINGS), -1, -1))]
    else:
        stops = [text.end, text.end + 1]
    unfinished = []
    for stop in stops:
        trial = reader.fork()
        if trial.read(window_of(trial, text, reader.tables.scanner.begin(), stop, True)) == DONE:
            return stop
        if trial.position == stop:
            unfinished.append(stop)
    return max(unfinished, default=text.end)


_PLACE_SIZE = 128  # bytes; each open bracket needs a place once its text is gone, so dropping less would save nothing


def forget_before(offset: int, reader: Reader, checkpoints: Checkpoints, text: InputText) -> None:
    """Drop the text that neither the caller, who needs it from `offset`, nor a reader has a use for."""
    offset = text.character_start(min(min(offset, _unread(reader)) - CONTEXT, _unread(checkpoints.older) - REWIND))
    depth = reader.bracket.depth if reader.bracket else 0
    if reader.awaits_base_level or offset - text.base < max(CONTEXT, text.end - offset, depth * _PLACE_SIZE):
        return
    unplaced, bracket = [], reader.bracket
    while bracket and not bracket.place:
        unplaced.append(bracket)
        bracket = bracket.outer
    after = None
    for bracket in reversed(unplaced):
        if bracket.offset < offset:
            bracket.place = text.locate(bracket.offset, after)
            after = bracket.offset, bracket.place
    text.discard(offset)


def _unread(reader: Reader) -> int:
    return reader.held[0] if reader.held else reader.position
