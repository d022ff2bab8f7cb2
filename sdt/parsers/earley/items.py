"""The data of Earley's parser: slots, items and Earley sets.

A *slot* is a rule with a dot in it, and holds all that is known about that position before the input is. An *item* is a
slot with an *origin*, the Earley set at which its rule began. A rule may be completed only before the terminals of its
`lookaheads`, so whether a symbol can be empty depends on the next terminal too.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from sdt.parsers.specialisation import SpecialisedGrammar, SpecialisedRule
from sdt.parsers.sppf import PARTIAL, Node
from sdt.runtime.protocol import END
from sdt.scheme.grammar import Grammar

GOAL = -1  # the production and the left side of the augmenting rule, whose right side is the start symbol and END
NO_NODE = -1  # the key of a slot whose items need no forest node of their own: it is incomplete, with its dot ≤ 1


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
        self.ends = rule.lookaheads  # the terminals before which the rest can be empty and the rule complete
        self.label = PARTIAL  # the symbol of its items' forest nodes
        self.key = NO_NODE  # items with the same key and origin share a forest node


class Slots:
    """The slots of a grammar's rules."""

    def __init__(self, grammar: Grammar, rules: SpecialisedGrammar) -> None:
        self.grammar = grammar
        self.originals = rules.originals
        # For each symbol, the terminals that can begin it, and the terminals before which it can be empty.
        self.first, self.empty_before = _first_and_nullable(rules, len(grammar.terminals))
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
            slot.first = self.first[slot.symbol] | self.empty_before[slot.symbol] & after.first
            slot.ends = self.empty_before[slot.symbol] & after.ends
            if dot > 1:
                slot.key = self.key_count
                self.key_count += 1
        return slot

    def empty(self, symbol: int, lookahead: int) -> Node:
        """The forest node of all the ways in which a symbol is empty before a terminal. Parses share it."""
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


# An item that waits for a symbol, held as what it will be once the symbol is found. It is a bare tuple because the
# completer makes one at each step. The fields, by the names under which they are unpacked:
#   accepts  the mask of the terminals that can come after the awaited symbol
#   slot     the slot with the dot past that symbol
#   origin   the set where the rule began, or None for an item that its own set predicted
#   left     the forest node of the symbols before the awaited one
#   follow   the mask of the terminals that can come after the whole rule
EarleyItem = tuple[int, Slot, "EarleySet | None", Node | None, int]


class EarleySet:
    """The items at one position that wait for a nonterminal. They never change, so forks of a parse share them.

    There is no chart that lists the sets: a set lives only as long as some item has it as its origin.
    """

    __slots__ = ("leo_items", "position", "predicted", "waiting")

    def __init__(
        self, position: int, waiting: Mapping[int, Sequence[EarleyItem]], predicted: Mapping[int, Sequence[EarleyItem]]
    ) -> None:
        self.position = position
        self.waiting = waiting  # for each symbol that an item of an earlier origin awaits, all items that await it
        self.predicted = predicted  # the items for any other symbol; shared with other sets
        self.leo_items: dict[tuple[int, int], LeoItem | None] | None = None  # by symbol and look-ahead

    def waiting_for(self, symbol: int) -> Sequence[EarleyItem]:
        return self.waiting.get(symbol) or self.predicted[symbol]


# A symbol that was scanned or completed: its node, the set where it starts, and the items that wait for it there.
FoundSymbol = tuple[Node | None, EarleySet, Sequence[EarleyItem]]

ChainTop = tuple[EarleySet, int]  # the set of a chain's topmost Leo item, and the symbol that the item waits for


class LeoItem:
    """The only item of a set that can take a given symbol before a given look-ahead, and can then only complete.

    That completion may lead to another such item, `above`, and so on: a *chain*. See `leo.py`.
    """

    __slots__ = ("above", "before", "slot", "start", "top")

    def __init__(self, home: EarleySet, item: EarleyItem, above: LeoItem | None) -> None:
        _, self.slot, origin, self.before, _ = item
        origin = origin or home
        self.start = origin.position
        self.above = above  # the Leo item for the rule's left side, in the rule's origin
        self.top: ChainTop | None = (above.top or (origin, self.slot.left)) if above else None


def prefix_node(production: int, left: Node | None, right: Node | None, start: int, stop: int) -> Node | None:
    """The node for the first symbols of a rule, given the node of the last of them and `left` for the others."""
    return Node(PARTIAL, start, stop, [(production, left, right)]) if left else right


def _first_and_nullable(rules: SpecialisedGrammar, terminal_count: int) -> tuple[list[int], list[int]]:
    """For each symbol, its FIRST set and the terminals before which it is nullable, given the rules' look-aheads."""
    first = [1 << symbol if symbol < terminal_count else 0 for symbol in range(len(rules.originals))]
    empty_before = [0] * len(first)
    users: list[list[int]] = [[] for _ in first]
    for number, rule in enumerate(rules.rules):
        for symbol in rule.right:
            users[symbol].append(number)
    pending = set(range(len(rules.rules)))
    while pending:
        rule = rules.rules[pending.pop()]
        begins, all_empty = first[rule.left], -1
        for symbol in rule.right:
            begins |= all_empty & first[symbol]
            all_empty &= empty_before[symbol]
        all_empty = all_empty & rule.lookaheads | empty_before[rule.left]
        if (begins, all_empty) != (first[rule.left], empty_before[rule.left]):
            first[rule.left], empty_before[rule.left] = begins, all_empty
            pending.update(users[rule.left])
    return first, empty_before
