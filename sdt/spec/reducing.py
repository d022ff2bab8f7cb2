"""Leaving out the nonterminals that derive no text or cannot be reached, and saying so."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from sdt.diagnostics import Diagnostic, Place
from sdt.scheme.grammar import Terminal
from sdt.spec import syntax
from sdt.spec.composing import Spec
from sdt.spec.drafts import Draft, DraftProduction
from sdt.spec.faults import brief, fault
from sdt.spec.terminals import Terminals

_WAY_OUT = "give it an alternative that ends the recursion"

# The useful productions of each useful nonterminal, by its index among the drafts.
Reduced = dict[int, list[DraftProduction]]


def reduce_drafts(drafts: list[Draft]) -> Reduced:
    productive = _productive(drafts)
    if 0 not in productive:
        message = f"the start rule `{brief(drafts[0].name)}` matches no text"
        culprit = _culprit(drafts, productive)
        advice = f"each alternative of `{brief(culprit.name)}` needs a rule that never ends: {_WAY_OUT}"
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


def _productive(drafts: list[Draft]) -> set[int]:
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


def rule_warnings(spec: Spec, drafts: list[Draft], reduced: Reduced) -> Iterator[Diagnostic]:
    """For the rules of the spec's own file that were left out."""
    productive = _productive(drafts)
    kept = {draft.rule.name.key for symbol, draft in enumerate(drafts) if draft.rule and symbol in reduced}
    endless = {draft.rule.name.key for symbol, draft in enumerate(drafts) if draft.rule and symbol not in productive}
    mentioned = {used for key, rule in spec.definitions.items() for used in syntax.keys_used_by(rule) if used != key}
    for key in spec.own:
        rule, name = spec.definitions[key], brief(key)
        if rule.is_terminal or key in kept:
            continue
        if key in endless:
            message = f"the rule `{name}` matches no text, so the alternatives that use it are left out"
            yield _warning(message, rule.name.place, _WAY_OUT if rule.choices else "define it")
        elif key in mentioned:
            message = f"the rule `{name}` cannot be reached from `{brief(drafts[0].name)}`"
            yield _warning(message, rule.name.place, "use it in a rule that can, or delete it")
        else:
            yield _warning(
                f"the rule `{name}` is never used", rule.name.place, "use it, delete it, or name it in %start"
            )


def terminal_warnings(spec: Spec, terminals: Terminals, present: set[str], file: str) -> Iterator[Diagnostic]:
    """For the terminals and precedence names of the spec's own file that nothing uses. `present` holds keys."""
    used = set(present)
    for definition in spec.definitions.values():
        values = list(syntax.values_within(definition.choices))
        arguments = [argument for value in values if isinstance(value, syntax.Use) for argument in value.arguments]
        named = values if definition.is_terminal else arguments
        used.update(value.key for value in named if isinstance(value, syntax.Name))
    for ignore in spec.ignores:
        used.update(value.key for value in syntax.values_within(ignore.choices) if isinstance(value, syntax.Name))
    for key in spec.own:
        if spec.definitions[key].is_terminal and key not in used:
            place = spec.definitions[key].name.place
            yield _warning(
                f"the terminal `{brief(key)}` is never used", place, "use it in a rule, %ignore it, or delete it"
            )
    used |= terminals.after_prec
    for key, precedence in terminals.precedences.items():
        if precedence.place and precedence.place.file == file and key not in used:
            message = f"no rule uses the precedence of `{brief(precedence.name)}`"
            yield _warning(message, precedence.place, "use it in a rule or after %prec, or delete it")


def carriage_return_warnings(terminals: Iterable[Terminal]) -> Iterator[Diagnostic]:
    """For a spec that reads every line end as `\\n`."""
    for terminal in terminals:
        if terminal.place and not terminal.ignored and "\r" in (terminal.literal or ""):
            message = f"{brief(terminal.name)} never matches, because CRLF and CR are read as \\n"
            yield _warning(message, terminal.place, 'match "\\n" instead, or add %newline keep')


def _warning(message: str, place: Place, advice: str) -> Diagnostic:
    return Diagnostic(message, place, (advice,), "warning")
