"""Liveness of output: how much of each forest node's translation shows in that of the whole input.

Derivations of a node that is dropped need not be told apart, and those of one that is shown must differ in the end.
"""

from __future__ import annotations

from sdt.parsers.sppf import PARTIAL, Node, PacksOf
from sdt.scheme.lowering import Application, Lowered, inner_nodes
from sdt.scheme.scheme import Scheme
from sdt.scheme.template import Child

DROPPED = 0
BLURRED = 1  # written only through a function that can give one result for different texts
SHOWN = 2

_LOSSLESS = ("indent", "quote", "xml")  # the built-ins that never give one result for two texts


def visibilities(scheme: Scheme, root: Node, packs_of: PacksOf) -> dict[Node, int]:
    """The nodes that are not SHOWN in any derivation, with the best that they reach."""
    grammar = scheme.grammar
    shown = [
        [
            SHOWN if grammar.is_terminal(symbol) else _visibility(template, position)
            for position, symbol in enumerate(production.right)
        ]
        for production, template in zip(grammar.productions, scheme.lowered, strict=True)
    ]
    if all(level == SHOWN for levels in shown for level in levels):
        return {}
    levels = {root: SHOWN}
    pending = [(root, 0)]  # with the count of the right side's symbols that come after the node
    while pending:
        node, later = pending.pop()
        for production, left, right in packs_of(node):
            for child, from_end in ((right, later + 1), (left, later + 2)):
                if child and child.packs:
                    is_prefix = child.symbol == PARTIAL
                    level = min(levels[node], SHOWN if is_prefix else shown[production][-from_end])
                    if level > levels.get(child, -1):
                        levels[child] = level
                        pending.append((child, later + 1 if is_prefix else 0))
    return {node: level for node, level in levels.items() if level != SHOWN}


def _visibility(node: Lowered, position: int) -> int:
    """How a lowered template, or a part of one, writes the child at a position."""
    if isinstance(node, Child):
        return SHOWN if node.start == position else DROPPED
    best = max((_visibility(inner, position) for inner in inner_nodes(node)), default=DROPPED)
    is_lossless = not isinstance(node, Application) or node.is_host or node.function in _LOSSLESS
    return best if is_lossless else min(best, BLURRED)
