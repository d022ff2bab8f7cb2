"""What is known of each symbol's output before any input is read."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

from sdt.scheme.scheme import Scheme
from sdt.scheme.template import Call, Child, Fresh, Part, SourceLine, SourceText, Template, Text, Word, walk


def terminals_to_write(scheme: Scheme) -> frozenset[int]:
    """The terminals whose text goes to the buffer at the shift, so that most of their rules have nothing left to do.

    A pattern that some template writes is always one, so that no reduction needs the input for it.
    """
    grammar = scheme.grammar
    if scheme.preserves:
        return frozenset(range(len(grammar.terminals)))
    written: set[int] = set()
    votes: Counter[int] = Counter()
    for production, template in zip(grammar.productions, scheme.templates, strict=True):
        parts = [part for part in walk(template) if not isinstance(part, Template)]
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


def may_be_empty(part: Part, right: tuple[int, ...], empty_symbols: set[int]) -> bool:
    if isinstance(part, Child):
        return right[part.start] in empty_symbols
    if isinstance(part, Template | Word):
        return all(may_be_empty(inner, right, empty_symbols) for inner in part.parts)
    return isinstance(part, Call | SourceText)


def symbols_that_may_write_nothing(scheme: Scheme) -> set[int]:
    return _closure(
        scheme, _textless_terminals(scheme), lambda right, template, found: may_be_empty(template, right, found)
    )


def symbols_that_may_lack_tokens(scheme: Scheme) -> set[int]:
    return _closure(scheme, _textless_terminals(scheme), lambda right, _, found: found.issuperset(right))


def symbols_that_write_without_tokens(scheme: Scheme, tokenless: set[int]) -> set[int]:
    def holds(right: tuple[int, ...], template: Template, found: set[int]) -> bool:
        makes_text = any(isinstance(part, Text | Fresh | Call | SourceLine) for part in walk(template))
        return tokenless.issuperset(right) and (makes_text or not found.isdisjoint(right))

    return _closure(scheme, set(), holds)


def symbols_that_may_end_in(scheme: Scheme, terminal: int, tokenless: set[int]) -> set[int]:
    """Those whose last token with text can be of this terminal."""

    def holds(right: tuple[int, ...], _: Template, found: set[int]) -> bool:
        return next(
            (symbol in found for symbol in reversed(right) if symbol in found or symbol not in tokenless), False
        )

    return _closure(scheme, {terminal}, holds)


def _textless_terminals(scheme: Scheme) -> set[int]:
    return {number for number, terminal in enumerate(scheme.grammar.terminals) if terminal.pattern is None}


def _closure(scheme: Scheme, found: set[int], holds: Callable[[tuple[int, ...], Template, set[int]], bool]) -> set[int]:
    """Add each symbol with a production for which `holds`, until there are no more."""
    productions = scheme.grammar.productions
    users: dict[int, list[int]] = {}
    for number, production in enumerate(productions):
        for symbol in set(production.right):
            users.setdefault(symbol, []).append(number)
    pending = list(range(len(productions)))
    while pending:
        number = pending.pop()
        left = productions[number].left
        if left not in found and holds(productions[number].right, scheme.templates[number], found):
            found.add(left)
            pending += users.get(left, ())
    return found
