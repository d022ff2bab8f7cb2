"""Help lines for syntax errors in a spec.

Most such errors are idioms of BNF, yacc, regular expressions or programming languages. They are recognised by patterns
over the erroneous line, which also serve lexical errors, or by the unexpected token and the one before it.
"""

from __future__ import annotations

import re
from itertools import pairwise

from sdt.diagnostics import Place
from sdt.frontend.ast import BUILTIN_FUNCTIONS, SpecToken
from sdt.frontend.reporting import FLAGS_USAGE, brief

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
    (r"%gather[\w ]*\n\.", "the names stand without their dots: %gather locals"),
    (r"%table[\w ]*\n[:=]", "write %table name, or %table name in rule for one with scopes"),
    (r"\) *\n[-+] *[0-9]", "a template does no arithmetic; a host function can"),
    (r"slice\([^()]*\n:", "write slice(t, 1, -1) or slice(t, 2)"),
    (r"%import +(\.?[a-z]\w*) +\n(\w+)", r"write %import \1.\2, or %import \1 (\2, ...) for several"),
    (r"%import +([\w.]+)\.(\w+) *\n,", r"several names stand in brackets: %import \1 (\2, ...)"),
    (r"%import +([\w.]+)\n\.\*", r"to take all of it, write %include \1"),
    (r"%include +[\w.]*\n/", _INCLUDE_USAGE),
)

# A character for each kind of token that `_DOT_HINTS` tells apart. `m` is a dot that touches both its neighbours.
_SHAPES = {
    "NAME": "n", "POSITION": "p", "STRING": "t", "FRESH": "t", "_RPAR": "t", "YIELDS": "y", "_DOT": "d", "_MEMBER": "m",
    "COLON": ":", "_EQUALS": "=", "_COMMA": ",", "LPAR": "(", "CALL": "c",
}  # fmt: skip
# A pattern over those, with `!` before the unexpected token; the offsets from it of the tokens to quote; and the hint.
_DOT_HINTS = (
    (r"!,[dm]n:", (2,), "a named translation has an arrow of its own, and no comma: => .{}:"),
    (r"![dm]n:", (1,), "a named translation has an arrow of its own: => .{}:"),
    (r"ydn!", (-1,), "a colon follows the name, as in => .{0}: template; to read one, write item.{0}"),
    (r"ynmn![:=]", (-1,), "no item stands before a name that is being defined: => .{}: template"),
    (r"nmn![:=]", (-1,), "to define a named translation, write => .{}: template"),
    (r"mn!\(", (-1,), "a method's `(` follows its name with no space: {}(...)"),
    (r"mn!mn", (), "a named translation is text, and has no names of its own"),
    (r"[np]!dn", (-1, 1), "the dot touches both names: {}.{}"),
    (r"t!dnc", (1,), "only a table has methods, and a function comes first: {}(...)"),
    (r"[t:]!dn", (1,), "only an item has named translations, as in item.{}"),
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
    if first not in ("IGNORE", "DIRECTIVE") and (hint := _case_hint(tokens, index) or _dot_hint(tokens, index)):
        return hint
    if not found:
        return None
    before = tokens[index - 1]
    if found.type == "LPAR" and "POSITION" in expected and before in BUILTIN_FUNCTIONS and not _is_item(before, tokens):
        return "a function's `(` follows its name with no space"
    side_hint = _template_hint if "POSITION" in expected else _source_side_hint  # only a template takes `$1`
    return _common_hint(found, before, first) or side_hint(found, before)


def _is_item(name: SpecToken, tokens: list[SpecToken]) -> bool:
    """Whether the name stands on a source side, or is the rule's own."""
    is_template = False
    for token in tokens:
        is_template = token.type == "YIELDS" or (is_template and token.type != "BAR")
        if token == name and not is_template:
            return True
    return False


def _enclosing_function(tokens: list[SpecToken]) -> SpecToken | None:
    """The name of the innermost call that is open after the tokens. Left of `=>`, `f(` opens only a group."""
    functions: list[SpecToken] = []
    in_template = False
    for before, token in pairwise(tokens):
        if token.type == "CALL" and in_template:
            functions.append(before)
        elif token.type == "_RPAR" and functions:
            functions.pop()
        elif token.type in ("YIELDS", "BAR", "_RPAR", "_RBRACKET"):
            in_template = token.type == "YIELDS"
    return functions[-1] if functions else None


def _case_hint(tokens: list[SpecToken], index: int) -> str | None:
    """For mistakes in a call's arguments, mostly in the cases of `match` and `replace`."""
    if index == len(tokens) or not (function := _enclosing_function(tokens[:index])):
        return None
    found, before = tokens[index], tokens[index - 1]
    if function not in ("match", "replace"):
        if before.type == "REGEX":
            return "only `match` and `replace` take a pattern; text stands in double quotes"
        return "a comma stands between arguments" if found.type in ("COLON", "_EQUALS") else None
    match before.type, found.type:
        case _, "BAR":
            return "a comma stands between cases; for several texts in one case, write a pattern: /a|b/ => template"
        case "REGEX", "NAME" if found.place.text[found.place.column - 2] == "/":
            return FLAGS_USAGE
        case ("REGEX", _) | (_, "COLON" | "_ARROW" | "_EQUALS"):
            return f'a case has `=>` and a template: {function}(t, "a" => "b", /[0-9]+/ => "n")'
        case "NUMBER", "YIELDS":
            return f'a case is text: "{brief(before)}" => template'
        case _, "_DOTS":
            return "for a range, write a pattern: /[a-z]/ => template"
        case "YIELDS", "_DOT":
            return f"a case defines no named translation; put the choice inside one: => .name: {function}(...)"
    return None


def _dot_hint(tokens: list[SpecToken], index: int) -> str | None:
    """For a misplaced dot or colon in `=> .name:`, `item.name` and `table.method(...)`."""
    shape = "".join(_SHAPES.get(token.type, "?") for token in tokens[max(0, index - 4) : index])
    shape += "!" + "".join(_SHAPES.get(token.type, "?") for token in tokens[index : index + 4])
    for pattern, offsets, hint in _DOT_HINTS:
        if re.search(pattern, shape):
            return hint.format(*(brief(tokens[index + offset]) for offset in offsets))
    return None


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
        case _, "_MEMBER":
            return "`item.name` and `table.method(...)` belong in a template, after `=>`"
    return None


def _template_hint(found: SpecToken, before: SpecToken) -> str | None:
    is_apart = found.starts_line or found.place.column > before.place.column + before.place.width
    match found.type:
        case "LBRACKET" | "_ARROW" if before.type == "NAME" and not is_apart:
            return "write item.name for a named translation, or table.get(key) for an entry"
        case "ERROR":
            return 'to reject the input, write error("message")'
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
