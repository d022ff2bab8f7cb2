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

    def line(self, start: int, stop: int) -> Piece:
        if self._gaps is None or start == stop:
            return unknown("line", start, start == stop)
        return self._spelling.symbol(str(self._lines[start] - self.texts[start].count("\n")))

    def gap(self, token: int) -> Piece:
        return unknown("gap", token) if self._gaps is None else self._spelling.symbol(self._gaps[token])

    def comment(self, token: int) -> Piece:
        """The gap before a token if `%preserve` keeps it for a comment in it. Only the scanner can tell for sure."""
        if self._gaps is None or any(re.search(pattern, self._gaps[token]) for pattern in self._comments):
            return unknown("comment", token)
        return EMPTY

    @cached_property
    def _lines(self) -> list[int]:
        """The line on which each token ends."""
        counts = (gap.count("\n") + text.count("\n") for gap, text in zip(self._gaps or (), self.texts, strict=False))
        return list(accumulate(counts, initial=1))[1:]
