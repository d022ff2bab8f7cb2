"""Choosing by rule priorities: the cheapest derivations in a forest, where each production has a cost."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from math import inf

from sdt.parsers.sppf import (
    CHOICE_SUBJECT,
    NODE_STEPS,
    PARTIAL,
    ForestBudget,
    ForestWatch,
    Node,
    Pack,
    PacksOf,
    children,
    components,
    events_of,
    width,
)


def cheapest_packs(root: Node, costs: Sequence[int]) -> PacksOf:
    """The packs that the derivations of least cost are made of, in order of preference.

    Costs may be negative. Where going round a cycle would gain without end, no symbol on it may derive itself.
    """
    if not any(costs):
        watch = ForestWatch()

        def ordered_packs(node: Node) -> list[Pack]:
            watch.count()
            return _in_order(node.packs)

        return cache(ordered_packs)
    pricing = _Pricing(costs)
    for component, is_cyclic in components([root], lambda node: node.packs):
        pricing.price(component, is_cyclic)
    return pricing.cheapest.__getitem__


def first_derivation(root: Node, packs_of: PacksOf) -> list[int]:
    """The events of the derivation that takes each node's first pack, unless that would lead round a cycle."""
    picks: dict[Node, Pack] = {}

    # A cycle stays within one stretch of tokens, so only the choices for that stretch need to be looked at.
    def pick(node: Node) -> Pack:
        if node not in picks:
            packs = packs_of(node)
            if len(packs) == 1 or not any(width(child) == width(node) for child in children(packs[:1])):
                return packs[0]
            _pick_within_stretch(node, packs_of, picks)
        return picks[node]

    return events_of(root, pick)


def _pick_within_stretch(top: Node, packs_of: PacksOf, picks: dict[Node, Pack]) -> None:
    """Pick for a node and for those below it that cover the same tokens, each after the children that it takes."""

    def unpicked(child: Node | None) -> Node | None:
        return child if child and child.packs and width(child) == width(top) and child not in picks else None

    def open_packs(node: Node) -> list[Pack]:
        return [(production, unpicked(left), unpicked(right)) for production, left, right in packs_of(node)]

    for component, _ in components([top], open_packs):
        while component:
            for node in component:
                grounded = (pack for pack in packs_of(node) if not (unpicked(pack[1]) or unpicked(pack[2])))
                if pack := next(grounded, None):
                    picks[node] = pack
            component = [node for node in component if node not in picks]


def _in_order(packs: list[Pack]) -> list[Pack]:
    """The earliest production first, then the shortest last symbol, so that no parser's own order shows."""
    return sorted(packs, key=lambda pack: (pack[0], width(pack[2]))) if len(packs) > 1 else packs


class _Pricing:
    """The least cost of each node, found from the bottom up."""

    def __init__(self, costs: Sequence[int]) -> None:
        self.cheapest: dict[Node, list[Pack]] = {}
        self._costs = costs
        self._least: dict[Node | None, float] = {}  # terminals are left out: they cost nothing
        self._budget = ForestBudget(CHOICE_SUBJECT)

    def price(self, component: list[Node], is_cyclic: bool) -> None:
        if is_cyclic and not self._converges(component):
            self._price_without_repeats(component)
        else:
            for node in component:
                self._keep_cheapest(node, node.packs)

    def _prices(self, node: Node, packs: list[Pack]) -> list[float]:
        least, is_whole = self._least.get, node.symbol != PARTIAL
        return [is_whole * self._costs[rule] + least(left, 0) + least(right, 0) for rule, left, right in packs]

    def _keep_cheapest(self, node: Node, packs: list[Pack]) -> None:
        prices = self._prices(node, packs)
        least = self._least[node] = min(prices, default=inf)
        self.cheapest[node] = _in_order([pack for pack, price in zip(packs, prices, strict=True) if price == least])

    def _converges(self, component: list[Node]) -> bool:
        """Bellman and Ford's rounds: the costs stop falling unless a cycle gains."""
        self._least.update(dict.fromkeys(component, inf))
        for _ in range(len(component) + 1):
            before = [self._least[node] for node in component]
            for node in component:
                self._least[node] = min(self._prices(node, node.packs))
            if before == [self._least[node] for node in component]:
                return True
        return False

    def _price_without_repeats(self, component: list[Node]) -> None:
        """Unroll the cycles: each node has a copy for each set of the component's symbols that can stand above it."""
        members = set(component)
        copies: dict[tuple[Node, frozenset[Node]], Node] = {(node, frozenset()): node for node in component}
        pending = list(copies)
        unrolled: dict[Node, list[Pack]] = {}

        def copy_of(node: Node | None, above: frozenset[Node]) -> Node | None:
            if node is None or node not in members:
                return node
            if (node, above) not in copies:
                copies[node, above] = Node(node.symbol, node.start, node.stop, node.packs)
                pending.append((node, above))
            return copies[node, above]

        for node, above in pending:
            if above:
                self._budget.spend(NODE_STEPS * (len(node.packs) + len(above)))
            inside = above if node.symbol == PARTIAL else above | {node}
            unrolled[copies[node, above]] = [
                (production, copy_of(left, inside), copy_of(right, inside))
                for production, left, right in node.packs
                if left not in inside and right not in inside
            ]
        for (node,), _ in components(component, lambda node: unrolled.get(node, ())):
            if node in unrolled:
                self._keep_cheapest(node, unrolled[node])
