"""Spec text to statements, each a list of tokens."""

from __future__ import annotations

import re
from collections.abc import Iterator

import lark

from sdt.diagnostics import Place, describe_character, escape
from sdt.errors import SpecError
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
INNER_KEYWORDS = {"%empty": "EMPTY", "%prec": "_PREC", "%error": "ERROR"}  # these never start a statement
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


class SpecToken(lark.Token):
    """A token that carries its line with it, for messages."""

    place: Place
    starts_line: bool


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
    if tokens[index].startswith("%"):
        return tokens[index] not in INNER_KEYWORDS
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
