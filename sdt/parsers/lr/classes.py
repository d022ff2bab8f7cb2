"""Whether a grammar is SLR(1), LALR(1) or LR(k).

A class belongs to the productions alone, so precedence and `%prefer shift` do not count.
"""

from __future__ import annotations

from attrs import evolve

from sdt.errors import SpecError
from sdt.parsers.lr.conflict_resolution import conflicting_lookaheads
from sdt.parsers.lr.ielr import ielr_table
from sdt.parsers.lr.knuth import canonical_table
from sdt.parsers.lr.lalr import LookaheadPropagation
from sdt.parsers.lr.lr0 import LrBudget, lr0_automaton
from sdt.scheme.first_follow import follow_sets
from sdt.scheme.grammar import Grammar


def is_slr1(grammar: Grammar) -> bool:
    follow = follow_sets(grammar)
    return not any(
        conflicting_lookaheads(
            state.shifts, {number: follow[grammar.productions[number].left] for number in state.complete}
        )
        for state in lr0_automaton(grammar, LrBudget(grammar, "SLR(1)"))
    )


def is_lalr1(grammar: Grammar) -> bool:
    automaton = lr0_automaton(grammar, LrBudget(grammar, "LALR(1)"))
    propagation = LookaheadPropagation(grammar, automaton)
    return not any(
        conflicting_lookaheads(state.shifts, propagation.reductions(index)) for index, state in enumerate(automaton)
    )


def is_lr(grammar: Grammar, k: int) -> bool:
    """Raises LimitError if the answer cannot be found within the limits."""
    budget = LrBudget(grammar, f"lr{k}")
    if k == 0:
        return not any(len(state.complete) + bool(state.shifts) > 1 for state in lr0_automaton(grammar, budget))
    bare = _without_declarations(grammar)
    if not ielr_table(bare).conflicts:
        return True
    if k == 1:
        return False
    try:
        canonical_table(bare, k, budget)
    except SpecError:
        return False
    return True


def _without_declarations(grammar: Grammar) -> Grammar:
    productions = tuple(evolve(production, precedence=None) for production in grammar.productions)
    return evolve(grammar, productions=productions, prefers_shift=False)
