"""Leo's shortcut for right recursion (1991).

Where completing a symbol can only complete one rule, and that only one other, and so on, the completer jumps to the
top of the chain. The nodes in between are built only if a reader of the forest comes to them.
"""

from __future__ import annotations

from sdt.limits import Budget
from sdt.parsers.earley.items import EarleySet, Link, Slot, Slots, Top, prefix_node
from sdt.parsers.sppf import NODE_STEPS, Node, Pack


def link_of(home: EarleySet, symbol: int, lookahead: int) -> Link | None:
    """The link for a symbol that starts at `home`, if there is one. Sets remember the answers."""
    climbed = []
    while True:
        if home.links is None:
            home.links = {}
        if (symbol, lookahead) in home.links:
            link = home.links[symbol, lookahead]
            break
        items = [item for item in home.waiting_for(symbol) if item[0] >> lookahead & 1]
        if len(items) != 1 or items[0][1].first >> lookahead & 1:
            link = home.links[symbol, lookahead] = None
            break
        climbed.append((home, home.links, symbol, items[0]))
        _, slot, origin, _, _ = items[0]
        home, symbol = origin or home, slot.left
    for home, links, symbol, item in reversed(climbed):
        link = links[symbol, lookahead] = Link(home, item, link)
    return link


class ChainNode(Node):
    """The node at the top of chains of links. Its packs are built when they are first asked for."""

    __slots__ = ("_budget", "_lookahead", "_slots", "bottoms")

    def __init__(self, top: Top, stop: int, lookahead: int, slots: Slots, budget: Budget) -> None:
        home, symbol = top
        self.symbol, self.start, self.stop = slots.originals[symbol], home.position, stop
        self.bottoms: dict[Link, Node] = {}  # the completed nodes at which the chains begin
        self._lookahead, self._slots, self._budget = lookahead, slots, budget

    def __getattr__(self, name: str) -> list[Pack]:
        if name != "packs":
            raise AttributeError(name)
        self.packs = []
        nodes = dict(self.bottoms)
        for link in self.bottoms:
            self._climb(link, nodes)
        return self.packs

    def _climb(self, link: Link, nodes: dict[Link, Node]) -> None:
        """Build the nodes above a link's, up to one that is there already."""
        while link.above:
            self._budget.spend(NODE_STEPS)
            pack = self._pack(link.slot, link.before, nodes[link], link.start)
            if not link.above.top or link.above in nodes:
                nodes.get(link.above, self).packs.append(pack)
                return
            nodes[link.above] = Node(self._slots.originals[link.slot.left], link.start, self.stop, [pack])
            link = link.above

    def _pack(self, slot: Slot, left: Node | None, right: Node, start: int) -> Pack:
        """A rule's pack, given its nodes as far as `slot`; the rest of it is empty."""
        while slot.after:
            left = prefix_node(slot.production, left, right, start, self.stop)
            right = self._slots.empty(slot.symbol, self._lookahead)
            slot = slot.after
        return slot.production, left, right
