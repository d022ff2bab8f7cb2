"""Templates as forms, whose holes are filled one child at a time.

Neighbouring pieces are joined as soon as they are known. So the many ways to cut a stretch among a rule's first
symbols leave one form if they write the same, and long rules cost no more than short ones.

What a derivation of a node means for the translation, as a number: equal numbers translate alike anywhere.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate
from typing import NamedTuple

from sdt.engine.ambiguity.polynomial_hash import (
    EMPTY,
    Fingerprint,
    InputFingerprints,
    Spelling,
    fresh,
    glue,
    renumbered,
)
from sdt.limits import Budget
from sdt.parsers.sppf import PARTIAL, Node, Pack, width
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


class Hole(NamedTuple):
    kind: str  # child, fresh, text, line, gap, comment, comments within or removal
    numbers: tuple[int, ...]  # a fresh number's slot, else positions in the right side


class Operation(NamedTuple):
    kind: str  # join, word, attach or call
    parts: tuple[Form, ...]
    sides: tuple[bool, bool] = (False, False)
    function: tuple[str, tuple[int | str, ...], bool] = ("", (), False)  # name, constants, and whether it is the host's


Form = Fingerprint | Hole | Operation


class Forms:
    """Makes and fills the forms of one scheme."""

    def __init__(self, scheme: Scheme) -> None:
        self._scheme = scheme
        self._spelling = Spelling(scheme.separator)

    def of(self, part: Part) -> Form:
        match part:
            case Text():
                return self._spelling.symbol(part.text)
            case Child():
                return Hole("child", (part.start,))
            case Fresh():
                return Hole("fresh", (part.slot,))
            case SourceText():
                return Hole("text", (part.start, part.stop))
            case SourceLine():
                return Hole("line", (part.start, part.stop))
            case Word():
                return self._sequence("word", map(self.of, part.parts))
            case Call():
                arguments = tuple(self._sequence("join", map(self.of, parts)) for parts in part.arguments)
                function = (part.function, part.constants, part.is_host)
                return self._apply(Operation("call", arguments, function=function))
            case Template():
                return self._of_template(part)

    def fill(self, form: Form, filling: Callable[[Hole], Form]) -> Form:
        """The form with each hole replaced by its filling, which may be the hole itself."""
        if isinstance(form, Fingerprint):
            return form
        if isinstance(form, Hole):
            return filling(form)
        parts = [self.fill(part, filling) for part in form.parts]
        if form.kind in ("join", "word"):
            return self._sequence(form.kind, parts)
        return self._apply(form._replace(parts=tuple(parts)))

    def _of_template(self, template: Template) -> Form:
        parts = [self.of(part) for part in template.parts]
        if self._scheme.preserves:
            if not template.is_explicit:
                gaps = [Hole("gap", (template.start, item.start, item.stop)) for item in template.items]
                parts = [form for pair in zip(gaps, parts, strict=True) for form in pair]
            else:
                if self._scheme.kept_comments:
                    parts = [*_rescued_comments(template), *parts]
                if self._scheme.offside and _may_remove_lines(template):
                    parts.append(Hole("removal", (template.start, template.stop)))
        whole = self._sequence("join", parts)
        sides = (template.attaches_left, template.attaches_right)
        return self._apply(Operation("attach", (whole,), sides)) if any(sides) else whole

    def _sequence(self, kind: str, parts: Iterable[Form]) -> Form:
        put_together = glue if kind == "word" else self._spelling.join
        merged: list[Form] = []
        for part in parts:
            for inner in part.parts if isinstance(part, Operation) and part.kind == kind else (part,):
                if merged and isinstance(inner, Fingerprint) and isinstance(merged[-1], Fingerprint):
                    merged[-1] = put_together(merged[-1], inner)
                elif inner != EMPTY:
                    merged.append(inner)
        if len(merged) > 1:
            return Operation(kind, tuple(merged))
        return merged[0] if merged else EMPTY

    def _apply(self, operation: Operation) -> Form:
        pieces = [part for part in operation.parts if isinstance(part, Fingerprint)]
        if len(pieces) < len(operation.parts):
            return operation
        if operation.kind == "attach":
            return self._spelling.attach(pieces[0], *operation.sides)
        return self._spelling.call(*operation.function, pieces)


def _rescued_comments(template: Template) -> Iterator[Hole]:
    """The gaps that a template drops: those between its items, and those inside the items that it leaves out."""
    left_out = items_left_out(template)
    for item in template.items:
        yield Hole("comment", (template.start, item.start, item.stop))
        if item in left_out:
            yield Hole("comments within", (item.start, item.stop))


def _may_remove_lines(template: Template) -> bool:
    """A template that writes a literal, or each of its items, removes no lines."""
    writes_literal = any(isinstance(part, Text) for part in template.parts)
    return not writes_literal and any(item not in template.parts for item in template.items if item.start < item.stop)


ABSENT = -1  # the value of a pack's missing child
_STEPS_PER_VALUE = 8
_CHARACTERS_PER_STEP = 64


class Value(NamedTuple):
    form: Form  # a whole symbol's is a piece
    fresh_count: int = 0  # of the numbers given out, written or not
    child_count: int = 0  # of a PARTIAL node
    widths: tuple[int, ...] = ()  # of those children, if the template takes anything from the input by position


class _Rule(NamedTuple):
    form: Form
    fresh_count: int
    uses_positions: bool


class Values:
    def __init__(self, scheme: Scheme, source: InputFingerprints) -> None:
        self._scheme = scheme
        self._source = source
        self._forms = Forms(scheme)
        self._rules: dict[int, _Rule] = {}
        self._values: list[Value] = []
        self._numbers: dict[Value, int] = {}
        self._known: dict[tuple[object, ...], int] = {}

    def __getitem__(self, number: int) -> Value:
        return self._values[number]

    def of_token(self, node: Node) -> int:
        key = (self._source.texts[node.start],)
        if key not in self._known:
            self._known[key] = self._number(Value(self._source.text(node.start, node.stop)))
        return self._known[key]

    def of_pack(self, node: Node, pack: Pack, left: int, right: int, is_written: bool, budget: Budget) -> int:
        """The value of a pack, given its children's. Of a node that is not written only the fresh numbers count."""
        rule = self._rules.get(pack[0]) or self._rule(pack[0])
        place = (node.start, node.stop, width(pack[2])) if rule.uses_positions else None
        key = (pack[0], left, right, is_written, place)
        number = self._known.get(key)
        if number is None:
            value = self._evaluate(
                node, pack, left, right, rule if is_written else _Rule(EMPTY, rule.fresh_count, False)
            )
            if not is_written:
                value = value._replace(form=EMPTY, widths=())
            text = value.form.text if isinstance(value.form, Fingerprint) else None
            budget.spend(_STEPS_PER_VALUE + len(text or "") // _CHARACTERS_PER_STEP)
            number = self._known[key] = self._number(value)
        return number

    def _number(self, value: Value) -> int:
        number = self._numbers.setdefault(value, len(self._values))
        if number == len(self._values):
            self._values.append(value)
        return number

    def _rule(self, production: int) -> _Rule:
        template = self._scheme.templates[production]
        parts = list(walk(template))
        fresh_count = len({part.slot for part in parts if isinstance(part, Fresh)})
        uses_positions = self._scheme.preserves or any(isinstance(part, SourceText | SourceLine) for part in parts)
        rule = self._rules[production] = _Rule(self._forms.of(template), fresh_count, uses_positions)
        return rule

    def _evaluate(self, node: Node, pack: Pack, left: int, right: int, rule: _Rule) -> Value:
        _, left_node, right_node = pack
        value = Value(rule.form)
        if left_node:
            is_prefix = left_node.symbol == PARTIAL
            value = self[left] if is_prefix else self._add_child(rule, value, left_node, self[left])
        if right_node:
            value = self._add_child(rule, value, right_node, self[right])
        return value if node.symbol == PARTIAL else self._finish(rule, value, node.start)

    def _add_child(self, rule: _Rule, prefix: Value, node: Node, child: Value) -> Value:
        assert isinstance(child.form, Fingerprint)
        piece, own_hole = renumbered(child.form, prefix.fresh_count), Hole("child", (prefix.child_count,))
        return Value(
            self._forms.fill(prefix.form, lambda hole: piece if hole == own_hole else hole),
            prefix.fresh_count + child.fresh_count,
            prefix.child_count + 1,
            (*prefix.widths, width(node)) if rule.uses_positions else (),
        )

    def _finish(self, rule: _Rule, children: Value, start: int) -> Value:
        """Fill the holes that depend on the whole right side."""
        bounds = list(accumulate(children.widths, initial=start))

        def filling(hole: Hole) -> Fingerprint:
            if hole.kind == "fresh":
                return fresh(children.fresh_count + hole.numbers[0])
            *outer, first, stop = (bounds[position] for position in hole.numbers)
            if hole.kind == "text":
                return self._source.text(first, stop)
            if hole.kind == "line":
                is_past_the_handle = hole.numbers[0] == len(children.widths) > 0
                return self._source.line_before(first) if is_past_the_handle else self._source.line(first)
            if hole.kind == "comments within":
                return self._source.comments_within(first, stop)
            if hole.kind == "removal":
                return self._source.removal(first, stop)
            # A template owns a gap only with tokens on both sides.
            if not (self._source.has_text(outer[0], first) and self._source.has_text(first, stop)):
                return EMPTY
            return self._source.gap(first) if hole.kind == "gap" else self._source.commented_gap(first)

        form = self._forms.fill(children.form, filling) if rule.form != EMPTY else EMPTY
        return Value(form, children.fresh_count + rule.fresh_count)
