"""The actions of an LR parser that looks one token ahead."""

from __future__ import annotations

from collections.abc import Mapping

from attrs import frozen

from sdt.runtime.protocol import END
from sdt.scheme.grammar import Grammar

LrItem = tuple[int, int]  # a production, and how many symbols of its right side have been read
GOAL = -1  # the production that augments the grammar: its right side is the start symbol


@frozen
class Row:
    """One state's actions, after precedence and `%prefer shift` have settled what they can.

    A terminal that is left with two actions is a conflict.
    """

    moves: Mapping[int, int]  # symbol -> state: shifts on terminals, gotos on nonterminals
    reductions: Mapping[int, int]  # production -> mask of its look-aheads, never empty
    forbidden: int = 0  # mask of the terminals that `%nonassoc` made errors here


@frozen
class Conflict:
    """A state and a terminal that leave the parser a choice, or on which it would reduce for ever."""

    state: int
    terminal: int
    reductions: tuple[int, ...]
    shifts: bool = False  # accepting counts as shifting END
    is_endless: bool = False


@frozen
class Table:
    """The parser starts in state 0, and accepts when it sees END in state `accepting`.

    Merged states may reduce on a terminal that they then fail to shift, but never shift one that is wrong.
    """

    rows: tuple[Row, ...]
    accepting: int
    kernels: tuple[tuple[LrItem, ...], ...] = ()  # for each state, the items that its closure starts from
    conflicts: tuple[Conflict, ...] = ()
    # The pairs (production, terminal) between which precedence declarations decided.
    decided: frozenset[tuple[int, int]] = frozenset()

    def candidates(self, grammar: Grammar) -> tuple[int, ...]:
        """For each state, the terminals that have an action."""
        masks = []
        for state, row in enumerate(self.rows):
            mask = sum(1 << symbol for symbol in row.moves if grammar.is_terminal(symbol))
            for lookaheads in row.reductions.values():
                mask |= lookaheads
            masks.append(mask | (state == self.accepting) << END)
        return tuple(masks)
