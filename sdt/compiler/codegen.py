"""Instruction selection: a lowered template becomes the code that writes all of it.

`runtime/table_format.py` says what each instruction does, and `bytecode.py` then removes the work that is not needed.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import accumulate, takewhile
from typing import assert_never

from attrs import frozen

from sdt.compiler.line_cues import BracketCounter, LineCues
from sdt.compiler.output_analysis import OutputFacts, may_be_empty
from sdt.runtime import table_format
from sdt.runtime.functions import BUILTINS
from sdt.runtime.tables import Instruction
from sdt.scheme.lowering import (
    Application,
    Attached,
    CommentedTrivia,
    CommentsWithin,
    Copy,
    Glued,
    Lowered,
    LoweredItem,
    LoweredTemplate,
    Rewrite,
    Trivia,
    walk,
    with_trivia,
)
from sdt.scheme.scheme import Scheme
from sdt.scheme.template import Child, Fresh, SourceLine, SourceText, Text


class StringPool:
    """The strings that tables refer to by number."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def number(self, text: str) -> int:
        return self._numbers.setdefault(text, len(self._numbers))

    def sections(self) -> tuple[list[int], list[int]]:
        """The sections of the strings' bounds and of their bytes."""
        encoded = [text.encode() for text in self._numbers]
        return list(accumulate(map(len, encoded), initial=0)), list(b"".join(encoded))


@frozen
class CodegenContext:
    """What all of a scheme's templates share."""

    scheme: Scheme
    facts: OutputFacts
    written_terminals: frozenset[int]  # whose text goes to the buffer when they are shifted
    line_cues: LineCues | None
    strings: StringPool

    def is_silent(self, symbol: int) -> bool:
        """Whether the symbol never has output in the buffer: it is a terminal that a shift does not write."""
        return self.scheme.grammar.is_terminal(symbol) and symbol not in self.written_terminals


def select_instructions(
    context: CodegenContext, right: tuple[int, ...], template: LoweredTemplate
) -> list[Instruction]:
    emitter = _Emitter(context, right)
    emitter.emit_nodes([template], template)
    return emitter.code


class _Emitter:
    """Emits one production's code. An `owner` is the innermost alternative or group around a node."""

    def __init__(self, context: CodegenContext, right: tuple[int, ...]) -> None:
        self.code: list[Instruction] = []
        self._context, self._right = context, right
        self._scheme, self._number = context.scheme, context.strings.number
        self._stretch = 0, len(right)  # the children to which source maps attribute what is written next
        self._brackets = BracketCounter(context.line_cues, right) if context.line_cues else None

    def emit_nodes(self, nodes: Sequence[Lowered], owner: LoweredTemplate) -> None:
        for node in nodes:
            match node:
                case Child():
                    self._child(node.start)
                case Trivia():
                    self._emit(table_format.OP_TRIVIA, node.scope, node.start, node.stop)
                case Copy():
                    preserves = self._scheme.preserves
                    self.emit_nodes(with_trivia(node.start, self._spliced(node)) if preserves else node.parts, node)
                case Rewrite():
                    self._rewrite(node)
                case Text():
                    self._literal(node.text, owner)
                case Glued():
                    self._glued(node.parts, owner)
                case Attached():
                    self._attached(
                        node.parts,
                        owner,
                        table_format.GLUE_ALWAYS if node.left else table_format.GLUE_NEVER,
                        node.right,
                    )
                case Application():
                    self._application(node, owner)
                case Fresh():
                    self._emit_symbol(owner, table_format.OP_NUMBER, node.slot)
                case SourceText():
                    self._emit(table_format.OP_SOURCE, node.start, node.stop)
                case SourceLine():
                    self._emit_symbol(owner, table_format.OP_LINE, node.start)
                case CommentedTrivia():
                    self._emit(table_format.OP_COMMENTED_TRIVIA, node.scope, node.start, node.stop)
                case CommentsWithin():
                    self._emit(table_format.OP_COMMENTS_WITHIN, node.start, node.stop)
                case _:
                    assert_never(node)

    def _emit(self, op: int, a: int = 0, b: int = 0, c: int = 0) -> None:
        self.code.append((op, a, b, c))

    def _emit_symbol(self, owner: LoweredTemplate, op: int, a: int = 0, b: int = 0, c: int = 0) -> None:
        """Emit an instruction whose output maps to the input that its owner covers."""
        if self._stretch != (owner.start, owner.stop):
            self._stretch = owner.start, owner.stop
            self._emit(table_format.OP_STRETCH, *self._stretch)
        self._emit(op, a, b, c)

    def _spliced(self, copy: Copy) -> Iterator[LoweredItem]:
        """The items, with inner Copies flattened. The output is the same, and `bytecode.py` can keep more children."""
        for item in copy.items:
            if isinstance(item, Copy) and not self._may_write_before_tokens(item):
                yield from self._spliced(item)
            else:
                yield item

    def _may_write_before_tokens(self, group: Copy) -> bool:
        """If so, the group cannot be flattened: what it writes before its first token has to follow its trivia."""
        facts = self._context.facts
        symbols = list(takewhile(facts.tokenless.__contains__, self._right[group.start : group.stop]))
        leading = any(isinstance(node, Rewrite) and node.stop <= group.start + len(symbols) for node in walk(group))
        return leading or not facts.writing_without_tokens.isdisjoint(symbols)

    def _rewrite(self, rewrite: Rewrite) -> None:
        cues = self._context.line_cues
        if cues and cues.may_remove_lines(self._right, rewrite):
            for run in (rewrite.comments, rewrite.parts):
                self._emit(table_format.OP_BEGIN, table_format.GLUE_NEVER)
                self.emit_nodes(run, rewrite)
            self._emit(
                table_format.OP_REMOVE_LINES, rewrite.start, rewrite.stop, cues.is_statement(self._right, rewrite)
            )
        else:
            self.emit_nodes((*rewrite.comments, *rewrite.parts), rewrite)
        if cues and cues.replaces_final_newline(self._right, rewrite):
            self._emit(table_format.OP_CUE, table_format.CUE_NEWLINE, rewrite.start, rewrite.stop)

    def _literal(self, text: str, owner: LoweredTemplate) -> None:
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

    def _glued(self, parts: Sequence[Lowered], owner: LoweredTemplate) -> None:
        """While all the parts so far may have been empty, only the runtime can tell whether glue is due."""
        parts = [part for part in parts if not isinstance(part, Copy | Rewrite) or part.parts]  # not absent items
        is_uncertain = has_run = len(parts) > 1 and self._may_be_empty(parts[0])
        if has_run:
            self._emit(table_format.OP_BEGIN, table_format.GLUE_NEVER)
        self.emit_nodes(parts[:1], owner)
        for part in parts[1:]:
            self._attached([part], owner, table_format.GLUE_WITHIN if is_uncertain else table_format.GLUE_ALWAYS)
            is_uncertain = is_uncertain and self._may_be_empty(part)
        if has_run:
            self._emit(table_format.OP_END)

    def _attached(self, parts: Sequence[Lowered], owner: LoweredTemplate, before: int, after: bool = False) -> None:
        """Emit the parts with glue around them if they write anything. `before` is a GLUE_ value."""
        if not parts:
            return
        if before == table_format.GLUE_WITHIN or all(map(self._may_be_empty, parts)):
            self._emit(table_format.OP_BEGIN, before)
            self.emit_nodes(parts, owner)
            self._emit(table_format.OP_END, after)
            return
        if before:
            self._emit(table_format.OP_GLUE)
        self.emit_nodes(parts, owner)
        if after:
            self._emit(table_format.OP_GLUE)

    def _may_be_empty(self, node: Lowered) -> bool:
        return may_be_empty(node, self._right, self._context.facts.writing_nothing)

    def _application(self, call: Application, owner: LoweredTemplate) -> None:
        for argument in call.arguments:
            self._emit(table_format.OP_BEGIN, table_format.GLUE_NEVER)
            if self._brackets and self._brackets.has_dropped_brackets():
                self._emit(table_format.OP_CUE, table_format.CUE_BARE_ARGUMENT)
            self.emit_nodes(argument, owner)
        constants = [self._constant(constant) for constant in call.constants]
        # The child at which a failure of the function is reported.
        subject = next((node.start for node in walk(call) if isinstance(node, Child | SourceText)), owner.start)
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
