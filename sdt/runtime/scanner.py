"""Cuts tokens from valid UTF-8.

The careful path, `Scan.matches`, is the definition. The fast path is a table that the caller walks itself,
`fast[state * class_count + class]` or `byte_rows`; it gives the careful path's best match or says CAREFUL. It gives up
a few characters past a match that it may have to back up to, so a caller can try it on every token and stay linear.

Matching with `re` itself, for the terminals that have no DFA.
"""

from __future__ import annotations

import re
from array import array
from bisect import bisect_right
from itertools import pairwise
from typing import Any

from sdt.runtime.scanner_tables import (
    CAREFUL,
    CODE_POINTS,
    DEAD,
    KEYWORD,
    MODE_BITS,
    SKIP,
    TOKEN,
    USES_RE,
    WITNESS,
    ScannerTables,
    mode_width,
    read_tables,
)
from sdt.runtime.table_format import DamagedTablesError, Words, require_within, split_sections

Data = bytes | bytearray


def compile_patterns(tables: ScannerTables) -> dict[int, re.Pattern[str]]:
    """The pattern of each terminal that has no DFA."""
    patterns = {}
    for terminal, codes in enumerate(split_sections(tables.patterns, len(tables.entries))):
        if tables.entries[terminal] == USES_RE:
            require_within(codes, 0, CODE_POINTS)
            try:
                patterns[terminal] = re.compile("".join(map(chr, codes)))
            except (re.error, OverflowError, RecursionError, ValueError) as error:
                raise DamagedTablesError from error
    return patterns


class DecodedText:
    """Bytes decoded once, with a cursor, so that finding the character at a byte costs only the distance moved."""

    def __init__(self, data: Data) -> None:
        self._data = data
        self._length = len(data)
        self._text = data.decode(errors="surrogatepass")
        self._is_ascii = len(self._text) == len(data)
        self._byte = self._character = 0

    def is_of(self, data: Data) -> bool:
        return data is self._data and len(data) == self._length

    def match(self, pattern: re.Pattern[str], position: int) -> int:
        """The byte at which a non-empty match from the byte `position` ends, or -1."""
        self._move_to(position)
        match = pattern.match(self._text, self._character)
        if match is None or match.end() <= self._character:
            return -1
        return match.end() if self._is_ascii else position + len(match.group().encode(errors="surrogatepass"))

    def _move_to(self, position: int) -> None:
        if self._is_ascii:
            self._character = position
        elif position >= self._byte:
            self._character += len(self._data[self._byte : position].decode(errors="surrogatepass"))
        else:
            self._character -= len(self._data[position : self._byte].decode(errors="surrogatepass"))
        self._byte = position


__all__ = ["CAREFUL", "SKIP", "TOKEN", "ByteRow", "Scan", "Scanner"]

ByteRow = list[Any]  # for each byte, the next ByteRow or a negative cell

_NO_MATCH = -1
_MORE = -2
_STRIDE = 32  # bytes between the places at which runs are remembered
_SMALL_MEMO = 1024


class Scanner:
    """Checked tables. Its caches only ever gain finished entries, so threads may share it."""

    def __init__(self, words: Words) -> None:
        self._words = words
        self.tables = tables = read_tables(words)
        self.class_count = len(tables.word_classes)
        self.fast = tables.fast
        self.starts = tables.starts
        self.contested = tables.contested
        self.modes = self._read_modes()
        self.patterns = compile_patterns(tables)
        self.uses_re = bool(self.patterns)
        self.ascii_classes = [self._class_of(code) for code in range(0x80)]
        self.starters = [list(tables.starters[start:stop]) for start, stop in pairwise(tables.starter_bounds)]
        self.rows: list[list[int] | None] = [None] * len(tables.delays)  # filled by `expand_row`
        self._byte_rows: dict[int, ByteRow] = {}

    def __reduce__(self) -> tuple[type[Scanner], tuple[Words]]:
        return Scanner, (array("i", self._words),)

    def begin(self) -> Scan:
        return Scan(self)

    def byte_rows(self, mode: int) -> ByteRow:
        """The fast path from a mode's start, as linked lists. Bytes past ASCII are CAREFUL."""
        start = self.starts[mode]
        if start not in self._byte_rows:
            self._byte_rows.update(self._link_rows_from(start))
        return self._byte_rows[start]

    def expand_row(self, state: int) -> list[int]:
        """A DFA state's target in each column; empty if it cannot move."""
        tables = self.tables
        runs = slice(tables.run_bounds[state], tables.run_bounds[state + 1])
        row: list[int] = []
        if any(tables.run_targets[runs]):
            spans = pairwise([*tables.run_starts[runs], self.class_count + 1])
            for (start, stop), target in zip(spans, tables.run_targets[runs], strict=True):
                row += [target] * (stop - start)
        self.rows[state] = row
        return row

    def character_at(self, data: Data, position: int) -> tuple[int, int]:
        """The class of a character, and its length in bytes."""
        lead = data[position]
        if lead < 0x80:
            return self.ascii_classes[lead], 1
        width = 2 if lead < 0xE0 else 3 if lead < 0xF0 else 4
        code = lead & 0x7F >> width
        for byte in data[position + 1 : position + width]:
            code = code << 6 | byte & 0x3F
        return self._class_of(code), width

    def class_before(self, data: Data, position: int) -> int:
        """The class of the character before a position, or the column for the edge of the input."""
        return self.character_at(data, _step_back(data, position))[0] if position else self.class_count

    def _class_of(self, code: int) -> int:
        return self.tables.range_classes[bisect_right(self.tables.range_starts, code) - 1]

    def _read_modes(self) -> tuple[int, ...]:
        words, width = self.tables.modes, mode_width(len(self.tables.entries))
        return tuple(
            sum(word << index * MODE_BITS for index, word in enumerate(words[start : start + width]))
            for start in range(0, len(words), width)
        )

    def _link_rows_from(self, start: int) -> dict[int, ByteRow]:
        """The rows that `start` reaches and that are not linked yet."""
        fresh: dict[int, ByteRow] = {start: []}
        pending = [start]
        for state in pending:
            cells = self.fast[state * self.class_count : (state + 1) * self.class_count]
            links: dict[int, ByteRow | int] = {}
            for cell in set(cells):
                if cell >= 0 and cell not in fresh and cell not in self._byte_rows:
                    fresh[cell] = []
                    pending.append(cell)
                links[cell] = cell if cell < 0 else fresh[cell] if cell in fresh else self._byte_rows[cell]
            fresh[state] += [links[cells[column]] for column in self.ascii_classes] + [CAREFUL] * 0x80
        return fresh


class Scan:
    """The careful path over one input.

    Backing up would make it quadratic, so it remembers how a run from a state and a place turned out (Reps,
    "Maximal-munch" tokenization in linear time, 1998). It does so only every _STRIDE bytes, and only in text that an
    earlier token has read already, so input that needs no backing up costs no memory.
    """

    def __init__(self, scanner: Scanner) -> None:
        self._scanner = scanner
        self._decoded: DecodedText | None = None
        # All places here are absolute.
        self._memo: dict[tuple[int, int], int] = {}  # (state, place) -> the end reported after it, or _NO_MATCH
        self._memo_room = _SMALL_MEMO
        self._start = 0  # of the last token asked for
        self._reach = 0  # the furthest place that a finished run has read
        self._read_before = 0  # the reach of the tokens before the last
        self._input_end = 0
        self._was_final = False

    def matches(
        self, data: Data, position: int, candidates: int, final: bool, base: int = 0
    ) -> list[tuple[int, int]] | None:
        """Each candidate that matches at `position`, with its end, best first; None if more input could change that.

        `data` starts at the absolute offset `base`, and holds the character before `position` unless that is the start
        of the input. `final` says that the input ends with it.
        """
        if position >= len(data):
            return [] if final else None
        scanner, tables = self._scanner, self._scanner.tables
        self._move_to(base + position, base + len(data), final)
        starters = scanner.starters[scanner.character_at(data, position)[0]]
        previous = scanner.class_before(data, position)
        found = []
        for terminal in starters:
            if candidates >> terminal & 1:
                end = self._match(terminal, previous, data, position, final, base)
                if end > position and tables.roles[terminal] == KEYWORD:
                    end = self._apply_keyword_rule(terminal, end, data, position, final, base)
                if end == _MORE:
                    return None
                if end > position:
                    found.append((terminal, end))
        if len(found) > 1:
            found.sort(key=lambda match: (tables.tiers[match[0]], -match[1], tables.ranks[match[0]]))
        return found

    def match_with_re(self, terminal: int, data: Data, position: int) -> int:
        """The end of the match of a terminal that has no DFA, or -1. `data` holds all the rest of the input."""
        if self._decoded is None or not self._decoded.is_of(data):
            self._decoded = DecodedText(data)
        return self._decoded.match(self._scanner.patterns[terminal], position)

    def _move_to(self, start: int, input_end: int, final: bool) -> None:
        """Forget what no longer holds, because the input's end has moved, or what no later token can use."""
        if input_end < self._input_end or (self._was_final and (input_end > self._input_end or not final)):
            self._memo = {}
            self._decoded = None
        self._input_end, self._was_final = input_end, final
        if start != self._start:
            self._start, self._read_before = start, self._reach
        if len(self._memo) > self._memo_room:
            self._memo = {key: end for key, end in self._memo.items() if key[1] > start}
            self._memo_room = 2 * len(self._memo) + _SMALL_MEMO

    def _apply_keyword_rule(self, keyword: int, end: int, data: Data, position: int, final: bool, base: int) -> int:
        """The keyword's `end`, or else that of its longest literal that is not only the start of a longer word.

        In a literal of several words, such as "is not", the last one is put to the test as well.
        """
        while end > position and self._may_split_word(data, end):
            starts = {position, max(position, data.rfind(b" ", position, end - 1) + 1)}
            ends = [each for start in starts for each in self._witness_ends(data, start, final, base)]
            if max(ends, default=end) <= end:
                return _MORE if _MORE in ends else end
            end = self._shorter_match(keyword, data, position, end)
        return end

    def _witness_ends(self, data: Data, position: int, final: bool, base: int) -> list[int]:
        """What matching each pattern terminal gives, if a word starts at the position."""
        scanner, tables = self._scanner, self._scanner.tables
        previous = scanner.class_before(data, position)
        if position and tables.word_classes[previous]:
            return []
        starters = scanner.starters[scanner.character_at(data, position)[0]]
        witnesses = (terminal for terminal in starters if tables.roles[terminal] == WITNESS)
        return [self._match(terminal, previous, data, position, final, base) for terminal in witnesses]

    def _may_split_word(self, data: Data, end: int) -> bool:
        scanner, word_classes = self._scanner, self._scanner.tables.word_classes
        goes_on = end == len(data) or word_classes[scanner.character_at(data, end)[0]]
        return bool(goes_on and word_classes[scanner.class_before(data, end)])

    def _shorter_match(self, keyword: int, data: Data, position: int, stop: int) -> int:
        """The end of the keyword's longest match before `stop`, or _NO_MATCH."""
        scanner, end = self._scanner, _NO_MATCH
        state, column = scanner.tables.entries[keyword], scanner.class_before(data, position)
        while state > DEAD and position < stop and (row := scanner.rows[state] or scanner.expand_row(state)):
            state = row[column]
            if scanner.tables.delays[state] == 0:
                end = position
            column, width = scanner.character_at(data, position)
            position += width
        return end

    def _match(self, terminal: int, previous: int, data: Data, position: int, final: bool, base: int) -> int:
        """The end of one terminal's match, _NO_MATCH or _MORE."""
        scanner = self._scanner
        entry = scanner.tables.entries[terminal]
        if entry == USES_RE:
            return self.match_with_re(terminal, data, position) if final else _MORE
        starts = scanner.rows[entry] or scanner.expand_row(entry)
        return self._run(starts[previous] if starts else DEAD, data, position, final, base)

    def _run(self, state: int, data: Data, position: int, final: bool, base: int) -> int:
        scanner, length = self._scanner, len(data)
        rows, delays, ascii_classes = scanner.rows, scanner.tables.delays, scanner.ascii_classes
        end = reported_at = _NO_MATCH
        trail: list[tuple[int, int]] = []
        checkpoint = position + _STRIDE - (base + position) % _STRIDE
        while state != DEAD:
            row = rows[state]
            if row is None:
                row = scanner.expand_row(state)
            if not row:
                break
            if position >= checkpoint:
                checkpoint += _STRIDE
                key = (state, base + position)
                if (known := self._memo.get(key)) is not None:
                    if known != _NO_MATCH:
                        end, reported_at = known - base, position + 1
                    break
                if base + position < self._read_before:
                    trail.append(key)
            if position >= length:
                if not final:
                    return _MORE
                if (delay := delays[row[-1]]) > 0:
                    end, reported_at = _step_back(data, length, delay - 1), length + 1
                break
            if (byte := data[position]) < 0x80:
                state = row[ascii_classes[byte]]
                position += 1
            else:
                column, width = scanner.character_at(data, position)
                state = row[column]
                position += width
            if (delay := delays[state]) >= 0:
                end, reported_at = _step_back(data, position, delay) if delay else position, position
        for key in trail:
            self._memo[key] = base + end if base + reported_at > key[1] else _NO_MATCH
        if base + position > self._reach:
            self._reach = base + position
        return end


def _step_back(data: Data, position: int, characters: int = 1) -> int:
    while characters and position:
        position -= 1
        if data[position] & 0xC0 != 0x80:
            characters -= 1
    return position
