"""From terminals to the tables of a scanner, and to example texts.

A pattern becomes an ordered NFA (`nfa`), then a DFA (`dfa`). `automata` puts all DFAs over one alphabet, `fast_path`
multiplies them out for each mode, and `packing` writes the words that `runtime.scanning.scanner` reads.
"""

from sdt.compiler.lexer.samples import sample_texts, shortest_text
from sdt.compiler.lexer.tables import build_scanner
from sdt.compiler.lexer.winning_texts import WinningTexts

__all__ = ["WinningTexts", "build_scanner", "sample_texts", "shortest_text"]
