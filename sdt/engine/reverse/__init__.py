"""Running a spec backwards: from a text of the target language to the shortest source text that translates to it.

A scheme pairs two grammars, so the reverse translation is a parse with the output grammar. That grammar is ambiguous
wherever templates drop something, such as brackets. So the parser is a weighted Earley parser, in which a derivation
costs as much as its source has tokens. The steps, in order:

1. `parsers/specialisation.py` builds the precedence declarations into the source grammar, so that it has only the
   derivations that the forward parser would choose.
2. `inversion.py` swaps the two sides of each rule: its template becomes the right side, over the target's terminals.
3. `lattice.py` scans the target text into a lattice of tokens, since the text may have several tokenisations.
4. `earley_chart.py` finds the cheapest derivation of a path through the lattice. It works on whole sets of the items of
   `earley_items.py`, with the memoised operations of `earley_automaton.py`.
5. `derivation.py` follows the chart's back-pointers, and lists the source's tokens.
6. `engine/unparser.py` spells and spaces those tokens as a text.
7. `reverser.py`, which runs these steps, translates that text forwards as a check, and tries other tokenisations if
   the check fails.

`engine.py` offers all this with the interface of the forward engine.
"""

from sdt.engine.reverse.engine import ReverseEngine
from sdt.engine.reverse.inversion import obstacles

__all__ = ["ReverseEngine", "obstacles"]
