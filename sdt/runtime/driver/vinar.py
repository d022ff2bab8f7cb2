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
    group II: children in order     no code, and all children are `Rule.kept`; the marks merge, the buffer is untouched
    group III: anything else        `Interpreter.rebuild` replaces the tail of the buffer

The marks of a handle merge by dropping all but the first. Three things go beyond the paper. Leading children that a
group III rule does not move stay in place. A long span is moved as a `Piece`, in constant time. And committed output,
which no later reduction can change, is flushed while the input is still being read.
"""

from __future__ import annotations

from collections.abc import Sequence

from sdt.runtime import table_format
from sdt.runtime.driver.interpreter import LONGEST_MOVE, Handle, Interpreter, Mark
from sdt.runtime.driver.line_editing import LineEditor, cue_after, trivia_cue
from sdt.runtime.driver.render import BufferItem, Renderer, with_line_ends
from sdt.runtime.protocol import SHIFT
from sdt.runtime.reader import Token
from sdt.runtime.segments import Origin, Segment
from sdt.runtime.tables import Rule


class Driver:
    """The marks and the output buffer of one translation."""

    def __init__(self, interpreter: Interpreter) -> None:
        self.buffer: list[BufferItem] = []
        self.marks: list[Mark] = []
        self.segments: list[Segment] = []
        self._interpreter = interpreter
        self._tables, self._text = interpreter.tables, interpreter.text
        segments = self.segments if interpreter.is_mapping else None
        editor = LineEditor(self._text, interpreter.trivia, segments) if self._tables.edits_lines else None
        self._renderer = Renderer(self._tables, segments, editor)
        self._last_end = 0  # of the last token shifted
        self._has_begun = False
        self._last_cr = b""  # a CR that ended the last flush, and may be half of a CRLF that a template spells out
        tables = self._tables
        self._is_written = [bool(roles & table_format.ROLE_WRITTEN) for roles in tables.roles]
        # In the plain case a shift needs no trivia, line number or origin, and `drive` does it inline.
        self._is_plain = not (tables.preserves or tables.counts_lines or interpreter.is_mapping)
        self._wrappers = [interpreter.wrapping_literals(rule) if self._is_plain else None for rule in tables.rules]

    def drive(self, events: Sequence[int], tokens: Sequence[Token]) -> int:
        """Carry out the events, and give the number of tokens shifted. `tokens` also holds the one after those."""
        buffer, marks, rules, wrappers = self.buffer, self.marks, self._tables.rules, self._wrappers
        data, base, is_written, is_plain = self._text.data, self._text.base, self._is_written, self._is_plain
        shifted = 0
        for event in events:
            if event == SHIFT:
                terminal, start, stop = tokens[shifted]
                shifted += 1
                if is_plain:
                    marks.append((len(buffer), self._last_end, start, 0))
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
                    tail_start, _, _, _ = marks[kept - length]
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
            stop, _, _, _ = self.marks[len(self.marks) - uncommitted_count]
        if not stop:
            return b""
        output = self._render(self.buffer[:stop], is_last=False)
        del self.buffer[:stop]
        self.marks[:] = [(max(0, start - stop), *rest) for start, *rest in self.marks]  # type: ignore[misc]
        return output

    def needed_from(self, uncommitted_count: int) -> int:
        """The offset of the first input that a later reduction or shift may copy."""
        if not uncommitted_count:
            return self._last_end
        _, previous_end, _, _ = self.marks[-uncommitted_count]
        return previous_end

    def finish(self) -> bytes:
        """Render the rest of the output, once the input is accepted."""
        if self._tables.preserves:
            self.buffer += self._interpreter.copied(self._last_end, self._text.end)
        return self._render(self.buffer, is_last=True)

    def _mark(self, token_start: int) -> Mark:
        """The mark of a symbol whose span starts at the end of the buffer."""
        line = self._text.line_at(token_start) if self._tables.counts_lines else 0
        return len(self.buffer), self._last_end, token_start, line

    def _shift(self, terminal: int, start: int, stop: int) -> None:
        """Under `%preserve` a token's span starts with its trivia."""
        tables, interpreter = self._tables, self._interpreter
        self.marks.append(self._mark(start))
        if tables.preserves and stop > start > self._last_end:
            cue = trivia_cue(self._last_end, start, self._text, interpreter.trivia) if tables.edits_lines else []
            self.buffer += cue or interpreter.copied(self._last_end, start)
        if self._is_written[terminal]:
            self.buffer += interpreter.copied(start, stop)
        if tables.edits_lines and stop > start:
            self.buffer += cue_after(tables.roles[terminal])

    def _rebuild(self, rule: Rule) -> None:
        marks = [*self.marks[-rule.length :], self._mark(self._last_end)] if rule.length else self.marks[-1:]
        self._interpreter.rebuild(rule, Handle(marks), self.buffer)

    def _render(self, items: list[BufferItem], is_last: bool) -> bytes:
        if not self._has_begun:
            self._has_begun = True
            _, _, first, _ = self.marks[0]
            whole = Origin(first, max(first, self._last_end))
            items = [self._interpreter.symbol(text, whole) for text in self._tables.preamble] + items
        output = self._renderer.render(items, self._interpreter.output_limit(), is_last)
        # The input's own line ends are put back, except for a source map, whose segments count each as one byte.
        if not (output and self._tables.preserves) or self._interpreter.is_mapping:
            return output
        before, self._last_cr = self._last_cr, b"\r" * output.endswith(b"\r")
        return with_line_ends(before + output, self._text.first_line_end)[len(before) :]
