"""Finding the cheapest derivation of a target text: Earley's loop, over whole states instead of items.

The cheapest derivation of a lattice, within the limit on work.
"""

from __future__ import annotations

from collections import deque
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

from sdt import limits
from sdt.engine.reverse.earley_automaton import FLAG_BITS, Closure, EarleyAutomaton, ItemSet, PredictionContext
from sdt.engine.reverse.earley_items import WeightedSlots
from sdt.engine.reverse.inversion import NONE, Inversion, Inverted
from sdt.engine.reverse.lattice import Lattice
from sdt.runtime.protocol import END
from sdt.scheme.first_follow import propagate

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


_FEW_STEPS = 100_000  # past linear; an input that needs more has very many derivations
_KEPT_ENTRIES = 1_000_000  # bounds the memory that an automaton keeps between inputs


class DerivationSearch:
    """Threads may share it."""

    def __init__(self, inversion: Inversion) -> None:
        self._inversion = inversion
        self._whole = _Parser(inversion)

    def quickly(self, lattice: Lattice) -> tuple[WeightedSlots, Accepted | Rejected]:
        """Raises OutOfStepsError as soon as the work is clearly more than linear."""
        return self._whole.parse(lattice, _FEW_STEPS)

    def thoroughly(self, lattice: Lattice) -> tuple[WeightedSlots, Accepted | Rejected]:
        """Raises OutOfStepsError at the limit on work.

        Where templates drop brackets and put nothing in their place, every bracketing of a text is a source of it, and
        comparing them all takes cubic time. Brackets only add tokens, so a long text is first tried without.
        """
        with suppress(OutOfStepsError):
            return self.quickly(lattice)
        with suppress(OutOfStepsError):
            if self._unbracketed and isinstance((found := self._unbracketed.parse(lattice, _FEW_STEPS))[1], Accepted):
                return found
        return self._whole.parse(lattice, limits.PARSE_WORK.value)

    @cached_property
    def _unbracketed(self) -> _Parser | None:
        inversion = _without_inner_brackets(self._inversion)
        return _Parser(inversion) if inversion else None


class _Parser:
    def __init__(self, inversion: Inversion) -> None:
        self._automaton = EarleyAutomaton(WeightedSlots(inversion))

    def parse(self, lattice: Lattice, spare_steps: int) -> tuple[WeightedSlots, Accepted | Rejected]:
        automaton = self._automaton
        try:
            return automaton.slots, parse(automaton, lattice, spare_steps)
        finally:
            if automaton.size > _KEPT_ENTRIES:
                self._automaton = EarleyAutomaton(automaton.slots)


def _without_inner_brackets(inversion: Inversion) -> Inversion | None:
    """Copies of the symbols that cover the whole text keep such rules, since a source may need its outermost pair."""
    terminal_count, count = len(inversion.terminals), inversion.symbol_count
    holds = [0] * count
    users: list[set[int]] = [set() for _ in holds]
    for rule in inversion.rules:
        for leaf in rule.leaves:
            holds[rule.left] |= 1 << leaf
            users[leaf].add(rule.left)
    propagate(holds, users)

    def only_brackets(rule: Inverted) -> bool:
        is_enclosed = len(rule.source) > 2 and rule.source[0][1] == rule.source[-1][1] == NONE
        writes_nothing = all(leaf >= terminal_count for leaf in rule.leaves)
        return is_enclosed and writes_nothing and any(holds[leaf] >> rule.left & 1 for leaf in rule.leaves)

    def outermost(symbol: int) -> int:
        return symbol + (count - terminal_count) * (symbol >= terminal_count)

    inner = [rule for rule in inversion.rules if not only_brackets(rule)]
    if len(inner) == len(inversion.rules):
        return None
    outer = [
        rule._replace(
            left=outermost(rule.left), leaves=(outermost(rule.leaves[0]),) if len(rule.leaves) == 1 else rule.leaves
        )
        for rule in inversion.rules
    ]
    return Inversion(inversion.terminals, outermost(count), inner + outer, outermost(inversion.start))
