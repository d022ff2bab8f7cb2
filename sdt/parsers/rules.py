"""The rules that Earley's operators work on: the grammar's own, or a refinement that builds in its precedence.

Precedence declarations remove actions from the LR(1) table. The refinement has a copy of a nonterminal for each LR
state that it can start in, so every item knows its state, and which shifts and reductions are left there.
"""

from __future__ import annotations

from typing import NamedTuple

from sdt.errors import LimitError, SpecError
from sdt.parsers.lr import ielr_table
from sdt.parsers.lr.table import Table
from sdt.scheme.grammar import Grammar


class SpecialisedRule(NamedTuple):
    production: int
    left: int
    right: tuple[int, ...]
    lookaheads: int  # mask of the terminals before which it may be completed


class SpecialisedGrammar(NamedTuple):
    rules: list[SpecialisedRule]
    originals: list[int]  # the grammar's symbol for each symbol here; terminals keep their numbers
    start: int


def rules_of(grammar: Grammar) -> SpecialisedGrammar:
    if not (grammar.prefers_shift or _may_settle_conflicts(grammar)):
        return plain_rules(grammar)
    try:
        table = ielr_table(grammar)
    except (LimitError, SpecError) as error:
        cause = error.diagnostics[0]
        message = f"`earley` needs the LR(1) table to honour precedence declarations, and {cause.message}"
        raise SpecError(cause._replace(message=message)) from None
    return refined_rules(grammar, table) if table.decided or grammar.prefers_shift else plain_rules(grammar)


def _may_settle_conflicts(grammar: Grammar) -> bool:
    return any(terminal.precedence for terminal in grammar.terminals) and any(
        production.precedence for production in grammar.productions
    )


def plain_rules(grammar: Grammar) -> SpecialisedGrammar:
    anything = (1 << len(grammar.terminals)) - 1
    rules = [
        SpecialisedRule(number, rule.left, rule.right, anything) for number, rule in enumerate(grammar.productions)
    ]
    return SpecialisedGrammar(rules, list(range(grammar.symbol_count)), grammar.start)


def refined_rules(grammar: Grammar, table: Table) -> SpecialisedGrammar:
    """A rule whose shift was removed is cut off there: like the LR parser, it still reads what comes before."""
    dead_end = len(grammar.terminals)  # a nonterminal without rules
    copies = [(0, grammar.start)]
    numbers = {copies[0]: dead_end + 1}

    def follow(production: int, state: int) -> tuple[tuple[int, ...], int]:
        right: list[int] = []
        for symbol in grammar.productions[production].right:
            row = table.rows[state]
            if symbol not in row.moves:
                return (*right, dead_end), 0
            if not grammar.is_terminal(symbol) and (state, symbol) not in numbers:
                numbers[state, symbol] = dead_end + 1 + len(copies)
                copies.append((state, symbol))
            right.append(numbers.get((state, symbol), symbol))
            state = row.moves[symbol]
        row = table.rows[state]
        return tuple(right), row.reductions.get(production, 0) & ~row.forbidden

    rules = [
        SpecialisedRule(production, numbers[state, symbol], *follow(production, state))
        for state, symbol in copies  # grows as the rules are followed
        for production in grammar.productions_of[symbol]
    ]
    return SpecialisedGrammar(rules, [*range(dead_end), grammar.start, *(symbol for _, symbol in copies)], dead_end + 1)
