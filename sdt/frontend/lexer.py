"""Spec text to statements, each a list of tokens.

The values of literal tokens: strings, ranges, patterns and numbers.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator

from sdt import limits
from sdt.diagnostics import Place, describe_character, escape
from sdt.errors import SpecError
from sdt.frontend import ast
from sdt.frontend.ast import INNER_KEYWORDS, SpecToken
from sdt.frontend.faults import Faults, brief, fault, suggestion
from sdt.frontend.syntax_hints import advice_on_habit

# Every loop is possessive, so matching takes linear time.
_TOKEN = r"""
    (?P<space>    [ \t\f]++ | (?://|\#)[^\n]*+ | \\[ ]*+\n )
  | (?P<newline>  \n )
  | (?P<NAME>     [A-Za-z_][A-Za-z0-9_]*+ )
  | (?P<STRING>   "(?:[^"\\\n]++|\\.)*+" (?:i(?!\w))? )
  | (?P<REGEX>    /(?:[^/\\]++|\\[\s\S])++/ (?:[imslux]++(?!\w))? )
  | (?P<NUMBER>   [+-]?[0-9]++ )
  | (?P<POSITION> \$[0-9]++ )
  | (?P<FRESH>    @[A-Za-z0-9_]++ )
  | (?P<keyword>  %[A-Za-z_][A-Za-z0-9_-]*+ )
  | (?P<mark>     => | -> | \.\. | [:|=,.?!*+~()\[\]{}] )
"""
_PATH = r"(?P<PATH>\.?\w++(?:[.-]\w++)*+)"
MARKS = {
    "=>": "YIELDS", "->": "_ARROW", "..": "_DOTS", ":": "COLON", "|": "BAR", "=": "_EQUALS", ",": "_COMMA",
    ".": "_DOT", "?": "QUESTION", "!": "BANG", "*": "STAR", "+": "PLUS", "~": "TILDE", "(": "LPAR", ")": "_RPAR",
    "[": "LBRACKET", "]": "_RBRACKET", "{": "_LBRACE", "}": "_RBRACE",
}  # fmt: skip
_KEYWORDS = {
    **INNER_KEYWORDS,
    "%override": "REDEFINE", "%extend": "REDEFINE", "%ignore": "IGNORE", "%include": "INCLUDE", "%import": "IMPORT",
    "%test": "TEST", "%declare": "DIRECTIVE", "%function": "DIRECTIVE", "%indent": "DIRECTIVE", "%join": "DIRECTIVE",
    "%left": "DIRECTIVE", "%newline": "DIRECTIVE", "%nonassoc": "DIRECTIVE", "%parser": "DIRECTIVE",
    "%prefer": "DIRECTIVE", "%preserve": "DIRECTIVE", "%right": "DIRECTIVE", "%start": "DIRECTIVE",
}  # fmt: skip
END = "$END"  # Lark's name for the end of a statement
_BAD = "bad"  # stands for the rest of a line that cannot be read
_STRAY_ADVICE = {
    "'": 'a literal stands in double quotes: "text"',
    ";": "a definition needs no mark at its end; it runs until the next one starts",
    "$": "a position is `$` and a number, such as $1",
    "@": "a fresh number is `@` and a name, such as @top",
    "%": "a directive is `%` and a word, such as %ignore",
    **dict.fromkeys("“”„‟‘’", 'a literal stands in plain double quotes: "text"'),
}


def statements_of(file: str, text: str, faults: Faults) -> Iterator[list[SpecToken]]:
    """The statements that hold no unreadable text. Each runs until a line that starts another."""
    tokens = list(_tokens_of(file, text, faults))
    starts = [index for index, token in enumerate(tokens) if not index or (token.starts_line and _heads(tokens, index))]
    for start, stop in zip(starts, [*starts[1:], len(tokens)], strict=False):
        statement = tokens[start:stop]
        if all(token.type != _BAD for token in statement):
            yield statement


def _heads(tokens: list[SpecToken], index: int) -> bool:
    """Whether a directive or `?name{parameters}.priority:` starts at the index."""
    if tokens[index].is_directive:
        return True
    shape = ""
    for position in range(index, len(tokens)):
        token = tokens[position]
        if position > index and token.starts_line:
            break
        shape += {"NAME": "n", "NUMBER": "0"}.get(token.type, token[0])
        if token.type == "COLON":
            break
    return re.fullmatch(r"[?!]*n(\{[n,]*\})?(\.0)?:", shape) is not None


def _tokens_of(file: str, text: str, faults: Faults) -> Iterator[SpecToken]:
    match_token, match_path = re.compile(_TOKEN, re.VERBOSE).match, re.compile(_PATH).match
    lines = text.split("\n")
    offset = line = line_start = 0
    previous, previous_stop, starts_line = "", -1, True
    while offset < len(text):
        found = (previous in ("IMPORT", "INCLUDE") and not starts_line and match_path(text, offset)) or None
        found = found or match_token(text, offset)
        kind, spelling = (str(found.lastgroup), found[0]) if found else (_BAD, text[offset])
        if kind == "newline":
            starts_line = True
        elif kind != "space":
            place = Place(file, line + 1, offset - line_start + 1, len(spelling.partition("\n")[0]), lines[line])
            kind = "CALL" if (spelling, previous, previous_stop) == ("(", "NAME", offset) else _kind_of(kind, spelling)
            if kind == _BAD:
                faults.add(_unreadable(spelling, place))
                spelling = lines[line][offset - line_start :]
            token = SpecToken(kind, spelling)
            token.place, token.starts_line = place, starts_line
            yield token
            previous, previous_stop, starts_line = kind, offset + len(spelling), False
        if "\n" in spelling:
            line += spelling.count("\n")
            line_start = offset + spelling.rindex("\n") + 1
        offset += len(spelling)


def _kind_of(group: str, spelling: str) -> str:
    if group == "mark":
        return MARKS[spelling]
    if group == "keyword":
        return _KEYWORDS.get(spelling, _BAD)
    if group == "REGEX" and "\n" in spelling and "x" not in spelling.rpartition("/")[2]:
        return _BAD
    return group


def _unreadable(spelling: str, place: Place) -> SpecError:
    first, habit = spelling[0], advice_on_habit(place)
    if first == '"':
        advice = 'end it with " on the same line; inside it, write a line end as \\n, " as \\" and \\ as \\\\'
        return fault("this literal is never closed", place, advice)
    if first == "/" and not habit:
        advice = "end it with / on the same line; only a pattern with the flag x may span lines"
        other = "a slash inside a pattern is written \\/, and a comment starts with // or #"
        return fault("this pattern is never closed", place._replace(width=1), advice, other)
    if spelling in ("%token", "%term"):
        return fault(f"there is no directive {spelling}", place, 'define a terminal as NAME: "text" or NAME: /pattern/')
    if first == "%" and len(spelling) > 1:
        listing = f"the directives are {', '.join(sorted(_KEYWORDS.keys() - INNER_KEYWORDS.keys()))}"
        return fault(f"there is no directive {brief(spelling)}", place, suggestion(spelling, _KEYWORDS, listing))
    message = f"unexpected character {escape(describe_character(first))}"
    return fault(message, place._replace(width=1), habit or _advice_on_stray(first))


def _advice_on_stray(character: str) -> str:
    if character.isalpha():
        return "a name is made of ASCII letters, digits and `_`"
    if character.isprintable():
        return _STRAY_ADVICE.get(character, "to match or write it, put it in double quotes")
    return "replace it with a plain space" if character.isspace() else "delete it"


_ESCAPE = r"\\(?:x[0-9a-fA-F]{2}|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|.)"
_SIMPLE_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "f": "\f", "\\": "\\", '"': '"'}
_HEX_DIGITS = {"x": 2, "u": 4, "U": 8}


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
    if len(digits.lstrip("+-")) > limits.NUMBER_DIGITS:
        raise fault("this number is too large", place, f"a number has at most {limits.NUMBER_DIGITS} digits")
    return int(digits)


def spanning(first: Place, last: Place) -> Place:
    """From one place to the end of another, or the first alone if they are on different lines."""
    return first._replace(width=last.column + last.width - first.column) if first.line == last.line else first
