"""The weighted Earley items of an inverted grammar: all that is known about them before there is any input.

A *slot* is a rule with a dot in its right side. The parser never makes an item for an empty span. As in Aycock and
Horspool (2002), the dot steps over nullable symbols, here at the cost of their cheapest empty derivations. So the dot
of an item in the chart always stands just after a symbol that covers some input.

The *cost* of a derivation is the number of its source's tokens. Between equal costs a `TieBreak` decides.
"""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

from sdt.engine.reverse.inversion import NONE, TRIVIA, InvertedGrammar, InvertedRule
from sdt.scheme.first_follow import first_sets, follow_sets, propagate
from sdt.scheme.grammar import Grammar, Nonterminal, Production

# Caps the cost of an empty derivation, which each level of rules can double, so that it stays below SPACING_PENALTY.
_MOST_TOKENS = 1 << 62

# The top of a derivation: its production, and the tie-breaks of its nonterminal children, each under its index in the
# rule's `source`. The least wins, so earlier productions are preferred, from the top down and in the source's order.
TieBreak: TypeAlias = "tuple[int, TieBreaks]"
TieBreaks: TypeAlias = "tuple[tuple[int, TieBreak], ...]"
# Source tokens that leave no trace in the target: a terminal, or a sequence of such. Sequences are nested and shared,
# since a flat one could be exponentially long.
DroppedTokens: TypeAlias = "int | tuple[DroppedTokens, ...]"


class EmptyDerivation(NamedTuple):
    """A nullable symbol's cheapest derivation of the empty target text."""

    cost: int
    tie_break: TieBreak
    tokens: DroppedTokens


class DotMove(NamedTuple):
    """A move of the dot past zero or more nullable symbols, and then over one symbol or to the end of the rule."""

    symbol: int  # the one that covers input; for a move to the end, the rule's left side
    slot: int  # where the dot arrives; NONE for a move to the end
    cost: int  # of the skipped symbols, and for a move from the start of a rule also of the rule's own tokens
    tie_breaks: TieBreaks  # of the skipped symbols
    source_index: int  # of `symbol` in the rule's `source`; NONE for a terminal, and for a move to the end
    is_glued: bool  # the template allows no separator before `symbol`; for a move to the end, none after the rule


class WeightedSlot(NamedTuple):
    rule: InvertedRule
    dot: int
    moves: list[DotMove]
    completion: DotMove | None  # the move to the end, if all the symbols after the dot are nullable
    first: int  # FIRST of the symbols after the dot, as a mask
    lookaheads: int  # `first`, and FOLLOW of the left side if there is a `completion`


class WeightedSlots:
    """The slots of a grammar, numbered.

    Slot number t, for each terminal t, belongs to a rule for t with an empty right side. A token is thus a complete
    item like any other, and Earley's scanner is a case of the completer.
    """

    def __init__(self, inverted: InvertedGrammar) -> None:
        self.terminal_count, self.start = len(inverted.terminals), inverted.start
        grammar = _plain_grammar(inverted)
        self.first, self.follow = first_sets(grammar), follow_sets(grammar)
        self.empty_derivations = _cheapest_empty_derivations(inverted.rules)
        self.slots = [_terminal_slot(terminal) for terminal in range(self.terminal_count)]
        # For each symbol, the moves over it from the start of a rule.
        self.initial_moves: list[list[DotMove]] = [[] for _ in self.first]
        # For each symbol, a mask of those that can begin it, itself included: what Earley's predictor would add.
        self.left_corners = [1 << symbol for symbol in range(len(self.first))]
        parents: list[set[int]] = [set() for _ in self.first]
        for rule in inverted.rules:
            base = len(self.slots)
            self.slots += [self._make_slot(rule, dot, base) for dot in range(len(rule.right) + 1)]
            for move in self.slots[base].moves:
                self.initial_moves[move.symbol].append(move)
                parents[move.symbol].add(rule.left)
        propagate(self.left_corners, parents)

    def _make_slot(self, rule: InvertedRule, dot: int, base: int) -> WeightedSlot:
        """`base` is the number of the rule's first slot."""
        source_indexes = {index: at for at, (terminal, index) in enumerate(rule.source) if terminal == NONE}
        moves, cost, first = [], 0 if dot else rule.token_count, 0
        tie_breaks: TieBreaks = ()
        for index, symbol in enumerate(rule.right[dot:], dot):
            if self.first[symbol]:
                first |= self.first[symbol]
                source_index, is_glued = source_indexes.get(index, NONE), rule.is_glued(dot - 1, index)
                moves.append(DotMove(symbol, base + index + 1, cost, tie_breaks, source_index, is_glued))
            if not (empty := self.empty_derivations.get(symbol)):
                return WeightedSlot(rule, dot, moves, None, first, first)
            cost += empty.cost
            tie_breaks += ((source_indexes[index], empty.tie_break),)
        completion = DotMove(rule.left, NONE, cost, tie_breaks, NONE, rule.is_glued(dot - 1, len(rule.right)))
        return WeightedSlot(rule, dot, moves, completion, first, first | self.follow[rule.left])


def dropped_tokens(rule: InvertedRule, part: slice, empties: dict[int, EmptyDerivation]) -> tuple[DroppedTokens, ...]:
    """The tokens of `rule.source[part]`, where each nonterminal derives the empty target text."""
    tokens = (
        empties[rule.right[index]].tokens if terminal == NONE else terminal
        for terminal, index in rule.source[part]
        if terminal != TRIVIA
    )
    return tuple(each for each in tokens if each != ())


def _terminal_slot(terminal: int) -> WeightedSlot:
    completion = DotMove(terminal, NONE, 0, (), NONE, False)
    return WeightedSlot(InvertedRule(NONE, terminal, (), (), ()), 0, [], completion, 0, 0)


def _plain_grammar(inverted: InvertedGrammar) -> Grammar:
    nonterminals = (Nonterminal(""),) * (inverted.symbol_count - len(inverted.terminals))
    productions = tuple(Production(rule.left, rule.right) for rule in inverted.rules)
    return Grammar(inverted.terminals, nonterminals, productions, inverted.start)


def _cheapest_empty_derivations(rules: list[InvertedRule]) -> dict[int, EmptyDerivation]:
    """Relaxes rules from a worklist until nothing improves. That ends, as no derivation may contain its own symbol."""
    best: dict[int, EmptyDerivation] = {}
    contents: dict[int, int] = {}  # for each derivation in `best`, the mask of the symbols in it
    users: dict[int, list[InvertedRule]] = {}
    for rule in rules:
        for symbol in set(rule.right):
            users.setdefault(symbol, []).append(rule)
    worklist = [rule for rule in rules if not rule.right]
    for rule in worklist:
        if not all(symbol in best and not contents[symbol] >> rule.left & 1 for symbol in rule.right):
            continue
        children = [best[rule.right[index]] for terminal, index in rule.source if terminal == NONE]
        cost = min(rule.token_count + sum(child.cost for child in children), _MOST_TOKENS)
        tie_break = (rule.production, tuple((0, (child.tie_break[0], ())) for child in children))  # two levels deep
        known = best.get(rule.left)
        if not known or (cost, tie_break) < (known.cost, known.tie_break):
            best[rule.left] = EmptyDerivation(cost, tie_break, dropped_tokens(rule, slice(None), best))
            contained = 1 << rule.left
            for symbol in rule.right:
                contained |= contents[symbol]
            contents[rule.left] = contained
            worklist += users.get(rule.left, ())
    return best
