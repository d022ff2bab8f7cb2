"""The work of a weighted Earley parser, done for all the items over one stretch of input at once, and remembered.

A state holds the items or the finished symbols over a stretch, each with its cost above the cheapest. Such states
recur, so after the first few tokens a step of the parser is one look-up. A step also tells where each of its results
came from. Cycles such as `"(" e ")" => e` lie within one stretch, and are dealt with once, in `Automaton.close`.
"""

from __future__ import annotations

from typing import NamedTuple

from sdt.reverse.inversion import NONE
from sdt.reverse.slots import Move, Rank, Ranks, Slots, Unwritten, unwritten
from sdt.runtime.protocol import members

MISFIT = 1 << 40  # the cost of input that is not spaced as the spec would space it: more than any count of tokens

# A key is a slot or a symbol, shifted, with what its stretch asks of the separators at its two ends.
FLAG_BITS = 3
WANTS_GLUE = 1  # no separator stands before it, though one is due
WANTS_NO_GLUE = 2  # a separator stands before it
GLUES_NEXT = 4
_WANTS = WANTS_GLUE | WANTS_NO_GLUE

Entries = dict[int, tuple[int, Ranks]]  # for each key, its cost and the ranks of its children


class State:
    """Equal states are one object."""

    __slots__ = ("awaited", "entries", "merges", "steps", "weight")

    def __init__(self, entries: Entries, awaited: int) -> None:
        self.entries = entries
        self.awaited = awaited  # the symbols that its items can go on with
        self.weight = 4 + len(entries) // 4  # towards the limit on work
        self.steps: dict[State, Step] = {}
        self.merges: dict[tuple[State, int], Step] = {}


class Step(NamedTuple):
    """Advancing items over finished symbols, or merging two states of items."""

    state: State | None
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

    waiting: State | None
    waiting_cost: int
    finished: State | None
    finished_cost: int
    findings: dict[int, Finding]
    started: dict[int, int]  # for an item that starts with a symbol over the whole stretch, that symbol's key


class Context(NamedTuple):
    """What can start at a position."""

    awaited: int
    predicted: int
    closures: dict[tuple[State, int], Closure]


class _Candidate(NamedTuple):
    order: tuple[int, Rank]  # the cost, then all that is known of the rank
    rank: Rank  # only the rules over the whole stretch, so that there are few states
    finding: Finding
    passed: frozenset[int]  # the keys under it over the same stretch


class Automaton:
    """Threads may share it: an entry that is lost or made twice changes no result."""

    def __init__(self, slots: Slots) -> None:
        self.slots = slots
        self.size = 0  # roughly, the entries that it keeps
        self.contexts: dict[int, Context] = {}
        self.tokens: dict[tuple[int, int], State] = {}
        self._states: dict[object, State] = {}

    def context(self, awaited: int) -> Context:
        predicted = 0
        for symbol in members(awaited):
            predicted |= self.slots.corners[symbol]
        return self.contexts.setdefault(awaited, Context(awaited, predicted, {}))

    def token(self, terminals: int, wants: int) -> State:
        state, _ = self._state({terminal << FLAG_BITS | wants: (0, ()) for terminal in members(terminals)})
        assert state
        return self.tokens.setdefault((terminals, wants), state)

    def advance(self, waiting: State, finished: State) -> Step:
        by_symbol: dict[int, list[tuple[int, int, Rank]]] = {}
        for key, (cost, ((_, rank),)) in finished.entries.items():
            by_symbol.setdefault(key >> FLAG_BITS, []).append((key, cost, rank))
        entries: Entries = {}
        sources = {}
        for item, (item_cost, ranks) in waiting.entries.items():
            for move in self.slots.slots[item >> FLAG_BITS].moves:
                for symbol, cost, rank in by_symbol.get(move.symbol, ()):
                    misfits = symbol & (WANTS_NO_GLUE if move.is_glued or item & GLUES_NEXT else WANTS_GLUE)
                    key = move.slot << FLAG_BITS | item & _WANTS | symbol & GLUES_NEXT
                    entry = (item_cost + move.cost + cost + MISFIT * bool(misfits), _ranks(ranks, move, rank))
                    if key not in entries or entry < entries[key]:
                        entries[key], sources[key] = entry, (item, symbol)
        return waiting.steps.setdefault(finished, Step(*self._state(entries), sources, False))

    def merge(self, first: State, second: State, surplus: int) -> Step:
        """The second costs `surplus` more than the first, which wins a tie."""
        entries = dict(first.entries)
        sources = {key: (key, NONE) for key in entries}
        for key, (cost, ranks) in second.entries.items():
            if key not in entries or (cost + surplus, ranks) < entries[key]:
                entries[key], sources[key] = (cost + surplus, ranks), (NONE, key)
        return first.merges.setdefault((second, surplus), Step(*self._state(entries), sources, True))

    def close(self, context: Context, items: State, lookahead: int) -> Closure:
        """Keeps only what can go on with one of the `lookahead` terminals, so that right recursion stays linear."""
        slots = self.slots.slots
        best = self._finished(context, items, lookahead)
        waiting = {key: entry for key, entry in items.entries.items() if slots[key >> FLAG_BITS].first & lookahead}
        started = {}
        for symbol, ((cost, _), rank, _, _) in best.items():
            for move in self.slots.starts[symbol >> FLAG_BITS]:
                slot = slots[move.slot]
                if slot.first & lookahead and context.predicted >> slot.rule.left & 1:
                    key, extra = _start(move, symbol)
                    entry = (cost + extra, _ranks((), move, rank))
                    if key not in waiting or entry < waiting[key]:
                        waiting[key], started[key] = entry, symbol
        awaited = 0
        for key in waiting:
            for move in slots[key >> FLAG_BITS].moves:
                awaited |= 1 << move.symbol
        finished: Entries = {
            key: (candidate.order[0], ((0, candidate.rank),))
            for key, candidate in best.items()
            if context.awaited >> (key >> FLAG_BITS) & 1
        }
        findings = {key: candidate.finding for key, candidate in best.items()}
        closure = Closure(*self._state(waiting, awaited), *self._state(finished), findings, started)
        self.size += len(findings)
        return context.closures.setdefault((items, lookahead), closure)

    def _finished(self, context: Context, items: State, lookahead: int) -> dict[int, _Candidate]:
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
                rule, _, _, ending, _ = slots[move.slot]
                if ending and context.predicted >> rule.left & 1 and follow[rule.left] & lookahead:
                    item, extra = _start(move, symbol)
                    ranks = _ranks(_ranks((), move, child.order[1]), ending, None)
                    order = (child.order[0] + extra + ending.cost, (rule.production, ranks))
                    key = _end(ending, item)
                    if key not in best or order < best[key].order:
                        rank = (rule.production, _ranks(_ranks((), move, child.rank), ending, None))
                        finding = self._wrapped(move, child.finding)
                        offers.append((key, _Candidate(order, rank, finding, child.passed | {symbol})))
        return best

    def _wrapped(self, move: Move, inner: Finding) -> Finding:
        """The finding for a rule whose only output is that of the leaf that `move` takes."""
        rule, dot, *_ = self.slots.slots[move.slot]
        steps = [at for at, (terminal, leaf) in enumerate(rule.source) if leaf == dot - 1 and terminal >= NONE]
        empties = self.slots.empties
        if not steps:  # a literal of the template
            return inner._replace(before=unwritten(rule, slice(None), empties))
        before, after = (unwritten(rule, part, empties) for part in (slice(steps[0]), slice(steps[0] + 1, None)))
        copied_as = max(inner.copied_as, rule.source[steps[0]][0])
        return Finding(before + inner.before, inner.item, copied_as, inner.after + after)

    def _state(self, entries: Entries, awaited: int = 0) -> tuple[State | None, int]:
        """The state with these entries, and the cost that is taken off them."""
        self.size += 1 + len(entries)
        if not entries:
            return None, 0
        least = min(cost for cost, _ in entries.values())
        entries = {key: (cost - least, ranks) for key, (cost, ranks) in sorted(entries.items())}
        identity = (awaited, *entries.items())
        return self._states.get(identity) or self._states.setdefault(identity, State(entries, awaited)), least


def _ranks(ranks: Ranks, move: Move, rank: Rank | None) -> Ranks:
    if rank and move.position != NONE:
        ranks += ((move.position, rank),)
    return tuple(sorted(ranks + move.ranks))


def _start(move: Move, symbol: int) -> tuple[int, int]:
    """The key and the added cost of the item that a finished symbol starts. A `~` before it settles what it wants."""
    if move.is_glued:
        return move.slot << FLAG_BITS | symbol & GLUES_NEXT, move.cost + MISFIT * bool(symbol & WANTS_NO_GLUE)
    return move.slot << FLAG_BITS | symbol & (_WANTS | GLUES_NEXT), move.cost


def _end(ending: Move, item: int) -> int:
    return ending.symbol << FLAG_BITS | item & (_WANTS | GLUES_NEXT) | GLUES_NEXT * ending.is_glued
