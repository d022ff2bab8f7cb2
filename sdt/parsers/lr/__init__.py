"""LR parsing. Building the automaton, settling its conflicts and telling of the rest are separate steps."""

from sdt.parsers.lr.conflict_messages import conflict_error, conflicting_symbols
from sdt.parsers.lr.ielr import ielr_table
from sdt.parsers.lr.parser import knuth_parser, table_parser

__all__ = ["conflict_error", "conflicting_symbols", "ielr_table", "knuth_parser", "table_parser"]
