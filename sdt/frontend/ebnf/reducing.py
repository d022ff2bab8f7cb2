"""Leaving out the nonterminals that derive no text or cannot be reached."""

from __future__ import annotations

from sdt.frontend.ebnf.drafts import Draft, DraftProduction
from sdt.frontend.faults import brief, fault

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
