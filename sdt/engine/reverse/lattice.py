"""The tokens of a target text. Templates can write texts that have several cuts, so the parser is offered them all.

A position is the end of a token. Each edge from it skips what may be skipped and takes one token.
"""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple, Protocol

from sdt.compiler.lexer import shortest_text
from sdt.compiler.lexer.charsets import CharSet, first_characters
from sdt.engine.reverse.earley_automaton import MISFIT, NEEDS_GLUE, WANTS_GLUE, WANTS_NO_GLUE
from sdt.engine.reverse.inversion import Inversion
from sdt.runtime.protocol import END
from sdt.scheme.scheme import Scheme

Edge = tuple[int, int, int, int, int]  # start, stop, the mask of its terminals, what its gap wants, its cost
Match = Callable[[str, int], re.Match[str] | None]

_CUTS = 64  # a long match is cut within so many characters, and before so many of the first and last literals in it


class Lattice(Protocol):
    def look(self, position: int) -> int:
        """A mask that holds each terminal that an edge from the position has, and END if the text may end there."""

    def edges(self, expected: int) -> list[Edge]:
        """From the position last looked at, for the terminals in a mask."""

    def cost_of_ending(self, position: int) -> int:
        """For a position at which the text may end."""


class Opening(NamedTuple):
    """The terminals that may match where a text goes on with some literal or character."""

    terminals: int
    literals: list[tuple[int, int]]  # length, bit
    patterns: list[tuple[Match, int]]


class Lexicon:
    """The target's terminals and what may stand between them. Threads may share it."""

    def __init__(self, scheme: Scheme, inversion: Inversion) -> None:
        used = sorted({leaf for rule in inversion.rules for leaf in rule.leaves if leaf < len(inversion.terminals)})
        terminals = [(inversion.terminals[number], 1 << number) for number in used]
        self.literals = {terminal.fixed_text: bit for terminal, bit in terminals if terminal.fixed_text}
        self._patterns: list[tuple[Match, int, CharSet]] = [
            (re.compile(terminal.pattern).match, bit, first_characters(terminal.pattern))
            for terminal, bit in terminals
            if terminal.pattern and not terminal.fixed_text
        ]
        heads = "|".join([*map(re.escape, sorted(self.literals, key=len, reverse=True)), ".", ""])
        self.head = re.compile(heads, re.DOTALL).match
        self.spaced_head = re.compile(rf"\s*({heads})", re.DOTALL).match
        self.openings: dict[str, Opening] = {}
        self.separator, self.preserves = scheme.separator, scheme.preserves
        self.is_blank = scheme.separator.isspace()
        self.always_separates = bool(scheme.separator) and not any(rule.glue for rule in inversion.rules)
        self.may_fuse = bool(self._patterns) and not (self.always_separates and self._keeps_apart(inversion))
        self.skips = [re.compile(pattern).match for pattern in _skipped_patterns(scheme)]
        self.keywords = {each.literal for each in scheme.grammar.terminals if each.literal and not each.ignored}
        self.needs_line_ends = any("\n" in text for text in self.literals) or bool(self.opening("\n").patterns)

    def _keeps_apart(self, inversion: Inversion) -> bool:
        """Whether no pattern seems able to run on into the separator."""
        pairs = [(match, shortest_text(inversion.terminals[bit.bit_length() - 1])) for match, bit, _ in self._patterns]
        found = ((match(f"{text}{self.separator}{text}", 0), len(text or "")) for match, text in pairs)
        return all(match and match.end() == length for match, length in found)

    def opening(self, head: str) -> Opening:
        """`head` is the longest literal that matches, else one character."""
        if head not in self.openings:
            literals = [(len(text), bit) for text, bit in self.literals.items() if head.startswith(text)]
            patterns = [
                (match, bit) for match, bit, first in self._patterns if head and bisect_right(first, ord(head[0])) % 2
            ]
            self.openings[head] = Opening(sum(bit for _, bit in (*literals, *patterns)), literals, patterns)
        return self.openings[head]


class TextLattice:
    """With `cuts_short`, a pattern also matches less than it could. With `reserves`, it matches no source literal."""

    def __init__(self, lexicon: Lexicon, text: str, cuts_short: bool = False, reserves: bool = False) -> None:
        self._lexicon, self._text, self._cuts_short = lexicon, text, cuts_short
        self._reserved = lexicon.keywords if reserves else set()
        self._is_choosy = cuts_short or reserves
        self._content_end = len(text.rstrip("\n"))
        blanks = set(re.findall(r"\s", text)) if lexicon.is_blank else ()
        self._skips_all_blanks = lexicon.is_blank and not (
            any(literal[0].isspace() for literal in lexicon.literals)
            or any(lexicon.opening(blank).patterns for blank in blanks)
        )
        self._short_stops: set[int] = set()
        self._position = 0
        self._starts: list[tuple[int, Opening]] = []

    def look(self, position: int) -> int:
        lexicon, text = self._lexicon, self._text
        self._position = position
        if self._skips_all_blanks:
            head = lexicon.spaced_head(text, position)
            assert head
            opening = lexicon.openings.get(head[1]) or lexicon.opening(head[1])
            self._starts = [(head.start(1), opening)]
            return opening.terminals if head[1] else 1 << END
        self._starts, terminals = [], 0
        for start in self.starts_after(position):
            head = lexicon.head(text, start)
            assert head
            opening = lexicon.openings.get(head[0]) or lexicon.opening(head[0])
            self._starts.append((start, opening))
            terminals |= opening.terminals | (start >= self._content_end) << END
        return terminals

    def starts_after(self, position: int) -> list[int]:
        """The places at which the next token may start, in order."""
        starts = [position]
        while self._lexicon.skips:
            found = (match(self._text, starts[-1]) for match in self._lexicon.skips)
            stop = max((match.end() for match in found if match), default=0)
            if stop <= starts[-1]:
                break
            starts.append(stop)
        return starts

    def edges(self, expected: int) -> list[Edge]:
        text, position, separator = self._text, self._position, self._lexicon.separator
        edges = []
        for start, (terminals, literals, patterns) in self._starts:
            if not terminals & expected:
                continue
            stops = {}
            for length, bit in literals:
                if bit & expected:
                    stops[start + length] = bit
            for match, bit in patterns:
                # Where separators are due, even a pattern that cannot stand here keeps `ifx` from being `if`, `x`.
                if (bit & expected or (stops and separator)) and (found := match(text, start)):
                    for stop in self._stops(match, start, found.end()) if self._is_choosy else (found.end(),):
                        stops[stop] = stops.get(stop, 0) | bit & expected
            wants, cost = 0, 0
            if self._skips_all_blanks and start == position + 1 and position and not text[position - 1].isspace():
                wants, cost = WANTS_NO_GLUE, MISFIT * (text[position] != separator)
            elif separator or start > position:
                wants, cost = self._gap(position, start)
            for stop, mask in (self._unless_short(stops) if len(stops) > 1 else stops).items():
                if mask and stop > start:
                    edges.append((start, stop, mask, wants, cost))
        return edges

    def cost_of_ending(self, position: int) -> int:
        return MISFIT * (len(self._text) - position)

    def consists_of(self, words: Sequence[str], stops: set[int]) -> bool:
        """Whether the text is these tokens, each ending at one of `stops`, with only skipped text between them."""
        ends = {0}
        for word in words:
            starts = (start for end in ends for start in self.starts_after(end))
            ends = {start + len(word) for start in starts if self._text.startswith(word, start)} & stops
        return any(self.starts_after(end)[-1] >= self._content_end for end in ends)

    def _stops(self, match: Match, start: int, stop: int) -> list[int]:
        text, lexicon = self._text, self._lexicon
        stops = [stop]
        for cut in self._cuts(start, stop) if self._cuts_short else ():
            if not lexicon.always_separates or text.startswith(lexicon.separator, cut):
                found = match(text[start:cut], 0)
                stops += [cut] * bool(found and found.end() == cut - start)
        return [each for each in stops if text[start:each] not in self._reserved]

    def _cuts(self, start: int, stop: int) -> list[int]:
        """Where a match may be cut short. Trying every place in a long one would take quadratic time."""
        near, marks = min(stop, start + _CUTS), self._marks
        first, last = bisect_left(marks, near), bisect_left(marks, stop)
        middle = min(first + _CUTS, last)
        return [*range(start + 1, near), *marks[first:middle], *marks[max(middle, last - _CUTS) : last]]

    @cached_property
    def _marks(self) -> list[int]:
        """The places where a literal or the separator starts."""
        marks = "|".join(map(re.escape, filter(None, (*self._lexicon.literals, self._lexicon.separator))))
        return [found.start() for found in re.finditer(f"(?={marks})", self._text)] if marks else []

    def _unless_short(self, stops: dict[int, int]) -> dict[int, int]:
        """Before a longer match's end, a token ends only at a separator, or where the spec writes none."""
        text, lexicon = self._text, self._lexicon
        short = [
            stop
            for stop in sorted(stops)[:-1]
            if not text.startswith(lexicon.separator, stop) and not self._adjoins_blank(stop, stop)
        ]
        self._short_stops.update(short)
        return {stop: mask for stop, mask in stops.items() if not (lexicon.always_separates and stop in short)}

    def _adjoins_blank(self, position: int, start: int) -> bool:
        return self._lexicon.is_blank and (self._text[position - 1].isspace() or self._text[start].isspace())

    def _gap(self, position: int, start: int) -> tuple[int, int]:
        """What the skipped text says about glue, and the cost of what in it the spec would not write."""
        text, lexicon = self._text, self._lexicon
        if not (position and lexicon.separator) or self._adjoins_blank(position, start):
            return 0, MISFIT * (start - position)
        if start == position:
            return NEEDS_GLUE if position in self._short_stops else WANTS_GLUE, 0
        surplus = start - position - len(lexicon.separator) * text.startswith(lexicon.separator, position)
        return WANTS_NO_GLUE, MISFIT * surplus


class TokenLattice:
    """Tokens that the host has cut: (start, stop, the mask of its terminals) for each, in order."""

    def __init__(self, tokens: Sequence[tuple[int, int, int]]) -> None:
        self._after = dict(zip([0, *(stop for _, stop, _ in tokens)], [*tokens, (0, 0, 1 << END)], strict=True))
        self._next = self._after[0]

    def look(self, position: int) -> int:
        self._next = self._after[position]
        return self._next[2]

    def edges(self, expected: int) -> list[Edge]:
        start, stop, terminals = self._next
        return [(start, stop, terminals & expected, 0, 0)] if terminals & expected else []

    def cost_of_ending(self, position: int) -> int:
        return 0


def _skipped_patterns(scheme: Scheme) -> list[str]:
    """A separator that is white space stands for any. Under `%preserve`, the target has the source's ignored text."""
    if scheme.separator:
        return [r"\s" if scheme.separator.isspace() else re.escape(scheme.separator)]
    newline = scheme.offside.newline if scheme.offside else END
    return [
        terminal.pattern
        for number, terminal in enumerate(scheme.grammar.terminals)
        if scheme.preserves and terminal.pattern and (terminal.ignored or number == newline)
    ]
