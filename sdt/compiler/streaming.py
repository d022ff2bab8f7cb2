"""Which output is final before the input ends.

A symbol on the stack is *committed* if every reduction that can ever take it in leaves its span, and all before it, in
place. The output up to the topmost committed symbol can be written, and the input behind it forgotten.
"""

from __future__ import annotations

from collections.abc import Sequence

from sdt.parsers.lr.table import Table
from sdt.runtime import table_format
from sdt.runtime.tables import Rule
from sdt.scheme.grammar import Grammar

_READING_A_RANGE = (
    table_format.OP_SOURCE,
    table_format.OP_COMMENTS_WITHIN,
    table_format.OP_REMOVE_LINES,
    table_format.OP_COMMENTS,
)


def committed_states(grammar: Grammar, table: Table, rules: Sequence[Rule]) -> list[bool]:
    """For each state, whether every symbol that enters it is committed."""
    rows = table.rows
    untouched = [first_child_read(rule) for rule in rules]
    loose: set[tuple[int, int]] = set()  # the moves, as (state, symbol), whose symbol is not committed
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


def first_child_read(rule: Rule) -> int:
    """The first child whose span or input the reduction needs; the rule's length if it needs none."""
    children = [rule.kept]
    for op, a, b, _ in rule.code:
        if op in _READING_A_RANGE and a < b:
            children.append(a)
        elif op == table_format.OP_COMMENTED_TRIVIA or (op == table_format.OP_TOKEN and a == table_format.NONE):
            children.append(b)
    return min(children)
