"""The syntax tree of a spec file, as it was written.

Pieces of the syntax tree as a spec would write them, for messages and for the names of helper rules.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping

import lark
from attrs import evolve, frozen

from sdt.diagnostics import Place
from sdt.runtime.functions import BUILTINS

SOURCE_FUNCTIONS = ("text", "line")  # these take an item, and not what it writes
BUILTIN_FUNCTIONS = SOURCE_FUNCTIONS + BUILTINS


@frozen
class Name:
    """`key` finds the definition. It differs from `text` in what was imported, where it may be `common.DIGIT`."""

    text: str
    key: str
    place: Place


@frozen
class Literal:
    text: str
    ignores_case: bool
    spelling: str
    place: Place

    @property
    def key(self) -> str:
        """Equal for the literals that match the same texts, such as `"end"i` and `"END"i`."""
        return f'"{"".join(map(_folded, self.text))}"i' if self.ignores_case else f'"{self.text}"'


@frozen
class Regex:
    """A `/pattern/flags`, or a range of characters."""

    source: str
    flags: str
    spelling: str
    place: Place


@frozen
class Use:
    """A rule with parameters, applied: `list{W, ","}`."""

    rule: Name
    arguments: tuple[Value, ...]
    place: Place


@frozen
class Group:
    choices: tuple[Choice, ...]
    is_optional: bool  # written with square brackets
    place: Place


Value = Name | Literal | Regex | Use


@frozen
class Item:
    """An atom that stands from `least` to `most` times; None is no bound."""

    atom: Value | Group
    least: int = 1
    most: int | None = 1
    suffix: str = ""  # the spelling of the bounds
    label: Name | None = None

    @property
    def place(self) -> Place:
        return (self.label or self.atom).place


@frozen
class Position:
    """`$2`, or `{C2}`, which counts from the right."""

    number: int
    from_right: bool
    place: Place


@frozen
class FreshName:
    text: str
    place: Place


@frozen
class Number:
    value: int
    place: Place


@frozen
class Phrase:
    """A template or a function's argument. The pieces of one word are joined by `~`."""

    words: tuple[tuple[Element, ...], ...]
    attaches_left: bool = False
    attaches_right: bool = False


@frozen
class Application:
    function: Name
    arguments: tuple[Phrase | Number, ...]
    place: Place


Element = Name | Literal | Position | FreshName | Application


@frozen
class Output:
    """What stands from `=>` on. `target` is the left part of a paired rule."""

    target: Name | None
    phrase: Phrase
    place: Place


@frozen
class Choice:
    """An alternative of a rule, a terminal or a group."""

    items: tuple[Item, ...]
    precedence: Value | None  # after `%prec`
    output: Output | None
    place: Place


@frozen
class Definition:
    """A rule or a terminal. One that is only `%declare`d has no choices."""

    name: Name
    choices: tuple[Choice, ...]
    parameters: tuple[str, ...] = ()
    priority: int = 0
    origin: Place | None = None  # of an imported one: its name in the file that first defines it
    brings_precedence: bool = False  # it is imported from a file with precedence lines, which only such rules follow

    @property
    def is_terminal(self) -> bool:
        return is_terminal_name(self.name.text)


@frozen
class Redefinition:
    keyword: str  # %override or %extend
    definition: Definition


@frozen
class Ignore:
    choices: tuple[Choice, ...]
    place: Place


@frozen
class Include:
    path: str  # dotted; a dot in front means "beside this file"
    place: Place


@frozen
class Import:
    path: str
    names: tuple[tuple[Name, Name], ...]  # each as it is called there, and here
    place: Place


@frozen
class Directive:
    """Any directive that is a keyword and a list of values."""

    keyword: str
    values: tuple[Value, ...]
    place: Place


def _folded(character: str) -> str:
    """`re` ignores case a character at a time, so `ß` is not `ss`."""
    upper = character.upper()
    return (upper if len(upper) == 1 else character).lower()[0]


def is_terminal_name(name: str) -> bool:
    return re.fullmatch("_?[A-Z][_A-Z0-9]*", name) is not None


def is_rule_name(name: str) -> bool:
    return re.fullmatch("_?[a-z][_a-z0-9]*", name) is not None


def choices_within(choices: tuple[Choice, ...]) -> Iterator[Choice]:
    """The choices, and those of their groups at any depth."""
    for choice in choices:
        yield choice
        for item in choice.items:
            if isinstance(item.atom, Group):
                yield from choices_within(item.atom.choices)


def values_within(choices: tuple[Choice, ...]) -> Iterator[Value]:
    """The values on the source side from left to right, those in groups and arguments included."""
    for choice in choices:
        for item in choice.items:
            if isinstance(item.atom, Group):
                yield from values_within(item.atom.choices)
            else:
                yield from _with_arguments(item.atom)


def arguments_within(choices: tuple[Choice, ...]) -> Iterator[Value]:
    """Those of the values that are passed to a rule with parameters."""
    return (argument for value in values_within(choices) if isinstance(value, Use) for argument in value.arguments)


def _with_arguments(value: Value) -> Iterator[Value]:
    yield value
    if isinstance(value, Use):
        for argument in value.arguments:
            yield from _with_arguments(argument)


def keys_used_by(definition: Definition) -> list[str]:
    """The keys of the rules and terminals that a definition refers to."""
    names = (value.rule if isinstance(value, Use) else value for value in values_within(definition.choices))
    return [name.key for name in names if isinstance(name, Name) and name.key not in definition.parameters]


def needed_by(keys: list[str], definitions: Mapping[str, Definition]) -> list[str]:
    """The keys and all that they refer to, in the order of the definitions."""
    needed, pending = set(keys), list(keys)
    while pending:
        found = (definitions.keys() & keys_used_by(definitions[pending.pop()])) - needed
        needed |= found
        pending += found
    return [key for key in definitions if key in needed]


def functions_called_by(definition: Definition) -> set[str]:
    names = set()
    phrases = [choice.output.phrase for choice in choices_within(definition.choices) if choice.output]
    for phrase in phrases:  # the list grows meanwhile
        for call in (piece for word in phrase.words for piece in word if isinstance(piece, Application)):
            names.add(call.function.text)
            phrases += (argument for argument in call.arguments if isinstance(argument, Phrase))
    return names


def rekeyed(definition: Definition, keys: Mapping[str, str]) -> Definition:
    """The definition with its references led to other keys. Its parameters hide the rules of the same name."""

    def of_name(name: Name) -> Name:
        return name if name.key in definition.parameters else evolve(name, key=keys.get(name.key, name.key))

    def of_value(value: Value) -> Value:
        if isinstance(value, Use):
            return Use(of_name(value.rule), tuple(map(of_value, value.arguments)), value.place)
        return of_name(value) if isinstance(value, Name) else value

    def of_item(item: Item) -> Item:
        if isinstance(item.atom, Group):
            return evolve(item, atom=evolve(item.atom, choices=tuple(map(of_choice, item.atom.choices))))
        return evolve(item, atom=of_value(item.atom))

    def of_choice(choice: Choice) -> Choice:
        precedence = choice.precedence and of_value(choice.precedence)
        return evolve(choice, items=tuple(map(of_item, choice.items)), precedence=precedence)

    return evolve(definition, choices=tuple(map(of_choice, definition.choices)))


# For each parameter in scope, the spelling of what it is bound to.
Bound = Mapping[str, str]


def spell_source(choice: Choice, bound: Bound | None = None) -> str:
    """The source side of an alternative, labels included."""
    items = [(f"{item.label.text}=" if item.label else "") + spell_item(item, bound) for item in choice.items]
    return " ".join(items) or "%empty"


def spell_item(item: Item, bound: Bound | None = None) -> str:
    return spell_atom(item.atom, bound) + item.suffix


def spell_atom(atom: Value | Group, bound: Bound | None = None) -> str:
    match atom:
        case Name():
            return (bound or {}).get(atom.key, atom.key)
        case Use():
            arguments = ", ".join(spell_atom(argument, bound) for argument in atom.arguments)
            return f"{spell_atom(atom.rule, bound)}{{{arguments}}}"
        case Group():
            choices = " | ".join(_spell_choice(choice, bound) for choice in atom.choices)
            return f"[{choices}]" if atom.is_optional else f"({choices})"
    return atom.spelling


def spell_position(position: Position) -> str:
    return f"{{C{position.number}}}" if position.from_right else f"${position.number}"


def _spell_choice(choice: Choice, bound: Bound | None) -> str:
    text = spell_source(choice, bound)
    if choice.precedence:
        text += f" %prec {spell_atom(choice.precedence, bound)}"
    return f"{text} => {_spell_phrase(choice.output.phrase)}" if choice.output else text


def _spell_phrase(phrase: Phrase | Number) -> str:
    if isinstance(phrase, Number):
        return str(phrase.value)
    words = " ".join(" ~ ".join(map(_spell_piece, word)) for word in phrase.words)
    return "~ " * phrase.attaches_left + words + " ~" * phrase.attaches_right


def _spell_piece(piece: Element) -> str:
    match piece:
        case Application():
            return f"{piece.function.text}({', '.join(map(_spell_phrase, piece.arguments))})"
        case Position():
            return spell_position(piece)
        case Literal():
            return piece.spelling
    return piece.text


class SpecToken(lark.Token):
    """A token of the notation. Lark's `type` field holds its kind, as notation.lark names it."""

    place: Place
    starts_line: bool

    @property
    def is_directive(self) -> bool:
        """Whether this is a keyword that starts a statement."""
        return self.startswith("%") and self not in INNER_KEYWORDS


INNER_KEYWORDS = {"%empty": "EMPTY", "%prec": "_PREC", "%error": "ERROR"}  # these never start a statement
