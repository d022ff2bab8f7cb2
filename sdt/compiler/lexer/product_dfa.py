"""The fast path: the product of the candidates' DFAs, for all modes at once.

It only ever ends a token just before the character in hand, so it need not remember older matches: once terminals of
lower priority than a match are dropped, any later match beats it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from sdt import limits
from sdt.compiler.lexer.automata import Automata, States
from sdt.compiler.lexer.token_conflicts import doubtful_classes
from sdt.runtime.protocol import members
from sdt.runtime.scanner_tables import CAREFUL, DEAD, KEYWORD, NO_REPORT, SKIP, TOKEN

# How far patterns may read past the last match. Only the careful path can back up from further in linear time.
_MAX_OVERRUN = 4
_NO_OVERRUN = -1  # nothing has matched yet, or only literals are left, which end soon enough
_MAX_CELLS = 1 << 20


class FastPath(NamedTuple):
    """The sections of `ScannerTables` that have these names."""

    starts: list[int]
    fast: list[int]
    looks_behind: list[int]


def build_fast_path(automata: Automata, modes: Sequence[int], unskippable: int) -> FastPath:
    start_of = {mode: start for start, mode in enumerate(dict.fromkeys(modes))}
    product = _Product(automata, first_state=len(start_of))
    rows = [product.start_row(mode) for mode in start_of]
    looks = [
        (start, column, look)
        for mode, start in start_of.items()
        for column, cell in enumerate(rows[start][:-1])
        if cell == CAREFUL and (look := product.look_behind(column, mode)) is not None
    ]
    for states, overrun in product.found:
        rows.append(product.row(states, overrun))
    looks_behind = [word for start, column, look in looks for word in (start, column, len(rows) + look)]
    rows += product.rows_behind
    ignored = [number for number, terminal in enumerate(automata.terminals) if terminal.ignored]
    blanks = _Blanks(rows, {TOKEN - number for number in ignored if not unskippable >> number & 1})
    for start in start_of.values():
        for column in blanks.skippable_classes(start):
            rows[start][column] = SKIP
    return FastPath([start_of[mode] for mode in modes], [cell for row in rows for cell in row[:-1]], looks_behind)


class _Product:
    """Makes rows, with a column for the end of the input, and numbers the states that they lead to."""

    def __init__(self, automata: Automata, first_state: int) -> None:
        self.found: list[tuple[States, int]] = []  # each with its overrun
        self.rows_behind: list[list[int]] = []  # their columns are the previous character's
        self._automata = automata
        self._first_state = first_state
        self._room = min(limits.DFA_STATES.value, _MAX_CELLS // automata.alphabet.class_count)
        self._numbers: dict[tuple[States, int], int] = {}
        self._first_cells: dict[tuple[int, int], int] = {}
        self._looks: dict[tuple[int, int], int] = {}
        self._doubts: dict[int, list[int]] = {}

    def start_row(self, mode: int) -> list[int]:
        row = []
        for column, starters in enumerate(self._automata.starters):
            key = (column, mode & starters)
            if key not in self._first_cells:
                self._first_cells[key] = self._first_cell(*key)
            row.append(self._first_cells[key])
        return [*row, CAREFUL]

    def look_behind(self, column: int, mode: int) -> int | None:
        """The number, among `rows_behind`, of the row that gives a first cell once the previous character is known."""
        automata = self._automata
        candidates = mode & automata.starters[column]
        if (column, candidates) not in self._looks:
            terminals = list(members(candidates))
            is_full = len(self.found) + len(self.rows_behind) >= self._room
            if is_full or not terminals or not automata.fallbacks.keys().isdisjoint(terminals):
                return None
            starts = automata.columns(tuple(automata.entries[terminal] for terminal in terminals))
            cells = {states: self._cell_from(states, column) for states in dict.fromkeys(starts)}
            self._looks[column, candidates] = len(self.rows_behind)
            self.rows_behind.append([cells[states] for states in starts])
        return self._looks[column, candidates]

    def row(self, states: States, overrun: int) -> list[int]:
        columns = self._automata.columns(states)
        cells = {targets: self._cell(states, overrun, targets) for targets in dict.fromkeys(columns)}
        row = [cells[targets] for targets in columns]
        for cell in set(cells.values()):
            if cell <= TOKEN and self._automata.roles[TOKEN - cell] == KEYWORD:
                for column in self._doubtful_classes(TOKEN - cell):
                    if row[column] == cell:
                        row[column] = CAREFUL
        return row

    def _first_cell(self, column: int, candidates: int) -> int:
        targets: list[int] = []
        for terminal in members(candidates):
            possible = {self._automata.target(start, column) for start in self._automata.possible_starts([terminal])}
            if len(possible) != 1:  # It is left to `re`, or depends on the previous character.
                return CAREFUL
            targets += possible
        return self._first_move(tuple(targets))

    def _cell_from(self, starts: States, column: int) -> int:
        return self._first_move(tuple(self._automata.target(start, column) for start in starts))

    def _first_move(self, targets: States) -> int:
        cell = self._move(self._contenders(targets), _NO_OVERRUN)
        return CAREFUL if cell is None else cell

    def _cell(self, states: States, overrun: int, targets: States) -> int:
        automata, delays = self._automata, self._automata.delays
        contenders = self._contenders(targets)
        cell = self._move(contenders, overrun)
        if cell is not None:
            return cell
        ending = [
            automata.owners[state]
            for state, target in zip(states, targets, strict=True)
            if delays[target] == 1 or (delays[state] == 0 and delays[target] == NO_REPORT)
        ]
        if not ending:
            return CAREFUL
        winner = min(ending, key=automata.ranks.__getitem__)
        outranked = any(automata.tiers[automata.owners[state]] < automata.tiers[winner] for state in contenders)
        return CAREFUL if outranked else TOKEN - winner

    def _contenders(self, targets: States) -> list[int]:
        """The live states, less those of lower priority than one that reports a match."""
        tiers, owners, delays = self._automata.tiers, self._automata.owners, self._automata.delays
        alive = [state for state in targets if state != DEAD]
        matched = [tiers[owners[state]] for state in alive if delays[state] != NO_REPORT]
        if not matched:
            return alive
        best = min(matched)
        return [state for state in alive if tiers[owners[state]] <= best]

    def _move(self, contenders: list[int], overrun: int) -> int | None:
        """The cell that consumes the character; None if no token can include it."""
        automata, delays = self._automata, self._automata.delays
        states = tuple(state for state in contenders if automata.can_move[state] or delays[state] == 0)
        if not states:
            return None
        if all(automata.terminals[automata.owners[state]].literals for state in states):
            overrun = _NO_OVERRUN
        elif reports := [delays[state] for state in contenders if delays[state] != NO_REPORT]:
            overrun = min(reports)
        elif overrun != _NO_OVERRUN:
            overrun += 1
        key = (states, overrun)
        if key not in self._numbers:
            if overrun > _MAX_OVERRUN or len(self.found) >= self._room:
                return CAREFUL
            self._numbers[key] = self._first_state + len(self.found)
            self.found.append(key)
        return self._numbers[key]

    def _doubtful_classes(self, keyword: int) -> list[int]:
        if keyword not in self._doubts:
            self._doubts[keyword] = list(members(doubtful_classes(self._automata, keyword)))
        return self._doubts[keyword]


class _Blanks:
    """Finds plain white space: a set of classes such that a token that starts with one is ignored and holds no others.

    Cutting such tokens drops exactly a run of those characters, and so does dropping them one at a time.
    """

    def __init__(self, rows: list[list[int]], skippable_tokens: set[int]) -> None:
        self._rows = rows
        self._skippable_tokens = skippable_tokens
        self._contents: dict[int, set[int] | None] = {}

    def skippable_classes(self, start: int) -> set[int]:
        contents = {}
        for column, cell in enumerate(self._rows[start]):
            if cell >= 0:
                if cell not in self._contents:
                    self._contents[cell] = self._classes_read_from(cell)
                if (classes := self._contents[cell]) is not None:
                    contents[column] = classes
        blanks = set(contents)
        while impure := {column for column in blanks if not contents[column] <= blanks}:
            blanks -= impure
        return blanks

    def _classes_read_from(self, state: int) -> set[int] | None:
        """The classes in the rest of a token; None unless it is sure to be skippable."""
        classes = set()
        reached, pending = {state}, [state]
        while pending:
            for column, cell in enumerate(self._rows[pending.pop()]):
                if cell >= 0:
                    classes.add(column)
                    if cell not in reached:
                        reached.add(cell)
                        pending.append(cell)
                elif cell not in self._skippable_tokens:
                    return None
        return classes
