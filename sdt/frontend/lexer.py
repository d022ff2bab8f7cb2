"""The lexer of the spec notation: text to statements, each a list of tokens, and literal tokens to their values.

A statement has no terminator, and runs until a line that starts with a directive or with the head of a definition.
Splitting the statements here keeps the notation LALR(1), and lets the parser resume at the next one after an error.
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
from sdt.frontend.reporting import ErrorCollector, brief, spec_error, suggestion
from sdt.frontend.syntax_hints import hint_from_line

# Every loop is possessive, so matching takes linear time. A group with an upper-case name is a kind of token.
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
  | (?P<punct>    => | -> | \.\. | [:|=,.?!*+~()\[\]{}] )
"""
_PATH = r"(?P<PATH>\.?\w++(?:[.-]\w++)*+)"  # tried only after `%import` and `%include`

# Spellings, with their kinds of token as notation.lark names them.
PUNCTUATION = {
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
    "%table": "DIRECTIVE", "%gather": "DIRECTIVE", "%width": "WIDTH",
}  # fmt: skip
END = "$END"  # Lark's name for the end of a statement
_BAD = "bad"  # the kind of an error token, which covers the rest of its line

_ESCAPE = r"\\(?:x[0-9a-fA-F]{2}|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|.)"
_SIMPLE_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "f": "\f", "\\": "\\", '"': '"'}
_HEX_DIGITS = {"x": 2, "u": 4, "U": 8}

_STRAY_CHARACTER_HINTS = {
    "'": 'a literal stands in double quotes: "text"',
    ";": "a definition needs no mark at its end; it runs until the next one starts",
    "$": "a position is `$` and a number, such as $1",
    "@": "a fresh number is `@` and a name, such as @top",
    "%": "a directive is `%` and a word, such as %ignore",
    **dict.fromkeys("“”„‟‘’", 'a literal stands in plain double quotes: "text"'),
}


def split_statements(file: str, text: str, errors: ErrorCollector) -> Iterator[list[SpecToken]]:
    """Yield the tokens of each statement. Lexical errors go to `errors`, and their statements are skipped."""
    tokens = list(_tokenize(file, text, errors))
    starts = [at for at, token in enumerate(tokens) if not at or (token.starts_line and _starts_statement(tokens, at))]
    for start, stop in zip(starts, [*starts[1:], len(tokens)], strict=False):
        statement = tokens[start:stop]
        if all(token.type != _BAD for token in statement):
            yield statement


def decode_literal(token: SpecToken) -> ast.Literal:
    """Decode a quoted literal. As in Lark, a backslash that starts no escape stands for itself."""

    def decode(escape: re.Match[str]) -> str:
        letter, digits = escape[0][1], escape[0][2:]
        if letter not in _HEX_DIGITS:
            return _SIMPLE_ESCAPES.get(letter, escape[0])
        place = token.place._replace(column=token.place.column + 1 + escape.start(), width=len(escape[0]))
        if not digits:
            advice = "write a backslash itself as \\\\"
            raise spec_error(f"\\{letter} must be followed by {_HEX_DIGITS[letter]} hexadecimal digits", place, advice)
        if int(digits, 16) > sys.maxunicode:
            raise spec_error(f"{escape[0]} is no character", place, "the last one is \\U0010FFFF")
        return chr(int(digits, 16))

    text = re.sub(_ESCAPE, decode, token[1 : token.rindex('"')])
    try:  # join surrogate pairs that were written as two escapes
        text = text.encode("utf-16-le", "surrogatepass").decode("utf-16-le")
    except UnicodeDecodeError:
        advice = "write the whole character, such as \\U0001F600"
        raise spec_error("this literal holds half of a surrogate pair", token.place, advice) from None
    return ast.Literal(text, token.endswith("i"), str(token), token.place)


def decode_plain_literal(token: SpecToken) -> ast.Literal:
    """Decode a literal of a template or a `%test`, which is never matched and so cannot have the flag `i`."""
    if token.endswith("i"):
        advice = "leave out the `i`; in a case of `match` or `replace`, write a pattern, such as /text/i"
        raise spec_error("only a literal of the grammar can ignore case", token.place, advice)
    return decode_literal(token)


def decode_range(first: SpecToken, last: SpecToken) -> ast.Regex:
    """Decode `"a".."z"` to the pattern `[a-z]`."""
    low, high = decode_literal(first), decode_literal(last)
    for end in (low, high):
        if len(end.text) != 1 or end.ignores_case:
            raise spec_error("each end of a range is one character, with no flag", end.place, 'write it like "a".."z"')
    place = span_places(first.place, last.place)
    if low.text > high.text:
        raise spec_error("this range runs backwards", place, f"write {last}..{first}")
    return ast.Regex(f"[{re.escape(low.text)}-{re.escape(high.text)}]", "", f"{first}..{last}", place)


def decode_regex(token: SpecToken) -> ast.Regex:
    source, _, flags = token[1:].rpartition("/")
    return ast.Regex(source, flags, str(token), token.place)


def decode_number(digits: str, place: Place) -> int:
    if len(digits.lstrip("+-")) > limits.NUMBER_DIGITS:
        raise spec_error("this number is too large", place, f"a number has at most {limits.NUMBER_DIGITS} digits")
    return int(digits)


def span_places(first: Place, last: Place) -> Place:
    """The place from the start of `first` to the end of `last`, or `first` if they are on different lines."""
    return first._replace(width=last.column + last.width - first.column) if first.line == last.line else first


def _starts_statement(tokens: list[SpecToken], index: int) -> bool:
    """Whether a directive, or a definition's head `?name{parameters}.priority:` on one line, starts at the index."""
    if tokens[index].is_directive:
        return True
    shape = ""  # a character for each token: n for a name, 0 for a number, otherwise its first
    for position in range(index, len(tokens)):
        token = tokens[position]
        if position > index and token.starts_line:
            break
        shape += {"NAME": "n", "NUMBER": "0"}.get(token.type, token[0])
        if token.type == "COLON":
            break
    return re.fullmatch(r"[?!]*n(\{[n,]*\})?(\.0)?:", shape) is not None


def _tokenize(file: str, text: str, errors: ErrorCollector) -> Iterator[SpecToken]:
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
            touching = _touching_kind(previous, text[offset : offset + 2]) if previous_stop == offset else None
            kind = touching or _token_kind(kind, spelling)
            if kind == _BAD:
                errors.add(_lexical_error(spelling, place))
                spelling = lines[line][offset - line_start :]
            token = SpecToken(kind, spelling)
            token.place, token.starts_line = place, starts_line
            yield token
            previous, previous_stop, starts_line = kind, offset + len(spelling), False
        if "\n" in spelling:
            line += spelling.count("\n")
            line_start = offset + spelling.rindex("\n") + 1
        offset += len(spelling)


def _touching_kind(previous: str, ahead: str) -> str | None:
    """The kind of a token that means something else where it touches the one before: `f(`, and the dot of `e.type`."""
    if previous == "NAME" and ahead.startswith("("):
        return "CALL"
    return "_MEMBER" if previous in ("NAME", "POSITION", "_RBRACE") and re.match(r"\.[A-Za-z_]", ahead) else None


def _token_kind(group: str, spelling: str) -> str:
    if group == "punct":
        return PUNCTUATION[spelling]
    if group == "keyword":
        return _KEYWORDS.get(spelling, _BAD)
    if group == "REGEX" and "\n" in spelling and "x" not in spelling.rpartition("/")[2]:
        return _BAD  # only a regex with the flag x may span lines
    return group


def _lexical_error(spelling: str, place: Place) -> SpecError:
    first, hint = spelling[0], hint_from_line(place)
    if first == '"':
        advice = 'end it with " on the same line; inside it, write a line end as \\n, " as \\" and \\ as \\\\'
        return spec_error("this literal is never closed", place, advice)
    if first == "/" and not hint:
        advice = "end it with / on the same line; only a pattern with the flag x may span lines"
        other = "a slash inside a pattern is written \\/, and a comment starts with // or #"
        return spec_error("this pattern is never closed", place._replace(width=1), advice, other)
    if spelling in ("%token", "%term"):
        advice = 'define a terminal as NAME: "text" or NAME: /pattern/'
        return spec_error(f"there is no directive {spelling}", place, advice)
    if first == "%" and len(spelling) > 1:
        listing = f"the directives are {', '.join(sorted(_KEYWORDS.keys() - INNER_KEYWORDS.keys()))}"
        return spec_error(f"there is no directive {brief(spelling)}", place, suggestion(spelling, _KEYWORDS, listing))
    message = f"unexpected character {escape(describe_character(first))}"
    return spec_error(message, place._replace(width=1), hint or _stray_character_hint(first))


def _stray_character_hint(character: str) -> str:
    if character.isalpha():
        return "a name is made of ASCII letters, digits and `_`"
    if character.isprintable():
        return _STRAY_CHARACTER_HINTS.get(character, "to match or write it, put it in double quotes")
    return "replace it with a plain space" if character.isspace() else "delete it"
