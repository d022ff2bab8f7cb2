"""The terminals of a spec: which spellings mean the same one, their order, and their precedence."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Literal

from attrs import evolve

from sdt.diagnostics import Place
from sdt.errors import SpecError
from sdt.frontend import ast
from sdt.frontend.ast import spell_atom, spell_source
from sdt.frontend.check import undefined
from sdt.frontend.faults import Faults, brief, fault, suggestion
from sdt.frontend.imports import Spec
from sdt.frontend.patterns import Pattern, Patterns, checked_source
from sdt.frontend.precedence import DeclaredLevel
from sdt.scheme.grammar import Precedence, Terminal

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
