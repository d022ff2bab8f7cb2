"""Nondeterministic simulation of an LR table: at a conflict, every action is followed.

The searches for examples run on the table itself, so they find only what the parser can do once precedence has removed
some actions. Their heuristics are the lengths of shortest yields in the grammar, which ignore that removal and so never
overestimate. A search that uses up its budget finds nothing more, which is not an error.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence
from itertools import count, product
from math import inf
from typing import NamedTuple

from sdt.limits import Budget
from sdt.parsers.lr.lr0 import right_side
from sdt.parsers.lr.table import GOAL, LrItem, Table
from sdt.runtime.protocol import END, SHIFT, members
from sdt.scheme.first_follow import shortest_derivations
from sdt.scheme.grammar import Grammar

_EXTRA_STACKS = 50  # that the reductions before one token may reach, beyond what a deterministic parser could need


class InternedStack:
    """An LR stack as a node of a trie, so that equal stacks are one object."""

    __slots__ = ("above", "below", "depth", "outside", "remaining", "state")

    def __init__(self, state: int, below: InternedStack | None) -> None:
        self.state = state
        self.below = below or self
        self.depth: int = below.depth + 1 if below else 0
        self.above: dict[int, InternedStack] = {}  # by the symbol that is pushed
        self.outside: dict[LrItem, float] = {}  # for each kernel item, the fewest tokens that follow its production
        self.remaining = inf  # a lower bound on the tokens that finish the input


class ParsePath(NamedTuple):
    """One parse of a prefix of the input. The path is accepted once its tokens end with END."""

    stack: InternedStack
    tokens: tuple[int, ...] = ()
    events: tuple[int, ...] = ()  # SHIFT, or the production that is reduced


class LrSimulator:
    def __init__(self, grammar: Grammar, table: Table) -> None:
        self.grammar = grammar
        self.table = table
        self.candidates = table.candidates(grammar)
        self.yields = ShortestYields(grammar)
        self.start = ParsePath(InternedStack(0, None))
        self.start.stack.outside[GOAL, 0] = 0

    def apply_action(self, path: ParsePath, event: int, lookahead: int) -> ParsePath | None:
        """The path after one shift or reduction, if the table has that action."""
        stack = path.stack
        row = self.table.rows[stack.state]
        if event == SHIFT:
            if lookahead == END and stack.state == self.table.accepting:
                return ParsePath(stack, (*path.tokens, END), path.events)
            if lookahead not in row.moves:
                return None
            return ParsePath(self._push(stack, lookahead), (*path.tokens, lookahead), (*path.events, SHIFT))
        if not row.reductions.get(event, 0) >> lookahead & 1:
            return None
        production = self.grammar.productions[event]
        for _ in production.right:
            stack = stack.below
        return ParsePath(self._push(stack, production.left), path.tokens, (*path.events, event))

    def reduction_closure(self, path: ParsePath, lookahead: int, budget: Budget) -> list[ParsePath]:
        """The path itself, and one path for each other stack that reductions lead to."""
        paths, seen = [path], {path.stack}
        most = _EXTRA_STACKS + 2 * (path.stack.depth + len(self.grammar.nonterminals))
        for current in paths:
            reductions = self.table.rows[current.stack.state].reductions
            if len(paths) > most or not budget.spend(1 + len(reductions) + len(current.events) // 100):
                break
            for number in reductions:
                if (successor := self.apply_action(current, number, lookahead)) and successor.stack not in seen:
                    seen.add(successor.stack)
                    paths.append(successor)
        return paths

    def advance(self, path: ParsePath, terminal: int, budget: Budget) -> list[ParsePath]:
        """Every way of reducing and then shifting the terminal."""
        shifted = (self.apply_action(each, SHIFT, terminal) for each in self.reduction_closure(path, terminal, budget))
        return [successor for successor in shifted if successor]

    def completions(
        self, starts: Sequence[Sequence[ParsePath]], budget: Budget, bound: float
    ) -> Iterator[tuple[ParsePath, ...]]:
        """Tuples of accepted paths over the same tokens, fewer than `bound` of them, shortest first.

        The nth path extends one of `starts[n]`. This is A* over the product of as many parsers, which run in lockstep.
        """
        order = count()
        queue: list[tuple[float, int, int, tuple[ParsePath, ...]]] = []
        seen: set[tuple[InternedStack, ...]] = set()

        def enqueue(choices: Sequence[Sequence[ParsePath]]) -> None:
            for paths in product(*choices):
                if not budget.spend():
                    return
                read = len(paths[0].tokens)
                remaining = 0 if paths[0].tokens[-1] == END else 1 + max(path.stack.remaining for path in paths)
                heapq.heappush(queue, (read + remaining, -read, next(order), paths))

        enqueue(starts)
        while queue and queue[0][0] < bound and budget.spend():
            paths = heapq.heappop(queue)[-1]
            stacks = tuple(path.stack for path in paths)
            if paths[0].tokens[-1] == END:
                yield paths
            elif stacks not in seen:
                seen.add(stacks)
                terminals = -1
                for stack in stacks:
                    terminals &= self.candidates[stack.state]
                for terminal in members(terminals):
                    enqueue([self.advance(path, terminal, budget) for path in paths])

    def _push(self, below: InternedStack, symbol: int) -> InternedStack:
        if symbol not in below.above:
            stack = below.above[symbol] = InternedStack(self.table.rows[below.state].moves[symbol], below)
            for number, dot in self.table.kernels[stack.state]:
                outside = below.outside.get((number, dot - 1))
                if outside is None:
                    outside = self._tokens_after(below, self.grammar.productions[number].left)
                stack.outside[number, dot] = outside
                rest = self.yields.length(right_side(self.grammar, number)[dot:])
                stack.remaining = min(stack.remaining, rest + outside)
        return below.above[symbol]

    def _tokens_after(self, stack: InternedStack, symbol: int) -> float:
        """The fewest tokens that finish the input after a nonterminal that starts on top of the stack."""
        best = inf
        for (number, dot), outside in stack.outside.items():
            rest = right_side(self.grammar, number)[dot:]
            if rest and (inside := self.yields.left_corners(rest[0]).get(symbol)) is not None:
                best = min(best, inside + self.yields.length(rest[1:]) + outside)
        return best


class ShortestYields:
    """The fewest tokens that symbols derive, also under the side conditions that the searches need."""

    def __init__(self, grammar: Grammar) -> None:
        self._grammar = grammar
        self.lengths, self._shortest_productions = shortest_derivations(grammar)
        self._starting_with: dict[int, list[float]] = {}  # by terminal, then by symbol
        self._left_corners: dict[int, dict[int, int]] = {}

    def length(self, symbols: Sequence[int]) -> int:
        return sum(self.lengths[symbol] for symbol in symbols)

    def starting_with(self, terminal: int, symbols: Sequence[int]) -> float:
        """The length of the symbols' shortest yield that starts with the terminal; infinite if none does."""
        if terminal not in self._starting_with:  # a fixed point, whose recursive calls read the table so far
            costs = self._starting_with[terminal] = [inf] * self._grammar.symbol_count
            costs[terminal] = 1
            before = None
            while costs != before:
                before = list(costs)
                for production in reversed(self._grammar.productions):
                    costs[production.left] = min(costs[production.left], self.starting_with(terminal, production.right))
        best = inf
        for position, symbol in enumerate(symbols):
            if (cost := self._starting_with[terminal][symbol]) < best:
                best = min(best, cost + self.length(symbols[position + 1 :]))
            if self.lengths[symbol]:
                break
        return best

    def left_corners(self, symbol: int) -> dict[int, int]:
        """For each X such that `symbol` derives `X rest` by expanding first symbols, the shortest yield of a `rest`."""
        if symbol not in self._left_corners:
            found = self._left_corners[symbol] = {}
            queue = [(0, symbol)]
            while queue:
                cost, corner = heapq.heappop(queue)
                if corner not in found:
                    found[corner] = cost
                    for number in self._grammar.productions_of[corner]:
                        if right := self._grammar.productions[number].right:
                            heapq.heappush(queue, (cost + self.length(right[1:]), right[0]))
        return self._left_corners[symbol]

    def derive(self, symbols: Sequence[int]) -> Iterator[tuple[int, int]]:
        """The shortest derivation of the symbols, as an LR parser's events, each with the symbol that it pushes."""
        pending = [(symbol, False) for symbol in reversed(symbols)]
        while pending:
            symbol, is_expanded = pending.pop()
            if self._grammar.is_terminal(symbol):
                yield SHIFT, symbol
            elif is_expanded:
                yield self._shortest_productions[symbol], symbol
            else:
                pending.append((symbol, True))
                right = self._grammar.productions[self._shortest_productions[symbol]].right
                pending += [(child, False) for child in reversed(right)]
