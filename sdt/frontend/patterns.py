"""Each terminal's definition to one pattern for `re`."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import NamedTuple

from sdt import limits
from sdt.diagnostics import Place
from sdt.errors import SpecError
from sdt.frontend import ast, regexes
from sdt.frontend.check import undefined
from sdt.frontend.faults import brief, fault
from sdt.frontend.regexes import respelled


class Pattern(NamedTuple):
    """A pattern in pieces, since a leaf's groups are numbered only when it is known what stands before it."""

    pieces: tuple[str | regexes.Leaf, ...]
    least: int  # characters in a match
    most: float
    # Among alternatives of equal widths Lark tries the one with the longer pattern first. These are the lengths of
    # the pattern as Lark writes it: by itself, and as a part of another.
    bare_length: int
    length: int
    depth: int = 0
    literal: ast.Literal | None = None
    made_of: frozenset[str] | None = None  # its literals, if it has nothing else and its texts are finitely many

    def source(self) -> str:
        texts, groups = [], 0
        for piece in self.pieces:
            texts.append(piece if isinstance(piece, str) else piece.scoped(groups))
            groups += 0 if isinstance(piece, str) else piece.groups
        return "".join(texts)


class Patterns:
    """Builds each named terminal's pattern once."""

    def __init__(self, definitions: Mapping[str, ast.Definition]) -> None:
        self._definitions = definitions
        self._named: dict[str, Pattern] = {}
        self._leaves: dict[tuple[str, str], regexes.Leaf] = {}
        self._open: list[str] = []
        self._nesting = 0
        self._copied = 0

    def of_name(self, name: ast.Name) -> Pattern:
        if name.key in self._named:
            return self._named[name.key]
        definition = self._definition_of(name)
        self._open.append(name.key)
        try:
            self._named[name.key] = self.of_choices(definition.choices)
        finally:
            self._open.pop()
        return self._named[name.key]

    def of_choices(self, choices: Sequence[ast.Choice]) -> Pattern:
        self._nesting += 1
        try:
            _check_depth(self._nesting - 1, choices[0].place)
            pattern = _alternation([self._of_choice(choice) for choice in choices])
        finally:
            self._nesting -= 1
        _check_depth(pattern.depth, choices[0].place)
        return pattern

    def of_token(self, token: ast.Literal | ast.Regex) -> Pattern:
        if isinstance(token, ast.Regex):
            return self._of_regex(token)
        if not token.text:
            raise fault('"" matches no token', token.place, "for an empty alternative, write %empty")
        source = f"(?i:{re.escape(token.text)})" if token.ignores_case else re.escape(token.text)
        size = len(token.text)
        return Pattern((source,), size, size, size, len(source), literal=token, made_of=frozenset([token.text]))

    def _of_regex(self, regex: ast.Regex) -> Pattern:
        key = (regex.source, regex.flags)
        leaf = self._leaves[key] = self._leaves.get(key) or regexes.leaf_of(regex)
        bare_length = len(re.sub(r'(\\\\)|\\(?:[nftr"]|x..|u....|U.{8})', lambda found: found[1] or "?", regex.source))
        length = bare_length + len("(?i:)") * len(regex.flags)
        return Pattern((leaf,), leaf.least, leaf.most, bare_length, length, leaf.depth)

    def _definition_of(self, name: ast.Name) -> ast.Definition:
        definition = self._definitions.get(name.key)
        shown = brief(name.key)
        if definition is None:
            raise undefined(name, self._definitions)
        if not definition.is_terminal:
            advice = "a terminal is made of literals, patterns and other terminals, whose names are in upper case"
            raise fault(f"the rule `{shown}` cannot be part of a terminal", name.place, advice)
        if not definition.choices:
            raise fault(f"`{shown}` is only declared, so it has no pattern", name.place, f"define it: {shown}: /.../")
        if name.key in self._open:
            advice = "repeat with `*` or `+`, or make it a rule, with a name in lower case"
            raise fault(f"the terminal `{shown}` is defined by means of itself", name.place, advice)
        return definition

    def _of_choice(self, choice: ast.Choice) -> Pattern:
        extras = [("a template", choice.output), ("%prec", choice.precedence)]
        for what, extra in [*extras, *(("a label", item.label) for item in choice.items)]:
            if extra:
                raise fault(f"a terminal cannot have {what}", extra.place, "only a rule, named in lower case, can")
        return _sequence([_repetition(self._of_atom(item.atom), item.least, item.most) for item in choice.items])

    def _of_atom(self, atom: ast.Value | ast.Group) -> Pattern:
        if isinstance(atom, ast.Group):
            return _repetition(self.of_choices(atom.choices), 0 if atom.is_optional else 1, 1)
        if isinstance(atom, ast.Literal | ast.Regex):
            return self.of_token(atom)
        if isinstance(atom, ast.Use):
            raise fault("a terminal cannot use a rule with parameters", atom.place, "make it a rule, in lower case")
        pattern = self.of_name(atom)
        self._copied += pattern.length
        if self._copied > limits.SPEC_SIZE.value:
            raise SpecError(limits.SPEC_SIZE.passed("written out, the terminals have", atom.place))
        return pattern


def checked_source(pattern: Pattern, name: str, place: Place) -> str:
    """The text of a pattern that is to match tokens."""
    if not pattern.least:
        advice = "make it match at least one character (`+` for `*`), and write `?` where a rule uses it"
        raise fault(f"the terminal {brief(name)} can match the empty text", place, advice)
    try:
        source = pattern.source()
    except OverflowError as error:
        raise regexes.invalid(str(error), place) from None
    if len(pattern.pieces) > 1:
        regexes.check_compiles(source, place)
    regexes.check_empty_rounds(source, place)
    return respelled(source)


def _check_depth(depth: int, place: Place) -> None:
    if depth > limits.SPEC_NESTING.value:
        raise SpecError(limits.SPEC_NESTING.passed("written out, this terminal has", place))


def _sequence(members: list[Pattern]) -> Pattern:
    if len(members) == 1:
        return members[0]
    length = sum(member.length for member in members)
    return Pattern(
        tuple(chain.from_iterable(map(_enclosed, members))),
        sum(member.least for member in members),
        sum(member.most for member in members),
        length,
        length,
        max((member.depth for member in members), default=0),
        made_of=_literals_of(members),
    )


def _enclosed(pattern: Pattern) -> tuple[str | regexes.Leaf, ...]:
    """The pieces, in brackets if a bar in them would otherwise take in their neighbours."""
    match pattern.pieces:
        case (regexes.Leaf(has_bar=True, flags=""),):
            return ("(?:", *pattern.pieces, ")")
    return pattern.pieces


def _alternation(members: list[Pattern]) -> Pattern:
    """`re` takes the first alternative that matches, so the longest come first."""
    if len(members) == 1:
        return members[0]
    members = sorted(members, key=lambda member: (-member.most, -member.least, -member.bare_length))
    pieces = [piece for member in members for piece in ("|", *member.pieces)]
    length = sum(member.length + 1 for member in members) + len("(?:)") - 1
    least, depth = min(member.least for member in members), max(member.depth for member in members)
    return Pattern(
        ("(?:", *pieces[1:], ")"), least, members[0].most, length, length, depth + 1, made_of=_literals_of(members)
    )


def _repetition(body: Pattern, least: int, most: int | None) -> Pattern:
    if least == most == 1:
        return body
    counts = f"{{{least}}}" if least == most else f"{{{least},{most}}}"
    suffix = {(0, 1): "?", (0, None): "*", (1, None): "+"}.get((least, most), counts)
    widest = body.most * (math.inf if most is None else most) if body.most and most != 0 else 0
    length = body.length + len("(?:)") + len(suffix)
    pieces, made_of = ("(?:", *body.pieces, ")" + suffix), None if most is None else body.made_of
    return Pattern(pieces, body.least * least, widest, length, length, body.depth + 1, made_of=made_of)


def _literals_of(members: list[Pattern]) -> frozenset[str] | None:
    literals = [member.made_of for member in members if member.made_of is not None]
    return frozenset[str]().union(*literals) if len(literals) == len(members) else None
