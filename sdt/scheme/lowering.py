"""The one meaning of a template: a small tree in which the effects of `%join` and `%preserve` are explicit.

A template leaves three things unsaid: where trivia (the ignored text before a token) is copied, which comments are
rescued from trivia that is dropped, and whether a `~` does anything. Under `%preserve COMMENT`, for example:

    a b          ->  Copy(Child 0, Trivia before 1, Child 1)
    a b => b     ->  Rewrite(comments: CommentsWithin 0, CommentedTrivia before 1; parts: Child 1)

Code generation, the choice among derivations, reversing and EBNF desugaring all read this tree. Each `match` on it ends
in `assert_never`, so a new kind of node fails the type check wherever it is not handled.

Positions are those of the production's right side, and `start` and `stop` bound a run of its symbols.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple, assert_never

from attrs import field, frozen

from sdt.diagnostics import Place
from sdt.scheme.template import Call, Child, Fresh, Part, SourceLine, SourceText, Template, Text, Word, walk_parts


class Spacing(NamedTuple):
    """The directives on which a template's meaning depends."""

    has_separator: bool = False  # `%join` gives one
    preserves: bool = False  # `%preserve`
    keeps_comments: bool = False  # `%preserve` names a terminal, whose tokens are the *kept comments*


@frozen
class Trivia:
    """The trivia before the first token of `right[start:stop]`, if both that run and `right[scope:start]` have a token.

    `scope` is the start of the enclosing Copy or Rewrite, whose own leading trivia belongs to the template around it.
    """

    scope: int
    start: int
    stop: int


@frozen
class CommentedTrivia:
    """As Trivia, but only if that trivia holds a kept comment."""

    scope: int
    start: int
    stop: int


@frozen
class CommentsWithin:
    """Each stretch of trivia that holds a kept comment and lies between two tokens of `right[start:stop]`."""

    start: int
    stop: int


@frozen
class Glued:
    """Two or more parts with no separator between them."""

    parts: tuple[Lowered, ...]


@frozen
class Attached:
    """Parts with no separator before them, or none after them, provided that they write something."""

    parts: tuple[Lowered, ...]
    left: bool
    right: bool


@frozen
class Application:
    """A Call whose arguments are lowered."""

    function: str
    arguments: tuple[tuple[Lowered, ...], ...]
    constants: tuple[int | str, ...]
    is_host: bool
    place: Place | None = field(eq=False)


@frozen
class Copy:
    """An alternative or group without a template. `parts` are its items, and under `%preserve` their trivia."""

    start: int
    stop: int
    items: tuple[LoweredItem, ...] = field(eq=False)
    parts: tuple[Lowered, ...]


@frozen
class Rewrite:
    """An alternative or group with a template. It drops its items' trivia, and writes `comments`, then `parts`."""

    start: int
    stop: int
    items: tuple[LoweredItem, ...] = field(eq=False)
    comments: tuple[CommentedTrivia | CommentsWithin, ...]
    parts: tuple[Lowered, ...]
    # Under `%preserve`, the non-empty items that the template drops, or writes only within a word or a call. If one
    # ends in the NEWLINE of `%indent`, the template replaces a line end, or by writing nothing removes its lines.
    replaced: tuple[LoweredItem, ...] = field(eq=False)
    place: Place | None = field(eq=False)


LoweredTemplate = Copy | Rewrite
LoweredItem = Child | Copy | Rewrite
# The first five are the template's own parts, whose meaning depends on no directive.
Lowered = (
    Text | Child | Fresh | SourceText | SourceLine
    | Trivia | CommentedTrivia | CommentsWithin | Glued | Attached | Application | Copy | Rewrite
)  # fmt: skip


def lower(template: Template, spacing: Spacing) -> LoweredTemplate:
    start, stop = template.start, template.stop
    items = tuple([item if isinstance(item, Child) else lower(item, spacing) for item in template.items])
    if not template.is_explicit:
        return Copy(start, stop, items, with_trivia(start, items) if spacing.preserves else items)
    lowered_items = dict(zip(map(id, template.items), items, strict=True))

    def sequence(parts: Iterable[Part]) -> tuple[Lowered, ...]:
        return tuple([node for part in parts for node in nodes_of(part)])

    def nodes_of(part: Part) -> tuple[Lowered, ...]:
        match part:
            case Text() | Child() | Fresh() | SourceText() | SourceLine():
                return (part,)
            case Template():
                return (lowered_items[id(part)],)
            case Word() if spacing.has_separator:
                return (Glued(sequence(part.parts)),)
            case Word():
                return sequence(part.parts)
            case Call():
                arguments = tuple(map(sequence, part.arguments))
                return (Application(part.function, arguments, part.constants, part.is_host, part.place),)
            case _:
                assert_never(part)

    parts = sequence(template.parts)
    if spacing.has_separator and (template.attaches_left or template.attaches_right):
        parts = (Attached(parts, template.attaches_left, template.attaches_right),)
    comments = tuple(_rescued_comments(template)) if spacing.keeps_comments else ()
    pairs = zip(template.items, items, strict=True) if spacing.preserves else ()
    replaced = tuple([lowered for item, lowered in pairs if item.start < item.stop and item not in template.parts])
    return Rewrite(start, stop, items, comments, parts, replaced, template.place)


def with_trivia(scope: int, items: Iterable[LoweredItem]) -> tuple[Lowered, ...]:
    """The parts of a Copy that starts at `scope`, under `%preserve`."""
    parts: list[Lowered] = []
    for item in items:
        if scope < item.start < item.stop:
            parts.append(Trivia(scope, item.start, item.stop))
        parts.append(item)
    return tuple(parts)


def _rescued_comments(template: Template) -> Iterator[CommentedTrivia | CommentsWithin]:
    """The trivia that a template drops: that between its items, and that within each item that it does not write.

    An item is written by its translation or through `text`.
    """
    parts = (inner for part in template.parts for inner in walk_parts(part))
    written = {(part.start, part.stop) for part in parts if isinstance(part, Child | Template | SourceText)}
    for item in template.items:
        if template.start < item.start < item.stop:
            yield CommentedTrivia(template.start, item.start, item.stop)
        if item.start < item.stop and (item.start, item.stop) not in written:
            yield CommentsWithin(item.start, item.stop)


def inner_nodes(node: Lowered) -> tuple[Lowered, ...]:
    match node:
        case Child() | Trivia() | Text() | Fresh() | SourceText() | SourceLine() | CommentedTrivia() | CommentsWithin():
            return ()
        case Copy() | Glued() | Attached():
            return node.parts
        case Rewrite():
            return (*node.comments, *node.parts)
        case Application():
            return tuple([inner for argument in node.arguments for inner in argument])
        case _:
            assert_never(node)


def walk(node: Lowered) -> Iterator[Lowered]:
    """The node and everything that it writes, outside in and left to right."""
    pending = [node]
    while pending:
        yield (node := pending.pop())
        pending += reversed(inner_nodes(node))


def fresh_count(template: LoweredTemplate) -> int:
    """How many fresh numbers one reduction takes."""
    return max((node.slot + 1 for node in walk(template) if isinstance(node, Fresh)), default=0)


def has_effect(node: Lowered) -> bool:
    """Whether it matters how often the node itself is evaluated, even if its output is dropped."""
    match node:
        case Fresh():
            return True
        case Application():
            return node.is_host
        case Text() | Child() | SourceText() | SourceLine() | Trivia() | CommentedTrivia() | CommentsWithin():
            return False
        case Glued() | Attached() | Copy() | Rewrite():
            return False
        case _:
            assert_never(node)
