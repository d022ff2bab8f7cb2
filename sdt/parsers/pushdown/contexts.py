"""The contexts in which each rule of a normal form applies: Schneider's four cases."""

from __future__ import annotations

from sdt.parsers.proper_grammar import unit_rules
from sdt.runtime.protocol import END, members
from sdt.scheme.first_follow import first_sets, follow_sets, propagate
from sdt.scheme.grammar import Grammar

BOTTOM = END  # the marker # ends the input and lies at the bottom of the stack

Contexts = dict[int, int]  # next terminal -> mask of the symbols that may top the stack


def contexts_of(grammar: Grammar) -> list[Contexts]:
    """The contexts of each rule."""
    below, follow = _below_sets(grammar), follow_sets(grammar)
    around = _unit_contexts(grammar, below, follow)
    contexts = []
    for rule in grammar.productions:
        if grammar.is_terminal(rule.right[-1]):  # cases 1 and 4: A → a, A → Ba
            contexts.append({rule.right[-1]: below[rule.left]})
        elif len(rule.right) == 1:  # case 2: A → B
            contexts.append(around[rule.left])
        else:  # case 3: A → BC
            contexts.append(dict.fromkeys(members(follow[rule.left]), 1 << rule.right[0]))
    return contexts


def _below_sets(grammar: Grammar) -> list[int]:
    """For each nonterminal, the mask of the symbols that can top the stack while it is being read."""
    below = [0] * grammar.symbol_count
    below[grammar.start] = 1 << BOTTOM
    feeds: list[list[int]] = [[] for _ in below]
    for rule in grammar.productions:
        feeds[rule.left].append(rule.right[0])
        if len(rule.right) == 2:
            below[rule.right[1]] |= 1 << rule.right[0]
    propagate(below, feeds)
    return below


def _unit_contexts(grammar: Grammar, below: list[int], follow: list[int]) -> list[Contexts]:
    """For each left side of a unit rule, the contexts in which it can stand complete."""
    first, units = first_sets(grammar), unit_rules(grammar)
    in_units = {symbol for left, children in enumerate(units) if children for symbol in (left, *children)}
    # For each terminal: the symbols that a longer rule puts before it, each with the stack tops that go with that.
    uses: dict[int, list[tuple[int, int]]] = {END: [(grammar.start, 1 << BOTTOM)]}
    for rule in grammar.productions:
        if len(rule.right) == 2:
            head, tail = rule.right
            for symbol, tops, terminals in (
                (head, below[rule.left], first[tail]),
                (tail, 1 << head, follow[rule.left]),
            ):
                if symbol in in_units:
                    for terminal in members(terminals):
                        uses.setdefault(terminal, []).append((symbol, tops))

    contexts: list[Contexts] = [{} for _ in below]
    for terminal in sorted(uses):
        tops_of = [0] * grammar.symbol_count
        for symbol, tops in uses[terminal]:
            tops_of[symbol] |= tops
        propagate(tops_of, units)
        for symbol in in_units:
            if tops_of[symbol]:
                contexts[symbol][terminal] = tops_of[symbol]
    return contexts
