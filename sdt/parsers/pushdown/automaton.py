"""Schneider's pushdown automaton: a move for each rule of the normal form in each of the rule's contexts.

A *context* is a pair of a stack top and a next terminal with which the rule can apply. The shape of a rule gives the
state that its move starts from, and the move's *instruction*:

  A → a     from S₀    CONSUME a
  A → B a   from B     CONSUME a
  A → B C   from C     POP B
  A → B     from B     STAY: neither pop nor consume

The move then *delivers* A: it pushes A and enters S₀ if A is a stack symbol, and it enters state A if A is a state. If
A is both, there are two moves. A *cell* of the table is a triple (state, next terminal, stack top).
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from attrs import evolve, frozen

from sdt.parsers.proper_grammar import unit_rules
from sdt.parsers.pushdown.normal_form import NormalForm
from sdt.runtime.protocol import END, members
from sdt.scheme.first_follow import first_sets, follow_sets, propagate
from sdt.scheme.grammar import Grammar, Production

BOTTOM = END  # the marker # ends the input and lies at the bottom of the stack
INITIAL = -1  # the state S₀; every other state is a nonterminal
POP, CONSUME, STAY = 1, 2, 3  # the three instructions, by the paper's numbers
SHOWN_DEPTH = 12  # symbols of a stack that a line of the log shows

RuleContexts = dict[int, int]  # next terminal -> mask of the symbols that may top the stack


class PushdownMove(NamedTuple):
    """One rule applied in one state before one terminal. With two targets it stands for two moves of the paper."""

    rule: int
    instruction: int
    symbol: int  # the rule's left side, which the move delivers
    tops: int  # mask of the stack tops on which the move applies
    targets: tuple[int, ...]  # the states entered: INITIAL, after pushing the symbol, or the symbol itself


class PushdownCells(NamedTuple):
    """The cells (state, terminal, top) for a mask of tops."""

    state: int
    terminal: int
    tops: int


@frozen
class PushdownAutomaton:
    form: NormalForm
    stack_symbols: frozenset[int]  # the paper's N: the B of each rule A → B C
    states: frozenset[int]  # the paper's Q, without S₀
    moves: Mapping[tuple[int, int], tuple[PushdownMove, ...]]  # by state and next terminal

    def moves_in(self, state: int, terminal: int, tops: int) -> list[PushdownMove]:
        return [move for move in self.moves.get((state, terminal), ()) if move.tops & tops]

    def forking_cells(self) -> Iterator[PushdownCells]:
        """The cells with several moves. The automaton is deterministic if there are none."""
        for (state, terminal), moves in self.moves.items():
            if tops := _overlap(move.tops for move in moves for _ in move.targets):
                yield PushdownCells(state, terminal, tops)

    def mixed_cells(self) -> Iterator[PushdownCells]:
        """The cells whose moves differ in their instruction: the first degenerate situation (see `schneider.py`)."""
        for (state, terminal), moves in self.moves.items():
            by_instruction = dict.fromkeys((POP, CONSUME, STAY), 0)
            for move in moves:
                by_instruction[move.instruction] |= move.tops
            if tops := _overlap(by_instruction.values()):
                yield PushdownCells(state, terminal, tops)

    def name(self, symbol: int) -> str:
        """A state, a stack symbol or a terminal."""
        if symbol == INITIAL:
            return "S₀"
        return "#" if symbol == BOTTOM else self.form.grammar.name(symbol)


def build_automaton(form: NormalForm) -> PushdownAutomaton:
    """The automaton as the paper defines it, before the filter."""
    grammar = form.grammar
    starts = [_state_and_instruction(grammar, rule) for rule in grammar.productions]
    states = frozenset({grammar.start, *(state for state, _ in starts)} - {INITIAL})
    stack_symbols = frozenset(
        rule.right[0] for rule, (_, instruction) in zip(grammar.productions, starts, strict=True) if instruction == POP
    )
    moves: dict[tuple[int, int], list[PushdownMove]] = {}
    for number, contexts in enumerate(contexts_of(grammar)):
        state, instruction = starts[number]
        left = grammar.productions[number].left
        targets = ((INITIAL,) if left in stack_symbols else ()) + ((left,) if left in states else ())
        for terminal, tops in contexts.items():
            moves.setdefault((state, terminal), []).append(PushdownMove(number, instruction, left, tops, targets))
    return PushdownAutomaton(form, stack_symbols, states, {key: tuple(moves[key]) for key in sorted(moves)})


def filtered(automaton: PushdownAutomaton) -> PushdownAutomaton:
    """Drop each target from which the automaton cannot go on with the next terminal. The paper has no such filter.

    A move that consumes the terminal keeps its targets, since it does not see the terminal after.
    """
    grammar = automaton.form.grammar
    first = first_sets(grammar)
    after_push = dict.fromkeys(automaton.stack_symbols, 0)
    for rule in grammar.productions:
        if _state_and_instruction(grammar, rule)[1] == POP:
            after_push[rule.right[0]] |= first[rule.right[1]]

    def goes_on(move: PushdownMove, target: int, terminal: int) -> bool:
        if move.instruction == CONSUME:
            return True
        if target == INITIAL:
            return bool(after_push[move.symbol] >> terminal & 1)
        return (target, terminal) in automaton.moves or (target, terminal) == (grammar.start, END)

    kept: dict[tuple[int, int], tuple[PushdownMove, ...]] = {}
    for (state, terminal), moves in automaton.moves.items():
        narrowed = []
        for move in moves:
            if targets := tuple(target for target in move.targets if goes_on(move, target, terminal)):
                narrowed.append(move if targets == move.targets else move._replace(targets=targets))
        if narrowed:
            kept[state, terminal] = tuple(narrowed)
    return evolve(automaton, moves=kept)


def contexts_of(grammar: Grammar) -> list[RuleContexts]:
    """The contexts of each rule of a normal form, by Schneider's four cases."""
    below, follow = _below_sets(grammar), follow_sets(grammar)
    around = _unit_contexts(grammar, below, follow)
    contexts = []
    for rule in grammar.productions:
        if grammar.is_terminal(rule.right[-1]):  # cases 1 and 4: A → a, A → Ba
            contexts.append({rule.right[-1]: below[rule.left]})
        elif len(rule.right) == 1:  # case 2: A → B
            contexts.append(around[rule.left])
        else:  # case 3: A → BC
            contexts.append(dict.fromkeys(members(follow[rule.left]), 1 << rule.right[0]))
    return contexts


def _below_sets(grammar: Grammar) -> list[int]:
    """For each nonterminal, the mask of the symbols that can top the stack while it is being read."""
    below = [0] * grammar.symbol_count
    below[grammar.start] = 1 << BOTTOM
    feeds: list[list[int]] = [[] for _ in below]
    for rule in grammar.productions:
        feeds[rule.left].append(rule.right[0])
        if len(rule.right) == 2:
            below[rule.right[1]] |= 1 << rule.right[0]
    propagate(below, feeds)
    return below


def _unit_contexts(grammar: Grammar, below: list[int], follow: list[int]) -> list[RuleContexts]:
    """For each left side of a unit rule, the contexts in which it can stand complete."""
    first, units = first_sets(grammar), unit_rules(grammar)
    in_units = {symbol for left, children in enumerate(units) if children for symbol in (left, *children)}
    # For each terminal: the symbols that a longer rule puts before it, each with the stack tops that go with that.
    uses: dict[int, list[tuple[int, int]]] = {END: [(grammar.start, 1 << BOTTOM)]}
    for rule in grammar.productions:
        if len(rule.right) == 2:
            head, tail = rule.right
            for symbol, tops, terminals in (
                (head, below[rule.left], first[tail]),
                (tail, 1 << head, follow[rule.left]),
            ):
                if symbol in in_units:
                    for terminal in members(terminals):
                        uses.setdefault(terminal, []).append((symbol, tops))

    contexts: list[RuleContexts] = [{} for _ in below]
    for terminal in sorted(uses):
        tops_of = [0] * grammar.symbol_count
        for symbol, tops in uses[terminal]:
            tops_of[symbol] |= tops
        propagate(tops_of, units)
        for symbol in in_units:
            if tops_of[symbol]:
                contexts[symbol][terminal] = tops_of[symbol]
    return contexts


def _state_and_instruction(grammar: Grammar, rule: Production) -> tuple[int, int]:
    """The state in which a rule applies, and its instruction."""
    last = rule.right[-1]
    if grammar.is_terminal(last):
        return (rule.right[0] if len(rule.right) == 2 else INITIAL), CONSUME
    return last, (POP if len(rule.right) == 2 else STAY)


def _overlap(masks: Iterable[int]) -> int:
    """The bits that are set in more than one of the masks."""
    seen = twice = 0
    for mask in masks:
        twice |= seen & mask
        seen |= mask
    return twice
