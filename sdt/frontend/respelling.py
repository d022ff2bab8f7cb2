"""Spelling a pattern so that `re` reads it the same, but without a warning.

`re` warns of syntax that it may one day read differently. A warning can be silenced only through the filters of the
whole process, so no pattern reaches `re` as it was written.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

# These cut a pattern as `re` does, as far as its first error.
_OUTSIDE_SETS = r"""(?sx)
    \\N\{(?:\\.|[^}])*+ | \\.
  | \(\?\#(?:\\.|[^)])*+\)?
  | \(\?P<(?:\\.|[^>])*+ | \(\?P=(?:\\.|[^)])*+\)?
  | \(\?\((?P<condition>(?:\\.|[^)])*+)\)?
  | \(\?(?P<added>[a-zA-Z]*+)(?:-(?P<removed>[a-zA-Z]*+))?(?P<scope>[:)])
  | \[\^? | [()\#]
"""
_REST_OF_LINE = r"(?s)(?:\\.|[^\n])*+"
_CHARACTER = r"\\(?:N\{(?:\\.|[^}])*+\}|x[0-9a-fA-F]{2}|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|[0-7]{1,3}|.)|."
_MEMBER = rf"(?s)(?P<low>{_CHARACTER})(?:-(?!\])(?P<high>{_CHARACTER}))?"
_SET_OPERATORS = ("--", "&&", "~~", "||")
_BAD_RANGE = "bad character range "


class CharacterSet(NamedTuple):
    start: int
    stop: int
    members: list[re.Match[str]]  # each a character `low`, or a range from that to `high`


class _Edit(NamedTuple):
    start: int
    stop: int
    text: str


def respelled(pattern: str) -> str:
    pieces: list[str] = []
    done = 0
    for start, stop, text in _edits(pattern):
        pieces += pattern[done:start], text
        done = stop
    return "".join(pieces) + pattern[done:]


def as_written(error: re.error, pattern: str) -> tuple[str, int]:
    """The reason and the offset of an error in `respelled(pattern)`, as they are for the pattern itself."""
    if not error.msg.startswith(_BAD_RANGE):
        return error.msg, _offset_as_written(pattern, error.pos or 0)
    # `re` quotes two characters of each end, and counts back by what it quotes.
    stop = _offset_as_written(pattern, (error.pos or 0) + len(error.msg) - len(_BAD_RANGE))
    member = next(member for each in character_sets(pattern) for member in each.members if member.end() >= stop)
    quoted = "-".join(end[:2] for end in member.groups(""))
    return _BAD_RANGE + quoted, stop - len(quoted)


def character_sets(pattern: str) -> Iterator[CharacterSet]:
    return (part for part in _sets_and_conditions(pattern) if isinstance(part, CharacterSet))


def _offset_as_written(pattern: str, offset: int) -> int:
    for start, stop, text in _edits(pattern):
        if offset > start:
            offset = max(start, offset - len(text) + stop - start)
    return offset


def _edits(pattern: str) -> Iterator[_Edit]:
    for part in _sets_and_conditions(pattern):
        if isinstance(part, CharacterSet):
            yield from (_Edit(offset, offset, "\\") for offset in _like_operators(pattern, part))
        elif sys.version_info < (3, 12):  # later, a group's number such as +1 is an error
            with suppress(ValueError):
                if (number := int(part["condition"])) >= 0:
                    yield _Edit(*part.span("condition"), str(number))


def _like_operators(pattern: str, characters: CharacterSet) -> Iterator[int]:
    """The offsets of the characters that look like a nested set or an operation on sets."""
    if pattern.startswith("[[", characters.start):
        yield characters.start + 1
    for index, member in enumerate(characters.members):
        if index and pattern.startswith(_SET_OPERATORS, member.start()):
            yield member.start()
        if member["high"] == "-":
            yield member.start("high")


def _sets_and_conditions(pattern: str) -> Iterator[CharacterSet | re.Match[str]]:
    search, skip_line = re.compile(_OUTSIDE_SETS).search, re.compile(_REST_OF_LINE).match
    is_verbose = [False]  # for each open group
    position = 0
    while found := search(pattern, position):
        text, position = found[0], found.end()
        if text[0] == "[":
            yield (characters := _set_after(found))
            position = characters.stop
        elif text == "#" and is_verbose[-1] and (comment := skip_line(pattern, position)):
            position = comment.end()
        elif text == ")" and len(is_verbose) > 1:
            is_verbose.pop()
        elif found["scope"]:
            outer = is_verbose.pop() if found["scope"] == ")" else is_verbose[-1]
            is_verbose.append((outer or "x" in found["added"]) and "x" not in (found["removed"] or ""))
        elif text[0] == "(" and not text.startswith(("(?#", "(?P=")):
            is_verbose.append(is_verbose[-1])
            if found["condition"] and text.endswith(")"):
                yield found


def _set_after(opening: re.Match[str]) -> CharacterSet:
    """A `]` that comes first is a member."""
    members: list[re.Match[str]] = []
    for member in re.compile(_MEMBER).finditer(opening.string, opening.end()):
        if members and member["low"] == "]":
            return CharacterSet(opening.start(), member.start() + 1, members)
        members.append(member)
    return CharacterSet(opening.start(), len(opening.string), members)
