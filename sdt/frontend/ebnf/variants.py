"""One way to write out an item or an alternative: its symbols, its precedence and what it writes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from itertools import accumulate, chain
from typing import NamedTuple, assert_never

from attrs import evolve

from sdt.diagnostics import Place
from sdt.scheme.grammar import Precedence
from sdt.scheme.lowering import (
    Application,
    Attached,
    CommentedTrivia,
    CommentsWithin,
    Copy,
    Glued,
    Lowered,
    Rewrite,
    Trivia,
)
from sdt.scheme.template import Call, Child, Fresh, Part, SourceLine, SourceText, Template, Text, Word, walk_parts

# Until the grammar is numbered, a terminal is its key and a nonterminal is its index among the drafts.
Symbol = str | int


class Binding(NamedTuple):
    """The precedence of a run of symbols."""

    last: Precedence | None = None  # of its last terminal that has one
    declared: Precedence | None = None  # by `%prec`

    def then(self, later: Binding) -> Binding:
        return Binding(later.last or self.last, later.declared or self.declared)

    @property
    def precedence(self) -> Precedence | None:
        return self.declared or self.last


UNBOUND = Binding()


class Variant(NamedTuple):
    right: tuple[Symbol, ...]
    binding: Binding = UNBOUND
    members: tuple[Variant, ...] | None = None  # None for a single symbol
    form: Template | None = None  # the spec's template, whose children are the members
    place: Place | None = None
    size: int = 1  # of its tree of members and templates
    copies: bool = True  # there is no template at any depth


ABSENT = Variant((), members=())


def joined(members: Sequence[Variant], form: Template | None = None, place: Place | None = None) -> Variant:
    binding = UNBOUND
    for member in members:
        if member.binding is not UNBOUND:
            binding = binding.then(member.binding)
    right = tuple(chain.from_iterable(member.right for member in members))
    size = 1 + sum(member.size for member in members) + (_added_size(form, members) if form else 0)
    copies = form is None and all(member.copies for member in members)
    return Variant(right, binding, tuple(members), form, place, size, copies)


def _added_size(form: Template, members: Sequence[Variant]) -> int:
    """The template's own parts, and a copy of a member for each mention after its first."""
    parts = list(walk_parts(form))
    mentions = Counter(part.start for part in parts if isinstance(part, Child))
    return len(parts) + sum(members[index].size * (count - 1) for index, count in mentions.items())


def template_of(variant: Variant) -> Template:
    """The template of the production that has the variant as its right side."""
    built = _build(variant, 0, {})
    return built if isinstance(built, Template) else Template(0, 1, (built,), (built,))


def _build(variant: Variant, start: int, slots: dict[tuple[object, int], int]) -> Child | Template:
    """Members are built when they are first mentioned, which numbers the production's `slots` in that order."""
    members, form = variant.members, variant.form
    if members is None:
        return Child(start)
    starts = list(accumulate((len(member.right) for member in members), initial=start))
    if form is None:
        copied = tuple(_build(member, at, slots) for member, at in zip(members, starts, strict=False))
        return Template(start, starts[-1], copied, copied, place=variant.place)
    built: dict[int, Child | Template] = {}
    this_use = object()

    def item(index: int) -> Child | Template:
        if index not in built:
            built[index] = _build(members[index], starts[index], slots)
        return built[index]

    def placed(part: Part) -> Part:
        match part:
            case Child():
                return item(part.start)
            case Word():
                return Word(tuple(map(placed, part.parts)))
            case Call():
                return evolve(part, arguments=tuple(tuple(map(placed, argument)) for argument in part.arguments))
            case Fresh():
                return Fresh(slots.setdefault((this_use, part.slot), len(slots)), part.place)
            case SourceText() | SourceLine():
                return evolve(part, start=starts[part.start], stop=starts[part.stop])
            case Text() | Template():  # a form has no template within it
                return part
            case _:
                assert_never(part)

    parts = tuple(map(placed, form.parts))
    return evolve(form, start=start, stop=starts[-1], items=tuple(map(item, range(len(members)))), parts=parts)


def output_key(nodes: Iterable[Lowered], preserves: bool) -> tuple[Hashable, ...]:
    """Equal for two templates over one right side only if they write the same, however their groups nest."""
    key: list[Hashable] = []
    for node in nodes:
        match node:
            case Child() | Text() | Fresh() | SourceText() | SourceLine():
                key.append(node)
            case Trivia():
                key.append(("trivia", node.start))
            case Rewrite() if preserves and node.start < node.stop:  # its bounds decide which trivia it drops
                key.append(("rewrite", node.start, node.stop, output_key(node.parts, preserves)))
            case Copy() | Rewrite():
                key += output_key(node.parts, preserves)
            case CommentedTrivia() | CommentsWithin():
                pass  # they follow from the bounds and the parts of their Rewrite
            case Glued():
                key.append(("glued", *filter(None, (output_key([part], preserves) for part in node.parts))))
            case Attached():
                key.append(("attached", node.left, node.right, output_key(node.parts, preserves)))
            case Application():
                arguments = tuple(output_key(argument, preserves) for argument in node.arguments)
                key.append(("call", node.function, node.constants, arguments))
            case _:
                assert_never(node)
    return tuple(key)
