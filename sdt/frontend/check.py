"""Checking that the names on the source side of rules mean something.

Checking every rule as it was written, whether or not the start reaches it.

The directives that set something for the whole spec, checked.
"""

from __future__ import annotations

import re
from collections.abc import Mapping

from attrs import Factory, define

from sdt.diagnostics import Place, either
from sdt.errors import SpecError
from sdt.frontend import ast
from sdt.frontend.faults import Faults, brief, fault, suggestion, undefined
from sdt.frontend.imports import Spec
from sdt.frontend.templates import Scope, resolve_template
from sdt.frontend.terminals import Terminals
from sdt.scheme.scheme import KNUTH_PARSER, PARSER_NAMES, FunctionDeclaration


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


_USAGES = {
    "%start": ("the name of one rule", "%start program"),
    "%join": ("one literal", '%join " "'),
    "%parser": ("the name of one parser", "%parser lr"),
    "%prefer": ("the word `shift`", "%prefer shift"),
    "%newline": ("the word `keep`", "%newline keep"),
    "%function": ("the names of functions", "%function lookup"),
    "%indent": ("three terminals, then pairs of brackets", '%indent NEWLINE INDENT DEDENT "(" ")"'),
}


@define
class Directives:
    """Terminals are given by their keys."""

    start: str = ""
    separator: str = ""
    preserves: bool = False
    comments: list[str] = Factory(list)
    offside: list[str] = Factory(list)  # as `%indent` lists them
    keeps_line_ends: bool = False
    prefer_place: Place | None = None
    parser: str = "auto"
    functions: dict[str, FunctionDeclaration] = Factory(dict)


def read_settings(spec: Spec, terminals: Terminals, top: Place, faults: Faults) -> Directives:
    """`top` is the start of the spec's text."""
    settings = Directives()
    for directive in [*spec.settings.values(), *spec.functions]:
        with faults.gathering():
            _apply(directive, settings, spec, terminals)
    if "%start" not in spec.settings:
        with faults.gathering():
            settings.start = _default_start(spec, top)
    return settings


def _apply(directive: ast.Directive, settings: Directives, spec: Spec, terminals: Terminals) -> None:
    match directive.keyword, directive.values:
        case "%start", (ast.Name() as name,):
            settings.start = _start_rule(name, spec)
        case "%join", (ast.Literal(ignores_case=False) as separator,):
            settings.separator = separator.text
        case "%parser", (ast.Name() as name,):
            settings.parser = _parser_name(name)
        case "%prefer", (ast.Name(text="shift"),):
            settings.prefer_place = directive.place
        case "%newline", (ast.Name(text="keep"),):
            settings.keeps_line_ends = True
        case "%preserve", comments:
            settings.preserves = True
            settings.comments = list(dict.fromkeys(_comment(comment, spec, terminals) for comment in comments))
        case "%indent", (_, _, _, *brackets) if len(brackets) % 2 == 0:
            settings.offside = _offside(directive, terminals)
        case "%function", (_, *_):
            for value in directive.values:
                function = _host_function(value, directive)
                settings.functions.setdefault(function.name, function)
        case keyword, _ if keyword in _USAGES:
            raise _misused(directive)


def _misused(directive: ast.Directive) -> SpecError:
    takes, example = _USAGES[directive.keyword]
    return fault(f"{directive.keyword} takes {takes}", directive.place, f"write it like {example}")


def _start_rule(name: ast.Name, spec: Spec) -> str:
    definition = spec.definitions.get(name.key)
    if definition is None:
        raise undefined(name, spec.definitions)
    if definition.is_terminal or definition.parameters:
        use = name.key + "{...}" * bool(definition.parameters)
        message = "the start must be a rule without parameters"
        raise fault(message, name.place, f"start from a rule that uses it: main: {brief(use)}")
    return name.key


def _default_start(spec: Spec, top: Place) -> str:
    for key in ["start", *sorted([*spec.own, *spec.definitions], key=spec.helpers.__contains__)]:
        definition = spec.definitions.get(key)
        if definition and definition.choices and not (definition.is_terminal or definition.parameters):
            return key
    raise fault("the spec has no rule to start from", top, 'add one, named in lower case: start: "a" => "b"')


def _parser_name(name: ast.Name) -> str:
    if name.text in PARSER_NAMES or re.fullmatch(KNUTH_PARSER, name.text):
        return name.text
    advice = suggestion(name.text, PARSER_NAMES, f"write {either(PARSER_NAMES)}; lr takes any count of tokens")
    raise fault(f"there is no parser `{brief(name.text)}`", name.place, advice)


def _comment(value: ast.Value, spec: Spec, terminals: Terminals) -> str:
    """Under `%indent` a comment need not be ignored itself: it may be a part of an ignored NEWLINE."""
    key = terminals.key_of(value)
    terminal = terminals.terminal(key)
    if key not in terminals.ignored and not (terminal.pattern and "%indent" in spec.settings):
        name = brief(terminal.name)
        raise fault(f"%preserve keeps ignored text, and {name} is not ignored", value.place, f"add %ignore {name}")
    return key


def _offside(directive: ast.Directive, terminals: Terminals) -> list[str]:
    """Several pairs of brackets may share an opener or a closer."""
    keys: list[str] = []
    roles: dict[str, int] = {}
    for index, value in enumerate(directive.values):
        is_marker = index in (1, 2)
        if is_marker and isinstance(value, ast.Name) and not terminals.is_defined(value):
            raise fault(f"`{brief(value.text)}` is not declared", value.place, f"add %declare {brief(value.text)}")
        key = terminals.key_of(value)
        terminal = terminals.terminal(key)
        name = brief(terminal.name)
        role = index if index < 3 else 3 + index % 2
        if roles.setdefault(key, role) != role:
            raise fault(f"%indent names {name} twice", value.place, "give each role a terminal of its own")
        if is_marker and terminal.pattern:
            advice = "the second and third terminals of %indent have no text: name two that are only %declare'd"
            raise fault(f"{name} marks a block, so it cannot have a pattern", value.place, advice)
        if not is_marker and not terminal.pattern:
            example = "/\\n[ \\t]*/" if index == 0 else '"("'
            raise fault(f"%indent needs a pattern for {name}", value.place, f"define it, like {name}: {example}")
        keys.append(key)
    return keys


def _host_function(value: ast.Value, directive: ast.Directive) -> FunctionDeclaration:
    if not isinstance(value, ast.Name):
        raise _misused(directive)
    if value.text in ast.BUILTIN_FUNCTIONS:
        raise fault(f"`{value.text}` is a built-in function", value.place, "give yours another name")
    return FunctionDeclaration(value.text, value.place)
