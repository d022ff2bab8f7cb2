"""Earley sets, as later sets need them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from sdt.parsers.earley.items import Slot
from sdt.parsers.sppf import Node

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
