"""Proper grammars, with no empty rules or cycles, which Schneider's and Schkolnick's constructions presuppose."""

from __future__ import annotations

from graphlib import CycleError, TopologicalSorter
from itertools import product
from typing import NamedTuple

from attrs import evolve

from sdt.scheme.first_follow import first_sets, nullable_symbols, propagate
from sdt.scheme.grammar import Grammar

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


class NonEmptyRule(NamedTuple):
    """A *variant* of a production: the production with some of its nullable symbols left out."""

    production: int
    kept: tuple[int, ...]  # the positions in the production's right side that remain


def without_empty_rules(grammar: Grammar) -> tuple[Grammar, tuple[NonEmptyRule, ...]]:
    """A grammar for the non-empty sentences, and for each of its productions the variant that it is.

    Symbols keep their numbers; one that derives only the empty text is left without productions. Variants that look
    alike stay apart, so no ambiguity is hidden. A right side with n nullable symbols has up to 2ⁿ variants, so callers
    cut long ones first, each in the way that suits its method.
    """
    nullable, first = nullable_symbols(grammar), first_sets(grammar)

    def presences(symbol: int) -> tuple[bool, ...]:
        if symbol not in nullable:
            return (True,)
        return (True, False) if first[symbol] else (False,)

    variants, productions = [], []
    for number, production in enumerate(grammar.productions):
        for present in product(*map(presences, production.right)):
            kept = tuple(position for position, is_present in enumerate(present) if is_present)
            if kept:
                variants.append(NonEmptyRule(number, kept))
                productions.append(evolve(production, right=tuple(production.right[position] for position in kept)))
    return evolve(grammar, productions=tuple(productions)), tuple(variants)


def nullable_productions(grammar: Grammar) -> dict[int, list[int]]:
    """For each nullable symbol, the productions by which it derives the empty text."""
    nullable = nullable_symbols(grammar)
    found: dict[int, list[int]] = {}
    for number, production in enumerate(grammar.productions):
        if nullable.issuperset(production.right):
            found.setdefault(production.left, []).append(number)
    return found


def cyclic_production(grammar: Grammar) -> int | None:
    """A production by which a symbol derives itself, if there is one. The grammar must have no empty rules."""
    units = {
        number: grammar.productions_of[production.right[0]]
        for number, production in enumerate(grammar.productions)
        if len(production.right) == 1
    }
    try:
        TopologicalSorter(units).prepare()
    except CycleError as error:
        cycle: list[int] = error.args[1]
        return min(cycle)
    return None


def left_corners(grammar: Grammar) -> list[int]:
    """For each symbol of a grammar without empty rules, the mask of the symbols that can begin it, itself included."""
    corners = [1 << symbol for symbol in range(grammar.symbol_count)]
    feeds: list[list[int]] = [[] for _ in corners]
    for production in grammar.productions:
        feeds[production.right[0]].append(production.left)
    propagate(corners, feeds)
    return corners


def unit_rules(grammar: Grammar) -> list[list[int]]:
    """For each symbol A, the nonterminals B of its rules A → B."""
    children: list[list[int]] = [[] for _ in range(grammar.symbol_count)]
    for production in grammar.productions:
        if len(production.right) == 1 and not grammar.is_terminal(production.right[0]):
            children[production.left].append(production.right[0])
    return children


def indexed(name: str, index: int) -> str:
    """A name with a subscript, such as X₁, for a made-up symbol or label. No name in a spec looks like it."""
    return name + str(index).translate(_SUBSCRIPTS)
