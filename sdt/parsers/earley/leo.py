"""Leo's shortcut (1991), which makes right recursion linear.

Where completing a symbol can only complete one rule, and that only one other, and so on, the completer jumps to the top
of this chain of Leo items. The forest nodes in between are built only if a reader of the forest comes to them.
"""

from __future__ import annotations

from sdt.limits import Budget
from sdt.parsers.earley.items import ChainTop, EarleySet, LeoItem, Slot, Slots, prefix_node
from sdt.parsers.sppf import NODE_STEPS, Node, Pack


def leo_item(home: EarleySet, symbol: int, lookahead: int) -> LeoItem | None:
    """The Leo item for a symbol that starts at the set `home`, if there is one. The sets remember the answers."""
    climbed = []
    while True:
        if home.leo_items is None:
            home.leo_items = {}
        if (symbol, lookahead) in home.leo_items:
            leo = home.leo_items[symbol, lookahead]
            break
        # Exactly one item must accept the look-ahead, and the rest of its rule must not be able to begin with it.
        items = [item for item in home.waiting_for(symbol) if item[0] >> lookahead & 1]
        if len(items) != 1 or items[0][1].first >> lookahead & 1:
            leo = home.leo_items[symbol, lookahead] = None
            break
        climbed.append((home, home.leo_items, symbol, items[0]))
        _, slot, origin, _, _ = items[0]
        home, symbol = origin or home, slot.left
    for home, leo_items, symbol, item in reversed(climbed):
        leo = leo_items[symbol, lookahead] = LeoItem(home, item, leo)
    return leo


class ChainNode(Node):
    """The forest node at the top of one or more chains. Its packs are built when they are first asked for."""

    __slots__ = ("_budget", "_lookahead", "_slots", "bottoms")

    def __init__(self, top: ChainTop, stop: int, lookahead: int, slots: Slots, budget: Budget) -> None:
        home, symbol = top
        self.symbol, self.start, self.stop = slots.originals[symbol], home.position, stop
        self.bottoms: dict[LeoItem, Node] = {}  # the lowest item of each chain, with the node that completes it
        self._lookahead, self._slots, self._budget = lookahead, slots, budget

    def __getattr__(self, name: str) -> list[Pack]:
        if name != "packs":
            raise AttributeError(name)
        self.packs = []
        nodes = dict(self.bottoms)
        for leo in self.bottoms:
            self._climb(leo, nodes)
        return self.packs

    def _climb(self, leo: LeoItem, nodes: dict[LeoItem, Node]) -> None:
        """Build the nodes above a Leo item's node, up to one that exists already."""
        while leo.above:
            self._budget.spend(NODE_STEPS)
            pack = self._pack(leo.slot, leo.before, nodes[leo], leo.start)
            if not leo.above.top or leo.above in nodes:
                nodes.get(leo.above, self).packs.append(pack)
                return
            nodes[leo.above] = Node(self._slots.originals[leo.slot.left], leo.start, self.stop, [pack])
            leo = leo.above

    def _pack(self, slot: Slot, left: Node | None, right: Node, start: int) -> Pack:
        """A rule's pack, given its nodes as far as `slot`. The rest of the rule is empty."""
        while slot.after:
            left = prefix_node(slot.production, left, right, start, self.stop)
            right = self._slots.empty(slot.symbol, self._lookahead)
            slot = slot.after
        return slot.production, left, right
