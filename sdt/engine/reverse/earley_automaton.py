"""The steps of a weighted Earley parser, worked out for whole states when they are first needed, and remembered.

Cycles such as `"(" e ")" => e` lie within one stretch of input, and are dealt with once, in `Automaton.close`.

What the parser knows of one stretch of input.

A state holds all the items, or all the finished symbols, over a stretch, each with its cost above the cheapest. Such
states recur, so after the first few tokens a step of the parser is one look-up. A step also tells where each of its
results came from.
"""

from __future__ import annotations

from typing import NamedTuple

from sdt.engine.reverse.earley_items import DotMove, Rank, Ranks, Unwritten, WeightedSlots, unwritten
from sdt.engine.reverse.inversion import NONE
from sdt.runtime.protocol import members

MISFIT = 1 << 120  # the cost of input that is not spaced as the spec would space it: more than any count of tokens

# A key is a slot or a symbol, shifted, with what its stretch asks of the separators at its two ends.
FLAG_BITS = 3
WANTS_GLUE = 1  # no separator stands before it, though one is due
WANTS_NO_GLUE = 2  # a separator stands before it
NEEDS_GLUE = 3  # as WANTS_GLUE, where the token before could have been longer: without glue, that is no cut
GLUES_NEXT = 4
WANTS = 3  # the mask of those three

Entries = dict[int, tuple[int, Ranks]]  # for each key, its cost and the ranks of its children


class ItemSet:
    """Equal states are one object."""

    __slots__ = ("awaited", "entries", "merges", "moves", "steps", "weight")

    def __init__(self, entries: Entries) -> None:
        self.entries = entries
        self.awaited = 0  # the symbols that its items can go on with; set when it first waits
        self.weight = 4 + len(entries) // 4  # towards the limit on work
        self.steps: dict[tuple[ItemSet, int], Transition] = {}  # by the finished symbols and the look-ahead
        self.moves: dict[int, list[tuple[int, DotMove]]] = {}  # for each look-ahead, the moves after which it may come
        self.merges: dict[tuple[ItemSet, int], Transition] = {}


class Transition(NamedTuple):
    """Advancing items over finished symbols, or merging two states of items."""

    state: ItemSet | None
    cost: int
    # For each key, the keys in the two operands that it came from. A merge has NONE for the one that lost.
    sources: dict[int, tuple[int, int]]
    is_merge: bool


class Finding(NamedTuple):
    """A symbol's best source: that of a complete item, within the tokens of any rules that add no output."""

    before: tuple[Unwritten, ...]
    item: int
    copied_as: int  # the source's terminal, if the item is a token that one of those rules copies
    after: tuple[Unwritten, ...]


class Closure(NamedTuple):
    """All that follows from the items that were advanced over a stretch."""

    waiting: ItemSet | None
    waiting_cost: int
    finished: ItemSet | None
    finished_cost: int
    findings: dict[int, Finding]
    started: dict[int, int]  # for an item that starts with a symbol over the whole stretch, that symbol's key


# The items that some finished symbols start, their cost, and the key of the symbol that starts each.
Start = tuple[ItemSet | None, int, dict[int, int]]


class PredictionContext(NamedTuple):
    """What can start at a position."""

    awaited: int
    predicted: int
    closures: dict[tuple[ItemSet, int], Closure]  # by state and look-ahead
    starts: dict[tuple[ItemSet, int], Start]


class _Candidate(NamedTuple):
    order: tuple[int, Rank]  # the cost, then all that is known of the rank
    rank: Rank  # only the rules over the whole stretch, so that there are few states
    finding: Finding
    passed: frozenset[int]  # the keys under it over the same stretch


class EarleyAutomaton:
    """Threads may share it: an entry that is lost or made twice changes no result."""

    def __init__(self, slots: WeightedSlots) -> None:
        self.slots = slots
        self.size = 0  # roughly, the entries that it keeps
        self.contexts: dict[int, PredictionContext] = {}
        self.tokens: dict[tuple[int, int], ItemSet] = {}
        self._states: dict[object, ItemSet] = {}

    def context(self, awaited: int) -> PredictionContext:
        predicted = 0
        for symbol in members(awaited):
            predicted |= self.slots.corners[symbol]
        return self.contexts.setdefault(awaited, PredictionContext(awaited, predicted, {}, {}))

    def token(self, terminals: int, wants: int) -> ItemSet:
        state, _ = self._state({terminal << FLAG_BITS | wants: (0, ()) for terminal in members(terminals)})
        assert state
        return self.tokens.setdefault((terminals, wants), state)

    def advance(self, waiting: ItemSet, finished: ItemSet, lookahead: int) -> Transition:
        by_symbol: dict[int, list[tuple[int, int, Rank]]] = {}
        for key, (cost, ((_, rank),)) in finished.entries.items():
            by_symbol.setdefault(key >> FLAG_BITS, []).append((key, cost, rank))
        entries: Entries = {}
        sources = {}
        if lookahead not in waiting.moves:
            slots = self.slots.slots
            moves = ((item, move) for item in waiting.entries for move in slots[item >> FLAG_BITS].moves)
            waiting.moves[lookahead] = [(item, move) for item, move in moves if slots[move.slot].next & lookahead]
        for item, move in waiting.moves[lookahead]:
            item_cost, ranks = waiting.entries[item]
            for symbol, cost, rank in by_symbol.get(move.symbol, ()):
                is_glued, wants = move.is_glued or item & GLUES_NEXT, symbol & WANTS
                if wants == NEEDS_GLUE and not is_glued:
                    continue
                misfits = wants == (WANTS_NO_GLUE if is_glued else WANTS_GLUE)
                key = move.slot << FLAG_BITS | item & WANTS | symbol & GLUES_NEXT
                entry = (item_cost + move.cost + cost + MISFIT * misfits, _ranks(ranks, move, rank))
                if key not in entries or entry < entries[key]:
                    entries[key], sources[key] = entry, (item, symbol)
        return waiting.steps.setdefault((finished, lookahead), Transition(*self._state(entries), sources, False))

    def merge(self, first: ItemSet, second: ItemSet, surplus: int) -> Transition:
        """The second costs `surplus` more than the first, which wins a tie."""
        entries = dict(first.entries)
        sources = {key: (key, NONE) for key in entries}
        for key, (cost, ranks) in second.entries.items():
            if key not in entries or (cost + surplus, ranks) < entries[key]:
                entries[key], sources[key] = (cost + surplus, ranks), (NONE, key)
        return first.merges.setdefault((second, surplus), Transition(*self._state(entries), sources, True))

    def close(self, context: PredictionContext, items: ItemSet, lookahead: int) -> Closure:
        """Keeps only what can go on with one of the `lookahead` terminals, so that right recursion stays linear."""
        best = self._finished(context, items, lookahead)
        symbols: Entries = {key: (each.order[0], ((0, each.rank),)) for key, each in best.items()}
        finished = self._state({key: symbols[key] for key in best if context.awaited >> (key >> FLAG_BITS) & 1})
        slots = self.slots.slots
        waiting, cost = self._state(
            {key: entry for key, entry in items.entries.items() if slots[key >> FLAG_BITS].first & lookahead}
        )
        started: dict[int, int] = {}
        found, found_cost = self._state(symbols)
        if found:
            fresh, fresh_cost, started = context.starts.get((found, lookahead)) or self._start(
                context, found, lookahead
            )
            if waiting and fresh:
                waiting, merged_cost, sources, _ = self.merge(waiting, fresh, found_cost + fresh_cost - cost)
                cost += merged_cost
                started = {key: symbol for key, symbol in started.items() if sources[key][0] == NONE}
            elif fresh:
                waiting, cost = fresh, found_cost + fresh_cost
        if waiting and not waiting.awaited:
            awaited = {move.symbol for key in waiting.entries for move in slots[key >> FLAG_BITS].moves}
            waiting.awaited = sum(1 << symbol for symbol in awaited)
        self.size += len(best)
        closure = Closure(waiting, cost, *finished, {key: each.finding for key, each in best.items()}, started)
        return context.closures.setdefault((items, lookahead), closure)

    def _start(self, context: PredictionContext, found: ItemSet, lookahead: int) -> Start:
        entries: Entries = {}
        started = {}
        for symbol, (cost, ((_, rank),)) in found.entries.items():
            for move in self.slots.starts[symbol >> FLAG_BITS]:
                slot = self.slots.slots[move.slot]
                if slot.first & lookahead and context.predicted >> slot.rule.left & 1:
                    key, extra = _first_item(move, symbol)
                    entry = (cost + extra, _ranks((), move, rank))
                    if key not in entries or entry < entries[key]:
                        entries[key], started[key] = entry, symbol
        return context.starts.setdefault((found, lookahead), (*self._state(entries), started))

    def _finished(self, context: PredictionContext, items: ItemSet, lookahead: int) -> dict[int, _Candidate]:
        """The best derivation of each symbol over the stretch. None holds its own key, so improving them ends."""
        slots, follow = self.slots.slots, self.slots.follow
        offers: list[tuple[int, _Candidate]] = []
        for item, (cost, ranks) in items.entries.items():
            slot = slots[item >> FLAG_BITS]
            if slot.ending and follow[slot.rule.left] & lookahead:
                order = (cost + slot.ending.cost, (slot.rule.production, _ranks(ranks, slot.ending, None)))
                candidate = _Candidate(order, (slot.rule.production, ()), Finding((), item, NONE, ()), frozenset())
                offers.append((_end(slot.ending, item), candidate))
        best: dict[int, _Candidate] = {}
        for symbol, child in offers:  # grows as symbols are found
            if symbol in child.passed or (symbol in best and best[symbol].order <= child.order):
                continue
            best[symbol] = child
            for move in self.slots.starts[symbol >> FLAG_BITS]:
                rule, _, _, ending, _, _ = slots[move.slot]
                if ending and context.predicted >> rule.left & 1 and follow[rule.left] & lookahead:
                    item, extra = _first_item(move, symbol)
                    ranks = _ranks(_ranks((), move, child.order[1]), ending, None)
                    order = (child.order[0] + extra + ending.cost, (rule.production, ranks))
                    key = _end(ending, item)
                    if key not in best or order < best[key].order:
                        rank = (rule.production, _ranks(_ranks((), move, child.rank), ending, None))
                        finding = self._wrapped(move, child.finding)
                        offers.append((key, _Candidate(order, rank, finding, child.passed | {symbol})))
        return best

    def _wrapped(self, move: DotMove, inner: Finding) -> Finding:
        """The finding for a rule whose only output is that of the leaf that `move` takes."""
        rule, dot, *_ = self.slots.slots[move.slot]
        steps = [at for at, (terminal, leaf) in enumerate(rule.source) if leaf == dot - 1 and terminal >= NONE]
        empties = self.slots.empties
        if not steps:  # a literal of the template
            return inner._replace(before=unwritten(rule, slice(None), empties))
        before, after = (unwritten(rule, part, empties) for part in (slice(steps[0]), slice(steps[0] + 1, None)))
        copied_as = max(inner.copied_as, rule.source[steps[0]][0])
        return Finding(before + inner.before, inner.item, copied_as, inner.after + after)

    def _state(self, entries: Entries) -> tuple[ItemSet | None, int]:
        """The state with these entries, and the cost that is taken off them."""
        self.size += 1 + len(entries)
        if not entries:
            return None, 0
        least = min(cost for cost, _ in entries.values())
        entries = {key: (cost - least, ranks) for key, (cost, ranks) in sorted(entries.items())}
        identity = tuple(entries.items())
        return self._states.get(identity) or self._states.setdefault(identity, ItemSet(entries)), least


def _ranks(ranks: Ranks, move: DotMove, rank: Rank | None) -> Ranks:
    if rank and move.position != NONE:
        ranks += ((move.position, rank),)
    elif not move.ranks:
        return ranks
    ranks += move.ranks
    return tuple(sorted(ranks)) if len(ranks) > 1 else ranks


def _first_item(move: DotMove, symbol: int) -> tuple[int, int]:
    """The key and the added cost of the item that a finished symbol starts. A `~` before it settles what it wants."""
    if move.is_glued:
        return move.slot << FLAG_BITS | symbol & GLUES_NEXT, move.cost + MISFIT * (symbol & WANTS == WANTS_NO_GLUE)
    return move.slot << FLAG_BITS | symbol & (WANTS | GLUES_NEXT), move.cost


def _end(ending: DotMove, item: int) -> int:
    return ending.symbol << FLAG_BITS | item & (WANTS | GLUES_NEXT) | GLUES_NEXT * ending.is_glued
