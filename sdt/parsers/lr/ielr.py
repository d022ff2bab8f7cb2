"""LR(1) with merged states: after settling, it acts as canonical LR(1) does, at about the size of LALR(1).

The idea is that of IELR (Denny and Malloy, 2010). Most look-aheads are harmless: where canonical LR(1) lacks one, the
LALR(1) parser at worst reduces before it finds the error. The others are traced back from the actions that they can
change, and Knuth's construction is run on those alone.
"""

from __future__ import annotations

from collections.abc import Sequence

from sdt.parsers.lr.budget import Budget
from sdt.parsers.lr.conflict_resolution import contested, settle, verdict
from sdt.parsers.lr.lalr import LookaheadPropagation
from sdt.parsers.lr.lr0 import Lr0State, lr0_automaton
from sdt.parsers.lr.reduction_loops import endless_conflicts
from sdt.parsers.lr.table import Conflict, Row, Table
from sdt.runtime.protocol import members
from sdt.scheme.grammar import Grammar

_Lookaheads = tuple[tuple[int, int], ...]  # (node, mask) for the kernel items that have decisive look-aheads


def ielr_table(grammar: Grammar) -> Table:
    """The table, with whatever conflicts nothing settles. Raises LimitError if it is too large."""
    budget = Budget(grammar, "lr")
    cores = lr0_automaton(grammar, budget)
    splitter = _Splitter(grammar, cores)
    states: list[tuple[int, _Lookaheads]] = [(0, ())]
    numbers = {states[0]: 0}
    rows, conflicts = [], []
    decided: set[tuple[int, int]] = set()
    for state, (core, lookaheads) in enumerate(states):
        own, passed = splitter.spread(core, lookaheads)
        settled = settle(grammar, cores[core].shifts, splitter.reductions(core, own))
        moves = {}
        for symbol, target in cores[core].moves.items():
            if settled.shifts >> symbol & 1 or not grammar.is_terminal(symbol):
                successor = (target, splitter.carried(target, passed))
                moves[symbol] = numbers.setdefault(successor, len(states))
                if moves[symbol] == len(states):
                    states.append(successor)
        budget.admit(len(states))
        budget.spend(2 * (len(moves) + len(own) + len(passed)))
        rows.append(Row(moves, settled.reductions, settled.forbidden))
        decided.update(settled.decided)
        for terminal in members(contested(settled.shifts, settled.reductions)):
            rivals = tuple(number for number, mask in settled.reductions.items() if mask >> terminal & 1)
            conflicts.append(Conflict(state, terminal, rivals, bool(settled.shifts >> terminal & 1)))
    accepting = rows[0].moves[grammar.start]
    conflicts += endless_conflicts(grammar, rows, accepting, budget)
    kernels = tuple(cores[core].kernel for core, _ in states)
    return Table(tuple(rows), accepting, kernels, tuple(conflicts), frozenset(decided))


class _Splitter:
    """Follows the decisive look-aheads, and only those, from state to state."""

    def __init__(self, grammar: Grammar, cores: Sequence[Lr0State]) -> None:
        self._cores = cores
        self._flow = LookaheadPropagation(grammar, cores)
        self._unstable = _unstable_terminals(grammar, cores, self._flow)
        self._decisive = _trace_back(self._flow, self._unstable)
        self._live = [[node for node in nodes if self._decisive[node]] for nodes in self._flow.nodes]

    def spread(self, core: int, lookaheads: _Lookaheads) -> tuple[dict[int, int], dict[int, int]]:
        """The look-aheads of a state's own nodes, and those that it passes to the kernels of its successors."""
        flow, decisive = self._flow, self._decisive
        predicted = flow.nodes[core][len(self._cores[core].kernel) :]
        own = {node: flow.born[node] & decisive[node] for node in self._live[core]}
        own.update(lookaheads)
        passed: dict[int, int] = {}
        pending = [node for node, mask in own.items() if mask]
        while pending:
            node = pending.pop()
            for target in flow.feeds[node]:
                if mask := own[node] & decisive[target]:
                    if target not in predicted:
                        passed[target] = passed.get(target, 0) | mask
                    elif mask & ~own[target]:
                        own[target] |= mask
                        pending.append(target)
        return own, passed

    def reductions(self, core: int, own: dict[int, int]) -> dict[int, int]:
        """Exact look-aheads where they matter, and those of LALR(1) elsewhere."""
        unstable = self._unstable[core]
        return {
            number: self._flow.lookaheads[node] & ~unstable | own.get(node, 0) & unstable
            for number, node in self._flow.reducing[core].items()
        }

    def carried(self, target: int, passed: dict[int, int]) -> _Lookaheads:
        return tuple((node, passed[node]) for node in self._live[target] if node in passed) if passed else ()


def _unstable_terminals(grammar: Grammar, cores: Sequence[Lr0State], flow: LookaheadPropagation) -> list[int]:
    """For each core, the terminals on which its canonical copies may act differently, errors aside."""
    cells = []
    for index, core in enumerate(cores):
        reductions = flow.reductions(index)
        for terminal in members(contested(core.shifts, reductions)):
            verdicts = [
                verdict(grammar, number, terminal) for number, mask in reductions.items() if mask >> terminal & 1
            ]
            cells.append((index, terminal, verdicts if core.shifts >> terminal & 1 else []))
    # While no shift is ever dropped, every canonical state is reached. A conflict of a shift with one reduction is
    # then real in one of them, and splitting would not remove it.
    keeps_shifts = all(winner in ("shift", None) for _, _, verdicts in cells for winner in verdicts)
    losing = ("shift", None) if grammar.prefers_shift else ("shift",)
    unstable = [0] * len(cores)
    for index, terminal, verdicts in cells:
        shift_always_wins = verdicts and all(winner in losing for winner in verdicts)
        if not shift_always_wins and not (keeps_shifts and verdicts == [None]):
            unstable[index] |= 1 << terminal
    return unstable


def _trace_back(flow: LookaheadPropagation, unstable: Sequence[int]) -> list[int]:
    """For each node, the look-aheads whose presence there can change an action."""
    decisive = [0] * len(flow.born)
    if not any(unstable):
        return decisive
    sources: list[list[int]] = [[] for _ in decisive]
    for source, targets in enumerate(flow.feeds):
        for target in targets:
            sources[target].append(source)
    for terminals, reducing in zip(unstable, flow.reducing, strict=True):
        for node in reducing.values():
            decisive[node] |= terminals & flow.lookaheads[node]
    pending = {node for node, mask in enumerate(decisive) if mask}
    while pending:
        node = pending.pop()
        inherited = decisive[node] & ~flow.born[node]
        for source in sources[node]:
            if fresh := inherited & flow.lookaheads[source] & ~decisive[source]:
                decisive[source] |= fresh
                pending.add(source)
    return decisive
