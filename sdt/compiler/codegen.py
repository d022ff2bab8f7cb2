"""One template as the instructions that write it. `runtime/table_format.py` says what each does.

The pool of strings that tables refer to by number.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import accumulate, takewhile

from attrs import frozen

from sdt.compiler.line_cues import BracketCounter, LineCues
from sdt.compiler.output_analysis import may_be_empty
from sdt.runtime import table_format
from sdt.runtime.functions import BUILTINS
from sdt.runtime.tables import Instruction
from sdt.scheme.scheme import Scheme
from sdt.scheme.template import (
    Call,
    Child,
    Fresh,
    Part,
    SourceLine,
    SourceText,
    Template,
    Text,
    Word,
    items_left_out,
    walk,
)


class StringPool:
    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def number(self, text: str) -> int:
        return self._numbers.setdefault(text, len(self._numbers))

    def sections(self) -> tuple[list[int], list[int]]:
        """The bounds and the bytes."""
        encoded = [text.encode() for text in self._numbers]
        return list(accumulate(map(len, encoded), initial=0)), list(b"".join(encoded))


@frozen
class CodegenContext:
    """What all of a scheme's templates share."""

    scheme: Scheme
    strings: StringPool
    written_terminals: frozenset[int]
    empty_symbols: set[int]  # those that may write nothing
    tokenless: set[int]  # those that may cover no text
    ghosts: set[int]  # those that may write even then; needed only under `%preserve`
    line_cues: LineCues | None

    def is_silent(self, symbol: int) -> bool:
        """Whether its span is always empty."""
        return self.scheme.grammar.is_terminal(symbol) and symbol not in self.written_terminals


def instructions_of(context: CodegenContext, right: tuple[int, ...], template: Template) -> list[Instruction]:
    emitter = _Emitter(context, right)
    emitter.template(template)
    return emitter.code


class _Emitter:
    def __init__(self, context: CodegenContext, right: tuple[int, ...]) -> None:
        self.code: list[Instruction] = []
        self._context, self._right = context, right
        self._scheme, self._number = context.scheme, context.strings.number
        self._stretch = 0, len(right)
        self._brackets = BracketCounter(context.line_cues, right) if context.line_cues else None

    def _emit(self, op: int, a: int = 0, b: int = 0, c: int = 0) -> None:
        self.code.append((op, a, b, c))

    def _emit_symbol(self, owner: Template, op: int, a: int = 0, b: int = 0, c: int = 0) -> None:
        """An instruction whose output maps to the input of the alternative or group that writes it."""
        if self._stretch != (owner.start, owner.stop):
            self._stretch = owner.start, owner.stop
            self._emit(table_format.OP_STRETCH, *self._stretch)
        self._emit(op, a, b, c)

    def template(self, template: Template) -> None:
        if self._scheme.preserves and not template.is_explicit:
            self._items_with_gaps(template)
            return
        cues = self._context.line_cues
        if cues and cues.may_remove_lines(self._right, template):
            self._emit(table_format.OP_BEGIN, table_format.GLUE_NEVER)
            self._dropped_comments(template)
            self._emit(table_format.OP_BEGIN, table_format.GLUE_NEVER)
            self._parts(template.parts, template)
            self._emit(
                table_format.OP_REMOVE_LINES, template.start, template.stop, cues.is_statement(self._right, template)
            )
        else:
            self._dropped_comments(template)
            left, right = (
                bool(self._scheme.separator and end) for end in (template.attaches_left, template.attaches_right)
            )
            self._glued(template.parts, template, table_format.GLUE_ALWAYS if left else table_format.GLUE_NEVER, right)
        if cues and cues.replaces_final_newline(self._right, template):
            self._emit(table_format.OP_CUE, table_format.CUE_NEWLINE, template.start, template.stop)

    def _glued(self, parts: Sequence[Part], owner: Template, before: int, after: bool = False) -> None:
        """The parts, with glue around them if they write anything."""
        if not parts:
            return
        if before == table_format.GLUE_WITHIN or ((before or after) and all(map(self._may_be_empty, parts))):
            self._emit(table_format.OP_BEGIN, before)
            self._parts(parts, owner)
            self._emit(table_format.OP_END, after)
            return
        if before:
            self._emit(table_format.OP_GLUE)
        self._parts(parts, owner)
        if after:
            self._emit(table_format.OP_GLUE)

    def _may_be_empty(self, part: Part) -> bool:
        return may_be_empty(part, self._right, self._context.empty_symbols)

    def _parts(self, parts: Sequence[Part], owner: Template) -> None:
        for part in parts:
            match part:
                case Text():
                    self._literal(part.text, owner)
                case Child():
                    self._child(part.start)
                case Template():
                    self.template(part)
                case Word():
                    self._word(part, owner)
                case Fresh():
                    self._emit_symbol(owner, table_format.OP_NUMBER, part.slot)
                case SourceText():
                    self._emit(table_format.OP_SOURCE, part.start, part.stop)
                case SourceLine():
                    self._emit_symbol(owner, table_format.OP_LINE, part.start)
                case Call():
                    self._call(part, owner)

    def _literal(self, text: str, owner: Template) -> None:
        self._emit_symbol(owner, table_format.OP_TEXT, self._number(text))
        for kind in self._brackets.follow_literal(text) if self._brackets else ():
            self._emit(table_format.OP_CUE, kind)

    def _child(self, position: int) -> None:
        symbol = self._right[position]
        if self._brackets:
            self._brackets.follow_child(position)
        if self._context.is_silent(symbol):
            text = self._scheme.grammar.terminals[symbol].fixed_text
            self._emit(table_format.OP_TOKEN, table_format.NONE if text is None else self._number(text), position)
        else:
            self._emit(table_format.OP_SPANS, position, position + 1)

    def _word(self, word: Word, owner: Template) -> None:
        parts = [part for part in word.parts if not isinstance(part, Template) or part.parts]
        if not self._scheme.separator or len(parts) < 2:
            self._parts(parts, owner)
            return
        is_uncertain = has_run = self._may_be_empty(parts[0])
        if has_run:
            self._emit(table_format.OP_BEGIN, table_format.GLUE_NEVER)
        self._parts(parts[:1], owner)
        for part in parts[1:]:
            self._glued([part], owner, table_format.GLUE_WITHIN if is_uncertain else table_format.GLUE_ALWAYS)
            is_uncertain = is_uncertain and self._may_be_empty(part)
        if has_run:
            self._emit(table_format.OP_END)

    def _call(self, call: Call, owner: Template) -> None:
        for argument in call.arguments:
            self._emit(table_format.OP_BEGIN, table_format.GLUE_NEVER)
            if self._brackets and self._brackets.has_dropped_brackets():
                self._emit(table_format.OP_CUE, table_format.CUE_BARE_ARGUMENT)
            self._parts(argument, owner)
        constants = [self._constant(constant) for constant in call.constants]
        subject = next((part.start for part in walk(call) if isinstance(part, Child | SourceText)), owner.start)
        if call.is_host:
            number = [function.name for function in self._scheme.functions].index(call.function)
            self._emit_symbol(owner, table_format.OP_HOST, number, len(call.arguments), subject)
        elif call.function == "indent" and {"\r", "\n"}.isdisjoint(str(call.constants[0])):
            self._emit_symbol(owner, table_format.OP_INDENT, *constants)
        else:
            if call.function == "slice" and len(constants) == 1:
                constants.append(table_format.SLICE_END)
            elif call.function == "xml":
                constants.append(subject)
            self._emit_symbol(owner, table_format.OP_CALL, BUILTINS.index(call.function), *constants)

    def _constant(self, constant: int | str) -> int:
        if isinstance(constant, str):
            return self._number(constant)
        return max(-table_format.SLICE_END, min(constant, table_format.SLICE_END))

    def _items_with_gaps(self, template: Template) -> None:
        for item in self._copied_items(template):
            if template.start < item.start < item.stop:
                self._emit(table_format.OP_TRIVIA, template.start, item.start, item.stop)
            self._parts([item], template)

    def _copied_items(self, template: Template) -> Iterator[Child | Template]:
        """The items, with those of groups that have no template spliced in: their gaps are kept either way."""
        for item in template.items:
            if isinstance(item, Template) and not item.is_explicit and not self._may_write_before_tokens(item):
                yield from self._copied_items(item)
            else:
                yield item

    def _may_write_before_tokens(self, group: Template) -> bool:
        """Such output has to follow the group's gap."""
        symbols = list(takewhile(self._context.tokenless.__contains__, self._right[group.start : group.stop]))
        inner = (part for part in walk(group) if isinstance(part, Template) and part.is_explicit)
        leading = any(part.stop <= group.start + len(symbols) for part in inner)
        return leading or not self._context.ghosts.isdisjoint(symbols)

    def _dropped_comments(self, template: Template) -> None:
        """The commented gaps between a template's items, and within those that it leaves out."""
        if not self._scheme.kept_comments:
            return
        left_out = items_left_out(template)
        for item in template.items:
            if template.start < item.start < item.stop:
                self._emit(table_format.OP_COMMENTED_TRIVIA, template.start, item.start, item.stop)
            if item in left_out:
                self._emit(table_format.OP_COMMENTS_WITHIN, item.start, item.stop)
