"""Warnings about the parts of a spec that can have no effect.

Warnings of the character classes of lex, such as [:alpha:], which `re` reads as lists of characters.
"""

from __future__ import annotations

import re
from collections.abc import Container, Iterable, Iterator

from sdt.diagnostics import Diagnostic, Place
from sdt.frontend import ast
from sdt.frontend.ebnf.helper_rules import Draft
from sdt.frontend.faults import brief, suggestion
from sdt.frontend.imports import Spec
from sdt.frontend.regexes import CharacterSet, character_sets, narrowed
from sdt.frontend.terminals import Terminals
from sdt.scheme.grammar import Terminal


def rule_warnings(
    spec: Spec, drafts: list[Draft], productive: set[int], reduced: Container[int]
) -> Iterator[Diagnostic]:
    """For the rules of the spec's own file that were left out."""
    kept = {draft.rule.name.key for symbol, draft in enumerate(drafts) if draft.rule and symbol in reduced}
    endless = {draft.rule.name.key for symbol, draft in enumerate(drafts) if draft.rule and symbol not in productive}
    mentioned = {used for key, rule in spec.definitions.items() for used in ast.keys_used_by(rule) if used != key}
    for key in spec.own:
        rule, name = spec.definitions[key], brief(key)
        if rule.is_terminal or key in kept:
            continue
        if key in endless:
            message = f"the rule `{name}` matches no text, so the alternatives that use it are left out"
            yield _warning(message, rule.name.place, WAY_OUT if rule.choices else "define it")
        elif key in mentioned:
            message = f"the rule `{name}` cannot be reached from `{brief(drafts[0].name)}`"
            yield _warning(message, rule.name.place, "use it in a rule that can, or delete it")
        else:
            yield _warning(
                f"the rule `{name}` is never used", rule.name.place, "use it, delete it, or name it in %start"
            )


def terminal_warnings(spec: Spec, terminals: Terminals, present: set[str], file: str) -> Iterator[Diagnostic]:
    """For the terminals and precedence names of the spec's own file that nothing uses. `present` holds keys."""
    used = set(present)
    for definition in spec.definitions.values():
        named = (ast.values_within if definition.is_terminal else ast.arguments_within)(definition.choices)
        used.update(value.key for value in named if isinstance(value, ast.Name))
    for ignore in spec.ignores:
        used.update(value.key for value in ast.values_within(ignore.choices) if isinstance(value, ast.Name))
    for key in spec.own:
        if spec.definitions[key].is_terminal and key not in used:
            place = spec.definitions[key].name.place
            yield _warning(
                f"the terminal `{brief(key)}` is never used", place, "use it in a rule, %ignore it, or delete it"
            )
    used |= terminals.after_prec
    for key, precedence in terminals.precedences.items():
        if precedence.place and precedence.place.file == file and key not in used:
            message = f"no rule uses the precedence of `{brief(precedence.name)}`"
            others = (name for name in present if name in spec.definitions and name not in terminals.precedences)
            advice = suggestion(precedence.name, sorted(others), "use it in a rule or after %prec, or delete it")
            yield _warning(message, precedence.place, advice)


def redefinition_warnings(spec: Spec, used: Iterable[str]) -> Iterator[Diagnostic]:
    """For the `%override` and `%extend` lines of the spec's own file. `used` holds the keys of the grammar."""
    ignored = (value for ignore in spec.ignores for value in ast.values_within(ignore.choices))
    roots = [*used, *(value.key for value in ignored if isinstance(value, ast.Name))]
    reached = set(ast.needed_by([key for key in roots if key in spec.definitions], spec.definitions))
    for redefinition in spec.redefinitions:
        keyword, name, (choice, *_) = (
            redefinition.keyword,
            redefinition.definition.name,
            redefinition.definition.choices,
        )
        subject = f"this {keyword} of `{brief(name.key)}` is never used"
        if name.key not in reached:
            yield _warning(subject, name.place, "the start rule does not lead to it: check %start, or delete it")
        elif all(each.place != choice.place for each in spec.definitions[name.key].choices):
            yield _warning(subject, name.place, "a later %override replaces it: join the two, or delete one")


def start_warnings(spec: Spec, start: str) -> Iterator[Diagnostic]:
    """For a start symbol that only the order of the lines has decided."""
    if (first := spec.doubtful_start) and "%start" not in spec.settings and start != "start":
        message = (
            f"`{brief(first.key)}` could be the start symbol or a helper, and `{brief(start)}` is taken as the start"
        )
        yield _warning(message, first.place, f"name the start symbol, as in %start {brief(start)}")


def carriage_return_warnings(terminals: Iterable[Terminal]) -> Iterator[Diagnostic]:
    """For a spec that reads every line end as `\\n`."""
    for terminal in terminals:
        if terminal.place and not terminal.ignored and "\r" in (terminal.literal or ""):
            message = f"{brief(terminal.name)} never matches, because CRLF and CR are read as \\n"
            yield _warning(message, terminal.place, 'match "\\n" instead, or add %newline keep')


def _warning(message: str, place: Place, advice: str) -> Diagnostic:
    return Diagnostic(message, place, (advice,), "warning")


_MEMBERS = {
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
_NAME = rf":(\^?)({'|'.join(_MEMBERS)}):"  # flex writes a complement as [:^alpha:]
_CLASS = rf"\[{_NAME}\]"
_BARE_CLASS = rf"\[(\^?){_NAME}\]"
_BRACKET_EXPRESSION = rf"(?s)\[\^?\]?(?:{_CLASS}|\\.|[^\]])*+\]?"


def posix_class_warnings(spec: Spec) -> Iterator[Diagnostic]:
    written = [each.choices for each in spec.definitions.values()] + [each.choices for each in spec.ignores]
    values = (value for choices in written for value in ast.values_within(choices))
    for regex in dict.fromkeys(value for value in values if isinstance(value, ast.Regex) and ":]" in value.source):
        yield from _warnings_on(regex)


def _warnings_on(regex: ast.Regex) -> Iterator[Diagnostic]:
    """One for each bracket expression, as lex would read it."""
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
        place = narrowed(regex, found.start() - len(opening) + 1, len(found[0]))
        yield Diagnostic(message, place, (_advice(whole[0]),), "warning")


def _class_at_end(pattern: str, characters: CharacterSet) -> re.Match[str] | None:
    """For `re`, the first class closes the set."""
    start, stop, members = characters
    nested = (re.compile(_CLASS).fullmatch(pattern, member.end() - 1, stop) for member in members if _opens(member))
    return re.compile(_BARE_CLASS).fullmatch(pattern, start, stop) or next(filter(None, nested), None)


def _opens(member: re.Match[str]) -> bool:
    return (member["high"] or member["low"]) == "["


def _advice(expression: str) -> str:
    if alone := re.fullmatch(_BARE_CLASS, expression) or re.fullmatch(rf"\[(\^?){_CLASS}\]", expression):
        return f"write [{'^' * (alone[1] != alone[2])}{_MEMBERS[alone[3]]}]"
    if complement := next((found for found in re.finditer(_CLASS, expression) if found[1]), None):
        return f"list the characters that you mean; {complement[0]} by itself is [^{_MEMBERS[complement[2]]}]"
    return "write " + re.sub(_CLASS, lambda found: _MEMBERS[found[2]], expression)


WAY_OUT = "give it an alternative that ends the recursion"
