"""The LR(0) automaton, and the bound on the size of an LR construction.

Every other construction makes copies of the LR(0) states and gives them look-aheads. The LR(0) state that such a copy
comes from is the copy's *core*.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from attrs import frozen

from sdt import limits
from sdt.diagnostics import Diagnostic
from sdt.errors import LimitError
from sdt.limits import Budget
from sdt.parsers.lr.table import GOAL, LrItem
from sdt.scheme.grammar import Grammar


class LrBudget(Budget):
    """The steps that one construction may take, with a bound on its states as well.

    Both come from `limits`. A caller that only tries a construction passes a smaller `max_states`, and the steps shrink
    in proportion.
    """

    def __init__(self, grammar: Grammar, parser_name: str, max_states: int | None = None) -> None:
        subject, place = f"the {parser_name} parser needs", grammar.nonterminal(grammar.start).place
        advice = () if grammar.prefers_shift else ("--parser earley takes any grammar",)

        def refusal(limit: limits.Limit) -> Diagnostic:
            if max_states is None:
                return limit.passed(subject, place, *advice)
            return Diagnostic(f"{subject} more than its budget of {max_states:,} LR states allows", place)

        states, steps = limits.LR_STATES.value, limits.LR_WORK.value
        if max_states is not None:
            states = min(states, max_states)
            steps = min(steps, max_states * limits.LR_WORK.default // limits.LR_STATES.default)
        super().__init__(steps, lambda: refusal(limits.LR_WORK))
        self._max_states, self._refusal_for = states, refusal

    def check_state_count(self, count: int) -> None:
        if count > self._max_states:
            raise LimitError(self._refusal_for(limits.LR_STATES))


@frozen
class Lr0State:
    """An item set: the kernel, plus each production of a `predicted` nonterminal with the dot at its start."""

    kernel: tuple[LrItem, ...]
    predicted: tuple[int, ...]
    moves: Mapping[int, int]  # symbol -> state
    shifts: int  # mask of the terminals among the moves, with END in the accepting state
    complete: tuple[int, ...]  # the productions that can be reduced, in ascending order


def lr0_automaton(grammar: Grammar, budget: LrBudget) -> list[Lr0State]:
    """The states in breadth-first order from the start."""
    kernels: list[tuple[LrItem, ...]] = [((GOAL, 0),)]
    numbers = {kernels[0]: 0}
    automaton = []
    for kernel in kernels:
        predicted = _predicted_nonterminals(grammar, kernel)
        successors: dict[int, list[LrItem]] = {}
        complete = []
        for number, dot in closure_items(grammar, kernel, predicted):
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
        budget.check_state_count(len(kernels))
        budget.spend(4 * sum(map(len, successors.values())))  # each item is visited again for its look-aheads
        shifts = sum(1 << symbol for symbol in moves if grammar.is_terminal(symbol)) | ((GOAL, 1) in kernel)
        automaton.append(Lr0State(kernel, predicted, moves, shifts, tuple(sorted(complete))))
    return automaton


def right_side(grammar: Grammar, number: int) -> tuple[int, ...]:
    """The right side of a production, which may be GOAL."""
    return (grammar.start,) if number == GOAL else grammar.productions[number].right


def _predicted_nonterminals(grammar: Grammar, kernel: Iterable[LrItem]) -> tuple[int, ...]:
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


def closure_items(
    grammar: Grammar, kernel: tuple[LrItem, ...], predicted: Iterable[int] | None = None
) -> Iterator[LrItem]:
    """All items of the state with this kernel. `predicted` saves work for a caller that knows it already."""
    yield from kernel
    for symbol in _predicted_nonterminals(grammar, kernel) if predicted is None else predicted:
        for number in grammar.productions_of[symbol]:
            yield number, 0
