"""Finding the cheapest derivation of a token lattice: Earley's loop, over sets of items instead of single items.

The chart has one node for each span that has items. The sets and the operations on them are those of
`earley_automaton.py`; the chart adds what they leave out: positions, absolute costs, and back-pointers between spans.

The work is linear for most specs and cubic at worst, so it is counted. Each position earns an allowance of steps, and
a `Budget` pays for any steps beyond that.
"""

from __future__ import annotations

from collections import deque
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

from sdt import limits
from sdt.diagnostics import Diagnostic
from sdt.engine.reverse.earley_automaton import FLAG_BITS, EarleyAutomaton, PredictionContext, SpanClosure, WeightedSet
from sdt.engine.reverse.earley_items import WeightedSlots
from sdt.engine.reverse.inversion import NONE, InvertedGrammar, InvertedRule
from sdt.engine.reverse.lattice import Lattice
from sdt.errors import LimitError
from sdt.memory import MemoryWatch
from sdt.runtime.protocol import END
from sdt.scheme.first_follow import propagate

MEMORY_SUBJECT = "reading backwards needs"
MEMORY_ADVICE = "backwards, the whole input is held at once; split it if you can"

_STEPS_PER_LOOK = 50_000  # at the memory in use
_LATER_MEMORY = 0.3  # what spelling and verifying the source need, as a share of the chart's memory
_SETS_PER_POSITION = 60  # a position's allowance is the work of so many of the largest set so far
_QUICK_BUDGET = 100_000  # steps beyond the allowance; an input that needs more has very many derivations
_KEPT_ENTRIES = 1_000_000  # bounds the memory that an automaton keeps between inputs
_RECENT_POSITIONS = 8  # how far back a rejection looks for a position at which something is expected
_FEWEST_SWEPT = 1024  # columns that are added between two sweeps for dead ones
_ANY_TERMINAL = -1  # as a look-ahead mask

# The following are bare tuples because several are made for each token.
#
# How the items over a span came about:
#     (transition, left node, right node)       by advancing the left node's items over the right node's symbols
#     (transition, back-pointer, back-pointer)  by merging two sets
#     (None, start, stop)                       from the token text[start:stop]
BackPointer = tuple[Any, Any, Any]
ChartNode = tuple[SpanClosure, BackPointer, int, int]  # closure, back-pointer, origin, end
_ActiveSpan = tuple[WeightedSet, int, int, ChartNode]  # active items, origin, cost, node
_OpenSpans = dict[int, tuple[WeightedSet, int, BackPointer]]  # not yet closed, by origin: items, cost, back-pointer
_PrefixSpan = tuple[int, ChartNode]  # cost, node; of a span that starts at position 0


class Accepted(NamedTuple):
    """The root of the cheapest derivation."""

    cost: int
    # The root's node, or nothing if the start symbol derives the empty text. `read_derivation` takes the node out, so
    # that each part of the chart is freed once it has been read.
    root: list[ChartNode]
    key: int  # of the start symbol, in the node's closure
    end: int  # of the last token


class Rejected(NamedTuple):
    position: int  # the end of the last token that fits
    expected: int  # the mask of the terminals that could come next


class OutOfStepsError(Exception):
    """The budget ran out at this position of the text."""

    def __init__(self, position: int) -> None:
        self.position = position


class OutOfRoomError(Exception):
    """The watch on memory refused the text at this position."""

    def __init__(self, position: int, refusal: Diagnostic) -> None:
        self.position, self.refusal = position, refusal


class DerivationSearch:
    """The parser for one inverted grammar. Threads may share it.

    Each method also returns the slots of the grammar that it used, which `read_derivation` needs. Each may raise
    OutOfRoomError.
    """

    def __init__(self, grammar: InvertedGrammar) -> None:
        self._grammar = grammar
        self._parser = _LatticeParser(grammar)

    def parse_quickly(self, lattice: Lattice) -> tuple[WeightedSlots, Accepted | Rejected]:
        """Raises OutOfStepsError as soon as the work is clearly more than linear."""
        return self._parser.parse(lattice, _QUICK_BUDGET)

    def parse_thoroughly(self, lattice: Lattice) -> tuple[WeightedSlots, Accepted | Rejected]:
        """Raises OutOfStepsError at the limit on work.

        Where templates drop brackets and put nothing in their place, every bracketing of a text is a source of it, and
        comparing them all takes cubic time. Brackets only add tokens, so a long text is first tried without them.
        """
        with suppress(OutOfStepsError):
            return self.parse_quickly(lattice)
        with suppress(OutOfStepsError):
            if self._bracketless_parser:
                slots, outcome = self._bracketless_parser.parse(lattice, _QUICK_BUDGET)
                if isinstance(outcome, Accepted):
                    return slots, outcome
        return self._parser.parse(lattice, limits.PARSE_WORK.value)

    @cached_property
    def _bracketless_parser(self) -> _LatticeParser | None:
        grammar = _without_inner_brackets(self._grammar)
        return _LatticeParser(grammar) if grammar else None


class _LatticeParser:
    """Keeps a grammar's automaton from one input to the next, until it has grown too large."""

    def __init__(self, grammar: InvertedGrammar) -> None:
        self._automaton = EarleyAutomaton(WeightedSlots(grammar))

    def parse(self, lattice: Lattice, steps: int) -> tuple[WeightedSlots, Accepted | Rejected]:
        automaton = self._automaton
        try:
            return automaton.slots, _WeightedChart(automaton, limits.Budget(steps)).parse(lattice)
        finally:
            if automaton.size > _KEPT_ENTRIES:
                self._automaton = EarleyAutomaton(automaton.slots)


class _WeightedChart:
    """One parse of one lattice."""

    def __init__(self, automaton: EarleyAutomaton, budget: limits.Budget) -> None:
        self._automaton, self._budget = automaton, budget
        # Earley's sets: for each position, the spans with active items that end there, and what those predict.
        self._columns: dict[int, tuple[list[_ActiveSpan], PredictionContext]] = {}
        self._largest_work = 0
        self._watch = MemoryWatch(MEMORY_SUBJECT, MEMORY_ADVICE, later=_LATER_MEMORY)
        self._steps_to_look = _STEPS_PER_LOOK

    def parse(self, lattice: Lattice) -> Accepted | Rejected:
        """Visits the positions from left to right: completes the spans that end at each, predicts, and scans."""
        automaton, columns, complete = self._automaton, self._columns, self._complete
        contexts, tokens = automaton.contexts, automaton.tokens
        look_ahead, edges = lattice.look_ahead, lattice.edges
        agenda: dict[int, _OpenSpans] = {0: {}}  # the tokens that have been scanned, by their ends
        recent: deque[tuple[int, _OpenSpans]] = deque(maxlen=_RECENT_POSITIONS)
        best: Accepted | None = None
        sweep_at, self._watch.total = _FEWEST_SWEPT, lattice.length
        while agenda:
            if len(columns) > sweep_at:
                self._drop_dead_columns([*agenda.values(), *(spans for _, spans in recent)])
                sweep_at = 2 * len(columns) + _FEWEST_SWEPT
            position = min(agenda)
            if self._steps_to_look < 0:
                self._look_at_memory(position)
            spans = agenda.pop(position)
            recent.append((position, spans))
            lookahead = look_ahead(position)
            active_spans, expected, prefix = complete(position, spans.copy(), lookahead)
            if lookahead >> END & 1 and (found := self._accept(position, prefix)):
                found = found._replace(cost=found.cost + lattice.cost_of_ending(position))
                best = found if not best or found.cost <= best.cost else best
            if not position:
                expected = 1 << automaton.slots.start
            if expected:
                context = contexts.get(expected) or automaton.predict(expected)
                columns[position] = active_spans, context
                for start, stop, terminals, spacing, cost in edges(context.predicted):
                    items = tokens.get((terminals, spacing)) or automaton.token_items(terminals, spacing)
                    if stop in agenda:
                        self._add(agenda[stop], position, items, cost, (None, start, stop))
                    else:
                        agenda[stop] = {position: (items, cost, (None, start, stop))}
        return best or self._reject(recent)

    def _look_at_memory(self, position: int) -> None:
        self._steps_to_look = _STEPS_PER_LOOK
        try:
            self._watch.look(position)
        except LimitError as error:
            raise OutOfRoomError(position, error.diagnostics[0]) from None

    def _drop_dead_columns(self, pending: list[_OpenSpans]) -> None:
        """Keeps only the columns that completing these spans, or any later ones, can lead back to."""
        columns, live = self._columns, {}
        origins = [origin for spans in pending for origin in spans]
        while origins:
            if (origin := origins.pop()) not in live:
                active_spans, _ = live[origin] = columns[origin]
                origins += [earlier for _, earlier, _, _ in active_spans]
        columns.clear()
        columns.update(live)

    def _complete(
        self, position: int, spans: _OpenSpans, lookahead: int
    ) -> tuple[list[_ActiveSpan], int, _PrefixSpan | None]:
        """Runs the completer at a position, using up `spans`, the tokens that end there.

        Returns the spans with active items, the mask of the symbols that those expect, and any span from position 0.
        A span adds items only to longer ones, so closing the shortest first gives each its final costs in time.
        """
        automaton, columns = self._automaton, self._columns
        active_spans: list[_ActiveSpan] = []
        expected, prefix, work = 0, None, 0
        while spans:
            origin = max(spans)
            items, cost, back = spans.pop(origin)
            left_spans, context = columns[origin]
            closure = context.closures.get((items, lookahead)) or automaton.close(context, items, lookahead)
            node = (closure, back, origin, position)
            active, active_cost, completed, completed_cost, _, _ = closure
            work += items.work
            if items.work > self._largest_work:
                self._largest_work = items.work
            if active:
                active_spans.append((active, origin, cost + active_cost, node))
                expected |= active.expected
            if not origin:
                prefix = cost, node
            elif completed:
                cost += completed_cost
                work += len(left_spans)
                memo_key = completed, lookahead
                for left_items, left_origin, left_cost, left_node in left_spans:
                    step = left_items.advances.get(memo_key) or automaton.advance(left_items, completed, lookahead)
                    if not (advanced := step.items):
                        continue
                    if left_origin in spans:
                        work += advanced.work
                        self._add(spans, left_origin, advanced, left_cost + cost + step.cost, (step, left_node, node))
                    else:
                        spans[left_origin] = (advanced, left_cost + cost + step.cost, (step, left_node, node))
        self._steps_to_look -= work
        self._budget.left += _SETS_PER_POSITION * self._largest_work - work
        if self._budget.left < 0:
            raise OutOfStepsError(position)
        return active_spans, expected, prefix

    def _add(self, spans: _OpenSpans, origin: int, items: WeightedSet, cost: int, back: BackPointer) -> None:
        """Adds items to the span from `origin`, merging them with any that it has."""
        if origin in spans:
            known, known_cost, known_back = spans[origin]
            extra_cost = cost - known_cost
            step = known.merges.get((items, extra_cost)) or self._automaton.merge(known, items, extra_cost)
            assert step.items
            items, cost, back = step.items, known_cost + step.cost, (step, known_back, back)
        spans[origin] = items, cost, back

    def _accept(self, position: int, prefix: _PrefixSpan | None) -> Accepted | None:
        """The start symbol's cheapest derivation of the text before a position, if it has one."""
        slots = self._automaton.slots
        if not position:
            empty = slots.empty_derivations.get(slots.start)
            return Accepted(empty.cost, [], 0, 0) if empty else None
        if not prefix:
            return None
        cost, node = prefix
        closure, _, _, _ = node
        if not closure.completed:
            return None
        entries = closure.completed.entries
        key = min(entries, key=entries.__getitem__)
        assert key >> FLAG_BITS == slots.start  # nothing else is expected at position 0
        return Accepted(cost + closure.completed_cost + entries[key][0], [node], key, position)

    def _reject(self, recent: deque[tuple[int, _OpenSpans]]) -> Rejected:
        """Blames the last position from which the text could go on; any later one ends a token that leads nowhere.

        The real look-ahead filtered out what was expected there, so the position is completed again without it.
        """
        slots = self._automaton.slots
        terminals = position = 0
        while recent and not terminals:
            position, spans = recent.pop()
            _, expected, prefix = self._complete(position, spans, _ANY_TERMINAL)
            terminals = self._automaton.predict(expected if position else 1 << slots.start).predicted
            terminals &= (1 << slots.terminal_count) - 1
            terminals |= bool(self._accept(position, prefix)) << END
        return Rejected(position, terminals)


def _without_inner_brackets(grammar: InvertedGrammar) -> InvertedGrammar | None:
    """The grammar without its bracket rules, or None if it has none.

    A bracket rule is recursive, drops a terminal at each end, and writes no terminal itself: `e: "(" e ")" => e`.
    A source may need its outermost pair, so each nonterminal gets an *outer* copy that keeps those rules. The outer
    copies are used from the start symbol down, for as long as right sides have one symbol.
    """
    terminal_count, symbol_count = len(grammar.terminals), grammar.symbol_count
    descendants = [0] * symbol_count  # a mask for each symbol
    parents: list[set[int]] = [set() for _ in descendants]
    for rule in grammar.rules:
        for symbol in rule.right:
            descendants[rule.left] |= 1 << symbol
            parents[symbol].add(rule.left)
    propagate(descendants, parents)

    def is_bracket_rule(rule: InvertedRule) -> bool:
        is_enclosed = len(rule.source) > 2 and rule.source[0].right_index == rule.source[-1].right_index == NONE
        writes_no_terminal = all(symbol >= terminal_count for symbol in rule.right)
        return is_enclosed and writes_no_terminal and any(descendants[each] >> rule.left & 1 for each in rule.right)

    def outer(symbol: int) -> int:
        return symbol + (symbol_count - terminal_count) * (symbol >= terminal_count)

    inner_rules = [rule for rule in grammar.rules if not is_bracket_rule(rule)]
    if len(inner_rules) == len(grammar.rules):
        return None
    outer_rules = [
        rule._replace(left=outer(rule.left), right=(outer(rule.right[0]),) if len(rule.right) == 1 else rule.right)
        for rule in grammar.rules
    ]
    return InvertedGrammar(grammar.terminals, outer(symbol_count), inner_rules + outer_rules, outer(grammar.start))
