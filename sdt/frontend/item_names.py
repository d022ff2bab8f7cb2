"""The names by which a template refers to its alternative's items, and the messages for a name that fits none."""

from __future__ import annotations

from collections.abc import Mapping

from sdt.diagnostics import either
from sdt.errors import SpecError
from sdt.frontend import ast
from sdt.frontend.ast import spell_atom, spell_item, spell_position
from sdt.frontend.reporting import brief, spec_error, suggestion

_MAX_LISTED = 6  # positions that the help for an ambiguous name offers


class ItemNames:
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
        if not (position.number or position.from_right):
            advice += "; $0 is the matched text, within a case of `replace`"
        raise spec_error(f"there is no item {spell_position(position)}", position.place, advice)

    def candidates(self, name: ast.Name) -> list[int]:
        """The indices of the items that a name could mean. A label shadows the names of rules and terminals."""
        return self._labelled.get(name.text) or self._named.get(name.text) or []

    def unresolved_error(self, name: ast.Name, parameters: tuple[str, ...], hint: str | None) -> SpecError:
        """The error for a name that means no item, or several. `hint` is the help if no item is a likely cause."""
        shown, candidates = brief(name.text), self.candidates(name)
        if not candidates:
            advice = self._hint_for(name, parameters) or hint or f'to write the word itself, quote it: "{shown}"'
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
        """The help line for a name that means no item, or "" if no item seems to be meant."""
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
        return suggestion(name.text, known, "")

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
        case ast.Group(is_optional=True, choices=(ast.Choice(items=(inner,), output=None, named=()),)):
            core = _unwrap_optional(inner)
            return ast.Item(core.atom, label=item.label or core.label)
    return item
