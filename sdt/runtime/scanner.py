"""The scanner: finds the terminals that match at a position of valid UTF-8.

It is context-aware: the caller passes the candidates, the terminals that the parser can take next. It has two paths.

The careful path, `Scan.matches`, is the definition. It runs each candidate's DFA, or `re` for a terminal that has none,
and ranks all the matches.

The fast path is one table that the caller walks itself, as `fast[state * class_count + class]` or through `byte_rows`.
It gives the careful path's best match, or says CAREFUL. It reads only a few characters past a match that it may have
to back up to, so a caller can try it on every token and stay linear.
"""

from __future__ import annotations

import re
from array import array
from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise
from operator import itemgetter
from typing import Any

from sdt.runtime.scanner_tables import (
    CAREFUL,
    CODE_POINTS,
    DEAD,
    KEYWORD,
    MODE_BITS,
    USES_RE,
    WITNESS,
    ScannerTables,
    mode_width,
    read_tables,
)
from sdt.runtime.table_format import DamagedTablesError, Words, require_within, split_sections

ScanBuffer = bytes | bytearray
ByteRow = list[Any]  # a state of the fast path: for each byte, the next ByteRow or a negative cell
TerminalMatch = tuple[int, int]  # (terminal, end); a plain tuple, since the careful path makes some for every token

# What matching gives in place of an end.
_NO_MATCH = -1
_NEEDS_MORE = -2  # more input could change the result

_MEMO_STRIDE = 32  # bytes between the offsets at which a DFA's result is memoised
_SMALL_MEMO = 1024  # entries; a memo of this size is never pruned


class Scanner:
    """The scanner's tables, checked and unpacked. Its caches only gain finished entries, so threads may share it."""

    def __init__(self, words: Words) -> None:
        self._words = words
        self.tables = tables = read_tables(words)
        self.class_count = len(tables.word_classes)
        self.fast = tables.fast
        self.starts = tables.starts
        self.conflicting = tables.conflicting
        self.modes = self._read_modes()
        self.mode_numbers = {mask: mode for mode, mask in enumerate(self.modes)}
        self.patterns = compile_patterns(tables)
        self.uses_re = bool(self.patterns)
        self.ascii_classes = [self._class_of(code) for code in range(0x80)]
        self.starters = [list(tables.starters[start:stop]) for start, stop in pairwise(tables.starter_bounds)]
        self.rows: list[list[int] | None] = [None] * len(tables.delays)  # filled by `expand_row`
        self._byte_rows: dict[int, ByteRow] = {}
        self._first_bytes: dict[int, re.Pattern[bytes]] = {}  # for each mode that `possible_starts` has served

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

    def possible_starts(self, data: bytes, mode: int) -> Iterator[int]:
        """The positions in a text at which one of a mode's terminals may match."""
        if mode not in self._first_bytes:
            mask = self.modes[mode]
            may_start = [any(mask >> terminal & 1 for terminal in starters) for starters in self.starters]
            in_ascii = bytes(byte for byte, column in enumerate(self.ascii_classes) if may_start[column])
            self._first_bytes[mode] = re.compile(b"[%s\xc2-\xf4]" % re.escape(in_ascii))
        return (found.start() for found in self._first_bytes[mode].finditer(data))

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

    def character_at(self, data: ScanBuffer, position: int) -> tuple[int, int]:
        """The class of a character, and its length in bytes."""
        lead = data[position]
        if lead < 0x80:
            return self.ascii_classes[lead], 1
        width = 2 if lead < 0xE0 else 3 if lead < 0xF0 else 4
        code = lead & 0x7F >> width
        for byte in data[position + 1 : position + width]:
            code = code << 6 | byte & 0x3F
        return self._class_of(code), width

    def class_before(self, data: ScanBuffer, position: int) -> int:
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
        pending, by_byte, beyond_ascii = [start], itemgetter(*self.ascii_classes), (CAREFUL,) * 0x80
        for state in pending:
            cells = self.fast[state * self.class_count : (state + 1) * self.class_count]
            links: dict[int, ByteRow | int] = {}
            for cell in set(cells):
                if cell >= 0 and cell not in fresh and cell not in self._byte_rows:
                    fresh[cell] = []
                    pending.append(cell)
                links[cell] = cell if cell < 0 else fresh[cell] if cell in fresh else self._byte_rows[cell]
            fresh[state] += by_byte([links[cell] for cell in cells]) + beyond_ascii
        return fresh


class Scan:
    """The careful path over one input.

    Backing up would make scanning quadratic, so a scan memoises the result of running a DFA from a state and an offset
    (Reps, "Maximal-munch" tokenization in linear time, 1998). It does so only every _MEMO_STRIDE bytes, and only in
    text that was read for an earlier token, so input that needs no backing up costs no memory.
    """

    def __init__(self, scanner: Scanner) -> None:
        self._scanner = scanner
        self._decoded: _DecodedText | None = None
        # All offsets here count from the start of the input.
        self._memo: dict[tuple[int, int], int] = {}  # (state, offset) -> the last end reported from there, or _NO_MATCH
        self._memo_room = _SMALL_MEMO
        self._start = 0  # of the last token asked for
        self._reach = 0  # the furthest offset that a finished run of a DFA has read
        self._read_before = 0  # the reach of the tokens before the last
        self._input_end = 0
        self._was_final = False

    def matches(
        self, data: ScanBuffer, position: int, candidates: int, final: bool, base: int = 0
    ) -> list[TerminalMatch] | None:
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
                if end == _NEEDS_MORE:
                    return None
                if end > position:
                    found.append((terminal, end))
        if len(found) > 1:
            found.sort(key=self._preference)
        return found

    def match_with_re(self, terminal: int, data: ScanBuffer, position: int) -> int:
        """The end of the match of a terminal that has no DFA, or -1. `data` holds all the rest of the input."""
        if self._decoded is None or not self._decoded.is_of(data):
            self._decoded = _DecodedText(data)
        return self._decoded.match(self._scanner.patterns[terminal], position)

    def _preference(self, match: TerminalMatch) -> tuple[int, int, int]:
        """The sort key of matches: by priority, then the longest, then by the rules for equal lengths."""
        terminal, end = match
        tables = self._scanner.tables
        return tables.tiers[terminal], -end, tables.ranks[terminal]

    def _move_to(self, start: int, input_end: int, final: bool) -> None:
        """Drop the memo if the input's end has moved so as to falsify it, and prune what no later token can use."""
        if input_end < self._input_end or (self._was_final and (input_end > self._input_end or not final)):
            self._memo = {}
            self._decoded = None
        self._input_end, self._was_final = input_end, final
        if start != self._start:
            self._start, self._read_before = start, self._reach
        if len(self._memo) > self._memo_room:
            self._memo = {(state, offset): end for (state, offset), end in self._memo.items() if offset > start}
            self._memo_room = 2 * len(self._memo) + _SMALL_MEMO

    def _apply_keyword_rule(
        self, keyword: int, end: int, data: ScanBuffer, position: int, final: bool, base: int
    ) -> int:
        """The keyword's `end`, or else that of its longest literal that is not only the start of a longer word.

        In a literal of several words, such as "is not", the last one is put to the test as well.
        """
        while end > position and self._may_split_word(data, end):
            starts = {position, max(position, data.rfind(b" ", position, end - 1) + 1)}
            ends = [each for start in starts for each in self._witness_ends(data, start, final, base)]
            if max(ends, default=end) <= end:
                return _NEEDS_MORE if _NEEDS_MORE in ends else end
            end = self._shorter_match(keyword, data, position, end)
        return end

    def _witness_ends(self, data: ScanBuffer, position: int, final: bool, base: int) -> list[int]:
        """The result of `_match` for each witness of the keyword rule, if a word starts at the position."""
        scanner, tables = self._scanner, self._scanner.tables
        previous = scanner.class_before(data, position)
        if position and tables.word_classes[previous]:
            return []
        starters = scanner.starters[scanner.character_at(data, position)[0]]
        witnesses = (terminal for terminal in starters if tables.roles[terminal] == WITNESS)
        return [self._match(terminal, previous, data, position, final, base) for terminal in witnesses]

    def _may_split_word(self, data: ScanBuffer, end: int) -> bool:
        """Whether a word character stands before `end`, and another does or may yet follow."""
        scanner, word_classes = self._scanner, self._scanner.tables.word_classes
        goes_on = end == len(data) or word_classes[scanner.character_at(data, end)[0]]
        return bool(goes_on and word_classes[scanner.class_before(data, end)])

    def _shorter_match(self, keyword: int, data: ScanBuffer, position: int, stop: int) -> int:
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

    def _match(self, terminal: int, previous: int, data: ScanBuffer, position: int, final: bool, base: int) -> int:
        """The end of one terminal's match, _NO_MATCH or _NEEDS_MORE. `previous` is the previous character's class."""
        scanner = self._scanner
        entry = scanner.tables.entries[terminal]
        if entry == USES_RE:
            return self.match_with_re(terminal, data, position) if final else _NEEDS_MORE
        starts = scanner.rows[entry] or scanner.expand_row(entry)
        return self._run_dfa(starts[previous] if starts else DEAD, data, position, final, base)

    def _run_dfa(self, state: int, data: ScanBuffer, position: int, final: bool, base: int) -> int:
        """Run a DFA as far as it goes; the result is as for `_match`."""
        scanner, length = self._scanner, len(data)
        rows, delays, ascii_classes = scanner.rows, scanner.tables.delays, scanner.ascii_classes
        end = reported_at = _NO_MATCH
        trail: list[tuple[int, int]] = []  # the keys under which this run's result will be memoised
        next_memo = position + _MEMO_STRIDE - (base + position) % _MEMO_STRIDE
        while state != DEAD:
            row = rows[state]
            if row is None:
                row = scanner.expand_row(state)
            if not row:
                break
            if position >= next_memo:
                next_memo += _MEMO_STRIDE
                key = (state, base + position)
                if (known := self._memo.get(key)) is not None:
                    if known != _NO_MATCH:
                        end, reported_at = known - base, position + 1
                    break
                if base + position < self._read_before:
                    trail.append(key)
            if position >= length:
                if not final:
                    return _NEEDS_MORE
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
        for state, offset in trail:
            self._memo[state, offset] = base + end if base + reported_at > offset else _NO_MATCH
        if base + position > self._reach:
            self._reach = base + position
        return end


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


class _DecodedText:
    """Bytes decoded once for `re`. A cursor makes finding the character at a byte cost only the distance moved."""

    def __init__(self, data: ScanBuffer) -> None:
        self._data = data
        self._length = len(data)
        self._text = data.decode(errors="surrogatepass")
        self._is_ascii = len(self._text) == len(data)
        self._byte = self._character = 0

    def is_of(self, data: ScanBuffer) -> bool:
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


def _step_back(data: ScanBuffer, position: int, characters: int = 1) -> int:
    while characters and position:
        position -= 1
        if data[position] & 0xC0 != 0x80:
            characters -= 1
    return position
