"""Merging labels, so that F has as few states as possible while D stays free of conflicts.

Productions that share a label are active together. Schkolnick's rules find the *incompatible* pairs, which must not
share one. Keeping those apart is necessary but not sufficient, so each partition is checked for conflicts.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, partial
from itertools import permutations
from typing import NamedTuple

from sdt.limits import Budget
from sdt.parsers.precedence.machines import (
    DMachine,
    LabelPartition,
    conflicts,
    decision_machine,
    forward_machine,
    machine_budget,
)
from sdt.parsers.precedence.proper_form import GOAL
from sdt.parsers.precedence.relations import Relations
from sdt.runtime.protocol import members

_SEARCH_STEPS = 1_000_000  # after which the best partition so far will do


class LabelMerging(NamedTuple):
    decision: DMachine
    is_minimal: bool  # no partition gives fewer states; False if the search was cut short


def merge_labels(unmerged: DMachine) -> LabelMerging:
    """The partition with the fewest states that a bounded search finds. `unmerged` has no conflict."""
    search = _PartitionSearch(unmerged)
    count = len(unmerged.forward.relations.productions)
    if search.attempt(((1 << count) - 1,)):
        return LabelMerging(search.best, True)
    for labels in search.guesses():
        search.attempt(labels)
    is_minimal = search.exhaust()
    return LabelMerging(search.best, is_minimal)


def with_labels(relations: Relations, labels: LabelPartition, simultaneous: bool, budget: Budget) -> DMachine | None:
    """The machines for a partition of the productions, or None if D has a conflict."""
    decision = decision_machine(forward_machine(relations, labels, budget), simultaneous, budget)
    return None if next(conflicts(decision, budget), None) else decision


def incompatibilities(relations: Relations, budget: Budget) -> list[int]:
    """For each production, the mask of those that cannot share its label with independent context.

    A production may be incompatible with itself. The rules below start from two positions whose next terminals overlap,
    after a non-empty δ. The paper lacks the third.

      1. i: A → μ X δ and j: B → δ ν make i incompatible with each k that leads into j after X.
      2. i: A → δ ν and j: B → δ make k and m incompatible if they lead into i and j after the same symbol.
      3. As 1, for i: A → μ X δ ν and j: B → δ.
    """
    leaders = cache(partial(_leaders, relations, budget))
    pairs: set[tuple[int, int]] = set()  # of masks: each member of the one is incompatible with each of the other
    for number, start, opened in _clashes(relations, budget):
        production, into_opened = relations.productions[number], leaders(relations.productions[opened].left)
        if start:  # rule 1 if `number` ends first, rule 3 if `opened` does
            pairs.add((1 << number, into_opened.get(production.right[start - 1], 0)))
        elif number < opened:  # rule 2
            into_own = leaders(production.left)
            shared = into_own.keys() & into_opened.keys()
            budget.spend(len(shared))
            pairs.update((into_own[before], into_opened[before]) for before in shared)
    incompatible = [0] * len(relations.productions)
    for pair in pairs:
        for some, others in permutations(pair):
            budget.spend(some.bit_count())
            for number in members(some):
                incompatible[number] |= others
    return incompatible


def _clashes(relations: Relations, budget: Budget) -> Iterator[tuple[int, int, int]]:
    """Each (i, start, j) where the right side of i from `start` on agrees with that of j until one of them ends.

    The terminals that can come next in the two must overlap, too.
    """
    for number, production in enumerate(relations.productions):
        for start, symbol in enumerate(production.right):
            for opened in members(relations.starting[symbol]):
                other = relations.productions[opened].right
                length = min(len(production.right) - start, len(other))
                budget.spend(1 + length // 64)
                overlap = relations.ahead(number, start + length) & relations.ahead(opened, length)
                if overlap and production.right[start : start + length] == other[:length]:
                    yield number, start, opened


def _leaders(relations: Relations, budget: Budget, left: int) -> dict[int, int]:
    """For each symbol X, the mask of the productions that lead into those of the nonterminal `left` after X."""
    opened = relations.form.grammar.productions_of[left][0]
    leaders: dict[int, int] = {}
    for before, row in enumerate(relations.equal):
        for after, holders in row.items():
            if relations.entered[after] >> opened & 1:
                leaders[before] = leaders.get(before, 0) | holders
    budget.spend(sum(map(len, relations.equal)) // 4)
    return leaders


class _PartitionSearch:
    def __init__(self, unmerged: DMachine) -> None:
        self.best = unmerged
        self._relations = unmerged.forward.relations
        self._simultaneous = unmerged.contexts is not None
        self._incompatible = incompatibilities(self._relations, machine_budget(self._relations.form.original))
        self._budget = Budget(_SEARCH_STEPS)

    def attempt(self, labels: LabelPartition) -> bool:
        """Whether a partition is free of conflicts. If so, it becomes `best` if it gives fewer states."""
        budget = machine_budget(self._relations.form.original)
        allowed = budget.left
        shared = tuple(mates for mates in labels if mates.bit_count() > 1)
        decision = with_labels(self._relations, shared, self._simultaneous, budget)
        self._budget.spend(allowed - budget.left)
        if decision and len(decision.forward.states) < len(self.best.forward.states):
            self.best = decision
        return decision is not None

    def guesses(self) -> Iterator[LabelPartition]:
        """Two partitions to try first, in case there are too many to search.

        One is a greedy colouring of the incompatible pairs. The other merges just the productions that are in no such
        pair.
        """
        colours: list[int] = []
        for number, rivals in enumerate(self._incompatible):
            colour = next((index for index, mates in enumerate(colours) if not mates & rivals), len(colours))
            if colour == len(colours):
                colours.append(0)
            colours[colour] |= 1 << number
        yield tuple(colours)
        yield (sum(1 << number for number, rivals in enumerate(self._incompatible) if not rivals),)

    def exhaust(self) -> bool:
        """Label the productions one by one, with backtracking, and say whether `best` is sure to be minimal.

        The caller has ruled out an F with one state, so an F with two ends the search. Merging never removes a
        conflict, so a partial partition that has one is not pursued.
        """
        # Each is (a partial partition, the next production to label, whether the last one joined an existing label).
        pending: list[tuple[LabelPartition, int, bool]] = [((1 << GOAL,), GOAL + 1, False)]
        while pending and len(self.best.forward.states) > 2:
            if self._budget.left < 0:
                return False
            labels, number, needs_check = pending.pop()
            if (needs_check and not self.attempt(labels)) or number == len(self._incompatible):
                continue
            pending.append(((*labels, 1 << number), number + 1, False))
            for index in reversed(range(len(labels))):
                if self._simultaneous or not labels[index] & self._incompatible[number]:
                    merged = (*labels[:index], labels[index] | 1 << number, *labels[index + 1 :])
                    pending.append((merged, number + 1, True))
        return True
