"""The LR(0) automaton. Every other construction makes copies of its states and gives them look-aheads."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from attrs import frozen

from sdt.parsers.lr.budget import Budget
from sdt.parsers.lr.table import GOAL, LrItem
from sdt.scheme.grammar import Grammar


@frozen
class Lr0State:
    """An LR(0) state. Its items are the kernel, and each production of a predicted nonterminal with nothing read."""

    kernel: tuple[LrItem, ...]
    predicted: tuple[int, ...]
    moves: Mapping[int, int]  # symbol -> core
    shifts: int  # mask of the terminals among the moves, with END where the goal is complete
    complete: tuple[int, ...]  # the productions that can be reduced, in ascending order


def lr0_automaton(grammar: Grammar, budget: Budget) -> list[Lr0State]:
    """The states in breadth-first order from the start."""
    kernels: list[tuple[LrItem, ...]] = [((GOAL, 0),)]
    numbers = {kernels[0]: 0}
    cores = []
    for kernel in kernels:
        predicted = predictions(grammar, kernel)
        successors: dict[int, list[LrItem]] = {}
        complete = []
        for number, dot in items_of(grammar, kernel, predicted):
            right = right_side(grammar, number)
            if dot < len(right):
                successors.setdefault(right[dot], []).append((number, dot + 1))
            elif number != GOAL:
                complete.append(number)
        moves = {}
        for symbol, items in sorted(successors.items()):
            successor = tuple(sorted(items))
            moves[symbol] = numbers.setdefault(successor, len(kernels))
            if moves[symbol] == len(kernels):
                kernels.append(successor)
        budget.admit(len(kernels))
        budget.spend(4 * sum(map(len, successors.values())))  # each item is visited again for its look-aheads
        shifts = sum(1 << symbol for symbol in moves if grammar.is_terminal(symbol)) | ((GOAL, 1) in kernel)
        cores.append(Lr0State(kernel, predicted, moves, shifts, tuple(sorted(complete))))
    return cores


def right_side(grammar: Grammar, number: int) -> tuple[int, ...]:
    return (grammar.start,) if number == GOAL else grammar.productions[number].right


def predictions(grammar: Grammar, kernel: Iterable[LrItem]) -> tuple[int, ...]:
    """The nonterminals whose productions the closure of a kernel adds."""
    first_nonterminal = len(grammar.terminals)
    expected = (symbol for number, dot in kernel for symbol in right_side(grammar, number)[dot : dot + 1])
    found = [symbol for symbol in dict.fromkeys(expected) if symbol >= first_nonterminal]
    seen = set(found)
    for symbol in found:
        for number in grammar.productions_of[symbol]:
            right = grammar.productions[number].right
            if right and right[0] >= first_nonterminal and right[0] not in seen:
                seen.add(right[0])
                found.append(right[0])
    return tuple(found)


def items_of(grammar: Grammar, kernel: tuple[LrItem, ...], predicted: Iterable[int] | None = None) -> Iterator[LrItem]:
    """The closure of a kernel."""
    yield from kernel
    for symbol in predictions(grammar, kernel) if predicted is None else predicted:
        for number in grammar.productions_of[symbol]:
            yield number, 0
