"""The pieces that templates take from the input: tokens, ignored text and line numbers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate

from sdt.ambiguity.pieces import EMPTY, Piece, Spelling, unknown
from sdt.scheme.scheme import Scheme

_SHORT = 500  # tokens; a longer stretch is named by its ends and not read


class Source:
    """`texts[i]` is token i, and `gaps[i]` the ignored text before it. Without `gaps`, that text is unknown."""

    def __init__(self, scheme: Scheme, texts: Sequence[str], gaps: Sequence[str] | None) -> None:
        terminals = scheme.grammar.terminals
        if gaps is None and not scheme.offside and not any(terminal.ignored for terminal in terminals):
            gaps = [""] * len(texts)
        self.texts = texts
        self._gaps = gaps
        self._spelling = Spelling(scheme.separator)
        self._comments = [terminals[number].pattern or "" for number in scheme.kept_comments]

    def text(self, start: int, stop: int) -> Piece:
        if stop - start <= 1:
            return self._spelling.symbol("".join(self.texts[start:stop]))
        if self._gaps is None or stop - start > _SHORT:
            return unknown("text", start, stop)
        rest = (self._gaps[index] + self.texts[index] for index in range(start + 1, stop))
        return self._spelling.symbol(self.texts[start] + "".join(rest))

    def line(self, token: int) -> Piece:
        if self._gaps is None or token == len(self.texts):
            return unknown("line", token)
        return self._spelling.symbol(str(self._lines[token + 1] - self.texts[token].count("\n")))

    def line_before(self, token: int) -> Piece:
        """Where the token before this one ends, which is the line of an absent item at the end of a rule."""
        if self._gaps is None or not (token and self.texts[token - 1]):
            return unknown("line before", token)
        return self._spelling.symbol(str(self._lines[token]))

    def gap(self, token: int) -> Piece:
        return unknown("gap", token) if self._gaps is None else self._spelling.symbol(self._gaps[token])

    def comments(self, start: int, stop: int) -> Piece:
        """Of the gaps before `tokens[start:stop]`, those that `%preserve` keeps for a comment in them."""
        if start >= stop or self._commented[start] == self._commented[stop]:
            return EMPTY
        return unknown("comments", self._commented[start], self._commented[stop])

    @cached_property
    def _lines(self) -> list[int]:
        """The line that is reached after each number of tokens."""
        counts = (gap.count("\n") + text.count("\n") for gap, text in zip(self._gaps or (), self.texts, strict=False))
        return list(accumulate(counts, initial=1))

    @cached_property
    def _commented(self) -> Sequence[int]:
        """How many of the first gaps may hold a comment. Only the scanner can tell for sure."""
        if self._gaps is None:
            return range(len(self.texts) + 1)
        found = (any(re.search(pattern, gap) for pattern in self._comments) for gap in self._gaps)
        return list(accumulate(found, initial=0))
