"""One pattern as a DFA that matches exactly as `re.match` does.

A state is the list of NFA threads that are alive, in the order in which `re` would try them, cut off after the first
that has accepted (the method of RE2 and regex-automata). The threads that go on are thus preferred to every match so
far, and the last match reported is the one that `re` finds.

A thread that passes a look-ahead takes it along as a condition: a set of threads of its own, advanced with it until
one accepts or none is left. A thread that accepts with conditions open waits, and its match is reported with a delay.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache

from attrs import frozen

from sdt.compiler.lexer.charsets import Alphabet, CharSet
from sdt.compiler.lexer.nfa import ACCEPT, Choose, LookAhead, LookBehind, Nfa, Read, UnfitError
from sdt.runtime.scanner_tables import DEAD, MAX_DELAY, NO_REPORT

# A thread is at a Read node, or has accepted: then its node is ACCEPT less the characters that it has waited.
Thread = tuple[int, "Conditions"]
Conditions = frozenset[tuple[bool, frozenset[Thread]]]  # for each look-ahead, whether it is to match, and its threads
DfaState = tuple[tuple[Thread, ...], int]  # with its delay

_NO_CONDITIONS: Conditions = frozenset()
_ITEMS_PER_STATE = 5
_WORK_PER_STATE = 100


@frozen(eq=False)
class Dfa:
    """Every state but DEAD leads to a report. Rows and `starts` have a column for each class, then for the edge."""

    alphabet: Alphabet
    starts: list[int]  # by the previous character
    rows: list[list[int]]
    delays: list[int]


@lru_cache(maxsize=1024)
def build_dfa(pattern: str, state_limit: int) -> Dfa | None:
    """None if the pattern has to be left to `re`."""
    try:
        nfa = Nfa(pattern, state_limit * _ITEMS_PER_STATE)
        charsets = [node.charset for node in reversed(nfa.nodes) if isinstance(node, Read) and node.charset]
        if len(charsets) == len(nfa.nodes) - 1 < state_limit:
            return _chain(charsets)
        return _without_useless_states(_Subsets(nfa, state_limit).explore())
    except (UnfitError, RecursionError):
        return None


def _chain(charsets: list[CharSet]) -> Dfa:
    """The DFA of a pattern with no choice in it, as a literal is. A spec may have thousands of those."""
    alphabet = Alphabet(charsets)
    columns = range(alphabet.edge + 1)
    masks = [0, *(alphabet.masks[charset] for charset in charsets), 0]
    rows = [[state + 1 if mask >> column & 1 else DEAD for column in columns] for state, mask in enumerate(masks)]
    return Dfa(alphabet, [1] * len(columns), rows, [NO_REPORT] * (len(rows) - 1) + [0])


class _Subsets:
    def __init__(self, nfa: Nfa, state_limit: int) -> None:
        self._nfa = nfa
        self._state_limit = state_limit
        self._work_left = state_limit * _WORK_PER_STATE
        self._alphabet = Alphabet(node.charset for node in nfa.nodes if isinstance(node, Read | LookBehind))
        self._masks = [
            self._alphabet.masks[node.charset] if isinstance(node, Read | LookBehind) else 0 for node in nfa.nodes
        ]
        self._looks_behind = any(isinstance(node, LookBehind) for node in nfa.nodes)
        self._closures: dict[tuple[int, int], list[Thread]] = {}
        self._states: list[DfaState] = [((), NO_REPORT)]
        self._numbers = {self._states[DEAD]: DEAD}

    def explore(self) -> Dfa:
        columns = range(self._alphabet.edge + 1)
        starts = [self._number(self._closure(self._nfa.start, previous)) for previous in columns]
        rows = []
        for threads, _ in self._states:
            rows.append([self._number(self._advance(threads, column, waiting=1)) for column in columns])
        return Dfa(self._alphabet, starts, rows, [delay for _, delay in self._states])

    def _number(self, threads: list[Thread]) -> int:
        if not threads:
            return DEAD
        state = _cut(threads)
        if state not in self._numbers:
            if len(self._states) > self._state_limit:
                raise UnfitError
            self._numbers[state] = len(self._states)
            self._states.append(state)
        return self._numbers[state]

    def _spend(self, work: int) -> None:
        self._work_left -= work
        if self._work_left < 0:
            raise UnfitError

    def _advance(self, threads: Iterable[Thread], column: int, waiting: int) -> list[Thread]:
        """The threads after one more character. `waiting` is what that adds to the delay of one that has accepted."""
        advanced: list[Thread] = []
        work = 1
        for node, conditions in threads:
            work += 1
            if node > ACCEPT and not self._masks[node] >> column & 1:
                continue
            still_open = self._advance_conditions(conditions, column) if conditions else conditions
            if still_open is None:
                continue
            if node > ACCEPT:
                read = self._nfa.nodes[node]
                assert isinstance(read, Read)
                following = self._closure(read.then, column)
                self._spend(len(following))
                if still_open:
                    self._spend(len(still_open) * len(following))
                    following = [(after, still_open | more) for after, more in following]
                advanced += following
            else:
                advanced.append((node - waiting, still_open))
        self._spend(work)
        return list(dict.fromkeys(advanced)) if len(advanced) > 1 else advanced

    def _advance_conditions(self, conditions: Conditions, column: int) -> Conditions | None:
        """The conditions that are still open after one more character; None if one has failed."""
        # All are advanced before any is judged, so that the work spent does not depend on the set's order.
        outcomes = [_settle(wanted, self._advance(threads, column, waiting=0)) for wanted, threads in conditions]
        still_open = _NO_CONDITIONS
        for outcome in outcomes:
            if outcome is None:
                return None
            still_open |= outcome
        return still_open

    def _closure(self, start: int, previous: int) -> list[Thread]:
        """The threads that `start` leads to without reading, in order, just after a character of class `previous`."""
        key = (start, previous if self._looks_behind else 0)
        if key not in self._closures:
            self._closures[key] = self._follow(start, previous)
        return self._closures[key]

    def _follow(self, start: int, previous: int) -> list[Thread]:
        threads: list[Thread] = []
        seen: set[Thread] = set()
        stack: list[Thread] = [(start, _NO_CONDITIONS)]
        while stack:
            number, conditions = thread = stack.pop()
            self._spend(1 + len(conditions))
            if thread in seen:
                continue
            seen.add(thread)
            match self._nfa.nodes[number]:
                case Choose(choices) if number != ACCEPT:
                    stack += [(choice, conditions) for choice in reversed(choices)]
                case LookBehind(_, wanted, then):
                    if self._masks[number] >> previous & 1 == wanted:
                        stack.append((then, conditions))
                case LookAhead(body, wanted, then):
                    if (added := _settle(wanted, self._closure(body, previous))) is not None:
                        stack.append((then, conditions | added))
                case _:
                    threads.append(thread)
        return threads


def _settle(wanted: bool, threads: list[Thread]) -> Conditions | None:
    """What remains of a look-ahead with these threads: nothing if it holds, None if it fails, or else itself."""
    matched = (ACCEPT, _NO_CONDITIONS) in threads
    if threads and not matched:
        return frozenset([(wanted, frozenset(threads))])
    return _NO_CONDITIONS if matched == wanted else None


def _cut(threads: list[Thread]) -> DfaState:
    for index, (node, conditions) in enumerate(threads):
        if node <= ACCEPT:
            if ACCEPT - node > MAX_DELAY:
                raise UnfitError
            if not conditions:
                return tuple(threads[:index]), ACCEPT - node
    return tuple(threads), NO_REPORT


def _without_useless_states(dfa: Dfa) -> Dfa:
    """Send every move that cannot lead to a report to DEAD, so that scanning stops as early as it can."""
    sources: list[list[int]] = [[] for _ in dfa.rows]
    for state, row in enumerate(dfa.rows):
        for target in set(row):
            sources[target].append(state)
    pending = [state for state, delay in enumerate(dfa.delays) if delay != NO_REPORT]
    useful = set(pending)
    while pending:
        found = set(sources[pending.pop()]) - useful
        useful |= found
        pending += found
    kept = [DEAD, *sorted(useful)]
    numbers = {state: number for number, state in enumerate(kept)}
    return Dfa(
        dfa.alphabet,
        [numbers.get(start, DEAD) for start in dfa.starts],
        [[numbers.get(target, DEAD) for target in dfa.rows[state]] for state in kept],
        [dfa.delays[state] for state in kept],
    )
