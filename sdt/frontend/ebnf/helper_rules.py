"""The nonterminals while they are being expanded: rules, instances of rules with parameters, and helpers.

Leaving out the nonterminals that derive no text or cannot be reached.

The variants of an item that is optional or repeated, given those of its body.

An alternative with too many variants to write out, and no template, as a chain of its tails.

Each tail is a helper: one item, then the next tail. They nest to the right, so nothing is reduced before the
alternative's end, and the chain has no conflict that writing out would not have.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

from attrs import Factory, define

from sdt import limits
from sdt.diagnostics import Place
from sdt.errors import SpecError
from sdt.frontend import ast
from sdt.frontend.ebnf.variants import ABSENT, Binding, Symbol, Variant, joined, output_key, template_of
from sdt.scheme.lowering import LoweredTemplate, Spacing, lower
from sdt.scheme.template import Template


class AlternativeRef(NamedTuple):
    """The alternative of the spec that is being expanded."""

    alternative: int
    place: Place


class DraftProduction(NamedTuple):
    variant: Variant
    template: Template
    lowered: LoweredTemplate
    origin: AlternativeRef


@define
class Draft:
    name: str
    place: Place
    rule: ast.Definition | None = None  # None for a helper
    can_inline: bool = False
    # By what tells productions apart: right side, precedence and what is written.
    productions: dict[Hashable, DraftProduction] = Factory(dict)


class Drafts:
    """Helpers that would have the same productions are one, so that they do not conflict with each other."""

    def __init__(self, spacing: Spacing) -> None:
        self.all: list[Draft] = []
        self.spacing = spacing
        self._helpers: dict[Hashable, int] = {}
        self._room = limits.GRAMMAR_SIZE.value

    def add(self, draft: Draft) -> int:
        self.all.append(draft)
        return len(self.all) - 1

    def spend(self, size: int, place: Place) -> None:
        """Count symbols that are about to be written out."""
        self._room -= size
        if self._room < 0:
            advice = "move groups and optional items to rules of their own"
            raise SpecError(limits.GRAMMAR_SIZE.passed("written out, the rules have", place, advice))

    def add_productions(self, draft: Draft, variants: Iterable[Variant], origin: AlternativeRef) -> None:
        """Of variants that cannot be told apart, the first is kept."""
        for variant in variants:
            self.spend(variant.size, origin.place)
            template = template_of(variant)
            lowered = lower(template, self.spacing)
            identity = (variant.right, variant.binding.precedence, output_key([lowered], self.spacing.preserves))
            draft.productions.setdefault(identity, DraftProduction(variant, template, lowered, origin))

    def writes_nothing(self, variant: Variant) -> bool:
        return not variant.right and not output_key([lower(template_of(variant), self.spacing)], self.spacing.preserves)

    def helper(self, name: str, variants: Sequence[Variant], origin: AlternativeRef, repeats: bool = False) -> int:
        """A helper for one of the variants or, if it `repeats`, for one or more in a row."""
        draft = Draft(name, origin.place)
        self.add_productions(draft, variants, origin)
        key = (repeats, frozenset(draft.productions))
        if key not in self._helpers:
            symbol = self._helpers[key] = self.add(draft)
            if repeats:
                self.add_productions(draft, [joined([Variant((symbol,)), variant]) for variant in variants], origin)
        return self._helpers[key]


_MOST_VARIANTS = 256  # that a counted repetition is written out to
_MOST_SYMBOLS = 4096  # in all of those together
_SMALL_BODY = 32  # symbols that each link of a chain may copy


def unbounded(
    body: list[Variant], name: str, may_be_absent: bool, drafts: Drafts, origin: AlternativeRef
) -> list[Variant]:
    """`x+` is a left-recursive helper, so the parser's stack stays flat; `x*` is `(x+)?`."""
    members = [variant for variant in body if not drafts.writes_nothing(variant)]
    present = [Variant((drafts.helper(f"{name}+", members, origin, repeats=True),))] if members else []
    return [*present, ABSENT] if may_be_absent or len(members) < len(body) else present


def counted(
    body: list[Variant], name: str, least: int, most: int, drafts: Drafts, origin: AlternativeRef
) -> list[Variant]:
    members = [variant for variant in body if not drafts.writes_nothing(variant)]
    if len(members) < len(body):
        least = 0
    if not members or not most:
        return [ABSENT]
    if not _is_small(members, least, most):
        return _chain(members, name, least, most, drafts, origin)
    variants = [joined(row) for count in range(least, most + 1) for row in product(members, repeat=count)]
    drafts.spend(sum(variant.size for variant in variants), origin.place)
    return variants


def _is_small(body: list[Variant], least: int, most: int) -> bool:
    if len(body) > 1 and most > _MOST_VARIANTS.bit_length():
        return False
    count: int = sum(len(body) ** times for times in range(least, most + 1))
    return count <= _MOST_VARIANTS and count * most * max(variant.size for variant in body) <= _MOST_SYMBOLS


def _chain(
    body: list[Variant], name: str, least: int, most: int, drafts: Drafts, origin: AlternativeRef
) -> list[Variant]:
    """A helper for each count that may remain. They nest to the right, so none is reduced before the last member."""
    if sum(variant.size for variant in body) > _SMALL_BODY:
        body = [Variant((drafts.helper(name, body, origin),))]
    rest: list[Variant] = []
    for remaining in range(1, most + 1):
        needed = max(1, least - (most - remaining))
        variants = [joined([variant, tail]) for variant in body for tail in rest] + (body if needed == 1 else [])
        counts = f"{needed}..{remaining}" if needed < remaining else remaining
        rest = [Variant((drafts.helper(f"{name}~{counts}", variants, origin),))]
    return rest if least else [*rest, ABSENT]


_NAMED_ITEMS = 3


class _Entry(NamedTuple):
    """What a tail has to know of the items before it."""

    binding: Binding
    # What the optional items just before could have matched. Leaving it to the first of them keeps one derivation.
    passed_over: frozenset[tuple[Symbol, ...]] = frozenset()


def chain_of_tails(
    items: list[list[Variant]], names: list[str], declared: Binding, drafts: Drafts, origin: AlternativeRef
) -> list[Variant]:
    """The variants of the first tail, which is the whole alternative."""
    last_seen = {variant.right: index for index, variants in enumerate(items) for variant in variants}
    steps: list[dict[_Entry, list[tuple[Variant, _Entry]]]] = []
    entries = [_Entry(Binding())]
    for index, variants in enumerate(items):
        recurring = frozenset(each.right for each in variants if last_seen[each.right] > index and each.copies)
        drafts.spend(len(entries) * len(variants), origin.place)
        steps.append({entry: list(_steps(entry, variants, recurring)) for entry in entries})
        entries = list(dict.fromkeys(after for taken in steps[-1].values() for _, after in taken))

    tails: dict[_Entry, list[Variant]] = {entry: [] for entry in entries}
    for index in reversed(range(len(items))):
        rows = {
            entry: [
                joined([variant, *tails[after]])._replace(binding=after.binding.then(declared))
                for variant, after in taken
            ]
            for entry, taken in steps[index].items()
        }
        if index:
            name = " ".join(names[index : index + _NAMED_ITEMS]) + " ..." * (index + _NAMED_ITEMS < len(names))
            tails = {entry: [Variant((drafts.helper(f"({name})", row, origin),))] for entry, row in rows.items()}
    return rows[_Entry(Binding())]


def _steps(
    entry: _Entry, variants: list[Variant], recurring: frozenset[tuple[Symbol, ...]]
) -> Iterator[tuple[Variant, _Entry]]:
    is_optional = any(not variant.right and variant.copies for variant in variants)
    for variant in variants:
        binding = entry.binding.then(variant.binding)
        if not variant.right and variant.copies:
            yield variant, _Entry(binding, entry.passed_over | recurring)
        elif not (is_optional and variant.copies and variant.right in entry.passed_over):
            yield variant, _Entry(binding)
