"""The parser, which runs F and D on a stack of labelled symbols.

It parses by the proper form, but must give the original grammar's events in canonical order. The reductions of an
omitted nullable symbol are known only when the production around it is reduced, yet come before the events of the
symbols to its right. So a symbol that may follow an omitted one *holds* its events, as does all above it on the stack.
"""

from __future__ import annotations

from copy import copy
from typing import NamedTuple

from attrs import frozen

from sdt.parsers.precedence.machines import BOTTOM, DMachine
from sdt.parsers.precedence.proper_form import EventRope, ProperForm
from sdt.parsers.precedence.relations import AT_BOTTOM, StackPositions, positions_after
from sdt.parsers.proper_grammar import left_corners
from sdt.runtime.protocol import END, SHIFT, Log, Parser, members

_SHOWN_DEPTH = 8  # entries of the stack that a line of the log shows


def parser_of(decision: DMachine) -> Parser:
    """The parser for a D machine that has no conflict."""
    form = decision.forward.relations.form
    candidates = tuple(
        entry.calls | sum(1 << symbol for symbol in entry.successors if form.grammar.is_terminal(symbol))
        for entry in decision.forward.entries
    )
    return _PrecedenceParser(decision, candidates, _symbols_after_omitted(form))


class _LabelledStack(NamedTuple):
    """A linked stack that is never changed, so a fork or a refused terminal has nothing to copy or undo."""

    entry: int  # the number of the top entry
    positions: StackPositions
    held: EventRope | None  # the top symbol's events, or None if they have been given out
    below: _LabelledStack | None


@frozen
class _PrecedenceParser:
    decision: DMachine
    candidates: tuple[int, ...]  # for each entry, the terminals on which F shifts or calls D
    after_omitted: int  # mask of the symbols that can come directly after one that a production leaves out

    def start(self, log: Log | None = None) -> _PrecedenceParse:
        return _PrecedenceParse(self, log)


class _PrecedenceParse:
    def __init__(self, parser: _PrecedenceParser, log: Log | None) -> None:
        self.events: list[int] = []
        self._parser = parser
        self._entries = parser.decision.forward.entries
        self._relations = parser.decision.forward.relations
        self._log = log
        self._stack = _LabelledStack(BOTTOM, AT_BOTTOM, None, None)
        self._known_positions: dict[tuple[StackPositions, int], StackPositions] = {}

    def candidates(self) -> int:
        if self._stack.below is None and self._relations.form.empty_input is not None:
            return self._parser.candidates[BOTTOM] | 1 << END
        return self._parser.candidates[self._stack.entry]

    def advance(self, terminal: int) -> bool:
        released: list[EventRope] = []
        steps: list[tuple[_LabelledStack, int | None]] = []
        stack = self._stack
        while reduction := self._reduction(stack, terminal):
            number, beneath = reduction
            steps.append((stack, number))
            events = self._events_of(number, stack)
            reduced = self._push(beneath, self._relations.productions[number].left, events, released)
            if reduced is None:
                return False
            stack = reduced
        shifted = self._finish(stack, released) if terminal == END else self._push(stack, terminal, SHIFT, released)
        if shifted is None:
            return False
        self._stack = shifted
        if self._log:
            for before, reduced_by in (*steps, (stack, None)):
                self._log(self._spell_step(before, terminal, reduced_by))
        _flatten(released, self.events)
        return True

    def fork(self) -> _PrecedenceParse:
        twin = copy(self)
        twin.events, twin._log = [], None
        return twin

    def _reduction(self, stack: _LabelledStack, terminal: int) -> tuple[int, _LabelledStack] | None:
        """The production that D reduces, and the stack beneath its right side. None if there is no reduction."""
        top = self._entries[stack.entry]
        if top.calls >> terminal & 1:
            for number in members(self._relations.ending[top.symbol] & top.state):
                beneath = self._beneath(stack, self._relations.productions[number].right)
                is_led_into = beneath is not None and self._entries[beneath.entry].leads >> number & 1
                if beneath and is_led_into and self._parser.decision.reduces_on(beneath.entry, number) >> terminal & 1:
                    return number, beneath
        return None

    def _beneath(self, stack: _LabelledStack, right: tuple[int, ...]) -> _LabelledStack | None:
        """The stack beneath a right side, or None if that does not top the stack."""
        for symbol in reversed(right):
            if stack.below is None or self._entries[stack.entry].symbol != symbol:
                return None
            stack = stack.below
        return stack

    def _events_of(self, number: int, stack: _LabelledStack) -> EventRope:
        """The events of a reduction: those held in its right side, with the inserted ones between them."""
        *inserted, ending = self._relations.form.origins[number].inserted
        parts = [ending]
        while inserted and stack.held is not None and stack.below:
            parts += (stack.held, inserted.pop())
            stack = stack.below
        return tuple(reversed(parts))

    def _push(
        self, stack: _LabelledStack, symbol: int, events: EventRope, released: list[EventRope]
    ) -> _LabelledStack | None:
        """Push a symbol, and hold its events or add them to `released`. None if the symbol cannot stand here."""
        entry = self._entries[stack.entry].successors.get(symbol)
        key = (stack.positions, symbol)
        if key not in self._known_positions:
            self._known_positions[key] = positions_after(self._relations, *key)
        positions = self._known_positions[key]
        if entry is None or not positions:
            return None
        if stack.held is not None or self._parser.after_omitted >> symbol & 1:
            return _LabelledStack(entry, positions, events, stack)
        released.append(events)
        return _LabelledStack(entry, positions, None, stack)

    def _finish(self, stack: _LabelledStack, released: list[EventRope]) -> _LabelledStack | None:
        """Accept, adding the last events to `released`. None if the input is no sentence."""
        form = self._relations.form
        if stack.below is None and form.empty_input is not None:
            released.append(form.empty_input)
        elif stack.below and not stack.below.below and self._entries[stack.entry].symbol == form.original.start:
            released.append(() if stack.held is None else stack.held)
        else:
            return None
        return stack

    def _spell_step(self, stack: _LabelledStack, terminal: int, number: int | None) -> str:
        form = self._relations.form
        if number is None:
            action = "accept" if terminal == END else "shift"
        else:
            action = f"reduce {form.grammar.spell(number)}"
        machine = "D" if self._entries[stack.entry].calls >> terminal & 1 else "F"
        shown: list[str] = []
        rest: _LabelledStack | None = stack
        while rest and len(shown) < _SHOWN_DEPTH:
            entry = self._entries[rest.entry]
            shown.append(f"{form.name(entry.symbol)}{{{self._relations.spell_labels(entry.state)}}}")
            rest = rest.below
        return f"{'… ' if rest else ''}{' '.join(reversed(shown))} before {form.name(terminal)}: {machine} {action}"


def _symbols_after_omitted(form: ProperForm) -> int:
    corners = left_corners(form.grammar)
    symbols = 0
    for production, origin in zip(form.grammar.productions, form.origins, strict=True):
        for symbol, events in zip(production.right, origin.inserted, strict=False):
            if events:
                symbols |= corners[symbol]
    return symbols


def _flatten(ropes: list[EventRope], events: list[int]) -> None:
    pending = ropes[::-1]
    while pending:
        rope = pending.pop()
        if isinstance(rope, int):
            events.append(rope)
        else:
            pending += reversed(rope)
