"""Dotted rules, and all that can be known about them before the input is.

Earley sets, as later sets need them.

The predictor. What it adds to a set does not depend on the position, so it is worked out once and shared.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from sdt.parsers.specialisation import SpecialisedGrammar, SpecialisedRule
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


# An item that waits for a symbol is held as what it will be once the symbol is found:
#   the mask of the terminals that can come after the symbol,
#   the slot with the dot past the symbol,
#   the origin, or None for an item that its own set predicted,
#   the node of what stands before the symbol,
#   the mask of the terminals that can come after the whole rule.
EarleyItem = tuple[int, Slot, "EarleySet | None", Node | None, int]


class EarleySet:
    """The items at one position that wait for a nonterminal. They never change, so forks share them.

    Nothing lists the sets: one lives only as long as an item has it as its origin.
    """

    __slots__ = ("links", "position", "predicted", "waiting")

    def __init__(
        self, position: int, waiting: Mapping[int, Sequence[EarleyItem]], predicted: Mapping[int, Sequence[EarleyItem]]
    ) -> None:
        self.position = position
        self.waiting = waiting  # all items, for each symbol that an item from an earlier set waits for
        self.predicted = predicted  # the items for any other symbol; shared with other sets
        self.links: dict[tuple[int, int], Link | None] | None = None  # Leo's items, by symbol and look-ahead

    def waiting_for(self, symbol: int) -> Sequence[EarleyItem]:
        return self.waiting.get(symbol) or self.predicted[symbol]


Top = tuple[EarleySet, int]  # the symbol that a chain's last link waits for, and the set where it starts


class Link:
    """The only item of a set that can go on from a symbol before a look-ahead, where it can only complete."""

    __slots__ = ("above", "before", "slot", "start", "top")

    def __init__(self, home: EarleySet, item: EarleyItem, above: Link | None) -> None:
        _, self.slot, origin, self.before, _ = item
        origin = origin or home
        self.start = origin.position
        self.above = above  # the link of the rule's left side, in its origin
        self.top: Top | None = (above.top or (origin, self.slot.left)) if above else None


# A symbol that was found: its node, the set where it starts, and the items that wait for it there.
Found = tuple[Node | None, EarleySet, Sequence[EarleyItem]]


_KEPT_ITEMS = 200_000  # bounds the memory of remembered predictions


class Prediction(NamedTuple):
    items: dict[int, list[EarleyItem]]  # by the symbol that they wait for
    candidates: int  # the terminals that can come after the look-ahead in these items


class Predictor:
    """Threads may share it: an entry that is lost or made twice changes no result."""

    def __init__(self, slots: Slots) -> None:
        self.slots = slots
        self._known: dict[tuple[object, ...], Prediction] = {}
        self._item_count = 0

    def predict(self, awaited: dict[int, int], lookahead: int) -> Prediction:
        """The items that can begin with `lookahead`. `awaited` has the terminals that can follow each symbol."""
        key = (lookahead, *awaited.items())
        prediction = self._known.get(key)
        if prediction is None:
            prediction = self._items(self._closure(awaited, lookahead), lookahead)
            self._item_count += sum(map(len, prediction.items.values()))
            if self._item_count > _KEPT_ITEMS:
                self._known, self._item_count = {}, 0
            self._known[key] = prediction
        return prediction

    def _closure(self, awaited: dict[int, int], lookahead: int) -> dict[int, int]:
        """Every predicted symbol, with the terminals that can follow it."""
        follows = dict(awaited)
        pending = list(awaited)
        while pending:
            left = pending.pop()
            for start in self.slots.starts[left]:
                for symbol, after in self._reachable(start, lookahead):
                    follow = after.first | after.ends & follows[left] | follows.get(symbol, 0)
                    if self.slots.first[symbol] >> lookahead & 1 and follow != follows.get(symbol):
                        follows[symbol] = follow
                        pending.append(symbol)
        return follows

    def _items(self, follows: dict[int, int], lookahead: int) -> Prediction:
        items: dict[int, list[EarleyItem]] = {}
        for left, follow in follows.items():
            for start in self.slots.starts[left]:
                before = None
                for symbol, after in self._reachable(start, lookahead):
                    if symbol in follows:
                        item = (after.first | after.ends & follow, after, None, before, follow)
                        items.setdefault(symbol, []).append(item)
                    if self.slots.vanishes[symbol] >> lookahead & 1:
                        before = prefix_node(after.production, before, self.slots.empty(symbol, lookahead), 0, 0)
        return Prediction(items, follows[lookahead])

    def _reachable(self, slot: Slot, lookahead: int) -> Iterator[tuple[int, Slot]]:
        """A rule's first symbol and those that only empty symbols precede (Aycock and Horspool, 2002).

        Each comes with the slot after it.
        """
        while slot.after and slot.first >> lookahead & 1:
            yield slot.symbol, slot.after
            if not self.slots.vanishes[slot.symbol] >> lookahead & 1:
                return
            slot = slot.after
