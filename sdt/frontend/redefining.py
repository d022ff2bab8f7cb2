"""`%override` and `%extend`."""

from __future__ import annotations

from attrs import evolve

from sdt.frontend import ast
from sdt.frontend.ast_builder import Statement
from sdt.frontend.faults import brief, fault, suggestion


def redefine(definitions: dict[str, ast.Definition], statement: ast.Redefinition) -> None:
    new = statement.definition
    key, place = new.name.key, new.name.place
    old = definitions.get(key)
    if old is None:
        advice = suggestion(key, definitions, f"to define it, leave out {statement.keyword}")
        raise fault(f"there is no `{brief(key)}` to {statement.keyword[1:]}", place, advice)
    if statement.keyword == "%override":
        definitions[key] = evolve(new, brings_precedence=old.brings_precedence)
    elif new.parameters != old.parameters:
        head = f"{key}{{{', '.join(old.parameters)}}}" if old.parameters else key
        note = ("it is defined here", old.name.place)
        raise fault(f"`{brief(key)}` has other parameters", place, f"write %extend {brief(head)}:", note=note)
    else:
        definitions[key] = evolve(old, choices=old.choices + new.choices)


def helpers_of(statements: list[Statement], definitions: dict[str, ast.Definition]) -> tuple[set[str], ast.Name | None]:
    """The rules of a file that its redefinitions of other files' rules lead to, and its first rule if in doubt.

    A first rule that leads back to a redefinition may be the top of the grammar. It is, if it stands above them all.
    """
    rules = {each.name.key: each for each in statements if isinstance(each, ast.Definition) and not each.is_terminal}
    redefined = [
        each.definition
        for each in statements
        if isinstance(each, ast.Redefinition) and each.definition.name.key not in rules
    ]
    named = [key for each in redefined for key in ast.keys_used_by(each) if key in rules]
    helpers = set(ast.needed_by(named, rules))
    first = next((rule.name for rule in rules.values() if not rule.parameters), None)
    if not first or first.key not in helpers:
        return helpers, None
    if set(ast.needed_by([first.key], definitions)).isdisjoint(each.name.key for each in redefined):
        return helpers, None
    return helpers - {first.key} if first.place.line < redefined[0].name.place.line else helpers, first
