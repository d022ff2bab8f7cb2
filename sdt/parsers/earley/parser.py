"""Earley's three operators: the scanner and the completer in `EarleyParse`, and the `Predictor`.

They build the forest as they go (Scott, 2008). As in Earley's paper, items carry look-aheads. These are exact, so the
terminals that can come next are known before any work is done. A set is closed only when the terminal after it is
given, and then holds just the items that can take that terminal.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from typing import NamedTuple

from sdt.parsers.earley.items import (
    GOAL,
    NO_NODE,
    ChainTop,
    EarleyItem,
    EarleySet,
    FoundSymbol,
    LeoItem,
    Slot,
    Slots,
    prefix_node,
)
from sdt.parsers.earley.leo import ChainNode, leo_item
from sdt.parsers.sppf import NODE_STEPS, ForestBudget, ForestParse, Node
from sdt.runtime.protocol import END, Log
from sdt.scheme.grammar import Grammar

_STEPS_PER_TOKEN = 500  # added to the budget at each token, besides a node for each nonterminal
_SHORT_SPAN = 8  # tokens; over so few, completing step by step is quicker than Leo's shortcut
_KEPT_ITEMS = 200_000  # in the predictor's cache, which is emptied when it has more


class EarleyParse(ForestParse):
    def __init__(self, predictor: Predictor, log: Log | None) -> None:
        self.events: list[int] = []
        self._predictor = predictor
        self._slots = slots = predictor.slots
        self._log = log
        self._budget = ForestBudget("the parser needs")
        self._allowance = _STEPS_PER_TOKEN + NODE_STEPS * len(slots.grammar.nonterminals)
        self._position = 0
        self._candidates = slots.goal.first
        # The last token and the items that take it: the seed of the next set.
        self._scanned: FoundSymbol = (None, EarleySet(0, {}, {}), [(self._candidates, slots.goal, None, None, 0)])

    def candidates(self) -> int:
        return self._candidates

    def fork(self) -> EarleyParse:
        fork = copy(self)
        fork.events, fork._log, fork._budget = [], None, copy(self._budget)
        return fork

    def forest(self) -> Node:
        token, _, [(_, _, _, root, _)] = self._scanned
        assert token and token.symbol == END and root
        return root

    def advance(self, terminal: int) -> bool:
        if not self._candidates >> terminal & 1:
            return False
        agenda = [self._scanned]
        waiting, follows = self._complete(agenda, terminal)
        scanned, candidates = waiting.pop(terminal, []), follows.pop(terminal, 0)
        here = self._scanned[1]  # no item can start at a position where nothing is predicted
        if waiting:
            predicted, more_candidates = self._predictor.predict(follows, terminal)
            for symbol, items in waiting.items():
                items += predicted.get(symbol, ())
            scanned += predicted[terminal]
            candidates |= more_candidates
            here = EarleySet(self._position, waiting, predicted)
        if self._log:
            for line in _describe_set(self._slots, self._position, terminal, agenda, here.predicted if waiting else {}):
                self._log(line)
        self._scanned = (Node(terminal, self._position, self._position + 1, []), here, scanned)
        self._candidates = candidates
        self._position += 1
        return True

    def _complete(
        self, agenda: list[FoundSymbol], lookahead: int
    ) -> tuple[dict[int, list[EarleyItem]], dict[int, int]]:
        """The completer: move the dot over each symbol on the agenda, which grows with the symbols that this completes.

        Gives the items that wait for each symbol, and the terminals that can follow each. This loop is where the
        parser's time goes, so the common steps are inlined in it.
        """
        slots, position, bit = self._slots, self._position, 1 << lookahead
        key_count, steps = slots.key_count, self._budget.left + self._allowance
        nodes: dict[int, Node] = {}
        chains: dict[ChainTop, ChainNode] = {}
        waiting: dict[int, list[EarleyItem]] = {}
        follows: dict[int, int] = {}
        for right, home, items in agenda:
            steps -= len(items) + NODE_STEPS
            if steps < 0:
                self._budget.left = steps
                self._budget.spend(0)
            for accepts, slot, origin, left, follow in items:
                if not accepts & bit:
                    continue
                origin, node = origin or home, right
                if slot.key != NO_NODE:
                    key = origin.position * key_count + slot.key
                    if key in nodes:
                        nodes[key].packs.append((slot.production, left, right))
                        continue
                    node = nodes[key] = Node(slot.label, origin.position, position, [(slot.production, left, right)])
                after, symbol = slot.after, slot.symbol
                if after is None:
                    leo = position - origin.position > _SHORT_SPAN and leo_item(origin, slot.left, lookahead)
                    if leo and leo.top:
                        agenda += self._skip_chain(leo, nodes[key], lookahead, chains)
                    else:
                        agenda.append((node, origin, origin.waiting_for(slot.left)))
                    continue
                steps -= NODE_STEPS
                item = (after.first | after.ends & follow, after, origin, node, follow)
                if slots.first[symbol] & bit:
                    waiting.setdefault(symbol, []).append(item)
                    follows[symbol] = follows.get(symbol, 0) | item[0]
                if slots.empty_before[symbol] & bit:
                    agenda.append((slots.empty(symbol, lookahead), origin, (item,)))
        self._budget.watch.count(self._budget.left + self._allowance - steps)
        self._budget.left = steps
        return waiting, follows

    def _skip_chain(
        self, leo: LeoItem, node: Node, lookahead: int, chains: dict[ChainTop, ChainNode]
    ) -> Sequence[FoundSymbol]:
        """Hang a completed node under the top of its chain, and give that top for the agenda if it is new."""
        assert leo.top
        home, symbol = top = leo.top
        is_new = top not in chains
        if is_new:
            chains[top] = ChainNode(top, self._position, lookahead, self._slots, self._budget)
        chains[top].bottoms[leo] = node
        return [(chains[top], home, home.waiting_for(symbol))] if is_new else ()


class _Prediction(NamedTuple):
    items: dict[int, list[EarleyItem]]  # by the symbol that they wait for
    candidates: int  # the terminals that can come after the look-ahead in these items


class Predictor:
    """What the predictor adds to a set does not depend on the position, so it is computed once and cached.

    Threads may share the cache: an entry that is lost or made twice changes no result.
    """

    def __init__(self, slots: Slots) -> None:
        self.slots = slots
        self._known: dict[tuple[object, ...], _Prediction] = {}
        self._item_count = 0

    def predict(self, awaited: dict[int, int], lookahead: int) -> _Prediction:
        """The predicted items that can begin with `lookahead`. `awaited` maps symbols to what can follow them."""
        key = (lookahead, *awaited.items())
        prediction = self._known.get(key)
        if prediction is None:
            prediction = self._items(self._closure(awaited, lookahead), lookahead)
            self._item_count += sum(map(len, prediction.items.values()))
            if self._item_count > _KEPT_ITEMS:
                self._known, self._item_count = {}, 0
            self._known[key] = prediction
        return prediction

    def _closure(self, awaited: dict[int, int], lookahead: int) -> dict[int, int]:
        """Every predicted symbol, with the terminals that can follow it."""
        follows = dict(awaited)
        pending = list(awaited)
        while pending:
            left = pending.pop()
            for start in self.slots.starts[left]:
                for symbol, after in self._reachable(start, lookahead):
                    follow = after.first | after.ends & follows[left] | follows.get(symbol, 0)
                    if self.slots.first[symbol] >> lookahead & 1 and follow != follows.get(symbol):
                        follows[symbol] = follow
                        pending.append(symbol)
        return follows

    def _items(self, follows: dict[int, int], lookahead: int) -> _Prediction:
        items: dict[int, list[EarleyItem]] = {}
        for left, follow in follows.items():
            for start in self.slots.starts[left]:
                before = None
                for symbol, after in self._reachable(start, lookahead):
                    if symbol in follows:
                        item = (after.first | after.ends & follow, after, None, before, follow)
                        items.setdefault(symbol, []).append(item)
                    if self.slots.empty_before[symbol] >> lookahead & 1:
                        before = prefix_node(after.production, before, self.slots.empty(symbol, lookahead), 0, 0)
        return _Prediction(items, follows[lookahead])

    def _reachable(self, slot: Slot, lookahead: int) -> Iterator[tuple[int, Slot]]:
        """A rule's first symbol and those that only empty symbols precede, each with the slot after it.

        Stepping over nullable symbols while predicting is due to Aycock and Horspool (2002).
        """
        while slot.after and slot.first >> lookahead & 1:
            yield slot.symbol, slot.after
            if not self.slots.empty_before[slot.symbol] >> lookahead & 1:
                return
            slot = slot.after


def _describe_set(
    slots: Slots,
    position: int,
    lookahead: int,
    agenda: Sequence[FoundSymbol],
    predicted: Mapping[int, Sequence[EarleyItem]],
) -> Iterator[str]:
    """Lines for the log: a heading, then each item with the operator that first added it and its origin."""
    grammar = slots.grammar
    operators: dict[tuple[int, int, int], str] = {}
    for node, home, items in agenda:
        for accepts, slot, origin, _, _ in items:
            if node and slot.production != GOAL and accepts >> lookahead & 1:
                operators.setdefault((slot.production, slot.dot, (origin or home).position), _operator(grammar, node))
    predicted_slots = (slot for items in predicted.values() for _, slot, _, _, _ in items)
    for production, dot in sorted((slot.production, slot.dot - 1) for slot in predicted_slots):
        operators.setdefault((production, dot, position), "predict")
    yield f"set {position}, before {grammar.name(lookahead)}"
    for (production, dot, start), operator in operators.items():
        yield f"  {operator:<8}  {grammar.spell(production, dot)}  (from {start})"


def _operator(grammar: Grammar, found: Node) -> str:
    if isinstance(found, ChainNode):
        return "leo"
    return "scan" if grammar.is_terminal(found.symbol) else "complete"
