"""Which output is final before the input ends.

A symbol on the stack is firm if every reduction that can ever take it in leaves its span, and all before it, in place.
The output up to the topmost firm symbol can be written, and the input behind it forgotten.
"""

from __future__ import annotations

from collections.abc import Sequence

from sdt.compiler.bytecode import first_child_read
from sdt.parsers.lr.table import Table
from sdt.runtime.tables import Rule
from sdt.scheme.grammar import Grammar


def committed_states(grammar: Grammar, table: Table, rules: Sequence[Rule]) -> list[bool]:
    """For each state, whether every symbol that enters it is firm."""
    rows = table.rows
    untouched = [first_child_read(rule) for rule in rules]
    loose: set[tuple[int, int]] = set()  # moves: (state, symbol)
    moves = [(state, symbol) for state, row in enumerate(rows) for symbol in row.moves]
    pending = [(move, False) for move in moves if not grammar.is_terminal(move[1])]
    while pending:
        (origin, left), is_loose = pending.pop()
        for number in grammar.productions_of[left]:
            right = grammar.productions[number].right
            first_loose = 0 if is_loose else untouched[number]
            state: int | None = origin
            for position, symbol in enumerate(right if first_loose < len(right) else ()):
                if state is None:  # precedence took the shift away
                    break
                if position >= first_loose and (state, symbol) not in loose:
                    loose.add((state, symbol))
                    pending.append(((state, symbol), True))
                state = rows[state].moves.get(symbol)
    is_committed = [True] * len(rows)
    for origin, symbol in loose:
        if symbol in rows[origin].moves:
            is_committed[rows[origin].moves[symbol]] = False
    return is_committed
