"""Running an LR table that has conflicts, down every way that it offers.

The fewest tokens that symbols derive, under the side conditions that the search for examples needs.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence
from itertools import count, product
from math import inf
from typing import NamedTuple

from sdt.parsers.lr.lr0 import right_side
from sdt.parsers.lr.table import GOAL, LrItem, Table
from sdt.runtime.protocol import END, SHIFT, members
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


_DETOURS = 50  # stacks that one token may lead through, beyond what a parser without choices could need


class Effort:
    """The steps that a search may still take. One that runs out finds nothing more, which is never an error."""

    def __init__(self, steps: int) -> None:
        self.left = steps

    def spend(self, steps: int = 1) -> bool:
        self.left -= steps
        return self.left >= 0


class SharedStack:
    """Equal stacks are one object."""

    __slots__ = ("above", "below", "depth", "outside", "remaining", "state")

    def __init__(self, state: int, below: SharedStack | None) -> None:
        self.state = state
        self.below = below or self
        self.depth: int = below.depth + 1 if below else 0
        self.above: dict[int, SharedStack] = {}  # by symbol
        self.outside: dict[LrItem, float] = {}  # for each kernel item, the fewest tokens that follow its production
        self.remaining = inf  # the fewest tokens that finish the input, if nothing were settled


class ParsePath(NamedTuple):
    """One way of reading some tokens. Once END is among them, it has been accepted."""

    stack: SharedStack
    tokens: tuple[int, ...] = ()
    events: tuple[int, ...] = ()


class Explorer:
    def __init__(self, grammar: Grammar, table: Table) -> None:
        self.grammar = grammar
        self.table = table
        self.candidates = table.candidates(grammar)
        self.shortest = Shortest(grammar)
        self.start = ParsePath(SharedStack(0, None))
        self.start.stack.outside[GOAL, 0] = 0

    def act(self, run: ParsePath, event: int, terminal: int) -> ParsePath | None:
        """The run after one action with `terminal` ahead, if the table has that action."""
        stack = run.stack
        row = self.table.rows[stack.state]
        if event == SHIFT:
            if terminal == END and stack.state == self.table.accepting:
                return ParsePath(stack, (*run.tokens, END), run.events)
            if terminal not in row.moves:
                return None
            return ParsePath(self._push(stack, terminal), (*run.tokens, terminal), (*run.events, SHIFT))
        if not row.reductions.get(event, 0) >> terminal & 1:
            return None
        production = self.grammar.productions[event]
        for _ in production.right:
            stack = stack.below
        return ParsePath(self._push(stack, production.left), run.tokens, (*run.events, event))

    def reduced(self, run: ParsePath, terminal: int, effort: Effort) -> list[ParsePath]:
        """The run itself, and one for each other stack that reductions lead to with `terminal` ahead."""
        runs, seen = [run], {run.stack}
        most = _DETOURS + 2 * (run.stack.depth + len(self.grammar.nonterminals))
        for current in runs:
            reductions = self.table.rows[current.stack.state].reductions
            if len(runs) > most or not effort.spend(1 + len(reductions) + len(current.events) // 100):
                break
            for number in reductions:
                if (successor := self.act(current, number, terminal)) and successor.stack not in seen:
                    seen.add(successor.stack)
                    runs.append(successor)
        return runs

    def take(self, run: ParsePath, terminal: int, effort: Effort) -> list[ParsePath]:
        """Every way of reducing and then shifting the terminal."""
        shifted = (self.act(current, SHIFT, terminal) for current in self.reduced(run, terminal, effort))
        return [successor for successor in shifted if successor]

    def completions(
        self, firsts: Sequence[Sequence[ParsePath]], effort: Effort, bound: float
    ) -> Iterator[tuple[ParsePath, ...]]:
        """Accepted runs that go on from one of each of `firsts` with the same tokens, shortest first (A*).

        They have fewer than `bound` tokens.
        """
        order = count()
        ready: list[tuple[float, int, int, tuple[ParsePath, ...]]] = []
        seen: set[tuple[SharedStack, ...]] = set()

        def offer(choices: Sequence[Sequence[ParsePath]]) -> None:
            for runs in product(*choices):
                if not effort.spend():
                    return
                read = len(runs[0].tokens)
                remaining = 0 if runs[0].tokens[-1] == END else 1 + max(run.stack.remaining for run in runs)
                heapq.heappush(ready, (read + remaining, -read, next(order), runs))

        offer(firsts)
        while ready and ready[0][0] < bound and effort.spend():
            runs = heapq.heappop(ready)[-1]
            stacks = tuple(run.stack for run in runs)
            if runs[0].tokens[-1] == END:
                yield runs
            elif stacks not in seen:
                seen.add(stacks)
                terminals = -1
                for stack in stacks:
                    terminals &= self.candidates[stack.state]
                for terminal in members(terminals):
                    offer([self.take(run, terminal, effort) for run in runs])

    def _push(self, below: SharedStack, symbol: int) -> SharedStack:
        if symbol not in below.above:
            stack = below.above[symbol] = SharedStack(self.table.rows[below.state].moves[symbol], below)
            for number, dot in self.table.kernels[stack.state]:
                outside = below.outside.get((number, dot - 1))
                if outside is None:
                    outside = self._following(below, self.grammar.productions[number].left)
                stack.outside[number, dot] = outside
                rest = self.shortest.length(right_side(self.grammar, number)[dot:])
                stack.remaining = min(stack.remaining, rest + outside)
        return below.above[symbol]

    def _following(self, stack: SharedStack, symbol: int) -> float:
        """The fewest tokens that finish the input after a nonterminal that starts on top of the stack."""
        best = inf
        for (number, dot), outside in stack.outside.items():
            rest = right_side(self.grammar, number)[dot:]
            if rest and (inside := self.shortest.corners(rest[0]).get(symbol)) is not None:
                best = min(best, inside + self.shortest.length(rest[1:]) + outside)
        return best
