"""Vinař's driver: shifts and reductions in, output out, with no tree.

Each symbol on the parser's stack has a mark, which says where its span of the one output buffer starts. Reductions
come in canonical order, so the spans of a handle are neighbours at the buffer's end, and a reduction rebuilds at most
that tail. The new symbol inherits its first child's mark.
"""

from __future__ import annotations

from collections.abc import Sequence

from sdt.runtime import table_format
from sdt.runtime.driver.interpreter import LONGEST_MOVE, Interpreter, Mark
from sdt.runtime.driver.line_editing import LineEditor, cue_after, gap_cue
from sdt.runtime.driver.render import BufferItem, Renderer, with_line_ends
from sdt.runtime.protocol import SHIFT
from sdt.runtime.reader import Token
from sdt.runtime.segments import Origin, Segment
from sdt.runtime.tables import Rule


class Driver:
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
        self._last_cr = b""  # one that ended the last part, and may be half of a CRLF that is spelt out
        tables = self._tables
        self._is_written = [bool(roles & table_format.ROLE_WRITTEN) for roles in tables.roles]
        self._is_plain = not (tables.preserves or tables.counts_lines or interpreter.is_mapping)
        self._shapes = [interpreter.wrapping(rule) if self._is_plain else None for rule in tables.rules]

    def drive(self, events: Sequence[int], tokens: Sequence[Token]) -> int:
        """Carry out the events. Gives the number of tokens shifted; `tokens` also holds the one after them."""
        buffer, marks, rules, shapes = self.buffer, self.marks, self._tables.rules, self._shapes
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
                marks.append(self._mark(tokens[shifted][1]))
            if code or kept < length:
                start = marks[kept - length][0] if kept < length else len(buffer)
                if (shape := shapes[event]) and len(buffer) - start <= LONGEST_MOVE:
                    buffer[start:start] = shape[0]
                    buffer += shape[1]
                else:
                    self._rebuild(rules[event])
            if length > 1:
                del marks[1 - length :]
        return shifted

    def _mark(self, first: int) -> Mark:
        return len(self.buffer), self._last_end, first, self._text.line_at(first) if self._tables.counts_lines else 0

    def _shift(self, terminal: int, start: int, stop: int) -> None:
        tables, interpreter = self._tables, self._interpreter
        self.marks.append(self._mark(start))
        if tables.preserves and stop > start > self._last_end:
            cue = gap_cue(self._last_end, start, self._text, interpreter.trivia) if tables.edits_lines else []
            self.buffer += cue or interpreter.copied(self._last_end, start)
        if self._is_written[terminal]:
            self.buffer += interpreter.copied(start, stop)
        if tables.edits_lines and stop > start:
            self.buffer += cue_after(tables.roles[terminal])

    def _rebuild(self, rule: Rule) -> None:
        """The handle ends with one more mark, which closes the last child."""
        handle = [*self.marks[-rule.length :], self._mark(self._last_end)] if rule.length else self.marks[-1:]
        self._interpreter.rebuild(rule, handle, self.buffer)

    def flush(self, loose_count: int) -> bytes:
        """Give up the output of all but the top `loose_count` symbols, which no reduction will touch again."""
        firm_count = len(self.marks) - loose_count
        stop = self.marks[firm_count][0] if loose_count else len(self.buffer)
        if not stop:
            return b""
        output = self._render(self.buffer[:stop], is_last=False)
        del self.buffer[:stop]
        self.marks[:] = [(max(0, start - stop), *rest) for start, *rest in self.marks]  # type: ignore[misc]
        return output

    def needed_from(self, loose_count: int) -> int:
        """The offset of the first input that a later reduction or shift may copy."""
        return self.marks[-loose_count][1] if loose_count else self._last_end

    def finish(self) -> bytes:
        if self._tables.preserves:
            self.buffer += self._interpreter.copied(self._last_end, self._text.end)
        return self._render(self.buffer, is_last=True)

    def _render(self, items: list[BufferItem], is_last: bool) -> bytes:
        if not self._has_begun:
            self._has_begun = True
            first = self.marks[0][2]
            whole = Origin(first, max(first, self._last_end))
            items = [self._interpreter.symbol(text, whole) for text in self._tables.preamble] + items
        output = self._renderer.render(items, self._interpreter.output_limit(), is_last)
        restores = (
            self._tables.preserves and not self._interpreter.is_mapping
        )  # segments count each line end as one byte
        if not (restores and output):
            return output
        before, self._last_cr = self._last_cr, b"\r" * output.endswith(b"\r")
        return with_line_ends(before + output, self._text.first_line_end)[len(before) :]
