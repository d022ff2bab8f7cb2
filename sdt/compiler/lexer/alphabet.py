"""Character classes: the coarsest partition of all characters that keeps some given sets whole."""

from __future__ import annotations

import string
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise

from sdt.compiler.lexer.charsets import CharSet
from sdt.runtime.protocol import members
from sdt.runtime.scanner_tables import CODE_POINTS

# The characters to use in examples, best first.
READABLE = string.ascii_letters + string.digits + "_ " + string.punctuation.replace("_", "") + "\n\t"
SURROGATES = range(0xD800, 0xE000)

Runs = list[tuple[int, int]]  # a value for each column: the first column of each run of equal values, and the value


class Alphabet:
    """Classes are numbered by their first characters. The column after the last class is the edge of the input."""

    def __init__(self, charsets: Iterable[CharSet]) -> None:
        self.charsets = list(dict.fromkeys(charsets))
        self.range_starts: list[int] = []
        self.range_classes: list[int] = []
        self.first_codes: list[int] = []  # of each class
        self.masks = dict.fromkeys(self.charsets, 0)  # the classes that make up each set
        self._partition()
        self.class_count = self.edge = len(self.first_codes)

    def class_of(self, code: int) -> int:
        return self.range_classes[bisect_right(self.range_starts, code) - 1]

    def runs_within(self, coarser: Alphabet) -> Runs:
        """The column that each of this alphabet's has in one that it refines."""
        # Of the ranges that start before the same class's first character, the last is the one that holds it.
        starts = (bisect_left(self.first_codes, code) for code in coarser.range_starts)
        columns = dict(zip(starts, coarser.range_classes, strict=True))
        return list((columns | {self.edge: coarser.edge}).items())

    @cached_property
    def examples(self) -> dict[int, str]:
        """A readable character for each class that text can hold, the most readable first."""
        printable: dict[int, str] = {}
        for character in READABLE:
            printable.setdefault(self.class_of(ord(character)), character)
        others: dict[int, str] = {}
        spans = pairwise([*self.range_starts, CODE_POINTS])
        for (start, stop), column in zip(spans, self.range_classes, strict=True):
            if column in printable:
                continue
            first = SURROGATES.stop if start in SURROGATES else start
            for code in range(first, min(stop, first + 64)):
                if chr(code).isprintable():
                    printable[column] = chr(code)
                    break
                if code not in SURROGATES:
                    others.setdefault(column, chr(code))
        return printable | {column: character for column, character in others.items() if column not in printable}

    def _partition(self) -> None:
        """Sweep over the code points, keeping a mask of the sets that hold the current one."""
        changes = {0: 0}
        for index, charset in enumerate(self.charsets):
            for bound in charset:
                changes[bound] = changes.get(bound, 0) ^ 1 << index
        changes.pop(CODE_POINTS, None)
        classes: dict[int, int] = {}
        holders = 0
        for code in sorted(changes):
            holders ^= changes[code]
            if holders not in classes:
                classes[holders] = len(classes)
                self.first_codes.append(code)
                for index in members(holders):
                    self.masks[self.charsets[index]] |= 1 << classes[holders]
            self.range_starts.append(code)
            self.range_classes.append(classes[holders])
