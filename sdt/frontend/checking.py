"""Checking every rule as it was written, whether or not the start reaches it."""

from __future__ import annotations

from sdt.frontend import ast
from sdt.frontend.check import check_names
from sdt.frontend.faults import Faults, fault
from sdt.frontend.imports import Spec
from sdt.frontend.templates import Scope, resolve_template
from sdt.frontend.terminals import Terminals


def check_rules(spec: Spec, terminals: Terminals, scope: Scope, faults: Faults) -> None:
    for rule in spec.definitions.values():
        if rule.is_terminal:
            continue
        check_names(rule, spec.definitions, faults)
        _check_terminals(rule, spec, terminals, faults)
        # Any parameter may turn out to be a literal; each instance is resolved again with what it is given.
        hopeful = scope._replace(parameters={parameter: parameter for parameter in rule.parameters})
        outermost = set(map(id, rule.choices))
        for choice in ast.choices_within(rule.choices):
            with faults.gathering():
                if choice.output and choice.output.target and id(choice) not in outermost:
                    advice = "only a rule has one: leave it out, or make the group a rule"
                    raise fault("a group cannot have a target name", choice.output.target.place, advice)
                resolve_template(choice, hopeful)
            with faults.gathering():
                if choice.precedence and not _is_parameter(choice.precedence, rule):
                    terminals.precedence_of(choice.precedence)


def _check_terminals(rule: ast.Definition, spec: Spec, terminals: Terminals, faults: Faults) -> None:
    for value in ast.values_within(rule.choices):
        if isinstance(value, ast.Name):
            definition = spec.definitions.get(value.key)
            is_terminal = definition is not None and definition.is_terminal and not _is_parameter(value, rule)
        else:
            # An argument that is only written may be "", so a literal is checked where it is matched.
            is_terminal = isinstance(value, ast.Regex)
        if is_terminal:
            with faults.gathering():
                terminals.key_of(value)


def _is_parameter(value: ast.Value, rule: ast.Definition) -> bool:
    return isinstance(value, ast.Name) and value.key in rule.parameters
