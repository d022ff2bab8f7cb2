"""The one meaning of a template: a small tree in which the effects of the directives are explicit.

A template leaves four things unsaid: where trivia (the ignored text before a token) is copied, which comments are
rescued from trivia that is dropped, whether a `~` does anything, and which items `%gather` counts as written. Under
`%preserve COMMENT`, for example:

    a b          ->  Copy(Child 0, Trivia before 1, Child 1)
    a b => b     ->  Rewrite(comments: CommentsWithin 0, CommentedTrivia before 1; parts: Child 1)

Code generation, the choice among derivations, reversing and EBNF desugaring all read this tree. Each `match` on it ends
in `assert_never`, so a new kind of node fails the type check wherever it is not handled.

Positions are those of the production's right side, and `start` and `stop` bound a run of its symbols.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias, assert_never

from attrs import field, frozen

from sdt.diagnostics import Place
from sdt.scheme.template import (
    Attached,
    Call,
    Case,
    CasePattern,
    Child,
    Fresh,
    Matched,
    NamedOf,
    NamedTemplate,
    Part,
    Selection,
    SourceComments,
    SourceLine,
    SourceText,
    TableCall,
    Template,
    Text,
    Word,
    operands_of,
    passes_text_on,
    written_items,
)


class Spacing(NamedTuple):
    """The directives on which a template's meaning depends."""

    has_separator: bool = False  # `%join` gives one
    preserves: bool = False  # `%preserve`
    keeps_comments: bool = False  # `%preserve` names a terminal, whose tokens are the *kept comments*
    gathered: tuple[str, ...] = ()  # the names of `%gather`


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
    if_skipped: bool = False  # it starts a table's default, and is written just when that default does not run


@frozen
class Glued:
    """Two or more parts with no separator between them."""

    parts: tuple[Lowered, ...]


@frozen
class Application:
    """A Call whose arguments are lowered."""

    function: str
    arguments: tuple[tuple[Lowered, ...], ...]
    constants: tuple[int | str, ...]
    is_host: bool
    place: Place | None = field(eq=False)


@frozen
class Gather:
    """Writes nothing, and notes for `%gather` that the item has just been written. See `Naming.written`."""

    item: LoweredItem


@frozen
class Naming:
    """What an alternative or group contributes to named translations. `named_translations.py` resolves them."""

    templates: tuple[NamedTemplate[Lowered], ...] = ()  # its own
    # The items whose named translations it passes on, in turn; None if it is no repetition and writes more or less
    # than one item.
    passed_on: tuple[LoweredItem, ...] | None = field(default=None, eq=False)
    # Under `%gather`, the items that the main template writes, in order. None if that depends on which arms run: then
    # a Gather follows each item in the template.
    written: tuple[LoweredItem, ...] | None = field(default=(), eq=False)
    place: Place | None = field(default=None, eq=False)


@frozen
class Copy:
    """An alternative or group without a main template. `parts` are its items, and under `%preserve` their trivia."""

    start: int
    stop: int
    items: tuple[LoweredItem, ...] = field(eq=False)
    parts: tuple[Lowered, ...]
    naming: Naming = Naming()


@frozen
class Rewrite:
    """An alternative or group with a main template. It drops its items' trivia, and writes `comments`, then `parts`."""

    start: int
    stop: int
    items: tuple[LoweredItem, ...] = field(eq=False)
    comments: tuple[CommentedTrivia | CommentsWithin, ...]
    parts: tuple[Lowered, ...]
    # Under `%preserve`, the non-empty items that the template drops, or writes only within a word or a call. If one
    # ends in the NEWLINE of `%indent`, the template replaces a line end, or by writing nothing removes its lines.
    replaced: tuple[LoweredItem, ...] = field(eq=False)
    place: Place | None = field(eq=False)
    naming: Naming = Naming()


LoweredTemplate = Copy | Rewrite
LoweredItem = Child | Copy | Rewrite
# The first line has the template's own leaves, whose meaning depends on no directive.
Lowered: TypeAlias = (
    "Text | Child | Fresh | SourceText | SourceLine | SourceComments | Matched"
    "| Trivia | CommentedTrivia | CommentsWithin | Glued | Attached[Lowered] | Application | Copy | Rewrite"
    "| NamedOf[LoweredItem] | TableCall[Lowered] | Selection[Lowered] | Gather"
)
_Bounds = tuple[int, int]  # the start and stop of an item


def lower(template: Template, spacing: Spacing) -> LoweredTemplate:
    start, stop = template.start, template.stop
    items = tuple([item if isinstance(item, Child) else lower(item, spacing) for item in template.items])
    lowering = _PartLowering(template, items, spacing)
    naming = lowering.naming()
    if not template.is_explicit:
        return Copy(start, stop, items, with_trivia(start, items) if spacing.preserves else items, naming)
    # Gathered text follows the output, so an item that it holds is written too.
    gathered = [part for each in template.named if each.name in spacing.gathered for part in each.parts]
    kept = _always_written([*template.parts, *gathered]) if spacing.keeps_comments else set()
    whole = Attached(template.parts, template.attaches_left, template.attaches_right)
    parts = lowering.sequence([whole], _Written(kept, is_gathered=naming.written is None))
    comments = tuple(_rescued_comments(template, kept)) if spacing.keeps_comments else ()
    pairs = zip(template.items, items, strict=True) if spacing.preserves else ()
    replaced = tuple([lowered for item, lowered in pairs if item.start < item.stop and item not in template.parts])
    return Rewrite(start, stop, items, comments, parts, replaced, template.place, naming)


class _Written(NamedTuple):
    """What holds for parts whose text goes into the main translation."""

    kept: set[_Bounds]  # the items whose comments are safe whichever arms run
    is_gathered: bool  # each item is followed by a Gather


class _PartLowering:
    """Lowers the parts of one alternative or group. `written` is None for parts that the main translation lacks."""

    def __init__(self, template: Template, items: tuple[LoweredItem, ...], spacing: Spacing) -> None:
        self._template, self._spacing = template, spacing
        self._items = dict(zip(map(id, template.items), items, strict=True))

    def naming(self) -> Naming:
        template = self._template
        own = tuple([NamedTemplate(each.name, self.sequence(each.parts), each.place) for each in template.named])
        is_one_item = len(template.parts) == 1 and isinstance(template.parts[0], Child | Template)
        passed_on = self._items_of(template.parts) if is_one_item or template.is_repetition else None
        found = written_items(template.parts) if self._spacing.gathered else ()
        mentions = [mention for mention in found if not isinstance(mention.item, SourceText)]
        is_fixed = all(mention.is_certain for mention in mentions)
        written = self._items_of(mention.item for mention in mentions) if is_fixed else None
        return Naming(own, passed_on, written, template.place)

    def _items_of(self, parts: Iterable[Part]) -> tuple[LoweredItem, ...]:
        return tuple([self._items[id(part)] for part in parts])

    def sequence(self, parts: Iterable[Part], written: _Written | None = None) -> tuple[Lowered, ...]:
        return tuple([node for part in parts for node in self._nodes_of(part, written)])

    def _nodes_of(self, part: Part, written: _Written | None) -> tuple[Lowered, ...]:
        match part:
            case Text() | Fresh() | SourceText() | SourceLine() | SourceComments() | Matched():
                return (part,)
            case Child() | Template():
                item = part if isinstance(part, Child) else self._items[id(part)]
                return (item, Gather(item)) if written and written.is_gathered else (item,)
            case Word():
                parts = self.sequence(part.parts, written)
                return (Glued(parts),) if self._spacing.has_separator else parts
            case Attached():
                parts = self.sequence(part.parts, written)
                has_glue = self._spacing.has_separator and (part.left or part.right)
                return (Attached(parts, part.left, part.right),) if has_glue else parts
            case Call():
                passed_on = written if passes_text_on(part) else None
                arguments = tuple([self.sequence(argument, passed_on) for argument in part.arguments])
                return (Application(part.function, arguments, part.constants, part.is_host, part.place),)
            case NamedOf():
                return (NamedOf(self._items[id(part.item)], part.name, part.place),)
            case TableCall():
                default = None if part.default is None else self._default(part.default, written)
                arguments = tuple(map(self.sequence, part.arguments))
                return (TableCall(part.table, part.method, arguments, default, part.place),)
            case Selection():
                return (self._selection(part, written),)
            case _:
                assert_never(part)

    def _default(self, parts: tuple[Part, ...], written: _Written | None) -> tuple[Lowered, ...]:
        """A table's entry stands in for the default, and so rescues the comments of the items that only that writes."""
        if not (written and self._spacing.keeps_comments):
            return self.sequence(parts, written)
        rescued = [CommentsWithin(*each, if_skipped=True) for each in sorted(_with_safe_comments(parts) - written.kept)]
        return (*rescued, *self.sequence(parts, written._replace(kept=written.kept | _always_written(parts))))

    def _selection(self, selection: Selection[Part], written: _Written | None) -> Selection[Lowered]:
        """An arm of `match` rescues the comments of the items that only other arms write."""

        def arm(parts: tuple[Part, ...]) -> tuple[Lowered, ...]:
            if not (written and self._spacing.keeps_comments):
                return self.sequence(parts, written)
            dropped = _with_safe_comments([selection]) - written.kept - _with_safe_comments(parts)
            rescued = [CommentsWithin(*each) for each in sorted(dropped) if selection.function == "match"]
            kept = written.kept | dropped | _always_written(parts)
            return (*rescued, *self.sequence(parts, written._replace(kept=kept)))

        def test(case: Case[Part]) -> CasePattern | tuple[Lowered, ...]:
            return case.test if isinstance(case.test, CasePattern) else self.sequence(case.test)

        subject = self.sequence(selection.subject, written if selection.function == "replace" else None)
        cases = tuple([Case(test(case), arm(case.arm)) for case in selection.cases])
        default = None if selection.default is None else arm(selection.default)
        return Selection(selection.function, subject, cases, default, selection.place)


def with_trivia(scope: int, items: Iterable[LoweredItem]) -> tuple[Lowered, ...]:
    """The parts of a Copy that starts at `scope`, under `%preserve`."""
    parts: list[Lowered] = []
    for item in items:
        if scope < item.start < item.stop:
            parts.append(Trivia(scope, item.start, item.stop))
        parts.append(item)
    return tuple(parts)


def _rescued_comments(template: Template, kept: set[_Bounds]) -> Iterator[CommentedTrivia | CommentsWithin]:
    """The trivia that a template drops: that between its items, and that within each item that it does not write."""
    written = kept | _with_safe_comments(template.parts)
    for item in template.items:
        if template.start < item.start < item.stop:
            yield CommentedTrivia(template.start, item.start, item.stop)
        if item.start < item.stop and (item.start, item.stop) not in written:
            yield CommentsWithin(item.start, item.stop)


def _always_written(parts: Iterable[Part]) -> set[_Bounds]:
    """The items that the parts write outside all arms, by their translations or through `text`."""
    return {(item.start, item.stop) for item, is_certain in written_items(parts) if is_certain}


def _with_safe_comments(parts: Iterable[Part]) -> set[_Bounds]:
    """The items that are always written, or else by an arm of `match` or a default, whose others rescue comments."""
    safe = _always_written(parts := list(parts))
    for part in parts:
        if isinstance(part, Word | Attached):
            safe |= _with_safe_comments(part.parts)
        elif isinstance(part, Call) and passes_text_on(part):
            safe.update(*map(_with_safe_comments, part.arguments))
        elif isinstance(part, TableCall):
            safe |= _with_safe_comments(part.default or ())
        elif isinstance(part, Selection) and part.function == "match":
            safe.update(
                *(_with_safe_comments(case.arm) for case in part.cases), _with_safe_comments(part.default or ())
            )
    return safe


def inner_nodes(node: Lowered) -> tuple[Lowered, ...]:
    """What may run as a part of the node, its named templates included."""
    match node:
        case Child() | Trivia() | Text() | Fresh() | SourceText() | SourceLine() | CommentedTrivia() | CommentsWithin():
            return ()
        case SourceComments() | Matched() | NamedOf() | Gather():
            return ()
        case Glued() | Attached():
            return node.parts
        case Copy() | Rewrite():
            main = (*node.comments, *node.parts) if isinstance(node, Rewrite) else node.parts
            named = node.naming.templates
            return (*main, *(part for each in named for part in each.parts)) if named else main
        case Application():
            return tuple([inner for argument in node.arguments for inner in argument])
        case TableCall() | Selection():
            return tuple(operands_of(node))
        case _:
            assert_never(node)


def walk(node: Lowered) -> Iterator[Lowered]:
    """The node and everything that may run with it, outside in and left to right."""
    pending = [node]
    while pending:
        yield (node := pending.pop())
        pending += reversed(inner_nodes(node))


def named_templates(template: LoweredTemplate) -> list[NamedTemplate[Lowered]]:
    """Each `=> .name:` of an alternative and of the groups in it, outside in."""
    return [each for node in walk(template) if isinstance(node, Copy | Rewrite) for each in node.naming.templates]


def fresh_count(template: LoweredTemplate) -> int:
    """How many fresh numbers one reduction takes."""
    return max((node.slot + 1 for node in walk(template) if isinstance(node, Fresh)), default=0)


def has_effect(node: Lowered) -> bool:
    """Whether it matters how often the node itself is evaluated, even if its output is dropped."""
    match node:
        case Fresh() | TableCall():
            return True
        case Application():
            return node.is_host or node.function == "error"
        case Selection():
            return node.function == "match" and node.default is None  # it may reject the input
        case Text() | Child() | SourceText() | SourceLine() | Trivia() | CommentedTrivia() | CommentsWithin():
            return False
        case Glued() | Attached() | Copy() | Rewrite() | SourceComments() | Matched() | NamedOf() | Gather():
            return False
        case _:
            assert_never(node)


def is_builtin_call(node: Lowered, *functions: str) -> bool:
    return isinstance(node, Application) and not node.is_host and node.function in functions
