"""Knuth's canonical LR(k) construction ("On the translation of languages from left to right", 1965), for k ≥ 1.

A state is a core and the look-ahead strings of each of its kernel items: his items [p, j; α], grouped by [p, j].

Sets of look-ahead strings, and Knuth's H_k.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial

from attrs import frozen

from sdt.errors import SpecError
from sdt.parsers.lr.budget import Budget
from sdt.parsers.lr.conflict_messages import describe_conflict, refusal
from sdt.parsers.lr.conflict_resolution import contested, settle
from sdt.parsers.lr.lr0 import Lr0State, lr0_automaton, right_side
from sdt.parsers.lr.reduction_loops import find_loop, suspect_gotos
from sdt.parsers.lr.table import GOAL, Conflict, LrItem, Row
from sdt.runtime.protocol import END, members
from sdt.scheme.grammar import Grammar

String = tuple[int, ...]


class Strings:
    """Numbers the strings of at most k terminals as they turn up, so that a set of them is a bit mask.

    A string is full if it has k terminals or ends in END, which stands for all of Knuth's end markers.
    """

    def __init__(self, grammar: Grammar, k: int, budget: Budget) -> None:
        self.texts: list[String] = []
        self._k = k
        self._budget = budget
        self._numbers: dict[String, int] = {}
        self._short = 0  # the strings that are not full
        self._joined: dict[tuple[int, int], int] = {}
        self._cut: dict[tuple[int, int], tuple[String, ...]] = {}
        self.empty = self.mask([()])
        self._first = [self.mask([(terminal,)]) for terminal in range(len(grammar.terminals))]
        self._first += [0] * len(grammar.nonterminals)
        self._derive(grammar)

    def mask(self, texts: Iterable[String]) -> int:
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

    def beginnings(self, symbols: Iterable[int]) -> int:
        """The first k terminals of everything that the symbols derive; all of it, where it is shorter."""
        mask = self.empty
        for symbol in symbols:
            if not mask & self._short:
                break
            mask = self.join(mask, self._first[symbol])
        return mask

    def join(self, heads: int, tails: int) -> int:
        """Each head followed by each tail, cut to k terminals. With `beginnings` as heads, this is H_k."""
        short = heads & self._short
        if not short:
            return heads
        if short == self.empty:
            return heads ^ short | tails
        if (short, tails) not in self._joined:
            self._joined[short, tails] = self.mask(
                head + tail for head in self.members(short) for tail in self._prefixes(tails, self._k - len(head))
            )
        return heads ^ short | self._joined[short, tails]

    def members(self, mask: int) -> list[String]:
        self._budget.spend(mask.bit_count() * (1 + mask.bit_length() // 2048))
        return [self.texts[number] for number in members(mask)]

    def _prefixes(self, mask: int, length: int) -> tuple[String, ...]:
        if (mask, length) not in self._cut:
            self._cut[mask, length] = tuple(dict.fromkeys(text[:length] for text in self.members(mask)))
        return self._cut[mask, length]

    def _derive(self, grammar: Grammar) -> None:
        """Grow each nonterminal's beginnings until no production adds one."""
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
                if fresh := self.beginnings(production.right) & ~self._first[production.left]:
                    self._first[production.left] |= fresh
                    pending.update(dict.fromkeys(users[production.left]))


@frozen
class CanonicalTable:
    """A table without conflicts whose masks are sets of `strings`. To shift END is to accept."""

    strings: tuple[String, ...]
    rows: tuple[Row, ...]
    shifts: tuple[int, ...]  # for each state
    was_settled: bool  # whether precedence or `%prefer shift` took any action away


def canonical_table(grammar: Grammar, k: int, budget: Budget) -> CanonicalTable:
    """Raises SpecError at the first conflict that nothing settles, and LimitError past the budget."""
    return _Construction(grammar, k, budget).run()


class _Construction:
    def __init__(self, grammar: Grammar, k: int, budget: Budget) -> None:
        self._grammar = grammar
        self._k = k
        self._budget = budget
        self._strings = Strings(grammar, k, budget)
        self._cores = lr0_automaton(grammar, budget)
        self._rests: dict[LrItem, int] = {}
        self._starts: dict[int, dict[int, int]] = {}
        self._closures: dict[tuple[tuple[int, int], ...], dict[int, int]] = {}
        self._was_settled = False

    def run(self) -> CanonicalTable:
        grammar = self._grammar
        states: list[tuple[int, tuple[int, ...]]] = [(0, (self._strings.mask([(END,)]),))]
        numbers = {states[0]: 0}
        rows, all_shifts = [], []
        for index, lookaheads in states:
            core = self._cores[index]
            items = self._close(core, lookaheads)
            terminals, shifts, reductions = self._actions(core, items)
            if clash := contested(shifts, reductions):
                raise self._conflict(core, next(members(clash)), shifts, reductions)
            moves = {}
            for symbol, target in core.moves.items():
                if terminals >> symbol & 1 or not grammar.is_terminal(symbol):
                    successor = (target, tuple(items[number, dot - 1] for number, dot in self._cores[target].kernel))
                    moves[symbol] = numbers.setdefault(successor, len(states))
                    if moves[symbol] == len(states):
                        states.append(successor)
            self._budget.admit(len(states))
            self._budget.spend((10 + len(items) + len(moves)) * (1 + len(self._strings.texts) // 4096))
            rows.append(Row(moves, reductions))
            all_shifts.append(shifts)
        if self._was_settled:
            self._refuse_loops(rows, [self._cores[index] for index, _ in states])
        return CanonicalTable(tuple(self._strings.texts), tuple(rows), tuple(all_shifts), self._was_settled)

    def _close(self, core: Lr0State, lookaheads: Sequence[int]) -> dict[LrItem, int]:
        """Knuth's closure: an item with X next adds [q, 0; β] for X's productions q and each β in H_k(rest α)."""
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
        """Pass an item's look-aheads to the nonterminal that it has next, and tell whether that gained any."""
        number, dot = item
        right = right_side(self._grammar, number)
        if dot == len(right) or self._grammar.is_terminal(right[dot]):
            return False
        before = predicted.get(right[dot], 0)
        predicted[right[dot]] = before | self._ahead((number, dot + 1), mask)
        return predicted[right[dot]] != before

    def _ahead(self, item: LrItem, mask: int) -> int:
        """H_k of the item's unread symbols followed by its look-aheads."""
        if item not in self._rests:
            self._rests[item] = self._strings.beginnings(right_side(self._grammar, item[0])[item[1] :])
        return self._strings.join(self._rests[item], mask)

    def _actions(self, core: Lr0State, items: dict[LrItem, int]) -> tuple[int, int, dict[int, int]]:
        """The terminals that are shifted, the strings on which they are, and the strings of each reduction.

        Settling looks at first terminals only, even where longer strings would not clash. It thus drops exactly what
        it drops for k = 1, and the language does not depend on k.
        """
        grammar = self._grammar
        reductions = {number: items[number, len(grammar.productions[number].right)] for number in core.complete}
        starts = {number: self._by_first_terminal(mask) for number, mask in reductions.items()}
        firsts = {number: sum(1 << terminal for terminal in starts[number]) for number in reductions}
        settled = settle(grammar, core.shifts, firsts)
        if settled.reductions != firsts or settled.shifts != core.shifts:
            self._was_settled = True
            reductions = {
                number: sum(starts[number][terminal] for terminal in members(terminals))
                for number, terminals in settled.reductions.items()
            }
        shifts = items.get((GOAL, 1), 0)
        for terminal in members(settled.shifts & ~(1 << END)):
            for number, dot in self._cores[core.moves[terminal]].kernel:
                shifts |= self._ahead((number, dot - 1), items[number, dot - 1])
        return settled.shifts, shifts, reductions

    def _by_first_terminal(self, mask: int) -> dict[int, int]:
        if mask not in self._starts:
            parts: dict[int, int] = {}
            for number, text in zip(members(mask), self._strings.members(mask), strict=True):
                parts[text[0]] = parts.get(text[0], 0) | 1 << number
            self._starts[mask] = parts
        return self._starts[mask]

    def _refuse_loops(self, rows: Sequence[Row], cores: Sequence[Lr0State]) -> None:
        def reduction(string: int, state: int) -> int | None:
            return next((number for number, mask in rows[state].reductions.items() if mask >> string & 1), None)

        suspects = suspect_gotos(self._grammar, rows)
        for string in range(len(self._strings.texts)):
            if loop := find_loop(self._grammar, rows, suspects, partial(reduction, string), self._budget):
                raise self._conflict(cores[loop[0]], string, 0, {loop[1]: 1 << string}, is_endless=True)

    def _conflict(
        self, core: Lr0State, string: int, shifts: int, reductions: dict[int, int], is_endless: bool = False
    ) -> SpecError:
        text = self._strings.texts[string]
        rivals = tuple(number for number, mask in reductions.items() if mask >> string & 1)
        conflict = Conflict(0, text[0], rivals, bool(shifts >> string & 1), is_endless)
        ahead = f"before {' '.join(map(self._grammar.name, text))}"
        return refusal([describe_conflict(self._grammar, core.kernel, conflict, f"lr{self._k}", ahead)])
