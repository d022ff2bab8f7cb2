"""Checking a `/regex/` of a spec, and preparing its text for Python's `re`.

Embedding: a regex may become part of a larger pattern, so its flags are scoped to it and its groups are renumbered.

Respelling: `re` warns of syntax that a later version may read differently, such as `[[a]` or `[a&&b]`. Only the warning
filters of the whole process could silence that, so `re` is given an equivalent spelling of every pattern.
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
from sdt.frontend.reporting import spec_error
from sdt.frontend.syntax_hints import COMMENT_USAGE

# These four tokenise a pattern as `re` does, up to the pattern's first error.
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

# A bracket, a bar, a group's name or number, or else an escape, set or comment, within which those are plain text.
_STRUCTURAL_TOKEN = r"""
    \\[0-7]{3} | \\(?P<number>[1-9][0-9]?) | \\[\s\S]
  | \[\^?\]?(?:[^\]\\]++|\\[\s\S])*+\]?
  | \(\?\#[^)]*+\)?
  | \(\?P<(?P<name>\w++)> | \(\?P=(?P<reference>\w++)\) | \(\?\((?P<condition>\w++)\)
  | [()|]
"""
_COMMENT = r" | \#[^\n]*+"  # a further alternative, under the flag x

_ADVICE = "patterns have the syntax of Python's `re`; a backslash makes a special character plain"
_ADVICE_BY_REASON = {r"bad escape \p": r"Python's `re` has no \p{...}; a letter is [^\W\d_]"}


class CheckedRegex(NamedTuple):
    """A valid regex. Any leading `(?flags)` has been moved from `source` to `flags`."""

    source: str
    flags: str
    groups: int  # the count of capturing groups
    min_width: int  # of a match, in characters
    max_width: float
    depth: int  # of nested brackets
    has_bar: bool  # has a `|` outside all brackets

    def embedded(self, groups_before: int = 0) -> str:
        """The text with scoped flags, and with its groups renamed and renumbered to follow `groups_before` others."""
        source = _renumber_groups(self, groups_before) if groups_before and self.groups else self.source
        end_of_comment = "\n" if "x" in self.flags else ""
        return f"(?{self.flags}:{source}{end_of_comment})" if self.flags else source


class CharacterSet(NamedTuple):
    """A `[...]` in a pattern, as `re` reads it."""

    start: int
    stop: int
    members: list[re.Match[str]]  # each is one character, the group `low`, or a range from `low` to `high`


class _RegexEdit(NamedTuple):
    """Replaces `pattern[start:stop]` with `text`."""

    start: int
    stop: int
    text: str


def check_regex(regex: ast.Regex) -> CheckedRegex:
    if regex.source.startswith("*"):
        raise spec_error("a pattern cannot start with `*`", regex.place, COMMENT_USAGE)
    if "l" in regex.flags:
        raise spec_error("the flag l is for bytes, and patterns match text", regex.place, "leave it out")
    inline = re.match(r"(?:\(\?[aimsux]+\))*", regex.source)
    skipped = inline.end() if inline else 0
    source = regex.source[skipped:]
    flags = "".join(sorted(set(regex.flags + regex.source[:skipped]) - set("(?)u")))
    depth, has_bar = _measure_nesting(source, flags)
    if depth > limits.SPEC_NESTING.value:
        raise SpecError(limits.SPEC_NESTING.passed("this pattern has", regex.place))
    opening = f"(?{flags})" if flags else ""
    try:
        parsed = _parser.parse(respell(opening + source))
    except re.error as error:
        reason, offset = locate_error(error, opening + source)
        raise invalid_pattern_error(reason, place_within(regex, max(0, offset - len(opening)) + skipped + 1)) from None
    except (OverflowError, ValueError):
        raise invalid_pattern_error("the repetition number is too large", regex.place) from None
    min_width, max_width = parsed.getwidth()
    max_width = math.inf if max_width >= _parser.MAXREPEAT - 1 else max_width
    checked = CheckedRegex(source, flags, parsed.state.groups - 1, min_width, max_width, depth, has_bar)
    check_compiles(f"(?:{checked.embedded()})", regex.place)
    return checked


def standalone_pattern(regex: ast.Regex) -> str:
    """The checked text of a pattern that is no part of a terminal, and so may match the empty text."""
    source = check_regex(regex).embedded()
    check_empty_iterations(source, regex.place)
    return respell(source)


def check_compiles(pattern: str, place: Place) -> None:
    try:
        re.compile(respell(pattern))
    except (re.error, OverflowError, RuntimeError) as error:
        raise invalid_pattern_error(error.msg if isinstance(error, re.error) else str(error), place) from None


def check_empty_iterations(pattern: str, place: Place) -> None:
    """Bound the required iterations of loops whose body can match the empty text, as in `(a?){1000000}`.

    `re` takes memory for each iteration. For any other loop, the length of the input bounds their number.
    """
    pending: list[tuple[object, int]] = [(_parser.parse(respell(pattern)), 1)] if "{" in pattern else []
    for node, iterations in pending:
        match node:
            case (int(min_count), int(), _parser.SubPattern() as body) if not body.getwidth()[0]:
                if iterations * min_count > limits.REPETITION.value:
                    advice = "what it repeats can match the empty text; make that match at least one character"
                    raise SpecError(limits.REPETITION.passed("this pattern asks for", place, advice))
                pending.append((body, iterations * max(min_count, 1)))
            case tuple() | list() | _parser.SubPattern():
                pending += ((part, iterations) for part in node)


def invalid_pattern_error(reason: str, place: Place) -> SpecError:
    return spec_error(f"this pattern is not valid: {reason}", place, _ADVICE_BY_REASON.get(reason, _ADVICE))


def place_within(regex: ast.Regex, offset: int, width: int = 1) -> Place:
    """The place at `offset` in the regex's token, or the whole token's if that is past its first line."""
    place = regex.place
    return place._replace(column=place.column + offset, width=width) if offset < place.width else place


def respell(pattern: str) -> str:
    """An equivalent pattern of which `re` gives no warning."""
    fragments: list[str] = []
    done = 0
    for start, stop, text in _edits(pattern):
        fragments += pattern[done:start], text
        done = stop
    return "".join(fragments) + pattern[done:]


def locate_error(error: re.error, pattern: str) -> tuple[str, int]:
    """Map an error in `respell(pattern)` back to the reason and the offset that it has in `pattern`."""
    if not error.msg.startswith(_BAD_RANGE):
        return error.msg, _original_offset(pattern, error.pos or 0)
    # `re` quotes up to two characters of each end of the range, and subtracts that length from the offset.
    stop = _original_offset(pattern, (error.pos or 0) + len(error.msg) - len(_BAD_RANGE))
    member = next(member for each in character_sets(pattern) for member in each.members if member.end() >= stop)
    quoted = "-".join(end[:2] for end in member.groups(""))
    return _BAD_RANGE + quoted, stop - len(quoted)


def character_sets(pattern: str) -> Iterator[CharacterSet]:
    return (part for part in _sets_and_conditions(pattern) if isinstance(part, CharacterSet))


def _structural_tokens(source: str, flags: str) -> Iterator[re.Match[str]]:
    return re.finditer(_STRUCTURAL_TOKEN + (_COMMENT if "x" in flags else ""), source, re.VERBOSE)


def _measure_nesting(source: str, flags: str) -> tuple[int, bool]:
    """The greatest depth of brackets, and whether a `|` stands outside them all."""
    depth = deepest = 0
    has_bar = False
    for found in _structural_tokens(source, flags):
        if found[0] == "(" or found.lastgroup in ("name", "condition"):
            depth += 1
            deepest = max(deepest, depth)
        depth -= found[0] == ")"
        has_bar |= found[0] == "|" and not depth
    return deepest, has_bar


def _renumber_groups(checked: CheckedRegex, shift: int) -> str:
    """Add `shift` to each reference to a group by number, and append `_shift` to each group's name."""
    fragments, done = [], 0
    for found in _structural_tokens(checked.source, checked.flags):
        if kind := found.lastgroup:
            old = found[kind]
            new = str(int(old) + shift) if old.isdecimal() else f"{old}_{shift}"
            if kind == "number" and len(new) > 2:
                raise OverflowError("a numbered back-reference reaches only the first 99 groups")
            whole = found[0][: found.start(kind) - found.start()] + new + checked.source[found.end(kind) : found.end()]
            fragments += [checked.source[done : found.start()], f"(?:{whole})" if kind == "number" else whole]
            done = found.end()
    return "".join(fragments) + checked.source[done:]


def _original_offset(pattern: str, offset: int) -> int:
    for start, stop, text in _edits(pattern):
        if offset > start:
            offset = max(start, offset - len(text) + stop - start)
    return offset


def _edits(pattern: str) -> Iterator[_RegexEdit]:
    for part in _sets_and_conditions(pattern):
        if isinstance(part, CharacterSet):
            yield from (_RegexEdit(offset, offset, "\\") for offset in _operator_lookalikes(pattern, part))
        elif sys.version_info < (3, 12):  # `re` warns of a group number such as +1; from 3.12 it is an error
            with suppress(ValueError):
                if (number := int(part["condition"])) >= 0:
                    yield _RegexEdit(*part.span("condition"), str(number))


def _operator_lookalikes(pattern: str, characters: CharacterSet) -> Iterator[int]:
    """The offsets of the characters in a set that `re` warns of as a possible nested set or set operation."""
    if pattern.startswith("[[", characters.start):
        yield characters.start + 1
    for index, member in enumerate(characters.members):
        if index and pattern.startswith(_SET_OPERATORS, member.start()):
            yield member.start()
        if member["high"] == "-":
            yield member.start("high")


def _sets_and_conditions(pattern: str) -> Iterator[CharacterSet | re.Match[str]]:
    """Scan for what may need respelling: character sets, and the conditions of `(?(group)yes|no)`."""
    search, skip_line = re.compile(_OUTSIDE_SETS).search, re.compile(_REST_OF_LINE).match
    is_verbose = [False]  # for each open group
    position = 0
    while found := search(pattern, position):
        text, position = found[0], found.end()
        if text[0] == "[":
            yield (characters := _scan_set(found))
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


def _scan_set(opening: re.Match[str]) -> CharacterSet:
    """Scan a set from its opening bracket. A `]` that comes first is a member."""
    members: list[re.Match[str]] = []
    for member in re.compile(_MEMBER).finditer(opening.string, opening.end()):
        if members and member["low"] == "]":
            return CharacterSet(opening.start(), member.start() + 1, members)
        members.append(member)
    return CharacterSet(opening.start(), len(opening.string), members)
