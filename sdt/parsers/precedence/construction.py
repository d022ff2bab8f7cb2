"""From a grammar to its relations, and to F and D with a label for each production.

Why a grammar has no labelled precedence parser, told in the spec's own rules.
"""

from __future__ import annotations

from sdt.diagnostics import Diagnostic, either
from sdt.errors import SpecError
from sdt.parsers.precedence.budget import Budget
from sdt.parsers.precedence.machines import (
    DecisionConflict,
    DMachine,
    Expansion,
    conflicts,
    decision_machine,
    forward_machine,
)
from sdt.parsers.precedence.proper_form import GOAL, ProperForm, proper_form
from sdt.parsers.precedence.relations import Relations
from sdt.parsers.proper_grammar import cyclic_production, vanishing_productions
from sdt.runtime.protocol import END
from sdt.scheme.grammar import Grammar

_MOST_SHOWN = 6  # rules in one conflict
_HELP = ("`--parser auto` picks a parser that takes the spec; `sdt check --classes` shows which classes it is in",)


def ambiguous_empty_text(grammar: Grammar) -> Diagnostic | None:
    """Removing empty rules would hide a choice between two derivations of the empty text."""
    for symbol, numbers in vanishing_productions(grammar).items():
        if len(numbers) > 1:
            return Diagnostic(
                f"conflict in `{grammar.name(symbol)}`: it can be empty in more than one way, "
                "and the precedence parser cannot choose",
                grammar.productions[numbers[1]].place,
                _HELP,
                details=tuple(f"reduce  {grammar.spell(number)}" for number in numbers[:_MOST_SHOWN]),
            )
    return None


def cycle(form: ProperForm) -> Diagnostic | None:
    cyclic = cyclic_production(form.grammar)
    if cyclic is None:
        return None
    number = form.origins[cyclic].production
    production = form.original.productions[number]
    return Diagnostic(
        f"conflict in `{form.original.name(production.left)}`: it can derive itself and nothing else, "
        "so the precedence parser would reduce for ever",
        production.place,
        _HELP,
        details=(f"reduce  {form.original.spell(number)}",),
    )


def describe_conflict(decision: DMachine, conflict: DecisionConflict) -> Diagnostic:
    form = decision.forward.relations.form
    reductions = [rival for rival in conflict.rivals if decision.is_complete(rival)]
    shifts = [rival for rival in conflict.rivals if not decision.is_complete(rival)]
    reduced = [form.original.productions[form.origins[rival.production].production] for rival in reductions]
    rules = either(dict.fromkeys(f"`{form.original.name(production.left)}`" for production in reduced), "and")
    details = [f"reduce  {_spell(form, rival)}" for rival in reductions]
    details += [f"shift   {_spell(form, rival)}" for rival in shifts]
    return Diagnostic(
        f"{'shift' if shifts else 'reduce'}/reduce conflict in {rules}: "
        f"before {form.original.name(conflict.terminal)}, the precedence parser cannot choose",
        reduced[0].place,
        _HELP,
        details=tuple(dict.fromkeys(details))[:_MOST_SHOWN],
    )


def _spell(form: ProperForm, expansion: Expansion) -> str:
    original = form.original
    if expansion.production == GOAL:
        return f"{original.name(original.start)} • {original.name(END)}"
    number, positions, omitted, _ = form.origins[expansion.production]
    production = original.productions[number]
    text = original.spell(number, (*positions, len(production.right))[expansion.dot])
    if empty := [original.name(symbol) for symbol in omitted if symbol < original.symbol_count]:
        text += f"   with {either(empty, 'and')} empty"
    return text + (f"   ({production.place})" if production.place else "")


def relations_of(grammar: Grammar) -> Relations:
    """Raises SpecError if the grammar cannot be made proper without hiding an ambiguity."""
    if fault := ambiguous_empty_text(grammar):
        raise SpecError(fault)
    form = proper_form(grammar)
    if fault := cycle(form):
        raise SpecError(fault)
    return Relations(form)


def machines_of(grammar: Grammar, simultaneous: bool) -> DMachine:
    """Raises SpecError if D has a conflict."""
    budget = Budget(grammar)
    forward = forward_machine(relations_of(grammar), (), budget)
    decision = decision_machine(forward, simultaneous, budget)
    if conflict := next(conflicts(decision, budget), None):
        raise SpecError(describe_conflict(decision, conflict))
    return decision
