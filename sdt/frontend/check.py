"""Semantic checks of a spec's directives and rules.

Every rule is checked as it was written, whether or not the start symbol reaches it. What depends on the arguments of a
rule with parameters is checked when desugaring instantiates the rule.
"""

from __future__ import annotations

import re
from collections.abc import Mapping

from attrs import Factory, define

from sdt.diagnostics import Diagnostic, Place, either
from sdt.errors import SpecError
from sdt.frontend import ast
from sdt.frontend.declarations import names_in, scopes_in
from sdt.frontend.imports import Spec
from sdt.frontend.reporting import ErrorCollector, brief, spec_error, suggestion, undefined_name_error
from sdt.frontend.templates import TemplateScope, resolve_template
from sdt.frontend.terminals import TerminalTable
from sdt.scheme.scheme import DEFAULT_WIDTH, KNUTH_PARSER, PARSER_NAMES, FunctionDeclaration

_MOST_LISTED = 8  # rules that the help for an unknown start names

# For each directive, what it takes and an example.
_USAGES = {
    "%start": ("the name of one rule", "%start program"),
    "%join": ("one literal", '%join " "'),
    "%parser": ("the name of one parser", "%parser lr"),
    "%prefer": ("the word `shift`", "%prefer shift"),
    "%newline": ("the word `keep`", "%newline keep"),
    "%indent": ("three terminals, then pairs of brackets", '%indent NEWLINE INDENT DEDENT "(" ")"'),
}


@define
class Directives:
    """The values of the directives that apply to the whole spec. Terminals are given by their keys."""

    start: str = ""
    is_start_chosen: bool = False  # by the caller, whatever the spec says
    separator: str = ""  # of `%join`
    preserves: bool = False
    comments: list[str] = Factory(list)  # the terminals that `%preserve` names
    offside: list[str] = Factory(list)  # the terminals of `%indent`, in its order
    keeps_line_ends: bool = False
    prefer_place: Place | None = None  # of `%prefer shift`, if given
    parser: str = "auto"
    functions: dict[str, FunctionDeclaration] = Factory(dict)
    tables: dict[str, Place] = Factory(dict)  # each with the place of its first declaration
    scopes: dict[tuple[str, str], ast.Name] = Factory(dict)  # by a table and the key of a rule, the rule's mention
    gathered: dict[str, Place] = Factory(dict)
    width: int = DEFAULT_WIDTH


def check_directives(
    spec: Spec, terminals: TerminalTable, top: Place, errors: ErrorCollector, start: str | None = None
) -> Directives:
    """Check and evaluate the directives. `top` is the spec's first place, for an error that has no other.

    `start` is the caller's choice of a start rule.
    """
    directives = Directives()
    for directive in [*spec.options.values(), *spec.declarations]:
        with errors.collecting():
            _apply_directive(directive, directives, spec, terminals)
    if start is not None:
        errors.raise_any()
        directives.start, directives.is_start_chosen = _chosen_start(start, spec), True
    elif "%start" not in spec.options:
        with errors.collecting():
            directives.start = _default_start(spec, top)
    return directives


def check_rules(spec: Spec, terminals: TerminalTable, scope: TemplateScope, errors: ErrorCollector) -> None:
    """Check the names, terminals, templates and `%prec` of every rule."""
    for rule in spec.definitions.values():
        if rule.is_terminal:
            continue
        _check_names(rule, spec.definitions, errors)
        _check_terminals(rule, spec, terminals, errors)
        # Assume that each parameter is bound to a literal. Desugaring resolves the templates again for each instance.
        permissive = scope._replace(parameters={parameter: parameter for parameter in rule.parameters})
        outermost = set(map(id, rule.choices))
        for choice in ast.walk_choices(rule.choices):
            with errors.collecting():
                if choice.output and choice.output.target and id(choice) not in outermost:
                    advice = "only a rule has one: leave it out, or make the group a rule"
                    raise spec_error("a group cannot have a target name", choice.output.target.place, advice)
                resolve_template(choice, permissive)
            with errors.collecting():
                if choice.precedence and not _is_parameter(choice.precedence, rule):
                    terminals.precedence_of(choice.precedence)


def check_arity(definition: ast.Definition, count: int, name: ast.Name) -> None:
    wanted, key = len(definition.parameters), brief(definition.name.key)
    if count == wanted:
        return
    if not wanted:
        raise spec_error(f"`{key}` has no parameters", name.place, "leave out the braces; a count is written x ~ 3")
    advice = f"write {key}{{{brief(', '.join(definition.parameters))}}}"
    raise spec_error(f"`{key}` takes {wanted} argument{'s' * (wanted > 1)}, not {count}", name.place, advice)


def _apply_directive(directive: ast.Directive, directives: Directives, spec: Spec, terminals: TerminalTable) -> None:
    match directive.keyword, directive.values:
        case "%start", (ast.Name() as name,):
            directives.start = _start_rule(name, spec)
        case "%join", (ast.Literal(ignores_case=False) as separator,):
            directives.separator = separator.text
        case "%parser", (ast.Name() as name,):
            directives.parser = _parser_name(name)
        case "%prefer", (ast.Name(text="shift"),):
            directives.prefer_place = directive.place
        case "%newline", (ast.Name(text="keep"),):
            directives.keeps_line_ends = True
        case "%preserve", comments:
            directives.preserves = True
            directives.comments = list(dict.fromkeys(_comment_key(comment, spec, terminals) for comment in comments))
        case "%indent", (_, _, _, *brackets) if len(brackets) % 2 == 0:
            directives.offside = _offside_keys(directive, terminals)
        case "%function", _:
            for name in names_in(directive):
                directives.functions.setdefault(name.text, FunctionDeclaration(name.text, name.place))
        case "%gather", _:
            for name in names_in(directive):
                directives.gathered.setdefault(name.text, name.place)
        case "%table", (ast.Name() as name, *_):
            directives.tables.setdefault(name.text, name.place)
            directives.scopes |= {(name.text, _scope_rule(rule, spec)): rule for rule in scopes_in(directive)}
        case "%width", _ if directive.number:
            if directive.number.value < 0:
                raise spec_error("a width cannot be negative", directive.number.place, "write it like %width 80")
            directives.width = directive.number.value
        case keyword, _ if keyword in _USAGES:
            raise _usage_error(directive)


def _usage_error(directive: ast.Directive) -> SpecError:
    takes, example = _USAGES[directive.keyword]
    return spec_error(f"{directive.keyword} takes {takes}", directive.place, f"write it like {example}")


def _start_rule(name: ast.Name, spec: Spec) -> str:
    definition = spec.definitions.get(name.key)
    if definition is None:
        raise undefined_name_error(name, spec.definitions)
    if definition.is_terminal or definition.parameters:
        message = "the start must be a rule without parameters"
        raise spec_error(message, name.place, _wrapping_advice(name.key, definition))
    return name.key


def _chosen_start(key: str, spec: Spec) -> str:
    definition = spec.definitions.get(key)
    if definition is None:
        rules = [name for name, each in spec.definitions.items() if not (each.is_terminal or each.parameters)]
        listing = either((f"`{brief(name)}`" for name in rules), most=_MOST_LISTED) if rules else ""
        advice = suggestion(key, rules, f"start from {listing}" if rules else "add one")
        message = f"`{spec.sources[0].name}` has no rule `{brief(key)}` to start from"
        raise SpecError(Diagnostic(message, help=(advice,)))
    if definition.is_terminal or definition.parameters:
        reason = "is a terminal" if definition.is_terminal else "has parameters"
        message = f"cannot start from `{brief(key)}`, which {reason}"
        raise SpecError(Diagnostic(message, help=(_wrapping_advice(key, definition),)))
    return key


def _wrapping_advice(key: str, definition: ast.Definition) -> str:
    use = key + "{...}" * bool(definition.parameters)
    return f"start from a rule that uses it: main: {brief(use)}"


def _default_start(spec: Spec, top: Place) -> str:
    """The rule `start`, or else the first rule without parameters.

    The file's own rules come before those that it brings in, and `Spec.auxiliary_rules` come last.
    """
    for key in ["start", *sorted([*spec.own_keys, *spec.definitions], key=spec.auxiliary_rules.__contains__)]:
        definition = spec.definitions.get(key)
        if definition and definition.choices and not (definition.is_terminal or definition.parameters):
            return key
    raise spec_error("the spec has no rule to start from", top, 'add one, named in lower case: start: "a" => "b"')


def _parser_name(name: ast.Name) -> str:
    if name.text in PARSER_NAMES or re.fullmatch(KNUTH_PARSER, name.text):
        return name.text
    advice = suggestion(name.text, PARSER_NAMES, f"write {either(PARSER_NAMES)}; lr takes any count of tokens")
    raise spec_error(f"there is no parser `{brief(name.text)}`", name.place, advice)


def _comment_key(value: ast.Value, spec: Spec, terminals: TerminalTable) -> str:
    """Check a terminal of `%preserve`. It must be ignored, except that under `%indent` NEWLINE may contain it."""
    key = terminals.key_of(value)
    terminal = terminals.terminal(key)
    if key not in terminals.ignored and not (terminal.pattern and "%indent" in spec.options):
        name = brief(terminal.name)
        raise spec_error(f"%preserve keeps ignored text, and {name} is not ignored", value.place, f"add %ignore {name}")
    return key


def _offside_keys(directive: ast.Directive, terminals: TerminalTable) -> list[str]:
    """Check the terminals of `%indent`. Each has one role, but pairs of brackets may share an opener or a closer."""
    keys: list[str] = []
    roles: dict[str, int] = {}
    for index, value in enumerate(directive.values):
        is_block_token = index in (1, 2)  # INDENT or DEDENT
        if is_block_token and isinstance(value, ast.Name) and not terminals.is_defined(value):
            raise spec_error(f"`{brief(value.text)}` is not declared", value.place, f"add %declare {brief(value.text)}")
        key = terminals.key_of(value)
        terminal = terminals.terminal(key)
        name = brief(terminal.name)
        role = index if index < 3 else 3 + index % 2  # all openers have one role, and all closers another
        if roles.setdefault(key, role) != role:
            raise spec_error(f"%indent names {name} twice", value.place, "give each role a terminal of its own")
        if is_block_token and terminal.pattern:
            advice = "the second and third terminals of %indent have no text: name two that are only %declare'd"
            raise spec_error(f"{name} marks a block, so it cannot have a pattern", value.place, advice)
        if not is_block_token and not terminal.pattern:
            example = "/\\n[ \\t]*/" if index == 0 else '"("'
            raise spec_error(f"%indent needs a pattern for {name}", value.place, f"define it, like {name}: {example}")
        keys.append(key)
    return keys


def _scope_rule(name: ast.Name, spec: Spec) -> str:
    if name.key not in spec.definitions:
        rules = [key for key, each in spec.definitions.items() if not each.is_terminal and "." not in key]
        advice = suggestion(name.text, rules, "after `in` stand the rules that are the table's scopes")
        raise spec_error(f"`{brief(name.text)}` is not defined", name.place, advice)
    if spec.definitions[name.key].is_terminal:
        message = f"a scope is a rule, and `{brief(name.text)}` is a terminal"
        raise spec_error(message, name.place, "name the rule within which the entries are to last")
    return name.key


def _check_names(rule: ast.Definition, definitions: Mapping[str, ast.Definition], errors: ErrorCollector) -> None:
    """Check that names are defined and have the right arity. An argument may be a rule that is applied later."""
    arguments = set(map(id, ast.walk_arguments(rule.choices)))
    for value in ast.walk_values(rule.choices):
        name = value.rule if isinstance(value, ast.RuleApplication) else value
        if not isinstance(name, ast.Name) or name.key in rule.parameters:
            continue
        with errors.collecting():
            if name.key not in definitions:
                raise undefined_name_error(name, definitions, rule.parameters)
            if isinstance(value, ast.RuleApplication):
                check_arity(definitions[name.key], len(value.arguments), name)
            elif id(value) not in arguments:
                check_arity(definitions[name.key], 0, name)


def _check_terminals(rule: ast.Definition, spec: Spec, terminals: TerminalTable, errors: ErrorCollector) -> None:
    for value in ast.walk_values(rule.choices):
        if isinstance(value, ast.Name):
            definition = spec.definitions.get(value.key)
            is_terminal = definition is not None and definition.is_terminal and not _is_parameter(value, rule)
        else:
            # Desugaring checks the literals, since "" is valid as an argument that only a template uses.
            is_terminal = isinstance(value, ast.Regex)
        if is_terminal:
            with errors.collecting():
                terminals.key_of(value)


def _is_parameter(value: ast.Value, rule: ast.Definition) -> bool:
    return isinstance(value, ast.Name) and value.key in rule.parameters
