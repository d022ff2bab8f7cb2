"""Token conflicts: where two terminals can match at the same position, as "if" and `/[a-z]+/` do.

Both analyses may report a conflict that cannot occur, which costs only speed, but never miss one.
"""

from __future__ import annotations

from sdt import limits
from sdt.compiler.lexer.automata import Automata
from sdt.runtime.protocol import members
from sdt.runtime.scanner_tables import DEAD, NO_REPORT


def conflicting_terminals(automata: Automata) -> set[int]:
    """The terminals that can match at the same position as another.

    All DFAs run side by side: where one has matched, each that is still alive can match too. A conflict is assumed
    among terminals that share a first character with one left to `re`, and wherever the search passes its limit.
    """
    conflicting: set[int] = set()
    for column, starters in enumerate(automata.starters):
        if starters.bit_count() > 1 and any(classes >> column & 1 for classes in automata.fallbacks.values()):
            conflicting.update(members(starters))
    max_states = limits.DFA_STATES.value
    pending = [tuple(start for start in automata.possible_starts(automata.entries) if start != DEAD)]
    seen = set(pending)
    for states in pending:
        owners = {automata.owners[state] for state in states}
        if len(owners) < 2 or owners <= conflicting:
            continue
        if len(seen) > max_states or any(automata.delays[state] != NO_REPORT for state in states):
            conflicting |= owners
            continue
        for alive in automata.survivors(states):
            if len(alive) > 1 and alive not in seen:
                seen.add(alive)
                pending.append(alive)
    return conflicting


def keyword_conflict_classes(automata: Automata, keyword: int) -> int:
    """The mask of the word classes with which a pattern terminal might go on after a match of the keyword.

    Only before a character of these classes can the keyword rule drop the match, so elsewhere the fast path ignores it.
    """
    if any(" " in text for text in automata.terminals[keyword].literals):  # a pattern may start at its last word
        return automata.word_classes
    own_states = set(automata.possible_starts([keyword]))
    witnesses = {
        terminal
        for column in members(_classes_read(automata, own_states))
        for terminal in members(automata.starters[column] & automata.witnesses)
    }
    if not witnesses.isdisjoint(automata.fallbacks):
        return automata.word_classes
    witness_states = set(automata.possible_starts(witnesses))
    continuing = 0
    while columns := list(members(_classes_read(automata, own_states))):  # ends, since a keyword's DFA has no cycle
        own_states = {automata.target(state, column) for state in own_states for column in columns}
        witness_states = {automata.target(state, column) for state in witness_states for column in columns}
        if any(automata.delays[state] != NO_REPORT for state in own_states):
            continuing |= _classes_read(automata, witness_states)
    return automata.word_classes & continuing


def _classes_read(automata: Automata, states: set[int]) -> int:
    classes = 0
    for state in states:
        classes |= automata.classes_read(state)
    return classes
