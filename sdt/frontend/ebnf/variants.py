"""Variants: the plain symbol sequences that an EBNF item or alternative stands for, with precedence and output.

`a b? => b a` has two variants, `a b` and `a`. A variant keeps the tree of the variants that it was concatenated from,
so that the spec's templates, which refer to items, can be rebuilt over the positions of the flat right side.
"""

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
    CommentedTrivia,
    CommentsWithin,
    Copy,
    Gather,
    Glued,
    Lowered,
    LoweredTemplate,
    Rewrite,
    Trivia,
)
from sdt.scheme.template import (
    Attached,
    Call,
    Case,
    CasePattern,
    Child,
    Fresh,
    Matched,
    NamedOf,
    NamedTemplate,
    Part,
    Selection,
    SourceComments,
    SourceLine,
    SourceText,
    TableCall,
    Template,
    Text,
    Word,
    walk_parts,
)

# Until the grammar is numbered, a terminal is its key and a nonterminal is its index among the BNF rules.
Symbol = str | int


class VariantPrecedence(NamedTuple):
    """The precedence of a run of symbols: that of `%prec`, or else of the last terminal that has one."""

    last: Precedence | None = None
    declared: Precedence | None = None  # by `%prec`

    def then(self, later: VariantPrecedence) -> VariantPrecedence:
        """The precedence of this run followed by a later one."""
        return VariantPrecedence(later.last or self.last, later.declared or self.declared)

    @property
    def effective(self) -> Precedence | None:
        return self.declared or self.last


NO_PRECEDENCE = VariantPrecedence()


class Variant(NamedTuple):
    right: tuple[Symbol, ...]
    precedence: VariantPrecedence = NO_PRECEDENCE
    members: tuple[Variant, ...] | None = None  # the variants that were concatenated; None for a single symbol
    template: Template | None = None  # as the spec gives it; `Child(i)` is `members[i]`
    place: Place | None = None
    size: int = 1  # nodes in the tree of members and templates, counted against the limit on the grammar's size
    is_copy: bool = True  # there is no template at any depth, so the output is the input
    is_repetition: bool = False  # the members are those of one item, such as `x ~ 2`


ABSENT = Variant((), members=(), is_repetition=True)  # an optional item that is left out


def concatenate(members: Sequence[Variant], template: Template | None = None, place: Place | None = None) -> Variant:
    precedence = NO_PRECEDENCE
    for member in members:
        if member.precedence is not NO_PRECEDENCE:
            precedence = precedence.then(member.precedence)
    right = tuple(chain.from_iterable(member.right for member in members))
    size = 1 + sum(member.size for member in members) + (_added_size(template, members) if template else 0)
    is_copy = template is None and all(member.is_copy for member in members)
    return Variant(right, precedence, tuple(members), template, place, size, is_copy)


def repetition(members: Sequence[Variant]) -> Variant:
    return concatenate(members)._replace(is_repetition=True)


def production_template(variant: Variant) -> Template:
    """The template of the production that has the variant as its right side."""
    built = _build_template(variant, 0, {})
    return built if isinstance(built, Template) else Template(0, 1, (built,), (built,))


def output_key(nodes: Iterable[Lowered], preserves: bool) -> tuple[Hashable, ...]:
    """A key that ignores how groups nest. Over one right side, templates with equal keys write the same."""

    def optional_key(each: tuple[Lowered, ...] | CasePattern | None) -> Hashable:
        return output_key(each, preserves) if isinstance(each, tuple) else each

    key: list[Hashable] = []
    for node in nodes:
        match node:
            case Child() | Text() | Fresh() | SourceText() | SourceLine() | SourceComments() | Matched():
                key.append(node)
            case Trivia():
                key.append(("trivia", node.start))
            # The bounds decide which trivia is dropped, or where a `~` at an end applies.
            case Rewrite() if (preserves and node.start < node.stop) or Attached in map(type, node.parts):
                key.append(("rewrite", node.start, node.stop, output_key(node.parts, preserves)))
                key += _named_keys(node, preserves)
            case Copy() | Rewrite():
                key += (*output_key(node.parts, preserves), *_named_keys(node, preserves))
            case CommentedTrivia() | CommentsWithin() | Gather():
                pass  # determined by the bounds and the parts of the enclosing Rewrite
            case Glued():
                key.append(("glued", *filter(None, (output_key([part], preserves) for part in node.parts))))
            case Attached():
                key.append(("attached", node.left, node.right, output_key(node.parts, preserves)))
            case Application():
                arguments = tuple(output_key(argument, preserves) for argument in node.arguments)
                key.append(("call", node.function, node.constants, arguments))
            case NamedOf() if node.item.start < node.item.stop:
                key.append(("named", node.name, node.item.start, node.item.stop, output_key([node.item], preserves)))
            case NamedOf():
                pass  # an item with no symbols has no named translation to give
            case TableCall():
                key.append(("table", node.table, node.method, *map(optional_key, (*node.arguments, node.default))))
            case Selection():
                cases = ((optional_key(case.test), optional_key(case.arm)) for case in node.cases)
                key.append((node.function, optional_key(node.subject), *cases, optional_key(node.default)))
            case _:
                assert_never(node)
    return tuple(key)


def _named_keys(template: LoweredTemplate, preserves: bool) -> list[Hashable]:
    return [("defines", each.name, output_key(each.parts, preserves)) for each in template.naming.templates]


def _added_size(template: Template, members: Sequence[Variant]) -> int:
    """The size that a template adds: its own parts, and a copy of a member for each mention after the first."""
    parts = list(walk_parts(template))
    mentions = Counter(part.start for part in parts if isinstance(part, Child))
    return len(parts) + sum(members[index].size * (count - 1) for index, count in mentions.items())


def _build_template(variant: Variant, start: int, slots: dict[tuple[object, int], int]) -> Child | Template:
    """Build the template of a variant whose symbols begin at position `start` of the right side.

    `slots` numbers the production's fresh numbers. A member is built at its first mention, so they are in output order.
    """
    members, template = variant.members, variant.template
    if members is None:
        return Child(start)
    starts = list(accumulate((len(member.right) for member in members), initial=start))
    if template is None:
        copied = tuple(_build_template(member, at, slots) for member, at in zip(members, starts, strict=False))
        return Template(start, starts[-1], copied, copied, place=variant.place, is_repetition=variant.is_repetition)
    built: dict[int, Child | Template] = {}
    this_use = object()  # each inlined copy of a template gets fresh numbers of its own

    def item(index: int) -> Child | Template:
        if index not in built:
            built[index] = _build_template(members[index], starts[index], slots)
        return built[index]

    def sequence(parts: Iterable[Part]) -> tuple[Part, ...]:
        return tuple(map(substitute, parts))

    def substitute_case(case: Case[Part]) -> Case[Part]:
        return Case(case.test if isinstance(case.test, CasePattern) else sequence(case.test), sequence(case.arm))

    def substitute(part: Part) -> Part:
        match part:
            case Child():
                return item(part.start)
            case Word():
                return Word(sequence(part.parts))
            case Attached():
                return Attached(sequence(part.parts), part.left, part.right)
            case Call():
                return evolve(part, arguments=tuple(map(sequence, part.arguments)))
            case Fresh():
                return Fresh(slots.setdefault((this_use, part.slot), len(slots)), part.place)
            case SourceText() | SourceLine() | SourceComments():
                return evolve(part, start=starts[part.start], stop=starts[part.stop])
            case NamedOf():
                return NamedOf(item(part.item.start), part.name, part.place)
            case TableCall():
                arguments = tuple(map(sequence, part.arguments))
                return TableCall(
                    part.table, part.method, arguments, part.default and sequence(part.default), part.place
                )
            case Selection():
                subject, cases = sequence(part.subject), tuple(map(substitute_case, part.cases))
                return Selection(part.function, subject, cases, part.default and sequence(part.default), part.place)
            case Text() | Matched() | Template():  # only desugaring nests templates, so no Template occurs here
                return part
            case _:
                assert_never(part)

    parts = sequence(template.parts)
    named = tuple(NamedTemplate(each.name, sequence(each.parts), each.place) for each in template.named)
    items = tuple(map(item, range(len(members))))
    return evolve(template, start=start, stop=starts[-1], items=items, parts=parts, named=named)
