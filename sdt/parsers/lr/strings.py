"""Sets of look-ahead strings, and Knuth's H_k."""

from __future__ import annotations

from collections.abc import Iterable

from sdt.parsers.lr.budget import Budget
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
