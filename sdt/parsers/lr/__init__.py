"""LR parsing. The steps, in order:

- lr0.py: the LR(0) automaton, from which every construction starts.
- lalr.py: look-ahead propagation over that automaton.
- ielr.py: the default table (table.py), made by splitting the states that LALR(1) would merge wrongly.
- knuth.py: or else Knuth's canonical LR(k) table.
- conflict_resolution.py: precedence and `%prefer shift`, applied to each state as it is built.
- reduction_loops.py: the check that the resolved table cannot reduce for ever.
- conflict_messages.py: the errors for the conflicts that remain.
- parser.py: runs a table.

classes.py uses the same steps to decide whether a grammar is SLR(1), LALR(1) or LR(k).
"""

from sdt.parsers.lr.conflict_messages import conflict_error, conflicting_symbols
from sdt.parsers.lr.ielr import ielr_table
from sdt.parsers.lr.parser import knuth_parser, table_parser

__all__ = ["conflict_error", "conflicting_symbols", "ielr_table", "knuth_parser", "table_parser"]
