"""The default table: after conflict resolution it acts as canonical LR(1) does, at about the size of LALR(1).

The idea is that of IELR (Denny and Malloy, 2010). Most look-aheads are harmless: where canonical LR(1) lacks one, the
LALR(1) parser at worst reduces before it finds the error. So the construction has three steps:

- Find each LR(0) state's *unstable* terminals, on which its canonical LR(1) copies may take different actions.
- Trace those back through the propagation graph (`lalr.py`), to the *decisive* look-aheads of each node.
- Run Knuth's construction on the decisive look-aheads alone, and use those of LALR(1) for all other terminals.
"""

from __future__ import annotations

from collections.abc import Sequence

from sdt.parsers.lr.conflict_resolution import conflicting_lookaheads, precedence_winner, resolve_conflicts
from sdt.parsers.lr.lalr import LookaheadPropagation
from sdt.parsers.lr.lr0 import Lr0State, LrBudget, lr0_automaton
from sdt.parsers.lr.reduction_loops import endless_conflicts
from sdt.parsers.lr.table import Conflict, Row, Table
from sdt.runtime.protocol import members
from sdt.scheme.grammar import Grammar

# The decisive look-aheads of a kernel, as (node, mask) where there are any. With its core, this identifies a state.
_KernelLookaheads = tuple[tuple[int, int], ...]


def ielr_table(grammar: Grammar) -> Table:
    """The table, with the conflicts that no declaration resolves. Raises LimitError if it is too large."""
    budget = LrBudget(grammar, "lr")
    automaton = lr0_automaton(grammar, budget)
    splitter = _StateSplitter(grammar, automaton)
    states: list[tuple[int, _KernelLookaheads]] = [(0, ())]
    numbers = {states[0]: 0}
    rows, conflicts = [], []
    decided: set[tuple[int, int]] = set()
    for state, (core, lookaheads) in enumerate(states):
        own, passed = splitter.propagate(core, lookaheads)
        resolved = resolve_conflicts(grammar, automaton[core].shifts, splitter.reductions(core, own))
        moves = {}
        for symbol, target in automaton[core].moves.items():
            if resolved.shifts >> symbol & 1 or not grammar.is_terminal(symbol):
                successor = (target, splitter.kernel_lookaheads(target, passed))
                moves[symbol] = numbers.setdefault(successor, len(states))
                if moves[symbol] == len(states):
                    states.append(successor)
        budget.check_state_count(len(states))
        budget.spend(2 * (len(moves) + len(own) + len(passed)))
        rows.append(Row(moves, resolved.reductions, resolved.forbidden))
        decided.update(resolved.decided)
        for terminal in members(conflicting_lookaheads(resolved.shifts, resolved.reductions)):
            reduced = tuple(number for number, mask in resolved.reductions.items() if mask >> terminal & 1)
            conflicts.append(Conflict(state, terminal, reduced, bool(resolved.shifts >> terminal & 1)))
    accepting = rows[0].moves[grammar.start]
    conflicts += endless_conflicts(grammar, rows, accepting, budget)
    kernels = tuple(automaton[core].kernel for core, _ in states)
    return Table(tuple(rows), accepting, kernels, tuple(conflicts), frozenset(decided))


class _StateSplitter:
    """Propagates the decisive look-aheads from state to state. Copies of a core that differ in them stay apart."""

    def __init__(self, grammar: Grammar, automaton: Sequence[Lr0State]) -> None:
        self._automaton = automaton
        self._lalr = LookaheadPropagation(grammar, automaton)
        self._unstable = _unstable_terminals(grammar, automaton, self._lalr)
        self._decisive = _decisive_lookaheads(self._lalr, self._unstable)
        self._decisive_nodes = [[node for node in nodes if self._decisive[node]] for nodes in self._lalr.nodes]

    def propagate(self, core: int, lookaheads: _KernelLookaheads) -> tuple[dict[int, int], dict[int, int]]:
        """The decisive look-aheads of a state's own nodes, and those that it passes to its successors' kernel nodes."""
        lalr, decisive = self._lalr, self._decisive
        predicted = lalr.nodes[core][len(self._automaton[core].kernel) :]
        own = {node: lalr.spontaneous[node] & decisive[node] for node in self._decisive_nodes[core]}
        own.update(lookaheads)
        passed: dict[int, int] = {}
        pending = [node for node, mask in own.items() if mask]
        while pending:
            node = pending.pop()
            for target in lalr.edges[node]:
                if mask := own[node] & decisive[target]:
                    if target not in predicted:
                        passed[target] = passed.get(target, 0) | mask
                    elif mask & ~own[target]:
                        own[target] |= mask
                        pending.append(target)
        return own, passed

    def reductions(self, core: int, own: dict[int, int]) -> dict[int, int]:
        """Each complete production's look-aheads: exact on the unstable terminals, and those of LALR(1) on others."""
        unstable = self._unstable[core]
        return {
            number: self._lalr.lookaheads[node] & ~unstable | own.get(node, 0) & unstable
            for number, node in self._lalr.reducing[core].items()
        }

    def kernel_lookaheads(self, target: int, passed: dict[int, int]) -> _KernelLookaheads:
        """The part of `passed` that goes to the successor whose core is `target`."""
        return tuple((node, passed[node]) for node in self._decisive_nodes[target] if node in passed) if passed else ()


def _unstable_terminals(grammar: Grammar, automaton: Sequence[Lr0State], lalr: LookaheadPropagation) -> list[int]:
    """For each LR(0) state, the terminals on which its canonical copies may act differently, errors aside.

    They are the terminals of its LALR(1) conflicts, except where the shift always wins, and where the conflict would
    remain anyway.
    """
    cells = []  # for each conflict: state, terminal, and the winner of each reduction against the shift, if any
    for index, core in enumerate(automaton):
        reductions = lalr.reductions(index)
        for terminal in members(conflicting_lookaheads(core.shifts, reductions)):
            reduced = [number for number, mask in reductions.items() if (mask & core.shifts) >> terminal & 1]
            cells.append((index, terminal, [precedence_winner(grammar, number, terminal) for number in reduced]))
    # While no shift is ever dropped, every canonical state is reached. An unresolved conflict of a shift with one
    # reduction is then real in one of those states, and splitting would not remove it.
    keeps_shifts = all(winner in ("shift", None) for _, _, winners in cells for winner in winners)
    shift_wins = ("shift", None) if grammar.prefers_shift else ("shift",)
    unstable = [0] * len(automaton)
    for index, terminal, winners in cells:
        shift_always_wins = winners and all(winner in shift_wins for winner in winners)
        if not shift_always_wins and not (keeps_shifts and winners == [None]):
            unstable[index] |= 1 << terminal
    return unstable


def _decisive_lookaheads(lalr: LookaheadPropagation, unstable: Sequence[int]) -> list[int]:
    """For each node, the look-aheads whose presence there can change an action on an unstable terminal."""
    decisive = [0] * len(lalr.spontaneous)
    if not any(unstable):
        return decisive
    sources: list[list[int]] = [[] for _ in decisive]
    for source, targets in enumerate(lalr.edges):
        for target in targets:
            sources[target].append(source)
    for terminals, reducing in zip(unstable, lalr.reducing, strict=True):
        for node in reducing.values():
            decisive[node] |= terminals & lalr.lookaheads[node]
    pending = {node for node, mask in enumerate(decisive) if mask}
    while pending:
        node = pending.pop()
        inherited = decisive[node] & ~lalr.spontaneous[node]  # a spontaneous look-ahead is in every copy
        for source in sources[node]:
            if fresh := inherited & lalr.lookaheads[source] & ~decisive[source]:
                decisive[source] |= fresh
                pending.add(source)
    return decisive
