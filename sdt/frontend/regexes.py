"""One `/pattern/` made fit to stand inside a larger one.

Spelling a pattern so that `re` reads it the same, but without a warning.

`re` warns of syntax that it may one day read differently. A warning can be silenced only through the filters of the
whole process, so no pattern reaches `re` as it was written.
"""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from re import _parser  # type: ignore[attr-defined, unused-ignore]
from typing import NamedTuple

from sdt import limits
from sdt.diagnostics import Place
from sdt.errors import SpecError
from sdt.frontend import ast
from sdt.frontend.faults import fault
from sdt.frontend.syntax_hints import COMMENT_USAGE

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


# The pieces of a pattern that hold or hide a bracket, a bar or a group's name or number.
_SIGNIFICANT = r"""
    \\[0-7]{3} | \\(?P<number>[1-9][0-9]?) | \\[\s\S]
  | \[\^?\]?(?:[^\]\\]++|\\[\s\S])*+\]?
  | \(\?\#[^)]*+\)?
  | \(\?P<(?P<name>\w++)> | \(\?P=(?P<reference>\w++)\) | \(\?\((?P<condition>\w++)\)
  | [()|]
"""
_COMMENT = r" | \#[^\n]*+"
_ADVICE = "patterns have the syntax of Python's `re`; a backslash makes a special character plain"
_ADVICE_BY_REASON = {r"bad escape \p": r"Python's `re` has no \p{...}; a letter is [^\W\d_]"}


class Leaf(NamedTuple):
    """A checked pattern, with the flags that it had at its start moved to `flags`."""

    source: str
    flags: str
    groups: int
    least: int  # characters in a match
    most: float
    depth: int  # of its brackets
    has_bar: bool  # outside all brackets

    def scoped(self, groups_before: int = 0) -> str:
        """The pattern with its flags inline, and its groups renamed and renumbered to follow so many others."""
        source = _renumbered(self, groups_before) if groups_before and self.groups else self.source
        end_of_comment = "\n" if "x" in self.flags else ""
        return f"(?{self.flags}:{source}{end_of_comment})" if self.flags else source


def leaf_of(regex: ast.Regex) -> Leaf:
    if regex.source.startswith("*"):
        raise fault("a pattern cannot start with `*`", regex.place, COMMENT_USAGE)
    if "l" in regex.flags:
        raise fault("the flag l is for bytes, and patterns match text", regex.place, "leave it out")
    inline = re.match(r"(?:\(\?[aimsux]+\))*", regex.source)
    skipped = inline.end() if inline else 0
    source = regex.source[skipped:]
    flags = "".join(sorted(set(regex.flags + regex.source[:skipped]) - set("(?)u")))
    depth, has_bar = _shape_of(source, flags)
    if depth > limits.SPEC_NESTING.value:
        raise SpecError(limits.SPEC_NESTING.passed("this pattern has", regex.place))
    opening = f"(?{flags})" if flags else ""
    try:
        parsed = _parser.parse(respelled(opening + source))
    except re.error as error:
        reason, offset = as_written(error, opening + source)
        raise invalid(reason, narrowed(regex, max(0, offset - len(opening)) + skipped + 1)) from None
    except (OverflowError, ValueError):
        raise invalid("the repetition number is too large", regex.place) from None
    least, most = parsed.getwidth()
    most = math.inf if most >= _parser.MAXREPEAT - 1 else most
    leaf = Leaf(source, flags, parsed.state.groups - 1, least, most, depth, has_bar)
    check_compiles(f"(?:{leaf.scoped()})", regex.place)
    return leaf


def check_compiles(pattern: str, place: Place) -> None:
    try:
        re.compile(respelled(pattern))
    except (re.error, OverflowError, RuntimeError) as error:
        raise invalid(error.msg if isinstance(error, re.error) else str(error), place) from None


def check_empty_rounds(pattern: str, place: Place) -> None:
    """`re` takes memory for each round that a loop must make. The input bounds those, unless they can match nothing."""
    pending: list[tuple[object, int]] = [(_parser.parse(respelled(pattern)), 1)] if "{" in pattern else []
    for node, rounds in pending:
        match node:
            case (int(least), int(), _parser.SubPattern() as body) if not body.getwidth()[0]:
                if rounds * least > limits.REPETITION.value:
                    advice = "what it repeats can match the empty text; make that match at least one character"
                    raise SpecError(limits.REPETITION.passed("this pattern asks for", place, advice))
                pending.append((body, rounds * max(least, 1)))
            case tuple() | list() | _parser.SubPattern():
                pending += ((part, rounds) for part in node)


def invalid(reason: str, place: Place) -> SpecError:
    return fault(f"this pattern is not valid: {reason}", place, _ADVICE_BY_REASON.get(reason, _ADVICE))


def narrowed(regex: ast.Regex, offset: int, width: int = 1) -> Place:
    """The place of a part of the pattern, if that lies on its first line."""
    place = regex.place
    return place._replace(column=place.column + offset, width=width) if offset < place.width else place


def _significant(source: str, flags: str) -> Iterator[re.Match[str]]:
    return re.finditer(_SIGNIFICANT + (_COMMENT if "x" in flags else ""), source, re.VERBOSE)


def _shape_of(source: str, flags: str) -> tuple[int, bool]:
    depth = deepest = 0
    has_bar = False
    for found in _significant(source, flags):
        if found[0] == "(" or found.lastgroup in ("name", "condition"):
            depth += 1
            deepest = max(deepest, depth)
        depth -= found[0] == ")"
        has_bar |= found[0] == "|" and not depth
    return deepest, has_bar


def _renumbered(leaf: Leaf, shift: int) -> str:
    pieces, done = [], 0
    for found in _significant(leaf.source, leaf.flags):
        if kind := found.lastgroup:
            old = found[kind]
            new = str(int(old) + shift) if old.isdecimal() else f"{old}_{shift}"
            if kind == "number" and len(new) > 2:
                raise OverflowError("a numbered back-reference reaches only the first 99 groups")
            whole = found[0][: found.start(kind) - found.start()] + new + leaf.source[found.end(kind) : found.end()]
            pieces += [leaf.source[done : found.start()], f"(?:{whole})" if kind == "number" else whole]
            done = found.end()
    return "".join(pieces) + leaf.source[done:]
