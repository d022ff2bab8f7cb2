"""The pieces that templates take from the input: tokens, ignored text and line numbers."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from sdt.engine.ambiguity.polynomial_hash import EMPTY, Fingerprint, Spelling, unknown
from sdt.scheme.scheme import Scheme

_SHORT = 500  # tokens; a longer stretch is named by its ends and not read


class Ignored(NamedTuple):
    """The text between a token and the last one before it that has text."""

    text: str
    has_kept_comment: bool


class InputFingerprints:
    """`texts[i]` is token i, and `gaps[i]` the ignored text before it. Without `gaps`, that text is unknown.

    As in the driver, a token without text, such as INDENT, owns no gap. So inside, only the others are counted.
    """

    def __init__(self, scheme: Scheme, texts: Sequence[str], gaps: Sequence[Ignored] | None) -> None:
        if gaps is None and not scheme.offside and not any(terminal.ignored for terminal in scheme.grammar.terminals):
            gaps = [Ignored("", False)] * len(texts)
        self.texts = texts
        self._counted = list(accumulate(map(bool, texts), initial=0))  # the tokens with text before each token
        self._words = list(filter(None, texts))
        self._gaps = None if gaps is None else [gap for gap, text in zip(gaps, texts, strict=True) if text]
        self._spelling = Spelling(scheme.separator)
        self._hoists = scheme.offside is not None

    def has_text(self, start: int, stop: int) -> bool:
        return self._counted[start] < self._counted[stop]

    def text(self, start: int, stop: int) -> Fingerprint:
        first, last = self._counted[start], self._counted[stop]
        if last - first <= 1:
            return self._spelling.symbol("".join(self._words[first:last]))
        if self._gaps is None or last - first > _SHORT:
            return unknown("text", first, last)
        rest = (self._gaps[index].text + self._words[index] for index in range(first + 1, last))
        return self._spelling.symbol(self._words[first] + "".join(rest))

    def line(self, token: int) -> Fingerprint:
        index = self._counted[token]
        if self._gaps is None or index == len(self._words):
            return unknown("line", token)
        return self._spelling.symbol(str(self._lines[index + 1] - self._words[index].count("\n")))

    def line_before(self, token: int) -> Fingerprint:
        """Where the token before this one ends, which is the line of an absent item at the end of a rule."""
        if self._gaps is None or not (token and self.texts[token - 1]):
            return unknown("line before", token)
        return self._spelling.symbol(str(self._lines[self._counted[token]]))

    def gap(self, token: int) -> Fingerprint:
        """Under `%indent` a gap with a kept comment is unknown, since the comment may be hoisted."""
        index = self._counted[token]
        if self._gaps is None or (self._hoists and self._gaps[index].has_kept_comment):
            return unknown("gap", index)
        return self._spelling.symbol(self._gaps[index].text)

    def commented_gap(self, token: int) -> Fingerprint:
        """The gap before a token, if `%preserve` keeps it for a comment in it."""
        return self._comments(self._counted[token], self._counted[token] + 1)

    def comments_within(self, start: int, stop: int) -> Fingerprint:
        """The same for each gap between `tokens[start:stop]`."""
        return self._comments(self._counted[start] + 1, self._counted[stop])

    def removal(self, start: int, stop: int) -> Fingerprint:
        """What a template that writes nothing for these tokens may leave, if they are whole lines."""
        first, last = self._counted[start], self._counted[stop]
        ends_line = first < last and (last == len(self._words) or "\n" in self._words[last - 1])
        return unknown("removal", first, last) if ends_line else EMPTY

    def _comments(self, first: int, last: int) -> Fingerprint:
        if first >= last or self._commented[first] == self._commented[last]:
            return EMPTY
        return unknown("comments", self._commented[first], self._commented[last])

    @cached_property
    def _lines(self) -> list[int]:
        """The line that is reached after each number of tokens."""
        pairs = zip(self._gaps or (), self._words, strict=False)
        return list(accumulate((gap.text.count("\n") + word.count("\n") for gap, word in pairs), initial=1))

    @cached_property
    def _commented(self) -> Sequence[int]:
        """How many of the first gaps may hold a kept comment."""
        if self._gaps is None:
            return range(len(self._words) + 1)
        return list(accumulate((gap.has_kept_comment for gap in self._gaps), initial=0))
