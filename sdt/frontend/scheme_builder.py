"""The front end's last pass: remove useless symbols from the desugared grammar, number the rest, build a `Scheme`.

A nonterminal is useless if it is unproductive (derives no text), or is unreachable from the start symbol once the
unproductive ones are gone.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from attrs import evolve

from sdt.frontend import lints
from sdt.frontend.ast import declared_names_used, spell_atom, spell_source
from sdt.frontend.check import Directives
from sdt.frontend.context_checks import check_named_translations, context_warnings
from sdt.frontend.ebnf.helper_rules import BnfProduction, BnfRule
from sdt.frontend.ebnf.variants import Symbol
from sdt.frontend.imports import Spec
from sdt.frontend.reporting import brief, in_source_order, spec_error
from sdt.frontend.terminals import TerminalTable
from sdt.scheme.grammar import END_TERMINAL, Grammar, Nonterminal, Production
from sdt.scheme.lowering import Spacing, lower
from sdt.scheme.named_translations import listed_names
from sdt.scheme.scheme import Alternative, OffsideRule, Scheme, TableDeclaration

# The useful productions of each useful nonterminal, by its index among the BNF rules.
_UsefulProductions = dict[int, list[BnfProduction]]


class _TerminalRole(NamedTuple):
    """One terminal of the grammar. A key that is both used and ignored has two roles."""

    key: str
    ignored: bool


def build_scheme(
    spec: Spec, directives: Directives, terminals: TerminalTable, targets: Mapping[str, str], rules: list[BnfRule]
) -> Scheme:
    """`rules[0]` is the start rule, and `targets` maps the keys of rules to their target names."""
    productive = _productive_symbols(rules)
    useful = _remove_useless(rules, productive)
    roles = _terminal_roles(spec, directives, terminals, useful)
    role_numbers = {role: number for number, role in enumerate(roles, 1)}
    # Nonterminals are numbered after the terminals: the spec's rules in source order, then the helper rules.
    order = sorted(useful, key=lambda index: (not rules[index].definition, useful[index][0].origin.alternative, index))
    numbers: dict[Symbol, int] = {key: number for (key, ignored), number in role_numbers.items() if not ignored}
    numbers |= {index: number for number, index in enumerate(order, len(roles) + 1)}
    rows = [(index, production) for index in order for production in useful[index]]
    grammar = Grammar(
        (END_TERMINAL, *(terminals.terminal(*role) for role in roles)),
        tuple(_nonterminal(rules[index], targets) for index in order),
        tuple(_production(numbers[index], rules[index], production, numbers) for index, production in rows),
        numbers[0],
        directives.prefer_place is not None,
        directives.prefer_place,
    )
    templates = tuple(production.template for _, production in rows)
    gathered = tuple(directives.gathered)
    spacing = Spacing(bool(directives.separator), directives.preserves, bool(directives.comments), gathered)
    lowered = tuple(lower(template, spacing) for template in templates)
    rule_keys = {numbers[index]: definition.name.key for index in order if (definition := rules[index].definition)}
    unused = [
        *lints.rule_warnings(spec, rules, productive, useful),
        *lints.terminal_warnings(spec, terminals, {role.key for role in roles}),
        *lints.redefinition_warnings(spec, [*rule_keys.values(), *(role.key for role in roles)]),
        *lints.start_warnings(spec, directives.start),
        *lints.scope_warnings(spec, directives.scopes, set(rule_keys.values())),
    ]
    warnings = [
        *(() if directives.is_start_chosen else unused),  # a part of a spec is meant to leave the rest unused
        *dict.fromkeys(lints.call_warnings(spec)),
        *lints.carriage_return_warnings(() if directives.keeps_line_ends else grammar.terminals),
        *lints.posix_class_warnings(spec),
    ]
    used = set[tuple[str, str]]().union(*map(declared_names_used, spec.definitions.values()))
    has_names = bool(gathered) or any(directive == "%gather" for directive, _ in used)
    scheme = Scheme(
        grammar,
        templates,
        lowered,
        _alternatives(spec),
        separator=directives.separator,
        preserves=directives.preserves,
        kept_comments=tuple(role_numbers[_TerminalRole(key, key in terminals.ignored)] for key in directives.comments),
        keeps_line_ends=directives.keeps_line_ends,
        offside=_offside_rule([numbers[key] for key in directives.offside]),
        functions=tuple(directives.functions.values()),
        tables=_tables(directives, rule_keys),
        gathered=gathered,
        carried=check_named_translations(grammar, lowered, gathered) if has_names else {},
        listed=listed_names(grammar, lowered, gathered),
        has_named_translations=has_names,
        called=frozenset(name for directive, name in used if directive == "%function"),
        width=directives.width,
        parser=directives.parser,
        chosen_start=directives.start if directives.is_start_chosen else None,
        examples=tuple(spec.examples),
        sources=spec.sources,
    )
    return evolve(scheme, warnings=tuple(in_source_order([*warnings, *context_warnings(scheme, directives.gathered)])))


def _productive_symbols(rules: list[BnfRule]) -> set[int]:
    """The nonterminals that derive some text, by the linear worklist algorithm."""
    lefts: list[int] = []
    unknown: list[int] = []  # for each production, how many of its nonterminals are not known to be productive
    users: list[list[int]] = [[] for _ in rules]  # for each nonterminal, the productions that have it on the right
    for left, rule in enumerate(rules):
        for production in rule.productions.values():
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


def _remove_useless(rules: list[BnfRule], productive: set[int]) -> _UsefulProductions:
    """Keep what the start symbol reaches through productive productions. Raises if it is itself unproductive."""
    if 0 not in productive:
        message = f"the start rule `{brief(rules[0].name)}` matches no text"
        culprit = _find_endless_rule(rules, productive)
        advice = f"each alternative of `{brief(culprit.name)}` needs a rule that never ends: {lints.END_RECURSION_HINT}"
        raise spec_error(message, rules[0].place, advice if culprit.productions else f"define `{brief(culprit.name)}`")
    useful: _UsefulProductions = {}
    pending = [0]
    while pending:
        symbol = pending.pop()
        if symbol not in useful:
            productions = rules[symbol].productions.values()
            useful[symbol] = [each for each in productions if productive.issuperset(_nonterminals_of(each))]
            pending += [inner for production in useful[symbol] for inner in _nonterminals_of(production)]
    return useful


def _find_endless_rule(rules: list[BnfRule], productive: set[int]) -> BnfRule:
    """The spec's rule to blame for an unproductive start: the last on a path of unproductive symbols from it."""
    symbol, rule, seen = 0, rules[0], set()
    while symbol not in seen:
        seen.add(symbol)
        needed = (inner for each in rules[symbol].productions.values() for inner in _nonterminals_of(each))
        symbol = next((inner for inner in needed if inner not in productive), symbol)
        rule = rules[symbol] if rules[symbol].definition else rule
    return rule


def _nonterminals_of(production: BnfProduction) -> list[int]:
    return [symbol for symbol in production.variant.right if isinstance(symbol, int)]


def _terminal_roles(
    spec: Spec, directives: Directives, terminals: TerminalTable, useful: _UsefulProductions
) -> list[_TerminalRole]:
    """The terminals that productions or directives use, in source order."""
    rights = (production.variant.right for productions in useful.values() for production in productions)
    roles = {_TerminalRole(symbol, False) for right in rights for symbol in right if isinstance(symbol, str)}
    roles.update(_TerminalRole(key, False) for key in directives.offside)
    roles.update(_TerminalRole(key, key in terminals.ignored) for key in [*terminals.ignored, *directives.comments])
    source_order = terminals.source_order(spec.mentions)
    return sorted(roles, key=lambda role: (source_order[role.key], role.ignored))


def _nonterminal(rule: BnfRule, targets: Mapping[str, str]) -> Nonterminal:
    target = targets.get(rule.definition.name.key) if rule.definition else None
    return Nonterminal(rule.name, rule.definition is None, rule.can_inline, target, rule.place)


def _production(left: int, rule: BnfRule, production: BnfProduction, numbers: Mapping[Symbol, int]) -> Production:
    variant, origin = production.variant, production.origin
    # A helper rule that can be inlined gets no precedence, which would hide a conflict that inlining removes.
    precedence = None if rule.can_inline else variant.precedence.effective
    right = tuple(numbers[symbol] for symbol in variant.right)
    priority = rule.definition.priority if rule.definition else 0
    return Production(left, right, origin.alternative, precedence, priority, origin.place)


def _alternatives(spec: Spec) -> tuple[Alternative, ...]:
    return tuple(
        Alternative(key, spell_source(choice), choice.place, spell_atom(prec) if (prec := choice.precedence) else None)
        for key, rule in spec.definitions.items()
        if not rule.is_terminal
        for choice in rule.choices
    )


def _tables(directives: Directives, rule_keys: Mapping[int, str]) -> tuple[TableDeclaration, ...]:
    """`rule_keys` has the key for each nonterminal that is an instance of one of the spec's rules."""
    return tuple(
        TableDeclaration(
            name, frozenset(rule for rule, key in rule_keys.items() if (name, key) in directives.scopes), place
        )
        for name, place in directives.tables.items()
    )


def _offside_rule(numbers: list[int]) -> OffsideRule | None:
    if not numbers:
        return None
    newline, indent, dedent, *brackets = numbers
    return OffsideRule(newline, indent, dedent, tuple(brackets[::2]), tuple(brackets[1::2]))
