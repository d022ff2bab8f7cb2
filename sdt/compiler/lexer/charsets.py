"""Sets of characters, exactly as `re` understands them, and the character classes that they induce.

Whatever depends on Unicode's tables, such as `\\w` or case folding, is found by running `re` over all characters.
"""

from __future__ import annotations

import re
import string
import unicodedata
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from functools import cache, cached_property, lru_cache
from itertools import pairwise

from sdt.compiler.lexer import regex_syntax
from sdt.compiler.lexer.regex_syntax import Items, RegexNode, compile_atom
from sdt.runtime.protocol import members
from sdt.runtime.scanner_tables import CODE_POINTS

CharSet = tuple[int, ...]  # the ascending code points at which membership flips: [0-9a] is (48, 58, 97, 98)
ColumnRuns = list[tuple[int, int]]  # a run-length coded row: the first column of each run of one value, and the value

EVERYTHING: CharSet = (0, CODE_POINTS)
LINE_END: CharSet = (ord("\n"), ord("\n") + 1)
# The characters to use in examples, best first.
READABLE = string.ascii_letters + string.digits + "_ " + string.punctuation.replace("_", "") + "\n\t"
SURROGATES = range(0xD800, 0xE000)

_CATEGORY_ESCAPES = {"DIGIT": r"\d", "SPACE": r"\s", "WORD": r"\w"}
_EMOJI_MARKS = "\ufe0e\ufe0f\u20e3"  # combining marks that end an emoji, and so are no word characters
_PLANES_WITH_MARKS = (0, 1, 14)  # the others hold ideographs, or nothing


class Alphabet:
    """The character classes of some sets: the coarsest partition of all characters that keeps each set whole.

    Classes are numbered in the order of their first characters. A transition table has a column for each class, and
    one more, `edge`, for the edge of the input: its end when reading on, and its start when looking behind.
    """

    def __init__(self, charsets: Iterable[CharSet]) -> None:
        self.charsets = list(dict.fromkeys(charsets))
        self.range_starts: list[int] = []  # ascending code points; each range lies within one class
        self.range_classes: list[int] = []
        self.first_codes: list[int] = []  # of each class
        self.masks = dict.fromkeys(self.charsets, 0)  # for each set, the mask of the classes that make it up
        self._partition()
        self.class_count = self.edge = len(self.first_codes)

    def class_of(self, code: int) -> int:
        return self.range_classes[bisect_right(self.range_starts, code) - 1]

    def runs_within(self, coarser: Alphabet) -> ColumnRuns:
        """Maps each column of this alphabet to the column that contains it in an alphabet that this one refines."""
        # Of the coarser ranges that map to one class, `dict` keeps the last, which holds the class's first character.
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


def ranges(charset: CharSet) -> Iterator[tuple[int, int]]:
    """The set as half-open ranges of code points."""
    return zip(charset[::2], charset[1::2], strict=True)


def union(charsets: Iterable[CharSet]) -> CharSet:
    bounds: list[int] = []
    for start, stop in sorted(span for charset in charsets for span in ranges(charset)):
        if bounds and start <= bounds[-1]:
            bounds[-1] = max(bounds[-1], stop)
        else:
            bounds += start, stop
    return tuple(bounds)


def complement(charset: CharSet) -> CharSet:
    return _symmetric_difference(charset, EVERYTHING)


def word_characters(flags: int = re.UNICODE) -> CharSet:
    return _category(r"\w", bool(flags & re.ASCII))


@cache
def characters_in_words() -> CharSet:
    """The word characters of the keyword rule: those of `\\w`, and the combining marks, which `re` leaves out."""
    others = (_all_characters()[plane << 16 : plane + 1 << 16] for plane in _PLANES_WITH_MARKS)
    marks = (
        each
        for plane in others
        for each in filter(str.isprintable, re.sub(r"\w+", "", plane))
        if is_combining_mark(each)
    )
    return union([word_characters(), *((code, code + 1) for code in map(ord, marks))])


def is_combining_mark(character: str) -> bool:
    return unicodedata.category(character).startswith("M") and character not in _EMOJI_MARKS


def atom_charset(atom: RegexNode, flags: int) -> CharSet:
    """The characters that one of `regex_syntax.ATOMS` matches."""
    operator, argument = atom
    return _atom_charset((operator, tuple(argument)) if operator.name == "IN" else atom, flags)


def first_characters(pattern: str) -> CharSet:
    """A superset of the first characters of a pattern's matches. It spares calls of `re` where there is no DFA."""
    found: list[CharSet] = []
    try:
        _collect_first(*regex_syntax.parse(pattern), found)
    except RecursionError:
        return EVERYTHING
    return union(found)


def has_inner_line_end(pattern: str, line_ends: str) -> bool:
    """Whether a match may be longer than one character, and hold one of these."""
    items, _ = regex_syntax.parse(pattern)
    characters = _any_characters(pattern)
    return regex_syntax.longest(items) > 1 and any(bisect_right(characters, ord(each)) % 2 for each in line_ends)


def is_white_space(pattern: str) -> bool:
    """Whether every match is sure to be all white space."""
    spaces = _category(r"\s", False)
    return union([_any_characters(pattern), spaces]) == spaces


def _any_characters(pattern: str) -> CharSet:
    """A superset of the characters in a pattern's matches."""
    found: list[CharSet] = []
    pending = [regex_syntax.parse(pattern)]
    for items, flags in pending:  # a worklist
        for item in items:
            operator, argument = item
            match operator.name:
                case name if name in regex_syntax.ATOMS:
                    found.append(atom_charset(item, flags))
                case name if name in regex_syntax.REPEATS:
                    pending.append((argument[2], flags))
                case "SUBPATTERN":
                    pending.append(regex_syntax.enter_group(argument, flags))
                case "ATOMIC_GROUP":
                    pending.append((argument, flags))
                case "BRANCH":
                    pending += ((branch, flags) for branch in argument[1])
                case "ASSERT" | "ASSERT_NOT" | "AT" | "FAILURE":
                    pass
                case _:
                    return EVERYTHING
    return union(found)


def _collect_first(items: Items, flags: int, found: list[CharSet]) -> bool:
    """Add the sets that the items can start with to `found`, and say whether the items may match the empty text."""
    for item in items:
        operator, argument = item
        may_be_empty = True
        match operator.name:
            case name if name in regex_syntax.ATOMS:
                found.append(atom_charset(item, flags))
                may_be_empty = False
            case name if name in regex_syntax.REPEATS:
                may_be_empty = _collect_first(argument[2], flags, found) or argument[0] == 0
            case "SUBPATTERN":
                may_be_empty = _collect_first(*regex_syntax.enter_group(argument, flags), found)
            case "ATOMIC_GROUP":
                may_be_empty = _collect_first(argument, flags, found)
            case "BRANCH":
                may_be_empty = True in [_collect_first(branch, flags, found) for branch in argument[1]]
            case "ASSERT" | "ASSERT_NOT" | "AT" | "FAILURE":
                pass
            case _:
                found.append(EVERYTHING)
        if not may_be_empty:
            return False
    return True


@lru_cache(maxsize=1024)
def _atom_charset(atom: RegexNode, flags: int) -> CharSet:
    exact = _case_sensitive_charset(atom, flags)
    if not flags & re.IGNORECASE:
        return exact
    # Ignoring case can only affect characters that have a case, and there are few enough to try each.
    folding, plain = compile_atom(atom, flags), compile_atom(atom, flags & ~re.IGNORECASE)
    changed = set(folding.findall(_cased_characters())) ^ set(plain.findall(_cased_characters()))
    return _symmetric_difference(exact, union((code, code + 1) for code in map(ord, changed)))


def _case_sensitive_charset(item: RegexNode, flags: int) -> CharSet:
    operator, argument = item
    match operator.name:
        case "LITERAL":
            return argument, argument + 1
        case "NOT_LITERAL":
            return complement((argument, argument + 1))
        case "RANGE":
            return argument[0], argument[1] + 1
        case "ANY":
            return EVERYTHING if flags & re.DOTALL else complement(LINE_END)
        case "CATEGORY":
            inside = _category(_CATEGORY_ESCAPES[argument.name.rpartition("_")[2]], bool(flags & re.ASCII))
            return complement(inside) if "_NOT_" in argument.name else inside
        case _:
            negated = argument[0][0].name == "NEGATE"
            inside = union(_case_sensitive_charset(member, flags) for member in argument[negated:])
            return complement(inside) if negated else inside


def _symmetric_difference(charset: CharSet, other: CharSet) -> CharSet:
    return tuple(sorted(set(charset).symmetric_difference(other)))


@cache
def _category(escape: str, ascii_only: bool) -> CharSet:
    runs = re.finditer(escape + "+", _all_characters(), re.ASCII if ascii_only else re.UNICODE)
    return tuple(bound for run in runs for bound in run.span())


@cache
def _cased_characters() -> str:
    """Each character that changes with case, and each that one changes to."""
    everything, block_size = _all_characters(), 256
    cased: set[str] = set()
    for start in range(0, CODE_POINTS, block_size):
        block = everything[start : start + block_size]
        if not block.lower() == block.upper() == block:
            for character in block:
                if not character.lower() == character.upper() == character:
                    cased.update(character, character.lower(), character.upper())
    return "".join(cased)


@cache
def _all_characters() -> str:
    """Every code point in order. Writing UTF-32 a byte lane at a time is far quicker than calling `chr` on each."""
    encoded = bytearray(4 * CODE_POINTS)
    planes = CODE_POINTS >> 16
    encoded[0::4] = bytes(range(256)) * (CODE_POINTS >> 8)
    encoded[1::4] = b"".join(bytes([byte]) * 256 for byte in range(256)) * planes
    encoded[2::4] = b"".join(bytes([plane]) * 65536 for plane in range(planes))
    return encoded.decode("utf-32-le", "surrogatepass")
