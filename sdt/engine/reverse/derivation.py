"""Reading the source's tokens off the cheapest derivation."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from sdt.engine.reverse.earley_automaton import FLAG_BITS
from sdt.engine.reverse.earley_chart import Accepted, ChartNode, Trail
from sdt.engine.reverse.earley_items import Unwritten, WeightedSlots
from sdt.engine.reverse.inversion import GAP, NONE

# A terminal; the stretch of target text behind it, from the end of the token before; whether it copies that token.
SourceToken = tuple[int, int, int, bool]


class Derivation(NamedTuple):
    tokens: list[SourceToken]
    spans: dict[int, tuple[int, int]]  # the target's tokens, each under the end of the one before
    kept_gaps: dict[int, int]  # under `%preserve`: for an index into `tokens`, where the gap before it starts


def read_off(slots: WeightedSlots, accepted: Accepted) -> Derivation:
    """Works from the last token to the first, with a stack of tasks.

    A task is (node, key, terminal or NONE) for a symbol that wrote something, and (node, None, what) for a token or a
    sequence of tokens that was not written, or for a GAP.
    """
    table, empties, terminal_count = slots.slots, slots.empties, slots.terminal_count
    tokens: list[SourceToken] = []
    spans: dict[int, tuple[int, int]] = {}
    gaps: dict[int, int] = {}
    tasks: list[tuple[Any, Any, Any]] = [(accepted.node, accepted.key, NONE)]
    if not accepted.node:
        tasks = [((None, None, 0, 0), None, empties[slots.start].tokens)]
    while tasks:
        node, key, what = tasks.pop()
        closure, trail, origin, end = node
        if key is None:
            if what.__class__ is tuple:
                tasks += [(node, None, each) for each in what]
            elif what == GAP:
                gaps[len(tokens)] = origin
            else:
                tokens.append((what, origin, end, False))
            continue
        before, item, copied_as, after = closure.findings[key]
        if before:
            tasks.append((node, None, before))
        if after:
            tokens += [(terminal, origin, end, False) for terminal in _backwards(after)]
        if item >> FLAG_BITS < terminal_count:
            spans[origin] = _without_merges(trail, item)[1:]
            if what >= 0 or (what := copied_as) >= 0:
                tokens.append((what, origin, end, True))
            continue
        rule = table[item >> FLAG_BITS].rule
        children = _children(slots, trail, item)
        for terminal, leaf in rule.source:
            if terminal == GAP:
                if (child := _first_from(children, leaf)) and child[2] > origin:
                    tasks.append((child, None, GAP))
            elif leaf in children:
                tasks.append((*children[leaf], terminal))
            else:
                tasks.append((node, None, empties[rule.leaves[leaf]].tokens if terminal == NONE else terminal))
        for child, key in children.values():
            if key >> FLAG_BITS < terminal_count:
                spans[child[2]] = _without_merges(child[1], child[0].findings[key].item)[1:]
    tokens.reverse()
    return Derivation(tokens, spans, {len(tokens) - count: origin for count, origin in gaps.items()})


def _children(slots: WeightedSlots, trail: Trail, item: int) -> dict[int, tuple[ChartNode, int]]:
    """The node and key of each leaf of a complete item that wrote something, last first."""
    children, table = {}, slots.slots
    while True:
        step, node, right = trail if not trail[0].is_merge else _without_merges(trail, item)
        earlier, symbol = step.sources[item]
        children[table[item >> FLAG_BITS].dot - 1] = right, symbol
        item, trail = earlier, node[1]
        if item in node[0].started:
            children[table[item >> FLAG_BITS].dot - 1] = node, node[0].started[item]
            return children


def _without_merges(trail: Trail, item: int) -> Trail:
    while trail[0] and trail[0].is_merge:
        trail = trail[2 if trail[0].sources[item][0] == NONE else 1]
    return trail


def _first_from(children: dict[int, tuple[ChartNode, int]], leaf: int) -> ChartNode | None:
    return next((children[each][0] for each in reversed(children) if each >= leaf), None)


def _backwards(tokens: Unwritten) -> Iterator[int]:
    pending = [tokens]
    while pending:
        if isinstance(last := pending.pop(), int):
            yield last
        else:
            pending += last
