"""The values of literal tokens: strings, ranges, patterns and numbers."""

from __future__ import annotations

import re
import sys

from sdt.diagnostics import Place
from sdt.frontend import ast
from sdt.frontend.faults import fault
from sdt.frontend.lexer import SpecToken

_ESCAPE = r"\\(?:x[0-9a-fA-F]{2}|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|.)"
_SIMPLE_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "f": "\f", "\\": "\\", '"': '"'}
_HEX_DIGITS = {"x": 2, "u": 4, "U": 8}
_MOST_DIGITS = 9  # so that any number fits a word of the tables


def literal_of(token: SpecToken) -> ast.Literal:
    """As in Lark, a backslash that starts no escape stands for itself."""

    def decode(escape: re.Match[str]) -> str:
        letter, digits = escape[0][1], escape[0][2:]
        if letter not in _HEX_DIGITS:
            return _SIMPLE_ESCAPES.get(letter, escape[0])
        place = token.place._replace(column=token.place.column + 1 + escape.start(), width=len(escape[0]))
        if not digits:
            advice = "write a backslash itself as \\\\"
            raise fault(f"\\{letter} must be followed by {_HEX_DIGITS[letter]} hexadecimal digits", place, advice)
        if int(digits, 16) > sys.maxunicode:
            raise fault(f"{escape[0]} is no character", place, "the last one is \\U0010FFFF")
        return chr(int(digits, 16))

    text = re.sub(_ESCAPE, decode, token[1 : token.rindex('"')])
    try:
        text = text.encode("utf-16-le", "surrogatepass").decode("utf-16-le")
    except UnicodeDecodeError:
        advice = "write the whole character, such as \\U0001F600"
        raise fault("this literal holds half of a surrogate pair", token.place, advice) from None
    return ast.Literal(text, token.endswith("i"), str(token), token.place)


def plain_literal_of(token: SpecToken) -> ast.Literal:
    """A literal that is not matched, and so has no use for a flag."""
    if token.endswith("i"):
        raise fault("only a literal that is matched can ignore case", token.place, "leave out the `i`")
    return literal_of(token)


def range_of(first: SpecToken, last: SpecToken) -> ast.Regex:
    low, high = literal_of(first), literal_of(last)
    for end in (low, high):
        if len(end.text) != 1 or end.ignores_case:
            raise fault("each end of a range is one character, with no flag", end.place, 'write it like "a".."z"')
    place = spanning(first.place, last.place)
    if low.text > high.text:
        raise fault("this range runs backwards", place, f"write {last}..{first}")
    return ast.Regex(f"[{re.escape(low.text)}-{re.escape(high.text)}]", "", f"{first}..{last}", place)


def regex_of(token: SpecToken) -> ast.Regex:
    source, _, flags = token[1:].rpartition("/")
    return ast.Regex(source, flags, str(token), token.place)


def number_of(digits: str, place: Place) -> int:
    if len(digits.lstrip("+-")) > _MOST_DIGITS:
        raise fault("this number is too large", place, f"a number has at most {_MOST_DIGITS} digits")
    return int(digits)


def spanning(first: Place, last: Place) -> Place:
    """From one place to the end of another, or the first alone if they are on different lines."""
    return first._replace(width=last.column + last.width - first.column) if first.line == last.line else first
