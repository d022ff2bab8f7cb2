"""Scanning a target text into a token lattice: a graph of all its plausible tokenisations.

Nothing makes templates write a text that a longest-match scanner would split as it was written: `=> "x" "y"` and
`=> "xy"` may give the same text. So the parser is offered every terminal that matches and that it predicts.

A *position*, a vertex of the lattice, is offset 0 or the end of a token. An edge from it skips any separators or trivia
and takes one token. The edge also tells how the token is spaced, in the flags and penalties of `earley_automaton.py`.
Sets of terminals are bit masks.
"""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple, Protocol

from sdt.compiler.lexer import shortest_text
from sdt.compiler.lexer.charsets import CharSet, first_characters
from sdt.engine.reverse.earley_automaton import MID_MATCH, SEPARATED, SPACING_PENALTY, UNSEPARATED
from sdt.engine.reverse.inversion import InvertedGrammar
from sdt.runtime.protocol import END
from sdt.scheme.scheme import Scheme

# Bounds the places at which one match is cut short: trying them all in a long match would take quadratic time.
_MOST_CUTS = 64

# The token's start and stop, its terminals, its spacing flags, and the cost of the text skipped before it. A bare tuple
# for speed.
LatticeEdge = tuple[int, int, int, int, int]
_Matcher = Callable[[str, int], re.Match[str] | None]


class Lattice(Protocol):
    """Is built on demand: at each position the parser calls `look_ahead`, and then `edges`."""

    length: int  # no position is greater

    def look_ahead(self, position: int) -> int:
        """At least the terminals of all the edges from the position, and END if the text may end there."""

    def edges(self, expected: int) -> list[LatticeEdge]:
        """The edges for the expected terminals, from the position last given to `look_ahead`."""

    def cost_of_ending(self, position: int) -> int:
        """The penalty for the text after a position at which the text may end."""


class _HeadCandidates(NamedTuple):
    """The terminals that may match at a place, as far as its head tells."""

    terminals: int  # all of the following
    literals: list[tuple[int, int]]  # length, terminal's bit; these do match
    patterns: list[tuple[_Matcher, int]]  # matcher, terminal's bit; these can start with the head's first character


class Lexicon:
    """The target's terminals and what may stand between them. Threads may share it.

    The *head* of the text at some place is the longest literal that matches there, else one character, and at the end
    of the text empty. One regular expression finds it, and it selects the few terminals that are worth trying.
    """

    def __init__(self, scheme: Scheme, grammar: InvertedGrammar) -> None:
        used = sorted({symbol for rule in grammar.rules for symbol in rule.right if symbol < len(grammar.terminals)})
        terminals = [(grammar.terminals[number], 1 << number) for number in used]
        self.literals = {terminal.fixed_text: bit for terminal, bit in terminals if terminal.fixed_text}
        self._patterns: list[tuple[_Matcher, int, CharSet]] = [
            (re.compile(terminal.pattern).match, bit, first_characters(terminal.pattern))
            for terminal, bit in terminals
            if terminal.pattern and not terminal.fixed_text
        ]
        heads = "|".join([*map(re.escape, sorted(self.literals, key=len, reverse=True)), ".", ""])
        self.head = re.compile(heads, re.DOTALL).match
        self.head_after_blanks = re.compile(rf"\s*({heads})", re.DOTALL).match
        self.by_head: dict[str, _HeadCandidates] = {}  # the memo of `candidates`
        self.separator, self.preserves = scheme.separator, scheme.preserves
        self.has_blank_separator = scheme.separator.isspace()
        self.always_separates = bool(scheme.separator) and not any(rule.glue for rule in grammar.rules)
        # Whether a pattern's match may run on past the token that was written, so that `cuts_short` is worth a try.
        self.may_fuse = bool(self._patterns) and not (self.always_separates and self._separator_ends_matches(grammar))
        self.skip_matchers = [re.compile(pattern).match for pattern in _skipped_patterns(scheme)]
        self.source_literals = {each.literal for each in scheme.grammar.terminals if each.literal and not each.ignored}
        # Whether line ends can be tokens, so that a text may fail just for lack of its last one.
        self.needs_line_ends = any("\n" in text for text in self.literals) or bool(self.candidates("\n").patterns)

    def candidates(self, head: str) -> _HeadCandidates:
        if head not in self.by_head:
            literals = [(len(text), bit) for text, bit in self.literals.items() if head.startswith(text)]
            patterns = [
                (match, bit) for match, bit, first in self._patterns if head and bisect_right(first, ord(head[0])) % 2
            ]
            self.by_head[head] = _HeadCandidates(sum(bit for _, bit in (*literals, *patterns)), literals, patterns)
        return self.by_head[head]

    def _separator_ends_matches(self, grammar: InvertedGrammar) -> bool:
        """A heuristic: given its shortest text twice, with the separator between, each pattern matches only one."""
        pairs = [(match, shortest_text(grammar.terminals[bit.bit_length() - 1])) for match, bit, _ in self._patterns]
        found = ((match(f"{text}{self.separator}{text}", 0), len(text or "")) for match, text in pairs)
        return all(match and match.end() == length for match, length in found)


class TextLattice:
    """The lattice of a text. Normally a pattern gives one edge from a start, for its whole match.

    With `cuts_short`, it also gives edges for prefixes of that match, as `ab` needs if it was written as `a`, `b`.
    With `reserves_literals`, it matches no literal of the source, which the forward scanner would take for a keyword.
    """

    def __init__(self, lexicon: Lexicon, text: str, cuts_short: bool = False, reserves_literals: bool = False) -> None:
        self._lexicon, self._text, self._cuts_short = lexicon, text, cuts_short
        self.length = len(text)
        self._reserved = lexicon.source_literals if reserves_literals else set()
        self._alters_matches = cuts_short or reserves_literals
        self._content_end = len(text.rstrip("\n"))  # final line ends need not be tokens
        blanks = [*filter(str.isspace, set(text))] if lexicon.has_blank_separator else ()
        # The fast case: white space is skipped and starts no token, so each position has just one start.
        self._skips_all_blanks = lexicon.has_blank_separator and not (
            any(literal[0].isspace() for literal in lexicon.literals)
            or any(lexicon.candidates(blank).patterns for blank in blanks)
        )
        self._mid_match_stops: set[int] = set()  # see `_note_mid_match_stops`
        # From `look_ahead`, for `edges`: the position, and each offset at which the next token may start.
        self._position = 0
        self._starts: list[tuple[int, _HeadCandidates]] = []

    def look_ahead(self, position: int) -> int:
        lexicon, text = self._lexicon, self._text
        self._position = position
        if self._skips_all_blanks:
            head = lexicon.head_after_blanks(text, position)
            assert head
            candidates = lexicon.by_head.get(head[1]) or lexicon.candidates(head[1])
            self._starts = [(head.start(1), candidates)]
            return candidates.terminals if head[1] else 1 << END
        self._starts, terminals = [], 0
        for start in self.starts_after(position):
            head = lexicon.head(text, start)
            assert head
            candidates = lexicon.by_head.get(head[0]) or lexicon.candidates(head[0])
            self._starts.append((start, candidates))
            terminals |= candidates.terminals | (start >= self._content_end) << END
        return terminals

    def edges(self, expected: int) -> list[LatticeEdge]:
        text, position, separator = self._text, self._position, self._lexicon.separator
        edges = []
        for start, (terminals, literals, patterns) in self._starts:
            if not terminals & expected:
                continue
            stops = {}  # for the end of each match, the expected terminals that match so far
            for length, bit in literals:
                if bit & expected:
                    stops[start + length] = bit
            for match, bit in patterns:
                # With a separator, an unexpected pattern is matched too: it keeps `ifx` from being `if`, `x`.
                if (bit & expected or (stops and separator)) and (found := match(text, start)):
                    end = found.end()
                    for stop in self._pattern_stops(match, start, end) if self._alters_matches else (end,):
                        stops[stop] = stops.get(stop, 0) | bit & expected
            spacing, cost = 0, 0
            # The commonest case of `_judge_spacing`, one blank between two tokens, is inlined.
            if self._skips_all_blanks and start == position + 1 and position and not text[position - 1].isspace():
                spacing, cost = SEPARATED, SPACING_PENALTY * (text[position] != separator)
            elif separator or start > position:
                spacing, cost = self._judge_spacing(position, start)
            for stop, mask in (self._note_mid_match_stops(stops) if len(stops) > 1 else stops).items():
                if mask and stop > start:
                    edges.append((start, stop, mask, spacing, cost))
        return edges

    def cost_of_ending(self, position: int) -> int:
        return SPACING_PENALTY * (len(self._text) - position)

    def starts_after(self, position: int) -> list[int]:
        """The offsets at which the next token may start: the position, and the end of each skipped match after it."""
        starts = [position]
        while self._lexicon.skip_matchers:
            found = (match(self._text, starts[-1]) for match in self._lexicon.skip_matchers)
            stop = max((match.end() for match in found if match), default=0)
            if stop <= starts[-1]:
                break
            starts.append(stop)
        return starts

    def consists_of(self, words: Sequence[str], stops: set[int]) -> bool:
        """Whether the text is these tokens, each ending at one of `stops`, with only skipped text between them."""
        ends = {0}
        for word in words:
            starts = (start for end in ends for start in self.starts_after(end))
            ends = {start + len(word) for start in starts if self._text.startswith(word, start)} & stops
        return any(self.starts_after(end)[-1] >= self._content_end for end in ends)

    def _pattern_stops(self, match: _Matcher, start: int, stop: int) -> list[int]:
        """Where a token may end, under the constructor's two options, if its pattern matches text[start:stop]."""
        text, lexicon = self._text, self._lexicon
        stops = [stop]
        for cut in self._likely_cuts(start, stop) if self._cuts_short else ():
            if not lexicon.always_separates or text.startswith(lexicon.separator, cut):
                found = match(text[start:cut], 0)
                stops += [cut] * bool(found and found.end() == cut - start)
        return [each for each in stops if text[start:each] not in self._reserved]

    def _likely_cuts(self, start: int, stop: int) -> list[int]:
        """Each offset near the start of a match; further on, only the first few and last few starts of literals."""
        near, offsets = min(stop, start + _MOST_CUTS), self._literal_starts
        first, last = bisect_left(offsets, near), bisect_left(offsets, stop)
        middle = min(first + _MOST_CUTS, last)
        return [*range(start + 1, near), *offsets[first:middle], *offsets[max(middle, last - _MOST_CUTS) : last]]

    @cached_property
    def _literal_starts(self) -> list[int]:
        """The offsets at which a literal or the separator starts."""
        literals = "|".join(map(re.escape, filter(None, (*self._lexicon.literals, self._lexicon.separator))))
        return [found.start() for found in re.finditer(f"(?={literals})", self._text)] if literals else []

    def _note_mid_match_stops(self, stops: dict[int, int]) -> dict[int, int]:
        """Notes the stops that lie within a longer match and lack a separator, such as that of `if` in `ifx`.

        Only glue can explain such a stop. Returns all the stops, or if the spec has no glue, only the others.
        """
        text, lexicon = self._text, self._lexicon
        mid_match = [
            stop
            for stop in sorted(stops)[:-1]
            if not text.startswith(lexicon.separator, stop) and not self._omits_separator(stop, stop)
        ]
        self._mid_match_stops.update(mid_match)
        return {stop: mask for stop, mask in stops.items() if not (lexicon.always_separates and stop in mid_match)}

    def _omits_separator(self, position: int, start: int) -> bool:
        """The spec writes no blank separator after a token that ends in white space, or before one that starts so."""
        return self._lexicon.has_blank_separator and (self._text[position - 1].isspace() or self._text[start].isspace())

    def _judge_spacing(self, position: int, start: int) -> tuple[int, int]:
        """The spacing flags for a token at `start`, and a penalty for each skipped character that is not due."""
        text, lexicon = self._text, self._lexicon
        if not (position and lexicon.separator) or self._omits_separator(position, start):
            return 0, SPACING_PENALTY * (start - position)
        if start == position:
            return MID_MATCH if position in self._mid_match_stops else UNSEPARATED, 0
        surplus = start - position - len(lexicon.separator) * text.startswith(lexicon.separator, position)
        return SEPARATED, SPACING_PENALTY * surplus


class TokenLattice:
    """The single path of the tokens that a host's lexer gave, each as (start, stop, the mask of its terminals)."""

    def __init__(self, tokens: Sequence[tuple[int, int, int]]) -> None:
        self.length = tokens[-1][1] if tokens else 0
        self._after = dict(zip([0, *(stop for _, stop, _ in tokens)], [*tokens, (0, 0, 1 << END)], strict=True))
        self._next = self._after[0]

    def look_ahead(self, position: int) -> int:
        _, _, terminals = self._next = self._after[position]
        return terminals

    def edges(self, expected: int) -> list[LatticeEdge]:
        start, stop, terminals = self._next
        return [(start, stop, terminals & expected, 0, 0)] if terminals & expected else []

    def cost_of_ending(self, position: int) -> int:
        return 0


def _skipped_patterns(scheme: Scheme) -> list[str]:
    """What may stand between tokens: the separator (any white space, if it is blank), or `%preserve`d trivia."""
    if scheme.separator:
        return [r"\s" if scheme.separator.isspace() else re.escape(scheme.separator)]
    newline = scheme.offside.newline if scheme.offside else END
    return [
        terminal.pattern
        for number, terminal in enumerate(scheme.grammar.terminals)
        if scheme.preserves and terminal.pattern and (terminal.ignored or number == newline)
    ]
