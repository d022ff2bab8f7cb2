"""The augmented grammar without empty rules, and the way back from its productions to the original reductions.

The driver needs the reductions of the nullable symbols that a production leaves out. So each production records those
events, for the parser to insert between the events of its symbols.
"""

from __future__ import annotations

from graphlib import TopologicalSorter
from typing import NamedTuple

from attrs import evolve, frozen

from sdt import limits
from sdt.errors import LimitError
from sdt.parsers.proper_grammar import nullable_productions, without_empty_rules
from sdt.runtime.protocol import END
from sdt.scheme.first_follow import first_sets, nullable_symbols
from sdt.scheme.grammar import Grammar, Nonterminal, Production

GOAL = 0  # the production S′ → ⊥ S ⊥, where END stands for ⊥
_MOST_OPTIONAL = 4  # nullable symbols in one right side; each doubles the productions made of it

EventRope = int | tuple["EventRope", ...]  # shifts and reductions, nested so that joining them copies nothing


class ProperRuleOrigin(NamedTuple):
    """How a production of the proper form relates to the original grammar."""

    production: int  # the original one
    positions: tuple[int, ...]  # of its symbols in the original right side
    omitted: tuple[int, ...]  # the nullable symbols that it leaves out
    inserted: tuple[EventRope, ...]  # to insert before each symbol, and (with the reduction) after the last


@frozen
class ProperForm:
    """The proper grammar beside the original, whose symbols keep their numbers."""

    original: Grammar
    grammar: Grammar
    origins: tuple[ProperRuleOrigin, ...]  # one for each production; that of GOAL means nothing
    empty_input: EventRope | None  # the events of the empty input, if that is a sentence

    def name(self, symbol: int) -> str:
        return "⊥" if symbol == END else self.grammar.name(symbol)


class _RightSidePart(NamedTuple):
    """The part of an original production's right side that starts at `offset`."""

    production: int
    offset: int


def proper_form(grammar: Grammar) -> ProperForm:
    """No symbol of the grammar may derive the empty text in two ways."""
    cut, parts = _cut_long_sides(grammar)
    # The original reduction goes with the first part of a right side, which is reduced last.
    endings: list[tuple[int, ...]] = [() if part.offset else (part.production,) for part in parts]
    empty = _empty_derivations(cut, endings)
    proper, variants = without_empty_rules(cut)
    origins = [ProperRuleOrigin(-1, (), (), ())]
    for number, kept in variants:
        right, (production, offset) = cut.productions[number].right, parts[number]
        absent = [right[before + 1 : after] for before, after in zip((-1, *kept), (*kept, len(right)), strict=True)]
        inserted = [tuple(empty[symbol] for symbol in symbols) for symbols in absent]
        inserted[-1] += endings[number]
        positions = tuple(offset + position for position in kept)
        origins.append(ProperRuleOrigin(production, positions, sum(absent, ()), tuple(inserted)))
    augmented = evolve(
        proper,
        nonterminals=(*proper.nonterminals, Nonterminal(grammar.name(grammar.start) + "′", is_helper=True)),
        productions=(Production(proper.symbol_count, (END, grammar.start, END)), *proper.productions),
        start=proper.symbol_count,
    )
    return ProperForm(grammar, augmented, tuple(origins), empty.get(grammar.start))


def _cut_long_sides(grammar: Grammar) -> tuple[Grammar, list[_RightSidePart]]:
    """Hand the tail of a right side with many nullable symbols to a fresh symbol, so that it yields few productions.

    Also gives the part that each new production covers. A tail is reduced when the whole right side would be, so the
    parser need not decide anything sooner.
    """
    first = first_sets(grammar)
    optional = {symbol for symbol in nullable_symbols(grammar) if first[symbol]}
    tails: list[Nonterminal] = []
    productions, parts = [], []
    for number, production in enumerate(grammar.productions):
        positions = [position for position, symbol in enumerate(production.right) if symbol in optional]
        left, offset = production.left, 0
        for cut in positions[_MOST_OPTIONAL - 1 : -1 : _MOST_OPTIONAL - 1]:
            tail = grammar.symbol_count + len(tails)
            tails.append(Nonterminal(f"{grammar.name(production.left)}[{cut + 1}…]", is_helper=True))
            productions.append(evolve(production, left=left, right=(*production.right[offset:cut], tail)))
            parts.append(_RightSidePart(number, offset))
            left, offset = tail, cut
        productions.append(evolve(production, left=left, right=production.right[offset:]))
        parts.append(_RightSidePart(number, offset))
    return evolve(grammar, nonterminals=(*grammar.nonterminals, *tails), productions=tuple(productions)), parts


def _empty_derivations(grammar: Grammar, endings: list[tuple[int, ...]]) -> dict[int, EventRope]:
    """For each nullable symbol, the events by which it derives the empty text."""
    chosen = {symbol: numbers[0] for symbol, numbers in nullable_productions(grammar).items()}
    children = {symbol: grammar.productions[number].right for symbol, number in chosen.items()}
    ropes: dict[int, EventRope] = {}
    sizes: dict[int, int] = {}
    for symbol in TopologicalSorter(children).static_order():
        ropes[symbol] = (*(ropes[child] for child in children[symbol]), *endings[chosen[symbol]])
        sizes[symbol] = 1 + sum(sizes[child] for child in children[symbol])
        if sizes[symbol] > limits.PARSE_WORK.value:
            subject = f"deriving the empty text from `{grammar.name(symbol)}` needs"
            raise LimitError(limits.PARSE_WORK.passed(subject, grammar.productions[chosen[symbol]].place))
    return ropes
