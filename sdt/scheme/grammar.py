"""The source side of a scheme, which is all that a parser sees.

Symbols are numbers: the terminals first, from END, then the nonterminals. A set of terminals is a bit mask.
"""

from __future__ import annotations

from functools import cached_property
from typing import Literal

from attrs import field, frozen

from sdt.diagnostics import Place


@frozen
class Precedence:
    """One name on a `%left`, `%right` or `%nonassoc` line. A higher level binds tighter."""

    level: int
    associativity: Literal["left", "right", "nonassoc"]
    name: str
    place: Place | None = field(default=None, eq=False)
    is_imported: bool = field(default=False, eq=False)  # came with an import, and applies only to imported rules


@frozen
class Terminal:
    """A kind of token. A terminal that is both used and ignored appears twice, once in each role."""

    name: str  # in the spec's spelling: NUMBER, "+" or /[a-z]/
    pattern: str | None = None  # for `re`, flags inline; None for END and for `%declare`d terminals
    literal: str | None = None  # its text, if it is a literal
    ignores_case: bool = False  # if it is a literal
    priority: int = 0
    ignored: bool = False
    precedence: Precedence | None = None
    place: Place | None = field(default=None, eq=False)
    # The literals of a terminal such as `"and" | "or"`, whose definition has no regex and no unbounded repetition.
    made_of: frozenset[str] = frozenset()

    @property
    def literals(self) -> frozenset[str]:
        """The texts of a literal or of a terminal that is `made_of` literals; the scanner treats the two alike."""
        return self.made_of if self.literal is None else frozenset([self.literal])

    @property
    def fixed_text(self) -> str | None:
        """The text of every token of this kind, if they all have the same."""
        return None if self.ignores_case else self.literal


@frozen
class Nonterminal:
    name: str  # in the spec's spelling; for a helper, the item that it stands for: ("," value)+
    is_helper: bool = False  # made by desugaring a group or a repetition
    can_inline: bool = False  # a helper that desugaring will inline if asked to
    target_name: str | None = None  # the name on the target side, as in `p: ... => a: ...`
    place: Place | None = field(default=None, eq=False)

    @property
    def rule_name(self) -> str:
        """The name without the arguments of an instance, as in `list` for `list{W}`."""
        return self.name.partition("{")[0]


@frozen
class Production:
    left: int
    right: tuple[int, ...]
    alternative: int = 0  # the index of the spec's alternative that it comes from
    precedence: Precedence | None = None
    priority: int = 0
    place: Place | None = field(default=None, eq=False)


@frozen(slots=False)
class Grammar:
    """A scheme's grammar is not augmented, and is reduced: every nonterminal is reachable and derives some text.

    The grammars that `parsers` derives from it may be augmented, or have useless symbols.

    Terminals are in the spec's order, a named one where it is defined. That order breaks the scanner's last tie.
    """

    terminals: tuple[Terminal, ...]
    nonterminals: tuple[Nonterminal, ...]
    productions: tuple[Production, ...]
    start: int
    prefers_shift: bool = False
    prefer_place: Place | None = field(default=None, eq=False)  # of `%prefer shift`

    @property
    def symbol_count(self) -> int:
        return len(self.terminals) + len(self.nonterminals)

    @cached_property
    def productions_of(self) -> tuple[tuple[int, ...], ...]:
        """For each symbol, the numbers of the productions that have it on the left."""
        numbers: list[list[int]] = [[] for _ in range(self.symbol_count)]
        for number, production in enumerate(self.productions):
            numbers[production.left].append(number)
        return tuple(map(tuple, numbers))

    def is_terminal(self, symbol: int) -> bool:
        return symbol < len(self.terminals)

    def nonterminal(self, symbol: int) -> Nonterminal:
        return self.nonterminals[symbol - len(self.terminals)]

    def name(self, symbol: int) -> str:
        return self.terminals[symbol].name if self.is_terminal(symbol) else self.nonterminal(symbol).name

    def spell(self, number: int, dot: int | None = None) -> str:
        """A production as the spec would write it, with a dot before the symbol at `dot`."""
        production = self.productions[number]
        names = [self.name(symbol) for symbol in production.right] or ["%empty"]
        if dot is not None:
            names.insert(dot if production.right else 1, "•")
        return f"{self.name(production.left)}: {' '.join(names)}"


END_TERMINAL = Terminal("end of input")
