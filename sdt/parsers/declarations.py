"""Refusing the declarations that are defined on the LR(1) table, for parsers that have no such table."""

from __future__ import annotations

from sdt.diagnostics import Diagnostic
from sdt.errors import SpecError
from sdt.parsers.lr import ielr_table
from sdt.scheme.grammar import Grammar


def refuse_prefer_shift(grammar: Grammar, parser_name: str) -> None:
    if grammar.prefers_shift:
        raise SpecError(
            Diagnostic(
                f"the {parser_name} parser cannot take a spec with `%prefer shift`: only the LR parsers can",
                grammar.prefer_place,
                ("use `--parser lr`, or remove `%prefer shift`",),
            )
        )


def refuse_settling_declarations(grammar: Grammar, parser_name: str) -> None:
    """Raise SpecError for `%prefer shift`, and for precedence declarations unless the grammar is LR(1) without them.

    A conflict that they leave may be one that they settle once a group is written out, so it counts too.
    """
    refuse_prefer_shift(grammar, parser_name)
    declared = [production.precedence for production in grammar.productions if production.precedence]
    if not declared:
        return
    table = ielr_table(grammar)
    if table.decided or table.conflicts:
        used = [grammar.productions[number].precedence for number, _ in sorted(table.decided)]
        precedence = next(filter(None, used), declared[0])
        raise SpecError(
            Diagnostic(
                f"the {parser_name} parser cannot honour `%{precedence.associativity} {precedence.name}`: "
                "precedence declarations settle conflicts of the LR(1) table, which it does not use",
                precedence.place,
                ("use `--parser lr` or `--parser earley`, or write a rule for each level of precedence",),
            )
        )
