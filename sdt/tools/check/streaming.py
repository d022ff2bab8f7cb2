"""Whether a spec streams and, if not, which rule prevents it.

A spec streams if the parser commits some left-recursive list (see `compiler.streaming`): the output of the list so far
can then be written, and its input forgotten.
"""

from __future__ import annotations

from collections.abc import Sequence

from sdt.compiler.bytecode import generate_bytecode
from sdt.compiler.program import FullProgram
from sdt.compiler.streaming import committed_states, first_child_read
from sdt.diagnostics import Diagnostic
from sdt.parsers.lr import ielr_table
from sdt.runtime.tables import Rule
from sdt.scheme.grammar import Grammar

_KEEP_IN_PLACE = "keep it in its place in the template, and give any text before it a rule of its own"


def streaming_obstacle(program: FullProgram) -> Diagnostic | None:
    """Why memory grows with the length of the input, or None if the spec streams."""
    if not program.parses_by_tables:
        return Diagnostic(f"only the `lr` parser streams, and this spec runs on `{program.parser}`", severity="note")
    grammar = program.scheme.grammar
    for number in program.tables.scanner.patterns:
        terminal = grammar.terminals[number]
        return Diagnostic(f"{terminal.name} is matched by `re`, on the whole input", terminal.place, severity="note")
    rules = generate_bytecode(program.scheme).rules
    table = ielr_table(grammar)
    is_committed = committed_states(grammar, table, rules)
    lists = {symbol for symbol in _nonterminals(grammar) if symbol in _reachable_from(grammar, symbol, leftmost=True)}
    if any(is_committed[state] for row in table.rows for symbol, state in row.moves.items() if symbol in lists):
        return None
    return _blame_rule(grammar, rules)


def _blame_rule(grammar: Grammar, rules: Sequence[Rule]) -> Diagnostic | None:
    """Name the production nearest the start symbol that must hold a child of unbounded length, or a recursive rule."""
    below = {symbol: _reachable_from(grammar, symbol) for symbol in _nonterminals(grammar)}
    recursive = [symbol for symbol, reached in below.items() if symbol in reached]
    unbounded = {symbol for symbol, reached in below.items() if not reached.keys().isdisjoint(recursive)}
    for left in (grammar.start, *below[grammar.start]):
        for number in grammar.productions_of[left]:
            production = grammar.productions[number]
            for symbol in reversed(production.right[first_child_read(rules[number]) :]):
                if symbol in unbounded:
                    message = f"`{grammar.spell(number)}` needs all of `{grammar.name(symbol)}` before it can write"
                    return Diagnostic(message, production.place, () if left in recursive else (_KEEP_IN_PLACE,), "note")
    for symbol in recursive:
        message = f"`{grammar.name(symbol)}` nests to the right, so the parser holds all of it"
        advice = "write a list with * or +, or with the recursion on the left"
        return Diagnostic(message, grammar.nonterminal(symbol).place, (advice,), "note")
    return None


def _nonterminals(grammar: Grammar) -> range:
    return range(len(grammar.terminals), grammar.symbol_count)


def _reachable_from(grammar: Grammar, start: int, leftmost: bool = False) -> dict[int, None]:
    """The symbols that one or more steps derive from `start`, nearest first; with `leftmost`, only left corners."""
    reached: dict[int, None] = {}
    pending = [start]
    for left in pending:
        for number in grammar.productions_of[left]:
            for symbol in grammar.productions[number].right[: 1 if leftmost else None]:
                if symbol not in reached:
                    reached[symbol] = None
                    pending.append(symbol)
    return reached
