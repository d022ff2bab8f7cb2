"""The parsers that run LR tables: the textbook one for one token of look-ahead, and Knuth's for k tokens.

Both can log each step. A plain translation with the default table uses neither: the runtimes have faster loops for it.

Knuth's parser acts k - 1 tokens behind the input, yet knows at once whether a token fits.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from attrs import define, field, frozen

from sdt.parsers.lr.knuth import CanonicalTable, LookaheadString, canonical_table, lr0_table
from sdt.parsers.lr.lr0 import LrBudget
from sdt.parsers.lr.table import Row, Table
from sdt.runtime.protocol import END, SHIFT, Log, Parser
from sdt.scheme.grammar import Grammar, Production

# (top state, stack beneath it). A stack is never changed, so forks and trial steps share it.
_StateStack = tuple[int, Any]
_BOTTOM: _StateStack = (0, None)


def table_parser(grammar: Grammar, table: Table) -> Parser:
    """A parser for a table without conflicts."""
    return _TextbookParser(grammar, table, table.candidates(grammar))


def knuth_parser(grammar: Grammar, k: int, max_states: int | None = None) -> Parser:
    """Raises SpecError for a conflict, and LimitError if the table passes `LrBudget`."""
    budget = LrBudget(grammar, f"lr{k}", max_states)
    if k == 0:
        return table_parser(grammar, lr0_table(grammar, budget))
    table = canonical_table(grammar, k, budget)
    root = _LookaheadTrie()
    for number, string in enumerate(table.strings):
        prefix = root
        for terminal in string:
            prefix = prefix.longer.setdefault(terminal, _LookaheadTrie())
            prefix.strings |= 1 << number
    viable = tuple(shifts + sum(row.reductions.values()) for shifts, row in zip(table.shifts, table.rows, strict=True))
    return _KnuthParser(grammar, k, table, root, viable)


@frozen
class _TextbookParser:
    grammar: Grammar
    table: Table
    candidates: tuple[int, ...]  # for each state

    def start(self, log: Log | None = None) -> _TextbookParse:
        return _TextbookParse(self, _BOTTOM, log)


class _TextbookParse:
    def __init__(self, parser: _TextbookParser, stack: _StateStack, log: Log | None) -> None:
        self.events: list[int] = []
        self._parser = parser
        self._stack = stack
        self._log = log

    def candidates(self) -> int:
        return self._parser.candidates[self._stack[0]]

    def advance(self, terminal: int) -> bool:
        grammar, table = self._parser.grammar, self._parser.table
        stack = self._stack
        steps = []  # (state, event, next state), held back until the terminal is known to fit
        while terminal not in (row := table.rows[state := stack[0]]).moves:
            if terminal == END and state == table.accepting:
                break
            number = next((number for number, mask in row.reductions.items() if mask >> terminal & 1), None)
            if number is None:
                return False
            stack = _reduce(table.rows, stack, grammar.productions[number])
            steps.append((state, number, stack[0]))
        if terminal != END:
            stack = (row.moves[terminal], stack)
        self._stack = stack
        for source, event, target in (*steps, (state, SHIFT, stack[0])):
            if self._log:
                self._log(_spell_step(grammar, source, (terminal,), event, target))
            if event != SHIFT or terminal != END:
                self.events.append(event)
        return True

    def fork(self) -> _TextbookParse:
        return _TextbookParse(self._parser, self._stack, None)


@define
class _LookaheadTrie:
    """The node for one prefix in the trie of look-ahead strings."""

    strings: int = 0  # mask of the strings that start with the prefix
    longer: dict[int, _LookaheadTrie] = field(factory=dict)  # by the next terminal


@frozen
class _KnuthParser:
    grammar: Grammar
    k: int
    table: CanonicalTable
    root: _LookaheadTrie
    viable: tuple[int, ...]  # for each state, the mask of the strings that have an action

    def start(self, log: Log | None = None) -> _KnuthParse:
        return _KnuthParse(self, _BOTTOM, (), log)

    def prefix(self, terminals: LookaheadString) -> _LookaheadTrie:
        prefix = self.root
        for terminal in terminals:
            prefix = prefix.longer.get(terminal) or _LookaheadTrie()
        return prefix

    def can_shift(self, stack: _StateStack, terminals: LookaheadString) -> bool:
        """Whether some continuation of the input lets the parser shift all of these terminals.

        A state's look-ahead strings answer that, unless conflict resolution has removed an action that they rely on.
        Then the parser is simulated on each continuation. The paths part only where their strings do, so they are few
        and none loops.
        """
        strings = self.prefix(terminals).strings
        if not self.table.has_resolved_conflicts:
            return bool(strings & self.viable[stack[0]])
        paths = [(stack, terminals, strings)]
        while paths:
            stack, unread, strings = paths.pop()
            row = self.table.rows[stack[0]]
            if strings & self.table.shifts[stack[0]]:
                if len(unread) == 1:
                    return True
                paths.append(((row.moves[unread[0]], stack), unread[1:], self.prefix(unread[1:]).strings))
            for number, mask in row.reductions.items():
                if strings & mask:
                    reduced = _reduce(self.table.rows, stack, self.grammar.productions[number])
                    paths.append((reduced, unread, strings & mask))
        return False


class _KnuthParse:
    def __init__(self, parser: _KnuthParser, stack: _StateStack, waiting: LookaheadString, log: Log | None) -> None:
        self.events: list[int] = []
        self._parser = parser
        self._stack = stack
        self._waiting = waiting  # the terminals that were taken but not shifted yet: fewer than k
        self._log = log

    def candidates(self) -> int:
        viable = self._parser.viable[self._stack[0]]
        longer = self._parser.prefix(self._waiting).longer
        return sum(1 << terminal for terminal, prefix in longer.items() if prefix.strings & viable)

    def advance(self, terminal: int) -> bool:
        ahead = (*self._waiting, terminal)
        if not self._parser.can_shift(self._stack, ahead):
            return False
        while ahead and (terminal == END or len(ahead) == self._parser.k):
            self._shift_first(ahead)
            ahead = ahead[1:]
        self._waiting = ahead
        return True

    def fork(self) -> _KnuthParse:
        return _KnuthParse(self._parser, self._stack, self._waiting, None)

    def _shift_first(self, ahead: LookaheadString) -> None:
        """Reduce as a full look-ahead string demands, then shift its first terminal or accept."""
        grammar, table = self._parser.grammar, self._parser.table
        string = self._parser.prefix(ahead).strings
        event = 0
        while event != SHIFT:
            state = self._stack[0]
            row = table.rows[state]
            event = next((number for number, mask in row.reductions.items() if mask & string), SHIFT)
            if event != SHIFT:
                self._stack = _reduce(table.rows, self._stack, grammar.productions[event])
            elif ahead[0] != END:
                self._stack = (row.moves[ahead[0]], self._stack)
            if self._log:
                self._log(_spell_step(grammar, state, ahead, event, self._stack[0]))
            if event != SHIFT or ahead[0] != END:
                self.events.append(event)


def _reduce(rows: Sequence[Row], stack: _StateStack, production: Production) -> _StateStack:
    for _ in production.right:
        stack = stack[1]
    return rows[stack[0]].moves[production.left], stack


def _spell_step(grammar: Grammar, state: int, ahead: Sequence[int], event: int, target: int) -> str:
    """A line of the log. `event` is a production, or SHIFT."""
    seen = f"state {state}, before {' '.join(map(grammar.name, ahead))}"
    if event != SHIFT:
        return f"{seen}: reduce {grammar.spell(event)}, go to {target}"
    return f"{seen}: accept" if ahead[0] == END else f"{seen}: shift, go to {target}"
