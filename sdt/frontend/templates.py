"""A template as it was written to one whose children are the items of its alternative, counted from 0."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import NamedTuple

from sdt.diagnostics import either
from sdt.errors import SpecError
from sdt.frontend import ast
from sdt.frontend.faults import Faults, brief, fault, suggestion
from sdt.frontend.references import References
from sdt.scheme import template
from sdt.scheme.template import Part, Template

# For the built-ins with more than one operand: the types of the others, how many may be left out, and an example.
_CONSTANTS: dict[str, tuple[tuple[type, ...], int, str]] = {
    "slice": ((int, int), 1, "slice(t, 1, -1) or slice(t, 2)"),
    "replace": ((str, str), 0, 'replace(t, "a", "b")'),
    "indent": ((str,), 1, 'indent(t) or indent(t, "\\t")'),
}
_DEFAULT_INDENT = "    "


class Scope(NamedTuple):
    """What a template can name besides its items."""

    targets: Mapping[str, str]
    functions: Collection[str]  # the host's
    parameters: Mapping[str, str | None]  # the text of each, or None if it is not bound to a literal


def resolve_template(choice: ast.Choice, scope: Scope) -> Template | None:
    """None for an alternative that has no template."""
    if choice.output is None:
        return None
    resolver = _Resolver(choice.items, scope)
    phrase = choice.output.phrase
    parts = resolver.parts_of(phrase)
    resolver.faults.raise_any()
    resolver.references.check_nothing_lost(resolver.names, resolver.used)
    count, place = len(choice.items), choice.output.place
    return Template(0, count, resolver.children, parts, True, phrase.attaches_left, phrase.attaches_right, place)


class _Resolver:
    def __init__(self, items: tuple[ast.Item, ...], scope: Scope) -> None:
        self.faults = Faults()
        self.references = References(items, scope.targets)
        self.children = tuple(template.Child(index) for index in range(len(items)))
        self.names: list[ast.Name] = []  # those that mean items
        self.used: set[int] = set()
        self._scope = scope
        self._slots: dict[str, int] = {}

    def parts_of(self, phrase: ast.Phrase) -> tuple[Part, ...]:
        parts: list[Part] = []
        for word in phrase.words:
            joined: list[Part] = []
            for piece in word:
                with self.faults.gathering():
                    joined += self._parts_of_piece(piece)
            parts += [template.Word(tuple(joined))] if len(joined) > 1 else joined
        return tuple(parts)

    def _parts_of_piece(self, piece: ast.Element) -> list[Part]:
        """One part, or none for an empty text."""
        match piece:
            case ast.FreshName():
                return [template.Fresh(self._slots.setdefault(piece.text, len(self._slots)), piece.place)]
            case ast.Application():
                return [self._call(piece)]
            case ast.Literal():
                text: str | None = piece.text
            case ast.Name() if len(self.references.fitting(piece)) != 1:
                text = self._scope.parameters.get(piece.text)
                if text is None:
                    return [self.children[self._index_of(piece)]]
            case _:
                return [self.children[self._index_of(piece)]]
        return [template.Text(text, piece.place)] if text else []

    def _index_of(self, reference: ast.Name | ast.Position) -> int:
        if isinstance(reference, ast.Position):
            index = self.references.at(reference)
        elif len(fitting := self.references.fitting(reference)) == 1:
            index = fitting[0]
            self.names.append(reference)
        elif not fitting and reference.text in self._scope.parameters:
            message = f"the parameter `{brief(reference.text)}` is neither an item here nor bound to a literal"
            raise fault(
                message, reference.place, "pass a literal for it, or write the position of the item that you mean"
            )
        else:
            raise self.references.misfit(reference, tuple(self._scope.parameters))
        self.used.add(index)
        return index

    def _call(self, call: ast.Application) -> Part:
        name = call.function.text
        if name in ast.SOURCE_FUNCTIONS:
            return self._source_call(call)
        if name in ast.BUILTIN_FUNCTIONS:
            return self._builtin_call(call)
        if name not in self._scope.functions:
            raise self._unknown_function(call.function)
        return template.Call(name, tuple(map(self._argument, call.arguments)), (), True, call.place)

    def _unknown_function(self, name: ast.Name) -> SpecError:
        known, shown = [*ast.BUILTIN_FUNCTIONS, *self._scope.functions], brief(name.text)
        declaring = f"if the host supplies it, declare it: %function {shown}"
        if self.references.fitting(name):
            advice = [f'`{shown}` is an item; to write a bracket after it, quote that: {shown} "("', declaring]
        elif name.text == "join":
            advice = ['to part the members of a list, give its group a template: x ("," x => ", " x)*', declaring]
        elif near := suggestion(name.text, known, ""):
            advice = [near]
        else:
            advice = [declaring, f"the built-in ones are {either(ast.BUILTIN_FUNCTIONS, 'and')}"]
        return fault(f"there is no function `{shown}`", name.place, *advice)

    def _source_call(self, call: ast.Application) -> Part:
        name = call.function.text
        match call.arguments:
            case (ast.Phrase(words=((ast.Name() | ast.Position() as reference,),)),):
                index = self._index_of(reference)
                return (template.SourceText if name == "text" else template.SourceLine)(index, index + 1, call.place)
        raise fault(f"`{name}` takes one item", call.place, f"write it like {name}(item) or {name}($1)")

    def _builtin_call(self, call: ast.Application) -> Part:
        name = call.function.text
        types, optional, example = _CONSTANTS.get(name, ((), 0, f"{name}(t)"))
        if not len(types) - optional <= len(call.arguments) - 1 <= len(types):
            count = len(call.arguments)
            raise fault(f"`{name}` does not take {count} argument{'s' * (count != 1)}", call.place, f"write {example}")
        constants = []
        for number, (argument, wanted) in enumerate(zip(call.arguments[1:], types, strict=False), 2):
            constant = self._constant(argument)
            if constant is None or not isinstance(constant, wanted):
                message = f"argument {number} of `{name}` must be {'a whole number' if wanted is int else 'a literal'}"
                place = argument.place if isinstance(argument, ast.Number) else argument.words[0][0].place
                raise fault(message, place, f"write {example}")
            constants.append(constant)
        if name == "replace" and not constants[0]:
            raise fault("`replace` cannot look for the empty text", call.place, f"write {example}")
        if name == "indent" and not constants:
            constants.append(_DEFAULT_INDENT)
        return template.Call(name, (self._argument(call.arguments[0]),), tuple(constants), False, call.place)

    def _argument(self, argument: ast.Phrase | ast.Number) -> tuple[Part, ...]:
        if isinstance(argument, ast.Number):
            raise fault("this argument must be text", argument.place, f'quote it: "{argument.value}"')
        return self.parts_of(argument)

    def _constant(self, argument: ast.Phrase | ast.Number) -> int | str | None:
        match argument:
            case ast.Number():
                return argument.value
            case ast.Phrase(words=((ast.Literal() as literal,),)):
                return literal.text
            case ast.Phrase(words=((ast.Name() as name,),)):
                return self._scope.parameters.get(name.text)
        return None
