"""Checking that the names on the source side of rules mean something."""

from __future__ import annotations

from collections.abc import Mapping

from sdt.errors import SpecError
from sdt.frontend import ast
from sdt.frontend.faults import Faults, brief, fault, suggestion
from sdt.frontend.library import common_terminals

_END_NAMES = ("EOF", "EOI")


def check_names(rule: ast.Definition, definitions: Mapping[str, ast.Definition], faults: Faults) -> None:
    """Arguments are only looked up here; whether they fit is seen when the rule is applied."""
    arguments = set(map(id, ast.arguments_within(rule.choices)))
    for value in ast.values_within(rule.choices):
        name = value.rule if isinstance(value, ast.Use) else value
        if not isinstance(name, ast.Name) or name.key in rule.parameters:
            continue
        with faults.gathering():
            if name.key not in definitions:
                raise undefined(name, definitions, rule.parameters)
            if isinstance(value, ast.Use):
                check_arity(definitions[name.key], len(value.arguments), name)
            elif id(value) not in arguments:
                check_arity(definitions[name.key], 0, name)


def check_arity(definition: ast.Definition, count: int, name: ast.Name) -> None:
    wanted, key = len(definition.parameters), brief(definition.name.key)
    if count == wanted:
        return
    if not wanted:
        raise fault(f"`{key}` has no parameters", name.place, "leave out the braces; a count is written x ~ 3")
    advice = f"write {key}{{{brief(', '.join(definition.parameters))}}}"
    raise fault(f"`{key}` takes {wanted} argument{'s' * (wanted > 1)}, not {count}", name.place, advice)


def undefined(name: ast.Name, definitions: Mapping[str, ast.Definition], parameters: tuple[str, ...] = ()) -> SpecError:
    known = [*parameters, *(key for key in definitions if "." not in key)]
    shown, near = brief(name.text), suggestion(name.text, known, "")
    if name.place.column == 1:
        advice = [f"to start a definition here, put a colon after the name: {shown}:", near]
    elif name.text in common_terminals():
        advice = [f"to take Lark's, add %import common.{shown}", near]
    elif name.place.text[name.place.column - 2] == "/" and not near:
        advice = ["a pattern's flags are i, m, s, u and x"]
    elif name.text in _END_NAMES:
        advice = [near, "the end of the input needs no terminal: the start rule must match all of it"]
    else:
        advice = [near or f'define it, or quote it to match the word itself: "{shown}"']
    return fault(f"`{shown}` is not defined", name.place, *filter(None, advice))
