"""Merging labels, so that F has as few states as D can do with."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from sdt.parsers.precedence.budget import Budget
from sdt.parsers.precedence.decision import Decision, conflicts, decision_machine
from sdt.parsers.precedence.forward import Labels, forward_machine
from sdt.parsers.precedence.proper_form import GOAL
from sdt.parsers.precedence.relations import Relations
from sdt.runtime.protocol import members

_SEARCH_STEPS = 1_000_000  # after which the best partition so far will do


class Merging(NamedTuple):
    decision: Decision
    is_minimal: bool  # no partition gives fewer states; False if the search was cut short


def incompatibilities(relations: Relations, budget: Budget) -> list[int]:
    """For each production, those that cannot share its label with independent context. It may be one of them."""
    incompatible = [0] * len(relations.productions)

    def part(some: int, others: int) -> None:
        for one, other in ((some, others), (others, some)):
            budget.spend(one.bit_count())
            for number in members(one):
                incompatible[number] |= other

    for number, production in enumerate(relations.productions):
        for start, symbol in enumerate(production.right):
            budget.spend(1 + relations.starting[symbol].bit_count())
            for opened in members(relations.starting[symbol]):
                if not _clash(relations, number, start, opened, budget):
                    continue
                if start:  # rule 1 if `number` ends first, rule 3 if `opened` does
                    part(1 << number, _leading_into(relations, production.right[start - 1], opened))
                elif number < opened:  # rule 2
                    budget.spend(len(relations.equal))
                    for before in range(len(relations.equal)):
                        part(_leading_into(relations, before, number), _leading_into(relations, before, opened))
    return incompatible


def _clash(relations: Relations, number: int, start: int, opened: int, budget: Budget) -> bool:
    """Whether a right side from `start` on and another agree until one ends, and then expect the same terminal."""
    right, other = relations.productions[number].right, relations.productions[opened].right
    length = min(len(right) - start, len(other))
    budget.spend(length // 64)
    if right[start : start + length] != other[:length]:
        return False
    return bool(relations.ahead(number, start + length) & relations.ahead(opened, length))


def _leading_into(relations: Relations, symbol: int, opened: int) -> int:
    """Each k that has [k; opened] in the symbol's row."""
    leaders = 0
    for after, holders in relations.equal[symbol].items():
        if relations.entered[after] >> opened & 1:
            leaders |= holders
    return leaders


def with_labels(relations: Relations, labels: Labels, simultaneous: bool, budget: Budget) -> Decision | None:
    """The machines for a partition of the productions, unless D has a conflict."""
    decision = decision_machine(forward_machine(relations, labels, budget), simultaneous, budget)
    return None if next(conflicts(decision, budget), None) else decision


def merge_labels(unmerged: Decision) -> Merging:
    """The partition with the fewest states that a bounded search finds. `unmerged` has no conflict."""
    search = _Search(unmerged)
    count = len(unmerged.forward.relations.productions)
    if search.attempt(((1 << count) - 1,)):
        return Merging(search.best, True)
    for labels in search.guesses():
        search.attempt(labels)
    is_minimal = search.exhaust()
    return Merging(search.best, is_minimal)


class _Search:
    def __init__(self, unmerged: Decision) -> None:
        self.best = unmerged
        self._relations = unmerged.forward.relations
        self._simultaneous = unmerged.contexts is not None
        self._incompatible = incompatibilities(self._relations, Budget(self._relations.form.original))
        self._spent = 0

    def attempt(self, labels: Labels) -> bool:
        """Whether a partition is free of conflicts. Separating the incompatible pairs is not enough for that."""
        budget = Budget(self._relations.form.original)
        shared = tuple(mates for mates in labels if mates.bit_count() > 1)
        decision = with_labels(self._relations, shared, self._simultaneous, budget)
        self._spent += budget.spent
        if decision and len(decision.forward.states) < len(self.best.forward.states):
            self.best = decision
        return decision is not None

    def guesses(self) -> Iterator[Labels]:
        """Partitions worth trying where there are too many to search: two ways to part the incompatible pairs."""
        colours: list[int] = []
        for number, rivals in enumerate(self._incompatible):
            colour = next((index for index, mates in enumerate(colours) if not mates & rivals), len(colours))
            if colour == len(colours):
                colours.append(0)
            colours[colour] |= 1 << number
        yield tuple(colours)
        yield (sum(1 << number for number, rivals in enumerate(self._incompatible) if not rivals),)

    def exhaust(self) -> bool:
        """Label the productions one by one, and say whether the best is sure to be minimal. One state is ruled out.

        Merging never removes a conflict, so a partial partition that has one is not pursued.
        """
        pending: list[tuple[Labels, int, bool]] = [((1 << GOAL,), GOAL + 1, False)]
        while pending and len(self.best.forward.states) > 2:
            if self._spent > _SEARCH_STEPS:
                return False
            labels, number, is_new = pending.pop()
            if (is_new and not self.attempt(labels)) or number == len(self._incompatible):
                continue
            pending.append(((*labels, 1 << number), number + 1, False))
            for index in reversed(range(len(labels))):
                if self._simultaneous or not labels[index] & self._incompatible[number]:
                    merged = (*labels[:index], labels[index] | 1 << number, *labels[index + 1 :])
                    pending.append((merged, number + 1, True))
        return True
