"""Which item of its alternative a name or a position in a template means."""

from __future__ import annotations

from collections.abc import Mapping

from sdt.diagnostics import either
from sdt.errors import SpecError
from sdt.frontend import ast
from sdt.frontend.ast_printer import spell_atom, spell_item, spell_position
from sdt.frontend.faults import Faults, brief, fault, suggestion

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
