"""Shortest viable prefixes: inputs that bring the LR parser to a given state, with a given look-ahead.

The shortest path to the state in the automaton is not enough, since the look-ahead may be unable to follow a reduction
in that context. So the main search runs backwards over the items of the states, and carries the terminal that still has
to follow. That search is quick but ignores conflict resolution, which may forbid all that it finds. Its results are
therefore replayed on the table, and an exact but slow forward search comes after it.
"""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, count
from math import inf
from typing import Any, NamedTuple

from sdt.limits import Budget
from sdt.parsers.lr.lr0 import closure_items, right_side
from sdt.parsers.lr.table import GOAL, LrItem
from sdt.runtime.protocol import END, SHIFT, members
from sdt.tools.check.lr_simulation import LrSimulator, ParsePath

_VISITS = 3  # how often the backward search may expand one node, and so how varied its results are
_ANY_TERMINAL = -1


class TargetAction(NamedTuple):
    """A cell of the table to reach, and the action there that some rest of the input must make the right one."""

    state: int
    terminal: int
    event: int


class _StateItem(NamedTuple):
    """A node of the backward search."""

    state: int
    item: LrItem
    follower: int  # the terminal that must come right after the item's production, or _ANY_TERMINAL


class ViablePrefixSearch:
    def __init__(self, simulator: LrSimulator) -> None:
        self._simulator = simulator
        self._grammar, self._table, self._yields = simulator.grammar, simulator.table, simulator.yields
        self._items_by_next_symbol: dict[int, dict[int, list[LrItem]]] = {}  # for each state
        self._predecessors: list[list[int]] = [[] for _ in self._table.rows]
        for state, row in enumerate(self._table.rows):
            for target in row.moves.values():
                self._predecessors[target].append(state)
        self._distances: dict[int, int] = {}  # the fewest tokens that lead to each state
        queue = [(0, 0)]
        while queue:
            distance, state = heapq.heappop(queue)
            if state not in self._distances:
                self._distances[state] = distance
                for symbol, target in self._table.rows[state].moves.items():
                    heapq.heappush(queue, (distance + self._yields.lengths[symbol], target))

    def paths_to(self, targets: Sequence[TargetAction], steps: int) -> Iterator[tuple[TargetAction, ParsePath]]:
        """Paths that stop just before one of the targets, those with the shortest whole sentence first."""
        budget = Budget(steps)
        found = self._search_backwards(targets, budget)
        replayed = ((target, self._replay(symbols, target.terminal, budget)) for target, symbols in found)
        seen = set()
        for target, path in chain(replayed, self._search_forwards(targets, Budget(steps // 4))):
            if path and (target, path.tokens, path.stack) not in seen:
                seen.add((target, path.tokens, path.stack))
                yield target, path

    def symbols_to(self, state: int) -> list[int]:
        """The fewest symbols whose moves lead to a state, whether or not some input makes those moves."""
        symbols = []
        while state:
            number, dot = self._table.kernels[state][0]
            symbols.append(right_side(self._grammar, number)[dot - 1])
            state = self._predecessors[state][0]  # states are numbered breadth first
        return symbols[::-1]

    def _search_backwards(
        self, targets: Sequence[TargetAction], budget: Budget
    ) -> Iterator[tuple[TargetAction, list[int]]]:
        """Viable prefixes as grammar symbols, by A* from the targets' items to the goal item.

        A node's cost counts the tokens that it commits the sentence to, on both sides of the target.
        """
        order = count()
        # The estimate, a tie-break, the cost, the node, its target, and the symbols passed, as a linked list.
        queue: list[tuple[float, int, float, _StateItem, TargetAction, Any]] = []
        visits: Counter[_StateItem] = Counter()

        def enqueue(cost: float, node: _StateItem, target: TargetAction, symbols: Any) -> None:
            if cost < inf and visits[node] < _VISITS and budget.spend():
                heapq.heappush(queue, (cost + self._distances[node.state], next(order), cost, node, target, symbols))

        for target in targets:
            for length, node in self._start_nodes(target):
                enqueue(length, node, target, None)
        while queue and budget.spend():
            _, _, cost, node, target, symbols = heapq.heappop(queue)
            visits[node] += 1
            number, dot = node.item
            if visits[node] > _VISITS:
                continue
            if dot:
                symbol = right_side(self._grammar, number)[dot - 1]
                for predecessor in self._predecessors[node.state]:
                    earlier = _StateItem(predecessor, (number, dot - 1), node.follower)
                    enqueue(cost + self._yields.lengths[symbol], earlier, target, (symbol, symbols))
            elif number != GOAL:
                for added, parent in self._parents(node):
                    enqueue(cost + added, parent, target, symbols)
            elif node.follower in (END, _ANY_TERMINAL):
                visits[node] = 0
                yield target, _flatten_linked(symbols)

    def _start_nodes(self, target: TargetAction) -> Iterator[tuple[int, _StateItem]]:
        """The items that call for the target's action, each with the tokens that its production still needs."""
        state, terminal, event = target
        if event != SHIFT:
            yield 0, _StateItem(state, (event, len(self._grammar.productions[event].right)), terminal)
            return
        for number, dot in self._items_before(state, terminal):
            rest = right_side(self._grammar, number)[dot:]
            yield self._yields.length(rest), _StateItem(state, (number, dot), _ANY_TERMINAL)

    def _parents(self, node: _StateItem) -> Iterator[tuple[float, _StateItem]]:
        """The items that predict the node's item, each with the tokens that the rest of its production adds.

        That rest either starts with the node's follower, or is empty and passes the requirement on.
        """
        state, follower = node.state, node.follower
        for number, dot in self._items_before(state, self._grammar.productions[node.item[0]].left):
            rest = right_side(self._grammar, number)[dot + 1 :]
            length = self._yields.length(rest)
            if follower == _ANY_TERMINAL or not length:
                yield length, _StateItem(state, (number, dot), follower)
            if follower != _ANY_TERMINAL and rest:
                yield self._yields.starting_with(follower, rest), _StateItem(state, (number, dot), _ANY_TERMINAL)

    def _items_before(self, state: int, symbol: int) -> list[LrItem]:
        """The items of a state's closure whose dot is before `symbol`."""
        if state not in self._items_by_next_symbol:
            by_symbol = self._items_by_next_symbol[state] = {}
            for number, dot in closure_items(self._grammar, self._table.kernels[state]):
                for expected in right_side(self._grammar, number)[dot : dot + 1]:
                    by_symbol.setdefault(expected, []).append((number, dot))
        return self._items_by_next_symbol[state].get(symbol, [])

    def _replay(self, symbols: list[int], lookahead: int, budget: Budget) -> ParsePath | None:
        """The path over the shortest yield of the symbols, with `lookahead` next, if the table allows it."""
        path: ParsePath | None = self._simulator.start
        waiting = []  # events whose look-ahead, the next token, is not yet known
        for event, symbol in chain(self._yields.derive(symbols), [(SHIFT, -1)]):
            waiting.append(event)
            if not path or not budget.spend(1 + len(path.events) // 100):
                return None
            if event == SHIFT:
                is_last = symbol < 0
                for step in waiting[:-1] if is_last else waiting:
                    path = path and self._simulator.apply_action(path, step, lookahead if is_last else symbol)
                waiting = []
        return path

    def _search_forwards(
        self, targets: Sequence[TargetAction], budget: Budget
    ) -> Iterator[tuple[TargetAction, ParsePath]]:
        """A breadth-first search over the parser's stacks."""
        simulator = self._simulator
        by_cell = {(target.state, target.terminal): target for target in targets}
        paths, seen = [simulator.start], {simulator.start.stack}
        for path in paths:
            if not budget.spend():
                return
            for terminal in members(simulator.candidates[path.stack.state]):
                for reduced in simulator.reduction_closure(path, terminal, budget):
                    if target := by_cell.get((reduced.stack.state, terminal)):
                        yield target, reduced
                    if (shifted := simulator.apply_action(reduced, SHIFT, terminal)) and shifted.stack not in seen:
                        seen.add(shifted.stack)
                        if terminal != END:
                            paths.append(shifted)


def _flatten_linked(symbols: Any) -> list[int]:
    found = []
    while symbols:
        symbol, symbols = symbols
        found.append(symbol)
    return found
