"""Sets of characters, exactly as `re` understands them. Whatever depends on Unicode's tables is asked of `re`."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache

from sdt.compiler.lexer.regex_syntax import RegexNode, compile_atom
from sdt.runtime.scanner_tables import CODE_POINTS

CharSet = tuple[int, ...]  # ascending code points at which membership changes, starting from "outside"

EVERYTHING: CharSet = (0, CODE_POINTS)
LINE_END: CharSet = (ord("\n"), ord("\n") + 1)

_CATEGORY_ESCAPES = {"DIGIT": r"\d", "SPACE": r"\s", "WORD": r"\w"}
_EMOJI_MARKS = "\ufe0e\ufe0f\u20e3"  # these end a picture, not a word
_PLANES_WITH_MARKS = (0, 1, 14)  # the others hold ideographs, or nothing


def ranges(charset: CharSet) -> Iterator[tuple[int, int]]:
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
    return _toggle(charset, EVERYTHING)


def word_characters(flags: int = re.UNICODE) -> CharSet:
    return _category(r"\w", bool(flags & re.ASCII))


@cache
def characters_in_words() -> CharSet:
    """For the keyword rule: those of `\\w`, and the combining marks, which `re` leaves out."""
    others = (_all_characters()[plane << 16 : plane + 1 << 16] for plane in _PLANES_WITH_MARKS)
    marks = (each for plane in others for each in filter(str.isprintable, re.sub(r"\w+", "", plane)) if is_mark(each))
    return union([word_characters(), *((code, code + 1) for code in map(ord, marks))])


def is_mark(character: str) -> bool:
    return unicodedata.category(character).startswith("M") and character not in _EMOJI_MARKS


def atom_charset(atom: RegexNode, flags: int) -> CharSet:
    """The characters that one of `syntax.ATOMS` matches."""
    operator, argument = atom
    return _atom_charset((operator, tuple(argument)) if operator.name == "IN" else atom, flags)


@lru_cache(maxsize=1024)
def _atom_charset(atom: RegexNode, flags: int) -> CharSet:
    exact = _case_sensitive_charset(atom, flags)
    if not flags & re.IGNORECASE:
        return exact
    # Ignoring case can only affect characters that have a case, and there are few enough to try each.
    folding, plain = compile_atom(atom, flags), compile_atom(atom, flags & ~re.IGNORECASE)
    changed = set(folding.findall(_cased_characters())) ^ set(plain.findall(_cased_characters()))
    return _toggle(exact, union((code, code + 1) for code in map(ord, changed)))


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
            members = _category(_CATEGORY_ESCAPES[argument.name.rpartition("_")[2]], bool(flags & re.ASCII))
            return complement(members) if "_NOT_" in argument.name else members
        case _:
            negated = argument[0][0].name == "NEGATE"
            members = union(_case_sensitive_charset(member, flags) for member in argument[negated:])
            return complement(members) if negated else members


def _toggle(charset: CharSet, other: CharSet) -> CharSet:
    """The characters that are in one of the sets only."""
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
