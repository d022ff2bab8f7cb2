"""Lints: warnings about parts of a valid spec that have no effect, or not the effect that was probably meant.

Unused definitions are reported only in the spec's own file, since an included or imported file is a library.
"""

from __future__ import annotations

import re
from collections.abc import Container, Iterable, Iterator, Mapping

from sdt.diagnostics import Diagnostic, Place
from sdt.frontend import ast
from sdt.frontend.ebnf.helper_rules import BnfRule
from sdt.frontend.imports import Spec
from sdt.frontend.regexes import CharacterSet, character_sets, check_regex, place_within
from sdt.frontend.reporting import brief, suggestion
from sdt.frontend.terminals import TerminalTable
from sdt.scheme.grammar import Terminal

END_RECURSION_HINT = "give it an alternative that ends the recursion"

# Each POSIX class, with the members of the equivalent set in `re`.
_POSIX_CLASSES = {
    "alnum": "A-Za-z0-9",
    "alpha": "A-Za-z",
    "ascii": r"\x00-\x7f",
    "blank": r" \t",
    "cntrl": r"\x00-\x1f\x7f",
    "digit": "0-9",
    "graph": "!-~",
    "lower": "a-z",
    "print": " -~",
    "punct": r"!-\/:-@\[-`{-~",
    "space": r" \t\n\r\f\v",
    "upper": "A-Z",
    "word": "A-Za-z0-9_",
    "xdigit": "0-9A-Fa-f",
}
_CLASS_NAME = rf":(\^?)({'|'.join(_POSIX_CLASSES)}):"  # flex writes a complement as [:^alpha:]
_CLASS = rf"\[{_CLASS_NAME}\]"
_BARE_CLASS = rf"\[(\^?){_CLASS_NAME}\]"  # without the outer brackets, as in /[:alpha:]/
_BRACKET_EXPRESSION = rf"(?s)\[\^?\]?(?:{_CLASS}|\\.|[^\]])*+\]?"


def rule_warnings(
    spec: Spec, rules: list[BnfRule], productive: set[int], useful: Container[int]
) -> Iterator[Diagnostic]:
    """Unproductive, unreachable and unused rules. `productive` and `useful` hold indices into `rules`."""
    keys = {symbol: each.definition.name.key for symbol, each in enumerate(rules) if each.definition}
    kept = {key for symbol, key in keys.items() if symbol in useful}
    unproductive = {key for symbol, key in keys.items() if symbol not in productive}
    mentioned = {used for key, rule in spec.definitions.items() for used in ast.referenced_keys(rule) if used != key}
    for key in spec.own_keys:
        rule, name = spec.definitions[key], brief(key)
        if rule.is_terminal or key in kept:
            continue
        if key in unproductive:
            message = f"the rule `{name}` matches no text, so the alternatives that use it are left out"
            yield _warning(message, rule.name.place, END_RECURSION_HINT if rule.choices else "define it")
        elif key in mentioned:
            message = f"the rule `{name}` cannot be reached from `{brief(rules[0].name)}`"
            yield _warning(message, rule.name.place, "use it in a rule that can, or delete it")
        else:
            message = f"the rule `{name}` is never used"
            yield _warning(message, rule.name.place, "use it, delete it, or name it in %start")


def terminal_warnings(spec: Spec, terminals: TerminalTable, present: set[str]) -> Iterator[Diagnostic]:
    """Unused terminals and precedence names. `present` holds the keys of the grammar's terminals."""
    used = set(present)
    for definition in spec.definitions.values():
        named = (ast.walk_values if definition.is_terminal else ast.walk_arguments)(definition.choices)
        used.update(value.key for value in named if isinstance(value, ast.Name))
    for ignore in spec.ignores:
        used.update(value.key for value in ast.walk_values(ignore.choices) if isinstance(value, ast.Name))
    for key in spec.own_keys:
        if spec.definitions[key].is_terminal and key not in used:
            message = f"the terminal `{brief(key)}` is never used"
            yield _warning(message, spec.definitions[key].name.place, "use it in a rule, %ignore it, or delete it")
    used |= terminals.prec_keys
    for key, precedence in terminals.precedences.items():
        if precedence.place and precedence.place.file == spec.sources[0].name and key not in used:
            message = f"no rule uses the precedence of `{brief(precedence.name)}`"
            others = (name for name in present if name in spec.definitions and name not in terminals.precedences)
            advice = suggestion(precedence.name, sorted(others), "use it in a rule or after %prec, or delete it")
            yield _warning(message, precedence.place, advice)


def redefinition_warnings(spec: Spec, used: Iterable[str]) -> Iterator[Diagnostic]:
    """`%override` and `%extend` lines without effect. `used` holds the keys of the grammar's symbols."""
    ignored = (value for ignore in spec.ignores for value in ast.walk_values(ignore.choices))
    roots = [*used, *(value.key for value in ignored if isinstance(value, ast.Name))]
    reached = set(ast.reachable_keys([key for key in roots if key in spec.definitions], spec.definitions))
    for redefinition in spec.redefinitions:
        name, choice = redefinition.definition.name, redefinition.definition.choices[0]
        subject = f"this {redefinition.keyword} of `{brief(name.key)}` is never used"
        if name.key not in reached:
            yield _warning(subject, name.place, "the start rule does not lead to it: check %start, or delete it")
        elif all(each.place != choice.place for each in spec.definitions[name.key].choices):
            yield _warning(subject, name.place, "a later %override replaces it: join the two, or delete one")


def start_warnings(spec: Spec, start: str) -> Iterator[Diagnostic]:
    """A start symbol that only the order of the lines has decided."""
    if (first := spec.ambiguous_start) and "%start" not in spec.options and start != "start":
        message = (
            f"`{brief(first.key)}` could be the start symbol or a helper, and `{brief(start)}` is taken as the start"
        )
        yield _warning(message, first.place, f"name the start symbol, as in %start {brief(start)}")


def scope_warnings(
    spec: Spec, scopes: Mapping[tuple[str, str], ast.Name], used: Container[str]
) -> Iterator[Diagnostic]:
    """Scopes of tables that no input can have. `used` holds the keys of the grammar's rules."""
    for (table, key), name in scopes.items():
        if key not in used and name.place.file == spec.sources[0].name:
            message = f"`{brief(name.text)}` cannot be reached, so it is never a scope of `{brief(table)}`"
            yield _warning(message, name.place, "name the rule within which the entries are to last")


def call_warnings(spec: Spec) -> Iterator[Diagnostic]:
    """Calls that are valid, but are written as if they gave what they give in other languages."""
    for definition in spec.definitions.values():
        for call in ast.walk_elements(definition):
            if isinstance(call, ast.FunctionCall) and call.place.file == spec.sources[0].name:
                yield from _results_of_entries(call)
                yield from _positions_taken_for_groups(call)


def _results_of_entries(call: ast.FunctionCall) -> Iterator[Diagnostic]:
    """`set` or `add` as the whole of a key or of a function's text, which is then always empty."""
    match call.arguments:
        case (ast.Phrase(words=((ast.FunctionCall(table=ast.Name() as table) as inner,),)), *_):
            if (method := inner.function.text) in ("set", "add"):
                advice = f"make the entry first, and then write {brief(table.text)}.get(key)"
                yield _warning(f"`{method}` writes nothing, so this argument is always empty", inner.place, advice)


def _positions_taken_for_groups(call: ast.FunctionCall) -> Iterator[Diagnostic]:
    """`$1` in a case whose pattern has a first group."""
    for arm in call.arguments:
        if isinstance(arm, ast.Arm) and isinstance(arm.test, ast.Regex):
            groups = check_regex(arm.test).groups
            for part in ast.walk_phrases([arm.phrase]):
                if isinstance(part, ast.Position) and not part.from_right and 1 <= part.number <= groups:
                    message = f"${part.number} is an item of the alternative, not a group of the pattern"
                    advice = "`slice` takes a part of a text; if you mean the item, write the group as (?:...)"
                    yield _warning(message, part.place, advice)


def carriage_return_warnings(terminals: Iterable[Terminal]) -> Iterator[Diagnostic]:
    """Literals with a carriage return, which cannot match once every line end is read as `\\n`."""
    for terminal in terminals:
        if terminal.place and not terminal.ignored and "\r" in (terminal.literal or ""):
            message = f"{brief(terminal.name)} never matches, because CRLF and CR are read as \\n"
            yield _warning(message, terminal.place, 'match "\\n" instead, or add %newline keep')


def posix_class_warnings(spec: Spec) -> Iterator[Diagnostic]:
    """POSIX classes such as `[[:alpha:]]`, which lex knows but `re` reads as plain lists of characters."""
    written = [each.choices for each in spec.definitions.values()] + [each.choices for each in spec.ignores]
    values = (value for choices in written for value in ast.walk_values(choices))
    for regex in dict.fromkeys(value for value in values if isinstance(value, ast.Regex) and ":]" in value.source):
        yield from _posix_classes_in(regex)


def _posix_classes_in(regex: ast.Regex) -> Iterator[Diagnostic]:
    """One warning for each bracket expression, as lex would delimit it, that has a class."""
    opening = "(?x)" if "x" in regex.flags else ""
    pattern, done = opening + regex.source, 0
    for characters in character_sets(pattern):
        if characters.start < done or not (found := _class_at_end(pattern, characters)):
            continue
        read = pattern[characters.start : characters.stop]
        whole = re.compile(_BRACKET_EXPRESSION).match(pattern, characters.start)
        assert whole
        done = whole.end()
        meaning = "any character but those" if read.startswith("[^") else "one of the characters"
        message = f"patterns have no class {found[0]}: `re` reads `{brief(read)}` as {meaning} between its brackets"
        if rest := pattern[characters.stop : done]:
            message += f", and `{brief(rest)}` as what must follow"
        place = place_within(regex, found.start() - len(opening) + 1, len(found[0]))
        yield _warning(message, place, _posix_class_hint(whole[0]))


def _class_at_end(pattern: str, characters: CharacterSet) -> re.Match[str] | None:
    """The POSIX class at the end of a set, if any. For `re`, the `]` of the first class closes the set."""
    start, stop, members = characters
    nested = (
        re.compile(_CLASS).fullmatch(pattern, member.end() - 1, stop) for member in members if _ends_in_bracket(member)
    )
    return re.compile(_BARE_CLASS).fullmatch(pattern, start, stop) or next(filter(None, nested), None)


def _ends_in_bracket(member: re.Match[str]) -> bool:
    return (member["high"] or member["low"]) == "["


def _posix_class_hint(expression: str) -> str:
    if alone := re.fullmatch(_BARE_CLASS, expression) or re.fullmatch(rf"\[(\^?){_CLASS}\]", expression):
        return f"write [{'^' * (alone[1] != alone[2])}{_POSIX_CLASSES[alone[3]]}]"
    if complement := next((found for found in re.finditer(_CLASS, expression) if found[1]), None):
        return f"list the characters that you mean; {complement[0]} by itself is [^{_POSIX_CLASSES[complement[2]]}]"
    return "write " + re.sub(_CLASS, lambda found: _POSIX_CLASSES[found[2]], expression)


def _warning(message: str, place: Place, advice: str) -> Diagnostic:
    return Diagnostic(message, place, (advice,), "warning")
