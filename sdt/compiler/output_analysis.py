"""Data-flow analyses of what each symbol can read and write, before any input is seen."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple, assert_never

from sdt.compiler.lexer.charsets import has_inner_line_end
from sdt.scheme.lowering import (
    Application,
    CommentedTrivia,
    CommentsWithin,
    Copy,
    Gather,
    Glued,
    Lowered,
    LoweredTemplate,
    Rewrite,
    Trivia,
    is_builtin_call,
    walk,
)
from sdt.scheme.scheme import Scheme
from sdt.scheme.template import (
    Attached,
    Child,
    Fresh,
    Matched,
    NamedOf,
    Selection,
    SourceComments,
    SourceLine,
    SourceText,
    TableCall,
    Template,
    Text,
    walk_parts,
)


class OutputFacts(NamedTuple):
    """Sets of symbols."""

    writing_nothing: set[int]  # whose translation may be empty
    tokenless: set[int]  # that may cover no text; INDENT and DEDENT never cover any
    writing_without_tokens: set[int]  # that may cover no text and yet write some; found only under `%preserve`


def analyse_output(scheme: Scheme) -> OutputFacts:
    textless = {number for number, terminal in enumerate(scheme.grammar.terminals) if terminal.pattern is None}
    tokenless = _closure(scheme, textless, lambda right, _, found: found.issuperset(right))

    def writes_without_tokens(right: tuple[int, ...], template: LoweredTemplate, found: set[int]) -> bool:
        return tokenless.issuperset(right) and (any(map(_makes_text, walk(template))) or not found.isdisjoint(right))

    return OutputFacts(
        _closure(scheme, textless, lambda right, template, found: may_be_empty(template, right, found)),
        tokenless,
        _closure(scheme, set(), writes_without_tokens) if scheme.preserves else set(),
    )


def may_be_empty(node: Lowered, right: tuple[int, ...], writing_nothing: set[int]) -> bool:
    match node:
        case Child():
            return right[node.start] in writing_nothing
        case Copy() | Rewrite() | Glued() | Attached():
            return all(may_be_empty(inner, right, writing_nothing) for inner in node.parts)
        case Application() if is_builtin_call(node, "group", "nest"):
            return all(may_be_empty(inner, right, writing_nothing) for inner in node.arguments[0])
        case Application():
            return not is_builtin_call(node, "soft", "length")
        case Trivia() | CommentedTrivia() | CommentsWithin() | SourceText() | SourceComments():
            return True
        case NamedOf() | TableCall() | Selection() | Gather():
            return True
        case Text() | Fresh() | SourceLine() | Matched():
            return False
        case _:
            assert_never(node)


def _makes_text(node: Lowered) -> bool:
    """Whether the node itself may write text that is not copied from the input."""
    match node:
        case Text() | Fresh() | SourceLine() | Application() | NamedOf() | TableCall() | Selection() | Matched():
            return True
        case Child() | SourceText() | Trivia() | CommentedTrivia() | CommentsWithin() | SourceComments():
            return False
        case Copy() | Rewrite() | Glued() | Attached() | Gather():
            return False
        case _:
            assert_never(node)


def symbols_that_may_end_in(scheme: Scheme, terminal: int, tokenless: set[int]) -> set[int]:
    """The symbols whose last token with text can be of this terminal."""

    def holds(right: tuple[int, ...], _: LoweredTemplate, found: set[int]) -> bool:
        return next(
            (symbol in found for symbol in reversed(right) if symbol in found or symbol not in tokenless), False
        )

    return _closure(scheme, {terminal}, holds)


def terminals_to_write(scheme: Scheme) -> frozenset[int]:
    """The terminals whose text goes to the buffer at the shift, so that most of their rules have nothing left to do.

    Any choice gives the same output, so this only estimates from the templates as written. Of the terminals that some
    template writes, one with a fixed text is chosen if at least half of its uses are in productions that only copy.
    Every other is chosen, so that no reduction has to fetch its text from the input.
    """
    grammar = scheme.grammar
    if scheme.preserves:
        return frozenset(range(len(grammar.terminals)))
    written: set[int] = set()
    votes: Counter[int] = Counter()
    for production, template in zip(grammar.productions, scheme.templates, strict=True):
        parts = [part for part in walk_parts(template) if not isinstance(part, Template)]
        positions = [part.start for part in parts if isinstance(part, Child)]
        copied = set(positions) if len(parts) == len(positions) and positions == sorted(set(positions)) else set()
        written.update(production.right[position] for position in positions)
        for position, symbol in enumerate(production.right):
            votes[symbol] += 1 if position in copied else -1
    return frozenset(
        number
        for number, terminal in enumerate(grammar.terminals)
        if number in written and (terminal.fixed_text is None or votes[number] >= 0)
    )


def terminals_with_inner_line_ends(scheme: Scheme) -> frozenset[int]:
    """The terminals whose tokens may be copied into a `nest`, and may have a line end before their last character.

    The NEWLINE of `%indent` is not one of them: what follows its line end is the next line's own margin.
    """
    if "nest" not in scheme.called:
        return frozenset()
    grammar = scheme.grammar
    pairs = zip(grammar.productions, scheme.lowered, strict=True)
    nodes = [(production.right, node) for production, template in pairs for node in walk(template)]
    if not any(is_builtin_call(node, "nest") for _, node in nodes):
        return frozenset()
    copies_source = any(isinstance(node, SourceText) for _, node in nodes)
    copied = {right[node.start] for right, node in nodes if isinstance(node, Child)}
    return frozenset(
        number
        for number, terminal in enumerate(grammar.terminals)
        if terminal.pattern and not terminal.ignored and (copies_source or number in copied)
        if not (scheme.offside and number == scheme.offside.newline)
        if has_inner_line_end(terminal.pattern, "\r\n" if scheme.keeps_line_ends else "\n")
    )


def _closure(
    scheme: Scheme, seeds: set[int], holds: Callable[[tuple[int, ...], LoweredTemplate, set[int]], bool]
) -> set[int]:
    """The least set with the seeds, and with the left side of each production for which `holds`, given the set."""
    productions, found = scheme.grammar.productions, set(seeds)
    users: dict[int, list[int]] = {}
    for number, production in enumerate(productions):
        for symbol in set(production.right):
            users.setdefault(symbol, []).append(number)
    pending = list(range(len(productions)))
    while pending:
        number = pending.pop()
        left = productions[number].left
        if left not in found and holds(productions[number].right, scheme.lowered[number], found):
            found.add(left)
            pending += users.get(left, ())
    return found
