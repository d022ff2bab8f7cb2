"""The target side of a scheme: what a production writes, in terms of its right side, as the spec says it.

Tools that show a template read it in this form. Whatever needs its meaning reads `lowering.py`'s form instead.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple, assert_never

from attrs import field, frozen

from sdt.diagnostics import Place, quote
from sdt.scheme.grammar import Grammar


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
class Fresh:
    """A fresh number, `@name`. A production's names get slots from 0, in the order of first mention."""

    slot: int
    place: Place | None = field(default=None, eq=False)


@frozen
class Call:
    """A function's result. A built-in has one argument, and its other operands are `constants`:

    `slice` has (start,) or (start, stop); `replace` has (old, new); `indent` has (prefix,).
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
class Template:
    """What an alternative writes. A group or repetition that desugaring has inlined is a template within it.

    `items` are the source items in order, and together cover `right[start:stop]`; an optional item that is absent is a
    template with no items. Each Child or Template in `parts`, however deep in words and calls, is one of `items`.
    """

    start: int
    stop: int
    items: tuple[Child | Template, ...]
    parts: tuple[Part, ...]
    is_explicit: bool = False  # the spec gave a template after `=>`; otherwise `parts` is `items`
    attaches_left: bool = False  # the template starts with `~`
    attaches_right: bool = False
    place: Place | None = field(default=None, eq=False)


Part = Text | Child | Word | Fresh | Call | SourceText | SourceLine | Template


def walk_parts(part: Part) -> Iterator[Part]:
    """The part and everything that it writes, outside in and left to right."""
    pending = [part]
    while pending:
        part = pending.pop()
        yield part
        match part:
            case Text() | Child() | Fresh() | SourceText() | SourceLine():
                pass
            case Template() | Word():
                pending += reversed(part.parts)
            case Call():
                pending += reversed([inner for argument in part.arguments for inner in argument])
            case _:
                assert_never(part)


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
    """A template in the spec's notation. `names[i]` stands for the child at position i."""

    def literal(text: str) -> list[Printed]:
        return [Printed(quote(text, longest_literal or len(text)))]

    def call(function: str, operands: Iterable[list[Printed]]) -> list[Printed]:
        return [Printed(f"{function}("), *_joined(operands, ", "), Printed(")")]

    def sequence(parts: Iterable[Part], separator: str = " ") -> list[Printed]:
        return _joined(map(printed, parts), separator)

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
            case SourceText() | SourceLine():
                item = sequence(map(Child, range(part.start, part.stop)))
                return call("text" if isinstance(part, SourceText) else "line", [item])
            case Call():
                constants = (
                    literal(each) if isinstance(each, str) else [Printed(str(each))] for each in part.constants
                )
                return call(part.function, [*(sequence(each) or literal("") for each in part.arguments), *constants])
            case Template():
                body = sequence(part.parts)
                return body and [Printed("~ ")] * part.attaches_left + body + [Printed(" ~")] * part.attaches_right
            case _:
                assert_never(part)

    return printed(template) or [Printed("%empty")]


def _joined(stretches: Iterable[list[Printed]], separator: str) -> list[Printed]:
    return [each for stretch in stretches if stretch for each in (Printed(separator), *stretch)][1:]
