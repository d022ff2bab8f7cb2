"""Schkolnick's decomposition: D as a finite automaton that runs beside F, and never has to look into the stack.

D's state is stacked with each symbol. F already tells many stacks apart and rejects others, so most of D's entries
are never consulted. D is thus incompletely specified, and states that agree wherever both have an entry can merge.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import NamedTuple, TypeVar

from sdt.limits import Budget
from sdt.parsers.precedence.machines import BOTTOM, DMachine, Expansions
from sdt.parsers.precedence.relations import AT_BOTTOM, positions_after
from sdt.runtime.protocol import END, SHIFT, members

ERROR = -2  # as a next state or as an output
_EntryKey = TypeVar("_EntryKey", bound=Hashable)


class DecisionState(NamedTuple):
    """A state of D; the first is the initial one. A missing entry is never consulted."""

    transitions: dict[int, int]  # pushed symbol -> state
    outputs: dict[tuple[int, int], int]  # (top stack entry, terminal) -> production or SHIFT; to shift ⊥ accepts


def definite_automaton(decision: DMachine, budget: Budget) -> list[DecisionState]:
    """The automaton with a state for each set of expansions that can top a stack. D must have no conflict."""
    relations = decision.forward.relations
    keys: list[tuple[int, Expansions]] = [(BOTTOM, ())]
    numbers = {keys[0]: 0}
    states = [DecisionState({}, {})]
    stacks = [(0, AT_BOTTOM)]
    seen = set(stacks)
    for number, positions in stacks:  # grows on the way
        top, expansions = keys[number]
        transitions, outputs = states[number]
        for symbol, entry in decision.forward.entries[top].successors.items():
            if symbol == END or outputs.get((top, symbol), SHIFT) != SHIFT:
                continue
            moved = positions_after(relations, positions, symbol)
            budget.spend(3 + len(positions) + 2 * len(moved))
            if not moved:
                transitions.setdefault(symbol, ERROR)
                continue
            key = (entry, decision.push(top, expansions, symbol))
            target = transitions[symbol] = numbers.setdefault(key, len(keys))
            if target == len(keys):
                keys.append(key)
                states.append(DecisionState({}, _outputs(decision, *key)))
                budget.spend(len(states[-1].outputs))
            if (target, moved) not in seen:
                seen.add((target, moved))
                stacks.append((target, moved))
    return states


def compatible_groups(states: Sequence[DecisionState], budget: Budget) -> list[list[int]]:
    """Put each state into the first group that it is compatible with. The fewest groups are NP-hard to find."""
    groups = _StateGroups(states, budget)
    leaders: list[int] = []
    for number in range(len(states)):
        if groups.find(number) == number and not any(groups.join(leader, number) for leader in leaders):
            leaders.append(number)
    members_of: dict[int, list[int]] = {}
    for number in range(len(states)):
        members_of.setdefault(groups.find(number), []).append(number)
    return list(members_of.values())


def merge_states(states: Sequence[DecisionState], groups: Sequence[Sequence[int]]) -> list[DecisionState]:
    """A state for each group. The first group holds the initial state; members agree wherever they have entries."""
    renamed = {ERROR: ERROR} | {number: index for index, group in enumerate(groups) for number in group}
    return [
        DecisionState(
            {symbol: renamed[target] for number in group for symbol, target in states[number].transitions.items()},
            {call: output for number in group for call, output in states[number].outputs.items()},
        )
        for group in groups
    ]


def _outputs(decision: DMachine, top: int, expansions: Expansions) -> dict[tuple[int, int], int]:
    calls = decision.forward.entries[top].calls
    outputs = {(top, terminal): ERROR for terminal in members(calls)}
    for expansion in expansions:
        for terminal in members(decision.terminals(expansion) & calls):
            outputs[top, terminal] = expansion.production if decision.is_complete(expansion) else SHIFT
    return outputs


class _StateGroups:
    """Union-find over the states, in which each group has the union of its members' entries."""

    def __init__(self, states: Sequence[DecisionState], budget: Budget) -> None:
        self._parents = list(range(len(states)))
        self._united = [DecisionState(dict(state.transitions), dict(state.outputs)) for state in states]
        self._budget = budget

    def find(self, number: int) -> int:
        while self._parents[number] != number:
            number = self._parents[number]
        return number

    def join(self, one: int, other: int) -> bool:
        """Join two groups, and so their successors. If any entries disagree, undo it all and return False."""
        undo: list[tuple[int, int, int, int]] = []  # the two groups, and the sizes of the kept one's tables before
        pending = [(one, other)]
        while pending:
            pair = pending.pop()
            if ERROR in pair:
                return self._undo(undo)
            kept, joined = sorted(map(self.find, pair))
            if kept == joined:
                continue
            into, added = self._united[kept], self._united[joined]
            self._budget.spend(3 + (len(added.transitions) + len(added.outputs)) // 4)
            undo.append((kept, joined, len(into.transitions), len(into.outputs)))
            self._parents[joined] = kept
            if _unite(into.outputs, added.outputs):
                return self._undo(undo)
            pending += _unite(into.transitions, added.transitions)
        return True

    def _undo(self, undo: list[tuple[int, int, int, int]]) -> bool:
        for kept, joined, transition_count, output_count in reversed(undo):
            self._parents[joined] = joined
            transitions, outputs = self._united[kept]
            while len(transitions) > transition_count:
                transitions.popitem()
            while len(outputs) > output_count:
                outputs.popitem()
        return False


def _unite(into: dict[_EntryKey, int], added: dict[_EntryKey, int]) -> list[tuple[int, int]]:
    """Append the entries that `into` lacks, and give the pairs of those that differ."""
    return [(into[key], value) for key, value in added.items() if into.setdefault(key, value) != value]
