"""From a grammar to its relations, and to F and D with a label for each production."""

from __future__ import annotations

from sdt.errors import SpecError
from sdt.parsers.precedence import refusal
from sdt.parsers.precedence.budget import Budget
from sdt.parsers.precedence.d_machine import DMachine, conflicts, decision_machine
from sdt.parsers.precedence.f_machine import forward_machine
from sdt.parsers.precedence.proper_form import proper_form
from sdt.parsers.precedence.relations import Relations
from sdt.scheme.grammar import Grammar


def relations_of(grammar: Grammar) -> Relations:
    """Raises SpecError if the grammar cannot be made proper without hiding an ambiguity."""
    if fault := refusal.ambiguous_empty_text(grammar):
        raise SpecError(fault)
    form = proper_form(grammar)
    if fault := refusal.cycle(form):
        raise SpecError(fault)
    return Relations(form)


def machines_of(grammar: Grammar, simultaneous: bool) -> DMachine:
    """Raises SpecError if D has a conflict."""
    budget = Budget(grammar)
    forward = forward_machine(relations_of(grammar), (), budget)
    decision = decision_machine(forward, simultaneous, budget)
    if conflict := next(conflicts(decision, budget), None):
        raise SpecError(refusal.describe_conflict(decision, conflict))
    return decision
