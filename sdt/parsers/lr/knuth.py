"""Knuth's canonical LR(k) construction ("On the translation of languages from left to right", 1965).

His item [p, j; α] has j symbols of production p behind it, and α is a string of k terminals that may follow p. Here a
state is its core, an LR(0) state, with a set of such strings for each kernel item [p, j]. H_k(σ) is his name for
FIRST_k: the strings of k terminals that can begin what σ derives.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial

from attrs import frozen

from sdt.errors import SpecError
from sdt.limits import Budget
from sdt.parsers.lr.conflict_messages import conflict_refusal, describe_conflict
from sdt.parsers.lr.conflict_resolution import conflicting_lookaheads, resolve_conflicts
from sdt.parsers.lr.lr0 import Lr0State, LrBudget, lr0_automaton, right_side
from sdt.parsers.lr.reduction_loops import find_loop, suspect_gotos
from sdt.parsers.lr.table import GOAL, Conflict, LrItem, Row, Table
from sdt.runtime.protocol import END, members
from sdt.scheme.grammar import Grammar

LookaheadString = tuple[int, ...]  # a string of at most k terminals


@frozen
class CanonicalTable:
    """A table without conflicts. In its masks, bit n stands for the look-ahead `strings[n]`. To shift END accepts."""

    strings: tuple[LookaheadString, ...]
    rows: tuple[Row, ...]
    shifts: tuple[int, ...]  # for each state, the mask of the strings on which it shifts
    has_resolved_conflicts: bool  # whether precedence or `%prefer shift` took any action away


def canonical_table(grammar: Grammar, k: int, budget: LrBudget) -> CanonicalTable:
    """For k ≥ 1. Raises SpecError at the first unresolved conflict, and LimitError past the budget."""
    return _CanonicalConstruction(grammar, k, budget).run()


def lr0_table(grammar: Grammar, budget: LrBudget) -> Table:
    """Raises SpecError at the first conflict: without a look-ahead, no declaration can resolve one."""
    automaton = lr0_automaton(grammar, budget)
    anything = (1 << len(grammar.terminals)) - 1
    rows = tuple(Row(core.moves, dict.fromkeys(core.complete, anything)) for core in automaton)
    for state, (core, row) in enumerate(zip(automaton, rows, strict=True)):
        if conflicting := conflicting_lookaheads(core.shifts, row.reductions):
            conflict = Conflict(state, next(members(core.shifts or conflicting)), core.complete, bool(core.shifts))
            described = describe_conflict(grammar, core.kernel, conflict, "lr0", "without look-ahead")
            raise SpecError(described._replace(help=("use `--parser lr`, which looks one token ahead",)))
    return Table(rows, automaton[0].moves[grammar.start])


class _CanonicalConstruction:
    def __init__(self, grammar: Grammar, k: int, budget: LrBudget) -> None:
        self._grammar = grammar
        self._k = k
        self._budget = budget
        self._strings = _LookaheadSets(grammar, k, budget)
        self._automaton = lr0_automaton(grammar, budget)
        self._first_of_rest: dict[LrItem, int] = {}  # the cache of `_h_k`
        self._by_first: dict[int, dict[int, int]] = {}  # the cache of `_by_first_terminal`
        # From the nonterminals that a kernel predicts directly to all that it predicts, each with its look-aheads.
        self._closures: dict[tuple[tuple[int, int], ...], dict[int, int]] = {}
        self._has_resolved_conflicts = False

    def run(self) -> CanonicalTable:
        grammar = self._grammar
        states: list[tuple[int, tuple[int, ...]]] = [(0, (self._strings.mask([(END,)]),))]
        numbers = {states[0]: 0}
        rows, all_shifts = [], []
        for index, lookaheads in states:
            core = self._automaton[index]
            items = self._close(core, lookaheads)
            terminals, shifts, reductions = self._actions(core, items)
            if conflicting := conflicting_lookaheads(shifts, reductions):
                raise self._conflict(core, next(members(conflicting)), shifts, reductions)
            moves = {}
            for symbol, target in core.moves.items():
                if terminals >> symbol & 1 or not grammar.is_terminal(symbol):
                    successor = (
                        target,
                        tuple(items[number, dot - 1] for number, dot in self._automaton[target].kernel),
                    )
                    moves[symbol] = numbers.setdefault(successor, len(states))
                    if moves[symbol] == len(states):
                        states.append(successor)
            self._budget.check_state_count(len(states))
            self._budget.spend((10 + len(items) + len(moves)) * (1 + len(self._strings.texts) // 4096))
            rows.append(Row(moves, reductions))
            all_shifts.append(shifts)
        if self._has_resolved_conflicts:
            self._refuse_loops(rows, [self._automaton[index] for index, _ in states])
        return CanonicalTable(tuple(self._strings.texts), tuple(rows), tuple(all_shifts), self._has_resolved_conflicts)

    def _close(self, core: Lr0State, lookaheads: Sequence[int]) -> dict[LrItem, int]:
        """Knuth's closure: [p, j; α] with X next adds [q, 0; β] for X's productions q and each β in H_k(rest α)."""
        grammar = self._grammar
        items = dict(zip(core.kernel, lookaheads, strict=True))
        seeds: dict[int, int] = {}
        for item, mask in items.items():
            self._predict(item, mask, seeds)
        key = tuple(seeds.items())
        if key not in self._closures:
            pending = dict.fromkeys(seeds)
            while pending:
                left = next(iter(pending))
                del pending[left]
                self._budget.spend(2 * len(grammar.productions_of[left]))
                for number in grammar.productions_of[left]:
                    if self._predict((number, 0), seeds[left], seeds):
                        pending[grammar.productions[number].right[0]] = None
            self._closures[key] = seeds
        for left, mask in self._closures[key].items():
            for number in grammar.productions_of[left]:
                items[number, 0] = mask
        return items

    def _predict(self, item: LrItem, mask: int, predicted: dict[int, int]) -> bool:
        """Pass an item's look-aheads to the nonterminal after its dot, and tell whether that nonterminal gained any."""
        number, dot = item
        right = right_side(self._grammar, number)
        if dot == len(right) or self._grammar.is_terminal(right[dot]):
            return False
        before = predicted.get(right[dot], 0)
        predicted[right[dot]] = before | self._h_k((number, dot + 1), mask)
        return predicted[right[dot]] != before

    def _h_k(self, item: LrItem, mask: int) -> int:
        """H_k of the item's unread symbols followed by its look-aheads."""
        if item not in self._first_of_rest:
            self._first_of_rest[item] = self._strings.first_k(right_side(self._grammar, item[0])[item[1] :])
        return self._strings.concatenate(self._first_of_rest[item], mask)

    def _actions(self, core: Lr0State, items: dict[LrItem, int]) -> tuple[int, int, dict[int, int]]:
        """The terminals that are shifted, the strings on which they are, and the strings of each reduction.

        Conflict resolution looks at first terminals only, even where the longer strings would not conflict. It thus
        drops exactly what it drops for k = 1, and the language does not depend on k.
        """
        grammar = self._grammar
        reductions = {number: items[number, len(grammar.productions[number].right)] for number in core.complete}
        starts = {number: self._by_first_terminal(mask) for number, mask in reductions.items()}
        firsts = {number: sum(1 << terminal for terminal in starts[number]) for number in reductions}
        resolved = resolve_conflicts(grammar, core.shifts, firsts)
        if resolved.reductions != firsts or resolved.shifts != core.shifts:
            self._has_resolved_conflicts = True
            reductions = {
                number: sum(starts[number][terminal] for terminal in members(terminals))
                for number, terminals in resolved.reductions.items()
            }
        shifts = items.get((GOAL, 1), 0)
        for terminal in members(resolved.shifts & ~(1 << END)):
            for number, dot in self._automaton[core.moves[terminal]].kernel:
                shifts |= self._h_k((number, dot - 1), items[number, dot - 1])
        return resolved.shifts, shifts, reductions

    def _by_first_terminal(self, mask: int) -> dict[int, int]:
        """A set of strings, partitioned by their first terminal."""
        if mask not in self._by_first:
            parts: dict[int, int] = {}
            for number, text in zip(members(mask), self._strings.members(mask), strict=True):
                parts[text[0]] = parts.get(text[0], 0) | 1 << number
            self._by_first[mask] = parts
        return self._by_first[mask]

    def _refuse_loops(self, rows: Sequence[Row], core_of: Sequence[Lr0State]) -> None:
        def reduction(string: int, state: int) -> int | None:
            return next((number for number, mask in rows[state].reductions.items() if mask >> string & 1), None)

        suspects = suspect_gotos(self._grammar, rows)
        for string in range(len(self._strings.texts)):
            if loop := find_loop(self._grammar, rows, suspects, partial(reduction, string), self._budget):
                raise self._conflict(core_of[loop[0]], string, 0, {loop[1]: 1 << string}, is_endless=True)

    def _conflict(
        self, core: Lr0State, string: int, shifts: int, reductions: dict[int, int], is_endless: bool = False
    ) -> SpecError:
        text = self._strings.texts[string]
        reduced = tuple(number for number, mask in reductions.items() if mask >> string & 1)
        conflict = Conflict(0, text[0], reduced, bool(shifts >> string & 1), is_endless)
        ahead = f"before {' '.join(map(self._grammar.name, text))}"
        return conflict_refusal([describe_conflict(self._grammar, core.kernel, conflict, f"lr{self._k}", ahead)])


class _LookaheadSets:
    """Numbers the strings of at most k terminals as they turn up, so that a set of them is a bit mask.

    A string is *full* if it has k terminals or ends in END, which stands for all of Knuth's end markers.
    """

    def __init__(self, grammar: Grammar, k: int, budget: Budget) -> None:
        self.texts: list[LookaheadString] = []
        self._k = k
        self._budget = budget
        self._numbers: dict[LookaheadString, int] = {}
        self._short = 0  # mask of the strings that are not full
        self._concatenations: dict[tuple[int, int], int] = {}
        self._known_prefixes: dict[tuple[int, int], tuple[LookaheadString, ...]] = {}
        self.empty = self.mask([()])
        self._first = [self.mask([(terminal,)]) for terminal in range(len(grammar.terminals))]
        self._first += [0] * len(grammar.nonterminals)
        self._compute_first_sets(grammar)

    def mask(self, texts: Iterable[LookaheadString]) -> int:
        mask = 0
        for text in texts:
            number = self._numbers.setdefault(text, len(self.texts))
            if number == len(self.texts):
                self.texts.append(text)
                if len(text) < self._k and text[-1:] != (END,):
                    self._short |= 1 << number
            self._budget.spend(2 + len(text) // 8 + number // 4096)
            mask |= 1 << number
        return mask

    def first_k(self, symbols: Iterable[int]) -> int:
        """FIRST_k: the first k terminals of each text that the symbols derive, or the whole text if it is shorter."""
        mask = self.empty
        for symbol in symbols:
            if not mask & self._short:
                break
            mask = self.concatenate(mask, self._first[symbol])
        return mask

    def concatenate(self, heads: int, tails: int) -> int:
        """Each head followed by each tail, cut to k terminals. With `first_k` as heads, this is H_k."""
        short = heads & self._short
        if not short:
            return heads
        if short == self.empty:
            return heads ^ short | tails
        if (short, tails) not in self._concatenations:
            self._concatenations[short, tails] = self.mask(
                head + tail for head in self.members(short) for tail in self._prefixes(tails, self._k - len(head))
            )
        return heads ^ short | self._concatenations[short, tails]

    def members(self, mask: int) -> list[LookaheadString]:
        self._budget.spend(mask.bit_count() * (1 + mask.bit_length() // 2048))
        return [self.texts[number] for number in members(mask)]

    def _prefixes(self, mask: int, length: int) -> tuple[LookaheadString, ...]:
        if (mask, length) not in self._known_prefixes:
            self._known_prefixes[mask, length] = tuple(dict.fromkeys(text[:length] for text in self.members(mask)))
        return self._known_prefixes[mask, length]

    def _compute_first_sets(self, grammar: Grammar) -> None:
        """Grow each nonterminal's FIRST_k until no production adds a string."""
        users: list[list[int]] = [[] for _ in self._first]
        for number, production in enumerate(grammar.productions):
            for symbol in production.right:
                users[symbol].append(number)
        pending = dict.fromkeys(reversed(range(len(grammar.productions))))
        while pending:
            batch, pending = pending, {}
            for number in batch:
                production = grammar.productions[number]
                self._budget.spend(2 + len(production.right))
                if fresh := self.first_k(production.right) & ~self._first[production.left]:
                    self._first[production.left] |= fresh
                    pending.update(dict.fromkeys(users[production.left]))
