"""The reader: asks the scanner for tokens that the parser can take, and feeds them to the parser.

It also applies the off-side rule (`%indent`), much as Python's tokenizer does. A NEWLINE is held until the next token
shows that no blank or comment line follows. Then the parser gets the NEWLINE, and the pending indents: one INDENT, or a
DEDENT for each block that the new line's margin closes. Inside brackets NEWLINEs are ignored.

The functions after `Reader` deal with an input that comes in chunks: how far it is safe to read, how it ends, and which
text may be forgotten.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from sdt.diagnostics import Place
from sdt.runtime import table_format
from sdt.runtime.input_text import BLANKS, InputText, margin_of
from sdt.runtime.protocol import END, Parse
from sdt.runtime.scanner import ByteRow, Scan
from sdt.runtime.scanner_tables import CAREFUL, SKIP, TOKEN
from sdt.runtime.status import BAD_DEDENT, BAD_ENCODING, BAD_INDENT, DONE, MORE, REJECTED
from sdt.runtime.table_format import CONTEXT, MOST_ENDINGS, REWIND
from sdt.runtime.tables import Tables
from sdt.runtime.trivia import TriviaIndex, TriviaWithComment

if TYPE_CHECKING:
    from sdt.memory import MemoryWatch

BRACKETS = {"(": ")", "[": "]", "{": "}"}

# (terminal, start, stop). A token without text stands at the start of the next. A plain tuple, for speed.
Token = tuple[int, int, int]

# (start, stop, width): a NEWLINE token, and the width of the margin after its last line end, or NONE if it has none.
HeldNewline = tuple[int, int, int]

# (width, outer levels): a linked stack of the margins of the open blocks, innermost first.
IndentLevels: TypeAlias = "tuple[int, IndentLevels] | None"

_PLACE_SIZE = 128  # bytes that an open bracket's `Place` takes; forgetting less text for each would save nothing
_BYTES_PER_LOOK = 1 << 14  # that are read between two looks at the memory in use


class Window(NamedTuple):
    """The text that a reader may read. It includes the character before the reader's position, for look-behind."""

    data: bytes
    base: int  # the offset of `data[0]`
    final: bool  # the input ends with `data`
    scan: Scan


class OpenBracket:
    """A linked stack of unclosed brackets, for messages. `place` is set when the bracket's text is forgotten."""

    __slots__ = ("depth", "offset", "outer", "place", "text")

    def __init__(self, text: str, offset: int, outer: OpenBracket | None, place: Place | None = None) -> None:
        self.text, self.offset, self.outer, self.place = text, offset, outer, place
        self.depth: int = outer.depth + 1 if outer else 1


class Reader:
    """A parse, and its position in the input.

    Error recovery tries out many continuations, so `fork` takes constant time: state is replaced, never mutated.
    """

    def __init__(self, tables: Tables, parse: Parse) -> None:
        self.tables = tables
        self.parse = parse
        self.position = 0
        self.last_end = 0  # of the last token; 0 until there is one
        self.bracket: OpenBracket | None = None  # the innermost
        # What has been read since the caller last emptied these two. The last token of an input is END.
        self.tokens: list[Token] = []
        self.trivia = TriviaIndex(tables)
        self.watch: MemoryWatch | None = None  # is told the position whenever it has passed `_look_at`
        self._look_at = _BYTES_PER_LOOK
        # The off-side rule.
        self.base_level = 0  # the margin's width outside all blocks: the first line's, or the least since
        self._first_line = 0  # where the first token's logical line starts
        self.levels: IndentLevels = None
        self.nesting = 0  # how many of the brackets that suspend the rule are open
        self.held: HeldNewline | None = None
        self.pending_indents = 0  # one INDENT if positive, else that many DEDENTs

    @property
    def level(self) -> int:
        """The width of the innermost block's margin."""
        width, _ = self.levels or (self.base_level, None)
        return width

    @property
    def unparsed_from(self) -> int:
        """The offset of the first text that the parser has yet to get: the held NEWLINE's, else the position."""
        if not self.held:
            return self.position
        start, _, _ = self.held
        return start

    @property
    def awaits_base_level(self) -> bool:
        """Whether the first line's margin is still to be measured, so that the text before it is needed."""
        return not self.last_end and self.tables.newline != table_format.NONE

    @property
    def offside_state(self) -> tuple[object, ...]:
        """Readers that agree in this, in their parse and in their position read on alike."""
        first_line = self._first_line if self.awaits_base_level else None
        return first_line, self.base_level, self.levels, self.nesting, self.held, self.pending_indents

    def fork(self) -> Reader:
        """A copy with no tokens or trivia yet. Field by field, for the reason given in `TableParse.fork`."""
        fork = object.__new__(Reader)
        fork.parse, fork.tokens, fork.trivia = self.parse.fork(), [], TriviaIndex(self.tables)
        fork.tables, fork.bracket = self.tables, self.bracket
        fork.position, fork.last_end = self.position, self.last_end
        fork.watch, fork._look_at = self.watch, self._look_at
        fork.base_level, fork.levels, fork.nesting = self.base_level, self.levels, self.nesting
        fork.held, fork.pending_indents, fork._first_line = self.held, self.pending_indents, self._first_line
        return fork

    def read(self, window: Window) -> int:
        """Read as far as the window allows, and give the `status` with which reading stopped."""
        stretch = self._stretch_before_look(window)
        while True:
            if self._is_plain_next():
                self._read_plain_tokens(stretch)
            if (status := self.step(window)) is not None:
                return status
            if self.position >= self._look_at:
                if self.watch:
                    self.watch.look(self.position)
                self._look_at = self.position + _BYTES_PER_LOOK
                stretch = self._stretch_before_look(window)

    def read_until(self, window: Window, bound: int) -> int | None:
        """Read the tokens that start before an offset. Gives None, or the status if reading stops sooner."""
        start_of_window = Window(window.data[: max(0, bound - window.base)], window.base, False, window.scan)
        while True:
            if self._is_plain_next():
                self._read_plain_tokens(start_of_window)
            if self.position >= bound:
                return None
            if (status := self.step(window)) is not None:
                return status

    def step(self, window: Window) -> int | None:
        """Read one token, ignored or not, on the scanner's careful path. Gives None, or the status if reading stops."""
        if self.pending_indents:
            return self._take_pending_indent()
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
                    self.trivia.note_comment(terminal, start, data[start - base : end])
                self._skip_to(base + end, window)
                return None
            if tables.roles[terminal] & table_format.ROLE_NEWLINE:
                if self._hold_newline(window, base + end):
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
        if is_first and data[start - base] in BLANKS:  # no NEWLINE token includes the first line's margin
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
                self.trivia.note_trivia(TriviaWithComment(self.last_end, start, self.nesting > 0))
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

    def _stretch_before_look(self, window: Window) -> Window:
        """The part of the window that the hot loop may read, which thus need not count anything."""
        data, base, _, scan = window
        if base + len(data) <= self._look_at:
            return window
        return Window(data[self.position - base : max(0, self._look_at - base)], self.position, False, scan)

    def _is_plain_next(self) -> bool:
        """Whether neither the off-side rule nor a kept comment affects the next token."""
        return not (
            self.held or self.pending_indents or self.awaits_base_level or self.trivia.has_comment_from(self.last_end)
        )

    def _read_plain_tokens(self, window: Window) -> None:
        """The hot loop: does what `step` would, while the scanner's fast path finds tokens that the parser takes."""
        data, base, _, _ = window
        tables, tokens, is_plain = self.tables, self.tokens, self.tables.is_plain
        candidates, advance = self.parse.candidates, self.parse.advance
        first_rows: dict[int, ByteRow] = {}
        start = self.position - base
        last_end = self.last_end
        try:
            while True:
                mask = candidates()
                if not (first_row := first_rows.get(mask)):
                    # Without a mode for this mask, use mode 0, which has every terminal. If the parser takes
                    # that mode's best match, it is the best among the parser's candidates too.
                    first_row = first_rows[mask] = tables.scanner.byte_rows(tables.scanner.mode_numbers.get(mask, 0))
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
        finally:  # a parser's LimitError is placed at the position
            self.position, self.last_end = start + base, last_end

    def _hold_newline(self, window: Window, stop: int) -> bool:
        """Hold the NEWLINE that ends at `stop`; inside brackets or before the first token, skip it.

        False if the parser cannot take a NEWLINE here.
        """
        start, text = self.position, window.data[self.position - window.base : stop - window.base]
        if self.last_end and not self.nesting:
            if not (self.held or self.parse.fork().advance(self.tables.newline)):
                return False
            self.trivia.note_line_break(start, stop, continues=self.held is not None)
            _, line_end, line = text.rpartition(b"\n")
            _, _, earlier_width = self.held or (0, 0, table_format.NONE)
            self.held = start, stop, width_of(margin_of(line)) if line_end else earlier_width
        self.trivia.note_comments_in(text, start)
        self._skip_to(stop, window)
        return True

    def _skip_to(self, stop: int, window: Window) -> None:
        """Skip ignored text. Before the first token, a line end in it starts the first line if only blanks follow."""
        if self.awaits_base_level:
            _, line_end, line = window.data[self.position - window.base : stop - window.base].rpartition(b"\n")
            if line_end and not line.strip(BLANKS):
                self._first_line = stop - len(line)
        self.position = stop

    def _next_width(self, held: HeldNewline, window: Window) -> int:
        """The width of the next line's margin. A form feed resets it even if it stands after the NEWLINE's end."""
        start, stop, width = held
        if stop == self.position:
            return width
        line_end = window.data.rfind(b"\n", start - window.base, stop - window.base)
        margin = margin_of(window.data[line_end + 1 : self.position - window.base]) if line_end >= 0 else b""
        return width_of(margin) if b"\f" in margin else width

    def _release_newline(self, held: HeldNewline, width: int) -> int | None:
        """Give the parser the NEWLINE, and work out the pending indents for a next line of this width (NONE: none)."""
        start, stop, _ = held
        self.held = None
        if not self.take(self.tables.newline, start, stop):
            return REJECTED
        if width == table_format.NONE:
            return None
        if width > self.level:
            self.levels, self.pending_indents = (width, self.levels), 1
        while self.levels and width < self.level:
            self.levels, self.pending_indents = outer_levels(self.levels), self.pending_indents - 1
        self.base_level = min(self.base_level, width)
        return None if width == self.level else BAD_DEDENT

    def _take_pending_indent(self) -> int | None:
        if not self.take(
            self.tables.indent if self.pending_indents > 0 else self.tables.dedent, self.position, self.position
        ):
            return BAD_INDENT
        self.pending_indents += -1 if self.pending_indents > 0 else 1
        return None

    def _finish(self) -> int | None:
        """One step at the end of the input: the held NEWLINE, then a DEDENT for each open block, then END."""
        if self.held:
            return self._release_newline(self.held, table_format.NONE)
        if self.levels:
            self.levels, self.pending_indents = outer_levels(self.levels), -1
            return None
        return DONE if self.take(END, self.position, self.position) else REJECTED


class Checkpoints:
    """Earlier states of a reader, from which error recovery scans the text before an error again.

    `older` stands where the reader began, or at least REWIND bytes behind it.
    """

    def __init__(self, reader: Reader) -> None:
        self.older = self._newer = reader.fork()

    def follow(self, reader: Reader) -> None:
        if reader.position >= self._newer.position + REWIND:
            self.older, self._newer = self._newer, reader.fork()


def read_available(reader: Reader, text: InputText, scan: Scan, final: bool, eager: bool = False) -> int:
    """Read as much of the text as later chunks cannot affect, and give the status.

    A missing or surplus line end at the end of the input is no error. So the line ends that finish a chunk wait for the
    next chunk, unless `eager` is set and they would be read as they are even if the input ended here.
    """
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
    """The text from just before the reader to `stop`. A `stop` past the text's end adds a line end."""
    look_behind = reader.position if reader.awaits_base_level else CONTEXT if reader.tables.scanner.uses_re else 1
    start = text.character_start(reader.unparsed_from - look_behind)
    return Window(text.between(start, min(stop, text.end)) + b"\n" * (stop > text.end), start, final, scan)


def forget_before(offset: int, reader: Reader, checkpoints: Checkpoints, text: InputText) -> None:
    """Drop the text that neither the caller, who needs it from `offset`, nor the reader or its checkpoints need."""
    needed = min(offset, reader.unparsed_from)
    offset = text.character_start(min(needed - CONTEXT, checkpoints.older.unparsed_from - REWIND))
    depth = reader.bracket.depth if reader.bracket else 0
    if reader.awaits_base_level or offset - text.base < max(CONTEXT, text.end - offset, depth * _PLACE_SIZE):
        return  # too little would be gained to pay for moving the rest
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


def outer_levels(levels: IndentLevels) -> IndentLevels:
    """The stack without its innermost block, if it has one."""
    _, outer = levels or (0, None)
    return outer


def width_of(margin: bytes) -> int:
    """The column that a margin reaches. A form feed goes back to the first, as in CPython."""
    counted = margin.rpartition(b"\f")[2]
    return len(counted) + counted.count(b"\t") * (table_format.TAB_WIDTH - 1)


def _best_ending(reader: Reader, text: InputText, content_end: int) -> int:
    """The offset at which the input is taken to end, with final line ends dropped or one supplied.

    It is the first choice that completes the parse, else the furthest up to which there is no error.
    """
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
