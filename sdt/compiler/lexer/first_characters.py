"""The characters that can start a match of any pattern, so that `re` is asked only where it may say yes."""

from __future__ import annotations

from sdt.compiler.lexer import regex_syntax
from sdt.compiler.lexer.charsets import EVERYTHING, CharSet, atom_charset, union
from sdt.compiler.lexer.regex_syntax import Items


def first_characters(pattern: str) -> CharSet:
    """A set that holds the first character of every match, and perhaps more."""
    found: list[CharSet] = []
    try:
        _collect(*regex_syntax.parse(pattern), found)
    except RecursionError:
        return EVERYTHING
    return union(found)


def _collect(items: Items, flags: int, found: list[CharSet]) -> bool:
    """Add the sets that the items can start with, and say whether they may match nothing."""
    for item in items:
        operator, argument = item
        may_be_empty = True
        match operator.name:
            case name if name in regex_syntax.ATOMS:
                found.append(atom_charset(item, flags))
                may_be_empty = False
            case name if name in regex_syntax.REPEATS:
                may_be_empty = _collect(argument[2], flags, found) or argument[0] == 0
            case "SUBPATTERN":
                may_be_empty = _collect(*regex_syntax.enter_group(argument, flags), found)
            case "ATOMIC_GROUP":
                may_be_empty = _collect(argument, flags, found)
            case "BRANCH":
                may_be_empty = True in [_collect(branch, flags, found) for branch in argument[1]]
            case "ASSERT" | "ASSERT_NOT" | "AT" | "FAILURE":
                pass
            case _:
                found.append(EVERYTHING)
        if not may_be_empty:
            return False
    return True
