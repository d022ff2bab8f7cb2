"""Where one production's named translations lie on the stack of values, and how its reduction changes that stack.

Each symbol on the parser's stack has a value for each name that it carries, in the order of `Scheme.carried`. So the
depth of every value is known before any input is read. A reduction pushes the left side's values, and then removes the
children's from under them. Values that are already where the left side needs them stay, so a production that only
passes names on needs no code.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from sdt.scheme.grammar import Production
from sdt.scheme.lowering import LoweredItem, LoweredTemplate, named_templates
from sdt.scheme.named_translations import ChildValue, NamedSource, gathered_from, translation_of
from sdt.scheme.scheme import Scheme

_LEFT_SIDE = -1  # in place of a child's position


class ValuePlan:
    """Follows the top of the stack while the production's code is emitted."""

    def __init__(self, scheme: Scheme, production: Production, template: LoweredTemplate) -> None:
        self._gathered = scheme.gathered
        self._names = scheme.carried.get(production.left, ())
        # From the bottom up, each value as (position, name).
        self._stack = [(at, name) for at, each in enumerate(production.right) for name in scheme.carried.get(each, ())]
        self._in_place = 0
        for name, (position, held) in zip(self._names, self._stack, strict=False):
            if name != held or self.sources_of(template, name) != [ChildValue(position)]:
                break
            self._in_place += 1
        rest = self._names[self._in_place :]
        own = [each.name for each in named_templates(template)] if scheme.has_named_translations else []
        # Named templates run in the spec's order, and even if nothing reads them. Where that is not the stack's order,
        # they run first, and are then copied into place.
        is_in_order = own == [name for name in rest if name in own]
        self.to_define = [*rest] if is_in_order else [*own, *rest]

    def sources_of(self, item: LoweredItem, name: str) -> list[NamedSource]:
        return self._present(translation_of(item, name, self._gathered), name)

    def gathered_depths(self, item: LoweredItem, owner: LoweredTemplate) -> Iterator[tuple[str, int]]:
        """The names and depths of the values that an item adds to the left side's by being written."""
        for name in self._names:
            for source in self._present(gathered_from(item, owner, name), name) if name in self._gathered else ():
                assert isinstance(source, ChildValue)  # any other group than these is a helper rule
                yield name, self.depth_of(source, name)

    def depth_of(self, value: ChildValue, name: str) -> int:
        return len(self._stack) - self._stack.index((value.position, name))

    def depth_of_defined(self, name: str) -> int:
        """The depth of a value that this reduction has pushed already, or 0."""
        return self.depth_of(ChildValue(_LEFT_SIDE), name) if (_LEFT_SIDE, name) in self._stack else 0

    def push(self, name: str) -> None:
        self._stack.append((_LEFT_SIDE, name))

    def surplus(self) -> tuple[int, int]:
        """Once all is defined: the count of values to remove, and of those above them."""
        return len(self._stack) - len(self._names), len(self._names) - self._in_place

    def _present(self, sources: Iterable[NamedSource], name: str) -> list[NamedSource]:
        """A child that does not carry a name has nothing to add under it."""
        return [each for each in sources if not isinstance(each, ChildValue) or (each.position, name) in self._stack]
