"""The text of one file to its statements."""

from __future__ import annotations

import os
from functools import cache
from typing import cast

from lark import Lark, UnexpectedToken

from sdt import limits
from sdt.errors import SpecError
from sdt.files.specs import Source
from sdt.frontend.ast_builder import Statement, SyntaxBuilder
from sdt.frontend.faults import Faults, brief, fault
from sdt.frontend.lexer import END, SpecToken, statements_of
from sdt.frontend.token_hints import KINDS, advice_on_token

_CLOSERS = {"(": ")", "[": "]", "{": "}"}


def read_statements(source: Source) -> list[Statement]:
    """Raises one error for all the statements that cannot be read."""
    faults = Faults()
    statements = []
    for tokens in statements_of(source.name, source.text, faults):
        with faults.gathering():
            statements.append(_parse(tokens))
    faults.raise_any()
    return statements


@cache
def _parser() -> Lark:
    with open(os.path.join(os.path.dirname(__file__), "notation.lark"), encoding="utf-8") as file:
        return Lark(file.read(), parser="lalr", lexer="basic", transformer=SyntaxBuilder())


def _parse(tokens: list[SpecToken]) -> Statement:
    _check_brackets(tokens)
    parse = _parser().parse_interactive("")
    for index, token in enumerate([*tokens, SpecToken(END, "")]):
        try:
            statement = parse.feed_token(token)
        except UnexpectedToken:
            raise _unexpected(tokens, index) from None
    return cast(Statement, statement)


def _check_brackets(tokens: list[SpecToken]) -> None:
    openers: list[SpecToken] = []
    deepest = limits.SPEC_NESTING.value
    for token in tokens:
        if token in _CLOSERS:
            openers.append(token)
            if len(openers) > deepest:
                advice = "move the inner part to a definition of its own"
                raise SpecError(limits.SPEC_NESTING.passed("the brackets have", token.place, advice))
        elif token in _CLOSERS.values():
            if not openers:
                raise fault(f"this `{token}` closes nothing", token.place, f'delete it, or quote it: "{token}"')
            opener = openers.pop()
            if token != _CLOSERS[opener]:
                note = (f"the `{opener}` is here", opener.place)
                raise fault(f"`{token}` cannot close `{opener}`", token.place, f"write `{_CLOSERS[opener]}`", note=note)
    if openers:
        opener = openers[-1]
        advice = f'add `{_CLOSERS[opener]}`, or quote it: "{opener}"'
        raise fault(f"this `{opener}` is never closed", opener.place, advice)


def _unexpected(tokens: list[SpecToken], index: int) -> SpecError:
    """The error for a statement that goes wrong at `tokens[index]`, or at its end."""
    advice = advice_on_token(tokens, index, _expected_after(tokens[:index]))
    if index < len(tokens):
        return fault(f"unexpected `{brief(tokens[index])}`", tokens[index].place, advice)
    last = tokens[-1].place
    place = last._replace(column=last.column + last.width, width=1)
    return fault(f"something is missing after `{brief(tokens[-1])}`", place, advice)


def _expected_after(tokens: list[SpecToken]) -> set[str]:
    """The kinds of token that may come next. They are tried on the bare table, so that nothing is built."""
    parse = _parser().parse_interactive("")
    for token in tokens:
        parse.feed_token(token)
    table = parse.parser_state.parse_conf.states

    def takes(kind: str) -> bool:
        stack = list(parse.parser_state.state_stack)
        while kind in table[stack[-1]]:
            rule = table[stack[-1]][kind][1]
            if isinstance(rule, int):
                return True
            del stack[len(stack) - len(rule.expansion) :]
            stack.append(table[stack[-1]][rule.origin.name][1])
        return kind == END and stack[-1] == parse.parser_state.parse_conf.end_state

    return set(filter(takes, KINDS))
