"""Finding the cheapest derivation of a target text: Earley's loop, over whole states instead of items."""

from __future__ import annotations

from collections import deque
from typing import Any, NamedTuple

from sdt.engine.reverse.earley_automaton import EarleyAutomaton
from sdt.engine.reverse.lattice import Lattice
from sdt.engine.reverse.states import FLAG_BITS, Closure, ItemSet, PredictionContext
from sdt.runtime.protocol import END

# How a state of items came about: (step, node, node) for an advance, (step, trail, trail) for a merge, and
# (None, start, stop) for a token.
Trail = tuple[Any, Any, Any]
ChartNode = tuple[Closure, Trail, int, int]  # with its origin and its end
_Waiting = tuple[ItemSet, int, int, ChartNode]  # with its origin and its cost
_Pending = dict[int, tuple[ItemSet, int, Trail]]  # by origin: the items that end at one position, and their cost

_ANY = -1
_LATEST = 8  # positions that are kept for a message
_STEPS_PER_TOKEN = 60  # the allowance, in units of the heaviest state


class Accepted(NamedTuple):
    cost: int
    node: ChartNode | None  # None if the start symbol writes nothing
    key: int


class Rejected(NamedTuple):
    position: int  # the end of the last token that fits
    expected: int


class OutOfStepsError(Exception):
    def __init__(self, position: int) -> None:
        self.position = position


def parse(automaton: EarleyAutomaton, lattice: Lattice, spare_steps: int) -> Accepted | Rejected:
    """Raises OutOfStepsError once the work is `spare_steps` more than linear."""
    chart = _Chart(automaton, spare_steps)
    contexts, tokens, columns = automaton.contexts, automaton.tokens, chart.columns
    look, edges, complete = lattice.look, lattice.edges, chart.complete
    start = automaton.slots.start
    agenda: dict[int, _Pending] = {0: {}}
    best: Accepted | None = None
    latest: deque[tuple[int, _Pending]] = deque(maxlen=_LATEST)
    while agenda:
        position = min(agenda)
        pending = agenda.pop(position)
        latest.append((position, pending))
        lookahead = look(position)
        waiting, awaited, whole = complete(position, pending.copy(), lookahead)
        if lookahead >> END & 1 and (found := _accepted(automaton, position, whole)):
            found = found._replace(cost=found.cost + lattice.cost_of_ending(position))
            best = found if not best or found.cost <= best.cost else best
        if not position:
            awaited = 1 << start
        if awaited:
            context = contexts.get(awaited) or automaton.context(awaited)
            columns[position] = waiting, context
            for first, stop, terminals, wants, cost in edges(context.predicted):
                state = tokens.get((terminals, wants)) or automaton.token(terminals, wants)
                if stop in agenda:
                    chart.add(agenda[stop], position, state, cost, (None, first, stop))
                else:
                    agenda[stop] = {position: (state, cost, (None, first, stop))}
    return best or _rejected(automaton, chart, latest)


def _rejected(automaton: EarleyAutomaton, chart: _Chart, latest: deque[tuple[int, _Pending]]) -> Rejected:
    """At the last position from which the text could go on; a later one ends a token that was cut wrongly."""
    expected = position = 0
    while latest and not expected:
        position, pending = latest.pop()
        _, awaited, whole = chart.complete(position, pending, _ANY)
        expected = automaton.context(awaited if position else 1 << automaton.slots.start).predicted
        expected &= (1 << automaton.slots.terminal_count) - 1
        expected |= bool(_accepted(automaton, position, whole)) << END
    return Rejected(position, expected)


def _accepted(automaton: EarleyAutomaton, position: int, whole: tuple[int, ChartNode] | None) -> Accepted | None:
    if not position:
        empty = automaton.slots.empties.get(automaton.slots.start)
        return Accepted(empty.cost, None, 0) if empty else None
    if not whole or not (finished := whole[1][0].finished):
        return None
    cost, node = whole
    key = min(finished.entries, key=finished.entries.__getitem__)
    assert key >> FLAG_BITS == automaton.slots.start  # nothing else is awaited there
    return Accepted(cost + node[0].finished_cost + finished.entries[key][0], node, key)


class _Chart:
    def __init__(self, automaton: EarleyAutomaton, spare_steps: int) -> None:
        self.columns: dict[int, tuple[list[_Waiting], PredictionContext]] = {}
        self._automaton = automaton
        self._steps = spare_steps
        self._heaviest = 0

    def complete(
        self, position: int, pending: _Pending, lookahead: int
    ) -> tuple[list[_Waiting], int, tuple[int, ChartNode] | None]:
        """The items that wait at a position, the symbols that they await, and the node of all the text before it.

        A stretch is closed after all the shorter ones that end with it, so each has its final costs by then.
        """
        automaton, columns = self._automaton, self.columns
        waiting: list[_Waiting] = []
        awaited, whole, spent = 0, None, 0
        while pending:
            origin = max(pending)
            items, cost, trail = pending.pop(origin)
            earlier, context = columns[origin]
            closure = context.closures.get((items, lookahead)) or automaton.close(context, items, lookahead)
            node = (closure, trail, origin, position)
            state, state_cost, finished, finished_cost, _, _ = closure
            spent += items.weight
            if items.weight > self._heaviest:
                self._heaviest = items.weight
            if state:
                waiting.append((state, origin, cost + state_cost, node))
                awaited |= state.awaited
            if not origin:
                whole = cost, node
            elif finished:
                cost += finished_cost
                spent += len(earlier)
                move = finished, lookahead
                for state, home, home_cost, left in earlier:
                    step = state.steps.get(move) or automaton.advance(state, finished, lookahead)
                    if not (state := step[0]):
                        continue
                    if home in pending:
                        spent += state.weight
                        self.add(pending, home, state, home_cost + cost + step[1], (step, left, node))
                    else:
                        pending[home] = (state, home_cost + cost + step[1], (step, left, node))
        self._steps += _STEPS_PER_TOKEN * self._heaviest - spent
        if self._steps < 0:
            raise OutOfStepsError(position)
        return waiting, awaited, whole

    def add(self, pending: _Pending, origin: int, items: ItemSet, cost: int, trail: Trail) -> None:
        if origin in pending:
            known, known_cost, known_trail = pending[origin]
            surplus = cost - known_cost
            step = known.merges.get((items, surplus)) or self._automaton.merge(known, items, surplus)
            assert step.state
            items, cost, trail = step.state, known_cost + step.cost, (step, known_trail, trail)
        pending[origin] = items, cost, trail
