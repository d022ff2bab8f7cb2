"""Which terminals can match at the same position as another.

Where the keyword rule can strike a literal out, so that the fast path may ignore it everywhere else.
"""

from __future__ import annotations

from sdt import limits
from sdt.compiler.lexer.automata import Automata
from sdt.runtime.protocol import members
from sdt.runtime.scanner_tables import DEAD, NO_REPORT


def conflicting_terminals(automata: Automata) -> set[int]:
    """Runs all DFAs side by side: where one has matched, each that is still alive can match too.

    A terminal that is left to `re`, or that the search has no room to settle, is taken to be contested.
    """
    contested: set[int] = set()
    for column, starters in enumerate(automata.starters):
        if starters.bit_count() > 1 and any(classes >> column & 1 for classes in automata.fallbacks.values()):
            contested.update(members(starters))
    room = limits.DFA_STATES.value
    pending = [tuple(start for start in automata.possible_starts(automata.entries) if start != DEAD)]
    seen = set(pending)
    for states in pending:
        owners = {automata.owners[state] for state in states}
        if len(owners) < 2 or owners <= contested:
            continue
        if len(seen) > room or any(automata.delays[state] != NO_REPORT for state in states):
            contested |= owners
            continue
        for alive in automata.survivors(states):
            if len(alive) > 1 and alive not in seen:
                seen.add(alive)
                pending.append(alive)
    return contested


def doubtful_classes(automata: Automata, keyword: int) -> int:
    """The mask of the word classes with which some pattern terminal might go on after a match of the keyword."""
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
    doubtful = 0
    while columns := list(members(_classes_read(automata, own_states))):  # its texts are finitely many
        own_states = {automata.target(state, column) for state in own_states for column in columns}
        witness_states = {automata.target(state, column) for state in witness_states for column in columns}
        if any(automata.delays[state] != NO_REPORT for state in own_states):
            doubtful |= _classes_read(automata, witness_states)
    return automata.word_classes & doubtful


def _classes_read(automata: Automata, states: set[int]) -> int:
    classes = 0
    for state in states:
        classes |= automata.classes_read(state)
    return classes
