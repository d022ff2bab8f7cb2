"""Schkolnick's two machines, and the search for conflicts.

A state of the *forward machine* F is a set of labels; a production is *active* if its label is in the set. Each symbol
is stacked with a state. F shifts by ≐ and ⋖, and calls the *decision machine* D where an active production has ⋗.

D looks into the stack, and chooses between shifting and each reduction. With *independent context* it reduces a right
side if the entry beneath leads into the production and the next terminal is in FOLLOW of the left side. With
*simultaneous context*, one and the same production must account for both neighbours. A grammar is LPI or LPS if D has
no conflict with independent or simultaneous context, respectively.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from attrs import frozen

from sdt import limits
from sdt.limits import Budget
from sdt.parsers.precedence.proper_form import GOAL
from sdt.parsers.precedence.relations import Relations
from sdt.runtime.protocol import END, members
from sdt.scheme.grammar import Grammar

BOTTOM = 0  # the number of the entry at the bottom of the stack, (⊥, {φ0})

# The paper's map φ from productions to labels, as a mask of productions for each shared label. A production that is in
# no mask has a label of its own.
LabelPartition = tuple[int, ...]


class StackEntry(NamedTuple):
    """A pair of a symbol and a state of F that can be on the stack. Entries are referred to by number."""

    symbol: int
    state: int  # as the mask of the active productions
    leads: int  # mask of the productions that the entry leads into
    successors: Mapping[int, int]  # next symbol -> entry, ⋗ ignored
    calls: int  # mask of the next terminals on which F calls D


@frozen
class FMachine:
    relations: Relations
    labels: LabelPartition
    entries: tuple[StackEntry, ...]

    @property
    def states(self) -> list[int]:
        return list(dict.fromkeys(entry.state for entry in self.entries))


class Expansion(NamedTuple):
    """A production that D must consider.

    The first `dot` symbols of its right side top the stack, and the entry beneath them leads into the production.
    """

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
    # For each entry, the terminals that may follow each nonterminal above it. None with independent context.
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
        """The next terminals on which an expansion calls for a reduction, if it is complete, or else for a shift.

        To shift ⊥ is to accept.
        """
        if self.is_complete(expansion):
            return expansion.reduces_on
        return self.forward.relations.ahead(expansion.production, expansion.dot)


def machine_budget(grammar: Grammar) -> Budget:
    """The steps that building one pair of machines may take."""
    place = grammar.nonterminal(grammar.start).place
    return limits.LABELLED_WORK.budget("the precedence parser needs", place, "--parser earley takes any grammar")


def forward_machine(relations: Relations, labels: LabelPartition, budget: Budget) -> FMachine:
    """The paper's unrestricted machine: every entry that can be reached from the bottom if ⋗ is ignored."""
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


def decision_machine(forward: FMachine, simultaneous: bool, budget: Budget) -> DMachine:
    if not simultaneous:
        return DMachine(forward, None)
    finder = _ContextFinder(forward.relations, budget)
    return DMachine(forward, tuple(map(finder.contexts_above, forward.entries)))


def conflicts(decision: DMachine, budget: Budget) -> Iterator[DecisionConflict]:
    """Evaluate D on every top of a stack: an entry, and above it a prefix of a production that it leads into."""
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


def _by_first_symbol(relations: Relations, productions: int) -> dict[int, int]:
    groups: dict[int, int] = {}
    for number in members(productions):
        first = relations.productions[number].right[0]
        groups[first] = groups.get(first, 0) | 1 << number
    return groups


def _with_label_mates(productions: int, labels: LabelPartition) -> int:
    """The productions, and all that share a label with one of them."""
    for mates in labels:
        if mates & productions:
            productions |= mates
    return productions


def _conflict(decision: DMachine, expansions: Expansions) -> DecisionConflict | None:
    taken = conflicting = 0
    for expansion in expansions:
        if not decision.is_complete(expansion):
            taken |= decision.terminals(expansion)
    for expansion in filter(decision.is_complete, expansions):
        conflicting |= taken & expansion.reduces_on
        taken |= expansion.reduces_on
    if not conflicting:
        return None
    terminal = next(members(conflicting & ~(1 << END) or conflicting))
    return DecisionConflict(terminal, tuple(rival for rival in expansions if decision.terminals(rival) >> terminal & 1))


class _ContextFinder:
    """Computes `DMachine.contexts`, the paper's valid reductions with simultaneous context."""

    def __init__(self, relations: Relations, budget: Budget) -> None:
        self._relations = relations
        self._budget = budget
        self._of_leads: dict[int, dict[int, int]] = {}
        # For each production and each symbol B in it, the terminals that can come directly after B within it.
        self._continuations: list[dict[int, int]] = [{} for _ in relations.productions]
        for before, row in enumerate(relations.equal):
            for after, holders in row.items():
                for number in members(holders):
                    continuations = self._continuations[number]
                    continuations[before] = continuations.get(before, 0) | relations.first[after]

    def contexts_above(self, entry: StackEntry) -> dict[int, int]:
        """For each symbol that can be pushed on the entry, the terminals that may follow it there."""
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
        """The part of the contexts that comes from the first symbols of the productions that an entry leads into."""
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
