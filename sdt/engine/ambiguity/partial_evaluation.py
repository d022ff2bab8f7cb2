"""Templates as forms, whose holes are filled one child at a time.

Neighbouring pieces are joined as soon as they are known. So the many ways to cut a stretch among a rule's first
symbols leave one form if they write the same, and long rules cost no more than short ones.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from sdt.engine.ambiguity.polynomial_hash import EMPTY, Fingerprint, Spelling, glue
from sdt.scheme.scheme import Scheme
from sdt.scheme.template import Call, Child, Fresh, Part, SourceLine, SourceText, Template, Text, Word, items_left_out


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
