"""Vinař's translation algorithm: shifts and reductions in, output out, with no parse tree.

J. Vinař, "A Syntax Directed Translation Algorithm for ALGOL-like Languages". The translation of each symbol on the
parser's stack is a span of one output buffer. Reductions come in canonical order, so the spans of a handle (the right
side being reduced) are adjacent and end the buffer, and a reduction rebuilds at most that tail.

    In the paper                    Here
    canonical reduction sequence    the `events` given to `Driver.drive`, with the shifts among them
    output string                   `Driver.buffer`
    marked input string             `Driver.marks`, for the symbols on the parser's stack only
    mark (r, s)                     a `Mark`, which holds r, counted from 0; a span ends where the next one starts
    table of correspondence         `Tables.rules`: a bracketed rule is compiled to `Rule.code`
    bracket {Cn}                    the instruction OP_SPANS, which counts children from 0 and from the left
    group I: one terminal           the text is appended: at the shift if it is copied, else by the rule's code
    group II: children in order     all children are `Rule.kept`; the marks merge, and the buffer is untouched
    group III: anything else        `Interpreter.rebuild` replaces the tail of the buffer

The marks of a handle merge by dropping all but the first. Three things go beyond the paper. Leading children that a
group III rule does not move stay in place. A long span is moved as a `Piece`, in constant time. And committed output,
which no later reduction can change, is flushed while the input is still being read.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from sdt.memory import HOLDING_ADVICE, require_memory
from sdt.runtime import table_format
from sdt.runtime.driver.comments import before_trivia
from sdt.runtime.driver.context import ContextInterpreter
from sdt.runtime.driver.interpreter import LONGEST_MOVE, Handle, Mark
from sdt.runtime.driver.layout import LayoutRenderer
from sdt.runtime.driver.line_editing import LineEditor, cue_after, trivia_cue
from sdt.runtime.driver.render import BufferItem, Renderer, with_line_ends
from sdt.runtime.protocol import SHIFT
from sdt.runtime.reader import Token
from sdt.runtime.segments import Origin, Segment
from sdt.runtime.tables import Rule
from sdt.runtime.trivia import Stretch

# Bytes that a token typically takes in the buffer and in rendering, without and with a source map.
_BYTES_PER_TOKEN = 60, 400
_FEW_TOKENS = 10_000


class Driver:
    """The marks and the output buffer of one translation."""

    def __init__(self, interpreter: ContextInterpreter) -> None:
        self.buffer: list[BufferItem] = []
        self.marks: list[Mark] = []
        self.segments: list[Segment] = []
        self._interpreter = interpreter
        self._tables, self._text = interpreter.tables, interpreter.text
        segments = self.segments if interpreter.is_mapping else None
        editor = LineEditor(self._text, interpreter.trivia, segments) if self._tables.edits_lines else None
        if self._tables.markers:
            width = self._tables.width if interpreter.settings.width is None else interpreter.settings.width
            self._renderer: Renderer = LayoutRenderer(self._tables, width, segments, editor)
        else:
            self._renderer = Renderer(self._tables, segments, editor)
        self._held_count = 0  # committed items that wait at the front of the buffer until their layout is decided
        self._last_end = 0  # of the last token shifted
        self._has_begun = False
        self._last_cr = b""  # a CR that ended the last flush, and may be half of a CRLF that a template spells out
        tables = self._tables
        self._is_written = [bool(roles & table_format.ROLE_WRITTEN) for roles in tables.roles]
        # In the plain case a shift needs no trivia, line number, time, marker or origin, and `drive` does it inline.
        self._is_plain = not (
            tables.preserves
            or tables.counts_lines
            or tables.symbol_tables
            or tables.marks_tokens
            or interpreter.is_mapping
        )
        self._wrappers = [interpreter.wrapping_literals(rule) if self._is_plain else None for rule in tables.rules]

    def drive(self, events: Sequence[int], tokens: Sequence[Token]) -> int:
        """Carry out the events, and give the number of tokens shifted. `tokens` also holds the one after those."""
        if len(tokens) > _FEW_TOKENS:
            needed = len(tokens) * _BYTES_PER_TOKEN[self._interpreter.is_mapping]
            place = partial(self._text.place, tokens[-1][1])
            require_memory(needed, "the translation needs", place, HOLDING_ADVICE, is_partial=True)
        buffer, marks, rules, wrappers = self.buffer, self.marks, self._tables.rules, self._wrappers
        data, base, is_written, is_plain = self._text.data, self._text.base, self._is_written, self._is_plain
        shifted = 0
        for event in events:
            if event == SHIFT:
                terminal, start, stop = tokens[shifted]
                shifted += 1
                if is_plain:
                    marks.append((len(buffer), self._last_end, start, 0, 0))
                    if is_written[terminal] and stop > start:  # empty bytes would be GLUE
                        buffer.append(bytes(data[start - base : stop - base]))
                else:
                    self._shift(terminal, start, stop)
                if stop > start:
                    self._last_end = stop
                continue
            _, length, kept, _, code = rules[event]
            if not length:
                _, next_start, _ = tokens[shifted]
                marks.append(self._mark(next_start))
            if code or kept < length:  # else group II
                if kept < length:
                    tail_start, _, _, _, _ = marks[kept - length]
                else:
                    tail_start = len(buffer)
                if (wrapper := wrappers[event]) and len(buffer) - tail_start <= LONGEST_MOVE:
                    before, after = wrapper
                    buffer[tail_start:tail_start] = before
                    buffer += after
                else:
                    self._rebuild(rules[event])
            if length > 1:
                del marks[1 - length :]
        return shifted

    def flush(self, uncommitted_count: int) -> bytes:
        """Render and remove the committed output: that of all but the top `uncommitted_count` symbols."""
        stop = len(self.buffer)
        if uncommitted_count:
            stop, *_ = self.marks[len(self.marks) - uncommitted_count]
        if not stop or (self._held_count > table_format.CONTEXT and stop < 2 * self._held_count):
            return b""  # many held items are measured again only when they have doubled
        return self._render(stop, is_last=False)

    def needed_from(self, uncommitted_count: int) -> int:
        """The offset of the first input that a later reduction, shift or rendering may read."""
        if self._held_count and self._tables.edits_lines:
            return self._text.base
        offset = self.marks[-uncommitted_count][1] if uncommitted_count else self._last_end
        return before_trivia(offset, self._text, self._interpreter.trivia) if self._tables.reads_comments else offset

    def offsets_in_use(self, stop: int, wants_all: bool) -> list[int]:
        """Serves `InputText.offsets_in_use`: where a later error may be placed."""
        starts = [token_start for _, _, token_start, _, _ in self.marks]
        return starts + self._interpreter.entry_offsets(stop, wants_all)

    def finish(self) -> bytes:
        """Render the rest of the output, once the input is accepted. There is none if templates have found faults."""
        self._interpreter.end_input()
        if self._tables.preserves:
            self.buffer += self._interpreter.copied(self._last_end, self._text.end)
        return self._render(len(self.buffer), is_last=True)

    def _mark(self, token_start: int) -> Mark:
        """The mark of a symbol whose span starts at the end of the buffer."""
        line = self._text.line_at(token_start) if self._tables.counts_lines else 0
        return len(self.buffer), self._last_end, token_start, line, self._interpreter.time

    def _shift(self, terminal: int, start: int, stop: int) -> None:
        """Under `%preserve` a token's span starts with its trivia."""
        tables, interpreter = self._tables, self._interpreter
        self.marks.append(self._mark(start))
        if tables.preserves and stop > start > self._last_end:
            cue = trivia_cue(self._last_end, start, self._text, interpreter.trivia) if tables.edits_lines else []
            self.buffer += cue or interpreter.copied(self._last_end, start)
        if tables.marks_tokens and not tables.roles[terminal] & table_format.ROLE_NEWLINE:
            self._note_if_multiline(Stretch(start, stop))
        if self._is_written[terminal]:
            self.buffer += interpreter.copied(start, stop)
        if tables.edits_lines and stop > start:
            self.buffer += cue_after(tables.roles[terminal])

    def _note_if_multiline(self, token: Stretch) -> None:
        """An earlier drive over the same input may have noted the token already."""
        noted, text = self._interpreter.trivia.multiline_tokens, self._text.between(token.start, token.stop - 1)
        if (b"\n" in text or b"\r" in text) and not (noted and noted[-1] >= token):
            noted.append(token)

    def _rebuild(self, rule: Rule) -> None:
        marks = [*self.marks[-rule.length :], self._mark(self._last_end)] if rule.length else self.marks[-1:]
        self._interpreter.rebuild(rule, Handle(marks), self.buffer)

    def _render(self, stop: int, is_last: bool) -> bytes:
        """Take the first `stop` items out of the buffer, as far as their layout is decided, and give their text."""
        interpreter, preamble, output = self._interpreter, [], b""
        if not self._has_begun:
            self._has_begun = True
            _, _, first, _, _ = self.marks[0]
            whole = Origin(first, max(first, self._last_end))
            preamble = [interpreter.constant(instruction, whole) for instruction in self._tables.preamble]
        items, limit = preamble + self.buffer[:stop], interpreter.output_limit()
        count = len(items)
        if not interpreter.faults.found:
            if isinstance(self._renderer, LayoutRenderer):
                count = self._renderer.measure(items, interpreter.work_limit(), is_last)
            output = self._renderer.render(items[:count] if count < len(items) else items, limit, is_last)
        self._held_count = len(items) - count
        if not is_last:
            self.buffer[:stop] = items[count:]
            moved = len(items) - count - stop
            self.marks[:] = [(max(start, stop) + moved, *rest) for start, *rest in self.marks]  # type: ignore[misc]
        # The input's own line ends are put back, except for a source map, whose segments count each as one byte.
        if not (output and self._tables.preserves) or self._interpreter.is_mapping:
            return output
        before, self._last_cr = self._last_cr, b"\r" * output.endswith(b"\r")
        return with_line_ends(before + output, self._text.first_line_end)[len(before) :]


def drive_first_reading(interpreter: ContextInterpreter, events: Sequence[int], tokens: Sequence[Token]) -> None:
    """If the spec calls `later`, let the interpreter see the whole input before the reading that counts."""
    if interpreter.tables.reads_twice:
        interpreter.begin_first_reading()
        Driver(interpreter).drive(events, tokens)
        interpreter.begin_second_reading()
