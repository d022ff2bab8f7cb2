"""The F machine, which carries forward the labels of the productions that may be in use."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from attrs import frozen

from sdt.parsers.precedence.budget import Budget
from sdt.parsers.precedence.proper_form import GOAL
from sdt.parsers.precedence.relations import Relations
from sdt.runtime.protocol import END, members

BOTTOM = 0  # the entry (⊥, {φ0})

Labels = tuple[int, ...]  # the map φ, as the masks of productions that share a label; any other has its own


class StackEntry(NamedTuple):
    """A pair (symbol, state) that can be stacked."""

    symbol: int
    state: int  # as the mask of the productions whose labels it holds
    leads: int  # the productions that it leads into
    successors: Mapping[int, int]  # next symbol -> entry, ⋗ ignored
    calls: int  # the terminals on which it calls D


@frozen
class FMachine:
    relations: Relations
    labels: Labels
    entries: tuple[StackEntry, ...]

    @property
    def states(self) -> list[int]:
        return list(dict.fromkeys(entry.state for entry in self.entries))


def forward_machine(relations: Relations, labels: Labels, budget: Budget) -> FMachine:
    """The unrestricted machine: every entry that successors reach from the bottom."""
    pairs = [(END, _with_label_mates(1 << GOAL, labels))]
    numbers = {pairs[0]: BOTTOM}
    openings: dict[int, dict[int, int]] = {}
    entries = []
    for symbol, state in pairs:  # grows on the way
        leads = relations.leads(symbol, state)
        if leads not in openings:
            openings[leads] = _by_first_symbol(relations, leads)
            budget.spend(leads.bit_count())
        reached = dict(openings[leads])
        for after, holders in relations.equal[symbol].items():
            if holders & state:
                reached[after] = reached.get(after, 0) | holders & state
        successors = {}
        for after in sorted(reached):
            pair = (after, _with_label_mates(reached[after], labels))
            successors[after] = numbers.setdefault(pair, len(pairs))
            if successors[after] == len(pairs):
                pairs.append(pair)
        calls = 0
        for number in members(relations.ending[symbol] & state):
            calls |= relations.followers(number)
        entries.append(StackEntry(symbol, state, leads, successors, calls))
        budget.spend(10 + len(relations.equal[symbol]) // 8 + len(successors) * (1 + len(labels) // 8))
    return FMachine(relations, labels, tuple(entries))


def _by_first_symbol(relations: Relations, productions: int) -> dict[int, int]:
    groups: dict[int, int] = {}
    for number in members(productions):
        first = relations.productions[number].right[0]
        groups[first] = groups.get(first, 0) | 1 << number
    return groups


def _with_label_mates(productions: int, labels: Labels) -> int:
    for mates in labels:
        if mates & productions:
            productions |= mates
    return productions
