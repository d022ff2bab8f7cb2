"""Schkolnick's labelled precedence parser (Labelled Precedence Parsing, 1973)."""

from __future__ import annotations

from sdt.errors import SpecError
from sdt.parsers.lr.conflict_messages import refuse_conflict_declarations
from sdt.parsers.precedence.construction import machines_of
from sdt.parsers.precedence.schkolnick import parser_of
from sdt.runtime.protocol import Parser
from sdt.scheme.grammar import Grammar


def precedence_parser(grammar: Grammar) -> Parser:
    """The parser with simultaneous context. Raises SpecError for a grammar outside LPS, LimitError for a huge one."""
    refuse_conflict_declarations(grammar, "precedence")
    return parser_of(machines_of(grammar, simultaneous=True))


def in_class(grammar: Grammar, simultaneous: bool) -> bool:
    """Whether the grammar, without its empty rules, is LPS or LPI. Precedence declarations count for nothing."""
    try:
        machines_of(grammar, simultaneous)
    except SpecError:
        return False
    return True
