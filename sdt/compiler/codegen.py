"""Instruction selection: a lowered template becomes the code that writes all of it.

`runtime/table_format.py` says what each instruction does, and `bytecode.py` then removes the work that is not needed.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile
from typing import assert_never

from attrs import evolve, frozen

from sdt.compiler.line_cues import BracketCounter, LineCues
from sdt.compiler.named_values import ValueKey, ValuePlan
from sdt.compiler.output_analysis import OutputFacts, may_be_empty
from sdt.compiler.pools import Pools
from sdt.diagnostics import Place, either
from sdt.runtime import table_format
from sdt.runtime.functions import BUILTINS
from sdt.runtime.tables import Instruction
from sdt.scheme.grammar import Production
from sdt.scheme.lowering import (
    Application,
    CommentedTrivia,
    CommentsWithin,
    Copy,
    Gather,
    Glued,
    Lowered,
    LoweredItem,
    LoweredTemplate,
    Rewrite,
    Trivia,
    is_builtin_call,
    walk,
    with_trivia,
)
from sdt.scheme.named_translations import ChildValue, GatheredAtRunTime, OwnTemplate
from sdt.scheme.scheme import Scheme
from sdt.scheme.template import (
    Attached,
    Case,
    CasePattern,
    Child,
    Fresh,
    Matched,
    NamedOf,
    Selection,
    SourceComments,
    SourceLine,
    SourceText,
    TableCall,
    Text,
)

_LAYOUT_KINDS = {"group": table_format.LAYOUT_GROUP, "nest": table_format.LAYOUT_NEST, "soft": table_format.LAYOUT_SOFT}
_CLOSING_KINDS = {
    table_format.LAYOUT_GROUP: table_format.LAYOUT_GROUP_END,
    table_format.LAYOUT_NEST: table_format.LAYOUT_NEST_END,
}
_MOST_EXPECTED = 12  # cases that the help for a failed `match` lists


@frozen
class CodegenContext:
    """What all of a scheme's templates share."""

    scheme: Scheme
    facts: OutputFacts
    written_terminals: frozenset[int]  # whose text goes to the buffer when they are shifted
    line_cues: LineCues | None
    pools: Pools
    multiline_terminals: frozenset[int]  # see `terminals_with_inner_line_ends`
    sees_emptiness: bool  # something acts on whether a run is empty, so an empty `group` or `nest` must leave nothing

    def is_silent(self, symbol: int) -> bool:
        """Whether the symbol never has output in the buffer: it is a terminal that a shift does not write."""
        return self.scheme.grammar.is_terminal(symbol) and symbol not in self.written_terminals


def select_instructions(
    context: CodegenContext, production: Production, template: LoweredTemplate
) -> list[Instruction]:
    """The main template, then the named translations, then the ends of scopes."""
    emitter = _Emitter(context, production.right, ValuePlan(context.scheme, production, template))
    emitter.emit_nodes([template], template)
    emitter.emit_definitions(template)
    tables = enumerate(context.scheme.tables)
    return emitter.code + [
        (table_format.OP_END_SCOPE, at, 0, 0) for at, each in tables if production.left in each.scopes
    ]


class _Emitter:
    """Emits one production's code. An `owner` is the innermost alternative or group around a node."""

    def __init__(self, context: CodegenContext, right: tuple[int, ...], values: ValuePlan) -> None:
        self.code: list[Instruction] = []
        self._context, self._right, self._values = context, right, values
        self._scheme, self._pools, self._number = context.scheme, context.pools, context.pools.strings.number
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
                case Application() if is_builtin_call(node, "group", "nest", "soft"):
                    self._layout(node, owner)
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
                    self._emit(table_format.OP_COMMENTS_WITHIN, node.start, node.stop, node.if_skipped)
                case SourceComments():
                    self._emit_symbol(owner, table_format.OP_COMMENTS, node.start, node.stop)
                case NamedOf():
                    self._named(node.item, ValueKey(node.name))
                case Gather():
                    for key, depth in self._values.gathered_depths(node.item, owner):
                        self._emit(table_format.OP_GATHER, self._values.gathering_number(key), depth)
                case TableCall():
                    self._table_call(node, owner)
                case Selection():
                    self._selection(node, owner)
                case Matched():
                    self._emit_symbol(owner, table_format.OP_MATCHED)
                case _:
                    assert_never(node)

    def emit_definitions(self, template: LoweredTemplate) -> None:
        """Push the left side's values, and remove the children's from under them."""
        for key in self._values.to_define:
            self._emit(table_format.OP_BEGIN, table_format.GLUE_NEVER)
            if depth := self._values.depth_of_defined(key):
                self._emit(table_format.OP_NAMED, depth)
            else:
                self._named(template, key)
            self._emit(table_format.OP_DEFINE)
            self._values.push(key)
        count, spared = self._values.surplus()
        if count:
            self._emit(table_format.OP_DROP_VALUES, count, spared)

    def _named(self, item: LoweredItem, key: ValueKey) -> None:
        for source in self._values.sources_of(item, key):
            if isinstance(source, ChildValue):
                self._emit(table_format.OP_NAMED, self._values.depth_of(source, key))
            elif not isinstance(source, OwnTemplate):
                assert isinstance(source, GatheredAtRunTime)  # the front end has refused a spec that lacks a name
                self._emit(table_format.OP_GATHERED, self._values.gathering_number(key))
            elif depth := self._values.depth_of_defined(key._replace(kind="own")):
                self._emit(table_format.OP_LIST if key.kind == "list" else table_format.OP_NAMED, depth)
            else:
                self.emit_nodes(source.parts, source.owner)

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
            text = None if symbol in self._context.multiline_terminals else text  # only a copy gets its markers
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

    def _arguments(self, arguments: Iterable[Sequence[Lowered]], owner: LoweredTemplate) -> None:
        for argument in arguments:
            self._emit(table_format.OP_BEGIN, table_format.GLUE_NEVER)
            if self._brackets and self._brackets.has_dropped_brackets():
                self._emit(table_format.OP_CUE, table_format.CUE_BARE_ARGUMENT)
            self.emit_nodes(argument, owner)

    def _application(self, call: Application, owner: LoweredTemplate) -> None:
        self._arguments(call.arguments, owner)
        constants = [self._constant(constant) for constant in call.constants]
        if call.is_host:
            number = [function.name for function in self._scheme.functions].index(call.function)
            site = self._site([call], owner, place=call.place)
            self._emit_symbol(owner, table_format.OP_HOST, number, len(call.arguments), site)
        elif call.function == "error":
            self._emit(table_format.OP_ERROR, self._site(call.arguments[0], owner))
        elif call.function == "length":
            self._emit_symbol(owner, table_format.OP_LENGTH)
        elif call.function == "indent" and {"\r", "\n"}.isdisjoint(str(call.constants[0])):
            self._emit_symbol(owner, table_format.OP_INDENT, *constants)
        else:
            if call.function == "slice" and len(constants) == 1:
                constants.append(table_format.SLICE_END)
            elif call.function == "xml":
                child = next((node.start for node in walk(call) if isinstance(node, Child | SourceText)), owner.start)
                constants.append(self._pools.site(child, child))
            self._emit_symbol(owner, table_format.OP_CALL, BUILTINS.index(call.function), *constants)

    def _layout(self, call: Application, owner: LoweredTemplate) -> None:
        texts = [str(constant) for constant in call.constants]
        kind = _LAYOUT_KINDS[call.function]
        if kind == table_format.LAYOUT_NEST and not texts[0]:
            self.emit_nodes(call.arguments[0], owner)
            return
        may_vanish = self._context.sees_emptiness and self._may_be_empty(call)
        if may_vanish:
            self._emit(table_format.OP_BEGIN, table_format.GLUE_NEVER)
        self._emit(table_format.OP_LAYOUT, self._pools.marker(call.place, kind, *texts))
        for argument in call.arguments:
            self.emit_nodes(argument, owner)
            closing = self._pools.marker(call.place, _CLOSING_KINDS[kind])
            self._emit(table_format.OP_END_LAYOUT if may_vanish else table_format.OP_LAYOUT, closing)

    def _table_call(self, call: TableCall[Lowered], owner: LoweredTemplate) -> None:
        table = [each.name for each in self._scheme.tables].index(call.table)
        self._arguments(call.arguments, owner)
        if call.method == "next":
            self._emit_symbol(owner, table_format.OP_NEXT, table)
        elif call.method in ("set", "add"):
            self._emit(table_format.OP_SET, table, self._site(call.arguments[0], owner), call.method == "add")
        else:
            is_later = call.method == "later"
            site = self._site(call.arguments[0], owner, place=call.place if is_later else None)
            self._emit_symbol(
                owner, table_format.OP_LATER if is_later else table_format.OP_GET, table, site, table_format.NONE
            )
            if call.default is not None:
                start = len(self.code)
                self._branch(call.default, owner)
                self._close_block(start)

    def _selection(self, selection: Selection[Lowered], owner: LoweredTemplate) -> None:
        self._arguments([selection.subject], owner)
        if selection.function == "match":
            self._emit(table_format.OP_MATCH, self._site(selection.subject, owner, _expected_cases(selection)))
            tests = [self._test_of(case) for case in selection.cases]
        else:
            mode, terminals = self._pools.ranked_patterns([_sought_pattern(case) for case in selection.cases])
            self._emit_symbol(owner, table_format.OP_REPLACE, mode)
            tests = [(table_format.CASE_PATTERN, terminal) for terminal in terminals]
        start = len(self.code)
        for (kind, operand), case in zip(tests, selection.cases, strict=True):
            self._case(kind, operand, case, owner)
        if selection.default is not None:
            self._case(table_format.CASE_DEFAULT, 0, Case((), selection.default), owner)
        self._close_block(start)

    def _test_of(self, case: Case[Lowered]) -> tuple[int, int]:
        """The CASE_ kind and the operand for a case of `match`."""
        match case.test:
            case CasePattern(pattern=pattern):
                mode, _ = self._pools.ranked_patterns([evolve(case.test, pattern=rf"(?:{pattern})\Z")])
                is_nullable = re.fullmatch(pattern, "")
                return table_format.CASE_NULLABLE_PATTERN if is_nullable else table_format.CASE_PATTERN, mode
            case (Text(text=text),):
                return table_format.CASE_LITERAL, self._number(text)
        return table_format.CASE_TEMPLATE, 0

    def _case(self, kind: int, operand: int, case: Case[Lowered], owner: LoweredTemplate) -> None:
        self._emit(table_format.OP_CASE, kind, operand)
        start = len(self.code)
        if kind == table_format.CASE_TEMPLATE and isinstance(case.test, tuple):
            self._branch(case.test, owner)
            self.code[start - 1] = (table_format.OP_CASE, kind, len(self.code) - start, 0)
        self._branch(case.arm, owner)
        self._close_block(start)

    def _branch(self, nodes: Sequence[Lowered], owner: LoweredTemplate) -> None:
        """Code that may not run. An OP_STRETCH within a block lasts only to its end."""
        stretch = self._stretch
        self.emit_nodes(nodes, owner)
        self._stretch = stretch

    def _close_block(self, start: int) -> None:
        """Give the instruction before `start` all the code since as its block."""
        op, a, b, _ = self.code[start - 1]
        self.code[start - 1] = op, a, b, len(self.code) - start

    def _site(
        self, subject: Sequence[Lowered], owner: LoweredTemplate, advice: str = "", place: Place | None = None
    ) -> int:
        """A site that places errors at the first item that the subject names, or else at the alternative."""
        nodes = (node.item if isinstance(node, NamedOf) else node for part in subject for node in walk(part))
        items = (
            each
            for each in nodes
            if isinstance(each, Child | Copy | Rewrite | SourceText | SourceLine | SourceComments)
        )
        blamed = next((item for item in items if item.start < item.stop), owner)
        return self._pools.site(blamed.start, blamed.stop, advice, place)

    def _constant(self, constant: int | str) -> int:
        if isinstance(constant, str):
            return self._number(constant)
        return max(-table_format.SLICE_END, min(constant, table_format.SLICE_END))


def _sought_pattern(case: Case[Lowered]) -> CasePattern:
    if isinstance(case.test, CasePattern):
        return case.test
    (literal,) = case.test
    assert isinstance(literal, Text)
    return CasePattern(re.escape(literal.text), literal.text, literal.place)


def _expected_cases(selection: Selection[Lowered]) -> str:
    """The help line for a subject that fits no case, if every case is a literal."""
    tests = [case.test for case in selection.cases]
    texts = [test[0].text for test in tests if isinstance(test, tuple) and len(test) == 1 and isinstance(test[0], Text)]
    if len(texts) < len(tests) or selection.default is not None:
        return ""
    return "expected " + either((f"`{text}`" for text in dict.fromkeys(texts)), most=_MOST_EXPECTED)
