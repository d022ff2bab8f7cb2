"""The calls in a template: of built-ins, of host functions and of a table's methods, each with its arguments."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from typing import Protocol

from sdt.diagnostics import Place, either
from sdt.errors import SpecError
from sdt.files.specs import is_bundled
from sdt.frontend import ast
from sdt.frontend.item_names import ItemNames
from sdt.frontend.regexes import standalone_pattern
from sdt.frontend.reporting import brief, spec_error, suggestion
from sdt.scheme import template
from sdt.scheme.template import Part

# For the built-ins that take constants after the text: the constants' types, how many are optional, and an example.
_SIGNATURES: dict[str, tuple[tuple[type, ...], int, str]] = {
    "slice": ((int, int), 1, "slice(t, 1, -1) or slice(t, 2)"),
    "replace": ((str, str), 0, 'replace(t, "a", "b"), or by cases: replace(t, "a" => "b", /[0-9]+/ => $0 "!")'),
    "indent": ((str,), 1, 'indent(t) or indent(t, "\\t")'),
    "nest": ((str,), 1, 'nest(t) or nest(t, "  ")'),
    "error": ((), 0, 'error(t), as in error("cannot use " $1)'),
    "soft": ((str, str), 2, 'soft(), soft(" ") or soft("", ",\\n")'),
}
_DEFAULT_CONSTANTS = {"indent": ("    ",), "nest": ("    ",), "soft": ("", "\n")}
# For each method of a table: the count of its arguments, and whether a default may follow them.
TABLE_METHODS = {"set": (2, False), "add": (2, False), "get": (1, True), "later": (1, True), "next": (0, False)}
_SOURCE_PARTS: dict[str, Callable[[int, int, Place], Part]] = {
    "text": template.SourceText,
    "line": template.SourceLine,
    "comments": template.SourceComments,
}
_MATCH_EXAMPLE = 'match(t, "a" => template, /[0-9]+/ => template, default)'
_DEFAULT_WORDS = ("_", "default", "else", "otherwise")  # as other languages mark the last case


class PhraseResolver(Protocol):
    """Resolves what stands within the arguments."""

    item_names: ItemNames

    def resolve_phrase(self, phrase: ast.Phrase) -> tuple[Part, ...]: ...
    def resolve_in_place(self, phrase: ast.Phrase) -> tuple[Part, ...]: ...
    def index_of(self, reference: ast.Name | ast.Position) -> int: ...
    def translation_hint(self, name: str, item: str = "item") -> str | None: ...


class CallResolver:
    def __init__(
        self,
        phrases: PhraseResolver,
        functions: Collection[str],
        tables: Collection[str],
        parameters: Mapping[str, str | None],
    ) -> None:
        self.replace_depth = 0  # the arms of `replace` around the part that is being resolved
        self._phrases, self._functions, self._tables, self._parameters = phrases, functions, tables, parameters

    def resolve(self, call: ast.FunctionCall) -> Part:
        return self._table_call(call, call.table) if call.table else self._function_call(call)

    def function_hint(self, name: str) -> str | None:
        """Help for the name of a function that stands without its brackets."""
        if name in self._functions:
            return f"to call the function, write {brief(name)}(...)"
        return f"to call the function, write {_usage(name)}" if name in ast.BUILTIN_FUNCTIONS else None

    def _function_call(self, call: ast.FunctionCall) -> Part:
        """A host function replaces a built-in of its name, except in a bundled spec, which was not written for it."""
        name = call.function.text
        if name in self._functions and not (name in ast.BUILTIN_FUNCTIONS and is_bundled(call.place.file)):
            return template.Call(name, tuple(map(self._argument, call.arguments)), (), True, call.place)
        if name in ast.SOURCE_FUNCTIONS:
            return self._source_call(call)
        if name == "match":
            return self._match(call)
        if name == "replace" and any(isinstance(argument, ast.Arm) for argument in call.arguments):
            return self._replace_by_cases(call)
        if name in ast.BUILTIN_FUNCTIONS:
            return self._builtin_call(call)
        raise self._unknown_function(call.function)

    def _unknown_function(self, name: ast.Name) -> SpecError:
        known, shown = [*ast.BUILTIN_FUNCTIONS, *self._functions], brief(name.text)
        declaring = f"if the host supplies it, declare it: %function {shown}"
        if self._phrases.item_names.candidates(name):
            advice = [f'`{shown}` is an item; to write a bracket after it, quote that: {shown} "("', declaring]
        elif name.text in self._tables or (name.text in TABLE_METHODS and self._tables):
            table = name.text if name.text in self._tables else next(iter(self._tables))
            method = name.text if name.text in TABLE_METHODS else "get"
            advice = [f"a table's name and a dot come before its method: {brief(table)}.{method}(...)", declaring]
        elif hint := self._phrases.translation_hint(name.text):
            advice = [hint, declaring]
        elif name.text in ("if", "switch", "case"):
            advice = [f"to choose a template, write {_MATCH_EXAMPLE}", declaring]
        elif name.text in ("size", "count"):
            advice = ["length(t) counts characters, and a table's next() counts its own calls", declaring]
        elif name.text == "join":
            advice = ['to part the members of a list, give its group a template: x ("," x => ", " x)*', declaring]
        elif near := suggestion(name.text, known, ""):
            advice = [near]
        else:
            advice = [declaring, f"the built-in ones are {either(ast.BUILTIN_FUNCTIONS, 'and')}"]
        return spec_error(f"there is no function `{shown}`", name.place, *advice)

    def _source_call(self, call: ast.FunctionCall) -> Part:
        name = call.function.text
        match call.arguments:
            case (ast.Phrase(words=((ast.Name() | ast.Position() as reference,),)),):
                index = self._phrases.index_of(reference)
                return _SOURCE_PARTS[name](index, index + 1, call.place)
        raise spec_error(f"`{name}` takes one item", call.place, f"write it like {name}(item) or {name}($1)")

    def _builtin_call(self, call: ast.FunctionCall) -> Part:
        name = call.function.text
        types, optional, example = _SIGNATURES.get(name, ((), 0, _usage(name)))
        text_count = 0 if name == "soft" else 1
        if not len(types) - optional <= len(call.arguments) - text_count <= len(types):
            raise _count_error(call, example)
        constants = []
        for number, (argument, wanted) in enumerate(zip(call.arguments[text_count:], types, strict=False)):
            constant = self._constant(argument)
            if constant is None or not isinstance(constant, wanted):
                kind = "a whole number" if wanted is int else "a literal"
                message = f"argument {text_count + number + 1} of `{name}` must be {kind}"
                raise spec_error(message, _place_of(argument), f"write {example}")
            constants.append(constant)
        if name == "replace" and not constants[0]:
            raise spec_error("`replace` cannot look for the empty text", call.place, f"write {example}")
        if name == "nest" and constants and not {"\r", "\n"}.isdisjoint(str(constants[0])):
            message = "the indentation of `nest` cannot hold a line end"
            raise spec_error(message, _place_of(call.arguments[1]), f"write {example}")
        constants += _DEFAULT_CONSTANTS.get(name, ())[len(constants) :]
        texts = tuple(self._argument(each, in_place=name in ("group", "nest")) for each in call.arguments[:text_count])
        return template.Call(name, texts, tuple(constants), False, call.place)

    def _table_call(self, call: ast.FunctionCall, table: ast.Name) -> Part:
        method, shown = call.function.text, brief(table.text)
        if table.text not in self._tables:
            if method not in TABLE_METHODS and self._phrases.item_names.candidates(table):
                hint = self._phrases.translation_hint(method, shown)
                advice = hint or f"a function comes first: {brief(method)}({shown})"
            else:
                advice = suggestion(table.text, self._tables, f"declare it: %table {shown}")
            raise spec_error(f"there is no table `{shown}`", table.place, advice)
        if method not in TABLE_METHODS:
            advice = suggestion(method, TABLE_METHODS, f"its methods are {either(TABLE_METHODS, 'and')}")
            raise spec_error(f"a table has no method `{brief(method)}`", call.function.place, advice)
        count, may_have_default = TABLE_METHODS[method]
        if not count <= len(call.arguments) <= count + may_have_default:
            example = f"{shown}.{method}({', '.join(('key', 'value')[:count])})"
            raise _count_error(call, f"{example} or {shown}.{method}(key, default)" if may_have_default else example)
        arguments = tuple(map(self._argument, call.arguments[:count]))
        default = self._argument(call.arguments[count], in_place=True) if len(call.arguments) > count else None
        return template.TableCall(table.text, method, arguments, default, call.place)

    def _match(self, call: ast.FunctionCall) -> Part:
        subject, rest = self._split_subject(call, _MATCH_EXAMPLE)
        cases, default = [], None
        for index, argument in enumerate(rest):
            if isinstance(argument, ast.Arm):
                test = self._match_test(argument.test)
                cases.append(template.Case(test, self._phrases.resolve_in_place(argument.phrase)))
            elif index and index == len(rest) - 1:
                default = self._argument(argument, in_place=True)
            else:
                message = "this case has no `=>`; only the default, after the cases, goes without one"
                raise spec_error(message, _place_of(argument), f"write {_MATCH_EXAMPLE}")
        return template.Selection("match", subject, tuple(cases), default, call.place)

    def _match_test(self, test: ast.Phrase | ast.Regex) -> template.CasePattern | tuple[Part, ...]:
        if isinstance(test, ast.Regex):
            return self._pattern(test)
        match test.words:
            case ((ast.Name() as name,),) if name.text not in self._parameters:
                if (hint := _case_hint(name.text)) and not self._phrases.item_names.candidates(name):
                    raise self._phrases.item_names.unresolved_error(name, tuple(self._parameters), hint)
        return self._phrases.resolve_phrase(test)

    def _replace_by_cases(self, call: ast.FunctionCall) -> Part:
        _, _, example = _SIGNATURES["replace"]
        subject, rest = self._split_subject(call, example)
        cases = []
        for argument in rest:
            if not isinstance(argument, ast.Arm):
                advice = "`replace` has no default, since it copies what no case matches; for any character, write /./s"
                raise spec_error("this case has no `=>`", _place_of(argument), advice)
            test = argument.test
            if isinstance(test, ast.Regex):
                sought: template.CasePattern | tuple[Part, ...] = self._pattern(test)
            elif isinstance(text := self._constant(test), str) and text:
                sought = (template.Text(text),)
            else:
                reason = "cannot look for the empty text" if text == "" else "looks for a literal or a pattern"
                raise spec_error(f"`replace` {reason}", _place_of(test), f"write {example}")
            self.replace_depth += 1
            cases.append(template.Case(sought, self._phrases.resolve_phrase(argument.phrase)))
            self.replace_depth -= 1
        return template.Selection("replace", subject, tuple(cases), None, call.place)

    def _split_subject(self, call: ast.FunctionCall, example: str) -> tuple[tuple[Part, ...], list[ast.Argument]]:
        if len(call.arguments) < 2 or isinstance(call.arguments[0], ast.Arm):
            message = f"`{call.function.text}` takes a text, and then at least one case"
            raise spec_error(message, call.place, f"write {example}")
        subject, *rest = call.arguments
        return self._argument(subject), rest

    @staticmethod
    def _pattern(regex: ast.Regex) -> template.CasePattern:
        return template.CasePattern(standalone_pattern(regex), regex.spelling, regex.place)

    def _argument(self, argument: ast.Argument, in_place: bool = False) -> tuple[Part, ...]:
        if isinstance(argument, ast.Number):
            raise spec_error("this argument must be text", argument.place, f'quote it: "{argument.value}"')
        if isinstance(argument, ast.Arm):
            advice = f"only the built-in `match` and `replace` have cases: {_MATCH_EXAMPLE}"
            raise spec_error("this argument must be text, not a case", argument.place, advice)
        return self._phrases.resolve_in_place(argument) if in_place else self._phrases.resolve_phrase(argument)

    def _constant(self, argument: ast.Argument) -> int | str | None:
        match argument:
            case ast.Number():
                return argument.value
            case ast.Phrase(words=((ast.Literal() as literal,),)):
                return literal.text
            case ast.Phrase(words=((ast.Name() as name,),)):
                return self._parameters.get(name.text)
        return None


def _case_hint(name: str) -> str | None:
    """Help for a case of `match` that is only a name, which means no item."""
    if name in _DEFAULT_WORDS:
        return f"the default stands last, with no `=>`: {_MATCH_EXAMPLE}"
    return "a case does not match by a terminal: write its /pattern/" if ast.is_terminal_name(name) else None


def _usage(builtin: str) -> str:
    if builtin in _SIGNATURES:
        return _SIGNATURES[builtin][2]
    return _MATCH_EXAMPLE if builtin == "match" else f"{builtin}({'item' if builtin in _SOURCE_PARTS else 't'})"


def _count_error(call: ast.FunctionCall, example: str) -> SpecError:
    count = len(call.arguments)
    message = f"`{call.function.text}` does not take {count} argument{'s' * (count != 1)}"
    return spec_error(message, call.place, f"write {example}")


def _place_of(argument: ast.Argument) -> Place:
    return argument.words[0][0].place if isinstance(argument, ast.Phrase) else argument.place
