"""The D machine, which decides between shifting and reducing, and the search for its conflicts.

The F machine, which carries forward the labels of the productions that may be in use.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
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


class Expansion(NamedTuple):
    """The first `dot` symbols of a right side top the stack, and the entry beneath them leads into the production."""

    production: int
    dot: int
    reduces_on: int  # the terminals before which the whole right side may be reduced there


Expansions = tuple[Expansion, ...]  # the longest first


class DecisionConflict(NamedTuple):
    terminal: int
    rivals: Expansions


@frozen
class DMachine:
    forward: FMachine
    # With simultaneous context: for each entry, the terminals that may follow each nonterminal above it.
    contexts: tuple[Mapping[int, int], ...] | None

    def reduces_on(self, beneath: int, number: int) -> int:
        """The terminals before which a right side is reduced, above an entry that leads into it."""
        relations = self.forward.relations
        if self.contexts is None:
            return relations.followers(number)
        return self.contexts[beneath].get(relations.productions[number].left, 0)

    def push(self, top: int, expansions: Expansions, symbol: int) -> Expansions:
        """The expansions after a symbol is pushed on the entry `top`."""
        relations = self.forward.relations
        pushed = [
            Expansion(number, dot + 1, reduces_on)
            for number, dot, reduces_on in expansions
            if relations.productions[number].right[dot : dot + 1] == (symbol,)
        ]
        if top == BOTTOM and symbol == relations.form.original.start:
            pushed.append(Expansion(GOAL, 2, 0))
        for number in members(self.forward.entries[top].leads & relations.starting[symbol]):
            pushed.append(Expansion(number, 1, self.reduces_on(top, number)))
        return tuple(pushed)

    def is_complete(self, expansion: Expansion) -> bool:
        return expansion.dot == len(self.forward.relations.productions[expansion.production].right)

    def terminals(self, expansion: Expansion) -> int:
        """Where D outputs it: as a reduction if it is complete, else as a shift. To shift ⊥ is to accept."""
        if self.is_complete(expansion):
            return expansion.reduces_on
        return self.forward.relations.ahead(expansion.production, expansion.dot)


def decision_machine(forward: FMachine, simultaneous: bool, budget: Budget) -> DMachine:
    if not simultaneous:
        return DMachine(forward, None)
    finder = _ContextFinder(forward.relations, budget)
    return DMachine(forward, tuple(map(finder.contexts_above, forward.entries)))


def conflicts(decision: DMachine, budget: Budget) -> Iterator[DecisionConflict]:
    """Evaluate D in every window: an entry, and above it a prefix of a production that it leads into."""
    entries, productions = decision.forward.entries, decision.forward.relations.productions
    seen: set[tuple[int, Expansions]] = set()
    for base, entry in enumerate(entries):
        pending: list[tuple[int, Expansions, int, int]] = [(base, (), symbol, 1) for symbol in entry.successors]
        while pending:
            beneath, expansions, symbol, height = pending.pop()
            top, pushed = entries[beneath].successors[symbol], decision.push(beneath, expansions, symbol)
            budget.spend(1 + len(pushed) + len(expansions))
            if not pushed or (top, pushed) in seen:
                continue
            seen.add((top, pushed))
            if conflict := _conflict(decision, pushed):
                yield conflict
            following = {
                productions[number].right[dot]
                for number, dot, _ in pushed
                if dot == height and number != GOAL and dot < len(productions[number].right)
            }
            pending += [(top, pushed, symbol, height + 1) for symbol in sorted(following)]


def _conflict(decision: DMachine, expansions: Expansions) -> DecisionConflict | None:
    taken = contested = 0
    for expansion in expansions:
        if not decision.is_complete(expansion):
            taken |= decision.terminals(expansion)
    for expansion in filter(decision.is_complete, expansions):
        contested |= taken & expansion.reduces_on
        taken |= expansion.reduces_on
    if not contested:
        return None
    terminal = next(members(contested & ~(1 << END) or contested))
    return DecisionConflict(terminal, tuple(rival for rival in expansions if decision.terminals(rival) >> terminal & 1))


class _ContextFinder:
    """Schkolnick's valid reductions: one production must account for both neighbours of the new symbol."""

    def __init__(self, relations: Relations, budget: Budget) -> None:
        self._relations = relations
        self._budget = budget
        self._of_leads: dict[int, dict[int, int]] = {}
        # For each production and each B in it, the terminals Y to which it continues from B.
        self._continuations: list[dict[int, int]] = [{} for _ in relations.productions]
        for before, row in enumerate(relations.equal):
            for after, holders in row.items():
                for number in members(holders):
                    continuations = self._continuations[number]
                    continuations[before] = continuations.get(before, 0) | relations.first[after]

    def contexts_above(self, entry: StackEntry) -> dict[int, int]:
        relations = self._relations
        contexts = dict(self._in_opened_productions(entry.leads))
        self._budget.spend(len(contexts) // 8)
        for symbol, holders in relations.equal[entry.symbol].items():
            for number in members(holders & entry.state):
                terminals = self._continuations[number].get(symbol, 0)
                if relations.ending[symbol] >> number & 1:
                    terminals |= relations.followers(number)
                self._add(contexts, symbol, terminals)
        return contexts

    def _in_opened_productions(self, leads: int) -> dict[int, int]:
        if leads not in self._of_leads:
            contexts = self._of_leads[leads] = {}
            for number in members(leads):
                symbol = self._relations.productions[number].right[0]
                self._add(contexts, symbol, self._continuations[number].get(symbol, 0))
        return self._of_leads[leads]

    def _add(self, contexts: dict[int, int], symbol: int, terminals: int) -> None:
        """Let the terminals follow the symbol, and whatever it derives by unit rules."""
        pending = [symbol]
        while pending:
            symbol = pending.pop()
            self._budget.spend(1)
            if terminals & ~contexts.get(symbol, 0):
                contexts[symbol] = contexts.get(symbol, 0) | terminals
                pending += self._relations.units[symbol]
