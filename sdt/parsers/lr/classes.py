"""Which LR classes a grammar is in. Precedence and `%prefer shift` do not count: a class belongs to the rules alone."""

from __future__ import annotations

from attrs import evolve

from sdt.errors import SpecError
from sdt.parsers.lr.budget import Budget
from sdt.parsers.lr.conflict_resolution import contested
from sdt.parsers.lr.ielr import ielr_table
from sdt.parsers.lr.knuth import canonical_table
from sdt.parsers.lr.lalr import LookaheadPropagation
from sdt.parsers.lr.lr0 import lr0_automaton
from sdt.scheme.first_follow import follow_sets
from sdt.scheme.grammar import Grammar


def is_slr1(grammar: Grammar) -> bool:
    follow = follow_sets(grammar)
    return not any(
        contested(core.shifts, {number: follow[grammar.productions[number].left] for number in core.complete})
        for core in lr0_automaton(grammar, Budget(grammar, "SLR(1)"))
    )


def is_lalr1(grammar: Grammar) -> bool:
    cores = lr0_automaton(grammar, Budget(grammar, "LALR(1)"))
    flow = LookaheadPropagation(grammar, cores)
    return not any(contested(core.shifts, flow.reductions(index)) for index, core in enumerate(cores))


def is_lr(grammar: Grammar, k: int, budget: int | None = None) -> bool:
    """Raises LimitError if that cannot be decided within the budget."""
    allowance = Budget(grammar, f"lr{k}", budget)
    if k == 0:
        return not any(len(core.complete) + bool(core.shifts) > 1 for core in lr0_automaton(grammar, allowance))
    bare = without_settling(grammar)
    if not ielr_table(bare).conflicts:
        return True
    if k == 1:
        return False
    try:
        canonical_table(bare, k, allowance)
    except SpecError:
        return False
    return True


def without_settling(grammar: Grammar) -> Grammar:
    productions = tuple(evolve(production, precedence=None) for production in grammar.productions)
    return evolve(grammar, productions=productions, prefers_shift=False)
