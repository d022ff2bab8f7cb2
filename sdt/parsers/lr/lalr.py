"""How look-aheads flow between the items of the LR(0) automaton. All that can flow is LALR(1)."""

from __future__ import annotations

from collections.abc import Sequence

from sdt.parsers.lr.lr0 import Lr0State, right_side
from sdt.parsers.lr.table import GOAL
from sdt.runtime.protocol import END
from sdt.scheme.first_follow import first_sets, nullable_symbols, propagate
from sdt.scheme.grammar import Grammar


class LookaheadPropagation:
    """A graph with a node for each kernel item of each core, and one for each nonterminal that the core predicts.

    A node's look-aheads are those born there, and those of the nodes that feed it.
    """

    def __init__(self, grammar: Grammar, cores: Sequence[Lr0State]) -> None:
        self.nodes: list[range] = []  # for each core: the kernel's nodes, then the predicted ones
        count = 0
        for core in cores:
            self.nodes.append(range(count, count + len(core.kernel) + len(core.predicted)))
            count = self.nodes[-1].stop
        self.born = [1 << END] + [0] * (count - 1)
        self.feeds: list[list[int]] = [[] for _ in range(count)]
        self.reducing: list[dict[int, int]] = []  # for each core: complete production -> its node
        self._connect(grammar, cores)
        self.lookaheads = list(self.born)
        propagate(self.lookaheads, self.feeds)

    def reductions(self, core: int) -> dict[int, int]:
        """The core's complete productions, with their LALR(1) look-aheads."""
        return {number: self.lookaheads[node] for number, node in self.reducing[core].items()}

    def _connect(self, grammar: Grammar, cores: Sequence[Lr0State]) -> None:
        steps = _steps(grammar)
        kernel_nodes = [
            dict(zip(core.kernel, nodes, strict=False)) for core, nodes in zip(cores, self.nodes, strict=True)
        ]
        for core, nodes in zip(cores, self.nodes, strict=True):
            predicted = dict(zip(core.predicted, nodes[len(core.kernel) :], strict=True))
            items = list(zip(core.kernel, nodes, strict=False))
            items += [
                ((number, 0), node) for left, node in predicted.items() for number in grammar.productions_of[left]
            ]
            complete = {}
            for (number, dot), node in items:
                if dot == len(steps[number]):
                    complete[number] = node
                    continue
                symbol, after, can_end = steps[number][dot]
                self.feeds[node].append(kernel_nodes[core.moves[symbol]][number, dot + 1])
                if symbol in predicted:
                    self.born[predicted[symbol]] |= after
                    if can_end:
                        self.feeds[node].append(predicted[symbol])
            self.reducing.append({number: complete[number] for number in core.complete})


def _steps(grammar: Grammar) -> dict[int, list[tuple[int, int, bool]]]:
    """For each symbol of each right side: itself, the terminals that begin the rest, and whether that can be empty."""
    first, nullable = first_sets(grammar), nullable_symbols(grammar)
    steps = {}
    for number in range(GOAL, len(grammar.productions)):
        backwards = []
        after, can_end = 0, True
        for symbol in reversed(right_side(grammar, number)):
            backwards.append((symbol, after, can_end))
            after = first[symbol] | (after if symbol in nullable else 0)
            can_end = can_end and symbol in nullable
        steps[number] = backwards[::-1]
    return steps
