"""Reading the source's tokens off the cheapest derivation, by following the chart's back-pointers.

No tree is built. The walk visits each rule's children in the order of its source side, from the last to the first,
and keeps a stack of its own, since a derivation can be as deep as the text is long.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from sdt.engine.reverse.earley_automaton import FLAG_BITS
from sdt.engine.reverse.earley_chart import MEMORY_ADVICE, MEMORY_SUBJECT, Accepted, BackPointer, ChartNode
from sdt.engine.reverse.earley_items import DroppedTokens, WeightedSlots
from sdt.engine.reverse.inversion import NONE, TRIVIA
from sdt.memory import LazyPlace, MemoryWatch

_TASKS_PER_LOOK = 10_000  # by which the stack grows between two looks at the memory in use

# (terminal, origin, end, is_copy), a bare tuple for speed. If the token is a copy of a target token, `origin` and `end`
# are that token's span in the lattice; if the target dropped it, they are the span of the rule that did so.
SourceToken = tuple[int, int, int, bool]
_ChildNodes = dict[int, tuple[ChartNode, int]]  # node and key, by index in the rule's right side


class Derivation(NamedTuple):
    tokens: list[SourceToken]
    # For each target token, by its origin (the end of the token before): the start and stop of its own text.
    spans: dict[int, tuple[int, int]]
    # Under `%preserve`, for an index into `tokens`: where in the target text the trivia before that token starts.
    kept_trivia: dict[int, int]


def read_derivation(slots: WeightedSlots, accepted: Accepted, place: LazyPlace) -> Derivation:
    """The source's tokens for an accepted text, which can be read only once. The stack holds tasks of three forms:

    (node, key, terminal)   expand a symbol that covers the node's span; `terminal` is the source's if the symbol is a
                            copied token, and otherwise NONE
    (node, None, dropped)   emit DroppedTokens, for which the node gives the span
    (node, None, TRIVIA)    keep the trivia at the node's origin

    `place` is that of a LimitError, should the stack outgrow the memory.
    """
    table, empties, terminal_count = slots.slots, slots.empty_derivations, slots.terminal_count
    tokens: list[SourceToken] = []  # last first
    spans: dict[int, tuple[int, int]] = {}
    trivia: dict[int, int] = {}  # by the number of tokens after it
    tasks: list[tuple[Any, Any, Any]]
    if accepted.end:
        tasks = [(accepted.root.pop(), accepted.key, NONE)]
    else:
        tasks = [((None, None, 0, 0), None, empties[slots.start].tokens)]
    watch, look_at = MemoryWatch(MEMORY_SUBJECT, MEMORY_ADVICE), _TASKS_PER_LOOK
    while tasks:
        node, key, source = tasks.pop()
        closure, back, origin, end = node
        if key is None:
            if source.__class__ is tuple:
                tasks += [(node, None, each) for each in source]
            elif source == TRIVIA:
                trivia[len(tokens)] = origin
            else:
                tokens.append((source, origin, end, False))
            continue
        dropped_before, item, copied_terminal, dropped_after = closure.chains[key]
        if dropped_before:
            tasks.append((node, None, dropped_before))
        if dropped_after:
            tokens += [(terminal, origin, end, False) for terminal in _flatten_backwards(dropped_after)]
        if item >> FLAG_BITS < terminal_count:
            spans[origin] = _skip_merges(back, item)[1:]
            if source >= 0 or (source := copied_terminal) >= 0:  # otherwise the token is a literal of a template
                tokens.append((source, origin, end, True))
            continue
        if len(tasks) > look_at:
            look_at += _TASKS_PER_LOOK
            watch.look(place=place)
        rule = table[item >> FLAG_BITS].rule
        children = _find_children(slots, back, item)
        for terminal, index in rule.source:
            if terminal == TRIVIA:
                # The trivia before the rule's first token belongs to the rule around it.
                if (child := _first_child_from(children, index)) and child[2] > origin:
                    tasks.append((child, None, TRIVIA))
            elif index in children:
                tasks.append((*children[index], terminal))
            else:
                tasks.append((node, None, empties[rule.right[index]].tokens if terminal == NONE else terminal))
        for child, key in children.values():  # the template's literals get no task, but need their spans
            if key >> FLAG_BITS < terminal_count:
                child_closure, child_back, child_origin, _ = child
                spans[child_origin] = _skip_merges(child_back, child_closure.chains[key].item)[1:]
    tokens.reverse()
    return Derivation(tokens, spans, {len(tokens) - count: origin for count, origin in trivia.items()})


def _find_children(slots: WeightedSlots, back: BackPointer, item: int) -> _ChildNodes:
    """The children of a complete item that cover some input, last first: undoes one move of the dot at a time."""
    children, table = {}, slots.slots
    while True:
        step, left_node, right_node = _skip_merges(back, item) if back[0].is_merge else back
        left_item, symbol = step.sources[item]
        children[table[item >> FLAG_BITS].dot - 1] = right_node, symbol
        item = left_item
        closure, back, _, _ = left_node
        if item in closure.started_by:
            children[table[item >> FLAG_BITS].dot - 1] = left_node, closure.started_by[item]
            return children


def _skip_merges(back: BackPointer, item: int) -> BackPointer:
    """The advance or token that an item came from, found by taking the side on which it won each merge."""
    while back[0] and back[0].is_merge:
        step, first, second = back
        back = second if step.sources[item][0] == NONE else first
    return back


def _first_child_from(children: _ChildNodes, index: int) -> ChartNode | None:
    return next((children[each][0] for each in reversed(children) if each >= index), None)


def _flatten_backwards(tokens: DroppedTokens) -> Iterator[int]:
    pending = [tokens]
    while pending:
        if isinstance(last := pending.pop(), int):
            yield last
        else:
            pending += last
