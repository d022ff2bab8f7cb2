"""Partial evaluation of templates over fingerprints, to tell which derivations in a forest translate alike.

A *form* is a lowered template with holes, which are filled one child at a time. Neighbouring fingerprints are joined as
soon as they are known. So the many ways to cut a stretch among a rule's first symbols leave one form if they write the
same, and long rules cost no more than short ones.

Output that only the driver can work out is opaque here: its fingerprint is `unknown`, and equals only itself. That
costs a run of the driver and never a wrong answer, so it is the safe way to evaluate any new kind of node.

A spec with context or layout is evaluated by `context_evaluation.py` instead.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate
from typing import Literal, NamedTuple, assert_never

from attrs import frozen

from sdt.engine.ambiguity.polynomial_hash import (
    EMPTY,
    Fingerprint,
    InputFingerprints,
    OutputAlgebra,
    fresh,
    glue,
    renumbered,
)
from sdt.limits import Budget
from sdt.parsers.sppf import PARTIAL, Node, Pack, width
from sdt.scheme.lowering import (
    Application,
    CommentedTrivia,
    CommentsWithin,
    Copy,
    Gather,
    Glued,
    Lowered,
    Rewrite,
    Trivia,
    fresh_count,
)
from sdt.scheme.scheme import Scheme
from sdt.scheme.template import (
    Attached,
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

ABSENT = -1  # the number of the residual of a pack's missing child
_STEPS_PER_RESIDUAL = 8
_CHARACTERS_PER_STEP = 64


@frozen
class _LineRemoval:
    """What is left of whole lines if the template that covers `right[start:stop]` writes nothing for them."""

    start: int
    stop: int


class _Operation(NamedTuple):
    """An operation that waits for the holes in its operands."""

    kind: Literal["join", "glue", "attach", "call"]
    operands: tuple[Form, ...]
    sides: tuple[bool, bool] = (False, False)  # at which to attach
    function: tuple[str, tuple[int | str, ...], bool] = ("", (), False)  # name, constants, and whether it is the host's


InputHole = SourceText | SourceLine | Trivia | CommentedTrivia | CommentsWithin | _LineRemoval
_Hole = int | Fresh | InputHole  # a child's position, or a late hole, which waits for the whole right side
Form = Fingerprint | _Operation | _Hole


class Residual(NamedTuple):
    """What one derivation of a forest node gives to the translation. Equal residuals translate alike anywhere."""

    form: Form  # a fingerprint, unless the node is PARTIAL
    fresh_count: int = 0  # the fresh numbers given out, written or not
    child_count: int = 0  # of a PARTIAL node
    widths: tuple[int, ...] = ()  # the tokens under each of those children, if the template `reads_input`


class _CompiledTemplate(NamedTuple):
    form: Form
    fresh_count: int
    reads_input: bool  # some hole is filled from the input, so the positions of the children matter


class PartialEvaluator:
    """Works out the residuals of one input's derivations, and numbers them."""

    def __init__(self, scheme: Scheme, source: InputFingerprints) -> None:
        self._scheme, self._source = scheme, source
        self._algebra = OutputAlgebra(scheme.separator)
        self._templates: dict[int, _CompiledTemplate] = {}
        self._residuals: list[Residual] = []
        self._numbers: dict[Residual, int] = {}
        self._known: dict[tuple[object, ...], int] = {}

    def __getitem__(self, number: int) -> Residual:
        return self._residuals[number]

    def of_token(self, node: Node) -> int:
        key = (self._source.texts[node.start],)
        if key not in self._known:
            self._known[key] = self._number(Residual(self._source.text(node.start, node.stop)))
        return self._known[key]

    def of_pack(self, node: Node, pack: Pack, left: int, right: int, is_written: bool, budget: Budget) -> int:
        """The residual of a pack, given its children's. Of a node that is not written, only the fresh numbers count."""
        template = self._templates.get(pack[0]) or self._compile(pack[0])
        place = (node.start, node.stop, width(pack[2])) if template.reads_input else None
        key = (pack[0], left, right, is_written, place)
        number = self._known.get(key)
        if number is None:
            template = template if is_written else _CompiledTemplate(EMPTY, template.fresh_count, False)
            residual = self._evaluate(node, pack, left, right, template)
            if not is_written:
                residual = residual._replace(form=EMPTY, widths=())
            spend_on_residual(budget, residual.form.text if isinstance(residual.form, Fingerprint) else None)
            number = self._known[key] = self._number(residual)
        return number

    def _number(self, residual: Residual) -> int:
        number = self._numbers.setdefault(residual, len(self._residuals))
        if number == len(self._residuals):
            self._residuals.append(residual)
        return number

    def _compile(self, production: int) -> _CompiledTemplate:
        lowered = self._scheme.lowered[production]
        form = self._form_of(lowered)
        template = self._templates[production] = _CompiledTemplate(form, fresh_count(lowered), _reads_input(form))
        return template

    def _form_of(self, node: Lowered) -> Form:
        match node:
            case Text():
                return self._algebra.symbol(node.text)
            case Child():
                return node.start
            case Fresh() | SourceText() | SourceLine() | Trivia() | CommentedTrivia() | CommentsWithin():
                return node
            case Glued():
                return self._sequence("glue", map(self._form_of, node.parts))
            case Attached():
                return self._apply(_Operation("attach", (self._joined(node.parts),), (node.left, node.right)))
            case Application():
                function = (node.function, node.constants, node.is_host)
                return self._apply(_Operation("call", tuple(map(self._joined, node.arguments)), function=function))
            case Copy():
                return self._joined(node.parts)
            case Rewrite():
                form, removal = self._joined((*node.comments, *node.parts)), line_removal_of(self._scheme, node)
                return self._sequence("join", (form, removal)) if removal else form
            case NamedOf() | TableCall() | Selection() | SourceComments() | Matched() | Gather():
                raise AssertionError("a spec with this node has a ContextEvaluator")
            case _:
                assert_never(node)

    def _evaluate(self, node: Node, pack: Pack, left: int, right: int, template: _CompiledTemplate) -> Residual:
        _, left_node, right_node = pack
        residual = Residual(template.form)
        if left_node:
            is_prefix = left_node.symbol == PARTIAL
            residual = self[left] if is_prefix else self._add_child(template, residual, left_node, self[left])
        if right_node:
            residual = self._add_child(template, residual, right_node, self[right])
        return residual if node.symbol == PARTIAL else self._finish(template, residual, node.start)

    def _add_child(self, template: _CompiledTemplate, prefix: Residual, node: Node, child: Residual) -> Residual:
        assert isinstance(child.form, Fingerprint)
        output, position = renumbered(child.form, prefix.fresh_count), prefix.child_count
        return Residual(
            self._fill(prefix.form, lambda hole: output if hole == position else hole),
            prefix.fresh_count + child.fresh_count,
            position + 1,
            (*prefix.widths, width(node)) if template.reads_input else (),
        )

    def _finish(self, template: _CompiledTemplate, children: Residual, start: int) -> Residual:
        """Fill the late holes of a production whose first token is at `start`."""
        bounds = list(accumulate(children.widths, initial=start))

        def filling(hole: _Hole) -> Fingerprint:
            assert not isinstance(hole, int)
            if isinstance(hole, Fresh):
                return fresh(children.fresh_count + hole.slot)
            return fill_from_input(self._source, hole, bounds)

        form = self._fill(children.form, filling) if template.form != EMPTY else EMPTY
        return Residual(form, children.fresh_count + template.fresh_count)

    def _fill(self, form: Form, filling: Callable[[_Hole], Form]) -> Form:
        """The form with each hole replaced by its filling, which may be the hole itself."""
        if isinstance(form, Fingerprint):
            return form
        if not isinstance(form, _Operation):
            return filling(form)
        operands = [self._fill(operand, filling) for operand in form.operands]
        if form.kind == "join" or form.kind == "glue":
            return self._sequence(form.kind, operands)
        return self._apply(form._replace(operands=tuple(operands)))

    def _joined(self, nodes: Iterable[Lowered]) -> Form:
        return self._sequence("join", map(self._form_of, nodes))

    def _sequence(self, kind: Literal["join", "glue"], forms: Iterable[Form]) -> Form:
        """The forms one after another, with the separator between them for "join" and without for "glue"."""
        put_together = glue if kind == "glue" else self._algebra.join
        merged: list[Form] = []
        for form in forms:
            for inner in form.operands if isinstance(form, _Operation) and form.kind == kind else (form,):
                if merged and isinstance(inner, Fingerprint) and isinstance(merged[-1], Fingerprint):
                    merged[-1] = put_together(merged[-1], inner)
                elif inner != EMPTY:
                    merged.append(inner)
        if len(merged) > 1:
            return _Operation(kind, tuple(merged))
        return merged[0] if merged else EMPTY

    def _apply(self, operation: _Operation) -> Form:
        """The result of attaching or calling, or the operation itself while an operand has a hole."""
        known = [operand for operand in operation.operands if isinstance(operand, Fingerprint)]
        if len(known) < len(operation.operands):
            return operation
        if operation.kind == "attach":
            return self._algebra.attach(known[0], *operation.sides)
        return self._algebra.call(*operation.function, known)


def spend_on_residual(budget: Budget, text: str | None) -> None:
    budget.spend(_STEPS_PER_RESIDUAL + len(text or "") // _CHARACTERS_PER_STEP)


def line_removal_of(scheme: Scheme, node: Lowered) -> _LineRemoval | None:
    """The hole that follows a template which may write nothing in place of whole lines."""
    if not (scheme.offside and isinstance(node, Rewrite) and node.replaced):
        return None
    return None if any(isinstance(part, Text) for part in node.parts) else _LineRemoval(node.start, node.stop)


def fill_from_input(source: InputFingerprints, hole: InputHole, bounds: Sequence[int]) -> Fingerprint:
    """`bounds` has the first token of each symbol of the right side, and then the token after them."""
    first, stop = bounds[hole.start], bounds[hole.stop]
    match hole:
        case Trivia() | CommentedTrivia():
            if not (source.has_text(bounds[hole.scope], first) and source.has_text(first, stop)):
                return EMPTY
            return source.trivia(first) if isinstance(hole, Trivia) else source.commented_trivia(first)
        case CommentsWithin():
            return source.comments_within(first, stop)
        case SourceText():
            return source.text(first, stop)
        case SourceLine():
            is_past_the_handle = hole.start == len(bounds) - 1 > 0
            return source.line_before(first) if is_past_the_handle else source.line(first)
        case _LineRemoval():
            return source.removal(first, stop)
        case _:
            assert_never(hole)


def _reads_input(form: Form) -> bool:
    if isinstance(form, _Operation):
        return any(map(_reads_input, form.operands))
    return not isinstance(form, Fingerprint | int | Fresh)
