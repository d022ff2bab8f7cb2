"""Finding where an LR parser would reduce for ever without shifting.

Only a symbol that derives itself, or left recursion behind nullable symbols, makes that possible. Both cause conflicts,
but precedence or a priority may resolve those in favour of the loop.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial

from sdt.limits import Budget
from sdt.parsers.lr.table import Conflict, Row
from sdt.runtime.protocol import END
from sdt.scheme.first_follow import nullable_symbols
from sdt.scheme.grammar import Grammar

Goto = tuple[int, int]  # a state, and a nonterminal that has just been pushed on it
# How the reductions after a goto end. None: the parser stops reducing. (A, n): a reduction to A pops the goto's own
# state and the n - 1 states beneath it.
_GotoEnd = tuple[int, int] | None


def endless_conflicts(grammar: Grammar, rows: Sequence[Row], accepting: int, budget: Budget) -> list[Conflict]:
    """For each terminal on which the parser can loop, one state and reduction of the loop."""

    def reduction(terminal: int, state: int) -> int | None:
        row = rows[state]
        if terminal in row.moves or (state, terminal) == (accepting, END):
            return None
        numbers = [number for number, mask in row.reductions.items() if mask >> terminal & 1]
        return numbers[0] if len(numbers) == 1 else defaults[state]

    suspects = suspect_gotos(grammar, rows)
    if not suspects:
        return []
    defaults = [None if state == accepting else _default_reduction(grammar, row) for state, row in enumerate(rows)]
    conflicts = []
    for terminal in range(len(grammar.terminals)):
        if loop := find_loop(grammar, rows, suspects, partial(reduction, terminal), budget):
            conflicts.append(Conflict(loop[0], terminal, (loop[1],), is_endless=True))
    return conflicts


def suspect_gotos(grammar: Grammar, rows: Sequence[Row]) -> list[Goto]:
    """A set of gotos such that every loop takes one of them. For most grammars it is empty.

    A loop either keeps the stack's height, through a symbol that derives itself, or piles up nullable symbols.
    """
    nullable = nullable_symbols(grammar)
    cyclic = _reaching_cycles(unit_derivations(grammar))
    growing = _reaching_cycles(
        {state: [row.moves[symbol] for symbol in row.moves.keys() & nullable] for state, row in enumerate(rows)}
    )
    if not cyclic and not growing:
        return []
    return [
        (state, symbol)
        for state, row in enumerate(rows)
        for symbol, target in row.moves.items()
        if symbol in cyclic or (symbol in nullable and target in growing)
    ]


def unit_derivations(grammar: Grammar) -> dict[int, dict[int, int]]:
    """For each nonterminal A, each X of a production A → α X β with α and β nullable, and the first such production."""
    nullable = nullable_symbols(grammar)
    steps: dict[int, dict[int, int]] = {}
    for number, production in enumerate(grammar.productions):
        required = [symbol for symbol in production.right if symbol not in nullable]
        if len(required) < 2:
            for child in required or production.right:
                steps.setdefault(production.left, {}).setdefault(child, number)
    return steps


def find_loop(
    grammar: Grammar,
    rows: Sequence[Row],
    suspects: Iterable[Goto],
    reduction: Callable[[int], int | None],
    budget: Budget,
) -> tuple[int, int] | None:
    """A state on a loop and the production that it reduces, if there is a loop.

    The look-ahead is fixed, and `reduction` gives each state's reduction on it. What follows a goto does not depend on
    the stack beneath the goto's state, until that state is popped. So the parser loops exactly if it comes back to a
    goto whose state has not been popped since.
    """
    ends: dict[Goto, _GotoEnd] = {}
    for suspect in suspects:
        path = {suspect: None}  # the gotos whose ends are being sought, in order
        while path:
            budget.spend(2)
            goto = state, symbol = next(reversed(path))
            top = rows[state].moves[symbol]
            number = reduction(top)
            needed, end = (None, None) if number is None else _follow_reduction(grammar, state, top, number, ends)
            if needed is None:
                ends[goto] = end
                path.popitem()
            elif number is not None and needed in path:
                return top, number
            else:
                path[needed] = None
    return None


def _follow_reduction(
    grammar: Grammar, state: int, top: int, number: int, ends: Mapping[Goto, _GotoEnd]
) -> tuple[Goto | None, _GotoEnd]:
    """Follow the goto from `state` to `top`, where production `number` is reduced.

    Gives (another goto, None) if that one's end must be known first, and else (None, the end of this goto).
    """
    left, popped = grammar.productions[number].left, len(grammar.productions[number].right)
    if popped == 0:
        if (top, left) not in ends:
            return (top, left), None
        end = ends[top, left]
        if end is None:
            return None, None
        left, popped = end
    if popped > 1:
        return None, (left, popped - 1)
    return (None, ends[state, left]) if (state, left) in ends else ((state, left), None)


def _default_reduction(grammar: Grammar, row: Row) -> int | None:
    """The reduction that a runtime may take on any look-ahead: a non-empty one that is the state's only action."""
    if len(row.reductions) != 1 or row.forbidden or any(map(grammar.is_terminal, row.moves)):
        return None
    (number,) = row.reductions
    return number if grammar.productions[number].right else None


def _reaching_cycles(edges: Mapping[int, Collection[int]]) -> set[int]:
    """The nodes from which a cycle can be reached: those that remain when sinks are removed repeatedly."""
    out_degrees = {node: len(targets) for node, targets in edges.items()}
    sources: dict[int, list[int]] = {}
    for node, targets in edges.items():
        for target in targets:
            sources.setdefault(target, []).append(node)
    sinks = [node for node in sources if not out_degrees.get(node)]
    for node in sinks:
        for source in sources.get(node, ()):
            out_degrees[source] -= 1
            if not out_degrees[source]:
                sinks.append(source)
    return {node for node, count in out_degrees.items() if count}
