"""LALR(1) look-aheads, by propagation over the LR(0) automaton.

An item gets a look-ahead in one of two ways. In a state with `A → α • B β`, the terminals in FIRST(β) are *spontaneous*
look-aheads of B's items. And an item's own look-aheads *propagate*: to the same item with the dot moved on, and to B's
items if β is nullable.
"""

from __future__ import annotations

from collections.abc import Sequence

from sdt.parsers.lr.lr0 import Lr0State, right_side
from sdt.parsers.lr.table import GOAL
from sdt.runtime.protocol import END
from sdt.scheme.first_follow import first_sets, nullable_symbols, propagate
from sdt.scheme.grammar import Grammar


class LookaheadPropagation:
    """The propagation graph, and its fixed point `lookaheads`, which has a mask of terminals for each node.

    Each LR(0) state has a node for each kernel item, and one for each predicted nonterminal, whose items all have the
    same look-aheads.
    """

    def __init__(self, grammar: Grammar, automaton: Sequence[Lr0State]) -> None:
        self.nodes: list[range] = []  # for each state: the kernel's nodes, then the predicted ones
        count = 0
        for state in automaton:
            self.nodes.append(range(count, count + len(state.kernel) + len(state.predicted)))
            count = self.nodes[-1].stop
        self.spontaneous = [1 << END] + [0] * (count - 1)
        self.edges: list[list[int]] = [[] for _ in range(count)]  # for each node, the nodes that it propagates to
        self.reducing: list[dict[int, int]] = []  # for each state: complete production -> its node
        self._connect(grammar, automaton)
        self.lookaheads = list(self.spontaneous)
        propagate(self.lookaheads, self.edges)

    def reductions(self, state: int) -> dict[int, int]:
        """The state's complete productions, with their LALR(1) look-aheads."""
        return {number: self.lookaheads[node] for number, node in self.reducing[state].items()}

    def _connect(self, grammar: Grammar, automaton: Sequence[Lr0State]) -> None:
        suffixes = _suffixes(grammar)
        kernel_nodes = [
            dict(zip(state.kernel, nodes, strict=False)) for state, nodes in zip(automaton, self.nodes, strict=True)
        ]
        for state, nodes in zip(automaton, self.nodes, strict=True):
            predicted = dict(zip(state.predicted, nodes[len(state.kernel) :], strict=True))
            items = list(zip(state.kernel, nodes, strict=False))
            items += [
                ((number, 0), node) for left, node in predicted.items() for number in grammar.productions_of[left]
            ]
            complete = {}
            for (number, dot), node in items:
                if dot == len(suffixes[number]):
                    complete[number] = node
                    continue
                symbol, first_of_rest, rest_is_nullable = suffixes[number][dot]
                self.edges[node].append(kernel_nodes[state.moves[symbol]][number, dot + 1])
                if symbol in predicted:
                    self.spontaneous[predicted[symbol]] |= first_of_rest
                    if rest_is_nullable:
                        self.edges[node].append(predicted[symbol])
            self.reducing.append({number: complete[number] for number in state.complete})


def _suffixes(grammar: Grammar) -> dict[int, list[tuple[int, int, bool]]]:
    """For each position of each right side: its symbol, FIRST of what follows, and whether that is nullable."""
    first, nullable = first_sets(grammar), nullable_symbols(grammar)
    suffixes = {}
    for number in range(GOAL, len(grammar.productions)):
        backwards = []
        first_of_rest, rest_is_nullable = 0, True
        for symbol in reversed(right_side(grammar, number)):
            backwards.append((symbol, first_of_rest, rest_is_nullable))
            first_of_rest = first[symbol] | (first_of_rest if symbol in nullable else 0)
            rest_is_nullable = rest_is_nullable and symbol in nullable
        suffixes[number] = backwards[::-1]
    return suffixes
