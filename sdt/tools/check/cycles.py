"""Symbols that derive just themselves, which gives some inputs derivations without end."""

from __future__ import annotations

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

from sdt.diagnostics import Diagnostic, either
from sdt.parsers.lr.reduction_loops import sole_children
from sdt.scheme.grammar import Grammar

_MOST_SHOWN = 10  # cycles, and other rules on one


def cycles(grammar: Grammar) -> Iterator[Diagnostic]:
    """A warning for each of a set of cycles that share no symbol."""
    steps = sole_children(grammar)
    for _ in range(_MOST_SHOWN):
        try:
            TopologicalSorter(steps).prepare()
        except CycleError as error:
            cycle = sorted(set(error.args[1]))
            yield _warning(grammar, cycle, min(n for child, n in steps[cycle[0]].items() if child in cycle))
            steps = {symbol: children for symbol, children in steps.items() if symbol not in cycle}
        else:
            return


def _warning(grammar: Grammar, cycle: list[int], number: int) -> Diagnostic:
    first, *others = (f"`{grammar.name(symbol)}`" for symbol in cycle)
    if not others and grammar.nonterminal(cycle[0]).is_helper:
        message = f"{first} repeats an item that can be empty, so it can do so any number of times"
        advice = "let the item take at least one token, as by writing + for a * inside it"
    else:
        through = f" through {either(others[:_MOST_SHOWN], 'and')}" if others else ""
        message = f"{first} can derive itself{through} without taking a token, any number of times"
        advice = "remove one of the steps, or let it take a token"
    return Diagnostic(message, grammar.productions[number].place, (advice,), "warning")
