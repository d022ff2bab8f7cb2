"""The predictor. What it adds to a set does not depend on the position, so it is worked out once and shared."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from sdt.parsers.earley.items import Slot, Slots, prefix_node
from sdt.parsers.earley.sets import EarleyItem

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
