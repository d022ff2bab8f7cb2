"""One `/pattern/` made fit to stand inside a larger one."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from re import _parser  # type: ignore[attr-defined, unused-ignore]
from typing import NamedTuple

from sdt import limits
from sdt.diagnostics import Place
from sdt.errors import SpecError
from sdt.frontend import ast
from sdt.frontend.faults import fault
from sdt.frontend.respelling import as_written, respelled
from sdt.frontend.syntax_hints import COMMENT_USAGE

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
