"""The shared packed parse forest (SPPF), in which the general parsers hand over every derivation of an input.

The forest is binarised, as in Scott (2008). No walk here recurses, and all are safe on cycles.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence

from sdt import limits
from sdt.memory import MemoryWatch
from sdt.runtime.protocol import SHIFT

PARTIAL = -1  # the symbol of an intermediate node, which stands for the first symbols of a right side
NODE_STEPS = 4  # what a node costs in a `ForestBudget`; a step is about the time and memory of one pack

FOREST_ADVICE = "this parser holds all readings of the input; split it, or settle the conflicts that `sdt check` shows"
CHOICE_SUBJECT = "choosing among the derivations needs"  # starts the message of a LimitError
_STEPS_PER_LOOK = 50_000  # at the memory in use


class Node:
    """All derivations of a symbol over `tokens[start:stop]`. A terminal's node has no packs.

    A *pack* (a packed node) is one way to derive the node: (production, left, right). `right` is the node of the last
    symbol, or None for an empty production. `left` stands for the symbols before it: None if there are none, else one
    symbol's node or a PARTIAL node, whose packs have the same form.

    Nodes may form cycles, but each has a finite derivation. A node that covers no tokens may be shared between places,
    and then its `start` means nothing.
    """

    __slots__ = ("packs", "start", "stop", "symbol")

    def __init__(self, symbol: int, start: int, stop: int, packs: list[Pack]) -> None:
        self.symbol = symbol
        self.start = start
        self.stop = stop
        self.packs = packs


Pack = tuple[int, Node | None, Node | None]
PacksOf = Callable[[Node], Sequence[Pack]]  # the packs of a node that a walk is to follow


class ForestParse(ABC):
    """A `Parse` that gives a forest in place of events, because an input may have several derivations."""

    @abstractmethod
    def forest(self) -> Node:
        """The start symbol's node, once END has been taken."""


class ForestWatch(MemoryWatch):
    """Looks at the memory in use after so many steps of building or walking a forest."""

    def __init__(self, subject: str = CHOICE_SUBJECT) -> None:
        super().__init__(subject, FOREST_ADVICE)
        self._steps_to_look = _STEPS_PER_LOOK

    def count(self, steps: int = NODE_STEPS) -> None:
        self._steps_to_look -= steps
        if self._steps_to_look < 0:
            self._steps_to_look = _STEPS_PER_LOOK
            self.look()


class ForestBudget(limits.Budget):
    """The steps that building or searching one forest may take. Steps cost memory, so it watches that too."""

    __slots__ = ("watch",)

    def __init__(self, subject: str, allowance: int = 0) -> None:
        """`subject` starts the message of a refusal."""
        advice = "the grammar reads this input in too many ways; `sdt check` shows its conflicts"
        super().__init__(limits.PARSE_WORK.value + allowance, lambda: limits.PARSE_WORK.passed(subject, None, advice))
        self.watch = ForestWatch(subject)

    def spend(self, steps: int = 1) -> bool:
        self.watch.count(steps)
        self.left -= steps
        return self.left >= 0 or super().spend(0)


def events_of(root: Node, pick: Callable[[Node], Pack]) -> list[int]:
    """The shifts and reductions of the derivation that takes `pick(node)` at each node, which must be finite."""
    backwards = []
    pending = [root]
    while pending:
        node = pending.pop()
        if not node.packs:
            backwards.append(SHIFT)
            continue
        production, left, right = pick(node)
        if node.symbol != PARTIAL:
            backwards.append(production)
        if left:
            pending.append(left)
        if right:
            pending.append(right)
    return backwards[::-1]


def sole_derivation(root: Node) -> list[int] | None:
    """The events of the forest's derivation, if it has only one."""
    try:
        return events_of(root, _only_pack)
    except ValueError:
        return None


def children(packs: Sequence[Pack]) -> list[Node]:
    """The nodes that the packs refer to, other than terminals'."""
    return [child for _, left, right in packs for child in (left, right) if child and child.packs]


def components(roots: Sequence[Node], packs_of: PacksOf) -> Iterator[tuple[list[Node], bool]]:
    """Tarjan's strongly connected components of the inner nodes, children first, and whether each has a cycle."""
    lowest: dict[Node, int] = {}  # Tarjan's low-link: the lowest place on the stack that a node is known to reach
    closed: set[Node] = set()
    looping: set[Node] = set()
    stack: list[Node] = []
    path: list[tuple[Node, int, Iterator[Node]]] = []
    watch = ForestWatch()

    def enter(node: Node) -> None:
        watch.count()
        lowest[node] = len(stack)
        path.append((node, len(stack), iter(children(packs_of(node)))))
        stack.append(node)

    for root in roots:
        if root not in closed:
            enter(root)
        while path:
            node, place, rest = path[-1]
            for child in rest:
                if child in closed:
                    continue
                if child not in lowest:
                    enter(child)
                    break
                lowest[node] = min(lowest[node], lowest[child])
                looping.add(child)
            else:
                path.pop()
                if lowest[node] < place:
                    parent = path[-1][0]
                    lowest[parent] = min(lowest[parent], lowest[node])
                    continue
                component = stack[place:][::-1]
                del stack[place:]
                closed.update(component)
                yield component, node in looping


def topmost_ambiguous_nodes(root: Node, packs_of: PacksOf) -> list[Node]:
    """The topmost nodes that have several packs. All derivations agree outside these nodes."""
    choices = []
    pending = [root]
    while pending:
        node = pending.pop()
        packs = packs_of(node)
        if len(packs) > 1:
            choices.append(node)
        else:
            pending += children(packs)
    return choices


def with_empty_nodes_placed(root: Node) -> Node:
    """A copy of the forest in which no empty node is shared between places, so that every `start` is true."""
    copies: dict[tuple[Node, int], Node] = {}
    pending: list[tuple[Node, Node]] = []

    def place(node: Node, start: int) -> Node:
        if (node, start) not in copies:
            copies[node, start] = Node(node.symbol, start, start + width(node), [])
            pending.append((node, copies[node, start]))
        return copies[node, start]

    placed_root, watch = place(root, 0), ForestWatch()
    for node, copy in pending:
        watch.count(NODE_STEPS + len(node.packs))
        for production, left, right in node.packs:
            split = copy.stop - width(right)
            copy.packs.append((production, left and place(left, copy.start), right and place(right, split)))
    return placed_root


def width(node: Node | None) -> int:
    """How many tokens a node covers."""
    return node.stop - node.start if node else 0


def _only_pack(node: Node) -> Pack:
    (pack,) = node.packs
    return pack
