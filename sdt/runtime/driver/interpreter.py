"""The bytecode interpreter, which carries out a reduction of Vinař's group III.

A rule's code writes a new tail for the output buffer, from literals, the children's spans, the input and the results
of functions. `table_format` defines the instructions. A run is the output written since an OP_BEGIN, such as the
argument of a function; runs nest. The instructions from OP_NAMED on are in `context`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from itertools import dropwhile, pairwise
from typing import NamedTuple

from sdt import limits
from sdt.diagnostics import Diagnostic
from sdt.runtime import table_format
from sdt.runtime.driver.layout import argument_renderer
from sdt.runtime.driver.line_editing import LineEditor, cue_of, is_comment_cue, moved_trivia_cues, removal_cues
from sdt.runtime.driver.render import GLUE, BufferItem, OutputLimitError, Piece, marker_of, with_line_ends
from sdt.runtime.faults import FaultLog
from sdt.runtime.functions import BUILTINS, NotXmlError, apply_builtin
from sdt.runtime.hosts import Rejection
from sdt.runtime.input_text import InputText
from sdt.runtime.segments import MappedSymbol, Origin
from sdt.runtime.settings import RunSettings
from sdt.runtime.tables import Instruction, Rule, Site, Tables
from sdt.runtime.trivia import Stretch, TriviaIndex, starting_within

# Vinař's mark of a symbol on the parser's stack: (span_start, previous_end, token_start, line, time), as `Handle`
# describes them. A plain tuple, since one is made for every token.
Mark = tuple[int, int, int, int, int]

# Calls a host function, by number, with the offset of the input at which a failure is reported. It gives
# the result, or a `Rejection`.
CallHost = Callable[[int, Sequence[bytes], int], bytes]

# An open run: (start, body), the indices in the new tail at which it starts with its leading glue and without.
_OpenRun = tuple[int, int]

LONGEST_MOVE = 32  # items; a longer span is linked as a piece, which keeps long chains linear


class Handle:
    """The marks of the children being reduced, as a column for each field. One more mark closes the last child.

    A pair `low, high` means the children from `low` up to, but not including, `high`.
    """

    __slots__ = ("line", "previous_end", "span_start", "time", "token_start")

    span_start: Sequence[int]  # the index in the buffer at which the child's span starts
    previous_end: Sequence[int]  # the input offset at which the token before the child ends
    token_start: Sequence[int]  # the input offset of the child's first token, or of the next token if it has none
    line: Sequence[int]  # the line of that token; 0 unless a template asks for lines
    time: Sequence[int]  # at which the child began, as `symbol_tables` counts it; 0 unless there are tables

    def __init__(self, marks: Sequence[Mark]) -> None:
        # All marks are equally long, and `strict=` would slow every call down.
        self.span_start, self.previous_end, self.token_start, self.line, self.time = zip(*marks)  # noqa: B905

    def has_tokens(self, low: int, high: int) -> bool:
        return self.previous_end[high] > self.previous_end[low]

    def starts_with_trivia(self, low: int, high: int) -> bool:
        return self.has_tokens(low, high) and self.token_start[low] > self.previous_end[low]

    def source(self, low: int, high: int) -> Origin:
        """The input from the children's first token to their last."""
        start = self.token_start[low]
        return Origin(start, max(start, self.previous_end[high]))

    def stretch_of(self, site: Site) -> tuple[int, int]:
        start, stop, _ = self.source(site.low, site.high)
        return start, stop


class Reduction(NamedTuple):
    """What `Interpreter.execute` is working on."""

    rule: Rule
    handle: Handle
    buffer: list[BufferItem]
    tail: list[BufferItem]
    runs: list[_OpenRun]
    origin: Origin | None  # of the symbols that are written next


class Interpreter(ABC):
    """Runs the code of rules for one translation.

    `is_mapping` attaches origins to the output, for a source map. `reads_tokens` takes even a literal terminal's text
    from the input, since a host's own lexer may spell it otherwise.
    """

    def __init__(
        self,
        tables: Tables,
        text: InputText,
        trivia: TriviaIndex,
        call_host: CallHost,
        max_output: int | None,
        is_mapping: bool = False,
        reads_tokens: bool = False,
        settings: RunSettings | None = None,
    ) -> None:
        self.settings = settings or RunSettings()
        self.faults = FaultLog()
        self.is_first_reading = False  # of two; it calls no host function
        self._has_refused_xml = False  # then none is called either, since one may count on getting that text
        self.time = 0  # advances with each `rebuild`
        self._markers = [marker_of(*each) for each in tables.markers]
        self.tables, self.text, self.trivia, self.is_mapping = tables, text, trivia, is_mapping
        self._call_host, self._max_output = call_host, max_output
        self._reads_tokens = reads_tokens or is_mapping
        self._numbers_used = 0  # fresh numbers (`@name` in a template) handed out so far
        self._computed = 0  # bytes made by functions since the buffer was last measured

    def output_limit(self) -> int:
        return limits.output_limit(self._max_output, self.text.bytes_read)

    def symbol(self, text: bytes, origin: Origin | None) -> bytes:
        """An output symbol, which carries its origin if a source map is wanted."""
        if not (self.is_mapping and text and origin):
            return text
        mapped = MappedSymbol(text)
        mapped.origin = origin
        return mapped

    def copied(self, start: int, stop: int) -> list[BufferItem]:
        """A stretch of input as one output symbol, or none if it is empty."""
        if self.trivia.multiline_tokens and (tokens := starting_within(self.trivia.multiline_tokens, start, stop)):
            return self._copied_with_markers(start, stop, tokens)
        text = self.text.copy(start, stop)
        return [self.symbol(text, Origin(start, stop, True)) if self.is_mapping else text] if text else []

    def constant(self, instruction: Instruction, origin: Origin | None = None) -> BufferItem:
        """What OP_TEXT, OP_GLUE or OP_LAYOUT writes."""
        op, a, _, _ = instruction
        if op == table_format.OP_TEXT:
            return self.symbol(self.tables.strings[a], origin)
        return GLUE if op == table_format.OP_GLUE else self._markers[a]

    def reject(self, message: str, site: Site, handle: Handle) -> None:
        start, stop = handle.stretch_of(site)
        if self.faults.has_room_at(start):
            advice = (site.advice.decode(),) if site.advice else ()
            self.faults.found[start] = Diagnostic(message, self.text.place(start, stop), advice)

    def wrapping_literals(self, rule: Rule) -> tuple[list[BufferItem], list[BufferItem]] | None:
        """(before, after) if the rule's code only puts literals around the spans that it replaces, else None.

        The driver does such a reduction itself, without a `Handle`.
        """
        sides: list[list[BufferItem]] = [[]]  # the literals before the spans, then those after
        for op, a, b, _ in rule.code:
            if op == table_format.OP_TEXT or (
                op == table_format.OP_TOKEN and not (self._reads_tokens or a == table_format.NONE)
            ):
                sides[-1].append(self.tables.strings[a])
            elif op == table_format.OP_LAYOUT:
                sides[-1].append(self._markers[a])
            elif (op, a, b, len(sides)) == (table_format.OP_SPANS, rule.kept, rule.length, 1):
                sides.append([])
            elif op != table_format.OP_STRETCH:
                return None
        if len(sides) == 2:
            return sides[0], sides[1]
        return ([], sides[0]) if rule.kept == rule.length else None

    def rebuild(self, rule: Rule, handle: Handle, buffer: list[BufferItem]) -> None:
        """Replace the spans of the children from `rule.kept` on with what the rule's code writes."""
        tail: list[BufferItem] = []
        self.execute(rule.code, rule, handle, buffer, tail, handle.source(0, rule.length) if self.is_mapping else None)
        buffer[handle.span_start[rule.kept] :] = tail
        self._numbers_used += rule.fresh_count
        self.time += 1
        # Functions can grow the buffer exponentially. The first test only saves working out the limit every time.
        if self._computed > limits.OUTPUT_ALLOWANCE and self._computed > self.work_limit():
            self._computed = 0
            if sum(len(item) for item in buffer if isinstance(item, bytes)) > self.work_limit():
                raise OutputLimitError

    def execute(
        self,
        code: Sequence[Instruction],
        rule: Rule,
        handle: Handle,
        buffer: list[BufferItem],
        tail: list[BufferItem],
        origin: Origin | None,
    ) -> None:
        """Add to `tail` what the rule's code, or a block of it, writes."""
        runs: list[_OpenRun] = []
        rest = iter(code)
        for instruction in rest:
            op, a, b, _ = instruction
            if op == table_format.OP_SPANS:
                has_trivia = self.tables.preserves and handle.starts_with_trivia(a, b)  # which is one item
                span = buffer[handle.span_start[a] + has_trivia : handle.span_start[b]]
                tail += span if len(span) <= LONGEST_MOVE else [Piece(span)]
            elif op == table_format.OP_TEXT:
                tail.append(self.symbol(self.tables.strings[a], origin) if origin else self.tables.strings[a])
            elif op == table_format.OP_TOKEN and not (self._reads_tokens or a == table_format.NONE):
                tail.append(self.tables.strings[a])
            elif op == table_format.OP_STRETCH:
                origin = origin and handle.source(a, b)
            elif op < table_format.OP_GLUE:
                tail += self._execute_input_op(instruction, handle, origin)
            elif op < table_format.OP_LEAD:
                self._execute_run_op(instruction, tail, runs, handle, origin)
            elif op < table_format.OP_CUE:
                tail += self._execute_trivia_op(instruction, rule, handle, buffer)
            elif op < table_format.OP_LAYOUT:
                self._execute_line_op(instruction, tail, runs, handle)
            elif op < table_format.OP_NAMED:
                tail.append(self._markers[a])
                if op == table_format.OP_END_LAYOUT and len(tail) - (start := runs.pop()[0]) <= 2:
                    del tail[start:]
            else:
                self._execute_context_op(instruction, rest, Reduction(rule, handle, buffer, tail, runs, origin))

    @abstractmethod
    def _execute_context_op(self, instruction: Instruction, rest: Iterator[Instruction], work: Reduction) -> None:
        """OP_NAMED and those after it. An instruction takes its block from `rest`."""

    def _copied_with_markers(self, start: int, stop: int, tokens: list[Stretch]) -> list[BufferItem]:
        """As `copied`, but cut at the tokens that have a line end within them, so that markers can enclose those."""
        bounds = [start, *(bound for token in tokens for bound in token), stop]
        items: list[BufferItem] = []
        for index, (low, high) in enumerate(pairwise(bounds)):
            if text := self.text.copy(low, high):
                symbol = self.symbol(text, Origin(low, high, True))
                opening, closing = (
                    self._markers[table_format.LAYOUT_TOKEN],
                    self._markers[table_format.LAYOUT_TOKEN_END],
                )
                items += [GLUE] * bool(items) + ([opening, symbol, closing] if index % 2 else [symbol])
        return items

    def work_limit(self) -> int:
        """The bound on texts that are not output themselves, such as arguments."""
        return max(limits.output_limit(None, self.text.bytes_read), self._max_output or 0)

    def _execute_input_op(self, instruction: Instruction, handle: Handle, origin: Origin | None) -> list[BufferItem]:
        """OP_TOKEN, OP_SOURCE, OP_LINE or OP_NUMBER: an output symbol that depends on the input."""
        op, a, b, _ = instruction
        if op == table_format.OP_LINE:
            return [self.symbol(b"%d" % handle.line[a], origin)]
        if op == table_format.OP_NUMBER:
            return [self.symbol(b"%d" % (self._numbers_used + a + 1), origin)]
        start, stop, _ = handle.source(b, b + 1) if op == table_format.OP_TOKEN else handle.source(a, b)
        self._computed += stop - start
        return self.copied(start, stop)

    def _execute_run_op(
        self,
        instruction: Instruction,
        tail: list[BufferItem],
        runs: list[_OpenRun],
        handle: Handle,
        origin: Origin | None,
    ) -> None:
        """OP_GLUE to OP_HOST: glue, and the opening and closing of runs, function calls included."""
        op, a, b, c = instruction
        if op == table_format.OP_GLUE:
            tail.append(GLUE)
        elif op == table_format.OP_BEGIN:
            start = len(tail)
            if a == table_format.GLUE_WITHIN:
                _, enclosing_body = runs[-1]
                if start > enclosing_body:
                    tail.append(GLUE)
            elif a == table_format.GLUE_ALWAYS:
                tail.append(GLUE)
            runs.append((start, len(tail)))
        elif op == table_format.OP_END:
            start, body = runs.pop()
            if len(tail) == body:
                del tail[start:]
            elif a:
                tail.append(GLUE)
        elif op == table_format.OP_INDENT:
            if run := pop_run(tail, runs):
                tail.append(Piece(run, self.tables.strings[a], origin))
        else:
            if op == table_format.OP_HOST:
                popped = [pop_run(tail, runs) for _ in range(b)]
                arguments = [self._render_argument(run, tail) for run in reversed(popped)]
                is_skipped = self.is_first_reading or self._has_refused_xml
                site = self.tables.sites[c]
                result = b"" if is_skipped else self._call_host(a, arguments, handle.token_start[site.low])
                if result.__class__ is Rejection:
                    self.reject(result.decode(), site, handle)
                    result = b""
            else:
                argument = self._render_argument(pop_run(tail, runs), tail)
                try:
                    result = self._call_builtin(BUILTINS[a], argument, b, c)
                except NotXmlError as error:
                    self.reject(str(error), self.tables.sites[b], handle)
                    result, self._has_refused_xml = b"", not self.is_first_reading
            self._computed += len(result)
            if result:
                tail.append(self.symbol(result, origin))

    def _execute_line_op(
        self, instruction: Instruction, tail: list[BufferItem], runs: list[_OpenRun], handle: Handle
    ) -> None:
        """OP_CUE or OP_REMOVE_LINES: cues for `line_editing`."""
        op, a, b, c = instruction
        if op == table_format.OP_REMOVE_LINES:
            (written, _), (start, _) = runs.pop(), runs.pop()
            first, last, _ = handle.source(a, b)
            has_text = any(dropwhile(lambda item: not item or is_comment_cue(item), tail[written:]))
            if not has_text and (cues := removal_cues(first, last, bool(c), self.text, self.trivia)):
                tail[start:] = cues
        elif a != table_format.CUE_NEWLINE or handle.has_tokens(b, c):
            tail.append(cue_of(a))

    def _render_argument(self, run: list[BufferItem], tail: list[BufferItem]) -> bytes:
        """A function's argument as text. Comments to be hoisted above its first line are added to `tail`."""
        if len(run) == 1 and isinstance(only := run[0], bytes) and len(only) and not self.tables.preserves:
            return only
        editor = LineEditor(self.text, self.trivia, is_argument=True) if self.tables.edits_lines else None
        text = argument_renderer(self.tables, editor).render(run, self.work_limit())
        tail += editor.unplaced if editor else ()
        return with_line_ends(text, None)

    def _call_builtin(self, name: str, argument: bytes, first: int, second: int) -> bytes:
        """`first` and `second` are the call's constants: numbers for `slice`, else indices of strings."""
        constants: tuple[int | str, ...] = ()
        if name == "slice":
            constants = first, second
        elif name in ("replace", "indent"):
            texts = [self.tables.strings[number] for number in (first, second)[: 2 if name == "replace" else 1]]
            uses = sum(map(argument.count, texts[:1] if name == "replace" else (b"\r", b"\n")))
            if uses * len(texts[-1]) > self.work_limit():
                raise OutputLimitError
            constants = tuple(text.decode() for text in texts)
        return apply_builtin(name, argument.decode(), constants).encode()

    def _execute_trivia_op(
        self, instruction: Instruction, rule: Rule, handle: Handle, buffer: list[BufferItem]
    ) -> list[BufferItem]:
        """OP_LEAD to OP_COMMENTS_WITHIN: the trivia that `%preserve` keeps."""
        op, scope, low, high = instruction
        if op == table_format.OP_COMMENTS_WITHIN:
            _, low, high, is_held_back = instruction
            return [] if is_held_back else self._comments_within(handle, low, high)
        if op == table_format.OP_LEAD:
            low, high = rule.kept, rule.length
            if handle.has_tokens(0, low):
                return []
        elif not handle.has_tokens(scope, low):
            return []
        for child in range(low, high):
            if handle.has_tokens(child, child + 1):
                previous_end, token_start = handle.previous_end[child], handle.token_start[child]
                if op == table_format.OP_COMMENTED_TRIVIA:
                    return self._commented_trivia(previous_end, token_start)
                start = handle.span_start[child]
                return buffer[start : start + (token_start > previous_end)]
        return []

    def _comments_within(self, handle: Handle, low: int, high: int) -> list[BufferItem]:
        start, stop, _ = handle.source(low, high)
        return self._commented_trivia(start, stop)

    def _commented_trivia(self, start: int, stop: int) -> list[BufferItem]:
        """Copies of the trivia that start in a stretch of input and hold a kept comment."""
        found = starting_within(self.trivia.commented, start, stop)
        if self.tables.edits_lines:
            return [cue for each in found for cue in moved_trivia_cues(each, self.text, self.trivia)]
        return [item for each in found for item in self.copied(each.start, each.stop)]


def pop_run(tail: list[BufferItem], runs: list[_OpenRun]) -> list[BufferItem]:
    start, _ = runs.pop()
    run = tail[start:]
    del tail[start:]
    return run
