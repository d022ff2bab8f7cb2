"""Dotted rules, and all that can be known about them before the input is."""

from __future__ import annotations

from sdt.parsers.rules import SpecialisedGrammar, SpecialisedRule
from sdt.parsers.sppf import PARTIAL, Node
from sdt.runtime.protocol import END
from sdt.scheme.grammar import Grammar

GOAL = -1  # the production, and the left side, of the added rule: the start symbol, then END
NO_NODE = -1  # the key of a slot with at most one symbol behind it, whose node serves for the item too


class Slot:
    """A rule with a dot in it. Sets of terminals are masks."""

    __slots__ = ("after", "dot", "ends", "first", "key", "label", "left", "production", "symbol")

    def __init__(self, rule: SpecialisedRule, dot: int, after: Slot | None) -> None:
        self.production = rule.production
        self.left = rule.left
        self.dot = dot
        self.after = after  # the slot with the dot moved on; None at the end of the rule
        self.symbol = rule.right[dot] if after else END  # the symbol after the dot
        self.first = 0  # the terminals that can begin the rest of the rule
        self.ends = rule.lookaheads  # those before which the rest can be empty and the rule complete
        self.label = PARTIAL  # the symbol of its items' forest nodes
        self.key = NO_NODE  # items with the same key and origin share a node


class Slots:
    """The slots of a grammar's rules."""

    def __init__(self, grammar: Grammar, rules: SpecialisedGrammar) -> None:
        self.grammar = grammar
        self.originals = rules.originals
        # For each symbol, the terminals that can begin it, and those before which it can be empty.
        self.first, self.vanishes = _beginnings(rules, len(grammar.terminals))
        self.key_count = len(rules.originals)
        self.starts: list[list[Slot]] = [[] for _ in rules.originals]  # the first slots of each symbol's rules
        for rule in rules.rules:
            self.starts[rule.left].append(self._make(rule))
        self.goal = self._make(SpecialisedRule(GOAL, GOAL, (rules.start, END), 0))
        self._empties: dict[tuple[int, int], Node] = {}

    def _make(self, rule: SpecialisedRule) -> Slot:
        slot = Slot(rule, len(rule.right), None)
        slot.label, slot.key = self.originals[rule.left], rule.left
        for dot in reversed(range(len(rule.right))):
            after, slot = slot, Slot(rule, dot, slot)
            slot.first = self.first[slot.symbol] | self.vanishes[slot.symbol] & after.first
            slot.ends = self.vanishes[slot.symbol] & after.ends
            if dot > 1:
                slot.key = self.key_count
                self.key_count += 1
        return slot

    def empty(self, symbol: int, lookahead: int) -> Node:
        """The node of all the ways in which a symbol is empty before a terminal. Parses share it."""
        node = self._empties.get((symbol, lookahead))
        if node is None:
            node = self._empties[symbol, lookahead] = self._make_empty(symbol, lookahead)
        return node

    def _make_empty(self, root: int, lookahead: int) -> Node:
        nodes = {root: Node(self.originals[root], 0, 0, [])}
        pending = [root]
        for symbol in pending:
            for slot in self.starts[symbol]:
                if not slot.ends >> lookahead & 1:
                    continue
                left = right = None
                while slot.after:
                    if slot.symbol not in nodes:
                        nodes[slot.symbol] = Node(self.originals[slot.symbol], 0, 0, [])
                        pending.append(slot.symbol)
                    left, right = prefix_node(slot.production, left, right, 0, 0), nodes[slot.symbol]
                    slot = slot.after
                nodes[symbol].packs.append((slot.production, left, right))
        return nodes[root]


def prefix_node(production: int, left: Node | None, right: Node | None, start: int, stop: int) -> Node | None:
    """The node for the first symbols of a rule: `right` is the last of them, `left` the others."""
    return Node(PARTIAL, start, stop, [(production, left, right)]) if left else right


def _beginnings(rules: SpecialisedGrammar, terminal_count: int) -> tuple[list[int], list[int]]:
    first = [1 << symbol if symbol < terminal_count else 0 for symbol in range(len(rules.originals))]
    vanishes = [0] * len(first)
    users: list[list[int]] = [[] for _ in first]
    for number, rule in enumerate(rules.rules):
        for symbol in rule.right:
            users[symbol].append(number)
    pending = set(range(len(rules.rules)))
    while pending:
        rule = rules.rules[pending.pop()]
        begins, empty_before = first[rule.left], -1
        for symbol in rule.right:
            begins |= empty_before & first[symbol]
            empty_before &= vanishes[symbol]
        empty_before = empty_before & rule.lookaheads | vanishes[rule.left]
        if (begins, empty_before) != (first[rule.left], vanishes[rule.left]):
            first[rule.left], vanishes[rule.left] = begins, empty_before
            pending.update(users[rule.left])
    return first, vanishes
