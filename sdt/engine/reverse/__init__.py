"""Running a spec backwards.

`settled` builds the precedence declarations into the grammar, and `inversion` makes the templates its right sides.
`chart` finds the derivation of a target text that has the fewest source tokens, with the steps of `automaton` over
the tokens of `lattice`. `writing` sets the source tokens as a text, which `reverser` checks by translating it forwards.
"""

from sdt.engine.reverse.engine import ReverseEngine
from sdt.engine.reverse.inversion import obstacles

__all__ = ["ReverseEngine", "obstacles"]
