"""A rule as the page shows it: where it stands in the spec, and its spelling with each child told apart."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from sdt.diagnostics import Place, quote
from sdt.scheme.scheme import Scheme
from sdt.scheme.template import Call, Child, Fresh, Part, SourceLine, SourceText, Template, Text, Word

Spelling = Iterator[tuple[str, int | None]]  # pieces of text, each with the child that it names

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_LONGEST_NAME = 28


def symbol_name(scheme: Scheme, symbol: int) -> str:
    """A repetition or a pattern goes by its whole spelling, so a long one loses its middle."""
    name, half = scheme.grammar.name(symbol), _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"


def rule_words(scheme: Scheme, number: int) -> list[tuple[str, int | None]]:
    """Children that share a name get their position as a subscript."""
    production = scheme.grammar.productions[number]
    names = [
        symbol_name(scheme, symbol)
        + (str(position).translate(_SUBSCRIPTS) if production.right.count(symbol) > 1 else "")
        for position, symbol in enumerate(production.right, 1)
    ]
    return [
        (f"{symbol_name(scheme, production.left)}: ", None),
        *_spell_all(_children(0, len(names)), names),
        (" => ", None),
        *_spell_all(scheme.templates[number].parts, names),
    ]


def widened(scheme: Scheme, place: Place | None) -> Place | None:
    """An alternative's place is its first token. This covers its source side, if the line spells that as usual."""
    source = next((each.source for each in scheme.alternatives if each.place == place), None)
    if place and source and place.text.startswith(source, place.column - place.text_column):
        return place._replace(width=len(source))
    return place


def written_parts(part: Part) -> Iterator[Part]:
    """What goes into the buffer, in order. A call is one part, whatever its arguments."""
    if isinstance(part, Template | Word):
        for inner in part.parts:
            yield from written_parts(inner)
    else:
        yield part


def _children(start: int, stop: int) -> list[Child]:
    return [Child(position) for position in range(start, stop)]


def _spell_all(parts: Sequence[Part], names: Sequence[str], separator: str = " ") -> Spelling:
    present = [part for part in parts if any(written_parts(part))]
    if not present:
        yield "%empty", None
    for index, part in enumerate(present):
        if index:
            yield separator, None
        yield from _spell(part, names)


def _spell(part: Part, names: Sequence[str]) -> Spelling:
    match part:
        case Child():
            yield names[part.start], part.start
        case Text():
            yield quote(part.text), None
        case Fresh():
            yield f"@{part.slot + 1}", None
        case Template() | Word():
            yield from _spell_all(part.parts, names, " ~ " if isinstance(part, Word) else " ")
        case SourceText() | SourceLine():
            function = "text" if isinstance(part, SourceText) else "line"
            yield from _spell(Call(function, (tuple(_children(part.start, part.stop)),)), names)
        case Call():
            for index, argument in enumerate(part.arguments):
                yield ", " if index else f"{part.function}(", None
                yield from _spell_all(argument, names)
            constants = (quote(each) if isinstance(each, str) else each for each in part.constants)
            yield "".join(f", {constant}" for constant in constants) + ")", None
