"""The interface of every parsing method: terminals in, the canonical reduction sequence out.

That sequence is the order in which an LR parser would shift and reduce. A set of terminals is a mask: an int with bit
t set for terminal t.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Protocol

END = 0  # the terminal that stands for the end of the input
SHIFT = -1  # the event of taking the next token; any other event is the number of the production that is reduced

Log = Callable[[str], None]


class Parse(Protocol):
    """A parser's state on one input."""

    # The shifts and reductions that are certain so far, in canonical order. The caller may empty the list at any time.
    # END is never shifted. A parser that builds a forest adds nothing here.
    events: list[int]

    def candidates(self) -> int:
        """A mask of every terminal that `advance` would take, and perhaps of a few that it would refuse."""

    def advance(self, terminal: int) -> bool:
        """Take a terminal if it can continue the input read so far; otherwise change nothing. END finishes."""

    def fork(self) -> Parse:
        """A copy to try terminals on, made in constant time. Neither affects the other; the copy does not log."""


class Parser(Protocol):
    """A parsing method made ready for one grammar. It is immutable, so threads may share it."""

    def start(self, log: Log | None = None) -> Parse:
        """Begin an input. `log` is given a line for each of the method's own steps."""


def members(mask: int) -> Iterator[int]:
    """The terminals of a mask, in ascending order."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest
