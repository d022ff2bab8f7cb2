"""Building the parser that was asked for, or for `auto` the fastest one that fits."""

from __future__ import annotations

import re
from contextlib import suppress

from attrs import frozen

from sdt.diagnostics import Diagnostic, either, nearest
from sdt.errors import LimitError, SpecError
from sdt.parsers.lr import conflict_error, ielr_table, knuth_parser, table_parser
from sdt.parsers.lr.table import Table
from sdt.runtime.protocol import Parser
from sdt.scheme.grammar import Grammar
from sdt.scheme.scheme import KNUTH_PARSER, PARSER_NAMES, Scheme

_MORE_LOOKAHEAD = (2, 3)
_LOOKAHEAD_BUDGET = 2_000  # the most states of an LR(k) table that `auto` builds


@frozen
class ChosenParser:
    name: str
    parser: Parser
    table: Table | None = None  # for `lr`
    warnings: tuple[Diagnostic, ...] = ()


def choose_parser(scheme: Scheme, name: str) -> ChosenParser:
    grammar = scheme.grammar
    if name not in ("auto", "lr"):
        return ChosenParser(name, build_parser(grammar, name))
    try:
        table = ielr_table(grammar)
    except LimitError:
        if name == "lr" or grammar.prefers_shift:
            raise
        return _earley(scheme, "the spec is too large for an LR parser", None)
    if not table.conflicts:
        return ChosenParser("lr", table_parser(grammar, table), table)
    if name == "auto":
        for k in _MORE_LOOKAHEAD:
            with suppress(SpecError, LimitError):
                return ChosenParser(f"lr{k}", knuth_parser(grammar, k, _LOOKAHEAD_BUDGET))
        if not grammar.prefers_shift:
            return _earley(scheme, "the spec has a conflict", table)
    raise conflict_error(grammar, table, "lr")


def build_parser(grammar: Grammar, name: str) -> Parser:
    """The parser of that name. Any but the LR parsers is imported only for a spec that uses it."""
    if name == "lr":
        return table_parser(grammar, ielr_table(grammar))
    if re.fullmatch(KNUTH_PARSER, name):
        return knuth_parser(grammar, int(name[2:]))
    if name == "earley":
        from sdt.parsers.earley import earley_parser

        return earley_parser(grammar)
    if name == "pushdown":
        from sdt.parsers.pushdown import pushdown_parser

        return pushdown_parser(grammar)
    if name == "precedence":
        from sdt.parsers.precedence import precedence_parser

        return precedence_parser(grammar)
    near = nearest(name, PARSER_NAMES)
    advice = (f"did you mean `{near}`?",) if near else ()
    raise SpecError(
        Diagnostic(f"there is no parser `{name}`", None, (*advice, f"the parsers are {either(PARSER_NAMES, 'and')}"))
    )


def _earley(scheme: Scheme, reason: str, table: Table | None) -> ChosenParser:
    """Fall back on Earley's parser. The place goes into the warning's text, so that it prints as one line."""
    reductions = [number for conflict in table.conflicts for number in conflict.reductions] if table else []
    place = scheme.grammar.productions[min(reductions)].place if reductions else None
    where = f" at {place}" if place else ""
    message = f"{reason}{where}, so the slower `earley` parser runs it; `sdt check` explains"
    warning = Diagnostic(message, severity="warning")
    return ChosenParser("earley", build_parser(scheme.grammar, "earley"), warnings=(warning,))
