"""The help line for a statement whose tokens do not fit the notation."""

from __future__ import annotations

from sdt.diagnostics import either
from sdt.frontend.ast import BUILTIN_FUNCTIONS
from sdt.frontend.faults import brief
from sdt.frontend.lexer import END, INNER_KEYWORDS, MARKS, SpecToken
from sdt.frontend.syntax_hints import DEFINITION_USAGE, INCLUDE_USAGE, advice_on_habit

KINDS = {
    "NAME": "a name",
    "STRING": "a literal",
    "REGEX": "a pattern",
    "NUMBER": "a number",
    "POSITION": "`$1`",
    "FRESH": "`@name`",
    "PATH": "a file's name",
    **{kind: f"`{spelling}`" for spelling, kind in (MARKS | INNER_KEYWORDS).items()},
    END: "the end of the line",
}
_USAGES = {
    "INCLUDE": INCLUDE_USAGE,
    "IMPORT": "write %import common.NAME, %import common.NAME -> OTHER or %import .file (name, NAME)",
    "TEST": 'write %test "input" => "output" or %test "input" => %error',
}
_QUANTIFIERS = ("STAR", "PLUS", "QUESTION")


def advice_on_token(tokens: list[SpecToken], index: int, expected: set[str]) -> str:
    """For a statement that goes wrong at `tokens[index]`, or at its end. `expected` holds some of the KINDS."""
    found, first = tokens[index] if index < len(tokens) else None, tokens[0].type
    if found and (habit := advice_on_habit(found.place)):
        return habit
    if index and found and found.startswith("%") and found not in INNER_KEYWORDS:
        return "a directive starts a line of its own"
    if first in _USAGES:
        return _USAGES[first]
    if not any(token.type == "COLON" for token in tokens[:index]) and first not in ("IGNORE", "DIRECTIVE"):
        return DEFINITION_USAGE
    advice = None
    if found:
        on_side = _in_template if "POSITION" in expected else _in_source
        advice = _on_either_side(found, tokens[index - 1], first) or on_side(found, tokens[index - 1])
    return advice or f"expected {either(name for kind, name in KINDS.items() if kind in expected)}"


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
