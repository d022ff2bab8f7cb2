"""Help lines for syntax errors in a spec.

Most such errors are idioms of BNF, yacc, regular expressions or programming languages. They are recognised by patterns
over the erroneous line, which also serve lexical errors, or by the unexpected token and the one before it.
"""

from __future__ import annotations

import re

from sdt.diagnostics import Place
from sdt.frontend.ast import BUILTIN_FUNCTIONS, SpecToken
from sdt.frontend.reporting import brief

COMMENT_USAGE = "a comment starts with // or #, and runs to the end of its line"
_DEFINITION_USAGE = 'a definition starts with its name and a colon: name: "a" other'
_INCLUDE_USAGE = "write %include .name for name.sdt or name.lark beside this file, or %include name for a bundled one"
_DIRECTIVE_USAGES = {
    "INCLUDE": _INCLUDE_USAGE,
    "IMPORT": "write %import common.NAME, %import common.NAME -> OTHER or %import .file (name, NAME)",
    "WIDTH": "write a number of characters, as in %width 80",
    "TEST": 'write %test "input" => "output" or %test "input" => %error',
}
_QUANTIFIERS = ("STAR", "PLUS", "QUESTION")

_CONTEXT = 80  # characters on each side of the error that the patterns see

# Pairs of a pattern and a hint, which may refer to the pattern's groups. The pattern is searched in the erroneous line,
# with `\n` inserted at the error's column.
_LINE_HINTS = (
    (r"^ *\w+ *:\n:?=", _DEFINITION_USAGE),
    (r"\n<\w[\w -]*>", "a name stands without angle brackets"),
    (r"\n/\*", COMMENT_USAGE),
    (r"\n%[%{}]", "a spec has no sections and no code, only definitions and directives"),
    (r"\n\$\$", 'in place of an action, write a template: => $1 "text"'),
    (r"\n\$([A-Za-z_]\w*)", r"a name needs no `$`: write `\1`"),
    (r"\b([A-Za-z]\w+)\n-([A-Za-z]\w*)", r"the words of a name are joined with `_`: \1_\2"),
    (r"\[([\w^]*)\n([-\\^0-9][^][ ]*)\]", r"a set of characters is a pattern: /[\1\2]/"),
    (r"(?<![ >])(?:\n\{|\{\n)([0-9]+)\}", r"a count is written ~ \1"),
    (r"(?<![ >])(?:\n\{|\{\n)([0-9]+), *([0-9]+)\}", r"a count is written ~ \1..\2"),
    (r"= +\n>", "`=>` has no space inside"),
    (r"\n\.(\w+):", r"a named translation has an arrow of its own: => .\1:"),
    (r"=> *\.(\w+) *\n(?!:)", r"a colon follows the name: => .\1: template"),
    (r"(\w+) +\n\.([A-Za-z_]\w*)", r"the dot touches both names: \1.\2"),
    (r"\w\.\w+\n\.\w", "a named translation is text, and has no names of its own"),
    (r"slice\([^()]*\n:", "write slice(t, 1, -1) or slice(t, 2)"),
    (r"%import +(\.?[a-z]\w*) +\n(\w+)", r"write %import \1.\2, or %import \1 (\2, ...) for several"),
    (r"%import +([\w.]+)\.(\w+) *\n,", r"several names stand in brackets: %import \1 (\2, ...)"),
    (r"%import +([\w.]+)\n\.\*", r"to take all of it, write %include \1"),
    (r"%include +[\w.]*\n/", _INCLUDE_USAGE),
)


def hint_from_line(place: Place) -> str | None:
    """The hint for a lexical or syntax error at `place`, if the text around it shows a known mistake."""
    index = place.column - 1
    marked = f"{place.text[max(0, index - _CONTEXT) : index]}\n{place.text[index : index + _CONTEXT]}"
    for pattern, hint in _LINE_HINTS:
        if found := re.search(pattern, marked):
            return found.expand(hint)
    return None


def hint_from_tokens(tokens: list[SpecToken], index: int, expected: set[str]) -> str | None:
    """The hint, if any, for a statement that fails to parse at `tokens[index]` or at its end.

    `expected` holds the kinds of token that the parser would have accepted there.
    """
    found, first = tokens[index] if index < len(tokens) else None, tokens[0].type
    if found and (hint := hint_from_line(found.place)):
        return hint
    if index and found and found.is_directive:
        return "a directive starts a line of its own"
    if first in _DIRECTIVE_USAGES:
        return _DIRECTIVE_USAGES[first]
    if not any(token.type == "COLON" for token in tokens[:index]) and first not in ("IGNORE", "DIRECTIVE"):
        return _DEFINITION_USAGE
    if not found:
        return None
    side_hint = _template_hint if "POSITION" in expected else _source_side_hint  # only a template takes `$1`
    return _common_hint(found, tokens[index - 1], first) or side_hint(found, tokens[index - 1])


def _common_hint(found: SpecToken, before: SpecToken, first: str) -> str | None:
    """For mistakes on either side of `=>`. `first` is the kind of the statement's first token."""
    match before.type, found.type:
        case "NAME", "COLON" if found.starts_line:
            return f"the colon stands on the line of the name that is defined: {brief(before)}:"
        case _, "COLON":
            return 'a definition starts a line of its own, a label is written label=item, and the character is ":"'
        case _, "_COMMA" if first == "DIRECTIVE":
            return "a directive's list has no commas"
        case _, "_PREC":
            return "%prec and one name end the source side, before any `=>`"
    return None


def _source_side_hint(found: SpecToken, before: SpecToken) -> str | None:
    match before.type, found.type:
        case _ if before.type in _QUANTIFIERS and found.type in _QUANTIFIERS:
            return "an item takes one of `?`, `*` and `+`; for a second, put brackets around it"
        case "_ARROW", _:
            return "a template follows `=>`; `->` takes the name of one of Lark's aliases"
        case "_EQUALS", "_EQUALS":
            return "a label is written label=item"
        case "TILDE", _:
            return "before `=>`, `~` takes a count, as in x ~ 3; only in a template does it join two parts"
        case ("EMPTY", _) | (_, "EMPTY"):
            return "%empty stands alone in its alternative"
        case _, "POSITION" | "FRESH":
            return "this belongs in a template, after `=>`"
    return None


def _template_hint(found: SpecToken, before: SpecToken) -> str | None:
    is_apart = found.starts_line or found.place.column > before.place.column + before.place.width
    match found.type:
        case "LPAR" if before in BUILTIN_FUNCTIONS:
            return "a function's `(` follows its name with no space"
        case "LPAR" | "LBRACKET":
            group = 'a template has no groups: label one before `=>`, as rest=("," x => x)*, and write `rest`'
            return f'{group}; the character itself is "{found}"'
        case "PLUS" if is_apart or before.type == "STRING":
            return "the parts of a template stand side by side, with no `+`"
        case "STAR" | "PLUS" | "QUESTION" if not is_apart:
            return f"an item goes by its name alone, without the `{found}`"
        case "YIELDS":
            return "a case has one template; a comma stands before the next case"
        case "REGEX":
            return 'text that a template writes stands in double quotes; a pattern is a case, as in /a+/ => "b"'
        case "_ARROW":
            return "an alias stands before `=>`, and may be left out"
        case "NUMBER" | "_COMMA" | "_DOT" | "_MEMBER" | "_EQUALS" | "BANG" | "STAR" | "QUESTION":
            return "text that a template writes stands in double quotes"
    return None
