"""A plain grammar of just those derivations that precedence declarations and `%prefer shift` leave to the parser.

They remove shifts and reductions from the LR(1) table. A copy of each nonterminal for each state accounts for the
shifts. A reduction depends on the next token, so there are further copies for what follows a symbol and what begins it.

The rules that Earley's operators work on: the grammar's own, or a refinement that builds in its precedence.

Precedence declarations remove actions from the LR(1) table. The refinement has a copy of a nonterminal for each LR
state that it can start in, so every item knows its state, and which shifts and reductions are left there.

Making a grammar of copied nonterminals small again.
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


class SpecialisedRule(NamedTuple):
    production: int
    left: int
    right: tuple[int, ...]
    lookaheads: int  # mask of the terminals before which it may be completed


class SpecialisedGrammar(NamedTuple):
    rules: list[SpecialisedRule]
    originals: list[int]  # the grammar's symbol for each symbol here; terminals keep their numbers
    start: int


def rules_of(grammar: Grammar) -> SpecialisedGrammar:
    if not (grammar.prefers_shift or _may_settle_conflicts(grammar)):
        return plain_rules(grammar)
    try:
        table = ielr_table(grammar)
    except (LimitError, SpecError) as error:
        cause = error.diagnostics[0]
        message = f"`earley` needs the LR(1) table to honour precedence declarations, and {cause.message}"
        raise SpecError(cause._replace(message=message)) from None
    return refined_rules(grammar, table) if table.decided or grammar.prefers_shift else plain_rules(grammar)


def _may_settle_conflicts(grammar: Grammar) -> bool:
    return any(terminal.precedence for terminal in grammar.terminals) and any(
        production.precedence for production in grammar.productions
    )


def plain_rules(grammar: Grammar) -> SpecialisedGrammar:
    anything = (1 << len(grammar.terminals)) - 1
    rules = [
        SpecialisedRule(number, rule.left, rule.right, anything) for number, rule in enumerate(grammar.productions)
    ]
    return SpecialisedGrammar(rules, list(range(grammar.symbol_count)), grammar.start)


def refined_rules(grammar: Grammar, table: Table) -> SpecialisedGrammar:
    """A rule whose shift was removed is cut off there: like the LR parser, it still reads what comes before."""
    dead_end = len(grammar.terminals)  # a nonterminal without rules
    copies = [(0, grammar.start)]
    numbers = {copies[0]: dead_end + 1}

    def follow(production: int, state: int) -> tuple[tuple[int, ...], int]:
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
        SpecialisedRule(production, numbers[state, symbol], *follow(production, state))
        for state, symbol in copies  # grows as the rules are followed
        for production in grammar.productions_of[symbol]
    ]
    return SpecialisedGrammar(rules, [*range(dead_end), grammar.start, *(symbol for _, symbol in copies)], dead_end + 1)


def as_grammar(terminals: Sequence[Terminal], rules: SpecialisedGrammar) -> Grammar:
    """For finding what the symbols derive. Productions are numbered as `rules.rules` is."""
    nonterminals = (Nonterminal(""),) * (len(rules.originals) - len(terminals))
    productions = tuple(Production(rule.left, rule.right) for rule in rules.rules)
    return Grammar(tuple(terminals), nonterminals, productions, rules.start)


def tidied(terminals: Sequence[Terminal], rules: SpecialisedGrammar) -> SpecialisedGrammar:
    """Without the rules that derive nothing or are never reached, and with one symbol for copies that derive alike."""
    lengths, _ = shortest_derivations(as_grammar(terminals, rules))
    rules_of: list[list[SpecialisedRule]] = [[] for _ in rules.originals]
    for rule in rules.rules:
        if all(lengths[symbol] >= 0 for symbol in rule.right):
            rules_of[rule.left].append(rule)
    classes = _alike(rules.originals, rules_of)
    kept = [*range(len(terminals)), rules.start]
    numbers = {classes[symbol]: number for number, symbol in enumerate(kept)}
    tidy: dict[SpecialisedRule, None] = {}
    for left, symbol in enumerate(kept):  # grows as the rules are followed
        for rule in rules_of[symbol]:
            for child in rule.right:
                if classes[child] not in numbers:
                    numbers[classes[child]] = len(kept)
                    kept.append(child)
            tidy[rule._replace(left=left, right=tuple(numbers[classes[child]] for child in rule.right))] = None
    return SpecialisedGrammar(list(tidy), [rules.originals[symbol] for symbol in kept], len(terminals))


def _alike(originals: list[int], rules_of: list[list[SpecialisedRule]]) -> list[int]:
    """A class for each symbol, by Moore's partition refinement."""
    classes, count = originals, len(set(originals))
    while True:
        numbers: dict[object, int] = {}
        class_of = classes.__getitem__
        signatures = (
            (own, frozenset((rule.production, rule.lookaheads, *map(class_of, rule.right)) for rule in rules))
            for own, rules in zip(classes, rules_of, strict=True)
        )
        classes = [numbers.setdefault(signature, len(numbers)) for signature in signatures]
        if len(numbers) == count:
            return classes
        count = len(numbers)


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
