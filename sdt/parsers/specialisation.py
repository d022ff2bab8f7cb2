"""Precedence specialisation: compiling precedence declarations and `%prefer shift` into the grammar itself.

The declarations are defined on the LR(1) table, from which they remove shifts and reductions. Code that works from the
grammar needs one that has just the derivations which that table still allows. There are three steps:

- Copy each nonterminal for each LR state that it can start in. A rule then knows its states, so the removed shifts
  are accounted for, and the removed reductions become a mask of the look-aheads before which the rule may end.
- Minimise the grammar, by merging the copies that derive alike.
- Eliminate the masks, by copying again for the terminal that follows a symbol and the one that begins it.

Earley's parser can test look-aheads, and takes only the first step (`specialise_by_state`). Reversing and random tests
need a plain context-free grammar, and take all three (`specialise_precedence`).
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from sdt import limits
from sdt.errors import LimitError, SpecError
from sdt.parsers.lr import ielr_table
from sdt.parsers.lr.table import Table
from sdt.runtime.protocol import END
from sdt.scheme.first_follow import first_sets, follow_sets, nullable_symbols, propagate, shortest_derivations
from sdt.scheme.grammar import Grammar, Nonterminal, Production, Terminal
from sdt.scheme.scheme import Scheme

_ANY = -1  # the mask of all terminals
_EMPTY = 1 << END  # in a FIRST set, the bit that stands for the empty text


class SpecialisedRule(NamedTuple):
    production: int  # of the original grammar
    left: int
    right: tuple[int, ...]
    lookaheads: int  # mask of the terminals before which it may be completed


class SpecialisedGrammar(NamedTuple):
    rules: list[SpecialisedRule]
    originals: list[int]  # for each symbol, the original grammar's symbol that it copies; terminals keep their numbers
    start: int


def specialise_by_state(grammar: Grammar) -> SpecialisedGrammar:
    """The rules for Earley's parser: copied for each LR state, or the grammar's own if no declaration has effect."""
    ranks_terminals = any(terminal.precedence for terminal in grammar.terminals)
    ranks_productions = any(production.precedence for production in grammar.productions)
    if not (grammar.prefers_shift or (ranks_terminals and ranks_productions)):
        return _unspecialised(grammar)
    try:
        table = ielr_table(grammar)
    except (LimitError, SpecError) as error:
        cause = error.diagnostics[0]
        message = f"`earley` needs the LR(1) table to honour precedence declarations, and {cause.message}"
        raise SpecError(cause._replace(message=message)) from None
    return _copy_per_state(grammar, table) if table.decided or grammar.prefers_shift else _unspecialised(grammar)


def specialise_precedence(scheme: Scheme) -> SpecialisedGrammar:
    """A minimised grammar whose rules' look-ahead masks can be ignored.

    Rules are left out if they need a `%declare`d terminal, which no text matches, other than INDENT and DEDENT.
    """
    terminals, offside = scheme.grammar.terminals, scheme.offside
    unscannable = {number for number, terminal in enumerate(terminals) if terminal.pattern is None}
    unscannable -= {offside.indent, offside.dedent} if offside else set()
    rules = _specialise_fully(scheme.grammar)
    scannable = [rule for rule in rules.rules if unscannable.isdisjoint(rule.right)]
    return _minimise(terminals, rules._replace(rules=scannable))


def as_grammar(terminals: Sequence[Terminal], rules: SpecialisedGrammar) -> Grammar:
    """The rules as a Grammar, without their look-ahead masks. Production n is `rules.rules[n]`."""
    nonterminals = (Nonterminal(""),) * (len(rules.originals) - len(terminals))
    productions = tuple(Production(rule.left, rule.right) for rule in rules.rules)
    return Grammar(tuple(terminals), nonterminals, productions, rules.start)


def _specialise_fully(grammar: Grammar) -> SpecialisedGrammar:
    if not (grammar.prefers_shift or any(production.precedence for production in grammar.productions)):
        return _unspecialised(grammar)
    by_state = _copy_per_state(grammar, ielr_table(grammar))
    follow = follow_sets(as_grammar(grammar.terminals, by_state))
    # To allow a look-ahead that cannot follow the rule changes nothing, and lets more copies be merged.
    widened = [rule._replace(lookaheads=rule.lookaheads | ~follow[rule.left]) for rule in by_state.rules]
    by_state = _minimise(grammar.terminals, by_state._replace(rules=widened))
    return _LookaheadElimination(grammar, by_state).run()


def _unspecialised(grammar: Grammar) -> SpecialisedGrammar:
    anything = (1 << len(grammar.terminals)) - 1
    rules = [
        SpecialisedRule(number, rule.left, rule.right, anything) for number, rule in enumerate(grammar.productions)
    ]
    return SpecialisedGrammar(rules, list(range(grammar.symbol_count)), grammar.start)


def _copy_per_state(grammar: Grammar, table: Table) -> SpecialisedGrammar:
    """A copy of each nonterminal for each LR state that it can start in.

    A rule whose shift was removed is cut off there by a dead end. Like the LR parser, it still reads what comes before.
    """
    dead_end = len(grammar.terminals)  # a nonterminal without rules
    copies = [(0, grammar.start)]
    numbers = {copies[0]: dead_end + 1}

    def specialise_rule(production: int, state: int) -> tuple[tuple[int, ...], int]:
        """The right side and the look-aheads of a production that starts in a state."""
        right: list[int] = []
        for symbol in grammar.productions[production].right:
            row = table.rows[state]
            if symbol not in row.moves:
                return (*right, dead_end), 0
            if not grammar.is_terminal(symbol) and (state, symbol) not in numbers:
                numbers[state, symbol] = dead_end + 1 + len(copies)
                copies.append((state, symbol))
            right.append(numbers.get((state, symbol), symbol))
            state = row.moves[symbol]
        row = table.rows[state]
        return tuple(right), row.reductions.get(production, 0) & ~row.forbidden

    rules = [
        SpecialisedRule(production, numbers[state, symbol], *specialise_rule(production, state))
        for state, symbol in copies  # grows as the rules are followed
        for production in grammar.productions_of[symbol]
    ]
    return SpecialisedGrammar(rules, [*range(dead_end), grammar.start, *(symbol for _, symbol in copies)], dead_end + 1)


def _minimise(terminals: Sequence[Terminal], rules: SpecialisedGrammar) -> SpecialisedGrammar:
    """Drop the unproductive and unreachable rules, and merge the copies of a symbol that have equivalent rules."""
    lengths, _ = shortest_derivations(as_grammar(terminals, rules))
    by_left: list[list[SpecialisedRule]] = [[] for _ in rules.originals]
    for rule in rules.rules:
        if all(lengths[symbol] >= 0 for symbol in rule.right):
            by_left[rule.left].append(rule)
    classes = _equivalence_classes(rules.originals, by_left)
    kept = [*range(len(terminals)), rules.start]
    numbers = {classes[symbol]: number for number, symbol in enumerate(kept)}
    minimal: dict[SpecialisedRule, None] = {}
    for left, symbol in enumerate(kept):  # grows as the rules are followed
        for rule in by_left[symbol]:
            for child in rule.right:
                if classes[child] not in numbers:
                    numbers[classes[child]] = len(kept)
                    kept.append(child)
            minimal[rule._replace(left=left, right=tuple(numbers[classes[child]] for child in rule.right))] = None
    return SpecialisedGrammar(list(minimal), [rules.originals[symbol] for symbol in kept], len(terminals))


def _equivalence_classes(originals: list[int], by_left: list[list[SpecialisedRule]]) -> list[int]:
    """The number of each symbol's class, by Moore's partition refinement, from one class for each original symbol."""
    classes, count = originals, len(set(originals))
    while True:
        numbers: dict[object, int] = {}
        class_of = classes.__getitem__
        signatures = (
            (own, frozenset((rule.production, rule.lookaheads, *map(class_of, rule.right)) for rule in rules))
            for own, rules in zip(classes, by_left, strict=True)
        )
        classes = [numbers.setdefault(signature, len(numbers)) for signature in signatures]
        if len(numbers) == count:
            return classes
        count = len(numbers)


class _ContextCopy(NamedTuple):
    """A nonterminal, restricted to what it derives before a given terminal and with given first terminals."""

    symbol: int
    # The next terminal, as the bit of the lowest one in its class; 0 if it forbids no reduction at the symbol's end.
    following: int
    first_allowed: int  # mask of the terminals that the text may begin with, and _EMPTY if it may be empty


class _LookaheadElimination:
    """Replaces the look-ahead masks of rules by copies of nonterminals.

    In `A → B C`, the terminal after B is the one that begins C. So C is split by its first terminal, and each part is
    paired with the copy of B for that next terminal. Terminals that no mask tells apart form a *class*, and share
    copies.
    """

    def __init__(self, grammar: Grammar, rules: SpecialisedGrammar) -> None:
        self._rules, self._terminal_count = rules, len(grammar.terminals)
        self._grammar = plain = as_grammar(grammar.terminals, rules)
        self._nullable = nullable_symbols(plain)
        self._first = [mask | _EMPTY * (symbol in self._nullable) for symbol, mask in enumerate(first_sets(plain))]
        self._classes = _partition((1 << self._terminal_count) - 1, {rule.lookaheads for rule in rules.rules})
        self._relevant = self._relevant_terminals()
        self._copies: list[_ContextCopy] = []
        self._numbers: dict[_ContextCopy, int] = {}

    def run(self) -> SpecialisedGrammar:
        start = self._number(self._rules.start, 1 << END, _ANY)
        rules, size, max_size = [], 0, limits.GRAMMAR_SIZE.value
        for left, copy in enumerate(self._copies, self._terminal_count):  # grows as the rules are followed
            for number in self._grammar.productions_of[copy.symbol]:
                rule = self._rules.rules[number]
                for right in self._right_sides(rule, copy, max_size) if not copy.following & ~rule.lookaheads else ():
                    rules.append(SpecialisedRule(rule.production, left, right, _ANY))
                    size += len(right)
            _require_size(size, max_size)
        originals = [self._rules.originals[copy.symbol] for copy in self._copies]
        return SpecialisedGrammar(rules, [*range(self._terminal_count), *originals], start)

    def _relevant_terminals(self) -> list[int]:
        """For each symbol, the next terminals that forbid some reduction at its right end."""
        relevant = [0] * len(self._first)
        feeds: list[set[int]] = [set() for _ in relevant]
        for rule in self._rules.rules:
            relevant[rule.left] |= ~rule.lookaheads
            for symbol in reversed(rule.right):
                feeds[symbol].add(rule.left)
                if symbol not in self._nullable:
                    break
        propagate(relevant, feeds)
        return relevant

    def _right_sides(self, rule: SpecialisedRule, copy: _ContextCopy, max_size: int) -> list[tuple[int, ...]]:
        """The right sides of a rule for one copy of its left side, built from right to left."""
        # Each is (its symbols, the terminal that follows a symbol put before it, the terminals that begin it).
        suffixes: list[tuple[tuple[int, ...], int, int]] = [((), copy.following, _EMPTY)]
        for position, symbol in reversed(list(enumerate(rule.right))):
            parts = self._first_classes(symbol, rule.right[:position], copy.first_allowed)
            suffixes = [
                (
                    (self._number(symbol, following, part if len(parts) > 1 else _ANY), *right),
                    following if part == _EMPTY else _lowest(part & ~_EMPTY),
                    first if part == _EMPTY else part,
                )
                for right, following, first in suffixes
                for part in parts
            ]
            _require_size(len(suffixes), max_size)
        return [right for right, _, first in suffixes if first & copy.first_allowed]

    def _first_classes(self, symbol: int, before: tuple[int, ...], allowed: int) -> list[int]:
        """A symbol's FIRST set, partitioned as finely as the symbols `before` it and the left side's `allowed` need."""
        relevant = 0
        for other in reversed(before):
            relevant |= self._relevant[other]
            if other not in self._nullable:
                allowed = _ANY
                break
        if not relevant and allowed == _ANY:
            return [self._first[symbol]]
        return _partition(self._first[symbol], {_EMPTY, allowed, *(each & relevant for each in self._classes)})

    def _number(self, symbol: int, following: int, first_allowed: int) -> int:
        """The number of a symbol's copy, which is made if it is new."""
        if symbol < self._terminal_count:
            return symbol
        following &= self._relevant[symbol]
        following = following and next(_lowest(each) for each in self._classes if each & following)
        copy = _ContextCopy(symbol, following, first_allowed)
        if copy not in self._numbers:
            self._numbers[copy] = self._terminal_count + len(self._copies)
            self._copies.append(copy)
        return self._numbers[copy]


def _partition(whole: int, cuts: set[int]) -> list[int]:
    """Split a mask until each part lies wholly inside or outside each of the cuts."""
    parts = [whole]
    for cut in sorted(cuts):
        parts = [half for part in parts for half in (part & cut, part & ~cut) if half]
    return parts


def _lowest(mask: int) -> int:
    return mask & -mask


def _require_size(size: int, max_size: int) -> None:
    if size > max_size:
        raise LimitError(limits.GRAMMAR_SIZE.passed("the grammar, with its conflicts settled, has"))
