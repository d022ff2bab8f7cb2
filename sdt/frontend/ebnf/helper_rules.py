"""The nonterminals while they are being expanded: rules, instances of rules with parameters, and helpers.

Leaving out the nonterminals that derive no text or cannot be reached.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from attrs import Factory, define

from sdt import limits
from sdt.diagnostics import Place
from sdt.errors import SpecError
from sdt.frontend import ast
from sdt.frontend.ebnf.variants import Variant, joined, output_key, template_of
from sdt.frontend.faults import brief, fault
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


WAY_OUT = "give it an alternative that ends the recursion"

# The useful productions of each useful nonterminal, by its index among the drafts.
Reduced = dict[int, list[DraftProduction]]


def reduce_drafts(drafts: list[Draft]) -> Reduced:
    productive = productive_symbols(drafts)
    if 0 not in productive:
        message = f"the start rule `{brief(drafts[0].name)}` matches no text"
        culprit = _culprit(drafts, productive)
        advice = f"each alternative of `{brief(culprit.name)}` needs a rule that never ends: {WAY_OUT}"
        raise fault(message, drafts[0].place, advice if culprit.productions else f"define `{brief(culprit.name)}`")
    reduced: Reduced = {}
    pending = [0]
    while pending:
        symbol = pending.pop()
        if symbol not in reduced:
            productions = drafts[symbol].productions.values()
            reduced[symbol] = [each for each in productions if productive.issuperset(_nonterminals_of(each))]
            pending += [inner for production in reduced[symbol] for inner in _nonterminals_of(production)]
    return reduced


def _nonterminals_of(production: DraftProduction) -> list[int]:
    return [symbol for symbol in production.variant.right if isinstance(symbol, int)]


def productive_symbols(drafts: list[Draft]) -> set[int]:
    lefts: list[int] = []
    unknown: list[int] = []  # for each production, how many of its nonterminals are not known to be productive
    users: list[list[int]] = [[] for _ in drafts]
    for left, draft in enumerate(drafts):
        for production in draft.productions.values():
            needed = set(_nonterminals_of(production))
            for symbol in needed:
                users[symbol].append(len(lefts))
            lefts.append(left)
            unknown.append(len(needed))
    productive: set[int] = set()
    pending = [left for left, count in zip(lefts, unknown, strict=True) if not count]
    while pending:
        symbol = pending.pop()
        if symbol not in productive:
            productive.add(symbol)
            for user in users[symbol]:
                unknown[user] -= 1
                if not unknown[user]:
                    pending.append(lefts[user])
    return productive


def _culprit(drafts: list[Draft], productive: set[int]) -> Draft:
    """The rule at which following the start's unproductive symbols comes round, or stops."""
    symbol, rule, seen = 0, drafts[0], set()
    while symbol not in seen:
        seen.add(symbol)
        needed = (inner for each in drafts[symbol].productions.values() for inner in _nonterminals_of(each))
        symbol = next((inner for inner in needed if inner not in productive), symbol)
        rule = drafts[symbol] if drafts[symbol].rule else rule
    return rule
