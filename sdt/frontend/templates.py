"""Name resolution for templates: an `ast.MainOutput` to a `Template` whose children are the alternative's items.

A template refers to an item by position, by label, or by the name of its rule or terminal. Each reference becomes
`Child(index)`, counted from 0, with a group or a repetition as one item. Desugaring later replaces those indices with
positions in a production's right side.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import NamedTuple

from sdt.errors import SpecError
from sdt.frontend import ast
from sdt.frontend.calls import TABLE_METHODS, CallResolver
from sdt.frontend.item_names import ItemNames
from sdt.frontend.reporting import ErrorCollector, brief, spec_error
from sdt.scheme import template
from sdt.scheme.template import Part, Template


class TemplateScope(NamedTuple):
    """What a template can name besides its items."""

    targets: Mapping[str, str]  # see `collect_target_names`
    functions: Collection[str]  # the declared host functions
    tables: Collection[str]
    translations: Collection[str]  # the names that are gathered or that some alternative defines; only for help lines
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


def collect_translation_names(definitions: Mapping[str, ast.Definition]) -> set[str]:
    choices = (choice for definition in definitions.values() for choice in ast.walk_choices(definition.choices))
    return {each.name.text for choice in choices for each in choice.named}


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
        self._calls = CallResolver(self, scope.functions, scope.tables, scope.parameters)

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
                return [self._calls.resolve(element)]
            case ast.NamedReference():
                return [self._named_of(element)]
            case ast.Position(number=0, from_right=False) if self._calls.replace_depth:
                return [template.Matched()]
            case ast.Literal():
                text: str | None = element.text
            case ast.Name() if len(self.item_names.candidates(element)) != 1:
                text = self._scope.parameters.get(element.text)
                if text is None:
                    return [self.children[self.index_of(element)]]
            case _:
                return [self.children[self.index_of(element)]]
        return [template.Text(text, element.place)] if text else []

    def _named_of(self, reference: ast.NamedReference) -> Part:
        item, name = reference.item, brief(reference.name.text)
        if isinstance(item, ast.Name) and not self.item_names.candidates(item):
            shown = brief(item.text)
            if item.text in self._scope.tables:
                advice = f"write {shown}.{name}(...)" if name in TABLE_METHODS else f'write {shown}.get("{name}")'
                raise spec_error(f"`{shown}` is a table, not an item", reference.place, advice)
            if item.text in self._scope.parameters:
                message = f"the parameter `{shown}` is not an item here, so it has no `.{name}`"
                raise spec_error(message, reference.place, "only a rule that the alternative reads has one")
            advice = f"a template can read the `.{name}` of an item left of its `=>`, but not that of its own rule"
            raise self.item_names.unresolved_error(item, (), advice)
        return template.NamedOf(self.children[self.index_of(item)], reference.name.text, reference.place)

    def index_of(self, reference: ast.Name | ast.Position) -> int:
        if isinstance(reference, ast.Position):
            if self._calls.replace_depth and not (reference.number or reference.from_right):
                raise spec_error("$0 is the matched text, not an item", reference.place, "write $0 by itself")
            index = self.item_names.index_at(reference)
        elif len(candidates := self.item_names.candidates(reference)) == 1:
            index = candidates[0]
            self.names.append(reference)
        else:
            raise self._unresolved_error(reference)
        self.used.add(index)
        return index

    def translation_hint(self, name: str, item: str = "item") -> str | None:
        """Help for the name of a translation that is used as something else."""
        if name not in self._scope.translations:
            return None
        return f"a named translation follows its item and a dot: {item}.{brief(name)}"

    def _unresolved_error(self, name: ast.Name) -> SpecError:
        shown, scope = brief(name.text), self._scope
        if name.text in scope.parameters and not self.item_names.candidates(name):
            message = f"the parameter `{shown}` is neither an item here nor bound to a literal"
            advice = "pass a literal for it, or write the position of the item that you mean"
            return spec_error(message, name.place, advice)
        as_table = f"to read the table, write {shown}.get(key)" if name.text in scope.tables else None
        hint = as_table or self.translation_hint(name.text) or self._calls.function_hint(name.text)
        return self.item_names.unresolved_error(name, tuple(scope.parameters), hint)
