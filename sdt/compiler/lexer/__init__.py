"""The scanner generator: from terminals to the tables that `runtime/scanner.py` and its C twin run.

The steps, in order:

1. `regex_syntax` parses a pattern with `re`'s own parser, and `charsets` gives each atom's set of characters.
2. `nfa` builds an NFA with ordered choices (Thompson's construction).
3. `dfa` makes that a DFA (subset construction). A pattern that has none is left to `re` at run time.
4. `automata` puts all terminals' DFAs over one alphabet. The scanner's *careful path* runs these one by one.
5. `token_conflicts` finds the terminals that can match at the same position.
6. `product_dfa` builds the *fast path*: one product DFA for each *mode*, which is a set of candidate terminals.
7. `tables` packs the results into words.

The same automata give example texts: `samples` for one terminal, and `winning_texts` for a terminal among its rivals.
Throughout, a set of terminals or of character classes is a bit mask.
"""

from sdt.compiler.lexer.samples import sample_texts, shortest_text
from sdt.compiler.lexer.tables import build_scanner
from sdt.compiler.lexer.winning_texts import WinningTexts

__all__ = ["WinningTexts", "build_scanner", "sample_texts", "shortest_text"]
