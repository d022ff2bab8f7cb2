"""Help for what people write out of habit from BNF, yacc, regular expressions and programming languages.

The help line for a statement whose tokens do not fit the notation.
"""

from __future__ import annotations

import re

from sdt.diagnostics import Place
from sdt.frontend.ast import BUILTIN_FUNCTIONS, SpecToken
from sdt.frontend.faults import brief

COMMENT_USAGE = "a comment starts with // or #, and runs to the end of its line"
DEFINITION_USAGE = 'a definition starts with its name and a colon: name: "a" other'
INCLUDE_USAGE = "write %include .name for name.sdt or name.lark beside this file, or %include name for a bundled one"

_REACH = 80  # characters on each side of the fault

# A pattern over the line, in which `\n` marks where the fault was found, and the advice, which may cite its groups.
_HABITS = (
    (r"^ *\w+ *:\n:?=", DEFINITION_USAGE),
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
    (r"(\w+)\n\.(\w+)\(", r"a function comes first: \2(\1)"),
    (r"slice\([^()]*\n:", "write slice(t, 1, -1) or slice(t, 2)"),
    (r"%import +(\.?[a-z]\w*) +\n(\w+)", r"write %import \1.\2, or %import \1 (\2, ...) for several"),
    (r"%import +([\w.]+)\.(\w+) *\n,", r"several names stand in brackets: %import \1 (\2, ...)"),
    (r"%import +([\w.]+)\n\.\*", r"to take all of it, write %include \1"),
    (r"%include +[\w.]*\n/", INCLUDE_USAGE),
)


def advice_on_habit(place: Place) -> str | None:
    """For a place at which the text stops being a spec."""
    index = place.column - 1
    marked = f"{place.text[max(0, index - _REACH) : index]}\n{place.text[index : index + _REACH]}"
    for pattern, advice in _HABITS:
        if found := re.search(pattern, marked):
            return found.expand(advice)
    return None


_USAGES = {
    "INCLUDE": INCLUDE_USAGE,
    "IMPORT": "write %import common.NAME, %import common.NAME -> OTHER or %import .file (name, NAME)",
    "TEST": 'write %test "input" => "output" or %test "input" => %error',
}
_QUANTIFIERS = ("STAR", "PLUS", "QUESTION")


def advice_on_token(tokens: list[SpecToken], index: int, expected: set[str]) -> str | None:
    """For a statement that goes wrong at `tokens[index]`, or at its end. `expected` holds some of the KINDS."""
    found, first = tokens[index] if index < len(tokens) else None, tokens[0].type
    if found and (habit := advice_on_habit(found.place)):
        return habit
    if index and found and found.is_directive:
        return "a directive starts a line of its own"
    if first in _USAGES:
        return _USAGES[first]
    if not any(token.type == "COLON" for token in tokens[:index]) and first not in ("IGNORE", "DIRECTIVE"):
        return DEFINITION_USAGE
    if not found:
        return None
    on_side = _in_template if "POSITION" in expected else _in_source
    return _on_either_side(found, tokens[index - 1], first) or on_side(found, tokens[index - 1])


def _on_either_side(found: SpecToken, before: SpecToken, first: str) -> str | None:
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


def _in_source(found: SpecToken, before: SpecToken) -> str | None:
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


def _in_template(found: SpecToken, before: SpecToken) -> str | None:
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
            return "an alternative has one template; the next alternative starts with `|`"
        case "_ARROW":
            return "an alias stands before `=>`, and may be left out"
        case "NUMBER" | "_COMMA" | "_DOT" | "_EQUALS" | "BANG" | "REGEX" | "STAR" | "QUESTION":
            return "text that a template writes stands in double quotes"
    return None
