"""The general mode: branches share a graph-structured stack (GSS), which keeps the work polynomial on any grammar.

There is one stack node for each symbol and input position, with edges to all that may lie beneath it. Branches that
deliver the same symbol over the same tokens become one, and their derivations meet in one forest node. That also ends
the cycles of unit rules.
"""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy
from typing import NamedTuple

from attrs import frozen

from sdt.errors import InputError
from sdt.limits import Budget
from sdt.parsers.proper_grammar import left_corners
from sdt.parsers.pushdown.automaton import BOTTOM, CONSUME, INITIAL, POP, SHOWN_DEPTH, PushdownAutomaton, PushdownMove
from sdt.parsers.pushdown.schneider import StrictParse, table_degeneracy
from sdt.parsers.sppf import NODE_STEPS, ForestBudget, ForestParse, Node
from sdt.runtime.collector import collector_paused
from sdt.runtime.protocol import END, Log, Parser
from sdt.scheme.first_follow import follow_sets

_STEPS_PER_TOKEN = 500  # added to the budget at each token, besides two nodes for each rule
_MOVE_STEPS = 3  # what a move costs
_STRICT_STOPS = "the strict mode stops here: "


def gss_parser(automaton: PushdownAutomaton) -> Parser:
    grammar = automaton.form.grammar
    corners = left_corners(grammar)
    awaited: dict[int, list[tuple[int, int]]] = {}
    for rule in grammar.productions:
        if len(rule.right) == 2 and not grammar.is_terminal(rule.right[1]):
            awaited.setdefault(rule.right[0], []).append((rule.left, corners[rule.right[1]]))
    bottom = _GssLevel(0, {}, 1 << BOTTOM, corners[grammar.start])
    return _GssParser(automaton, bottom, awaited, follow_sets(grammar))


class _GssLevel(NamedTuple):
    """The stack nodes pushed at one input position. A level does not change once the next terminal is consumed.

    A rule's context looks only at the top of a stack. `wanted` sums up the rest of the stack, so that no branch
    outlives the first terminal that cannot continue the input.
    """

    position: int
    nodes: Mapping[int, list[tuple[_GssLevel, Node]]]  # symbol -> its edges: a level beneath, and its forest node
    tops: int  # mask of the symbols in `nodes`
    wanted: int  # mask of the symbols that can start here in some sentence


# A move, the level beneath its rule's right side, and the nodes of that right side. A bare tuple, for speed.
_AppliedMove = tuple[PushdownMove, _GssLevel, tuple[Node, ...]]


@frozen
class _GssParser:
    automaton: PushdownAutomaton
    bottom: _GssLevel
    awaited: Mapping[int, list[tuple[int, int]]]  # B -> for each A → BC: A, and the mask of the symbols that begin C
    follow: list[int]  # the FOLLOW set of each symbol

    def start(self, log: Log | None = None) -> _GssParse:
        return _GssParse(self, log)

    def wanted_above(self, symbol: int, edges: list[tuple[_GssLevel, Node]]) -> int:
        """The mask of the symbols that can start above a stack node, given the levels that it lies on."""
        wanted = wanted_beneath = 0
        for level, _ in edges:
            wanted_beneath |= level.wanted
        for left, corners in self.awaited.get(symbol, ()):
            if wanted_beneath >> left & 1:
                wanted |= corners
        return wanted


class _GssParse(ForestParse):
    def __init__(self, parser: _GssParser, log: Log | None) -> None:
        self.events: list[int] = []
        self._parser = parser
        self._log = log
        self._position = 0
        self._consumed: list[_AppliedMove] = []  # the moves that took the last terminal
        self._root: Node | None = None
        self._allowance = _STEPS_PER_TOKEN + 2 * NODE_STEPS * len(parser.automaton.form.grammar.productions)
        self._budget = ForestBudget("the pushdown parser needs", self._allowance)
        self._strict: StrictParse | None = None  # runs beside a logged parse, to say where the strict mode stops
        if log:
            log("start: (S₀, #)")
            if fault := table_degeneracy(parser.automaton):
                log(_STRICT_STOPS + fault.message)
            else:
                self._strict = StrictParse(parser.automaton, None)

    def candidates(self) -> int:
        parser = self._parser
        if not self._position:
            return (parser.bottom.wanted | 1 << END) & ((1 << len(parser.automaton.form.grammar.terminals)) - 1)
        mask = 0
        for move, _, _ in self._consumed:
            mask |= parser.follow[move.symbol]
        return mask

    def advance(self, terminal: int) -> bool:
        form = self._parser.automaton.form
        moves = _GssRound(self._parser, self._position, terminal)
        moves.exhaust(self._consumed, self._budget)
        if terminal == END:
            self._root = moves.found.get((form.grammar.start, 0)) if self._position else form.empty_input
            if self._root is None:
                return False
        elif not moves.consuming:
            return False
        if self._log:
            for move, level, _ in moves.made[len(self._consumed) :] + moves.consuming:
                self._log(_spell_move(self._parser, move, level, terminal))
            self._follow_strictly(terminal, self._log)
        self._consumed = moves.consuming
        self._position += 1
        self._budget.left += self._allowance
        return True

    def _follow_strictly(self, terminal: int, log: Log) -> None:
        try:
            if self._strict:
                self._strict.advance(terminal)
        except InputError as collision:
            log(_STRICT_STOPS + collision.message)
            self._strict = None

    def fork(self) -> _GssParse:
        twin = copy(self)
        twin.events, twin._log, twin._budget = [], None, copy(self._budget)
        return twin

    def forest(self) -> Node:
        assert self._root is not None
        return self._root


class _GssRound:
    """All moves at one position, given the next terminal. A round changes nothing that an earlier one made."""

    def __init__(self, parser: _GssParser, position: int, terminal: int) -> None:
        self._parser = parser
        self._position = position
        self._terminal = terminal
        self._token = Node(terminal, position, position + 1, [])
        self._pushed: dict[int, list[tuple[_GssLevel, Node]]] = {}
        self.found: dict[tuple[int, int], Node] = {}  # the delivered symbols, by symbol and start
        self.made: list[_AppliedMove] = []  # the worklist: the moves that deliver a symbol which ends here
        self.consuming: list[_AppliedMove] = []  # the moves that take the terminal; the next round starts from them

    @collector_paused()
    def exhaust(self, consumed: list[_AppliedMove], budget: Budget) -> None:
        """Make all moves that consume nothing, and collect those that consume."""
        form = self._parser.automaton.form
        self.made += consumed
        for move, level, children in self.made:  # grows on the way
            if node := self.found.get((move.symbol, level.position)):
                node.packs.append(form.pack(move.rule, children))
                continue
            node = form.node(move.rule, children, level.position, self._position)
            self.found[move.symbol, level.position] = node
            queued = len(self.made)
            for target in move.targets:
                if target == INITIAL:
                    self._pushed.setdefault(move.symbol, []).append((level, node))
                else:
                    self._queue_moves(target, level, (node,))
            budget.spend(NODE_STEPS + _MOVE_STEPS * (len(self.made) - queued))
        if self._pushed or not self._position:
            self._queue_moves(INITIAL, self._new_level(), ())

    def _queue_moves(self, state: int, level: _GssLevel, nodes: tuple[Node, ...]) -> None:
        """Queue the moves of the branches that are in a state above a level."""
        automaton = self._parser.automaton
        for move in automaton.moves_in(state, self._terminal, level.tops):
            if move.instruction == POP:
                for beneath, popped in level.nodes[automaton.form.grammar.productions[move.rule].right[0]]:
                    if beneath.wanted >> move.symbol & 1:
                        self.made.append((move, beneath, (popped, *nodes)))
            elif level.wanted >> move.symbol & 1:
                if move.instruction == CONSUME:
                    self.consuming.append((move, level, (*nodes, self._token)))
                else:
                    self.made.append((move, level, nodes))

    def _new_level(self) -> _GssLevel:
        if not self._position:
            return self._parser.bottom
        tops = wanted = 0
        for symbol, edges in self._pushed.items():
            tops |= 1 << symbol
            wanted |= self._parser.wanted_above(symbol, edges)
        return _GssLevel(self._position, self._pushed, tops, wanted)


def _spell_move(parser: _GssParser, move: PushdownMove, level: _GssLevel, terminal: int) -> str:
    """A line of the log: a move and the configurations that it leads to."""
    automaton = parser.automaton
    stack, symbol = _spell_stack(parser, level, move.symbol), automaton.name(move.symbol)
    reached = [f"(S₀, {stack} {symbol})" if target == INITIAL else f"({symbol}, {stack})" for target in move.targets]
    rule = automaton.form.grammar.spell(move.rule)
    return f"instruction {move.instruction} on {automaton.name(terminal)}: {', '.join(reached)} by {rule}"


def _spell_stack(parser: _GssParser, level: _GssLevel, above: int) -> str:
    """The stacks that can lie under a symbol, as far down as they run together. Several tops show as {X₁|X₂}."""
    names: list[str] = []
    while level.position:
        tops = [symbol for symbol, edges in level.nodes.items() if parser.wanted_above(symbol, edges) >> above & 1]
        spelled = "|".join(map(parser.automaton.name, tops))
        names.append(spelled if len(tops) == 1 else f"{{{spelled}}}")
        beneath = {below.position: below for top in tops for below, _ in level.nodes[top]}
        if len(beneath) > 1 or len(names) == SHOWN_DEPTH:
            return " ".join(["…", *reversed(names)])
        (level,), above = beneath.values(), tops[0]
    return " ".join(["#", *reversed(names)])
