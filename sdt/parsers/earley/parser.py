"""The scanner and the completer, which build the forest as they go (Scott, 2008).

As in Earley's paper, items carry look-aheads. They are exact, so the candidates are known before any work is done,
and a set is closed only when the terminal after it is given: it then holds just the items that can take it.

An Earley set as lines of text.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from copy import copy

from sdt.parsers.earley.items import GOAL, NO_NODE, EarleyItem, EarleySet, Found, Link, Predictor, Slots, Top
from sdt.parsers.earley.leo import ChainNode, link_of
from sdt.parsers.sppf import NODE_STEPS, ForestParse, Node, forest_budget
from sdt.runtime.protocol import END, Log
from sdt.scheme.grammar import Grammar


def describe_set(
    slots: Slots, position: int, lookahead: int, agenda: Sequence[Found], predicted: Mapping[int, Sequence[EarleyItem]]
) -> Iterator[str]:
    """A heading, then each item with the operator that first added it and the set where it began."""
    grammar = slots.grammar
    operators: dict[tuple[int, int, int], str] = {}
    for node, home, items in agenda:
        for accepts, slot, origin, _, _ in items:
            if node and slot.production != GOAL and accepts >> lookahead & 1:
                operators.setdefault((slot.production, slot.dot, (origin or home).position), _operator(grammar, node))
    for production, dot in sorted(
        (item[1].production, item[1].dot - 1) for items in predicted.values() for item in items
    ):
        operators.setdefault((production, dot, position), "predict")
    yield f"set {position}, before {grammar.name(lookahead)}"
    for (production, dot, start), operator in operators.items():
        yield f"  {operator:<8}  {grammar.spell(production, dot)}  (from {start})"


def _operator(grammar: Grammar, found: Node) -> str:
    if isinstance(found, ChainNode):
        return "leo"
    return "scan" if grammar.is_terminal(found.symbol) else "complete"


_STEPS_PER_TOKEN = 500  # the allowance, besides a node for each nonterminal
_SHORT_SPAN = 8  # tokens; over so few, completing step by step is quicker than Leo's shortcut


class EarleyParse(ForestParse):
    def __init__(self, predictor: Predictor, log: Log | None) -> None:
        self.events: list[int] = []
        self._predictor = predictor
        self._slots = slots = predictor.slots
        self._log = log
        self._budget = forest_budget("the parser needs")
        self._allowance = _STEPS_PER_TOKEN + NODE_STEPS * len(slots.grammar.nonterminals)
        self._position = 0
        self._candidates = slots.goal.first
        # The last token and the items that take it: the seed of the next set.
        self._scanned: Found = (None, EarleySet(0, {}, {}), [(self._candidates, slots.goal, None, None, 0)])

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
            for line in describe_set(self._slots, self._position, terminal, agenda, here.predicted if waiting else {}):
                self._log(line)
        self._scanned = (Node(terminal, self._position, self._position + 1, []), here, scanned)
        self._candidates = candidates
        self._position += 1
        return True

    def _complete(self, agenda: list[Found], lookahead: int) -> tuple[dict[int, list[EarleyItem]], dict[int, int]]:
        """Move the dot over all that is found. Gives the items that wait for each symbol, and what can follow it.

        This loop is where the parser's time goes, so the common steps are written out in it.
        """
        slots, position, bit = self._slots, self._position, 1 << lookahead
        key_count, steps = slots.key_count, self._budget.left + self._allowance
        nodes: dict[int, Node] = {}
        chains: dict[Top, ChainNode] = {}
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
                    link = position - origin.position > _SHORT_SPAN and link_of(origin, slot.left, lookahead)
                    if link and link.top:
                        agenda += self._skip_chain(link, nodes[key], lookahead, chains)
                    else:
                        agenda.append((node, origin, origin.waiting_for(slot.left)))
                    continue
                steps -= NODE_STEPS
                item = (after.first | after.ends & follow, after, origin, node, follow)
                if slots.first[symbol] & bit:
                    waiting.setdefault(symbol, []).append(item)
                    follows[symbol] = follows.get(symbol, 0) | item[0]
                if slots.vanishes[symbol] & bit:
                    agenda.append((slots.empty(symbol, lookahead), origin, (item,)))
        self._budget.left = steps
        return waiting, follows

    def _skip_chain(self, link: Link, node: Node, lookahead: int, chains: dict[Top, ChainNode]) -> Sequence[Found]:
        """Hang a completed node under the top of its chain, which is a find if no other chain has led there."""
        assert link.top
        home, symbol = top = link.top
        is_new = top not in chains
        if is_new:
            chains[top] = ChainNode(top, self._position, lookahead, self._slots, self._budget)
        chains[top].bottoms[link] = node
        return [(chains[top], home, home.waiting_for(symbol))] if is_new else ()
