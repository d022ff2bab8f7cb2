"""From a grammar to its relations and machines, or to an error that says why not in the spec's own rules."""

from __future__ import annotations

from sdt.diagnostics import Diagnostic, either
from sdt.errors import SpecError
from sdt.parsers.precedence.machines import (
    DecisionConflict,
    DMachine,
    Expansion,
    conflicts,
    decision_machine,
    forward_machine,
    machine_budget,
)
from sdt.parsers.precedence.proper_form import GOAL, ProperForm, proper_form
from sdt.parsers.precedence.relations import Relations
from sdt.parsers.proper_grammar import cyclic_production, nullable_productions
from sdt.runtime.protocol import END
from sdt.scheme.grammar import Grammar

_MOST_SHOWN = 6  # rules in one conflict
_HELP = ("`--parser auto` picks a parser that takes the spec; `sdt check --classes` shows which classes it is in",)


def machines_of(grammar: Grammar, simultaneous: bool) -> DMachine:
    """D and, within it, F, with a label for each production. Raises SpecError if D has a conflict."""
    budget = machine_budget(grammar)
    forward = forward_machine(relations_of(grammar), (), budget)
    decision = decision_machine(forward, simultaneous, budget)
    if conflict := next(conflicts(decision, budget), None):
        raise SpecError(describe_decision_conflict(decision, conflict))
    return decision


def relations_of(grammar: Grammar) -> Relations:
    """Raises SpecError if the grammar cannot be made proper without hiding an ambiguity."""
    _refuse_ambiguous_empty_text(grammar)
    form = proper_form(grammar)
    _refuse_cycle(form)
    return Relations(form)


def describe_decision_conflict(decision: DMachine, conflict: DecisionConflict) -> Diagnostic:
    form = decision.forward.relations.form
    reductions = [rival for rival in conflict.rivals if decision.is_complete(rival)]
    shifts = [rival for rival in conflict.rivals if not decision.is_complete(rival)]
    reduced = [form.original.productions[form.origins[rival.production].production] for rival in reductions]
    rules = either(dict.fromkeys(f"`{form.original.name(production.left)}`" for production in reduced), "and")
    details = [f"reduce  {_spell_expansion(form, rival)}" for rival in reductions]
    details += [f"shift   {_spell_expansion(form, rival)}" for rival in shifts]
    return Diagnostic(
        f"{'shift' if shifts else 'reduce'}/reduce conflict in {rules}: "
        f"before {form.original.name(conflict.terminal)}, the precedence parser cannot choose",
        reduced[0].place,
        _HELP,
        details=tuple(dict.fromkeys(details))[:_MOST_SHOWN],
    )


def _refuse_ambiguous_empty_text(grammar: Grammar) -> None:
    """Removing empty rules would hide a choice between two derivations of the empty text."""
    for symbol, numbers in nullable_productions(grammar).items():
        if len(numbers) > 1:
            message = (
                f"conflict in `{grammar.name(symbol)}`: it can be empty in more than one way, "
                "and the precedence parser cannot choose"
            )
            details = tuple(f"reduce  {grammar.spell(number)}" for number in numbers[:_MOST_SHOWN])
            raise SpecError(Diagnostic(message, grammar.productions[numbers[1]].place, _HELP, details=details))


def _refuse_cycle(form: ProperForm) -> None:
    if (cyclic := cyclic_production(form.grammar)) is not None:
        number = form.origins[cyclic].production
        production = form.original.productions[number]
        message = (
            f"conflict in `{form.original.name(production.left)}`: it can derive itself and nothing else, "
            "so the precedence parser would reduce for ever"
        )
        details = (f"reduce  {form.original.spell(number)}",)
        raise SpecError(Diagnostic(message, production.place, _HELP, details=details))


def _spell_expansion(form: ProperForm, expansion: Expansion) -> str:
    original = form.original
    if expansion.production == GOAL:
        return f"{original.name(original.start)} • {original.name(END)}"
    number, positions, omitted, _ = form.origins[expansion.production]
    production = original.productions[number]
    text = original.spell(number, (*positions, len(production.right))[expansion.dot])
    if empty := [original.name(symbol) for symbol in omitted if symbol < original.symbol_count]:
        text += f"   with {either(empty, 'and')} empty"
    return text + (f"   ({production.place})" if production.place else "")
