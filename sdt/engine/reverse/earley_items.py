"""The dotted rules of an inverted scheme, and all that is known about them before the input is.

A dot stands only at the start of a rule or after a leaf that wrote something. Leaves that write nothing are stepped
over, at the cost of their best empty derivation.
"""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

from sdt.engine.reverse.inversion import NONE, Inversion, Inverted
from sdt.scheme.first_follow import first_sets, follow_sets, propagate
from sdt.scheme.grammar import Grammar, Nonterminal, Production

_MOST_TOKENS = 1 << 62  # a few rules can double a source past any limit, and past the cost of a misfit

# Orders derivations with as many tokens: a production, and the ranks of its children with their source positions.
Rank: TypeAlias = "tuple[int, Ranks]"
Ranks: TypeAlias = "tuple[tuple[int, Rank], ...]"
# Source tokens for which nothing was written: a terminal, or a sequence of such. Nesting keeps them small.
Unwritten: TypeAlias = "int | tuple[Unwritten, ...]"


class Empty(NamedTuple):
    """The best source for a symbol that writes nothing."""

    cost: int
    rank: Rank
    tokens: Unwritten


class DotMove(NamedTuple):
    """Going on from a slot over a leaf, or to the end of its rule."""

    symbol: int  # the leaf, or the rule's left side
    slot: int
    cost: int  # of the leaves that are stepped over, and at the start of a rule of its own tokens
    ranks: Ranks  # of the leaves that are stepped over
    position: int  # of the leaf in the source, if it is a nonterminal
    is_glued: bool


class WeightedSlot(NamedTuple):
    rule: Inverted
    dot: int
    moves: list[DotMove]
    ending: DotMove | None
    first: int  # the terminals that can come next within the rule
    next: int  # those, and any that can follow the rule if it can end here


class WeightedSlots:
    """A terminal counts as a complete rule without leaves, whose slot has the terminal's number."""

    def __init__(self, inversion: Inversion) -> None:
        self.terminal_count, self.start = len(inversion.terminals), inversion.start
        rules, grammar = inversion.rules, _grammar(inversion)
        self.first, self.follow = first_sets(grammar), follow_sets(grammar)
        self.empties = _empties(rules)
        self.slots = [
            WeightedSlot(Inverted(NONE, terminal, (), (), ()), 0, [], DotMove(terminal, NONE, 0, (), NONE, False), 0, 0)
            for terminal in range(self.terminal_count)
        ]
        self.starts: list[list[DotMove]] = [[] for _ in self.first]  # the moves with which a symbol starts a rule
        self.corners = [1 << symbol for symbol in range(len(self.first))]  # the symbols that can start each
        feeds: list[set[int]] = [set() for _ in self.first]
        for rule in rules:
            base = len(self.slots)
            self.slots += [self._slot(rule, dot, base) for dot in range(len(rule.leaves) + 1)]
            for move in self.slots[base].moves:
                self.starts[move.symbol].append(move)
                feeds[move.symbol].add(rule.left)
        propagate(self.corners, feeds)

    def _slot(self, rule: Inverted, dot: int, base: int) -> WeightedSlot:
        positions = {leaf: position for position, (terminal, leaf) in enumerate(rule.source) if terminal == NONE}
        moves, cost, first = [], 0 if dot else rule.token_count, 0
        ranks: Ranks = ()
        for leaf, symbol in enumerate(rule.leaves[dot:], dot):
            if self.first[symbol]:
                first |= self.first[symbol]
                position = positions.get(leaf, NONE)
                moves.append(DotMove(symbol, base + leaf + 1, cost, ranks, position, rule.glues(dot - 1, leaf)))
            if symbol not in self.empties:
                return WeightedSlot(rule, dot, moves, None, first, first)
            cost += self.empties[symbol].cost
            ranks += ((positions[leaf], self.empties[symbol].rank),)
        ending = DotMove(rule.left, NONE, cost, ranks, NONE, rule.glues(dot - 1, len(rule.leaves)))
        return WeightedSlot(rule, dot, moves, ending, first, first | self.follow[rule.left])


def unwritten(rule: Inverted, steps: slice, empties: dict[int, Empty]) -> tuple[Unwritten, ...]:
    """The tokens of a part of a rule's source whose leaves all write nothing."""
    tokens = (
        empties[rule.leaves[leaf]].tokens if terminal == NONE else terminal
        for terminal, leaf in rule.source[steps]
        if terminal >= NONE
    )
    return tuple(each for each in tokens if each != ())


def _grammar(inversion: Inversion) -> Grammar:
    nonterminals = (Nonterminal(""),) * (inversion.symbol_count - len(inversion.terminals))
    productions = tuple(Production(rule.left, rule.leaves) for rule in inversion.rules)
    return Grammar(inversion.terminals, nonterminals, productions, inversion.start)


def _empties(rules: list[Inverted]) -> dict[int, Empty]:
    """Improves the symbols' derivations until none changes. No derivation holds its own symbol, so that ends."""
    empties: dict[int, Empty] = {}
    orders: dict[int, tuple[int, Rank]] = {}
    holds: dict[int, int] = {}  # the mask of the symbols in each derivation
    users: dict[int, list[Inverted]] = {}
    for rule in rules:
        for symbol in set(rule.leaves):
            users.setdefault(symbol, []).append(rule)
    pending = [rule for rule in rules if not rule.leaves]
    for rule in pending:
        if not all(symbol in empties and not holds[symbol] >> rule.left & 1 for symbol in rule.leaves):
            continue
        children = [empties[rule.leaves[leaf]] for terminal, leaf in rule.source if terminal == NONE]
        cost = min(rule.token_count + sum(child.cost for child in children), _MOST_TOKENS)
        order = (cost, (rule.production, tuple((0, (child.rank[0], ())) for child in children)))
        if rule.left not in orders or order < orders[rule.left]:
            orders[rule.left] = order
            empties[rule.left] = Empty(*order, unwritten(rule, slice(None), empties))
            held = 1 << rule.left
            for symbol in rule.leaves:
                held |= holds[symbol]
            holds[rule.left] = held
            pending += users.get(rule.left, ())
    return empties
