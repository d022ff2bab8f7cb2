"""The terminals of a spec: which spellings mean the same one, their order, and their precedence.

Each terminal's definition to one pattern for `re`.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain
from typing import Literal, NamedTuple

from attrs import evolve

from sdt import limits
from sdt.diagnostics import Place
from sdt.errors import SpecError
from sdt.frontend import ast, regexes
from sdt.frontend.ast import spell_atom, spell_source
from sdt.frontend.faults import Faults, brief, fault, suggestion, undefined
from sdt.frontend.imports import Spec
from sdt.frontend.precedence import DeclaredLevel
from sdt.frontend.regexes import respelled
from sdt.scheme.grammar import Precedence, Terminal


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


_ASSOCIATIVITIES: dict[str, Literal["left", "right", "nonassoc"]] = {
    "%left": "left",
    "%right": "right",
    "%nonassoc": "nonassoc",
}


class Terminals:
    """Each terminal has a key: its name, or for one without a name its text behind a mark that no name has."""

    def __init__(self, spec: Spec, faults: Faults) -> None:
        self._definitions = spec.definitions
        self._patterns = Patterns(spec.definitions)
        self._names: dict[str, str] = {}  # for the key of a literal or pattern, the named terminal that equals it
        self._terminals: dict[str, Terminal] = {}
        self.precedences: dict[str, Precedence] = {}  # by key; a name that is only for `%prec` is its own key
        self.after_prec: set[str] = set()  # the keys that some `%prec` names
        self.ignored: dict[str, None] = {}
        self._add_named(faults)
        for ignore in _with_comments_apart(spec):
            with faults.gathering():
                self.ignored[self._key_of_ignored(ignore)] = None
        self._add_precedences(spec, faults)

    def key_of(self, value: ast.Value) -> str:
        """The key of the terminal that a value stands for, which is checked to be fit for matching tokens."""
        if isinstance(value, ast.Literal | ast.Regex):
            return self._key_of_pattern(self._patterns.of_token(value), value.spelling, value.place)
        name = value.rule if isinstance(value, ast.Use) else value
        if name.key not in self._definitions:
            raise undefined(name, self._definitions)
        if name is not value or not self._definitions[name.key].is_terminal:
            advice = "write a literal, a pattern or the name of a terminal, which is in upper case"
            raise fault(f"`{brief(spell_atom(value))}` is not a terminal", value.place, advice)
        return self._add_name(name.key)

    def is_defined(self, name: ast.Name) -> bool:
        return name.key in self._definitions

    def terminal(self, key: str, ignored: bool = False) -> Terminal:
        return evolve(self._terminals[key], ignored=ignored, precedence=None if ignored else self.precedences.get(key))

    def written_text(self, value: ast.Value) -> str | None:
        """The text of a literal, or of a named terminal that is one."""
        if isinstance(value, ast.Name) and value.key in self._definitions:
            definition = self._definitions[value.key]
            literal = self._patterns.of_name(value).literal if definition.is_terminal and definition.choices else None
            return literal.text if literal else None
        return value.text if isinstance(value, ast.Literal) else None

    def precedence_of(self, value: ast.Value) -> Precedence:
        """What `%prec value` means."""
        key = self._precedence_key(value)
        self.after_prec.add(key)
        precedence = self.precedences.get(key)
        if precedence is None:
            name = brief(spell_atom(value))
            known = [precedence.name for precedence in self.precedences.values()]
            advice = suggestion(name, known, f"list it on a %left, %right or %nonassoc line: %left {name}")
            raise fault(f"`{name}` has no precedence", value.place, advice)
        return precedence

    def ranks(self, mentions: Iterable[ast.Value]) -> dict[str, int]:
        """The keys, numbered in the order in which they stand in the spec."""
        keys = []
        for value in mentions:
            if isinstance(value, ast.Name):
                keys.append(value.key)
            elif isinstance(value, ast.Regex) or (isinstance(value, ast.Literal) and value.text):
                key = _anonymous_key(self._patterns.of_token(value))
                keys.append(self._names.get(key, key))
        return {key: rank for rank, key in enumerate(dict.fromkeys([*keys, *self._terminals]))}

    def _add_named(self, faults: Faults) -> None:
        """As in Lark, a literal means the last of the named terminals that equal it."""
        for key, definition in self._definitions.items():
            if definition.is_terminal and definition.choices:
                with faults.gathering():
                    pattern = self._patterns.of_name(definition.name)
                    if len(pattern.pieces) == 1 and ("." not in key or _anonymous_key(pattern) not in self._names):
                        self._names[_anonymous_key(pattern)] = key

    def _add_name(self, key: str) -> str:
        if key not in self._terminals:
            definition = self._definitions[key]
            place = definition.name.place
            if definition.choices:
                terminal = _terminal_of(self._patterns.of_name(definition.name), key, place)
                self._terminals[key] = evolve(terminal, priority=definition.priority)
            else:
                self._terminals[key] = Terminal(key, place=place)
        return key

    def _key_of_pattern(self, pattern: Pattern, spelling: str, place: Place) -> str:
        terminal = _terminal_of(pattern, spelling, place)
        key = _anonymous_key(pattern)
        if key not in self._names:
            self._terminals.setdefault(key, terminal)
            return key
        key = self._add_name(self._names[key])
        if self._terminals[key].name == key and "." in key:  # an import needed it, under a name that no spec can write
            self._terminals[key] = evolve(self._terminals[key], name=spelling, place=place)
        return key

    def _key_of_ignored(self, ignore: ast.Ignore) -> str:
        if not any(choice.items for choice in ignore.choices):
            raise fault("%ignore does not say what to ignore", ignore.place, 'write it like %ignore " " or %ignore WS')
        pattern = self._patterns.of_choices(ignore.choices)
        match ignore.choices:
            case (ast.Choice(items=(ast.Item(atom=ast.Name() as name, suffix=""),)),):
                return self._add_name(name.key)
        return self._key_of_pattern(pattern, " | ".join(map(spell_source, ignore.choices)), ignore.place)

    def _add_precedences(self, spec: Spec, faults: Faults) -> None:
        """An imported rank that does not suit this spec is left out."""
        for line in spec.precedences:
            if isinstance(line, ast.Directive) and not line.values:
                advice = f'write it like {line.keyword} "+" "-"'
                faults.add(fault(f"{line.keyword} lists no terminals", line.place, advice))
        for rank in sorted(spec.ranks, key=lambda rank: rank.is_imported):
            with suppress(SpecError) if rank.is_imported else faults.gathering():
                self._add_precedence(rank)

    def _add_precedence(self, rank: DeclaredLevel) -> None:
        value = rank.value
        key, name = self._precedence_key(value), spell_atom(value)
        if not (earlier := self.precedences.get(key)):
            associativity = _ASSOCIATIVITIES[rank.keyword]
            self.precedences[key] = Precedence(rank.level, associativity, name, rank.place, rank.is_imported)
            return
        # A spec may list both `"and"i` and `"AND"i`. They are one terminal, and the first holds.
        is_other_spelling = isinstance(value, ast.Literal) and value.ignores_case and earlier.name != name
        if not is_other_spelling:
            note = ("it is first listed here", earlier.place or value.place)
            raise fault(f"`{brief(name)}` is given a precedence twice", value.place, "keep one of them", note=note)

    def _precedence_key(self, value: ast.Value) -> str:
        is_free = isinstance(value, ast.Name) and not self.is_defined(value)
        return spell_atom(value) if is_free else self.key_of(value)


def _anonymous_key(pattern: Pattern) -> str:
    return pattern.literal.key if pattern.literal else "/" + pattern.source()


def _terminal_of(pattern: Pattern, name: str, place: Place) -> Terminal:
    source = checked_source(pattern, name, place)
    if pattern.literal:
        return Terminal(name, source, pattern.literal.text, pattern.literal.ignores_case, place=place)
    return Terminal(name, source, place=place, made_of=pattern.made_of or frozenset())


def _with_comments_apart(spec: Spec) -> Iterator[ast.Ignore]:
    """The alternatives of an `%ignore` are one terminal, unless `%preserve` has to tell one of them from the rest."""
    listed = spec.settings["%preserve"].values if "%preserve" in spec.settings else ()
    comments = {value.key for value in listed if isinstance(value, ast.Name)}
    for ignore in spec.ignores:
        names = {value.key for value in ast.values_within(ignore.choices) if isinstance(value, ast.Name)}
        if len(ignore.choices) > 1 and names & comments:
            yield from (ast.Ignore((choice,), choice.place) for choice in ignore.choices)
        else:
            yield ignore
