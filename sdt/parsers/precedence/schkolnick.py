"""Running the F and D machines on a stack of labelled symbols."""

from __future__ import annotations

from copy import copy
from typing import NamedTuple

from attrs import frozen

from sdt.parsers.precedence.machines import BOTTOM, DMachine
from sdt.parsers.precedence.proper_form import ProperForm, Rope
from sdt.parsers.precedence.relations import AT_BOTTOM, Positions, positions_after
from sdt.parsers.proper_grammar import left_corners
from sdt.runtime.protocol import END, SHIFT, Log, members

_SHOWN_DEPTH = 8  # entries of the stack that a line of the log shows


class LabelledStack(NamedTuple):
    """The stack is a chain that is never changed, so a fork or a refused terminal has nothing to copy or undo."""

    entry: int
    positions: Positions
    held: Rope | None  # the symbol's events, while an empty rule's reduction may yet have to come before them
    below: LabelledStack | None


@frozen
class PrecedenceParser:
    decision: DMachine
    candidates: tuple[int, ...]  # for each entry, the terminals on which F shifts or calls D
    after_gaps: int  # mask of the symbols that can come directly after one that a production leaves out

    def start(self, log: Log | None = None) -> PrecedenceParse:
        return PrecedenceParse(self, log)


def parser_of(decision: DMachine) -> PrecedenceParser:
    """The parser for a D machine that has no conflict."""
    form = decision.forward.relations.form
    candidates = tuple(
        entry.calls | sum(1 << symbol for symbol in entry.successors if form.grammar.is_terminal(symbol))
        for entry in decision.forward.entries
    )
    return PrecedenceParser(decision, candidates, _after_gaps(form))


def _after_gaps(form: ProperForm) -> int:
    corners = left_corners(form.grammar)
    symbols = 0
    for production, origin in zip(form.grammar.productions, form.origins, strict=True):
        for symbol, gap in zip(production.right, origin.gaps, strict=False):
            if gap:
                symbols |= corners[symbol]
    return symbols


class PrecedenceParse:
    def __init__(self, parser: PrecedenceParser, log: Log | None) -> None:
        self.events: list[int] = []
        self._parser = parser
        self._entries = parser.decision.forward.entries
        self._relations = parser.decision.forward.relations
        self._log = log
        self._stack = LabelledStack(BOTTOM, AT_BOTTOM, None, None)
        self._known_positions: dict[tuple[Positions, int], Positions] = {}

    def candidates(self) -> int:
        if self._stack.below is None and self._relations.form.empty_input is not None:
            return self._parser.candidates[BOTTOM] | 1 << END
        return self._parser.candidates[self._stack.entry]

    def advance(self, terminal: int) -> bool:
        certain: list[Rope] = []
        steps: list[tuple[LabelledStack, int | None]] = []
        stack = self._stack
        while reduction := self._reduction(stack, terminal):
            number, beneath = reduction
            steps.append((stack, number))
            events = self._events_of(number, stack)
            reduced = self._push(beneath, self._relations.productions[number].left, events, certain)
            if reduced is None:
                return False
            stack = reduced
        shifted = self._finish(stack, certain) if terminal == END else self._push(stack, terminal, SHIFT, certain)
        if shifted is None:
            return False
        self._stack = shifted
        if self._log:
            for before, reduced_by in (*steps, (stack, None)):
                self._log(self._spell_step(before, terminal, reduced_by))
        _flatten(certain, self.events)
        return True

    def fork(self) -> PrecedenceParse:
        twin = copy(self)
        twin.events, twin._log = [], None
        return twin

    def _reduction(self, stack: LabelledStack, terminal: int) -> tuple[int, LabelledStack] | None:
        """The production that D reduces, if F calls it and it does, and the stack beneath the right side."""
        top = self._entries[stack.entry]
        if top.calls >> terminal & 1:
            for number in members(self._relations.ending[top.symbol] & top.state):
                beneath = self._beneath(stack, self._relations.productions[number].right)
                is_led_into = beneath is not None and self._entries[beneath.entry].leads >> number & 1
                if beneath and is_led_into and self._parser.decision.reduces_on(beneath.entry, number) >> terminal & 1:
                    return number, beneath
        return None

    def _beneath(self, stack: LabelledStack, right: tuple[int, ...]) -> LabelledStack | None:
        for symbol in reversed(right):
            if stack.below is None or self._entries[stack.entry].symbol != symbol:
                return None
            stack = stack.below
        return stack

    def _events_of(self, number: int, stack: LabelledStack) -> Rope:
        """The events of a right side that tops the stack, but for those that were given out."""
        *gaps, ending = self._relations.form.origins[number].gaps
        parts = [ending]
        while gaps and stack.held is not None and stack.below:
            parts += (stack.held, gaps.pop())
            stack = stack.below
        return tuple(reversed(parts))

    def _push(self, stack: LabelledStack, symbol: int, events: Rope, certain: list[Rope]) -> LabelledStack | None:
        entry = self._entries[stack.entry].successors.get(symbol)
        key = (stack.positions, symbol)
        if key not in self._known_positions:
            self._known_positions[key] = positions_after(self._relations, *key)
        positions = self._known_positions[key]
        if entry is None or not positions:
            return None
        if stack.held is not None or self._parser.after_gaps >> symbol & 1:
            return LabelledStack(entry, positions, events, stack)
        certain.append(events)
        return LabelledStack(entry, positions, None, stack)

    def _finish(self, stack: LabelledStack, certain: list[Rope]) -> LabelledStack | None:
        form = self._relations.form
        if stack.below is None and form.empty_input is not None:
            certain.append(form.empty_input)
        elif stack.below and not stack.below.below and self._entries[stack.entry].symbol == form.original.start:
            certain.append(() if stack.held is None else stack.held)
        else:
            return None
        return stack

    def _spell_step(self, stack: LabelledStack, terminal: int, number: int | None) -> str:
        form = self._relations.form
        if number is None:
            action = "accept" if terminal == END else "shift"
        else:
            action = f"reduce {form.grammar.spell(number)}"
        machine = "D" if self._entries[stack.entry].calls >> terminal & 1 else "F"
        shown: list[str] = []
        rest: LabelledStack | None = stack
        while rest and len(shown) < _SHOWN_DEPTH:
            entry = self._entries[rest.entry]
            shown.append(f"{form.name(entry.symbol)}{{{self._relations.spell_labels(entry.state)}}}")
            rest = rest.below
        return f"{'… ' if rest else ''}{' '.join(reversed(shown))} before {form.name(terminal)}: {machine} {action}"


def _flatten(ropes: list[Rope], events: list[int]) -> None:
    pending = ropes[::-1]
    while pending:
        rope = pending.pop()
        if isinstance(rope, int):
            events.append(rope)
        else:
            pending += reversed(rope)
