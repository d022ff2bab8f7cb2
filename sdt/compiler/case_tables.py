"""This Python's rules for `upper` and `lower`, as tables for the C runtime.

Four sections. The first two list each character past ASCII that `upper` or `lower` changes, followed by up to three
that it becomes, padded with zeros. A capital sigma is final after a cased letter and before none, skipping characters
that are case-ignorable; the other two sections hold the bounds of the runs of cased and of skipped characters.
"""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterable
from itertools import chain
from unicodedata import category

from sdt.runtime.table_format import join_sections

_LONGEST_RESULT = 3
_FIRST_PAST_ASCII = 128
_PLANES = (range(0x20000), range(0xE0000, 0xE1000))  # the others hold ideographs, or nothing


def case_tables(needs_upper: bool, needs_lower: bool) -> array[int]:
    codes = _candidates() if needs_upper or needs_lower else []
    skipped = [code for code in codes if needs_lower and _ends_word("A", code) and not _ends_word("", code)]
    cased = [code for code in codes if needs_lower and _ends_word("", code)]
    return join_sections(
        [
            _changes(str.upper, codes if needs_upper else ()),
            _changes(str.lower, codes if needs_lower else ()),
            _bounds(cased),
            _bounds(skipped),
        ]
    )


def _candidates() -> list[int]:
    """The characters that case rules may concern: not unassigned, private or surrogate ones, nor caseless letters."""
    characters = map(chr, chain(*_PLANES))
    return [ord(each) for each in characters if category(each) not in ("Cn", "Co", "Cs", "Lo") or each.islower()]


def _ends_word(before: str, code: int) -> bool:
    return f"{before}{code:c}Σ".lower()[-1] == "ς"


def _changes(convert: Callable[[str], str], codes: Iterable[int]) -> list[int]:
    words: list[int] = []
    for code in codes:
        if code >= _FIRST_PAST_ASCII and (result := convert(chr(code))) != chr(code):
            words += code, *map(ord, result.ljust(_LONGEST_RESULT, "\0"))
    return words


def _bounds(codes: list[int]) -> list[int]:
    bounds: list[int] = []
    for code in codes:
        if bounds and bounds[-1] == code:
            bounds[-1] += 1
        else:
            bounds += code, code + 1
    return bounds
