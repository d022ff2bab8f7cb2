"""Whether a stack can begin a sentence.

A label does not say where in its production the parser is, so after a repeated symbol F may shift a terminal that
cannot stand there. Positions decide nothing else: they put the error at its place and keep the choice of tokens right.
"""

from __future__ import annotations

from sdt.parsers.precedence.proper_form import GOAL
from sdt.parsers.precedence.relations import Relations
from sdt.runtime.protocol import members

Positions = tuple[tuple[int, int], ...]  # (production, dot); none if the stack cannot begin a sentence

AT_BOTTOM: Positions = ((GOAL, 1),)


def positions_after(relations: Relations, positions: Positions, symbol: int) -> Positions:
    entered = 0
    moved = []
    for number, dot in positions:
        right = relations.productions[number].right
        if dot < len(right):
            entered |= relations.entered[right[dot]]
            if right[dot] == symbol:
                moved.append((number, dot + 1))
    return (*moved, *((number, 1) for number in members(entered & relations.starting[symbol])))
