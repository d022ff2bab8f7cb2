"""What the parser knows of one stretch of input.

A state holds all the items, or all the finished symbols, over a stretch, each with its cost above the cheapest. Such
states recur, so after the first few tokens a step of the parser is one look-up. A step also tells where each of its
results came from.
"""

from __future__ import annotations

from typing import NamedTuple

from sdt.engine.reverse.earley_items import DotMove, Ranks, Unwritten

MISFIT = 1 << 120  # the cost of input that is not spaced as the spec would space it: more than any count of tokens

# A key is a slot or a symbol, shifted, with what its stretch asks of the separators at its two ends.
FLAG_BITS = 3
WANTS_GLUE = 1  # no separator stands before it, though one is due
WANTS_NO_GLUE = 2  # a separator stands before it
NEEDS_GLUE = 3  # as WANTS_GLUE, where the token before could have been longer: without glue, that is no cut
GLUES_NEXT = 4
WANTS = 3  # the mask of those three

Entries = dict[int, tuple[int, Ranks]]  # for each key, its cost and the ranks of its children


class ItemSet:
    """Equal states are one object."""

    __slots__ = ("awaited", "entries", "merges", "moves", "steps", "weight")

    def __init__(self, entries: Entries) -> None:
        self.entries = entries
        self.awaited = 0  # the symbols that its items can go on with; set when it first waits
        self.weight = 4 + len(entries) // 4  # towards the limit on work
        self.steps: dict[tuple[ItemSet, int], Transition] = {}  # by the finished symbols and the look-ahead
        self.moves: dict[int, list[tuple[int, DotMove]]] = {}  # for each look-ahead, the moves after which it may come
        self.merges: dict[tuple[ItemSet, int], Transition] = {}


class Transition(NamedTuple):
    """Advancing items over finished symbols, or merging two states of items."""

    state: ItemSet | None
    cost: int
    # For each key, the keys in the two operands that it came from. A merge has NONE for the one that lost.
    sources: dict[int, tuple[int, int]]
    is_merge: bool


class Finding(NamedTuple):
    """A symbol's best source: that of a complete item, within the tokens of any rules that add no output."""

    before: tuple[Unwritten, ...]
    item: int
    copied_as: int  # the source's terminal, if the item is a token that one of those rules copies
    after: tuple[Unwritten, ...]


class Closure(NamedTuple):
    """All that follows from the items that were advanced over a stretch."""

    waiting: ItemSet | None
    waiting_cost: int
    finished: ItemSet | None
    finished_cost: int
    findings: dict[int, Finding]
    started: dict[int, int]  # for an item that starts with a symbol over the whole stretch, that symbol's key


# The items that some finished symbols start, their cost, and the key of the symbol that starts each.
Start = tuple[ItemSet | None, int, dict[int, int]]


class PredictionContext(NamedTuple):
    """What can start at a position."""

    awaited: int
    predicted: int
    closures: dict[tuple[ItemSet, int], Closure]  # by state and look-ahead
    starts: dict[tuple[ItemSet, int], Start]
