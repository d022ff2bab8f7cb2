"""Numbering the symbols that remain, and putting the scheme together."""

from __future__ import annotations

from collections.abc import Mapping

from sdt.frontend.ast import spell_atom, spell_source
from sdt.frontend.check import Directives
from sdt.frontend.ebnf.helper_rules import Draft, DraftProduction
from sdt.frontend.ebnf.variants import Symbol
from sdt.frontend.faults import brief, fault, in_reading_order
from sdt.frontend.imports import Library, Spec
from sdt.frontend.lints import (
    WAY_OUT,
    carriage_return_warnings,
    posix_class_warnings,
    redefinition_warnings,
    rule_warnings,
    start_warnings,
    terminal_warnings,
)
from sdt.frontend.terminals import Terminals
from sdt.scheme.grammar import END_TERMINAL, Grammar, Nonterminal, Production
from sdt.scheme.scheme import Alternative, OffsideRule, Scheme

# A terminal's key, and whether it is ignored.
_Role = tuple[str, bool]


def assemble(
    spec: Spec,
    settings: Directives,
    terminals: Terminals,
    targets: Mapping[str, str],
    drafts: list[Draft],
    library: Library,
) -> Scheme:
    productive = productive_symbols(drafts)
    reduced = reduce_drafts(drafts, productive)
    roles = _roles(spec, settings, terminals, reduced)
    role_numbers = {role: number for number, role in enumerate(roles, 1)}
    # The spec's rules in its order, then the helpers.
    order = sorted(reduced, key=lambda index: (not drafts[index].rule, reduced[index][0].origin.alternative, index))
    numbers: dict[Symbol, int] = {key: number for (key, ignored), number in role_numbers.items() if not ignored}
    numbers |= {index: number for number, index in enumerate(order, len(roles) + 1)}
    rows = [(index, production) for index in order for production in reduced[index]]
    grammar = Grammar(
        (END_TERMINAL, *(terminals.terminal(*role) for role in roles)),
        tuple(_nonterminal(drafts[index], targets) for index in order),
        tuple(_production(numbers[index], drafts[index], production, numbers) for index, production in rows),
        numbers[0],
        settings.prefer_place is not None,
        settings.prefer_place,
    )
    rules = [rule.name.key for index in order if (rule := drafts[index].rule)]
    warnings = [
        *rule_warnings(spec, drafts, productive, reduced),
        *terminal_warnings(spec, terminals, {key for key, _ in roles}, library.sources[0].name),
        *redefinition_warnings(spec, [*rules, *(key for key, _ in roles)]),
        *start_warnings(spec, settings.start),
        *carriage_return_warnings(() if settings.keeps_line_ends else grammar.terminals),
        *posix_class_warnings(spec),
    ]
    return Scheme(
        grammar,
        tuple(production.template for _, production in rows),
        tuple(production.lowered for _, production in rows),
        _alternatives(spec),
        separator=settings.separator,
        preserves=settings.preserves,
        kept_comments=tuple(role_numbers[key, key in terminals.ignored] for key in settings.comments),
        keeps_line_ends=settings.keeps_line_ends,
        offside=_offside([numbers[key] for key in settings.offside]),
        functions=tuple(settings.functions.values()),
        parser=settings.parser,
        examples=tuple(spec.examples),
        warnings=tuple(in_reading_order(warnings)),
        sources=library.sources,
    )


def _roles(spec: Spec, settings: Directives, terminals: Terminals, reduced: Reduced) -> list[_Role]:
    rights = (production.variant.right for productions in reduced.values() for production in productions)
    roles = {(symbol, False) for right in rights for symbol in right if isinstance(symbol, str)}
    roles.update((key, False) for key in settings.offside)
    roles.update((key, key in terminals.ignored) for key in [*terminals.ignored, *settings.comments])
    ranks = terminals.ranks(spec.mentions)
    return sorted(roles, key=lambda role: (ranks[role[0]], role[1]))


def _nonterminal(draft: Draft, targets: Mapping[str, str]) -> Nonterminal:
    target = targets.get(draft.rule.name.key) if draft.rule else None
    return Nonterminal(draft.name, draft.rule is None, draft.can_inline, target, draft.place)


def _production(left: int, draft: Draft, production: DraftProduction, numbers: Mapping[Symbol, int]) -> Production:
    variant, origin = production.variant, production.origin
    # A precedence would hide a conflict that is the helper's own fault, and that writing it out does away with.
    precedence = None if draft.can_inline else variant.binding.precedence
    right = tuple(numbers[symbol] for symbol in variant.right)
    return Production(
        left, right, origin.alternative, precedence, draft.rule.priority if draft.rule else 0, origin.place
    )


def _alternatives(spec: Spec) -> tuple[Alternative, ...]:
    return tuple(
        Alternative(key, spell_source(choice), choice.place, spell_atom(prec) if (prec := choice.precedence) else None)
        for key, rule in spec.definitions.items()
        if not rule.is_terminal
        for choice in rule.choices
    )


def _offside(numbers: list[int]) -> OffsideRule | None:
    if not numbers:
        return None
    newline, indent, dedent, *brackets = numbers
    return OffsideRule(newline, indent, dedent, tuple(brackets[::2]), tuple(brackets[1::2]))


# The useful productions of each useful nonterminal, by its index among the drafts.
Reduced = dict[int, list[DraftProduction]]


def reduce_drafts(drafts: list[Draft], productive: set[int]) -> Reduced:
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
