"""The plain (BNF) grammar that desugaring builds, and the helper rules in it, which stand for what is not inlined.

    x+            h: x | h x
    x ~ 1..500    h500: x h499 | x    ...    h1: x
    a? b? c? ...  h1: a h2 | h2       h2: b h3 | h3    ...

The last two forms are for what is too large to inline. They nest to the right, so that nothing is reduced before the
end of the construct, and they have no conflict that inlining would not have.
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
from sdt.frontend.ebnf.variants import (
    ABSENT,
    Symbol,
    Variant,
    VariantPrecedence,
    concatenate,
    output_key,
    production_template,
    repetition,
)
from sdt.scheme.lowering import LoweredItem, Spacing, lower
from sdt.scheme.template import Child, Template

_MAX_UNROLLED = 256  # variants that `x ~ n..m` may be unrolled to
_MAX_UNROLLED_SIZE = 4096  # symbols in all of those variants
_MAX_COPIED_BODY = 32  # symbols; a larger body of `x ~ n..m` gets one helper rule, which the chain refers to
_ITEMS_IN_NAME = 3  # items of a suffix that the name of its helper rule shows


class AlternativeRef(NamedTuple):
    """The alternative of the spec that a production comes from."""

    alternative: int  # its index among all the spec's alternatives
    place: Place


class BnfProduction(NamedTuple):
    variant: Variant
    template: Template
    origin: AlternativeRef


@define
class BnfRule:
    """A nonterminal with its productions: an instance of one of the spec's rules, or a helper rule."""

    name: str
    place: Place
    definition: ast.Definition | None = None  # None for a helper rule
    can_inline: bool = False  # the compiler may ask for this helper rule to be inlined
    # Keyed by all that distinguishes productions: right side, precedence and output.
    productions: dict[Hashable, BnfProduction] = Factory(dict)


class BnfGrammar:
    """The grammar under construction. A nonterminal is its index in `rules`."""

    def __init__(self, preserves: bool, has_named_translations: bool) -> None:
        self.rules: list[BnfRule] = []
        self._preserves, self._has_named_translations = preserves, has_named_translations
        self._helpers: dict[Hashable, int] = {}
        self._symbols = limits.Budget(limits.GRAMMAR_SIZE.value)

    def add(self, rule: BnfRule) -> int:
        self.rules.append(rule)
        return len(self.rules) - 1

    def spend(self, size: int, place: Place) -> None:
        """Count symbols that are about to be generated against the limit on the grammar's size."""
        if not self._symbols.spend(size):
            advice = "move groups and optional items to rules of their own"
            raise SpecError(limits.GRAMMAR_SIZE.passed("written out, the rules have", place, advice))

    def add_productions(self, rule: BnfRule, variants: Iterable[Variant], origin: AlternativeRef) -> None:
        """Add a production for each variant, dropping the duplicates of earlier ones."""
        for variant in variants:
            self.spend(variant.size, origin.place)
            template = production_template(variant)
            identity = (variant.right, variant.precedence.effective, self._output_key(template))
            rule.productions.setdefault(identity, BnfProduction(variant, template, origin))

    def is_epsilon(self, variant: Variant) -> bool:
        """Whether the variant neither matches nor writes anything."""
        return not variant.right and not self._output_key(production_template(variant))

    def _output_key(self, template: Template) -> tuple[Hashable, ...]:
        """A `~` counts even without `%join`: it can affect line editing, and merging more would change conflicts."""
        return output_key([lower(template, Spacing(has_separator=True, preserves=self._preserves))], self._preserves)

    def intern_helper(
        self, name: str, variants: Sequence[Variant], origin: AlternativeRef, repeats: bool = False
    ) -> int:
        """The helper rule that derives one of the variants or, if it `repeats`, one or more in a row.

        Helper rules with equal productions are shared, since two copies would have reduce/reduce conflicts. Where
        there are named translations, they must also pass on those of the same items.
        """
        rule = BnfRule(name, origin.place)
        self.add_productions(rule, variants, origin)
        passing = rule.productions.items() if self._has_named_translations else ()
        passed = frozenset((identity, _passed_on(lower(each.template, Spacing()))) for identity, each in passing)
        key = (repeats, frozenset(rule.productions), passed)
        if key not in self._helpers:
            symbol = self._helpers[key] = self.add(rule)
            if repeats:
                self.add_productions(rule, [repetition([Variant((symbol,)), variant]) for variant in variants], origin)
        return self._helpers[key]


def _passed_on(item: LoweredItem) -> tuple[int | None, ...]:
    """The positions whose named translations an item passes on, with None for a group that passes on none."""
    if isinstance(item, Child):
        return (item.start,)
    members = item.naming.passed_on
    return (None,) if members is None else tuple(position for each in members for position in _passed_on(each))


def repeat_unbounded(
    body: list[Variant], name: str, may_be_absent: bool, bnf: BnfGrammar, origin: AlternativeRef
) -> list[Variant]:
    """The variants of `x+`, a left-recursive helper rule that keeps the parser's stack flat, or of `x*`, as `(x+)?`."""
    members = [variant for variant in body if not bnf.is_epsilon(variant)]
    present = [Variant((bnf.intern_helper(f"{name}+", members, origin, repeats=True),))] if members else []
    return [*present, ABSENT] if may_be_absent or len(members) < len(body) else present


def repeat_counted(
    body: list[Variant], name: str, min_count: int, max_count: int, bnf: BnfGrammar, origin: AlternativeRef
) -> list[Variant]:
    """The variants of `x ~ n..m`: unrolled if that is small, and otherwise a chain of helper rules."""
    members = [variant for variant in body if not bnf.is_epsilon(variant)]
    if len(members) < len(body):
        min_count = 0
    if not members or not max_count:
        return [ABSENT]
    if not _can_unroll(members, min_count, max_count):
        return _chain_counts(members, name, min_count, max_count, bnf, origin)
    variants = [repetition(row) for count in range(min_count, max_count + 1) for row in product(members, repeat=count)]
    bnf.spend(sum(variant.size for variant in variants), origin.place)
    return variants


def chain_suffixes(
    items: list[list[Variant]], names: list[str], declared: VariantPrecedence, bnf: BnfGrammar, origin: AlternativeRef
) -> list[Variant]:
    """The variants of an alternative that has no template and is too large to inline, as a chain of its suffixes.

    Each proper suffix is a helper rule: one item, then the next suffix. `items` has the variants of each item, `names`
    the items' spellings, and `declared` the alternative's `%prec`.
    """
    # Forwards: the states that each item can be entered in, and the state after each of its variants.
    last_seen = {variant.right: index for index, variants in enumerate(items) for variant in variants}
    transitions: list[dict[_PrefixState, list[tuple[Variant, _PrefixState]]]] = []
    states = [_PrefixState(VariantPrecedence())]
    for index, variants in enumerate(items):
        recurring = frozenset(each.right for each in variants if last_seen[each.right] > index and each.is_copy)
        bnf.spend(len(states) * len(variants), origin.place)
        transitions.append({state: list(_transitions(state, variants, recurring)) for state in states})
        states = list(dict.fromkeys(after for taken in transitions[-1].values() for _, after in taken))

    # Backwards: a helper rule for each item and state.
    suffixes: dict[_PrefixState, list[Variant]] = {state: [] for state in states}
    for index in reversed(range(len(items))):
        rows = {
            state: [
                concatenate([variant, *suffixes[after]])._replace(precedence=after.precedence.then(declared))
                for variant, after in taken
            ]
            for state, taken in transitions[index].items()
        }
        if index:
            name = " ".join(names[index : index + _ITEMS_IN_NAME]) + " ..." * (index + _ITEMS_IN_NAME < len(names))
            suffixes = {state: [Variant((bnf.intern_helper(f"({name})", row, origin),))] for state, row in rows.items()}
    return rows[_PrefixState(VariantPrecedence())]


def _can_unroll(body: list[Variant], min_count: int, max_count: int) -> bool:
    if len(body) > 1 and max_count > _MAX_UNROLLED.bit_length():
        return False
    count: int = sum(len(body) ** times for times in range(min_count, max_count + 1))
    return count <= _MAX_UNROLLED and count * max_count * max(variant.size for variant in body) <= _MAX_UNROLLED_SIZE


def _chain_counts(
    body: list[Variant], name: str, min_count: int, max_count: int, bnf: BnfGrammar, origin: AlternativeRef
) -> list[Variant]:
    """A helper rule for each count of iterations that may remain."""
    if sum(variant.size for variant in body) > _MAX_COPIED_BODY:
        body = [Variant((bnf.intern_helper(name, body, origin),))]
    rest: list[Variant] = []
    for remaining in range(1, max_count + 1):
        needed = max(1, min_count - (max_count - remaining))
        variants = [repetition([variant, tail]) for variant in body for tail in rest] + (body if needed == 1 else [])
        counts = f"{needed}..{remaining}" if needed < remaining else remaining
        rest = [Variant((bnf.intern_helper(f"{name}~{counts}", variants, origin),))]
    return rest if min_count else [*rest, ABSENT]


class _PrefixState(NamedTuple):
    """What a suffix depends on in the items before it. A suffix has a helper rule for each such state."""

    precedence: VariantPrecedence
    # The right sides of the optional items that were just skipped. The next optional item must not match one of them:
    # in `a? a?` a single `a` goes to the first item, which keeps the derivation unique.
    skipped: frozenset[tuple[Symbol, ...]] = frozenset()


def _transitions(
    state: _PrefixState, variants: list[Variant], recurring: frozenset[tuple[Symbol, ...]]
) -> Iterator[tuple[Variant, _PrefixState]]:
    """An item's permitted variants, each with the next state. `recurring`: its right sides that a later item has."""
    is_optional = any(not variant.right and variant.is_copy for variant in variants)
    for variant in variants:
        precedence = state.precedence.then(variant.precedence)
        if not variant.right and variant.is_copy:
            yield variant, _PrefixState(precedence, state.skipped | recurring)
        elif not (is_optional and variant.is_copy and variant.right in state.skipped):
            yield variant, _PrefixState(precedence)
