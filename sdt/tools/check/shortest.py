"""The fewest tokens that symbols derive, under the side conditions that the search for examples needs."""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence
from math import inf

from sdt.runtime.protocol import SHIFT
from sdt.scheme.first_follow import shortest_derivations
from sdt.scheme.grammar import Grammar


class Shortest:
    def __init__(self, grammar: Grammar) -> None:
        self._grammar = grammar
        self.lengths, self._chosen = shortest_derivations(grammar)
        self._starting: dict[int, list[float]] = {}
        self._corners: dict[int, dict[int, int]] = {}

    def length(self, symbols: Sequence[int]) -> int:
        return sum(self.lengths[symbol] for symbol in symbols)

    def starting_with(self, terminal: int, symbols: Sequence[int]) -> float:
        """The length of the shortest text of the symbols that starts with the terminal; infinite if none does."""
        if terminal not in self._starting:
            costs = self._starting[terminal] = [inf] * self._grammar.symbol_count
            costs[terminal] = 1
            before = None
            while costs != before:
                before = list(costs)
                for production in reversed(self._grammar.productions):
                    costs[production.left] = min(costs[production.left], self.starting_with(terminal, production.right))
        best = inf
        for position, symbol in enumerate(symbols):
            if (cost := self._starting[terminal][symbol]) < best:
                best = min(best, cost + self.length(symbols[position + 1 :]))
            if self.lengths[symbol]:
                break
        return best

    def corners(self, symbol: int) -> dict[int, int]:
        """For each symbol that can stand first in this one, the fewest tokens that must follow it there."""
        if symbol not in self._corners:
            found = self._corners[symbol] = {}
            ready = [(0, symbol)]
            while ready:
                cost, corner = heapq.heappop(ready)
                if corner not in found:
                    found[corner] = cost
                    for number in self._grammar.productions_of[corner]:
                        if right := self._grammar.productions[number].right:
                            heapq.heappush(ready, (cost + self.length(right[1:]), right[0]))
        return self._corners[symbol]

    def derive(self, symbols: Sequence[int]) -> Iterator[tuple[int, int]]:
        """The shortest derivation of the symbols, as (event, the symbol that it pushes) in canonical order."""
        pending = [(symbol, False) for symbol in reversed(symbols)]
        while pending:
            symbol, is_expanded = pending.pop()
            if self._grammar.is_terminal(symbol):
                yield SHIFT, symbol
            elif is_expanded:
                yield self._chosen[symbol], symbol
            else:
                pending.append((symbol, True))
                right = self._grammar.productions[self._chosen[symbol]].right
                pending += [(child, False) for child in reversed(right)]
