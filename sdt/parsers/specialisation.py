"""A plain grammar of just those derivations that precedence declarations and `%prefer shift` leave to the parser.

They remove shifts and reductions from the LR(1) table. A copy of each nonterminal for each state accounts for the
shifts. A reduction depends on the next token, so there are further copies for what follows a symbol and what begins it.
"""

from __future__ import annotations

from typing import NamedTuple

from sdt import limits
from sdt.errors import LimitError
from sdt.parsers.lr import ielr_table
from sdt.parsers.rules import SpecialisedGrammar, SpecialisedRule, plain_rules, refined_rules
from sdt.parsers.tidying import as_grammar, tidied
from sdt.runtime.protocol import END
from sdt.scheme.first_follow import first_sets, follow_sets, nullable_symbols, propagate
from sdt.scheme.grammar import Grammar
from sdt.scheme.scheme import Scheme

_ANY = -1  # as a mask
_NOTHING = 1 << END  # among the terminals that begin a symbol, it stands for the empty text


def specialise_precedence(scheme: Scheme) -> SpecialisedGrammar:
    """Their look-aheads restrict nothing. Rules are left out if they need a token that no text can give."""
    terminals, offside = scheme.grammar.terminals, scheme.offside
    declared = {number for number, terminal in enumerate(terminals) if terminal.pattern is None}
    declared -= {offside.indent, offside.dedent} if offside else set()
    rules = _settled(scheme.grammar)
    return tidied(terminals, rules._replace(rules=[rule for rule in rules.rules if declared.isdisjoint(rule.right)]))


def _settled(grammar: Grammar) -> SpecialisedGrammar:
    if not (grammar.prefers_shift or any(production.precedence for production in grammar.productions)):
        return plain_rules(grammar)
    by_state = refined_rules(grammar, ielr_table(grammar))
    follow = follow_sets(as_grammar(grammar.terminals, by_state))
    # Allowing what cannot follow changes nothing, and lets more copies be merged.
    widened = [rule._replace(lookaheads=rule.lookaheads | ~follow[rule.left]) for rule in by_state.rules]
    by_state = tidied(grammar.terminals, by_state._replace(rules=widened))
    return _Splitter(grammar, by_state).split()


class _Copy(NamedTuple):
    symbol: int
    following: int  # the bit of a terminal that acts as the next one does; 0 if that denies nothing
    beginnings: int


class _Splitter:
    def __init__(self, grammar: Grammar, rules: SpecialisedGrammar) -> None:
        self._rules, self._terminal_count = rules, len(grammar.terminals)
        self._grammar = shape = as_grammar(grammar.terminals, rules)
        self._nullable = nullable_symbols(shape)
        self._first = [mask | _NOTHING * (symbol in self._nullable) for symbol, mask in enumerate(first_sets(shape))]
        self._classes = _parts((1 << self._terminal_count) - 1, {rule.lookaheads for rule in rules.rules})
        self._heeded = self._heeded_terminals()
        self._copies: list[_Copy] = []
        self._numbers: dict[_Copy, int] = {}

    def split(self) -> SpecialisedGrammar:
        start = self._number(self._rules.start, 1 << END, _ANY)
        rules, size, most = [], 0, limits.GRAMMAR_SIZE.value
        for left, copy in enumerate(self._copies, self._terminal_count):  # grows as the rules are followed
            for number in self._grammar.productions_of[copy.symbol]:
                rule = self._rules.rules[number]
                for right in self._right_sides(rule, copy, most) if not copy.following & ~rule.lookaheads else ():
                    rules.append(SpecialisedRule(rule.production, left, right, _ANY))
                    size += len(right)
            _require_size(size, most)
        originals = [self._rules.originals[copy.symbol] for copy in self._copies]
        return SpecialisedGrammar(rules, [*range(self._terminal_count), *originals], start)

    def _heeded_terminals(self) -> list[int]:
        """For each symbol, the terminals before which some reduction at its right end is denied."""
        heeded = [0] * len(self._first)
        feeds: list[set[int]] = [set() for _ in heeded]
        for rule in self._rules.rules:
            heeded[rule.left] |= ~rule.lookaheads
            for symbol in reversed(rule.right):
                feeds[symbol].add(rule.left)
                if symbol not in self._nullable:
                    break
        propagate(heeded, feeds)
        return heeded

    def _right_sides(self, rule: SpecialisedRule, copy: _Copy, most: int) -> list[tuple[int, ...]]:
        """They are built from the right, each with the terminal that comes next and the one that begins it."""
        ways: list[tuple[tuple[int, ...], int, int]] = [((), copy.following, _NOTHING)]
        for position, symbol in reversed(list(enumerate(rule.right))):
            parts = self._distinct_beginnings(symbol, rule.right[:position], copy.beginnings)
            ways = [
                (
                    (self._number(symbol, following, part if len(parts) > 1 else _ANY), *right),
                    following if part == _NOTHING else _lowest(part & ~_NOTHING),
                    first if part == _NOTHING else part,
                )
                for right, following, first in ways
                for part in parts
            ]
            _require_size(len(ways), most)
        return [right for right, _, first in ways if first & copy.beginnings]

    def _distinct_beginnings(self, symbol: int, before: tuple[int, ...], allowed: int) -> list[int]:
        """The symbol's first terminals, parted as far as the symbols before it or the rule's left side care."""
        heeded = 0
        for other in reversed(before):
            heeded |= self._heeded[other]
            if other not in self._nullable:
                allowed = _ANY
                break
        if not heeded and allowed == _ANY:
            return [self._first[symbol]]
        return _parts(self._first[symbol], {_NOTHING, allowed, *(alike & heeded for alike in self._classes)})

    def _number(self, symbol: int, following: int, beginnings: int) -> int:
        if symbol < self._terminal_count:
            return symbol
        following &= self._heeded[symbol]
        copy = _Copy(
            symbol, following and next(_lowest(each) for each in self._classes if each & following), beginnings
        )
        if copy not in self._numbers:
            self._numbers[copy] = self._terminal_count + len(self._copies)
            self._copies.append(copy)
        return self._numbers[copy]


def _parts(whole: int, cuts: set[int]) -> list[int]:
    parts = [whole]
    for cut in sorted(cuts):
        parts = [piece for part in parts for piece in (part & cut, part & ~cut) if piece]
    return parts


def _lowest(mask: int) -> int:
    return mask & -mask


def _require_size(size: int, most: int) -> None:
    if size > most:
        raise LimitError(limits.GRAMMAR_SIZE.passed("the grammar, with its conflicts settled, has"))
