"""An Earley set as lines of text."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from sdt.parsers.earley.items import GOAL, Slots
from sdt.parsers.earley.leo import ChainNode
from sdt.parsers.earley.sets import EarleyItem, Found
from sdt.parsers.sppf import Node
from sdt.scheme.grammar import Grammar


def describe_set(
    slots: Slots, position: int, lookahead: int, agenda: Sequence[Found], predicted: Mapping[int, Sequence[EarleyItem]]
) -> Iterator[str]:
    """A heading, then each item with the operator that first added it and the set where it began."""
    grammar = slots.grammar
    operators: dict[tuple[int, int, int], str] = {}
    for node, home, items in agenda:
        for accepts, slot, origin, _, _ in items:
            if node and slot.production != GOAL and accepts >> lookahead & 1:
                operators.setdefault((slot.production, slot.dot, (origin or home).position), _operator(grammar, node))
    for production, dot in sorted(
        (item[1].production, item[1].dot - 1) for items in predicted.values() for item in items
    ):
        operators.setdefault((production, dot, position), "predict")
    yield f"set {position}, before {grammar.name(lookahead)}"
    for (production, dot, start), operator in operators.items():
        yield f"  {operator:<8}  {grammar.spell(production, dot)}  (from {start})"


def _operator(grammar: Grammar, found: Node) -> str:
    if isinstance(found, ChainNode):
        return "leo"
    return "scan" if grammar.is_terminal(found.symbol) else "complete"
