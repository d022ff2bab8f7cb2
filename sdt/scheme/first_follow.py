"""Classic analyses of a grammar: nullable symbols, FIRST and FOLLOW sets, and shortest derivations."""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Sequence

from sdt.runtime.protocol import END
from sdt.scheme.grammar import Grammar


def shortest_derivations(grammar: Grammar) -> tuple[list[int], list[int]]:
    """For each symbol, the fewest tokens that it derives and the production that starts such a derivation.

    Knuth's generalisation of Dijkstra's method; following the productions never loops. A terminal's production is -1.
    For a nonterminal that derives no text, both numbers are -1.
    """
    lengths = [1] * len(grammar.terminals) + [-1] * len(grammar.nonterminals)
    chosen = [-1] * grammar.symbol_count
    users: list[list[int]] = [[] for _ in lengths]
    unknown = [0] * len(grammar.productions)
    ready: list[tuple[int, int]] = []
    for number, production in enumerate(grammar.productions):
        for symbol in production.right:
            if not grammar.is_terminal(symbol):
                users[symbol].append(number)
                unknown[number] += 1
        if not unknown[number]:
            heapq.heappush(ready, (len(production.right), number))
    while ready:
        length, number = heapq.heappop(ready)
        left = grammar.productions[number].left
        if lengths[left] < 0:
            lengths[left], chosen[left] = length, number
            for user in users[left]:
                unknown[user] -= 1
                if not unknown[user]:
                    heapq.heappush(ready, (sum(lengths[symbol] for symbol in grammar.productions[user].right), user))
    return lengths, chosen


def nullable_symbols(grammar: Grammar) -> frozenset[int]:
    return frozenset(symbol for symbol, length in enumerate(shortest_derivations(grammar)[0]) if length == 0)


def first_sets(grammar: Grammar) -> list[int]:
    """For each symbol, the terminals that can begin it. A terminal begins itself."""
    nullable = nullable_symbols(grammar)
    first = [1 << terminal for terminal in range(len(grammar.terminals))] + [0] * len(grammar.nonterminals)
    feeds: list[set[int]] = [set() for _ in first]
    for production in grammar.productions:
        for symbol in production.right:
            feeds[symbol].add(production.left)
            if symbol not in nullable:
                break
    propagate(first, feeds)
    return first


def follow_sets(grammar: Grammar) -> list[int]:
    """For each symbol, the terminals that can come after it, END included."""
    nullable, first = nullable_symbols(grammar), first_sets(grammar)
    follow = [0] * grammar.symbol_count
    follow[grammar.start] = 1 << END
    feeds: list[set[int]] = [set() for _ in follow]
    for production in grammar.productions:
        after, at_end = 0, True
        for symbol in reversed(production.right):
            follow[symbol] |= after
            if at_end:
                feeds[production.left].add(symbol)
            after = first[symbol] | (after if symbol in nullable else 0)
            at_end = at_end and symbol in nullable
    propagate(follow, feeds)
    return follow


def propagate(masks: list[int], feeds: Sequence[Iterable[int]]) -> None:
    """Grow the masks until `masks[target]` includes `masks[source]` for each target in `feeds[source]`."""
    pending = {source for source, mask in enumerate(masks) if mask}
    while pending:
        source = pending.pop()
        mask = masks[source]
        for target in feeds[source]:
            if mask & ~masks[target]:
                masks[target] |= mask
                pending.add(target)
