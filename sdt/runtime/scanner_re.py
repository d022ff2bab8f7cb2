"""Matching with `re` itself, for the terminals that have no DFA."""

from __future__ import annotations

import re

from sdt.runtime.scanner_tables import CODE_POINTS, USES_RE, ScannerTables
from sdt.runtime.sections import DamagedTablesError, require_within, split_sections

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
