"""Where the keyword rule can strike a literal out, so that the fast path may ignore it everywhere else."""

from __future__ import annotations

from sdt.lexing.automata import Automata
from sdt.runtime.scanner_tables import DEAD, WITNESS


def doubtful_classes(automata: Automata, keyword: int) -> int:
    """The mask of the word classes with which some pattern terminal might go on after the keyword's text."""
    witnesses = [terminal for terminal, role in enumerate(automata.roles) if role == WITNESS]
    own_states = set(automata.possible_starts([keyword]))
    first_classes = _classes_read(automata, own_states)
    if any(automata.fallbacks.get(witness, 0) >> column & 1 for witness in witnesses for column in first_classes):
        return automata.word_classes
    witness_states = set(automata.possible_starts(witnesses))
    for _ in automata.terminals[keyword].literal or "":
        classes = _classes_read(automata, own_states)
        own_states = {automata.row(state)[column] for state in own_states for column in classes}
        witness_states = {automata.row(state)[column] for state in witness_states for column in classes}
    return automata.word_classes & sum(1 << column for column in _classes_read(automata, witness_states))


def _classes_read(automata: Automata, states: set[int]) -> set[int]:
    return {column for state in states for column, target in enumerate(automata.row(state)[:-1]) if target != DEAD}
