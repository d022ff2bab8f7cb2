"""The shared forest in which the general parsers hand over every derivation of an input."""

from __future__ import annotations

from abc import ABC, abstractmethod

PARTIAL = -1  # the symbol of a node that stands for the first symbols of a right side


class Node:
    """All derivations of a symbol over `tokens[start:stop]`. A terminal's node has no packs.

    A pack is (production, left, right). `right` is the node of the last symbol, or None for an empty production.
    `left` stands for the symbols before it: None if there are none, else one symbol's node or a PARTIAL node, whose
    packs have the same form. Nodes may form cycles, but each has a finite derivation. A node that covers no tokens
    may be shared between places, and then its `start` means nothing.
    """

    __slots__ = ("packs", "start", "stop", "symbol")

    def __init__(self, symbol: int, start: int, stop: int, packs: list[Pack]) -> None:
        self.symbol = symbol
        self.start = start
        self.stop = stop
        self.packs = packs


Pack = tuple[int, Node | None, Node | None]


class ForestParse(ABC):
    """What a `Parse` offers in place of events when an input may have several derivations."""

    @abstractmethod
    def forest(self) -> Node:
        """The start symbol's node, once END has been taken."""
