"""Parses patterns with `re`'s own parser, so that their syntax is exactly Python's.

That parser is private to `re`, so only this module and `frontend/regexes.py` import it.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from re import _compiler, _parser  # type: ignore[attr-defined]
from typing import Any

RegexNode = tuple[Any, Any]  # an operator, which has a `name`, and its argument
Items = Sequence[RegexNode]

ATOMS = ("LITERAL", "NOT_LITERAL", "ANY", "IN")  # the operators that match one character
REPEATS = ("MAX_REPEAT", "MIN_REPEAT", "POSSESSIVE_REPEAT")
UNBOUNDED: int = _parser.MAXREPEAT


def parse(pattern: str) -> tuple[Items, int]:
    """A valid pattern's items, and the flags that hold throughout it."""
    tree = _parser.parse(pattern)
    return tree, tree.state.flags


def enter_group(argument: Any, flags: int) -> tuple[Items, int]:
    """The items of a SUBPATTERN, and the flags that hold inside it."""
    _, added, removed, items = argument
    if added & (re.ASCII | re.UNICODE):
        flags &= ~(re.ASCII | re.UNICODE)
    return items, int((flags | added) & ~removed)


def is_nullable(items: Any) -> bool:
    return bool(items.getwidth()[0] == 0)


def longest(items: Any) -> int:
    return int(items.getwidth()[1])


def compile_atom(atom: RegexNode, flags: int) -> re.Pattern[str]:
    state = _parser.State()
    state.flags = flags
    compiled: re.Pattern[str] = _compiler.compile(_parser.SubPattern(state, [atom]))
    return compiled
