"""Where one production's named translations lie on the stack of values, and how its reduction changes that stack.

Each symbol on the parser's stack has a value for each name that it carries, in the order of `Scheme.carried`. So the
depth of every value is known before any input is read. A reduction pushes the left side's values, and then removes the
children's from under them. Values that are already where the left side needs them stay, so a production that only
passes names on needs no code.

Gathered texts that reach the start symbol are given to the host one by one. So under its other values a symbol has a
*list* for each name of `Scheme.listed`: it is gathered like the name itself, but marks where each text ends, and no
template reads it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from sdt.scheme.grammar import Production
from sdt.scheme.lowering import LoweredItem, LoweredTemplate, named_templates
from sdt.scheme.named_translations import ChildValue, NamedSource, OwnTemplate, gathered_from, translation_of
from sdt.scheme.scheme import Scheme

_LEFT_SIDE = -1  # in place of a child's position


class ValueKey(NamedTuple):
    """A name's translation, its list, or only what the production's own template adds to those two."""

    name: str
    kind: Literal["translation", "list", "own"] = "translation"


def keys_of(scheme: Scheme, symbol: int) -> list[ValueKey]:
    """The values that a symbol has on the stack, from the bottom up."""
    lists = [ValueKey(name, "list") for name in scheme.listed.get(symbol, ())]
    return [*lists, *map(ValueKey, scheme.carried.get(symbol, ()))]


class ValuePlan:
    """Follows the top of the stack while the production's code is emitted."""

    def __init__(self, scheme: Scheme, production: Production, template: LoweredTemplate) -> None:
        self._gathered = scheme.gathered
        self._keys = keys_of(scheme, production.left)
        # From the bottom up, each value as (position, key).
        symbols = production.right if scheme.has_named_translations else ()
        self._stack = [(at, key) for at, each in enumerate(symbols) for key in keys_of(scheme, each)]
        self._in_place = 0
        for key, (position, held) in zip(self._keys, self._stack, strict=False):
            if key != held or self.sources_of(template, key) != [ChildValue(position)]:
                break
            self._in_place += 1
        rest = self._keys[self._in_place :]
        names = [each.name for each in named_templates(template)] if scheme.has_named_translations else []
        own = [ValueKey(name, "own" if ValueKey(name, "list") in rest else "translation") for name in names]
        # Named templates run once, in the spec's order, and even if nothing reads them. Where that is not the stack's
        # order, they run first, and are then copied into place.
        is_in_order = own == [key for key in rest if key in own]
        self.to_define = [*rest] if is_in_order else [*own, *rest]

    def sources_of(self, item: LoweredItem, key: ValueKey) -> list[NamedSource]:
        sources = self._present(translation_of(item, key.name, self._gathered), key)
        return [each for each in sources if key.kind != "own" or isinstance(each, OwnTemplate)]

    def gathering_number(self, key: ValueKey) -> int:
        """The number by which OP_GATHER and OP_GATHERED know a value."""
        return 2 * self._gathered.index(key.name) + (key.kind == "list")

    def gathered_depths(self, item: LoweredItem, owner: LoweredTemplate) -> Iterator[tuple[ValueKey, int]]:
        """The keys and depths of the values that an item adds to the left side's by being written."""
        for key in (key for key in self._keys if key.name in self._gathered):
            for source in self._present(gathered_from(item, owner, key.name), key):
                assert isinstance(source, ChildValue)  # any other group than these is a helper rule
                yield key, self.depth_of(source, key)

    def depth_of(self, value: ChildValue, key: ValueKey) -> int:
        return len(self._stack) - self._stack.index((value.position, key))

    def depth_of_defined(self, key: ValueKey) -> int:
        """The depth of a value that this reduction has pushed already, or 0."""
        return self.depth_of(ChildValue(_LEFT_SIDE), key) if (_LEFT_SIDE, key) in self._stack else 0

    def push(self, key: ValueKey) -> None:
        self._stack.append((_LEFT_SIDE, key))

    def surplus(self) -> tuple[int, int]:
        """Once all is defined: the count of values to remove, and of those above them."""
        return len(self._stack) - len(self._keys), len(self._keys) - self._in_place

    def _present(self, sources: Iterable[NamedSource], key: ValueKey) -> list[NamedSource]:
        """A child that does not carry a name has nothing to add under it."""
        return [each for each in sources if not isinstance(each, ChildValue) or (each.position, key) in self._stack]
