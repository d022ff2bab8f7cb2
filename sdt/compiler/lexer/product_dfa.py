"""The scanner's fast path: for each mode, the product of its candidates' DFAs. Modes share the states that they can.

A cell is the next state, or TOKEN minus the terminal of a token that ends just before the current character, or SKIP
for white space, or CAREFUL where only the careful path can decide. The fast path thus never backs up, and need not
remember an earlier match: once the terminals of lower priority than a match are dropped, any later match beats it.

A state also holds its *overrun*, the number of characters read since the last match. Where a walk fails past a match,
the careful path reads the token again, so a bound on the overrun keeps scanning linear.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from sdt import limits
from sdt.compiler.lexer.automata import Automata, ProductState
from sdt.compiler.lexer.token_conflicts import keyword_conflict_classes
from sdt.runtime.protocol import members
from sdt.runtime.scanner_tables import CAREFUL, DEAD, KEYWORD, NO_REPORT, SKIP, TOKEN

_MAX_OVERRUN = 4
_NO_OVERRUN = -1  # nothing has matched yet, or only literals are left, which end soon enough
_MAX_CELLS = 1 << 20


class FastPath(NamedTuple):
    """The sections of `ScannerTables` that have these names."""

    starts: list[int]
    fast: list[int]
    looks_behind: list[int]


def build_fast_path(automata: Automata, modes: Sequence[int], unskippable: int) -> FastPath:
    """The rows are those of the start states, then of the other product states, then the look-behind rows."""
    start_of = {mode: start for start, mode in enumerate(dict.fromkeys(modes))}
    product = _ProductBuilder(automata, first_state=len(start_of))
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
    rows += product.look_behind_rows
    ignored = [number for number, terminal in enumerate(automata.terminals) if terminal.ignored]
    white_space = _WhiteSpaceFinder(rows, {TOKEN - number for number in ignored if not unskippable >> number & 1})
    for start in start_of.values():
        for column in white_space.skippable_classes(start):
            rows[start][column] = SKIP
    return FastPath([start_of[mode] for mode in modes], [cell for row in rows for cell in row[:-1]], looks_behind)


class _ProductBuilder:
    """Makes the product's rows, and numbers the states that they lead to. A row's last cell is for the end of input."""

    def __init__(self, automata: Automata, first_state: int) -> None:
        self.found: list[tuple[ProductState, int]] = []  # the worklist: each state with its overrun
        self.look_behind_rows: list[list[int]] = []  # indexed by the class of the previous character
        self._automata = automata
        self._first_state = first_state
        self._max_states = min(limits.DFA_STATES.value, _MAX_CELLS // automata.alphabet.class_count)
        self._numbers: dict[tuple[ProductState, int], int] = {}
        self._first_cells: dict[tuple[int, int], int] = {}
        self._looks: dict[tuple[int, int], int] = {}
        self._keyword_conflicts: dict[int, list[int]] = {}

    def start_row(self, mode: int) -> list[int]:
        row = []
        for column, starters in enumerate(self._automata.starters):
            key = (column, mode & starters)
            if key not in self._first_cells:
                self._first_cells[key] = self._first_cell(*key)
            row.append(self._first_cells[key])
        return [*row, CAREFUL]

    def look_behind(self, column: int, mode: int) -> int | None:
        """Where a first move depends on the previous character: the index of its row in `look_behind_rows`."""
        automata = self._automata
        candidates = mode & automata.starters[column]
        if (column, candidates) not in self._looks:
            terminals = list(members(candidates))
            is_full = len(self.found) + len(self.look_behind_rows) >= self._max_states
            if is_full or not terminals or not automata.fallbacks.keys().isdisjoint(terminals):
                return None
            starts = automata.columns(tuple(automata.entries[terminal] for terminal in terminals))
            cells = {states: self._cell_from(states, column) for states in dict.fromkeys(starts)}
            self._looks[column, candidates] = len(self.look_behind_rows)
            self.look_behind_rows.append([cells[states] for states in starts])
        return self._looks[column, candidates]

    def row(self, states: ProductState, overrun: int) -> list[int]:
        columns = self._automata.columns(states)
        cells = {targets: self._cell(states, overrun, targets) for targets in dict.fromkeys(columns)}
        row = [cells[targets] for targets in columns]
        for cell in set(cells.values()):  # only the careful path applies the keyword rule
            if cell <= TOKEN and self._automata.roles[TOKEN - cell] == KEYWORD:
                for column in self._conflict_classes(TOKEN - cell):
                    if row[column] == cell:
                        row[column] = CAREFUL
        return row

    def _first_cell(self, column: int, candidates: int) -> int:
        targets: list[int] = []
        for terminal in members(candidates):
            possible = {self._automata.target(start, column) for start in self._automata.possible_starts([terminal])}
            if len(possible) != 1:  # the terminal is left to `re`, or the move depends on the previous character
                return CAREFUL
            targets += possible
        return self._first_move(tuple(targets))

    def _cell_from(self, starts: ProductState, column: int) -> int:
        return self._first_move(tuple(self._automata.target(start, column) for start in starts))

    def _first_move(self, targets: ProductState) -> int:
        cell = self._move(self._live_states(targets), _NO_OVERRUN)
        return CAREFUL if cell is None else cell

    def _cell(self, states: ProductState, overrun: int, targets: ProductState) -> int:
        """The cell for a character that takes `states` to `targets`: a move, else the end of a token, else CAREFUL."""
        automata, delays = self._automata, self._automata.delays
        live = self._live_states(targets)
        cell = self._move(live, overrun)
        if cell is not None:
            return cell
        ending = [  # the terminals whose last match ends just before this character
            automata.owners[state]
            for state, target in zip(states, targets, strict=True)
            if delays[target] == 1 or (delays[state] == 0 and delays[target] == NO_REPORT)
        ]
        if not ending:
            return CAREFUL
        winner = min(ending, key=automata.ranks.__getitem__)
        outranked = any(automata.tiers[automata.owners[state]] < automata.tiers[winner] for state in live)
        return CAREFUL if outranked else TOKEN - winner

    def _live_states(self, targets: ProductState) -> list[int]:
        """The live states, less those of lower priority than one that reports a match."""
        tiers, owners, delays = self._automata.tiers, self._automata.owners, self._automata.delays
        alive = [state for state in targets if state != DEAD]
        matched = [tiers[owners[state]] for state in alive if delays[state] != NO_REPORT]
        if not matched:
            return alive
        best = min(matched)
        return [state for state in alive if tiers[owners[state]] <= best]

    def _move(self, live: list[int], overrun: int) -> int | None:
        """The cell that consumes the character; None if no token can include it."""
        automata, delays = self._automata, self._automata.delays
        states = tuple(state for state in live if automata.can_move[state] or delays[state] == 0)
        if not states:
            return None
        if all(automata.terminals[automata.owners[state]].literals for state in states):
            overrun = _NO_OVERRUN
        elif reports := [delays[state] for state in live if delays[state] != NO_REPORT]:
            overrun = min(reports)
        elif overrun != _NO_OVERRUN:
            overrun += 1
        key = (states, overrun)
        if key not in self._numbers:
            if overrun > _MAX_OVERRUN or len(self.found) >= self._max_states:
                return CAREFUL
            self._numbers[key] = self._first_state + len(self.found)
            self.found.append(key)
        return self._numbers[key]

    def _conflict_classes(self, keyword: int) -> list[int]:
        if keyword not in self._keyword_conflicts:
            self._keyword_conflicts[keyword] = list(members(keyword_conflict_classes(self._automata, keyword)))
        return self._keyword_conflicts[keyword]


class _WhiteSpaceFinder:
    """Finds the classes that a start state may SKIP, as for the ignored terminal `/[ \\t]+/`.

    They form a set such that any token that starts with one of them is ignored, and holds only classes of the set.
    Scanning such tokens drops exactly a run of those characters, and so does dropping the characters one at a time.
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
        """The classes that a token may hold after this state; None unless every such token is skippable."""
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
