"""Where the keyword rule can strike a literal out, so that the fast path may ignore it everywhere else."""

from __future__ import annotations

from sdt.compiler.lexer.automata import Automata
from sdt.runtime.protocol import members
from sdt.runtime.scanner_tables import NO_REPORT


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
