"""Partial evaluation for a spec with context or layout, where a derivation gives more than its text.

A residual holds the main translation, the named ones, and the *calls*: the uses of tables, `error` and host functions,
and whatever else may reject the input, in order and with the scopes around them. What a call gives is not known here,
but it is the same wherever the calls are the same. So a result is named by the number of its call, which is renumbered
along with the fresh numbers.

An arm or a default that may or may not run is *quoted*: the calls in it become a part of the one call around it.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import reduce
from itertools import accumulate
from typing import NamedTuple, assert_never

from sdt.engine.ambiguity.opaque_output import NOTHING, OpaqueAlgebra, Output, opaque, term
from sdt.engine.ambiguity.partial_evaluation import (
    ABSENT,
    InputHole,
    fill_from_input,
    line_removal_of,
    spend_on_residual,
)
from sdt.engine.ambiguity.polynomial_hash import EMPTY, InputFingerprints, fresh, glue, unknown
from sdt.limits import Budget
from sdt.parsers.sppf import PARTIAL, Node, Pack, width
from sdt.runtime.functions import NotXmlError, apply_builtin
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
    fresh_count,
    is_builtin_call,
    named_templates,
    walk,
)
from sdt.scheme.named_translations import (
    ChildValue,
    GatheredAtRunTime,
    NamedSource,
    OwnTemplate,
    gathered_from,
    translation_of,
)
from sdt.scheme.scheme import Scheme
from sdt.scheme.template import (
    Attached,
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

_ONE_CALL = 1 << 32  # a count of numbers has the calls in its high bits, and the fresh numbers in its low bits
_LAYOUT = ("group", "nest", "soft")
_LIST = "[]"  # after a gathered name: its texts, kept apart as the host gets them
_READING_INPUT = (SourceText, SourceLine, SourceComments, Trivia, CommentedTrivia, CommentsWithin)


def children_read_aside(template: LoweredTemplate) -> set[int]:
    """The children whose text may reach a call or a named translation, and so matters even if the output is dropped."""
    readers: list[Lowered] = []
    for node in walk(template):
        if isinstance(node, Copy | Rewrite):
            readers += (part for each in node.naming.templates for part in each.parts)
        elif isinstance(node, TableCall | Selection) or (
            isinstance(node, Application) and (node.is_host or node.function in ("error", "xml"))
        ):
            readers.append(node)
    return {node.start for reader in readers for node in walk(reader) if isinstance(node, Child)}


class _Residual(NamedTuple):
    """What one derivation of a symbol gives. Equal residuals translate alike anywhere."""

    main: Output
    named: tuple[Output, ...] = ()  # for each name that the symbol carries
    calls: Output = NOTHING
    numbers: int = 0  # given out to fresh numbers and calls
    changed: frozenset[str] = frozenset()  # the tables that it may leave changed

    def renumbered(self, earlier: int) -> _Residual:
        if not (earlier and self.numbers):
            return self
        named = tuple([each.renumbered(earlier) for each in self.named])
        return _Residual(self.main.renumbered(earlier), named, self.calls.renumbered(earlier), *self[3:])


_Children = tuple[tuple[int, int], ...]  # for each, its residual's number, and its width if the template reads input


class _Plan(NamedTuple):
    """What holds for every reduction by one production."""

    template: LoweredTemplate
    fresh_count: int
    reads_input: bool
    defined: tuple[str, ...]  # the names to work out, in the order in which their templates run
    carried: tuple[str, ...]  # by the left side
    carried_by_children: tuple[tuple[str, ...], ...]
    scopes: tuple[str, ...]  # the tables of which it is a scope


class ContextEvaluator:
    """Has the methods of `PartialEvaluator`. The residual of a PARTIAL node is just those of its children."""

    def __init__(self, scheme: Scheme, source: InputFingerprints) -> None:
        self.scheme, self.source = scheme, source
        self.algebra = OpaqueAlgebra(scheme.separator)
        self._nests = any(is_builtin_call(node, "nest") for template in scheme.lowered for node in walk(template))
        self._plans: dict[int, _Plan] = {}
        self._residuals: list[_Residual] = []
        self._numbers: dict[_Residual, int] = {}
        self._prefixes: dict[int, _Children] = {}  # numbered downwards from ABSENT, apart from the residuals
        self._known: dict[tuple[object, ...], int] = {}

    def of_token(self, node: Node) -> int:
        return self._number(_Residual(self.copied(SourceText(0, 1), [node.start, node.stop])))

    def of_pack(self, node: Node, pack: Pack, left: int, right: int, is_written: bool, budget: Budget) -> int:
        production, left_node, right_node = pack
        plan = self._plans.get(production) or self._plan(production)
        place = (node.start, node.stop, width(right_node)) if plan.reads_input else None
        key = (production, left, right, is_written, place)
        if (number := self._known.get(key)) is not None:
            return number
        children: _Children = ()
        for child, found in ((left_node, left), (right_node, right)):
            if child:
                is_prefix = child.symbol == PARTIAL
                children += self._prefixes[found] if is_prefix else ((found, width(child) * plan.reads_input),)
        if node.symbol == PARTIAL:
            number, text = ABSENT - 1 - len(self._prefixes), None
            self._prefixes[number] = children
        else:
            bounds = list(accumulate((tokens for _, tokens in children), initial=node.start))
            residual = _Reduction(self, plan, [self._residuals[each] for each, _ in children], bounds).run()
            number, text = self._number(residual if is_written else residual._replace(main=NOTHING)), residual.main.text
        spend_on_residual(budget, text)
        self._known[key] = number
        return number

    def copied(self, hole: InputHole, bounds: Sequence[int]) -> Output:
        """What a template takes from the input. `nest` tells a line end within a token from one in a literal."""
        fingerprint = fill_from_input(self.source, hole, bounds)
        if fingerprint == EMPTY:
            return NOTHING
        text, is_copy = fingerprint.text, isinstance(hole, SourceText)
        if is_copy and self._nests and (text is None or "\n" in text[:-1] or "\r" in text[:-1]):
            return opaque(unknown("tokens", bounds[hole.start], bounds[hole.stop]), is_solid=True)
        return opaque(fingerprint, is_solid=is_copy) if text is None else Output(fingerprint, True)

    def _number(self, residual: _Residual) -> int:
        number = self._numbers.setdefault(residual, len(self._residuals))
        if number == len(self._residuals):
            self._residuals.append(residual)
        return number

    def _plan(self, number: int) -> _Plan:
        scheme = self.scheme
        production, template = scheme.grammar.productions[number], scheme.lowered[number]
        own, carried = [each.name for each in named_templates(template)], _carried_by(scheme, production.left)
        plan = self._plans[number] = _Plan(
            template,
            fresh_count(template),
            any(isinstance(node, _READING_INPUT) or line_removal_of(scheme, node) for node in walk(template)),
            tuple(dict.fromkeys((*own, *carried))),
            carried,
            tuple(_carried_by(scheme, symbol) for symbol in production.right),
            tuple(table.name for table in scheme.tables if production.left in table.scopes),
        )
        return plan


def _carried_by(scheme: Scheme, symbol: int) -> tuple[str, ...]:
    return (*scheme.carried.get(symbol, ()), *(name + _LIST for name in scheme.listed.get(symbol, ())))


class _Reduction:
    """Runs one production's templates on its children's residuals. An `owner` is the alternative or group around."""

    def __init__(
        self, evaluator: ContextEvaluator, plan: _Plan, children: Sequence[_Residual], bounds: Sequence[int]
    ) -> None:
        self._evaluator, self._scheme, self._algebra = evaluator, evaluator.scheme, evaluator.algebra
        self._plan, self._bounds = plan, bounds
        self._children: list[_Residual] = []
        self._calls, self._numbers, self._changed = EMPTY, 0, frozenset[str]()
        for child in children:
            self._children.append(renumbered := child.renumbered(self._numbers))
            self._calls = glue(self._calls, renumbered.calls.fingerprint)
            self._numbers += child.numbers
            self._changed |= child.changed
        self._first_fresh = self._numbers
        self._gathered: list[tuple[str, Output]] = []
        self._is_quoting = False
        self._quoted_calls = 0

    def run(self) -> _Residual:
        plan = self._plan
        main = self._output_of(plan.template, plan.template)
        named = {name: self._translation(plan.template, name) for name in plan.defined}
        calls = Output(self._calls, False)
        for table in plan.scopes:
            if table in self._changed:  # a scope with nothing to undo changes no result
                calls, self._changed = term(("scope", table), [calls]), self._changed - {table}
        carried = tuple([named[name] for name in plan.carried])
        calls = Output(calls.fingerprint, False)
        return _Residual(main, carried, calls, self._numbers + plan.fresh_count, self._changed)

    def _joined(self, nodes: Iterable[Lowered], owner: LoweredTemplate) -> Output:
        return reduce(self._algebra.join, [self._output_of(node, owner) for node in nodes], NOTHING)

    def _output_of(self, node: Lowered, owner: LoweredTemplate) -> Output:
        algebra = self._algebra
        match node:
            case Child():
                return self._children[node.start].main
            case Text():
                return algebra.symbol(node.text)
            case Copy():
                return self._joined(node.parts, node)
            case Rewrite():
                output, removal = self._joined((*node.comments, *node.parts), node), line_removal_of(self._scheme, node)
                return algebra.join(output, self._evaluator.copied(removal, self._bounds)) if removal else output
            case Fresh():
                return Output(fresh(self._first_fresh + node.slot), True)
            case SourceText() | SourceLine() | Trivia() | CommentedTrivia() | CommentsWithin():
                return self._evaluator.copied(node, self._bounds)
            case SourceComments():
                first, stop = self._bounds[node.start], self._bounds[node.stop]
                return opaque(unknown("comments of", first, stop)) if first < stop else NOTHING
            case Glued():
                return reduce(algebra.glue, [self._output_of(part, owner) for part in node.parts], NOTHING)
            case Attached():
                return algebra.attach(self._joined(node.parts, owner), node.left, node.right)
            case Application():
                return self._application(node, [self._joined(argument, owner) for argument in node.arguments])
            case NamedOf():
                return self._translation(node.item, node.name)
            case Gather():
                return self._gather(node.item, owner)
            case TableCall():
                return self._table_call(node, owner)
            case Selection():
                return self._selection(node, owner)
            case Matched():
                return term(("matched",))
            case _:
                assert_never(node)

    def _known_text(self, argument: Output) -> str | None:
        """Under `%indent` with `%preserve`, the driver edits the lines of an argument."""
        return None if self._scheme.offside and self._scheme.preserves else argument.text

    def _application(self, call: Application, arguments: Sequence[Output]) -> Output:
        name, head = call.function, (call.function, call.constants, call.is_host)
        if call.is_host or name == "error":
            return self._call(term(head, arguments), writes=call.is_host)
        if name in _LAYOUT:
            return term(head, arguments, is_solid=all(argument.is_solid for argument in arguments))
        if (text := self._known_text(arguments[0])) is not None:
            with suppress(NotXmlError):
                result = str(len(text)) if name == "length" else apply_builtin(name, text, call.constants)
                return self._algebra.symbol(result)
        return self._call(term(head, arguments)) if name == "xml" else term(head, arguments)

    def _call(self, call: Output, writes: bool = True) -> Output:
        """Make a call, and give its result."""
        if self._is_quoting:
            self._quoted_calls += 1
            return call
        self._calls = glue(self._calls, call.fingerprint)
        self._numbers += _ONE_CALL
        return term(("result",), [Output(fresh(self._numbers), True)]) if writes else NOTHING

    def _table_call(self, call: TableCall[Lowered], owner: LoweredTemplate) -> Output:
        head, arguments = ("table", call.table, call.method), [self._joined(each, owner) for each in call.arguments]
        if call.method not in ("get", "later"):
            self._changed |= {call.table}
        if call.default is None:
            return self._call(term(head, arguments), writes=call.method not in ("set", "add"))
        return self._undecided(head, arguments, [call.default], owner, is_call=True)

    def _selection(self, selection: Selection[Lowered], owner: LoweredTemplate) -> Output:
        subject, is_match = self._joined(selection.subject, owner), selection.function == "match"
        if is_match and (arm := self._arm_for(subject, selection, owner)) is not None:
            return self._joined(arm, owner)
        patterns = [case.test.pattern if isinstance(case.test, CasePattern) else None for case in selection.cases]
        branches = [each for case in selection.cases for each in (case.test, case.arm) if isinstance(each, tuple)]
        branches += [] if selection.default is None else [selection.default]
        may_fail = is_match and selection.default is None
        return self._undecided((selection.function, *patterns), [subject], branches, owner, is_call=may_fail)

    def _arm_for(
        self, subject: Output, selection: Selection[Lowered], owner: LoweredTemplate
    ) -> tuple[Lowered, ...] | None:
        """The arm of a `match` that is sure to run. Patterns are left to the driver, which never backtracks."""
        if (text := self._known_text(subject)) is None:
            return None
        for case in selection.cases:
            if isinstance(case.test, CasePattern) or (test := self._quoted(case.test, owner).text) is None:
                return None
            if test == text:
                return case.arm
        return selection.default

    def _quoted(self, nodes: Sequence[Lowered], owner: LoweredTemplate) -> Output:
        was_quoting, self._is_quoting = self._is_quoting, True
        output = self._joined(nodes, owner)
        self._is_quoting = was_quoting
        return output

    def _undecided(
        self,
        head: tuple[object, ...],
        arguments: Sequence[Output],
        branches: Iterable[Sequence[Lowered]],
        owner: LoweredTemplate,
        is_call: bool,
    ) -> Output:
        """The result of a choice among branches that only the driver can make. What it gathers is as opaque."""
        calls, gathered = self._quoted_calls, len(self._gathered)
        result = term(head, [*arguments, *(self._quoted(branch, owner) for branch in branches)])
        if is_call or self._quoted_calls > calls:
            result = self._call(result)
        names = dict.fromkeys(name for name, _ in self._gathered[gathered:])
        self._gathered[gathered:] = [(name, term(("gathered", name), [result])) for name in names]
        return result

    def _gather(self, item: LoweredItem, owner: LoweredTemplate) -> Output:
        """Writes nothing, but a quoted branch has to show what it would gather."""
        names = (name for name in self._plan.carried if name.removesuffix(_LIST) in self._scheme.gathered)
        values = ((name, self._value_of(gathered_from(item, owner, name.removesuffix(_LIST)), name)) for name in names)
        found = {name: value for name, value in values if value != NOTHING}
        self._gathered += found.items()
        return term(("gather", *found), found.values()) if found and self._is_quoting else NOTHING

    def _translation(self, item: LoweredItem, name: str) -> Output:
        return self._value_of(translation_of(item, name.removesuffix(_LIST), self._scheme.gathered), name)

    def _value_of(self, sources: Iterable[NamedSource], name: str) -> Output:
        parts: list[Output] = []
        for source in sources:
            if isinstance(source, ChildValue) and name in (names := self._plan.carried_by_children[source.position]):
                parts.append(self._children[source.position].named[names.index(name)])
            elif isinstance(source, OwnTemplate):
                text = self._joined(source.parts, source.owner)
                parts.append(term(("listed",), [text]) if name.endswith(_LIST) else text)
            elif isinstance(source, GatheredAtRunTime):
                parts += (value for each, value in self._gathered if each == name)
        return reduce(self._algebra.join, parts, NOTHING)
