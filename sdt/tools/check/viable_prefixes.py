"""Shortest ways from the start of the input to a cell of the LR table."""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, count
from math import inf
from typing import Any, NamedTuple

from sdt.parsers.lr.lr0 import items_of, right_side
from sdt.parsers.lr.table import GOAL, LrItem
from sdt.runtime.protocol import END, SHIFT, members
from sdt.tools.check.lr_simulation import Effort, Explorer, ParsePath

_VISITS = 3  # how often the backward search may pass one point, and so how varied its answers are
_FOUND = -1  # in place of a terminal that was still to be found


class Cell(NamedTuple):
    """A state with a terminal ahead, and an action that the rest of the input must bear out."""

    state: int
    terminal: int
    event: int


class _Point(NamedTuple):
    """An item of a state, and the terminal that must come right after its production."""

    state: int
    item: LrItem
    needed: int


class Approaches:
    def __init__(self, explorer: Explorer) -> None:
        self._explorer = explorer
        self._grammar, self._table, self._shortest = explorer.grammar, explorer.table, explorer.shortest
        self._expecting: dict[int, dict[int, list[LrItem]]] = {}
        self._sources: list[list[int]] = [[] for _ in self._table.rows]
        for state, row in enumerate(self._table.rows):
            for target in row.moves.values():
                self._sources[target].append(state)
        self._distances: dict[int, int] = {}  # the fewest tokens that lead to each state
        ready = [(0, 0)]
        while ready:
            distance, state = heapq.heappop(ready)
            if state not in self._distances:
                self._distances[state] = distance
                for symbol, target in self._table.rows[state].moves.items():
                    heapq.heappush(ready, (distance + self._shortest.lengths[symbol], target))

    def to(self, cells: Sequence[Cell], steps: int) -> Iterator[tuple[Cell, ParsePath]]:
        """Runs that stand in one of the cells, those with the shortest whole sentence first.

        The backward search is quick but blind to settling, which may forbid all that it finds; the forward one is
        exact but slow.
        """
        effort = Effort(steps)
        replayed = ((cell, self._replay(symbols, cell, effort)) for cell, symbols in self._backwards(cells, effort))
        seen = set()
        for cell, run in chain(replayed, self._forwards(cells, Effort(steps // 4))):
            if run and (cell, run.tokens, run.stack) not in seen:
                seen.add((cell, run.tokens, run.stack))
                yield cell, run

    def symbols_to(self, state: int) -> list[int]:
        """The fewest symbols whose moves lead to a state, whether or not some input makes those moves."""
        symbols = []
        while state:
            number, dot = self._table.kernels[state][0]
            symbols.append(right_side(self._grammar, number)[dot - 1])
            state = self._sources[state][0]  # states are numbered breadth first
        return symbols[::-1]

    def _backwards(self, cells: Sequence[Cell], effort: Effort) -> Iterator[tuple[Cell, list[int]]]:
        """The symbols of stacks, by A* from the cells' items out to the goal."""
        order = count()
        ready: list[tuple[float, int, float, _Point, Cell, Any]] = []  # the last is a linked list of symbols
        visits: Counter[_Point] = Counter()

        def offer(cost: float, point: _Point, cell: Cell, symbols: Any) -> None:
            if cost < inf and visits[point] < _VISITS and effort.spend():
                heapq.heappush(ready, (cost + self._distances[point.state], next(order), cost, point, cell, symbols))

        for cell in cells:
            for length, point in self._points_of(cell):
                offer(length, point, cell, None)
        while ready and effort.spend():
            _, _, cost, point, cell, symbols = heapq.heappop(ready)
            visits[point] += 1
            number, dot = point.item
            if visits[point] > _VISITS:
                continue
            if dot:
                symbol = right_side(self._grammar, number)[dot - 1]
                for source in self._sources[point.state]:
                    earlier = _Point(source, (number, dot - 1), point.needed)
                    offer(cost + self._shortest.lengths[symbol], earlier, cell, (symbol, symbols))
            elif number != GOAL:
                for more, parent in self._parents(point):
                    offer(cost + more, parent, cell, symbols)
            elif point.needed in (END, _FOUND):
                visits[point] = 0
                yield cell, _unlink(symbols)

    def _points_of(self, cell: Cell) -> Iterator[tuple[int, _Point]]:
        if cell.event != SHIFT:
            yield 0, _Point(cell.state, (cell.event, len(self._grammar.productions[cell.event].right)), cell.terminal)
            return
        for number, dot in self._items_before(cell.state, cell.terminal):
            rest = right_side(self._grammar, number)[dot:]
            yield self._shortest.length(rest), _Point(cell.state, (number, dot), _FOUND)

    def _parents(self, point: _Point) -> Iterator[tuple[float, _Point]]:
        """The items that predict the point's, each with the tokens that it adds after it."""
        for number, dot in self._items_before(point.state, self._grammar.productions[point.item[0]].left):
            rest = right_side(self._grammar, number)[dot + 1 :]
            length = self._shortest.length(rest)
            if point.needed == _FOUND or not length:
                yield length, _Point(point.state, (number, dot), point.needed)
            if point.needed != _FOUND and rest:
                yield self._shortest.starting_with(point.needed, rest), _Point(point.state, (number, dot), _FOUND)

    def _items_before(self, state: int, symbol: int) -> list[LrItem]:
        if state not in self._expecting:
            by_symbol = self._expecting[state] = {}
            for number, dot in items_of(self._grammar, self._table.kernels[state]):
                for expected in right_side(self._grammar, number)[dot : dot + 1]:
                    by_symbol.setdefault(expected, []).append((number, dot))
        return self._expecting[state].get(symbol, [])

    def _replay(self, symbols: list[int], cell: Cell, effort: Effort) -> ParsePath | None:
        """The run over the shortest text of the symbols, if the table allows it."""
        run: ParsePath | None = self._explorer.start
        waiting = []  # the events before the next token
        for event, symbol in chain(self._shortest.derive(symbols), [(SHIFT, -1)]):
            waiting.append(event)
            if not run or not effort.spend(1 + len(run.events) // 100):
                return None
            if event == SHIFT:
                is_last = symbol < 0
                for step in waiting[:-1] if is_last else waiting:
                    run = run and self._explorer.act(run, step, cell.terminal if is_last else symbol)
                waiting = []
        return run

    def _forwards(self, cells: Sequence[Cell], effort: Effort) -> Iterator[tuple[Cell, ParsePath]]:
        """A breadth-first search over the parser's stacks."""
        explorer = self._explorer
        wanted = {(cell.state, cell.terminal): cell for cell in cells}
        runs, seen = [explorer.start], {explorer.start.stack}
        for run in runs:
            if not effort.spend():
                return
            for terminal in members(explorer.candidates[run.stack.state]):
                for reduced in explorer.reduced(run, terminal, effort):
                    if cell := wanted.get((reduced.stack.state, terminal)):
                        yield cell, reduced
                    if (shifted := explorer.act(reduced, SHIFT, terminal)) and shifted.stack not in seen:
                        seen.add(shifted.stack)
                        if terminal != END:
                            runs.append(shifted)


def _unlink(symbols: Any) -> list[int]:
    found = []
    while symbols:
        symbol, symbols = symbols
        found.append(symbol)
    return found
