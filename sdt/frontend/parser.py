"""The parser of the spec notation: the text of one file to statements of the syntax tree.

Lark builds an LALR(1) parser from notation.lark, which is fed the lexer's tokens one statement at a time. The tree is
built during the reductions, so parsing never recurses.
"""

from __future__ import annotations

import os
import re
from functools import cache
from typing import cast

from attrs import evolve
from lark import Lark, Transformer, UnexpectedToken, v_args

from sdt import limits
from sdt.diagnostics import Place, either
from sdt.errors import SpecError
from sdt.files.specs import Source
from sdt.frontend import ast, lexer
from sdt.frontend.ast import INNER_KEYWORDS, SpecToken
from sdt.frontend.lexer import END, PUNCTUATION, split_statements
from sdt.frontend.reporting import ErrorCollector, brief, spec_error
from sdt.frontend.syntax_hints import hint_from_tokens
from sdt.scheme.scheme import Example

Statement = ast.Definition | ast.Redefinition | ast.Ignore | ast.Include | ast.Import | ast.Directive | Example

_UNPLACED = Place("", 0, 0)  # the place of an empty alternative until `_place_empty_choice` sets it
_QUANTIFIER_BOUNDS = {"?": (0, 1), "*": (0, None), "+": (1, None)}
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_KIND_DESCRIPTIONS = {
    "NAME": "a name",
    "STRING": "a literal",
    "REGEX": "a pattern",
    "NUMBER": "a number",
    "POSITION": "`$1`",
    "FRESH": "`@name`",
    "PATH": "a file's name",
    **{kind: f"`{spelling}`" for spelling, kind in (PUNCTUATION | INNER_KEYWORDS).items()},
    END: "the end of the line",
}


def parse_statements(source: Source) -> list[Statement]:
    """Parse a file. Raises one SpecError for all the statements that have errors."""
    errors = ErrorCollector()
    statements = []
    for tokens in split_statements(source.name, source.text, errors):
        with errors.collecting():
            statements.append(_parse_statement(tokens))
    errors.raise_any()
    return statements


def check_defined_name(name: ast.Name) -> ast.Name:
    """Return the name, provided that its case makes it either a rule's or a terminal's."""
    if ast.is_rule_name(name.text) or ast.is_terminal_name(name.text):
        return name
    advice = "a rule's name is in lower case, a terminal's in upper case; one `_` may come before the first letter"
    raise spec_error(f"`{brief(name.text)}` can name neither a rule nor a terminal", name.place, advice)


@cache
def _statement_parser() -> Lark:
    with open(os.path.join(os.path.dirname(__file__), "notation.lark"), encoding="utf-8") as file:
        return Lark(file.read(), parser="lalr", lexer="basic", transformer=_AstBuilder())


def _parse_statement(tokens: list[SpecToken]) -> Statement:
    _check_brackets(tokens)
    parse = _statement_parser().parse_interactive("")
    for index, token in enumerate([*tokens, SpecToken(END, "")]):
        try:
            statement = parse.feed_token(token)
        except UnexpectedToken:
            raise _syntax_error(tokens, index) from None
    return cast(Statement, statement)


def _check_brackets(tokens: list[SpecToken]) -> None:
    """Check balance and depth before parsing, so that a message can point at the unmatched bracket."""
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
                raise spec_error(f"this `{token}` closes nothing", token.place, f'delete it, or quote it: "{token}"')
            opener = openers.pop()
            if token != _CLOSERS[opener]:
                note = (f"the `{opener}` is here", opener.place)
                advice = f"write `{_CLOSERS[opener]}`"
                raise spec_error(f"`{token}` cannot close `{opener}`", token.place, advice, note=note)
    if openers:
        opener = openers[-1]
        advice = f'add `{_CLOSERS[opener]}`, or quote it: "{opener}"'
        raise spec_error(f"this `{opener}` is never closed", opener.place, advice)


def _syntax_error(tokens: list[SpecToken], index: int) -> SpecError:
    """The error for a statement that fails to parse at `tokens[index]`, or at its end."""
    expected = _expected_after(tokens[:index])
    names = (name for kind, name in _KIND_DESCRIPTIONS.items() if kind in expected)
    advice = hint_from_tokens(tokens, index, expected) or f"expected {either(names)}"
    if index < len(tokens):
        return spec_error(f"unexpected `{brief(tokens[index])}`", tokens[index].place, advice)
    last = tokens[-1].place
    place = last._replace(column=last.column + last.width, width=1)
    return spec_error(f"something is missing after `{brief(tokens[-1])}`", place, advice)


def _expected_after(tokens: list[SpecToken]) -> set[str]:
    """The kinds of token that may follow. The prefix is parsed anew, since a bad look-ahead can cause reductions."""
    parse = _statement_parser().parse_interactive("")
    for token in tokens:
        parse.feed_token(token)
    return cast(set[str], parse.accepts())  # type: ignore[no-untyped-call, unused-ignore]


@v_args(inline=True)
class _AstBuilder(Transformer[SpecToken, Statement]):
    """The semantic actions: each method builds the value of the rule or alias of its name in notation.lark."""

    # Statements

    def definition(
        self,
        _modifiers: object,
        name: SpecToken,
        parameters: list[SpecToken],
        priority: int,
        colon: SpecToken,
        choices: tuple[ast.Choice, ...],
    ) -> ast.Definition:
        defined = check_defined_name(self.name(name))
        if parameters and ast.is_terminal_name(name):
            raise spec_error("a terminal cannot have parameters", name.place, f"make it a rule: {brief(name.lower())}")
        seen: set[str] = set()
        for parameter in parameters:
            if parameter in seen:
                advice = "rename one of them"
                raise spec_error(f"there are two parameters `{brief(parameter)}`", parameter.place, advice)
            seen.add(parameter)
        return ast.Definition(defined, _place_empty_choice(choices, colon), tuple(map(str, parameters)), priority)

    def parameters(self, names: list[SpecToken] | None = None) -> list[SpecToken]:
        return names or []

    def priority(self, number: SpecToken | None = None) -> int:
        return lexer.decode_number(number, number.place) if number else 0

    def names(self, *names: SpecToken) -> list[SpecToken]:
        return list(names)

    def redefinition(self, keyword: SpecToken, definition: ast.Definition) -> ast.Redefinition:
        return ast.Redefinition(str(keyword), definition)

    def ignore(self, keyword: SpecToken, choices: tuple[ast.Choice, ...]) -> ast.Ignore:
        choices = _place_empty_choice(choices, keyword)
        return ast.Ignore(choices, choices[0].place)

    def include(self, _keyword: SpecToken, path: SpecToken) -> ast.Include:
        return ast.Include(str(path), path.place)

    def import_one(self, _keyword: SpecToken, path: SpecToken, alias: SpecToken | None = None) -> ast.Import:
        file, _, last = path.rpartition(".")
        if not file:
            advice = f"write %import {path}.NAME or %import {path} (NAME, ...); %include {path} brings in all of it"
            raise spec_error("this does not say what to import", path.place, advice)
        name = ast.Name(last, last, path.place._replace(column=path.place.column + len(file) + 1, width=len(last)))
        local = check_defined_name(self.name(alias)) if alias else name
        return ast.Import(file, (ast.ImportedName(name, local),), path.place._replace(width=len(file)))

    def import_many(
        self, _keyword: SpecToken, path: SpecToken, _opener: SpecToken, names: list[SpecToken]
    ) -> ast.Import:
        return ast.Import(str(path), tuple(ast.ImportedName(name, name) for name in map(self.name, names)), path.place)

    def example(self, keyword: SpecToken, given: SpecToken, _arrow: SpecToken, wanted: SpecToken) -> Example:
        output = None if wanted.type == "ERROR" else lexer.decode_plain_literal(wanted).text
        return Example(lexer.decode_plain_literal(given).text, output, keyword.place)

    def width(self, keyword: SpecToken, number: SpecToken) -> ast.Directive:
        return ast.Directive(str(keyword), (), keyword.place, self.number(number))

    def directive(self, keyword: SpecToken, *values: ast.Value) -> ast.Directive:
        return ast.Directive(str(keyword), values, keyword.place)

    # The source side

    def choices(self, first: ast.Choice, *rest: SpecToken | ast.Choice) -> tuple[ast.Choice, ...]:
        bars = [bar for bar in rest if isinstance(bar, SpecToken)]
        others = [choice for choice in rest if isinstance(choice, ast.Choice)]
        return (first, *(_place_empty_choice((choice,), bar)[0] for bar, choice in zip(bars, others, strict=True)))

    def choice(
        self,
        items: tuple[ast.Item | SpecToken, ...],
        precedence: ast.Value | None,
        _alias: object,
        *outputs: ast.MainOutput | ast.NamedOutput,
    ) -> ast.Choice:
        place = items[0].place if items else _UNPLACED
        main, named = _sort_outputs(outputs)
        return ast.Choice(tuple(item for item in items if isinstance(item, ast.Item)), precedence, main, place, named)

    def items(self, *items: ast.Item | SpecToken) -> tuple[ast.Item | SpecToken, ...]:
        return items

    def precedence(self, value: ast.Value | None = None) -> ast.Value | None:
        return value

    def labelled(self, label: SpecToken, item: ast.Item) -> ast.Item:
        return evolve(item, label=self.name(label))

    def repeated(self, atom: ast.Value | ast.Group, operator: SpecToken | None = None, *counts: SpecToken) -> ast.Item:
        if operator is None:
            return ast.Item(atom)
        if not counts:
            return ast.Item(atom, *_QUANTIFIER_BOUNDS[operator], str(operator))
        place = lexer.span_places(counts[0].place, counts[-1].place)
        if float(counts[-1]) > limits.REPETITION.value:  # `float` takes any number of digits
            raise SpecError(limits.REPETITION.passed("this asks for", place, "`*` and `+` have no limit"))
        min_count, max_count = (lexer.decode_number(count, count.place) for count in (counts[0], counts[-1]))
        if not 0 <= min_count <= max_count:
            raise spec_error("no count lies in this range", place, "write ~ n or ~ n..m, where 0 <= n <= m")
        return ast.Item(atom, min_count, max_count, "~" + "..".join(counts))

    def group(self, opener: SpecToken, choices: tuple[ast.Choice, ...]) -> ast.Group:
        return ast.Group(_place_empty_choice(choices, opener), opener.type == "LBRACKET", opener.place)

    def name(self, token: SpecToken) -> ast.Name:
        return ast.Name(str(token), str(token), token.place)

    def use(self, rule: SpecToken, *arguments: ast.Value) -> ast.RuleApplication:
        return ast.RuleApplication(self.name(rule), arguments, rule.place)

    def literal(self, token: SpecToken) -> ast.Literal:
        return lexer.decode_literal(token)

    def range(self, first: SpecToken, last: SpecToken) -> ast.Regex:
        return lexer.decode_range(first, last)

    def regex(self, token: SpecToken) -> ast.Regex:
        return lexer.decode_regex(token)

    # The target side

    def output(self, arrow: SpecToken, *rest: SpecToken | ast.Phrase) -> ast.MainOutput:
        *target, phrase = rest
        assert isinstance(phrase, ast.Phrase)
        names = [self.name(token) for token in target if isinstance(token, SpecToken) and token.type == "NAME"]
        return ast.MainOutput(names[0] if names else None, _not_blank(phrase, arrow), arrow.place)

    def named_output(self, arrow: SpecToken, name: SpecToken, _colon: SpecToken, phrase: ast.Phrase) -> ast.NamedOutput:
        return ast.NamedOutput(self.name(name), _not_blank(phrase, arrow))

    def named_reference(self, item: ast.Name | ast.Position, name: SpecToken) -> ast.NamedReference:
        return ast.NamedReference(item, self.name(name), lexer.span_places(item.place, name.place))

    def parts(self, *parts: ast.Element | SpecToken) -> ast.Phrase:
        words: list[list[ast.Element]] = []
        after_tilde = False
        for part in parts:
            if isinstance(part, SpecToken):
                if after_tilde:
                    advice = 'leave one out; the character itself is "~"'
                    raise spec_error("one `~` follows another", part.place, advice)
            elif after_tilde and words:
                words[-1].append(part)
            else:
                words.append([part])
            after_tilde = isinstance(part, SpecToken)
        return ast.Phrase(tuple(map(tuple, words)), bool(parts) and isinstance(parts[0], SpecToken), after_tilde)

    def text(self, token: SpecToken) -> ast.Literal:
        return lexer.decode_plain_literal(token)

    def empty(self, token: SpecToken) -> ast.Literal:
        return ast.Literal("", False, str(token), token.place)

    def position(self, token: SpecToken) -> ast.Position:
        return ast.Position(lexer.decode_number(token[1:], token.place), False, token.place)

    def bracket(self, name: SpecToken) -> ast.Position:
        place = name.place._replace(column=max(1, name.place.column - 1), width=name.place.width + 2)
        if not re.fullmatch("C[0-9]+", name):
            advice = "{C2} is the second item from the right; an item x{...} goes by the name x"
            raise spec_error("braces in a template hold `C` and a number", place, advice)
        return ast.Position(lexer.decode_number(name[1:], place), True, place)

    def fresh(self, token: SpecToken) -> ast.FreshName:
        return ast.FreshName(str(token), token.place)

    def call(self, function: SpecToken, arguments: tuple[ast.Argument, ...]) -> ast.FunctionCall:
        if any(isinstance(argument, ast.Phrase) and not argument.words for argument in arguments):
            advice = 'delete a comma, or for no text write ""'
            raise spec_error(f"an argument of `{brief(function)}` is blank", function.place, advice)
        return ast.FunctionCall(self.name(function), arguments, function.place)

    def table_call(
        self, table: ast.Name | ast.Position, method: SpecToken, arguments: tuple[ast.Argument, ...]
    ) -> ast.FunctionCall:
        if isinstance(table, ast.Position):
            advice = f"a function comes first: {brief(method)}({ast.spell_position(table)})"
            raise spec_error("an item is not a table", table.place, advice)
        return evolve(self.call(method, arguments), table=table, place=lexer.span_places(table.place, method.place))

    def arguments(self, _opener: SpecToken, *arguments: ast.Argument) -> tuple[ast.Argument, ...]:
        return () if arguments == (ast.Phrase(()),) else arguments

    def arm(self, test: ast.Phrase | SpecToken, arrow: SpecToken, phrase: ast.Phrase) -> ast.Arm:
        if isinstance(test, ast.Phrase) and not test.words:
            raise spec_error("this case is blank", arrow.place, 'for the empty text, write ""; a default has no `=>`')
        return ast.Arm(
            test if isinstance(test, ast.Phrase) else self.regex(test), _not_blank(phrase, arrow), arrow.place
        )

    def number(self, token: SpecToken) -> ast.Number:
        return ast.Number(lexer.decode_number(token, token.place), token.place)


def _not_blank(phrase: ast.Phrase, arrow: SpecToken) -> ast.Phrase:
    if not phrase.words:
        raise spec_error("this template is blank", arrow.place, "to write nothing, say => %empty")
    return phrase


def _sort_outputs(
    outputs: tuple[ast.MainOutput | ast.NamedOutput, ...],
) -> tuple[ast.MainOutput | None, tuple[ast.NamedOutput, ...]]:
    """An alternative's main template, which must come first, and its named ones."""
    main = outputs[0] if outputs and isinstance(outputs[0], ast.MainOutput) else None
    named: dict[str, ast.NamedOutput] = {}
    for output in outputs[bool(main) :]:
        if isinstance(output, ast.MainOutput) and output.target:
            advice = f"a named translation starts with a dot: => .{brief(output.target.text)}:"
            raise spec_error("unexpected `=>`", output.place, advice)
        if isinstance(output, ast.MainOutput):
            advice = "an alternative has one main template, before any named ones; the next alternative starts with `|`"
            raise spec_error("unexpected `=>`", output.place, advice)
        if (first := named.setdefault(output.name.text, output)) is not output:
            message, note = f"this alternative has `.{brief(output.name.text)}` twice", "the first is here"
            raise spec_error(message, output.name.place, "join the two, or rename one", note=(note, first.name.place))
    return main, tuple(named.values())


def _place_empty_choice(choices: tuple[ast.Choice, ...], before: SpecToken) -> tuple[ast.Choice, ...]:
    """Give an empty first alternative, which has no token of its own, the place of the token before it."""
    return (evolve(choices[0], place=before.place), *choices[1:]) if choices[0].place is _UNPLACED else choices
