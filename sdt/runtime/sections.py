"""The flat form of all tables: 32-bit words, in sections that may hold sections in turn.

A run of sections is their count, the length of each, then their words. `sections.c` reads the same form.
"""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from itertools import accumulate, pairwise

Words = Sequence[int]


class DamagedTablesError(ValueError):
    """The words are not tables that this version wrote."""


def join_sections(sections: Sequence[Words]) -> array[int]:
    words = array("i", [len(sections), *map(len, sections)])
    for section in sections:
        words.extend(section)
    return words


def split_sections(words: Words, count: int | None = None) -> list[Words]:
    """The sections of `words`, which must be `count` if that is given."""
    require(len(words) > 0 and 0 <= words[0] < len(words) and count in (None, words[0]))
    lengths = words[1 : words[0] + 1]
    bounds = list(accumulate(lengths, initial=words[0] + 1))
    require(min(lengths, default=0) >= 0 and bounds[-1] == len(words))
    return [words[start:stop] for start, stop in pairwise(bounds)]


def require(condition: bool) -> None:
    if not condition:
        raise DamagedTablesError


def require_within(words: Words, lowest: int, stop: int) -> None:
    require(not len(words) or (lowest <= min(words) and max(words) < stop))
