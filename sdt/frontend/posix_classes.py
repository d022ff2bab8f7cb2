"""Warnings of the character classes of lex, such as [:alpha:], which `re` reads as lists of characters."""

from __future__ import annotations

import re
from collections.abc import Iterator

from sdt.diagnostics import Diagnostic
from sdt.frontend import ast
from sdt.frontend.faults import brief
from sdt.frontend.imports import Spec
from sdt.frontend.regexes import narrowed
from sdt.frontend.respelling import CharacterSet, character_sets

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
