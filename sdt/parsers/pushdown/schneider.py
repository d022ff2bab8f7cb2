"""The strict mode: multiple configurations as Schneider defines them.

A *branch* is one configuration, a state with its own stack. A *multiple configuration* is all branches at one input
position, which advance in step. The paper excludes two *degenerate* situations: a cell whose moves differ in their
instruction, and a *collision* of two branches in one state.
"""

from __future__ import annotations

from copy import copy
from typing import NamedTuple

from attrs import frozen

from sdt.diagnostics import Diagnostic
from sdt.errors import InputError
from sdt.parsers.proper_grammar import cyclic_production
from sdt.parsers.pushdown.automaton import (
    BOTTOM,
    CONSUME,
    INITIAL,
    POP,
    SHOWN_DEPTH,
    STAY,
    PushdownAutomaton,
    PushdownMove,
)
from sdt.parsers.sppf import ForestParse, Node
from sdt.runtime.protocol import END, Log, members

_GENERAL_MODE = "the general mode shares stacks between branches, and takes any grammar"


class BranchStack(NamedTuple):
    symbol: int
    nodes: tuple[Node, ...] = ()  # the symbol's forest node; the bottom has none
    below: BranchStack | None = None


class Branch(NamedTuple):
    state: int = INITIAL
    stack: BranchStack = BranchStack(BOTTOM)
    nodes: tuple[Node, ...] = ()  # the forest node of the state's symbol; S₀ has none


class BranchStep(NamedTuple):
    """An instruction, and the multiple configuration that it leads to."""

    instruction: int
    branches: tuple[Branch, ...]


@frozen
class StrictParser:
    """Runs an automaton that has no `table_degeneracy`."""

    automaton: PushdownAutomaton

    def start(self, log: Log | None = None) -> StrictParse:
        return StrictParse(self.automaton, log)


class StrictParse(ForestParse):
    """Raises InputError when two branches collide, the second degenerate situation."""

    def __init__(self, automaton: PushdownAutomaton, log: Log | None) -> None:
        self.events: list[int] = []
        self._automaton = automaton
        self._log = log
        self._branches: tuple[Branch, ...] = (Branch(),)
        self._position = 0
        self._root: Node | None = None
        if log:
            log(f"start: {spell_branch(automaton, Branch())}")

    def candidates(self) -> int:
        mask = 1 << END
        for terminal in range(len(self._automaton.form.grammar.terminals)):
            if any(self._automaton.moves_in(state, terminal, 1 << stack.symbol) for state, stack, _ in self._branches):
                mask |= 1 << terminal
        return mask

    def advance(self, terminal: int) -> bool:
        steps = self._steps(terminal)
        branches = steps[-1].branches if steps else self._branches
        if terminal == END:
            roots = (branch.nodes[0] for branch in branches if accepts(self._automaton, branch))
            self._root = next(roots, None) if self._position else self._automaton.form.empty_input
            if self._root is None:
                return False
        elif not steps or steps[-1].instruction != CONSUME:
            return False
        self._branches = branches
        self._position += 1
        if self._log:
            for instruction, reached in steps:
                self._log(f"instruction {instruction} on {self._automaton.name(terminal)}: {self._spell(reached)}")
        return True

    def fork(self) -> StrictParse:
        twin = copy(self)
        twin.events, twin._log = [], None
        return twin

    def forest(self) -> Node:
        assert self._root is not None
        return self._root

    def _steps(self, terminal: int) -> list[BranchStep]:
        """The steps up to the one that consumes the terminal, or until no branch can move."""
        steps = []
        branches = self._branches
        while taken := step(self._automaton, branches, terminal, self._position):
            steps.append(taken)
            branches = taken.branches
            self._refuse_collision(branches)
            if taken.instruction == CONSUME:
                break
        return steps

    def _refuse_collision(self, branches: tuple[Branch, ...]) -> None:
        by_state: dict[int, Branch] = {}
        for branch in branches:
            if branch.state in by_state:
                message = (
                    f"the pushdown automaton is degenerate at token {self._position + 1}: "
                    f"two branches collide in state {self._automaton.name(branch.state)}"
                )
                details = (self._spell((by_state[branch.state], branch)),)
                raise InputError(Diagnostic(message, help=(_GENERAL_MODE,), details=details))
            by_state[branch.state] = branch

    def _spell(self, branches: tuple[Branch, ...]) -> str:
        return ", ".join(spell_branch(self._automaton, branch) for branch in branches)


def table_degeneracy(automaton: PushdownAutomaton) -> Diagnostic | None:
    """Why the strict mode cannot run the automaton, as far as its table shows."""
    form = automaton.form
    if (rule := cyclic_production(form.grammar)) is not None:
        message = f"the strict pushdown automaton would apply `{form.spell_origin(rule)}` for ever, reading nothing"
        return Diagnostic(message, form.grammar.productions[rule].place, (_GENERAL_MODE,))
    for state, terminal, tops in automaton.mixed_cells():
        top = next(members(tops))
        moves = automaton.moves_in(state, terminal, 1 << top)
        cell = ", ".join(map(automaton.name, (state, terminal, top)))
        return Diagnostic(
            f"the pushdown automaton is degenerate: it mixes instructions in the cell ({cell})",
            form.grammar.productions[moves[0].rule].place,
            (_GENERAL_MODE,),
            details=tuple(f"instruction {move.instruction} for {form.spell_origin(move.rule)}" for move in moves),
        )
    return None


def step(automaton: PushdownAutomaton, branches: tuple[Branch, ...], terminal: int, position: int) -> BranchStep | None:
    """The next multiple configuration, or None if no branch can move. `position` counts the terminals consumed.

    One instruction is carried out: STAY if any branch can, else POP, else CONSUME. A branch that has moves, but only
    with another instruction, waits. A branch without moves dies, unless it accepts.
    """
    options = [automaton.moves_in(branch.state, terminal, 1 << branch.stack.symbol) for branch in branches]
    possible = {move.instruction for moves in options for move in moves}
    instruction = next((instruction for instruction in (STAY, POP, CONSUME) if instruction in possible), None)
    if instruction is None:
        return None
    successors: list[Branch] = []
    for branch, moves in zip(branches, options, strict=True):
        taken = [move for move in moves if move.instruction == instruction]
        for move in taken:
            successors += _apply(automaton, branch, move, terminal, position)
        waits = bool(moves) and not taken
        if waits or (terminal == END and accepts(automaton, branch)):
            successors.append(branch)
    return BranchStep(instruction, tuple(successors))


def accepts(automaton: PushdownAutomaton, branch: Branch) -> bool:
    return branch.state == automaton.form.grammar.start and branch.stack.below is None


def spell_branch(automaton: PushdownAutomaton, branch: Branch) -> str:
    names: list[str] = []
    stack: BranchStack | None = branch.stack
    while stack and len(names) < SHOWN_DEPTH:
        names.append(automaton.name(stack.symbol))
        stack = stack.below
    return f"({automaton.name(branch.state)}, {'… ' if stack else ''}{' '.join(reversed(names))})"


def _apply(
    automaton: PushdownAutomaton, branch: Branch, move: PushdownMove, terminal: int, position: int
) -> list[Branch]:
    stack, children = branch.stack, branch.nodes
    if move.instruction == CONSUME:
        children += (Node(terminal, position, position + 1, []),)
    elif move.instruction == POP:
        assert stack.below is not None
        stack, children = stack.below, stack.nodes + children
    nodes = (automaton.form.node(move.rule, children, children[0].start, children[-1].stop),)
    return [
        Branch(INITIAL, BranchStack(move.symbol, nodes, stack)) if target == INITIAL else Branch(target, stack, nodes)
        for target in move.targets
    ]
