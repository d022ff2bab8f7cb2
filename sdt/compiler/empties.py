"""Bounding the work that a parser does without reading anything."""

from __future__ import annotations

from graphlib import TopologicalSorter

from sdt.errors import SpecError
from sdt.limits import GRAMMAR_SIZE
from sdt.scheme.first_follow import shortest_derivations
from sdt.scheme.grammar import Grammar


def refuse_huge_empty_derivations(grammar: Grammar) -> None:
    """Rules such as `a: b b` over an empty one double that work at each level, and no bound on the input stops them."""
    lengths, chosen = shortest_derivations(grammar)
    children = {symbol: grammar.productions[chosen[symbol]].right for symbol, count in enumerate(lengths) if not count}
    sizes: dict[int, int] = {}
    most = GRAMMAR_SIZE.value
    for symbol in TopologicalSorter(children).static_order():
        sizes[symbol] = 1 + sum(sizes[child] for child in children[symbol])
        if sizes[symbol] > most:
            place = grammar.productions[chosen[symbol]].place
            raise SpecError(GRAMMAR_SIZE.passed("written out, this rule's reading of the empty text has", place))
