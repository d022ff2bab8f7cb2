"""Name resolution for templates: an `ast.Output` to a `Template` whose children are the alternative's items.

A template refers to an item by position, by label, or by the name of its rule or terminal. Each reference becomes
`Child(index)`, counted from 0, with a group or a repetition as one item. Desugaring later replaces those indices with
positions in a production's right side.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from sdt.diagnostics import Place, either
from sdt.errors import SpecError
from sdt.files.specs import is_bundled
from sdt.frontend import ast
from sdt.frontend.item_names import ItemNames
from sdt.frontend.regexes import standalone_pattern
from sdt.frontend.reporting import ErrorCollector, brief, spec_error, suggestion
from sdt.scheme import template
from sdt.scheme.template import Part, Template

# For the built-ins that take constants after the text: the constants' types, how many are optional, and an example.
_SIGNATURES: dict[str, tuple[tuple[type, ...], int, str]] = {
    "slice": ((int, int), 1, "slice(t, 1, -1) or slice(t, 2)"),
    "replace": ((str, str), 0, 'replace(t, "a", "b"), or by cases: replace(t, "a" => "b", /[0-9]+/ => $0 "!")'),
    "indent": ((str,), 1, 'indent(t) or indent(t, "\\t")'),
    "nest": ((str,), 1, 'nest(t) or nest(t, "\\t")'),
    "soft": ((str, str), 2, 'soft(), soft(" ") or soft("", ",\\n")'),
}
_DEFAULT_CONSTANTS = {"indent": ("    ",), "nest": ("    ",), "soft": ("", "\n")}
# For each method of a table: the count of its arguments, and whether a default may follow them.
_TABLE_METHODS = {"set": (2, False), "add": (2, False), "get": (1, True), "later": (1, True), "next": (0, False)}
_SOURCE_PARTS: dict[str, Callable[[int, int, Place], Part]] = {
    "text": template.SourceText,
    "line": template.SourceLine,
    "comments": template.SourceComments,
}
_MATCH_EXAMPLE = 'match(t, "a" => template, /[0-9]+/ => template, default)'


class TemplateScope(NamedTuple):
    """What a template can name besides its items."""

    targets: Mapping[str, str]  # see `collect_target_names`
    functions: Collection[str]  # the declared host functions
    tables: Collection[str]
    parameters: Mapping[str, str | None]  # the text of each, or None if it is not bound to a literal


def collect_target_names(definitions: Mapping[str, ast.Definition], errors: ErrorCollector) -> dict[str, str]:
    """τ of a paired grammar: for a rule's key, the name of the corresponding rule in the target grammar."""
    targets: dict[str, ast.Name] = {}
    for key, definition in definitions.items():
        for choice in definition.choices:
            if choice.output and (target := choice.output.target):
                first = targets.setdefault(key, target)
                if first.text != target.text:
                    message = f"`{brief(key)}` has two target names, `{brief(first.text)}` and `{brief(target.text)}`"
                    advice = "a rule has the same target name in all of its templates"
                    errors.add(spec_error(message, target.place, advice, note=("the first is here", first.place)))
    return {key: target.text for key, target in targets.items()}


def resolve_template(choice: ast.Choice, scope: TemplateScope) -> Template | None:
    """Resolve an alternative's main and named templates. Returns None if it has none."""
    if choice.output is None and not choice.named:
        return None
    resolver = _TemplateResolver(choice.items, scope)
    parts = resolver.resolve_phrase(choice.output.phrase) if choice.output else resolver.children
    named = tuple(
        template.NamedTemplate(each.name.text, resolver.resolve_in_place(each.phrase), each.name.place)
        for each in choice.named
    )
    resolver.errors.raise_any()
    count, children = len(choice.items), resolver.children
    if choice.output is None:
        return Template(0, count, children, parts, place=choice.place, named=named)
    resolver.item_names.check_dropped_groups(resolver.names, resolver.used)
    phrase, place = choice.output.phrase, choice.output.place
    return Template(0, count, children, parts, True, phrase.attaches_left, phrase.attaches_right, place, named)


class _TemplateResolver:
    def __init__(self, items: tuple[ast.Item, ...], scope: TemplateScope) -> None:
        self.errors = ErrorCollector()
        self.item_names = ItemNames(items, scope.targets)
        self.children = tuple(template.Child(index) for index in range(len(items)))
        self.names: list[ast.Name] = []  # the names that were resolved to items
        self.used: set[int] = set()  # the indices of the items that the template refers to
        self._scope = scope
        self._slots: dict[str, int] = {}  # for each `@name`
        self._replace_depth = 0  # the arms of `replace` around the part that is being resolved

    def resolve_phrase(self, phrase: ast.Phrase) -> tuple[Part, ...]:
        parts: list[Part] = []
        for word in phrase.words:
            joined: list[Part] = []
            for element in word:
                with self.errors.collecting():
                    joined += self._resolve_element(element)
            parts += [template.Word(tuple(joined))] if len(joined) > 1 else joined
        return tuple(parts)

    def resolve_in_place(self, phrase: ast.Phrase) -> tuple[Part, ...]:
        """A phrase that keeps its own symbols, so that a `~` at its end attaches it to a neighbour."""
        parts, left, right = self.resolve_phrase(phrase), phrase.attaches_left, phrase.attaches_right
        return (template.Attached(parts, left, right),) if left or right else parts

    def _resolve_element(self, element: ast.Element) -> list[Part]:
        """One part, or none for an empty text. A name that fits exactly one item shadows a parameter."""
        match element:
            case ast.FreshName():
                return [template.Fresh(self._slots.setdefault(element.text, len(self._slots)), element.place)]
            case ast.FunctionCall():
                return [self._table_call(element, element.table) if element.table else self._call(element)]
            case ast.NamedReference():
                return [self._named_of(element)]
            case ast.Position(number=0, from_right=False) if self._replace_depth:
                return [template.Matched()]
            case ast.Literal():
                text: str | None = element.text
            case ast.Name() if len(self.item_names.candidates(element)) != 1:
                text = self._scope.parameters.get(element.text)
                if text is None:
                    return [self.children[self._index_of(element)]]
            case _:
                return [self.children[self._index_of(element)]]
        return [template.Text(text, element.place)] if text else []

    def _named_of(self, reference: ast.NamedReference) -> Part:
        item, name = reference.item, reference.name.text
        if isinstance(item, ast.Name) and item.text in self._scope.tables and not self.item_names.candidates(item):
            table = brief(item.text)
            advice = f"write {table}.{name}(...)" if name in _TABLE_METHODS else f'write {table}.get("{brief(name)}")'
            raise spec_error(f"`{table}` is a table, not an item", reference.place, advice)
        return template.NamedOf(self.children[self._index_of(item)], name, reference.place)

    def _index_of(self, reference: ast.Name | ast.Position) -> int:
        if isinstance(reference, ast.Position):
            index = self.item_names.index_at(reference)
        elif len(candidates := self.item_names.candidates(reference)) == 1:
            index = candidates[0]
            self.names.append(reference)
        elif not candidates and reference.text in self._scope.parameters:
            message = f"the parameter `{brief(reference.text)}` is neither an item here nor bound to a literal"
            advice = "pass a literal for it, or write the position of the item that you mean"
            raise spec_error(message, reference.place, advice)
        else:
            raise self.item_names.unresolved_error(reference, tuple(self._scope.parameters))
        self.used.add(index)
        return index

    def _call(self, call: ast.FunctionCall) -> Part:
        """A host function replaces a built-in of its name, except in a bundled spec, which was not written for it."""
        name = call.function.text
        if name in self._scope.functions and not (name in ast.BUILTIN_FUNCTIONS and is_bundled(call.place.file)):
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
        known, shown = [*ast.BUILTIN_FUNCTIONS, *self._scope.functions], brief(name.text)
        declaring = f"if the host supplies it, declare it: %function {shown}"
        if self.item_names.candidates(name):
            advice = [f'`{shown}` is an item; to write a bracket after it, quote that: {shown} "("', declaring]
        elif name.text in self._scope.tables or (name.text in _TABLE_METHODS and self._scope.tables):
            table = name.text if name.text in self._scope.tables else next(iter(self._scope.tables))
            method = name.text if name.text in _TABLE_METHODS else "get"
            advice = [f"a table's name and a dot come before its method: {brief(table)}.{method}(...)", declaring]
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
                index = self._index_of(reference)
                return _SOURCE_PARTS[name](index, index + 1, call.place)
        raise spec_error(f"`{name}` takes one item", call.place, f"write it like {name}(item) or {name}($1)")

    def _builtin_call(self, call: ast.FunctionCall) -> Part:
        name = call.function.text
        types, optional, example = _SIGNATURES.get(name, ((), 0, f"{name}(t)"))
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
        if table.text not in self._scope.tables:
            if method not in _TABLE_METHODS and self.item_names.candidates(table):
                advice = f"a function comes first: {brief(method)}({shown})"
            else:
                advice = suggestion(table.text, self._scope.tables, f"declare it: %table {shown}")
            raise spec_error(f"there is no table `{shown}`", table.place, advice)
        if method not in _TABLE_METHODS:
            advice = suggestion(method, _TABLE_METHODS, f"its methods are {either(_TABLE_METHODS, 'and')}")
            raise spec_error(f"a table has no method `{brief(method)}`", call.function.place, advice)
        count, may_have_default = _TABLE_METHODS[method]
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
                test = argument.test
                fitting = self._pattern(test) if isinstance(test, ast.Regex) else self.resolve_phrase(test)
                cases.append(template.Case(fitting, self.resolve_in_place(argument.phrase)))
            elif index and index == len(rest) - 1:
                default = self._argument(argument, in_place=True)
            else:
                message = "this case has no `=>`; only the default, after the cases, goes without one"
                raise spec_error(message, _place_of(argument), f"write {_MATCH_EXAMPLE}")
        return template.Selection("match", subject, tuple(cases), default, call.place)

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
            self._replace_depth += 1
            cases.append(template.Case(sought, self.resolve_phrase(argument.phrase)))
            self._replace_depth -= 1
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
        return self.resolve_in_place(argument) if in_place else self.resolve_phrase(argument)

    def _constant(self, argument: ast.Argument) -> int | str | None:
        match argument:
            case ast.Number():
                return argument.value
            case ast.Phrase(words=((ast.Literal() as literal,),)):
                return literal.text
            case ast.Phrase(words=((ast.Name() as name,),)):
                return self._scope.parameters.get(name.text)
        return None


def _count_error(call: ast.FunctionCall, example: str) -> SpecError:
    count = len(call.arguments)
    message = f"`{call.function.text}` does not take {count} argument{'s' * (count != 1)}"
    return spec_error(message, call.place, f"write {example}")


def _place_of(argument: ast.Argument) -> Place:
    return argument.words[0][0].place if isinstance(argument, ast.Phrase) else argument.place
