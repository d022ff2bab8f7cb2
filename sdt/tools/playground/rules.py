"""A rule as the page shows it: where it stands in the spec, and its spelling with each child told apart."""

from __future__ import annotations

from collections.abc import Iterator

from sdt.diagnostics import Place
from sdt.scheme.lowering import Attached, Copy, Glued, Lowered, Rewrite
from sdt.scheme.scheme import Scheme
from sdt.scheme.template import Child, Printed, Template, print_template

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_LONGEST_NAME = 28
_LONGEST_LITERAL = 40


def symbol_name(scheme: Scheme, symbol: int) -> str:
    """A repetition or a pattern goes by its whole spelling, so a long one loses its middle."""
    name, half = scheme.grammar.name(symbol), _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"


def rule_words(scheme: Scheme, number: int) -> list[Printed]:
    """Children that share a name get their position as a subscript."""
    production = scheme.grammar.productions[number]
    names = [
        symbol_name(scheme, symbol)
        + (str(position).translate(_SUBSCRIPTS) if production.right.count(symbol) > 1 else "")
        for position, symbol in enumerate(production.right, 1)
    ]
    children = tuple(map(Child, range(len(names))))
    return [
        Printed(f"{symbol_name(scheme, production.left)}: "),
        *print_template(Template(0, len(names), children, children), names),
        Printed(" => "),
        *print_template(scheme.templates[number], names, _LONGEST_LITERAL),
    ]


def widened(scheme: Scheme, place: Place | None) -> Place | None:
    """An alternative's place is its first token. This covers its source side, if the line spells that as usual."""
    source = next((each.source for each in scheme.alternatives if each.place == place), None)
    if place and source and place.text.startswith(source, place.column - place.text_column):
        return place._replace(width=len(source))
    return place


def written_parts(node: Lowered) -> Iterator[Lowered]:
    """What goes into the buffer, in order. A call is one part, whatever its arguments."""
    if isinstance(node, Copy | Rewrite | Glued | Attached):
        for inner in node.parts:
            yield from written_parts(inner)
    else:
        yield node
