"""The action and goto table of an LR parser with one token of look-ahead."""

from __future__ import annotations

from collections.abc import Mapping

from attrs import frozen

from sdt.runtime.protocol import END
from sdt.scheme.grammar import Grammar

LrItem = tuple[int, int]  # (production, dot): the dot counts the symbols of the right side that have been read
GOAL = -1  # the production that augments the grammar: its right side is the start symbol


@frozen
class Row:
    """One state's actions after conflict resolution. A terminal that still has two actions is a conflict."""

    moves: Mapping[int, int]  # symbol -> state: shifts on terminals, gotos on nonterminals
    reductions: Mapping[int, int]  # production -> mask of its look-aheads, never empty
    forbidden: int = 0  # mask of the terminals that `%nonassoc` made errors here


@frozen
class Conflict:
    """A state and a terminal on which the parser has several actions, or would reduce for ever (`is_endless`)."""

    state: int
    terminal: int
    reductions: tuple[int, ...]  # the productions that can be reduced
    shifts: bool = False  # accepting counts as shifting END
    is_endless: bool = False


@frozen
class Table:
    """The parser starts in state 0, and accepts when it sees END in state `accepting`.

    As in LALR(1), the parser may reduce before it detects an error, but it never shifts a wrong terminal.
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
