"""Help for what people write out of habit from BNF, yacc, regular expressions and programming languages."""

from __future__ import annotations

import re

from sdt.diagnostics import Place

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
