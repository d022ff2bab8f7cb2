"""From a pattern's NFA to a DFA that matches exactly as `re.match` does, by a subset construction on ordered sets.

A state is the list of NFA threads that are alive, in the order in which `re` would try them, cut off at the first that
has accepted (the method of RE2 and regex-automata). The threads that go on are thus preferred to every match so far,
and the last match that the DFA reports is the one that `re` finds.

A thread that passes a look-ahead carries it along as a *condition*: a set of threads of its own, which are advanced
until one accepts or none is left. A thread that accepts while conditions are open waits for them, so its match is
reported with a *delay*, the number of characters read since the match ended. For `a(?=bc)` the delay is 2.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache

from attrs import frozen

from sdt.compiler.lexer.charsets import Alphabet, CharSet
from sdt.compiler.lexer.nfa import ACCEPT, Choose, LookAhead, LookBehind, Nfa, NoDfaError, Read
from sdt.limits import Budget
from sdt.runtime.scanner_tables import DEAD, MAX_DELAY, NO_REPORT

# A thread is a Read node with its open conditions. Once it has accepted, its node is ACCEPT minus its delay so far.
NfaThread = tuple[int, "Conditions"]
Conditions = frozenset[tuple[bool, frozenset[NfaThread]]]  # for each look-ahead: whether it is positive, its threads
DfaState = tuple[tuple[NfaThread, ...], int]  # the threads, and the delay of the match that it reports, or NO_REPORT

_NO_CONDITIONS: Conditions = frozenset()
# The bounds on the size of the NFA and on the steps of the construction, for each DFA state that the limit allows.
_ITEMS_PER_STATE = 5
_WORK_PER_STATE = 100


@frozen(eq=False)
class Dfa:
    """Every state but DEAD can reach a match. `starts` and each row are indexed by the alphabet's columns."""

    alphabet: Alphabet
    starts: list[int]  # the start state, which a look-behind makes depend on the previous character
    rows: list[list[int]]
    delays: list[int]  # for each state, the delay of the match that it reports, or NO_REPORT


@lru_cache(maxsize=1024)
def build_dfa(pattern: str, state_limit: int) -> Dfa | None:
    """None if the pattern has to be left to `re`."""
    try:
        nfa = Nfa(pattern, state_limit * _ITEMS_PER_STATE)
        charsets = [node.charset for node in reversed(nfa.nodes) if isinstance(node, Read) and node.charset]
        if len(charsets) == len(nfa.nodes) - 1 < state_limit:
            return _linear_dfa(charsets)
        return _without_useless_states(_SubsetConstruction(nfa, state_limit).build())
    except (NoDfaError, RecursionError):
        return None


def _linear_dfa(charsets: list[CharSet]) -> Dfa:
    """The DFA of a pattern without choices, built directly because a spec may have thousands of literals."""
    alphabet = Alphabet(charsets)
    columns = range(alphabet.edge + 1)
    masks = [0, *(alphabet.masks[charset] for charset in charsets), 0]
    rows = [[state + 1 if mask >> column & 1 else DEAD for column in columns] for state, mask in enumerate(masks)]
    return Dfa(alphabet, [1] * len(columns), rows, [NO_REPORT] * (len(rows) - 1) + [0])


class _SubsetConstruction:
    def __init__(self, nfa: Nfa, state_limit: int) -> None:
        self._nfa = nfa
        self._state_limit = state_limit
        self._budget = Budget(state_limit * _WORK_PER_STATE)
        self._alphabet = Alphabet(node.charset for node in nfa.nodes if isinstance(node, Read | LookBehind))
        self._masks = [
            self._alphabet.masks[node.charset] if isinstance(node, Read | LookBehind) else 0 for node in nfa.nodes
        ]
        self._looks_behind = any(isinstance(node, LookBehind) for node in nfa.nodes)
        self._closures: dict[tuple[int, int], list[NfaThread]] = {}
        self._states: list[DfaState] = [((), NO_REPORT)]
        self._numbers = {self._states[DEAD]: DEAD}

    def build(self) -> Dfa:
        columns = range(self._alphabet.edge + 1)
        starts = [self._number_state(self._closure(self._nfa.start, previous)) for previous in columns]
        rows = []
        for threads, _ in self._states:  # the list grows as states are found
            rows.append([self._number_state(self._advance(threads, column, added_delay=1)) for column in columns])
        return Dfa(self._alphabet, starts, rows, [delay for _, delay in self._states])

    def _number_state(self, threads: list[NfaThread]) -> int:
        if not threads:
            return DEAD
        state = _cut_at_match(threads)
        if state not in self._numbers:
            if len(self._states) > self._state_limit:
                raise NoDfaError
            self._numbers[state] = len(self._states)
            self._states.append(state)
        return self._numbers[state]

    def _spend(self, work: int) -> None:
        self._budget.left -= work
        if self._budget.left < 0:
            raise NoDfaError

    def _advance(self, threads: Iterable[NfaThread], column: int, added_delay: int) -> list[NfaThread]:
        """The threads after one more character, which adds `added_delay` to the delay of each that has accepted."""
        advanced: list[NfaThread] = []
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
                advanced.append((node - added_delay, still_open))
        self._spend(work)
        return list(dict.fromkeys(advanced)) if len(advanced) > 1 else advanced

    def _advance_conditions(self, conditions: Conditions, column: int) -> Conditions | None:
        """The conditions that are still open after one more character; None if one has failed."""
        # All are advanced before any is judged, so that the work spent does not depend on the set's order.
        outcomes = [
            _resolve_look_ahead(is_positive, self._advance(threads, column, added_delay=0))
            for is_positive, threads in conditions
        ]
        still_open = _NO_CONDITIONS
        for outcome in outcomes:
            if outcome is None:
                return None
            still_open |= outcome
        return still_open

    def _closure(self, start: int, previous: int) -> list[NfaThread]:
        """The threads that `start` leads to without reading, in order, just after a character of class `previous`."""
        key = (start, previous if self._looks_behind else 0)
        if key not in self._closures:
            self._closures[key] = self._compute_closure(start, previous)
        return self._closures[key]

    def _compute_closure(self, start: int, previous: int) -> list[NfaThread]:
        threads: list[NfaThread] = []
        seen: set[NfaThread] = set()
        stack: list[NfaThread] = [(start, _NO_CONDITIONS)]
        while stack:
            number, conditions = thread = stack.pop()
            self._spend(1 + len(conditions))
            if thread in seen:
                continue
            seen.add(thread)
            match self._nfa.nodes[number]:
                case Choose(choices) if number != ACCEPT:
                    stack += [(choice, conditions) for choice in reversed(choices)]
                case LookBehind(_, is_positive, then):
                    if self._masks[number] >> previous & 1 == is_positive:
                        stack.append((then, conditions))
                case LookAhead(body, is_positive, then):
                    if (added := _resolve_look_ahead(is_positive, self._closure(body, previous))) is not None:
                        stack.append((then, conditions | added))
                case _:
                    threads.append(thread)
        return threads


def _resolve_look_ahead(is_positive: bool, threads: list[NfaThread]) -> Conditions | None:
    """What remains of a look-ahead with these threads: nothing if it holds, None if it fails, else a condition."""
    matched = (ACCEPT, _NO_CONDITIONS) in threads
    if threads and not matched:
        return frozenset([(is_positive, frozenset(threads))])
    return _NO_CONDITIONS if matched == is_positive else None


def _cut_at_match(threads: list[NfaThread]) -> DfaState:
    """Drop the first thread that has accepted unconditionally, and all after it. The state reports that match."""
    for index, (node, conditions) in enumerate(threads):
        if node <= ACCEPT:
            if ACCEPT - node > MAX_DELAY:
                raise NoDfaError
            if not conditions:
                return tuple(threads[:index]), ACCEPT - node
    return tuple(threads), NO_REPORT


def _without_useless_states(dfa: Dfa) -> Dfa:
    """Send every move that cannot lead to a match to DEAD, so that scanning stops as early as it can."""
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
