"""The symbol table of terminals, and the translation of each terminal's definition into one pattern for `re`.

A definition may combine literals, regexes and other terminals with EBNF operators. The result matches what Lark's
pattern for the same definition matches, so that Lark's grammars keep their meaning.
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
from sdt.frontend.imports import Spec
from sdt.frontend.precedence import PrecedenceEntry
from sdt.frontend.regexes import respell
from sdt.frontend.reporting import ErrorCollector, brief, spec_error, suggestion, undefined_name_error
from sdt.scheme.grammar import Precedence, Terminal

_ASSOCIATIVITIES: dict[str, Literal["left", "right", "nonassoc"]] = {
    "%left": "left",
    "%right": "right",
    "%nonassoc": "nonassoc",
}


class TerminalTable:
    """Interns terminals by key, and records which are ignored and what precedence each has.

    A named terminal has the key of its definition. An anonymous one, a literal or regex written in place, has the key
    `"text"` or `/regex`. If a named terminal is defined as just that literal or regex, the two are one terminal.
    """

    def __init__(self, spec: Spec, errors: ErrorCollector) -> None:
        self._definitions = spec.definitions
        self._patterns = _PatternBuilder(spec.definitions)
        self._names: dict[str, str] = {}  # from an anonymous key to the key of the named terminal that equals it
        self._terminals: dict[str, Terminal] = {}
        self.precedences: dict[str, Precedence] = {}  # by key; an undefined name, for `%prec`, is its own key
        self.prec_keys: set[str] = set()  # the keys that some `%prec` names
        self.ignored: dict[str, None] = {}  # an ordered set of keys
        self._index_named(errors)
        for ignore in _split_ignores(spec):
            with errors.collecting():
                self.ignored[self._intern_ignored(ignore)] = None
        self._add_precedences(spec, errors)

    def key_of(self, value: ast.Value) -> str:
        """Intern the terminal that a value stands for. Raises if it is no terminal or can match the empty text."""
        if isinstance(value, ast.Literal | ast.Regex):
            return self._intern_pattern(self._patterns.from_token(value), value.spelling, value.place)
        name = value.rule if isinstance(value, ast.RuleApplication) else value
        if name.key not in self._definitions:
            raise undefined_name_error(name, self._definitions)
        if name is not value or not self._definitions[name.key].is_terminal:
            advice = "write a literal, a pattern or the name of a terminal, which is in upper case"
            raise spec_error(f"`{brief(spell_atom(value))}` is not a terminal", value.place, advice)
        return self._intern_named(name.key)

    def is_defined(self, name: ast.Name) -> bool:
        return name.key in self._definitions

    def terminal(self, key: str, ignored: bool = False) -> Terminal:
        return evolve(self._terminals[key], ignored=ignored, precedence=None if ignored else self.precedences.get(key))

    def literal_text(self, value: ast.Value) -> str | None:
        """The text of a literal, or of a named terminal that is defined as one literal."""
        if isinstance(value, ast.Name) and value.key in self._definitions:
            definition = self._definitions[value.key]
            literal = self._patterns.from_name(value).literal if definition.is_terminal and definition.choices else None
            return literal.text if literal else None
        return value.text if isinstance(value, ast.Literal) else None

    def precedence_of(self, value: ast.Value) -> Precedence:
        """The precedence that `%prec value` gives. Records the use, for the lints."""
        key = self._precedence_key(value)
        self.prec_keys.add(key)
        precedence = self.precedences.get(key)
        if precedence is None:
            name = brief(spell_atom(value))
            known = [precedence.name for precedence in self.precedences.values()]
            advice = suggestion(name, known, f"list it on a %left, %right or %nonassoc line: %left {name}")
            raise spec_error(f"`{name}` has no precedence", value.place, advice)
        return precedence

    def source_order(self, mentions: Iterable[ast.Value]) -> dict[str, int]:
        """Number the keys by their first mention in the spec."""
        keys = []
        for value in mentions:
            if isinstance(value, ast.Name):
                keys.append(value.key)
            elif isinstance(value, ast.Regex) or (isinstance(value, ast.Literal) and value.text):
                key = _anonymous_key(self._patterns.from_token(value))
                keys.append(self._names.get(key, key))
        return {key: index for index, key in enumerate(dict.fromkeys([*keys, *self._terminals]))}

    def _index_named(self, errors: ErrorCollector) -> None:
        """Build the named terminals' patterns. As in Lark, a literal means the last named terminal that equals it."""
        for key, definition in self._definitions.items():
            if definition.is_terminal and definition.choices:
                with errors.collecting():
                    pattern = self._patterns.from_name(definition.name)
                    if len(pattern.fragments) == 1 and ("." not in key or _anonymous_key(pattern) not in self._names):
                        self._names[_anonymous_key(pattern)] = key

    def _intern_named(self, key: str) -> str:
        if key not in self._terminals:
            definition = self._definitions[key]
            place = definition.name.place
            if definition.choices:
                terminal = _make_terminal(self._patterns.from_name(definition.name), key, place)
                self._terminals[key] = evolve(terminal, priority=definition.priority)
            else:
                self._terminals[key] = Terminal(key, place=place)
        return key

    def _intern_pattern(self, pattern: _TerminalPattern, spelling: str, place: Place) -> str:
        terminal = _make_terminal(pattern, spelling, place)
        key = _anonymous_key(pattern)
        if key not in self._names:
            self._terminals.setdefault(key, terminal)
            return key
        key = self._intern_named(self._names[key])
        if self._terminals[key].name == key and "." in key:  # a hidden key (see `Spec`): use the spec's spelling
            self._terminals[key] = evolve(self._terminals[key], name=spelling, place=place)
        return key

    def _intern_ignored(self, ignore: ast.Ignore) -> str:
        if not any(choice.items for choice in ignore.choices):
            advice = 'write it like %ignore " " or %ignore WS'
            raise spec_error("%ignore does not say what to ignore", ignore.place, advice)
        pattern = self._patterns.from_choices(ignore.choices)
        match ignore.choices:
            case (ast.Choice(items=(ast.Item(atom=ast.Name() as name, suffix=""),)),):
                return self._intern_named(name.key)
        return self._intern_pattern(pattern, " | ".join(map(spell_source, ignore.choices)), ignore.place)

    def _add_precedences(self, spec: Spec, errors: ErrorCollector) -> None:
        """The spec's own entries come first. An imported entry that would be an error here is dropped silently."""
        for line in spec.precedences:
            if isinstance(line, ast.Directive) and not line.values:
                advice = f'write it like {line.keyword} "+" "-"'
                errors.add(spec_error(f"{line.keyword} lists no terminals", line.place, advice))
        for entry in sorted(spec.precedence_entries, key=lambda entry: entry.is_imported):
            with suppress(SpecError) if entry.is_imported else errors.collecting():
                self._add_precedence(entry)

    def _add_precedence(self, entry: PrecedenceEntry) -> None:
        value = entry.value
        key, name = self._precedence_key(value), spell_atom(value)
        if not (earlier := self.precedences.get(key)):
            associativity = _ASSOCIATIVITIES[entry.keyword]
            self.precedences[key] = Precedence(entry.level, associativity, name, entry.place, entry.is_imported)
            return
        # A spec may list both `"and"i` and `"AND"i`. They are one terminal, and the first entry applies.
        is_other_spelling = isinstance(value, ast.Literal) and value.ignores_case and earlier.name != name
        if not is_other_spelling:
            note = ("it is first listed here", earlier.place or value.place)
            raise spec_error(f"`{brief(name)}` is given a precedence twice", value.place, "keep one of them", note=note)

    def _precedence_key(self, value: ast.Value) -> str:
        is_free = isinstance(value, ast.Name) and not self.is_defined(value)
        return spell_atom(value) if is_free else self.key_of(value)


def _split_ignores(spec: Spec) -> Iterator[ast.Ignore]:
    """An `%ignore` is one terminal. Split it by alternative if it uses a terminal that `%preserve` must recognise."""
    listed = spec.options["%preserve"].values if "%preserve" in spec.options else ()
    comments = {value.key for value in listed if isinstance(value, ast.Name)}
    for ignore in spec.ignores:
        names = {value.key for value in ast.walk_values(ignore.choices) if isinstance(value, ast.Name)}
        if len(ignore.choices) > 1 and names & comments:
            yield from (ast.Ignore((choice,), choice.place) for choice in ignore.choices)
        else:
            yield ignore


def _anonymous_key(pattern: _TerminalPattern) -> str:
    return pattern.literal.key if pattern.literal else "/" + pattern.source()


def _make_terminal(pattern: _TerminalPattern, name: str, place: Place) -> Terminal:
    source = _checked_source(pattern, name, place)
    if pattern.literal:
        return Terminal(name, source, pattern.literal.text, pattern.literal.ignores_case, place=place)
    return Terminal(name, source, place=place, made_of=pattern.made_of or frozenset())


def _checked_source(pattern: _TerminalPattern, name: str, place: Place) -> str:
    """The final pattern text of a terminal, after the checks that apply to a whole terminal but not to a part."""
    if not pattern.min_width:
        advice = "make it match at least one character (`+` for `*`), and write `?` where a rule uses it"
        raise spec_error(f"the terminal {brief(name)} can match the empty text", place, advice)
    try:
        source = pattern.source()
    except OverflowError as error:
        raise regexes.invalid_pattern_error(str(error), place) from None
    if len(pattern.fragments) > 1:
        regexes.check_compiles(source, place)
    regexes.check_empty_iterations(source, place)
    return respell(source)


class _TerminalPattern(NamedTuple):
    """A pattern as a list of fragments, since a regex's groups can be numbered only once its position is known."""

    fragments: tuple[str | regexes.CheckedRegex, ...]
    min_width: int  # of a match, in characters
    max_width: float
    # Among alternatives of equal widths, Lark tries the one with the longer pattern text first. To order them alike,
    # these are the lengths of the text that Lark would generate: standing alone, and embedded in another pattern.
    bare_length: int
    length: int
    depth: int = 0  # of nested brackets
    literal: ast.Literal | None = None  # set if the pattern is just this literal
    made_of: frozenset[str] | None = None  # its literals, if it has no regex and no unbounded repetition

    def source(self) -> str:
        texts, groups = [], 0
        for fragment in self.fragments:
            texts.append(fragment if isinstance(fragment, str) else fragment.embedded(groups))
            groups += 0 if isinstance(fragment, str) else fragment.groups
        return "".join(texts)


class _PatternBuilder:
    """Translates definitions to patterns, bottom up. Each named terminal and each regex is translated once."""

    def __init__(self, definitions: Mapping[str, ast.Definition]) -> None:
        self._definitions = definitions
        self._named: dict[str, _TerminalPattern] = {}
        self._regexes: dict[tuple[str, str], regexes.CheckedRegex] = {}
        self._in_progress: list[str] = []  # the terminals being built, to detect recursion
        self._nesting = 0
        self._copied = limits.Budget(limits.SPEC_SIZE.value)  # characters of terminals used within others

    def from_name(self, name: ast.Name) -> _TerminalPattern:
        if name.key in self._named:
            return self._named[name.key]
        definition = self._definition_of(name)
        self._in_progress.append(name.key)
        try:
            self._named[name.key] = self.from_choices(definition.choices)
        finally:
            self._in_progress.pop()
        return self._named[name.key]

    def from_choices(self, choices: Sequence[ast.Choice]) -> _TerminalPattern:
        self._nesting += 1
        try:
            _check_depth(self._nesting - 1, choices[0].place)
            pattern = _alternation([self._from_choice(choice) for choice in choices])
        finally:
            self._nesting -= 1
        _check_depth(pattern.depth, choices[0].place)
        return pattern

    def from_token(self, token: ast.Literal | ast.Regex) -> _TerminalPattern:
        if isinstance(token, ast.Regex):
            return self._from_regex(token)
        if not token.text:
            raise spec_error('"" matches no token', token.place, "for an empty alternative, write %empty")
        source = f"(?i:{re.escape(token.text)})" if token.ignores_case else re.escape(token.text)
        size, made_of = len(token.text), frozenset([token.text])
        return _TerminalPattern((source,), size, size, size, len(source), literal=token, made_of=made_of)

    def _from_regex(self, regex: ast.Regex) -> _TerminalPattern:
        key = (regex.source, regex.flags)
        checked = self._regexes[key] = self._regexes.get(key) or regexes.check_regex(regex)
        # Lark decodes these escapes, so each counts as one character.
        bare_length = len(re.sub(r'(\\\\)|\\(?:[nftr"]|x..|u....|U.{8})', lambda found: found[1] or "?", regex.source))
        length = bare_length + len("(?i:)") * len(regex.flags)
        return _TerminalPattern((checked,), checked.min_width, checked.max_width, bare_length, length, checked.depth)

    def _definition_of(self, name: ast.Name) -> ast.Definition:
        definition = self._definitions.get(name.key)
        shown = brief(name.key)
        if definition is None:
            raise undefined_name_error(name, self._definitions)
        if not definition.is_terminal:
            advice = "a terminal is made of literals, patterns and other terminals, whose names are in upper case"
            raise spec_error(f"the rule `{shown}` cannot be part of a terminal", name.place, advice)
        if not definition.choices:
            advice = f"define it: {shown}: /.../"
            raise spec_error(f"`{shown}` is only declared, so it has no pattern", name.place, advice)
        if name.key in self._in_progress:
            advice = "repeat with `*` or `+`, or make it a rule, with a name in lower case"
            raise spec_error(f"the terminal `{shown}` is defined by means of itself", name.place, advice)
        return definition

    def _from_choice(self, choice: ast.Choice) -> _TerminalPattern:
        extras = [
            ("a template", choice.output),
            *(("a template", each.name) for each in choice.named),
            ("%prec", choice.precedence),
        ]
        for what, extra in [*extras, *(("a label", item.label) for item in choice.items)]:
            if extra:
                raise spec_error(f"a terminal cannot have {what}", extra.place, "only a rule, named in lower case, can")
        members = [_repetition(self._from_atom(item.atom), item.min_count, item.max_count) for item in choice.items]
        return _sequence(members)

    def _from_atom(self, atom: ast.Value | ast.Group) -> _TerminalPattern:
        if isinstance(atom, ast.Group):
            return _repetition(self.from_choices(atom.choices), 0 if atom.is_optional else 1, 1)
        if isinstance(atom, ast.Literal | ast.Regex):
            return self.from_token(atom)
        if isinstance(atom, ast.RuleApplication):
            advice = "make it a rule, in lower case"
            raise spec_error("a terminal cannot use a rule with parameters", atom.place, advice)
        pattern = self.from_name(atom)
        if not self._copied.spend(pattern.length):
            raise SpecError(limits.SPEC_SIZE.passed("written out, the terminals have", atom.place))
        return pattern


def _check_depth(depth: int, place: Place) -> None:
    if depth > limits.SPEC_NESTING.value:
        raise SpecError(limits.SPEC_NESTING.passed("written out, this terminal has", place))


def _sequence(members: list[_TerminalPattern]) -> _TerminalPattern:
    if len(members) == 1:
        return members[0]
    length = sum(member.length for member in members)
    return _TerminalPattern(
        tuple(chain.from_iterable(map(_parenthesised, members))),
        sum(member.min_width for member in members),
        sum(member.max_width for member in members),
        length,
        length,
        max((member.depth for member in members), default=0),
        made_of=_literals_of(members),
    )


def _parenthesised(pattern: _TerminalPattern) -> tuple[str | regexes.CheckedRegex, ...]:
    """The pattern's fragments, in brackets if a top-level `|` would otherwise capture its neighbours in a sequence."""
    match pattern.fragments:
        case (regexes.CheckedRegex(has_bar=True, flags=""),):
            return ("(?:", *pattern.fragments, ")")
    return pattern.fragments


def _alternation(members: list[_TerminalPattern]) -> _TerminalPattern:
    """`re` takes the first alternative that matches, so the widest come first, in Lark's order."""
    if len(members) == 1:
        return members[0]
    members = sorted(members, key=lambda member: (-member.max_width, -member.min_width, -member.bare_length))
    fragments = [fragment for member in members for fragment in ("|", *member.fragments)]
    length = sum(member.length + 1 for member in members) + len("(?:)") - 1
    min_width, depth = min(member.min_width for member in members), max(member.depth for member in members)
    bracketed, made_of = ("(?:", *fragments[1:], ")"), _literals_of(members)
    return _TerminalPattern(bracketed, min_width, members[0].max_width, length, length, depth + 1, made_of=made_of)


def _repetition(body: _TerminalPattern, min_count: int, max_count: int | None) -> _TerminalPattern:
    if min_count == max_count == 1:
        return body
    counts = f"{{{min_count}}}" if min_count == max_count else f"{{{min_count},{max_count}}}"
    suffix = {(0, 1): "?", (0, None): "*", (1, None): "+"}.get((min_count, max_count), counts)
    min_width = body.min_width * min_count
    widest = body.max_width * (math.inf if max_count is None else max_count) if body.max_width and max_count != 0 else 0
    length = body.length + len("(?:)") + len(suffix)
    fragments, made_of = ("(?:", *body.fragments, ")" + suffix), None if max_count is None else body.made_of
    return _TerminalPattern(fragments, min_width, widest, length, length, body.depth + 1, made_of=made_of)


def _literals_of(members: list[_TerminalPattern]) -> frozenset[str] | None:
    literals = [member.made_of for member in members if member.made_of is not None]
    return frozenset[str]().union(*literals) if len(literals) == len(members) else None
