"""The tokens and the abstract syntax tree of a spec file, with functions that walk the tree and print it.

A rule is a list of alternatives (`Choice`). Each has a source side, which is a sequence of items, and may have a target
side after `=>`, its template:

    call: name=ID "(" arg* ")" => arg name

The `spell_` functions print nodes in the spec's notation, for messages and for the names of helper rules.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import lark
from attrs import evolve, frozen

from sdt.diagnostics import Place
from sdt.runtime.functions import BUILTINS

SOURCE_FUNCTIONS = ("text", "line", "comments")  # built-ins that read an item's input, not its translation
BUILTIN_FUNCTIONS = (*SOURCE_FUNCTIONS, *BUILTINS, "length", "match", "error", "soft", "group", "nest")
INNER_KEYWORDS = {"%empty": "EMPTY", "%prec": "_PREC", "%error": "ERROR"}  # never first in a statement

# For each parameter in scope, the spelling of its argument.
_ParameterSpellings = Mapping[str, str]


class SpecToken(lark.Token):
    """A token of the notation. Lark's `type` field holds its kind, as notation.lark names it."""

    place: Place
    starts_line: bool  # no token precedes it on its line

    @property
    def is_directive(self) -> bool:
        """Whether this is a keyword that starts a statement."""
        return self.startswith("%") and self not in INNER_KEYWORDS


@frozen
class Name:
    """An identifier. `text` is what the spec wrote, and `key` looks up the definition.

    The two differ only within imported definitions, where `DIGIT` may have the key `common.DIGIT` (see `imports.Spec`).
    """

    text: str
    key: str
    place: Place


@frozen
class Literal:
    text: str  # with escapes decoded
    ignores_case: bool
    spelling: str  # as written, with quotes and flag
    place: Place

    @property
    def key(self) -> str:
        """Equal for the literals that match the same texts, such as `"end"i` and `"END"i`."""
        return f'"{"".join(map(_fold_case, self.text))}"i' if self.ignores_case else f'"{self.text}"'


@frozen
class Regex:
    """A `/pattern/flags`, or a range of characters."""

    source: str
    flags: str
    spelling: str
    place: Place


@frozen
class RuleApplication:
    """A rule with parameters, applied to arguments: `list{W, ","}`."""

    rule: Name
    arguments: tuple[Value, ...]
    place: Place


@frozen
class Group:
    choices: tuple[Choice, ...]
    is_optional: bool  # written with square brackets
    place: Place


Value = Name | Literal | Regex | RuleApplication


@frozen
class Item:
    """An atom that occurs `min_count` to `max_count` times. A `max_count` of None is unbounded."""

    atom: Value | Group
    min_count: int = 1
    max_count: int | None = 1
    suffix: str = ""  # the bounds as written, such as "+" or "~1..3"
    label: Name | None = None

    @property
    def place(self) -> Place:
        return (self.label or self.atom).place


@frozen
class Position:
    """A template's reference to an item by number: `$2`, or `{C2}`, which counts from the right."""

    number: int
    from_right: bool
    place: Place


@frozen
class FreshName:
    """`@name` in a template, which stands for a fresh number."""

    text: str
    place: Place


@frozen
class Number:
    value: int
    place: Place


@frozen
class Phrase:
    """The body of a template, or a function's argument. A word is a run of elements joined by `~`."""

    words: tuple[tuple[Element, ...], ...]
    attaches_left: bool = False  # starts with `~`
    attaches_right: bool = False  # ends with `~`


@frozen
class Arm:
    """`test => phrase`, as an argument of `match` or `replace`."""

    test: Phrase | Regex
    phrase: Phrase
    place: Place  # of the arrow


Argument = Phrase | Number | Arm


@frozen
class FunctionCall:
    """`function(...)`, or `table.function(...)`."""

    function: Name
    arguments: tuple[Argument, ...]
    place: Place
    table: Name | None = None


@frozen
class NamedReference:
    """`item.name`."""

    item: Name | Position
    name: Name
    place: Place


Element = Name | Literal | Position | FreshName | FunctionCall | NamedReference


@frozen
class MainOutput:
    """The target side of an alternative. `target` is the left side of a paired rule, as in `=> target: ...`."""

    target: Name | None
    phrase: Phrase
    place: Place


@frozen
class NamedOutput:
    """`=> .name: phrase`."""

    name: Name
    phrase: Phrase


@frozen
class Choice:
    """An alternative of a rule, a terminal or a group."""

    items: tuple[Item, ...]
    precedence: Value | None  # after `%prec`
    output: MainOutput | None
    place: Place
    named: tuple[NamedOutput, ...] = ()


@frozen
class Definition:
    """A rule or a terminal. A terminal that is only `%declare`d has no choices."""

    name: Name
    choices: tuple[Choice, ...]
    parameters: tuple[str, ...] = ()
    priority: int = 0
    origin: Place | None = None  # if imported, the place of its name in the file that first defines it
    brings_precedence: bool = False  # imported from a file with precedence lines; only such rules obey imported levels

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
    path: str  # dotted; a leading dot means "beside this file"
    place: Place


class ImportedName(NamedTuple):
    remote: Name  # in the imported file
    local: Name  # in the importing file


@frozen
class Import:
    path: str
    names: tuple[ImportedName, ...]
    place: Place


@frozen
class Directive:
    """Any other directive: a keyword and a list of values, or for `%width` a number."""

    keyword: str
    values: tuple[Value, ...]
    place: Place
    number: Number | None = None


def is_terminal_name(name: str) -> bool:
    return re.fullmatch("_?[A-Z][_A-Z0-9]*", name) is not None


def is_rule_name(name: str) -> bool:
    return re.fullmatch("_?[a-z][_a-z0-9]*", name) is not None


def walk_choices(choices: tuple[Choice, ...]) -> Iterator[Choice]:
    """The choices, and those of their groups at any depth."""
    for choice in choices:
        yield choice
        for item in choice.items:
            if isinstance(item.atom, Group):
                yield from walk_choices(item.atom.choices)


def walk_values(choices: tuple[Choice, ...]) -> Iterator[Value]:
    """The values on the source side from left to right, including those in groups and arguments."""
    for choice in choices:
        for item in choice.items:
            if isinstance(item.atom, Group):
                yield from walk_values(item.atom.choices)
            else:
                yield from _walk_value(item.atom)


def walk_arguments(choices: tuple[Choice, ...]) -> Iterator[Value]:
    """The values that are passed to a rule with parameters, at any depth."""
    return (
        argument for value in walk_values(choices) if isinstance(value, RuleApplication) for argument in value.arguments
    )


def referenced_keys(definition: Definition) -> list[str]:
    """The keys of the rules and terminals that a definition refers to."""
    names = (value.rule if isinstance(value, RuleApplication) else value for value in walk_values(definition.choices))
    return [name.key for name in names if isinstance(name, Name) and name.key not in definition.parameters]


def reachable_keys(keys: list[str], definitions: Mapping[str, Definition]) -> list[str]:
    """The keys and all that their definitions refer to, transitively, in the order of `definitions`."""
    needed, pending = set(keys), list(keys)
    while pending:
        found = (definitions.keys() & referenced_keys(definitions[pending.pop()])) - needed
        needed |= found
        pending += found
    return [key for key in definitions if key in needed]


def walk_elements(definition: Definition) -> Iterator[Element]:
    """The elements of all the definition's templates, including those within calls."""
    choices = list(walk_choices(definition.choices))
    return walk_phrases([output.phrase for choice in choices for output in (choice.output, *choice.named) if output])


def walk_phrases(outermost: Iterable[Phrase]) -> Iterator[Element]:
    phrases = list(outermost)
    for phrase in phrases:  # a worklist: the loop appends the arguments of calls
        for element in (element for word in phrase.words for element in word):
            yield element
            for argument in element.arguments if isinstance(element, FunctionCall) else ():
                inner = (argument.test, argument.phrase) if isinstance(argument, Arm) else (argument,)
                phrases += (each for each in inner if isinstance(each, Phrase))


def declared_names_used(definition: Definition) -> set[tuple[str, str]]:
    """The functions, tables and named translations that a definition uses, each after the directive for its kind."""
    used = {("%gather", each.name.text) for choice in walk_choices(definition.choices) for each in choice.named}
    for element in walk_elements(definition):
        if isinstance(element, FunctionCall):
            used.add(("%table", element.table.text) if element.table else ("%function", element.function.text))
        elif isinstance(element, NamedReference):
            used.add(("%gather", element.name.text))
    return used


def rename_references(definition: Definition, keys: Mapping[str, str]) -> Definition:
    """Replace the keys that a definition refers to. Its parameters shadow rules of the same name."""

    def rename_name(name: Name) -> Name:
        return name if name.key in definition.parameters else evolve(name, key=keys.get(name.key, name.key))

    def rename_value(value: Value) -> Value:
        if isinstance(value, RuleApplication):
            return RuleApplication(rename_name(value.rule), tuple(map(rename_value, value.arguments)), value.place)
        return rename_name(value) if isinstance(value, Name) else value

    def rename_item(item: Item) -> Item:
        if isinstance(item.atom, Group):
            return evolve(item, atom=evolve(item.atom, choices=tuple(map(rename_choice, item.atom.choices))))
        return evolve(item, atom=rename_value(item.atom))

    def rename_choice(choice: Choice) -> Choice:
        precedence = choice.precedence and rename_value(choice.precedence)
        return evolve(choice, items=tuple(map(rename_item, choice.items)), precedence=precedence)

    return evolve(definition, choices=tuple(map(rename_choice, definition.choices)))


def spell_source(choice: Choice, bound: _ParameterSpellings | None = None) -> str:
    """The source side of an alternative, labels included."""
    items = [(f"{item.label.text}=" if item.label else "") + spell_item(item, bound) for item in choice.items]
    return " ".join(items) or "%empty"


def spell_item(item: Item, bound: _ParameterSpellings | None = None) -> str:
    return spell_atom(item.atom, bound) + item.suffix


def spell_atom(atom: Value | Group, bound: _ParameterSpellings | None = None) -> str:
    match atom:
        case Name():
            return (bound or {}).get(atom.key, atom.key)
        case RuleApplication():
            arguments = ", ".join(spell_atom(argument, bound) for argument in atom.arguments)
            return f"{spell_atom(atom.rule, bound)}{{{arguments}}}"
        case Group():
            choices = " | ".join(_spell_choice(choice, bound) for choice in atom.choices)
            return f"[{choices}]" if atom.is_optional else f"({choices})"
    return atom.spelling


def spell_position(position: Position) -> str:
    return f"{{C{position.number}}}" if position.from_right else f"${position.number}"


def _fold_case(character: str) -> str:
    """Fold as `re` does, one character at a time, so that `ß` does not equal `ss`."""
    upper = character.upper()
    return (upper if len(upper) == 1 else character).lower()[0]


def _walk_value(value: Value) -> Iterator[Value]:
    yield value
    if isinstance(value, RuleApplication):
        for argument in value.arguments:
            yield from _walk_value(argument)


def _spell_choice(choice: Choice, bound: _ParameterSpellings | None) -> str:
    text = spell_source(choice, bound)
    if choice.precedence:
        text += f" %prec {spell_atom(choice.precedence, bound)}"
    main = [_spell_phrase(choice.output.phrase)] if choice.output else []
    return " => ".join([text, *main, *(f".{each.name.text}: {_spell_phrase(each.phrase)}" for each in choice.named)])


def _spell_phrase(phrase: Argument | Regex) -> str:
    if isinstance(phrase, Number):
        return str(phrase.value)
    if isinstance(phrase, Regex):
        return phrase.spelling
    if isinstance(phrase, Arm):
        return f"{_spell_phrase(phrase.test)} => {_spell_phrase(phrase.phrase)}"
    words = " ".join(" ~ ".join(map(_spell_element, word)) for word in phrase.words)
    return "~ " * phrase.attaches_left + words + " ~" * phrase.attaches_right


def _spell_element(element: Element) -> str:
    match element:
        case FunctionCall():
            table = f"{element.table.text}." if element.table else ""
            return f"{table}{element.function.text}({', '.join(map(_spell_phrase, element.arguments))})"
        case NamedReference():
            return f"{_spell_element(element.item)}.{element.name.text}"
        case Position():
            return spell_position(element)
        case Literal():
            return element.spelling
    return element.text
