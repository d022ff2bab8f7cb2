"""The DFAs of all terminals, over one alphabet and in one numbering of states, with the ranking of their matches.

Each DFA keeps its rows over its own small alphabet. They are widened to the common alphabet only on demand, since that
may have thousands of classes.
"""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise

from sdt import limits
from sdt.compiler.lexer.charsets import Alphabet, ColumnRuns, characters_in_words, first_characters, is_combining_mark
from sdt.compiler.lexer.dfa import Dfa, build_dfa
from sdt.runtime.protocol import members
from sdt.runtime.scanner_tables import DEAD, KEYWORD, NO_REPORT, PLAIN, WITNESS
from sdt.scheme.grammar import Terminal

ProductState = tuple[int, ...]  # states of several terminals' DFAs that run side by side

# A spec may have many patterns whose DFAs explode. Once they have used up the limit on states _FULL_ALLOWANCES times,
# each further pattern gets that limit divided by _REDUCED_SHARE.
_FULL_ALLOWANCES = 5
_REDUCED_SHARE = 20

_NO_TERMINAL = -1  # the owner of DEAD


class Automata:
    """`runtime/scanner_tables.py` defines the roles, tiers, ranks, entries and delays that are computed here."""

    def __init__(self, terminals: Sequence[Terminal]) -> None:
        self.terminals = terminals
        self.roles = [_keyword_role(terminal) for terminal in terminals]
        self.witnesses = sum(1 << number for number, role in enumerate(self.roles) if role == WITNESS)
        self.tiers, self.ranks = _tiers_and_ranks(terminals)
        dfas = _build_dfas(terminals)
        without_dfa = {
            number: first_characters(terminal.pattern)
            for number, terminal in enumerate(terminals)
            if terminal.pattern is not None and number not in dfas
        }
        words = characters_in_words() if KEYWORD in self.roles else ()
        charsets = [charset for dfa in dfas.values() for charset in dfa.alphabet.charsets]
        self.alphabet = Alphabet([*charsets, *without_dfa.values(), words])
        self.word_classes = self.alphabet.masks[words]
        # For each terminal that is left to `re`, the classes that it may start with.
        self.fallbacks = {number: self.alphabet.masks[charset] for number, charset in without_dfa.items()}

        # For each terminal with a DFA, a state whose move on the previous character is the state to start in.
        self.entries: dict[int, int] = {}
        self.owners = [_NO_TERMINAL]  # for each state, the terminal whose DFA has it
        self.delays = [NO_REPORT]
        self.can_move = [False]
        self._own_rows = [[DEAD]]  # over the columns of the state's own DFA
        # For each terminal, the map from the common columns to those of its own DFA.
        self._own_columns: dict[int, ColumnRuns] = {_NO_TERMINAL: [(0, 0)]}
        self._rows: dict[int, list[int]] = {}
        for number, dfa in dfas.items():
            self._add_dfa(number, dfa)

    def runs(self, state: int) -> ColumnRuns:
        """A state's row over the common alphabet, run-length coded."""
        runs: ColumnRuns = []
        own_row = self._own_rows[state]
        for start, own_column in self._own_columns[self.owners[state]]:
            if not runs or runs[-1][1] != own_row[own_column]:
                runs.append((start, own_row[own_column]))
        return runs

    def target(self, state: int, column: int) -> int:
        own_columns = self._own_columns[self.owners[state]]
        return self._own_rows[state][own_columns[bisect_left(own_columns, (column + 1,)) - 1][1]]

    def survivors(self, states: ProductState) -> list[ProductState]:
        """For each column in which any of the states can move, the targets that are not DEAD."""
        columns: dict[int, list[int]] = {}
        for state in states:
            for start, stop, target in self._spans(state):
                for column in range(start, stop) if target != DEAD else ():
                    columns.setdefault(column, []).append(target)
        return list(map(tuple, columns.values()))

    def row(self, state: int) -> list[int]:
        """`runs` as a dense, cached row. With thousands of classes, memory allows this for few states."""
        if state not in self._rows:
            row = self._rows[state] = []
            for start, stop, target in self._spans(state):
                row += [target] * (stop - start)
        return self._rows[state]

    def columns(self, states: ProductState) -> list[ProductState]:
        """For each column, the targets of the states, DEAD ones included."""
        return list(zip(*map(self.row, states), strict=True))

    def classes_read(self, state: int) -> int:
        """The mask of the classes on which a state can move."""
        columns = sum((1 << stop) - (1 << start) for start, stop, target in self._spans(state) if target != DEAD)
        return columns & ~(1 << self.alphabet.edge)

    def possible_starts(self, terminals: Iterable[int]) -> ProductState:
        """The states that the terminals' DFAs start in after any character; DEAD for one that may not start."""
        entries = [self.entries[terminal] for terminal in terminals if terminal in self.entries]
        return tuple(start for entry in entries for start in dict.fromkeys(self._own_rows[entry]))

    @cached_property
    def starters(self) -> list[int]:
        """For each class, the mask of the terminals that may start with it."""
        firsts = [(self.owners[start], self.classes_read(start)) for start in self.possible_starts(self.entries)]
        starters = [0] * self.alphabet.class_count
        for terminal, classes in [*firsts, *self.fallbacks.items()]:
            for column in members(classes):
                starters[column] |= 1 << terminal
        return starters

    def _spans(self, state: int) -> Iterator[tuple[int, int, int]]:
        """A state's runs as (first column, stop column, target)."""
        for (start, target), (stop, _) in pairwise([*self.runs(state), (self.alphabet.edge + 1, DEAD)]):
            yield start, stop, target

    def _add_dfa(self, terminal: int, dfa: Dfa) -> None:
        """Append a DFA's states. All DFAs share DEAD, so the number of this one's dead state goes to its entry."""
        entry = self.entries[terminal] = len(self.owners)
        self._own_columns[terminal] = self.alphabet.runs_within(dfa.alphabet)
        for row, delay in zip([dfa.starts, *dfa.rows[1:]], dfa.delays, strict=True):
            self.owners.append(terminal)
            self.delays.append(delay)
            self.can_move.append(any(row))
            self._own_rows.append([DEAD if target == DEAD else entry + target for target in row])


def _build_dfas(terminals: Sequence[Terminal]) -> dict[int, Dfa]:
    limit = limits.DFA_STATES.value
    dfas = {}
    spent = 0
    for number, terminal in enumerate(terminals):
        if terminal.pattern is not None:
            dfa = build_dfa(terminal.pattern, limit if spent <= limit * _FULL_ALLOWANCES else limit // _REDUCED_SHARE)
            spent += limit if dfa is None else len(dfa.rows)
            if dfa is not None:
                dfas[number] = dfa
    return dfas


def _keyword_role(terminal: Terminal) -> int:
    """The terminal's part in the keyword rule, which keeps a KEYWORD such as "if" from splitting a word such as "iffy".

    The keyword's match is dropped if the word goes on and a WITNESS, a pattern terminal, matches further.
    """
    if terminal.literals:
        return (
            KEYWORD
            if any(re.match(r"\w", text[-1]) or is_combining_mark(text[-1]) for text in terminal.literals)
            else PLAIN
        )
    return PLAIN if terminal.ignored or terminal.pattern is None else WITNESS


def _tiers_and_ranks(terminals: Sequence[Terminal]) -> tuple[list[int], list[int]]:
    """Each terminal's tier (its place by priority) and rank (its place among matches of equal length); 0 is best."""
    priorities = sorted({terminal.priority for terminal in terminals}, reverse=True)
    tier_of = {priority: tier for tier, priority in enumerate(priorities)}
    keys = [
        (-each.priority, each.ignored, not each.literals, each.literal is None, number)
        for number, each in enumerate(terminals)
    ]
    rank_of = {key: rank for rank, key in enumerate(sorted(keys))}
    return [tier_of[terminal.priority] for terminal in terminals], [rank_of[key] for key in keys]
