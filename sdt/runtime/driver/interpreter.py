"""A reduction of group III: running a rule's code to rebuild the tail of the output buffer."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import dropwhile

from sdt import limits
from sdt.runtime import table_format
from sdt.runtime.driver.line_editing import LineEditor, cue_of, is_comment_cue, moved_gap_cues, removal_cues
from sdt.runtime.driver.render import GLUE, BufferItem, OutputLimitError, Piece, Renderer, with_line_ends
from sdt.runtime.functions import BUILTINS, HostFault, NotXmlError, apply_builtin
from sdt.runtime.input_text import InputText
from sdt.runtime.segments import Mapped, Origin
from sdt.runtime.tables import Instruction, Rule, Tables
from sdt.runtime.trivia import TriviaIndex, starting_within

# Where a symbol's span starts in the buffer; the end of the token before it; the start of its first token, or of the
# next one if it has none; and that token's line.
Mark = tuple[int, int, int, int]

# Calls a host function, by number, with the offset of the input at which a failure is reported.
CallHost = Callable[[int, Sequence[bytes], int], bytes]

LONGEST_MOVE = 32  # items; a longer span is linked as a piece, which keeps long chains linear


class Interpreter:
    """`reads_tokens` takes even a literal's text from the input."""

    def __init__(
        self,
        tables: Tables,
        text: InputText,
        trivia: TriviaIndex,
        call_host: CallHost,
        max_output: int | None,
        is_mapping: bool = False,
        reads_tokens: bool = False,
    ) -> None:
        self.tables, self.text, self.trivia, self.is_mapping = tables, text, trivia, is_mapping
        self._call_host, self._max_output = call_host, max_output
        self._reads_tokens = reads_tokens or is_mapping
        self._numbers_used = 0
        self._computed = 0  # bytes made by functions since the buffer was last measured

    def output_limit(self) -> int:
        return limits.output_limit(self._max_output, self.text.bytes_read)

    def _work_limit(self) -> int:
        """The bound on texts that are not output themselves, such as arguments."""
        return max(limits.output_limit(None, self.text.bytes_read), self._max_output or 0)

    def symbol(self, text: bytes, origin: Origin | None) -> bytes:
        if not (self.is_mapping and text and origin):
            return text
        mapped = Mapped(text)
        mapped.origin = origin
        return mapped

    def copied(self, start: int, stop: int) -> list[BufferItem]:
        """A stretch of input as one output symbol, or none if it is empty."""
        text = self.text.copy(start, stop)
        return [self.symbol(text, Origin(start, stop, True)) if self.is_mapping else text] if text else []

    def wrapping(self, rule: Rule) -> tuple[list[BufferItem], list[BufferItem]] | None:
        """The literals to put before and after the spans that a rule does not keep, if that is all that it does."""
        sides: list[list[BufferItem]] = [[]]
        for op, a, b, _ in rule.code:
            if op == table_format.OP_TEXT or (
                op == table_format.OP_TOKEN and not (self._reads_tokens or a == table_format.NONE)
            ):
                sides[-1].append(self.tables.strings[a])
            elif (op, a, b, len(sides)) == (table_format.OP_SPANS, rule.kept, rule.length, 1):
                sides.append([])
            elif op != table_format.OP_STRETCH:
                return None
        if len(sides) == 2:
            return sides[0], sides[1]
        return ([], sides[0]) if rule.kept == rule.length else None

    def rebuild(self, rule: Rule, handle: Sequence[Mark], buffer: list[BufferItem]) -> None:
        tail: list[BufferItem] = []
        runs: list[tuple[int, int]] = []  # for each open run, where it starts with its glue and without
        origin = _stretch(handle, 0, rule.length) if self.is_mapping else None
        for instruction in rule.code:
            op, a, b, _ = instruction
            if op == table_format.OP_SPANS:
                span = buffer[handle[a][0] + self._has_gap(handle, a, b) : handle[b][0]]
                tail += span if len(span) <= LONGEST_MOVE else [Piece(span)]
            elif op == table_format.OP_TEXT:
                tail.append(self.symbol(self.tables.strings[a], origin) if origin else self.tables.strings[a])
            elif op == table_format.OP_TOKEN and not (self._reads_tokens or a == table_format.NONE):
                tail.append(self.tables.strings[a])
            elif op == table_format.OP_STRETCH:
                origin = origin and _stretch(handle, a, b)
            elif op < table_format.OP_GLUE:
                tail += self._from_input(instruction, handle, origin)
            elif op < table_format.OP_LEAD:
                self._on_runs(instruction, tail, runs, handle, origin)
            elif op < table_format.OP_CUE:
                tail += self._gaps(instruction, rule, handle, buffer)
            else:
                self._on_lines(instruction, tail, runs, handle)
        buffer[handle[rule.kept][0] :] = tail
        self._numbers_used += rule.fresh_count
        if self._computed and self._computed > self._work_limit():
            self._computed = 0
            if sum(len(item) for item in buffer if isinstance(item, bytes)) > self._work_limit():
                raise OutputLimitError

    def _from_input(self, instruction: Instruction, handle: Sequence[Mark], origin: Origin | None) -> list[BufferItem]:
        op, a, b, _ = instruction
        if op == table_format.OP_LINE:
            return [self.symbol(b"%d" % handle[a][3], origin)]
        if op == table_format.OP_NUMBER:
            return [self.symbol(b"%d" % (self._numbers_used + a + 1), origin)]
        start, stop, _ = _stretch(handle, b, b + 1) if op == table_format.OP_TOKEN else _stretch(handle, a, b)
        self._computed += stop - start
        return self.copied(start, stop)

    def _on_runs(
        self,
        instruction: Instruction,
        tail: list[BufferItem],
        runs: list[tuple[int, int]],
        handle: Sequence[Mark],
        origin: Origin | None,
    ) -> None:
        op, a, b, c = instruction
        if op == table_format.OP_GLUE:
            tail.append(GLUE)
        elif op == table_format.OP_BEGIN:
            start = len(tail)
            if a == table_format.GLUE_ALWAYS or (a == table_format.GLUE_WITHIN and start > runs[-1][1]):
                tail.append(GLUE)
            runs.append((start, len(tail)))
        elif op == table_format.OP_END:
            start, body = runs.pop()
            if len(tail) == body:
                del tail[start:]
            elif a:
                tail.append(GLUE)
        elif op == table_format.OP_INDENT:
            if run := _pop_run(tail, runs):
                tail.append(Piece(run, self.tables.strings[a], origin))
        else:
            popped = [_pop_run(tail, runs) for _ in range(b if op == table_format.OP_HOST else 1)]
            arguments = [self._argument(run, tail) for run in reversed(popped)]
            if op == table_format.OP_HOST:
                result = self._call_host(a, arguments, handle[c][2])
            else:
                try:
                    result = self._apply(BUILTINS[a], arguments[0], b, c)
                except NotXmlError as error:
                    raise HostFault(str(error), handle[b][2]) from None
            self._computed += len(result)
            if result:
                tail.append(self.symbol(result, origin))

    def _on_lines(
        self, instruction: Instruction, tail: list[BufferItem], runs: list[tuple[int, int]], handle: Sequence[Mark]
    ) -> None:
        op, a, b, c = instruction
        if op == table_format.OP_REMOVE_LINES:
            (written, _), (start, _) = runs.pop(), runs.pop()
            first, last, _ = _stretch(handle, a, b)
            has_text = any(dropwhile(lambda item: not item or is_comment_cue(item), tail[written:]))
            if not has_text and (cues := removal_cues(first, last, bool(c), self.text, self.trivia)):
                tail[start:] = cues
        elif a != table_format.CUE_NEWLINE or _has_tokens(handle, b, c):
            tail.append(cue_of(a))

    def _argument(self, run: list[BufferItem], tail: list[BufferItem]) -> bytes:
        """The comments that have to go above the argument's first line are added to `tail`."""
        if len(run) == 1 and isinstance(run[0], bytes) and not self.tables.preserves:
            return run[0]
        editor = LineEditor(self.text, self.trivia, is_argument=True) if self.tables.edits_lines else None
        text = Renderer(self.tables, editor=editor).render(run, self._work_limit())
        tail += editor.unplaced if editor else ()
        return with_line_ends(text, None)

    def _apply(self, name: str, argument: bytes, first: int, second: int) -> bytes:
        constants: tuple[int | str, ...] = ()
        if name == "slice":
            constants = first, second
        elif name in ("replace", "indent"):
            texts = [self.tables.strings[number] for number in (first, second)[: 2 if name == "replace" else 1]]
            uses = sum(map(argument.count, texts[:1] if name == "replace" else (b"\r", b"\n")))
            if uses * len(texts[-1]) > self._work_limit():
                raise OutputLimitError
            constants = tuple(text.decode() for text in texts)
        return apply_builtin(name, argument.decode(), constants).encode()

    def _has_gap(self, handle: Sequence[Mark], low: int, high: int) -> bool:
        """Whether the span of these children starts with ignored text."""
        return self.tables.preserves and _has_tokens(handle, low, high) and handle[low][2] > handle[low][1]

    def _gaps(
        self, instruction: Instruction, rule: Rule, handle: Sequence[Mark], buffer: list[BufferItem]
    ) -> list[BufferItem]:
        op, scope, low, high = instruction
        if op == table_format.OP_COMMENTS_WITHIN:
            return self._commented(*_stretch(handle, scope, low)[:2])
        if op == table_format.OP_LEAD:
            low, high = rule.kept, rule.length
            if _has_tokens(handle, 0, low):
                return []
        elif not _has_tokens(handle, scope, low):
            return []
        for child in range(low, high):
            if _has_tokens(handle, child, child + 1):
                start, before, first, _ = handle[child]
                if op == table_format.OP_COMMENTED_TRIVIA:
                    return self._commented(before, first)
                return buffer[start : start + (first > before)]
        return []

    def _commented(self, start: int, stop: int) -> list[BufferItem]:
        """The gaps that start in a stretch of input and hold a kept comment."""
        gaps = starting_within(self.trivia.commented, start, stop)
        if self.tables.edits_lines:
            return [cue for gap in gaps for cue in moved_gap_cues(gap, self.text, self.trivia)]
        return [item for gap in gaps for item in self.copied(gap.start, gap.stop)]


def _has_tokens(handle: Sequence[Mark], low: int, high: int) -> bool:
    return handle[high][1] > handle[low][1]


def _stretch(handle: Sequence[Mark], low: int, high: int) -> Origin:
    """The input from these children's first token to their last."""
    first = handle[low][2]
    return Origin(first, max(first, handle[high][1]))


def _pop_run(tail: list[BufferItem], runs: list[tuple[int, int]]) -> list[BufferItem]:
    start, _ = runs.pop()
    run = tail[start:]
    del tail[start:]
    return run
