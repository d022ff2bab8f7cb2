"""Which terminals can match at the same position as another."""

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
