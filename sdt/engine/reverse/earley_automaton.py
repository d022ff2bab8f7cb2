"""The operations of a weighted Earley parser, applied to whole sets of items and memoised.

All the items over one *span* (origin to end) of the input form one `WeightedSet`, and so do all the symbols completed
over it. A set holds no positions, and its costs are relative to its cheapest member, like the residual weights of a
determinised weighted automaton. The same few sets therefore recur all through a text. They are interned and serve as
the states of a lazily built automaton: after the first few tokens, each of these operations is one look-up.

    advance   the completer and the scanner: move the items of a span over the symbols of the next span
    merge     the union of two sets of items over the same span, with the cheaper of each pair of equal items (Viterbi)
    close     all that follows within one span: the symbols that it completes, and the items that those symbols start

The predictor makes no items; it is a mask of symbols in a `PredictionContext`. Cycles, such as the one that
`e: "(" e ")" => e` becomes, lie within one span, so only `close` meets them. Each result comes with back-pointers from
its members to those of the operands, for `derivation.py`.

Spacing is weighted too. Under `%join`, the spec writes a separator between two tokens unless a template glues them with
`~`. Only the rule in which two tokens become neighbours can tell which, so items and symbols carry flags up to it.
"""

from __future__ import annotations

from typing import NamedTuple

from sdt.engine.reverse.earley_items import DotMove, DroppedTokens, TieBreak, TieBreaks, WeightedSlots, dropped_tokens
from sdt.engine.reverse.inversion import NONE, TRIVIA
from sdt.runtime.protocol import members

# The cost of each place where the input is not spaced as the spec would write it. It outweighs any number of tokens,
# so a cost is `penalties * SPACING_PENALTY + tokens`.
SPACING_PENALTY = 1 << 120

# A member of a set is a *key*: `slot << FLAG_BITS | flags` for an item, and `symbol << FLAG_BITS | flags` for a symbol.
FLAG_BITS = 3
# The two low bits tell how the input is spaced before the span's first token. They are 0 if glue makes no difference.
_SPACING_MASK = 3
UNSEPARATED = 1  # there is no separator: a penalty unless a template has glue here
SEPARATED = 2  # there is a separator: a penalty if a template has glue here
MID_MATCH = 3  # there is no separator, and the token before had a longer match: impossible without glue
_GLUE_AFTER = 4  # the third bit: a template glues the span's last token to whatever follows

# For each key, its cost and the tie-breaks of an item's children so far. A symbol has its own tie-break as sole child.
_Entries = dict[int, tuple[int, TieBreaks]]


class WeightedSet:
    """The items, or the completed symbols, over one span. Equal sets are one object, so they hash by identity."""

    __slots__ = ("advances", "entries", "expected", "merges", "moves", "work")

    def __init__(self, entries: _Entries) -> None:
        self.entries = entries
        self.expected = 0  # the mask of the symbols that its items can move over; set when `close` first returns it
        self.work = 4 + len(entries) // 4  # the steps that the chart counts for handling it
        # Memos. A look-ahead is a mask of terminals, since the lattice may offer several next tokens.
        self.advances: dict[tuple[WeightedSet, int], SetTransition] = {}  # by completed symbols and look-ahead
        self.merges: dict[tuple[WeightedSet, int], SetTransition] = {}  # by the other set and its extra cost
        self.moves: dict[int, list[tuple[int, DotMove]]] = {}  # by look-ahead: the (item, move) that it can follow


class SetTransition(NamedTuple):
    """The result of `advance` or `merge`."""

    items: WeightedSet | None  # None if there are none
    cost: int  # of the cheapest item, on top of the operands' costs; for a merge, on top of the first operand's
    # For each item, the keys in the two operands that it came from. A merge has NONE on the side that lost.
    sources: dict[int, tuple[int, int]]
    is_merge: bool


class UnitChain(NamedTuple):
    """How a symbol derives its span: by zero or more rules in which one child covers it all, and then `item`.

    Those rules write no target text of their own, but add source tokens, as `e: "(" e ")" => e` adds brackets.
    """

    dropped_before: tuple[DroppedTokens, ...]
    item: int  # a complete item with several children that cover input, or a token
    copied_terminal: int  # if `item` is a token that the lowest rule copies from the source, its terminal there
    dropped_after: tuple[DroppedTokens, ...]


class SpanClosure(NamedTuple):
    """The result of `close`. The two costs are on top of the cost of the items that were closed."""

    active: WeightedSet | None  # the items that can go on past the span
    active_cost: int
    completed: WeightedSet | None  # the completed symbols that are expected at the span's origin
    completed_cost: int
    chains: dict[int, UnitChain]  # for each completed symbol, expected or not
    started_by: dict[int, int]  # for each active item whose only child so far covers the whole span, that symbol


class _StartedItems(NamedTuple):
    """The predicted items, moved over some completed symbols."""

    items: WeightedSet | None
    cost: int
    started_by: dict[int, int]


class PredictionContext(NamedTuple):
    """What can start at a position, with the memos that depend on that."""

    expected: int  # the mask of the symbols that the items active there can move over
    predicted: int  # their left corners
    closures: dict[tuple[WeightedSet, int], SpanClosure]  # by items and look-ahead
    starts: dict[tuple[WeightedSet, int], _StartedItems]  # by completed symbols and look-ahead


class _ChainCandidate(NamedTuple):
    """One derivation of a symbol over the span that is being closed."""

    priority: tuple[int, TieBreak]  # the least wins: the cost, then a tie-break that includes the item's children
    tie_break: TieBreak  # kept in the set. It stops at the item's production, or sets would seldom recur
    chain: UnitChain
    below: frozenset[int]  # the symbols further down the chain


class EarleyAutomaton:
    """The interned sets of one grammar, and the operations on them.

    Each operation computes and stores its result; a caller looks in the memo first, which saves a call. Threads may
    share an automaton: a memo entry that is lost or made twice changes no result.
    """

    def __init__(self, slots: WeightedSlots) -> None:
        self.slots = slots
        self.size = 0  # roughly, the number of entries that it keeps
        self.contexts: dict[int, PredictionContext] = {}  # the memo of `predict`
        self.tokens: dict[tuple[int, int], WeightedSet] = {}  # the memo of `token_items`
        self._sets: dict[object, WeightedSet] = {}

    def predict(self, expected: int) -> PredictionContext:
        predicted = 0
        for symbol in members(expected):
            predicted |= self.slots.left_corners[symbol]
        return self.contexts.setdefault(expected, PredictionContext(expected, predicted, {}, {}))

    def token_items(self, terminals: int, spacing: int) -> WeightedSet:
        """The complete items of a token that may be any terminal in a mask."""
        items, _ = self._intern({terminal << FLAG_BITS | spacing: (0, ()) for terminal in members(terminals)})
        assert items
        return self.tokens.setdefault((terminals, spacing), items)

    def advance(self, active: WeightedSet, completed: WeightedSet, lookahead: int) -> SetTransition:
        """Moves the active items over the completed symbols, where a terminal of `lookahead` can come next."""
        by_symbol: dict[int, list[tuple[int, int, TieBreak]]] = {}
        for key, (cost, ((_, tie_break),)) in completed.entries.items():
            by_symbol.setdefault(key >> FLAG_BITS, []).append((key, cost, tie_break))
        if lookahead not in active.moves:
            slots = self.slots.slots
            moves = ((item, move) for item in active.entries for move in slots[item >> FLAG_BITS].moves)
            active.moves[lookahead] = [(item, move) for item, move in moves if slots[move.slot].lookaheads & lookahead]
        entries: _Entries = {}
        sources = {}
        for item, move in active.moves[lookahead]:
            item_cost, tie_breaks = active.entries[item]
            for symbol, cost, tie_break in by_symbol.get(move.symbol, ()):
                is_glued, spacing = move.is_glued or item & _GLUE_AFTER, symbol & _SPACING_MASK
                if spacing == MID_MATCH and not is_glued:
                    continue
                penalty = SPACING_PENALTY * (spacing == (SEPARATED if is_glued else UNSEPARATED))
                key = move.slot << FLAG_BITS | item & _SPACING_MASK | symbol & _GLUE_AFTER
                entry = (item_cost + move.cost + cost + penalty, _after_move(tie_breaks, move, tie_break))
                if key not in entries or entry < entries[key]:
                    entries[key], sources[key] = entry, (item, symbol)
        return active.advances.setdefault((completed, lookahead), SetTransition(*self._intern(entries), sources, False))

    def merge(self, first: WeightedSet, second: WeightedSet, extra_cost: int) -> SetTransition:
        """`second` costs `extra_cost` more than `first`. Of two items that tie in everything, the first's is kept."""
        entries = dict(first.entries)
        sources = {key: (key, NONE) for key in entries}
        for key, (cost, tie_breaks) in second.entries.items():
            if key not in entries or (cost + extra_cost, tie_breaks) < entries[key]:
                entries[key], sources[key] = (cost + extra_cost, tie_breaks), (NONE, key)
        return first.merges.setdefault((second, extra_cost), SetTransition(*self._intern(entries), sources, True))

    def close(self, context: PredictionContext, items: WeightedSet, lookahead: int) -> SpanClosure:
        """Closes the items over a span; `context` is that of its origin.

        Only what a terminal of `lookahead` can follow is kept. Without that filter, right recursion would be quadratic.
        """
        slots = self.slots.slots
        best = self._complete_symbols(context, items, lookahead)
        entries: _Entries = {key: (each.priority[0], ((0, each.tie_break),)) for key, each in best.items()}
        completed = self._intern({key: entries[key] for key in best if context.expected >> (key >> FLAG_BITS) & 1})
        active, cost = self._intern(
            {key: entry for key, entry in items.entries.items() if slots[key >> FLAG_BITS].first & lookahead}
        )
        started_by: dict[int, int] = {}
        symbols, symbols_cost = self._intern(entries)
        if symbols:
            known = context.starts.get((symbols, lookahead))
            started, started_cost, started_by = known or self._start_items(context, symbols, lookahead)
            if active and started:
                active, merged_cost, sources, _ = self.merge(active, started, symbols_cost + started_cost - cost)
                cost += merged_cost
                started_by = {key: symbol for key, symbol in started_by.items() if sources[key][0] == NONE}
            elif started:
                active, cost = started, symbols_cost + started_cost
        if active and not active.expected:
            expected = {move.symbol for key in active.entries for move in slots[key >> FLAG_BITS].moves}
            active.expected = sum(1 << symbol for symbol in expected)
        self.size += len(best)
        closure = SpanClosure(active, cost, *completed, {key: each.chain for key, each in best.items()}, started_by)
        return context.closures.setdefault((items, lookahead), closure)

    def _start_items(self, context: PredictionContext, symbols: WeightedSet, lookahead: int) -> _StartedItems:
        entries: _Entries = {}
        started_by = {}
        for symbol, (cost, ((_, tie_break),)) in symbols.entries.items():
            for move in self.slots.initial_moves[symbol >> FLAG_BITS]:
                slot = self.slots.slots[move.slot]
                if slot.first & lookahead and context.predicted >> slot.rule.left & 1:
                    item, move_cost = _start_item(move, symbol)
                    entry = (cost + move_cost, _after_move((), move, tie_break))
                    if item not in entries or entry < entries[item]:
                        entries[item], started_by[item] = entry, symbol
        return context.starts.setdefault((symbols, lookahead), _StartedItems(*self._intern(entries), started_by))

    def _complete_symbols(
        self, context: PredictionContext, items: WeightedSet, lookahead: int
    ) -> dict[int, _ChainCandidate]:
        """The best derivation of each symbol over the span.

        The complete items give the first candidates. Each improvement is then passed up through the predicted rules in
        which one child can cover the span. That ends, since no chain may hold the same key twice.
        """
        slots, follow = self.slots.slots, self.slots.follow
        worklist: list[tuple[int, _ChainCandidate]] = []
        for item, (cost, tie_breaks) in items.entries.items():
            rule, _, _, completion, _, _ = slots[item >> FLAG_BITS]
            if completion and follow[rule.left] & lookahead:
                priority = (cost + completion.cost, (rule.production, _after_move(tie_breaks, completion, None)))
                candidate = _ChainCandidate(priority, (rule.production, ()), UnitChain((), item, NONE, ()), frozenset())
                worklist.append((_completed_key(completion, item), candidate))
        best: dict[int, _ChainCandidate] = {}
        for symbol, child in worklist:
            if symbol in child.below or (symbol in best and best[symbol].priority <= child.priority):
                continue
            best[symbol] = child
            child_cost, deep_tie_break = child.priority
            for move in self.slots.initial_moves[symbol >> FLAG_BITS]:
                rule, _, _, completion, _, _ = slots[move.slot]
                if completion and context.predicted >> rule.left & 1 and follow[rule.left] & lookahead:
                    item, move_cost = _start_item(move, symbol)
                    tie_breaks = _after_move(_after_move((), move, deep_tie_break), completion, None)
                    priority = (child_cost + move_cost + completion.cost, (rule.production, tie_breaks))
                    key = _completed_key(completion, item)
                    if key not in best or priority < best[key].priority:
                        tie_breaks = _after_move(_after_move((), move, child.tie_break), completion, None)
                        chain, below = self._extend_chain(move, child.chain), child.below | {symbol}
                        worklist.append((key, _ChainCandidate(priority, (rule.production, tie_breaks), chain, below)))
        return best

    def _extend_chain(self, move: DotMove, chain: UnitChain) -> UnitChain:
        """Puts the rule of `move` on top of a chain; the symbol that the move passes covers the whole span."""
        rule, dot, *_ = self.slots.slots[move.slot]
        empties = self.slots.empty_derivations
        for at, (terminal, index) in enumerate(rule.source):
            if index == dot - 1 and terminal != TRIVIA:
                before = dropped_tokens(rule, slice(at), empties) + chain.dropped_before
                after = chain.dropped_after + dropped_tokens(rule, slice(at + 1, None), empties)
                return UnitChain(before, chain.item, max(chain.copied_terminal, terminal), after)
        # The symbol is a literal of the template, so all of the rule's source is dropped.
        return chain._replace(dropped_before=dropped_tokens(rule, slice(None), empties))

    def _intern(self, entries: _Entries) -> tuple[WeightedSet | None, int]:
        """The set of these entries, or None for none, and the least cost, which is subtracted from each entry."""
        self.size += 1 + len(entries)
        if not entries:
            return None, 0
        least = min(cost for cost, _ in entries.values())
        entries = {key: (cost - least, tie_breaks) for key, (cost, tie_breaks) in sorted(entries.items())}
        identity = tuple(entries.items())
        return self._sets.get(identity) or self._sets.setdefault(identity, WeightedSet(entries)), least


def _after_move(tie_breaks: TieBreaks, move: DotMove, child: TieBreak | None) -> TieBreaks:
    """An item's tie-breaks, with those of the symbols that a move skips and of the `child` that it passes."""
    if child and move.source_index != NONE:
        tie_breaks += ((move.source_index, child),)
    elif not move.tie_breaks:
        return tie_breaks
    tie_breaks += move.tie_breaks
    return tuple(sorted(tie_breaks)) if len(tie_breaks) > 1 else tie_breaks


def _start_item(move: DotMove, symbol: int) -> tuple[int, int]:
    """The key and the added cost of the item that an initial move over a completed symbol gives.

    The item inherits the symbol's flags, unless its template starts with `~`: then the spacing is judged here.
    """
    if move.is_glued:
        penalty = SPACING_PENALTY * (symbol & _SPACING_MASK == SEPARATED)
        return move.slot << FLAG_BITS | symbol & _GLUE_AFTER, move.cost + penalty
    return move.slot << FLAG_BITS | symbol & (_SPACING_MASK | _GLUE_AFTER), move.cost


def _completed_key(completion: DotMove, item: int) -> int:
    """The key of the symbol that an item completes."""
    return completion.symbol << FLAG_BITS | item & (_SPACING_MASK | _GLUE_AFTER) | _GLUE_AFTER * completion.is_glued
