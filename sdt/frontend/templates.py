"""Name resolution for templates: an `ast.Output` to a `Template` whose children are the alternative's items.

A template refers to an item by position, by label, or by the name of its rule or terminal. Each reference becomes
`Child(index)`, counted from 0, with a group or a repetition as one item. Desugaring later replaces those indices with
positions in a production's right side.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import NamedTuple

from sdt.diagnostics import either
from sdt.errors import SpecError
from sdt.frontend import ast
from sdt.frontend.ast import spell_atom, spell_item, spell_position
from sdt.frontend.reporting import ErrorCollector, brief, spec_error, suggestion
from sdt.scheme import template
from sdt.scheme.template import Part, Template

_MAX_LISTED = 6  # positions that the help for an ambiguous name offers

# For the built-ins that take constants after the text: the constants' types, how many are optional, and an example.
_SIGNATURES: dict[str, tuple[tuple[type, ...], int, str]] = {
    "slice": ((int, int), 1, "slice(t, 1, -1) or slice(t, 2)"),
    "replace": ((str, str), 0, 'replace(t, "a", "b")'),
    "indent": ((str,), 1, 'indent(t) or indent(t, "\\t")'),
}
_DEFAULT_INDENT = "    "


class TemplateScope(NamedTuple):
    """What a template can name besides its items."""

    targets: Mapping[str, str]  # see `collect_target_names`
    functions: Collection[str]  # the declared host functions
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
    """Resolve an alternative's template. Returns None if it has none."""
    if choice.output is None:
        return None
    resolver = _TemplateResolver(choice.items, scope)
    phrase = choice.output.phrase
    parts = resolver.resolve_phrase(phrase)
    resolver.errors.raise_any()
    resolver.item_names.check_dropped_groups(resolver.names, resolver.used)
    count, place = len(choice.items), choice.output.place
    return Template(0, count, resolver.children, parts, True, phrase.attaches_left, phrase.attaches_right, place)


class _TemplateResolver:
    def __init__(self, items: tuple[ast.Item, ...], scope: TemplateScope) -> None:
        self.errors = ErrorCollector()
        self.item_names = _ItemNames(items, scope.targets)
        self.children = tuple(template.Child(index) for index in range(len(items)))
        self.names: list[ast.Name] = []  # the names that were resolved to items
        self.used: set[int] = set()  # the indices of the items that the template refers to
        self._scope = scope
        self._slots: dict[str, int] = {}  # for each `@name`

    def resolve_phrase(self, phrase: ast.Phrase) -> tuple[Part, ...]:
        parts: list[Part] = []
        for word in phrase.words:
            joined: list[Part] = []
            for element in word:
                with self.errors.collecting():
                    joined += self._resolve_element(element)
            parts += [template.Word(tuple(joined))] if len(joined) > 1 else joined
        return tuple(parts)

    def _resolve_element(self, element: ast.Element) -> list[Part]:
        """One part, or none for an empty text. A name that fits exactly one item shadows a parameter."""
        match element:
            case ast.FreshName():
                return [template.Fresh(self._slots.setdefault(element.text, len(self._slots)), element.place)]
            case ast.FunctionCall():
                return [self._call(element)]
            case ast.Literal():
                text: str | None = element.text
            case ast.Name() if len(self.item_names.candidates(element)) != 1:
                text = self._scope.parameters.get(element.text)
                if text is None:
                    return [self.children[self._index_of(element)]]
            case _:
                return [self.children[self._index_of(element)]]
        return [template.Text(text, element.place)] if text else []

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
        if self.item_names.candidates(name):
            advice = [f'`{shown}` is an item; to write a bracket after it, quote that: {shown} "("', declaring]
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
                return (template.SourceText if name == "text" else template.SourceLine)(index, index + 1, call.place)
        raise spec_error(f"`{name}` takes one item", call.place, f"write it like {name}(item) or {name}($1)")

    def _builtin_call(self, call: ast.FunctionCall) -> Part:
        name = call.function.text
        types, optional, example = _SIGNATURES.get(name, ((), 0, f"{name}(t)"))
        if not len(types) - optional <= len(call.arguments) - 1 <= len(types):
            count = len(call.arguments)
            advice = f"write {example}"
            raise spec_error(f"`{name}` does not take {count} argument{'s' * (count != 1)}", call.place, advice)
        constants = []
        for number, (argument, wanted) in enumerate(zip(call.arguments[1:], types, strict=False), 2):
            constant = self._constant(argument)
            if constant is None or not isinstance(constant, wanted):
                message = f"argument {number} of `{name}` must be {'a whole number' if wanted is int else 'a literal'}"
                place = argument.place if isinstance(argument, ast.Number) else argument.words[0][0].place
                raise spec_error(message, place, f"write {example}")
            constants.append(constant)
        if name == "replace" and not constants[0]:
            raise spec_error("`replace` cannot look for the empty text", call.place, f"write {example}")
        if name == "indent" and not constants:
            constants.append(_DEFAULT_INDENT)
        return template.Call(name, (self._argument(call.arguments[0]),), tuple(constants), False, call.place)

    def _argument(self, argument: ast.Phrase | ast.Number) -> tuple[Part, ...]:
        if isinstance(argument, ast.Number):
            raise spec_error("this argument must be text", argument.place, f'quote it: "{argument.value}"')
        return self.resolve_phrase(argument)

    def _constant(self, argument: ast.Phrase | ast.Number) -> int | str | None:
        match argument:
            case ast.Number():
                return argument.value
            case ast.Phrase(words=((ast.Literal() as literal,),)):
                return literal.text
            case ast.Phrase(words=((ast.Name() as name,),)):
                return self._scope.parameters.get(name.text)
        return None


class _ItemNames:
    """The items of one alternative, indexed by the names that its template may use for them."""

    def __init__(self, items: tuple[ast.Item, ...], targets: Mapping[str, str]) -> None:
        self._items = items
        self._targets = targets
        self._labelled: dict[str, list[int]] = {}
        self._named: dict[str, list[int]] = {}
        for index, item in enumerate(items):
            core = _unwrap_optional(item)
            if core.label:
                self._labelled.setdefault(core.label.text, []).append(index)
            else:
                for name in self._own_names(core):
                    self._named.setdefault(name, []).append(index)

    def index_at(self, position: ast.Position) -> int:
        count = len(self._items)
        if 1 <= position.number <= count:
            return count - position.number if position.from_right else position.number - 1
        has = {0: "no items", 1: "one item"}.get(count, f"{count} items")
        advice = f"positions count from 1, a group is one item, and this alternative has {has}"
        raise spec_error(f"there is no item {spell_position(position)}", position.place, advice)

    def candidates(self, name: ast.Name) -> list[int]:
        """The indices of the items that a name could mean. A label shadows the names of rules and terminals."""
        return self._labelled.get(name.text) or self._named.get(name.text) or []

    def unresolved_error(self, name: ast.Name, parameters: tuple[str, ...]) -> SpecError:
        """The error for a name that means no item, or several."""
        shown, candidates = brief(name.text), self.candidates(name)
        if not candidates:
            advice = self._hint_for(name, parameters)
            return spec_error(f"`{shown}` names no item of this alternative", name.place, advice)
        positions = either(f"${index + 1}" for index in candidates[:_MAX_LISTED])
        labels = dict(zip(candidates, ("left", "right") if len(candidates) == 2 else "abcdef", strict=False))
        example = " ".join(
            (f"{labels[index]}=" if index in labels else "") + spell_item(item)
            for index, item in enumerate(self._items)
        )
        count = "either of two items" if len(candidates) == 2 else f"any of {len(candidates)} items"
        advice = f"write {positions}, or label them: {brief(example)}"
        return spec_error(f"`{shown}` could mean {count}", name.place, advice)

    def check_dropped_groups(self, names: list[ast.Name], used: set[int]) -> None:
        """Reject `x ("," x)* => x`: the name seems to write every x, yet the template drops the group."""
        left_out = {
            inner: index
            for index in reversed(range(len(self._items)))
            if index not in used
            for inner in self._names_inside(index)
        }
        for name in names:
            if (index := left_out.get(name.text)) is not None:
                group = brief(spell_item(self._items[index]))
                message = f"`{brief(name.text)}` also stands inside {group}, which this template leaves out"
                own = self.candidates(name)[0] + 1
                advice = f"write the group too, as ${index + 1}; or, to drop it, write ${own} for `{brief(name.text)}`"
                raise spec_error(message, name.place, advice)

    def _hint_for(self, name: ast.Name, parameters: tuple[str, ...]) -> str:
        """The help line for a name that means no item."""
        for index, item in enumerate(self._items):
            core = _unwrap_optional(item)
            if core.label and name.text in self._own_names(core):
                return f"a labelled item goes by its label: write `{brief(core.label.text)}`"
            if isinstance(use := core.atom, ast.RuleApplication) and name.text in map(spell_atom, use.arguments):
                return f"it is an argument of {brief(spell_atom(use))}, which is one item: write ${index + 1}"
            if name.text in self._names_inside(index):
                group = brief(spell_item(item))
                return f"it stands inside {group}, which is one item: write ${index + 1}, or give it a label"
        known = [*self._labelled, *self._named, *parameters]
        return suggestion(name.text, known, f'to write the word itself, quote it: "{brief(name.text)}"')

    def _own_names(self, item: ast.Item) -> list[str]:
        """The names of an item apart from its label: that of its rule or terminal, and the rule's target name."""
        name = item.atom.rule if isinstance(item.atom, ast.RuleApplication) else item.atom
        if not isinstance(name, ast.Name):
            return []
        return list(dict.fromkeys([name.text, self._targets.get(name.key, name.text)]))

    def _names_inside(self, index: int) -> set[str]:
        """The names and labels within an item that is a group."""
        atom = _unwrap_optional(self._items[index]).atom
        if not isinstance(atom, ast.Group):
            return set()
        items = [item for choice in ast.walk_choices(atom.choices) for item in choice.items]
        labels = {item.label.text for item in items if item.label}
        return labels.union(*map(self._own_names, items))


def _unwrap_optional(item: ast.Item) -> ast.Item:
    """Look through `[x]`, which a template calls x, as it does `x?`."""
    match item.atom:
        case ast.Group(is_optional=True, choices=(ast.Choice(items=(inner,), output=None),)):
            core = _unwrap_optional(inner)
            return ast.Item(core.atom, label=item.label or core.label)
    return item
