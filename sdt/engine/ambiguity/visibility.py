"""How much of each node's output shows in the whole translation."""

from __future__ import annotations

from collections.abc import Iterable

from sdt.parsers.sppf import PARTIAL, Node, PacksOf
from sdt.scheme.scheme import Scheme
from sdt.scheme.template import Call, Child, Part, Template, Word

DROPPED = 0
BLURRED = 1  # written only through a function that can give one result for different texts
SHOWN = 2

_LOSSLESS = ("indent", "quote", "xml")


def visibilities(scheme: Scheme, root: Node, packs_of: PacksOf) -> dict[Node, int]:
    """The nodes that are not SHOWN in any derivation, with the best that they reach."""
    grammar = scheme.grammar
    shown = [
        [
            SHOWN if grammar.is_terminal(symbol) else _visibility(template.parts, position)
            for position, symbol in enumerate(production.right)
        ]
        for production, template in zip(grammar.productions, scheme.templates, strict=True)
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


def _visibility(parts: Iterable[Part], position: int) -> int:
    """How the parts write the child at a position."""
    best = DROPPED
    for part in parts:
        if isinstance(part, Child) and part.start == position:
            return SHOWN
        if isinstance(part, Template | Word):
            best = max(best, _visibility(part.parts, position))
        elif isinstance(part, Call):
            inner = _visibility([inner for argument in part.arguments for inner in argument], position)
            best = max(best, inner if part.is_host or part.function in _LOSSLESS else min(inner, BLURRED))
    return best
