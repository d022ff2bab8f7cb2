"""What a derivation of a node means for the translation, as a number: equal numbers translate alike anywhere."""

from __future__ import annotations

from itertools import accumulate
from typing import NamedTuple

from sdt.engine.ambiguity.partial_evaluation import Form, Forms, Hole
from sdt.engine.ambiguity.polynomial_hash import EMPTY, Fingerprint, fresh, renumbered
from sdt.engine.ambiguity.source import InputFingerprints
from sdt.parsers.sppf import PARTIAL, Node, Pack
from sdt.parsers.walking import width
from sdt.parsers.work import Work
from sdt.scheme.scheme import Scheme
from sdt.scheme.template import Fresh, SourceLine, SourceText, walk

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

    def of_pack(self, node: Node, pack: Pack, left: int, right: int, is_written: bool, work: Work) -> int:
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
            work.spend(_STEPS_PER_VALUE + len(text or "") // _CHARACTERS_PER_STEP)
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
