"""The constant pools: what instructions refer to by number. Equal constants share one."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate

from sdt.diagnostics import Diagnostic, Place
from sdt.errors import SpecError
from sdt.runtime import table_format
from sdt.scheme.grammar import Terminal
from sdt.scheme.scheme import Scheme
from sdt.scheme.template import CasePattern


class StringPool:
    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def number(self, text: str) -> int:
        return self._numbers.setdefault(text, len(self._numbers))

    def sections(self) -> tuple[list[int], list[int]]:
        """The sections of the strings' bounds and of their bytes."""
        encoded = [text.encode() for text in self._numbers]
        return list(accumulate(map(len, encoded), initial=0)), list(b"".join(encoded))


class Pools:
    """`markers` and `sites` map the records of those sections to their numbers, in order."""

    def __init__(self, scheme: Scheme) -> None:
        self.strings = StringPool()
        self.markers: dict[tuple[int, ...], int] = {}
        self.sites: dict[tuple[int, ...], int] = {}
        self.patterns: list[Terminal] = []  # the terminals of the scanner for cases
        self.pattern_modes: list[int] = []
        self._rankings: dict[tuple[CasePattern, ...], tuple[int, range]] = {}
        self._files = [source.name for source in scheme.sources]

    def marker(self, place: Place | None, kind: int, first: str = "", second: str = "") -> int:
        if not self.markers:
            nothing = self.strings.number("")
            self.markers = {(each, nothing, nothing): each for each in range(table_format.LAYOUT_TOKEN_END + 1)}
        record = kind, self.strings.number(first), self.strings.number(second)
        if self.markers.setdefault(record, len(self.markers)) >= table_format.MOST_MARKERS:
            message = "the spec has too many different calls of `soft` and `nest`"
            raise SpecError(Diagnostic(message, place, (f"use fewer than {table_format.MOST_MARKERS:,}",)))
        return self.markers[record]

    def site(self, low: int, high: int, advice: str = "", place: Place | None = None) -> int:
        in_spec = (self._files.index(place.file), place.line, place.column, place.width) if place else (0, 0, 0, 0)
        record = low, high, self.strings.number(advice) if advice else table_format.NONE, *in_spec
        return self.sites.setdefault(record, len(self.sites))

    def ranked_patterns(self, patterns: Sequence[CasePattern]) -> tuple[int, range]:
        """A scanner mode in which the first of these patterns that matches wins, and the patterns' terminals."""
        if (key := tuple(patterns)) not in self._rankings:
            terminals = range(len(self.patterns), len(self.patterns) + len(patterns))
            self._rankings[key] = len(self.pattern_modes), terminals
            self.pattern_modes.append(sum(1 << terminal for terminal in terminals))
            self.patterns += (
                Terminal(each.spelling, each.pattern, priority=-rank, place=each.place)
                for rank, each in enumerate(patterns)
            )
        return self._rankings[key]
