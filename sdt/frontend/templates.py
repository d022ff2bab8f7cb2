"""A template as it was written to one whose children are the items of its alternative, counted from 0.

Which item of its alternative a name or a position in a template means.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import NamedTuple

from sdt.diagnostics import either
from sdt.errors import SpecError
from sdt.frontend import ast
from sdt.frontend.ast import spell_atom, spell_item, spell_position
from sdt.frontend.faults import Faults, brief, fault, suggestion
from sdt.scheme import template
from sdt.scheme.template import Part, Template

_MOST_LISTED = 6
_COUNTS = {2: "either of two items"}


def target_names(definitions: Mapping[str, ast.Definition], faults: Faults) -> dict[str, str]:
    """τ of a paired grammar: for a rule's key, the name of its partner in the target grammar."""
    targets: dict[str, ast.Name] = {}
    for key, definition in definitions.items():
        for choice in definition.choices:
            if choice.output and (target := choice.output.target):
                first = targets.setdefault(key, target)
                if first.text != target.text:
                    message = f"`{brief(key)}` has two target names, `{brief(first.text)}` and `{brief(target.text)}`"
                    advice = "a rule has the same target name in all of its templates"
                    faults.add(fault(message, target.place, advice, note=("the first is here", first.place)))
    return {key: target.text for key, target in targets.items()}


class References:
    """The items of one alternative, by what a template may call them."""

    def __init__(self, items: tuple[ast.Item, ...], targets: Mapping[str, str]) -> None:
        self._items = items
        self._targets = targets
        self._labelled: dict[str, list[int]] = {}
        self._named: dict[str, list[int]] = {}
        for index, item in enumerate(items):
            core = _core_of(item)
            if core.label:
                self._labelled.setdefault(core.label.text, []).append(index)
            else:
                for name in self._own_names(core):
                    self._named.setdefault(name, []).append(index)

    def at(self, position: ast.Position) -> int:
        count = len(self._items)
        if 1 <= position.number <= count:
            return count - position.number if position.from_right else position.number - 1
        has = {0: "no items", 1: "one item"}.get(count, f"{count} items")
        advice = f"positions count from 1, a group is one item, and this alternative has {has}"
        raise fault(f"there is no item {spell_position(position)}", position.place, advice)

    def fitting(self, name: ast.Name) -> list[int]:
        return self._labelled.get(name.text) or self._named.get(name.text) or []

    def misfit(self, name: ast.Name, parameters: tuple[str, ...]) -> SpecError:
        """The error for a name that fits no item, or several."""
        shown, fitting = brief(name.text), self.fitting(name)
        if not fitting:
            return fault(f"`{shown}` names no item of this alternative", name.place, self._way_to(name, parameters))
        positions = either(f"${index + 1}" for index in fitting[:_MOST_LISTED])
        labels = dict(zip(fitting, ("left", "right") if len(fitting) == 2 else "abcdef", strict=False))
        example = " ".join(
            (f"{labels[index]}=" if index in labels else "") + spell_item(item)
            for index, item in enumerate(self._items)
        )
        count = _COUNTS.get(len(fitting), f"any of {len(fitting)} items")
        return fault(f"`{shown}` could mean {count}", name.place, f"write {positions}, or label them: {brief(example)}")

    def check_nothing_lost(self, names: list[ast.Name], used: set[int]) -> None:
        """A name that is also inside a group that is left out looks as if it wrote the group's members too."""
        left_out = {
            inner: index
            for index in reversed(range(len(self._items)))
            if index not in used
            for inner in self._inside(index)
        }
        for name in names:
            if (index := left_out.get(name.text)) is not None:
                group = brief(spell_item(self._items[index]))
                message = f"`{brief(name.text)}` also stands inside {group}, which this template leaves out"
                own = self.fitting(name)[0] + 1
                advice = f"write the group too, as ${index + 1}; or, to drop it, write ${own} for `{brief(name.text)}`"
                raise fault(message, name.place, advice)

    def _way_to(self, name: ast.Name, parameters: tuple[str, ...]) -> str:
        for index, item in enumerate(self._items):
            core = _core_of(item)
            if core.label and name.text in self._own_names(core):
                return f"a labelled item goes by its label: write `{brief(core.label.text)}`"
            if isinstance(use := core.atom, ast.Use) and name.text in map(spell_atom, use.arguments):
                return f"it is an argument of {brief(spell_atom(use))}, which is one item: write ${index + 1}"
            if name.text in self._inside(index):
                group = brief(spell_item(item))
                return f"it stands inside {group}, which is one item: write ${index + 1}, or give it a label"
        known = [*self._labelled, *self._named, *parameters]
        return suggestion(name.text, known, f'to write the word itself, quote it: "{brief(name.text)}"')

    def _own_names(self, item: ast.Item) -> list[str]:
        name = item.atom.rule if isinstance(item.atom, ast.Use) else item.atom
        if not isinstance(name, ast.Name):
            return []
        return list(dict.fromkeys([name.text, self._targets.get(name.key, name.text)]))

    def _inside(self, index: int) -> set[str]:
        """The names and labels within an item that is a group."""
        atom = _core_of(self._items[index]).atom
        if not isinstance(atom, ast.Group):
            return set()
        items = [item for choice in ast.choices_within(atom.choices) for item in choice.items]
        labels = {item.label.text for item in items if item.label}
        return labels.union(*map(self._own_names, items))


def _core_of(item: ast.Item) -> ast.Item:
    """`[x]` goes by the name x, as `x?` does."""
    match item.atom:
        case ast.Group(is_optional=True, choices=(ast.Choice(items=(inner,), output=None),)):
            core = _core_of(inner)
            return ast.Item(core.atom, label=item.label or core.label)
    return item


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
