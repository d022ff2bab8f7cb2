"""The target side of a scheme: what a production writes, in terms of its right side."""

from __future__ import annotations

from collections.abc import Iterator

from attrs import field, frozen

from sdt.diagnostics import Place


@frozen
class Text:
    """A literal, never empty."""

    text: str
    place: Place | None = field(default=None, eq=False)


@frozen
class Child:
    """The translation of the right side's symbol at `start`; a terminal's is its text."""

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
    """A fresh number. A production's slots count from 0 in the order of first mention."""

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
    """What an alternative writes. A group or repetition that was written out in place is a template within it.

    `items` are the source items in order, and cover `right[start:stop]` without gaps; an optional item that is absent
    is a template with no items. Each Child or Template in `parts`, however deep in words and calls, is one of `items`.
    """

    start: int
    stop: int
    items: tuple[Child | Template, ...]
    parts: tuple[Part, ...]
    is_explicit: bool = False  # the spec gave a template; otherwise `parts` is `items`
    attaches_left: bool = False
    attaches_right: bool = False
    place: Place | None = field(default=None, eq=False)


Part = Text | Child | Word | Fresh | Call | SourceText | SourceLine | Template


def walk(part: Part) -> Iterator[Part]:
    """The part and everything that it writes, outside in and left to right."""
    pending = [part]
    while pending:
        part = pending.pop()
        yield part
        if isinstance(part, Template | Word):
            pending += reversed(part.parts)
        elif isinstance(part, Call):
            pending += reversed([inner for argument in part.arguments for inner in argument])


def items_left_out(template: Template) -> list[Child | Template]:
    """The items with symbols whose text the template writes in no form, neither translated nor through `text`."""
    written = (inner for part in template.parts for inner in walk(part))
    shown = {(part.start, part.stop) for part in written if isinstance(part, Child | Template | SourceText)}
    return [item for item in template.items if item.start < item.stop and (item.start, item.stop) not in shown]
