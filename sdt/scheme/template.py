"""The target side of a scheme: what a production writes, in terms of its right side, as the spec says it.

Tools that show a template read it in this form. Whatever needs its meaning reads `lowering.py`'s form instead.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Generic, Literal, NamedTuple, TypeAlias, TypeVar, assert_never

from attrs import field, frozen

from sdt.diagnostics import Place, quote
from sdt.scheme.grammar import Grammar

# A part as the spec says it, or in its lowered form. The classes that take this parameter serve for both.
_P = TypeVar("_P")

OPAQUE_FUNCTIONS = ("length", "error")  # the built-ins whose result holds nothing of their argument


@frozen
class Text:
    """A literal, never empty."""

    text: str
    place: Place | None = field(default=None, eq=False)


@frozen
class Child:
    """The translation of the right side's symbol at `start`. A terminal's translation is its text."""

    start: int

    @property
    def stop(self) -> int:
        return self.start + 1


@frozen
class Word:
    """Two or more parts joined by `~`."""

    parts: tuple[Part, ...]


@frozen
class Attached(Generic[_P]):
    """Parts with no separator before them, or none after them, provided that they write something.

    It is a `~` at an end of a named template, an arm, a default, or the argument of `group` or `nest`. In lowered form
    it is one at an end of a main template too.
    """

    parts: tuple[_P, ...]
    left: bool
    right: bool


@frozen
class Fresh:
    """A fresh number, `@name`. A production's names get slots from 0, in the order of first mention."""

    slot: int
    place: Place | None = field(default=None, eq=False)


@frozen
class Call:
    """A function's result. A built-in has one argument, and its other operands are `constants`:

    `slice` has (start,) or (start, stop); `replace` has (old, new); `indent` and `nest` have (prefix,). `soft` has
    no argument, and (flat, broken).
    """

    function: str
    arguments: tuple[tuple[Part, ...], ...]
    constants: tuple[int | str, ...] = ()
    is_host: bool = False
    place: Place | None = field(default=None, eq=False)


@frozen
class SourceText:
    """`text(item)`, for the item that covers `right[start:stop]`."""

    start: int
    stop: int
    place: Place | None = field(default=None, eq=False)


@frozen
class SourceLine:
    """`line(item)`, for the item that covers `right[start:stop]`."""

    start: int
    stop: int
    place: Place | None = field(default=None, eq=False)


@frozen
class SourceComments:
    """`comments(item)`, for the item that covers `right[start:stop]`."""

    start: int
    stop: int
    place: Place | None = field(default=None, eq=False)


@frozen
class NamedOf(Generic[_P]):
    """`item.name`: one of an item's named translations."""

    item: _P
    name: str
    place: Place | None = field(default=None, eq=False)


@frozen
class TableCall(Generic[_P]):
    """`table.method(...)`. `set` and `add` have the arguments (key, value), `get` and `later` (key,), `next` none."""

    table: str
    method: str
    arguments: tuple[tuple[_P, ...], ...]
    default: tuple[_P, ...] | None = None  # of `get` or `later`
    place: Place | None = field(default=None, eq=False)


@frozen
class CasePattern:
    pattern: str  # for `re`, flags inline
    spelling: str = field(eq=False)
    place: Place | None = field(default=None, eq=False)


@frozen
class Case(Generic[_P]):
    """`test => arm`. In `replace`, a test that is no pattern is one literal."""

    test: CasePattern | tuple[_P, ...]
    arm: tuple[_P, ...]


@frozen
class Selection(Generic[_P]):
    """`match`, or `replace` by cases, which has no default."""

    function: Literal["match", "replace"]
    subject: tuple[_P, ...]
    cases: tuple[Case[_P], ...]
    default: tuple[_P, ...] | None = None
    place: Place | None = field(default=None, eq=False)


@frozen
class Matched:
    """`$0`: the text that a case of the innermost `replace` has matched."""


@frozen
class NamedTemplate(Generic[_P]):
    """`=> .name: parts`."""

    name: str
    parts: tuple[_P, ...]
    place: Place | None = field(default=None, eq=False)


@frozen
class Template:
    """What an alternative writes. A group or repetition that desugaring has inlined is a template within it.

    `items` are the source items in order, and together cover `right[start:stop]`; an optional item that is absent is a
    repetition with no items. Each Child or Template in `parts` and `named`, however deep in words and calls, is one of
    `items`.
    """

    start: int
    stop: int
    items: tuple[Child | Template, ...]
    parts: tuple[Part, ...]
    is_explicit: bool = False  # the spec gave a main template after `=>`; otherwise `parts` is `items`
    attaches_left: bool = False  # the template starts with `~`
    attaches_right: bool = False
    place: Place | None = field(default=None, eq=False)
    named: tuple[NamedTemplate[Part], ...] = ()
    is_repetition: bool = False  # the items are members of a repetition, and not those of an alternative


Part: TypeAlias = (
    "Text | Child | Word | Fresh | Call | SourceText | SourceLine | SourceComments | Template"
    "| Attached[Part] | NamedOf[Child | Template] | TableCall[Part] | Selection[Part] | Matched"
)


def operands_of(call: TableCall[_P] | Selection[_P]) -> list[_P]:
    """All the parts directly within a call, in the order in which the spec has them."""
    if isinstance(call, TableCall):
        sequences = list(call.arguments)
    else:
        tests_and_arms = (each for case in call.cases for each in (case.test, case.arm))
        sequences = [call.subject, *(each for each in tests_and_arms if not isinstance(each, CasePattern))]
    return [part for sequence in (*sequences, call.default or ()) for part in sequence]


def walk_parts(part: Part) -> Iterator[Part]:
    """The part and everything that may run with it, outside in and left to right."""
    pending = [part]
    while pending:
        part = pending.pop()
        yield part
        match part:
            case Text() | Child() | Fresh() | SourceText() | SourceLine() | SourceComments() | NamedOf() | Matched():
                pass
            case Word() | Attached():
                pending += reversed(part.parts)
            case Template():
                pending += reversed([*part.parts, *(inner for named in part.named for inner in named.parts)])
            case Call():
                pending += reversed([inner for argument in part.arguments for inner in argument])
            case TableCall() | Selection():
                pending += reversed(operands_of(part))
            case _:
                assert_never(part)


class Mention(NamedTuple):
    """A place where parts write an item: its translation, or its text."""

    item: Child | Template | SourceText
    is_certain: bool  # it is in no arm or default, so it runs exactly once


def written_items(parts: Iterable[Part], is_certain: bool = True) -> Iterator[Mention]:
    """The items whose text the parts pass on, in order. Keys, values, tests and messages pass nothing on."""
    for part in parts:
        match part:
            case Child() | Template() | SourceText():
                yield Mention(part, is_certain)
            case Word() | Attached():
                yield from written_items(part.parts, is_certain)
            case Call():
                for argument in part.arguments if passes_text_on(part) else ():
                    yield from written_items(argument, is_certain)
            case TableCall():
                yield from written_items(part.default or (), False)
            case Selection():
                yield from written_items(part.subject if part.function == "replace" else (), is_certain)
                for arm in (*(case.arm for case in part.cases), part.default or ()):
                    yield from written_items(arm, False)
            case Text() | Fresh() | SourceLine() | SourceComments() | NamedOf() | Matched():
                pass
            case _:
                assert_never(part)


def passes_text_on(call: Call) -> bool:
    return call.is_host or call.function not in OPAQUE_FUNCTIONS


def vinar_group(grammar: Grammar, number: int, template: Template) -> Literal["I", "II", "III"]:
    """Vinař's group of a production, by the work of its reduction.

    Group I appends one symbol for one terminal, group II leaves the buffer alone, and group III rebuilds its tail.
    """
    right = grammar.productions[number].right
    written = _spliced_parts(template)
    if len(right) == len(written) == 1 and grammar.is_terminal(right[0]) and isinstance(written[0], Text | Child):
        return "I"
    in_buffer = [Child(position) for position, symbol in enumerate(right) if not grammar.is_terminal(symbol)]
    return "II" if written == in_buffer else "III"


def _spliced_parts(template: Template) -> list[Part]:
    """The template's parts, with those of inlined groups spliced in. A group with a `~` at an end stays whole."""
    if template.attaches_left or template.attaches_right:
        return [template]
    return [
        inner for part in template.parts for inner in (_spliced_parts(part) if isinstance(part, Template) else [part])
    ]


class Printed(NamedTuple):
    """A stretch of a printed template."""

    text: str
    child: int | None = None  # the position in the right side, if the text is a child's name


def print_template(template: Template, names: Sequence[str], longest_literal: int | None = None) -> list[Printed]:
    """A template in the spec's notation, with any named ones after it. `names[i]` stands for the child at i."""

    def literal(text: str) -> list[Printed]:
        return [Printed(quote(text, longest_literal or len(text)))]

    def call(function: str, operands: Iterable[list[Printed]]) -> list[Printed]:
        return [Printed(f"{function}("), *_joined(operands, ", "), Printed(")")]

    def sequence(parts: Iterable[Part], separator: str = " ") -> list[Printed]:
        return _joined(map(printed, parts), separator)

    def arguments(*sequences: tuple[Part, ...] | None) -> list[list[Printed]]:
        return [sequence(each) or literal("") for each in sequences if each is not None]

    def case(each: Case[Part]) -> list[Printed]:
        test = [[Printed(each.test.spelling)]] if isinstance(each.test, CasePattern) else arguments(each.test)
        return _joined([*test, *arguments(each.arm)], " => ")

    def printed(part: Part) -> list[Printed]:
        match part:
            case Text():
                return literal(part.text)
            case Child():
                return [Printed(names[part.start], part.start)]
            case Word():
                return sequence(part.parts, " ~ ")
            case Fresh():
                return [Printed(f"@{part.slot + 1}")]
            case SourceText() | SourceLine() | SourceComments():
                function = {SourceText: "text", SourceLine: "line", SourceComments: "comments"}[type(part)]
                return call(function, [sequence(map(Child, range(part.start, part.stop)))])
            case Call():
                constants = (
                    literal(each) if isinstance(each, str) else [Printed(str(each))] for each in part.constants
                )
                return call(part.function, [*arguments(*part.arguments), *constants])
            case NamedOf():
                item = sequence(map(Child, range(part.item.start, part.item.stop)))
                return item and [*(item if len(item) == 1 else call("", [item])), Printed(f".{part.name}")]
            case TableCall():
                return call(f"{part.table}.{part.method}", arguments(*part.arguments, part.default))
            case Selection():
                return call(part.function, [*arguments(part.subject), *map(case, part.cases), *arguments(part.default)])
            case Matched():
                return [Printed("$0")]
            case Attached():
                body = sequence(part.parts)
                return body and [Printed("~ ")] * part.left + body + [Printed(" ~")] * part.right
            case Template():
                return printed(Attached(part.parts, part.attaches_left, part.attaches_right))
            case _:
                assert_never(part)

    nothing = [Printed("%empty")]
    owners = (part for part in walk_parts(template) if isinstance(part, Template))
    named = (
        [Printed(f".{each.name}: "), *(sequence(each.parts) or nothing)] for owner in owners for each in owner.named
    )
    return _joined([printed(template) or nothing, *named], " => ")


def _joined(stretches: Iterable[list[Printed]], separator: str) -> list[Printed]:
    return [each for stretch in stretches if stretch for each in (Printed(separator), *stretch)][1:]
