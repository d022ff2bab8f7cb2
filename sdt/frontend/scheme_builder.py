"""Numbering the symbols that remain, and putting the scheme together."""

from __future__ import annotations

from collections.abc import Mapping

from sdt.frontend.ast import spell_atom, spell_source
from sdt.frontend.directives import Directives
from sdt.frontend.ebnf.helper_rules import Draft, DraftProduction, Reduced, reduce_drafts
from sdt.frontend.ebnf.variants import Symbol
from sdt.frontend.faults import in_reading_order
from sdt.frontend.imports import Spec
from sdt.frontend.library import Library
from sdt.frontend.lints import (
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
    reduced = reduce_drafts(drafts)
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
        *rule_warnings(spec, drafts, reduced),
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
