"""The textbook LR parser over a table, which can tell each of its steps.

An LR parser's stack of states. It is linked and never changed, so that forks and trials share it.

Knuth's LR(k) parser. It acts k - 1 tokens behind the input, yet knows at once whether a token fits.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from attrs import define, field, frozen

from sdt.errors import SpecError
from sdt.parsers.lr.budget import Budget
from sdt.parsers.lr.conflict_messages import describe_conflict
from sdt.parsers.lr.conflict_resolution import contested
from sdt.parsers.lr.knuth import CanonicalTable, String, canonical_table
from sdt.parsers.lr.lr0 import lr0_automaton
from sdt.parsers.lr.table import Conflict, Row, Table
from sdt.runtime.protocol import END, SHIFT, Log, Parser, members
from sdt.scheme.grammar import Grammar, Production

StateStack = tuple[int, Any]  # the top state, and the stack beneath it
BOTTOM: StateStack = (0, None)


def reduce(rows: Sequence[Row], stack: StateStack, production: Production) -> StateStack:
    for _ in production.right:
        stack = stack[1]
    return rows[stack[0]].moves[production.left], stack


def tell_step(grammar: Grammar, state: int, ahead: Sequence[int], event: int, target: int) -> str:
    """A line of the log. `event` is a production, or SHIFT."""
    seen = f"state {state}, before {' '.join(map(grammar.name, ahead))}"
    if event != SHIFT:
        return f"{seen}: reduce {grammar.spell(event)}, go to {target}"
    return f"{seen}: accept" if ahead[0] == END else f"{seen}: shift, go to {target}"


def table_parser(grammar: Grammar, table: Table) -> Parser:
    """A parser for a table without conflicts."""
    return _TableParser(grammar, table, table.candidates(grammar))


@frozen
class _TableParser:
    grammar: Grammar
    table: Table
    candidates: tuple[int, ...]  # for each state

    def start(self, log: Log | None = None) -> _TableParse:
        return _TableParse(self, BOTTOM, log)


class _TableParse:
    def __init__(self, parser: _TableParser, stack: StateStack, log: Log | None) -> None:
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
            stack = reduce(table.rows, stack, grammar.productions[number])
            steps.append((state, number, stack[0]))
        if terminal != END:
            stack = (row.moves[terminal], stack)
        self._stack = stack
        for source, event, target in (*steps, (state, SHIFT, stack[0])):
            if self._log:
                self._log(tell_step(grammar, source, (terminal,), event, target))
            if event != SHIFT or terminal != END:
                self.events.append(event)
        return True

    def fork(self) -> _TableParse:
        return _TableParse(self._parser, self._stack, None)


def knuth_parser(grammar: Grammar, k: int, budget: int | None = None) -> Parser:
    """Raises SpecError for a conflict, and LimitError past `budget` states or the work that goes with so many."""
    allowance = Budget(grammar, f"lr{k}", budget)
    if k == 0:
        return table_parser(grammar, _lr0_table(grammar, allowance))
    table = canonical_table(grammar, k, allowance)
    root = _Prefix()
    for number, string in enumerate(table.strings):
        prefix = root
        for terminal in string:
            prefix = prefix.longer.setdefault(terminal, _Prefix())
            prefix.strings |= 1 << number
    viable = tuple(shifts + sum(row.reductions.values()) for shifts, row in zip(table.shifts, table.rows, strict=True))
    return _KnuthParser(grammar, k, table, root, viable)


def _lr0_table(grammar: Grammar, budget: Budget) -> Table:
    """Without look-ahead there is no terminal for precedence or `%prefer shift` to decide on, so nothing is settled."""
    cores = lr0_automaton(grammar, budget)
    anything = (1 << len(grammar.terminals)) - 1
    rows = tuple(Row(core.moves, dict.fromkeys(core.complete, anything)) for core in cores)
    for state, (core, row) in enumerate(zip(cores, rows, strict=True)):
        if clash := contested(core.shifts, row.reductions):
            conflict = Conflict(state, next(members(core.shifts or clash)), core.complete, bool(core.shifts))
            described = describe_conflict(grammar, core.kernel, conflict, "lr0", "without look-ahead")
            raise SpecError(described._replace(help=("use `--parser lr`, which looks one token ahead",)))
    return Table(rows, cores[0].moves[grammar.start])


@define
class _Prefix:
    """A node in the trie of look-ahead strings."""

    strings: int = 0  # those that start with this prefix
    longer: dict[int, _Prefix] = field(factory=dict)


@frozen
class _KnuthParser:
    grammar: Grammar
    k: int
    table: CanonicalTable
    root: _Prefix
    viable: tuple[int, ...]  # for each state, the strings that have an action

    def start(self, log: Log | None = None) -> _KnuthParse:
        return _KnuthParse(self, BOTTOM, (), log)

    def prefix(self, terminals: String) -> _Prefix:
        prefix = self.root
        for terminal in terminals:
            prefix = prefix.longer.get(terminal) or _Prefix()
        return prefix

    def can_shift(self, stack: StateStack, terminals: String) -> bool:
        """Whether some way of going on lets the parser shift all of these terminals.

        A state's strings say just that, unless settling has cut off what they promise. Then each way is tried; ways
        part only where their strings do, so they are few and none loops.
        """
        strings = self.prefix(terminals).strings
        if not self.table.was_settled:
            return bool(strings & self.viable[stack[0]])
        ways = [(stack, terminals, strings)]
        while ways:
            stack, unread, strings = ways.pop()
            row = self.table.rows[stack[0]]
            if strings & self.table.shifts[stack[0]]:
                if len(unread) == 1:
                    return True
                ways.append(((row.moves[unread[0]], stack), unread[1:], self.prefix(unread[1:]).strings))
            for number, mask in row.reductions.items():
                if strings & mask:
                    ways.append(
                        (reduce(self.table.rows, stack, self.grammar.productions[number]), unread, strings & mask)
                    )
        return False


class _KnuthParse:
    def __init__(self, parser: _KnuthParser, stack: StateStack, waiting: String, log: Log | None) -> None:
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

    def _shift_first(self, ahead: String) -> None:
        """Reduce as a full look-ahead string demands, then shift its first terminal or accept."""
        grammar, table = self._parser.grammar, self._parser.table
        string = self._parser.prefix(ahead).strings
        event = 0
        while event != SHIFT:
            state = self._stack[0]
            row = table.rows[state]
            event = next((number for number, mask in row.reductions.items() if mask & string), SHIFT)
            if event != SHIFT:
                self._stack = reduce(table.rows, self._stack, grammar.productions[event])
            elif ahead[0] != END:
                self._stack = (row.moves[ahead[0]], self._stack)
            if self._log:
                self._log(tell_step(grammar, state, ahead, event, self._stack[0]))
            if event != SHIFT or ahead[0] != END:
                self.events.append(event)
