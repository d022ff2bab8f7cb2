"""Fingerprints of output, which can be joined without the text.

Pieces that are equal can stand for each other anywhere in a translation. The converse holds for plain text. What
only the driver knows, such as a host function's result, is a token of its own that equals nothing else.

The pieces that templates take from the input: tokens, ignored text and line numbers.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from sdt.runtime.functions import NotXmlError, apply_builtin
from sdt.scheme.scheme import Scheme

# A safe prime with no pattern in its bits, so that bytes, as digits to the base 256, do not collide by design.
_PRIME = 0xA7F0C980B5244A4767E1FA79823EB3
_SHORT = 2_000  # characters; functions are applied to texts up to this length


class Fingerprint(NamedTuple):
    code: int  # the bytes as a number, modulo the prime
    scale: int  # 256 to the power of their count
    drift: int  # what the code gains when each fresh number in it goes up by one
    is_tight_left: bool  # no separator goes before it
    is_tight_right: bool
    text: str | None  # if it is known and short


EMPTY = Fingerprint(0, 1, 0, False, False, "")


class Spelling:
    """How a scheme puts output together, given its `%join` separator."""

    def __init__(self, separator: str) -> None:
        self._separator = _of_text(separator)
        self._yields_to_space = separator.isspace()

    def symbol(self, text: str) -> Fingerprint:
        piece = _of_text(text)
        if not self._yields_to_space:
            return piece
        return piece._replace(is_tight_left=text[:1].isspace(), is_tight_right=text[-1:].isspace())

    def join(self, first: Fingerprint, second: Fingerprint) -> Fingerprint:
        if not (first.is_tight_right or second.is_tight_left or EMPTY in (first, second)):
            first = glue(first, self._separator)
        return glue(first, second)

    def attach(self, piece: Fingerprint, left: bool, right: bool) -> Fingerprint:
        if EMPTY in (piece, self._separator):
            return piece
        return piece._replace(is_tight_left=piece.is_tight_left or left, is_tight_right=piece.is_tight_right or right)

    def call(
        self, name: str, constants: tuple[int | str, ...], is_host: bool, arguments: Sequence[Fingerprint]
    ) -> Fingerprint:
        if not is_host and arguments[0].text is not None:
            with suppress(NotXmlError):  # the driver reports it, with its place
                return self.symbol(apply_builtin(name, arguments[0].text, constants))
        result = unknown("call", name, constants)
        for argument in arguments:
            result = glue(glue(result, argument), unknown("argument"))
        return glue(result, unknown("return"))


def glue(first: Fingerprint, second: Fingerprint) -> Fingerprint:
    """One piece after the other, with no separator."""
    if first == EMPTY or second == EMPTY:
        return second if first == EMPTY else first
    text = None
    if first.text is not None and second.text is not None and len(first.text) + len(second.text) <= _SHORT:
        text = first.text + second.text
    return Fingerprint(
        (first.code * second.scale + second.code) % _PRIME,
        first.scale * second.scale % _PRIME,
        (first.drift * second.scale + second.drift) % _PRIME,
        first.is_tight_left,
        second.is_tight_right,
        text,
    )


def unknown(*name: object) -> Fingerprint:
    """A token for text that is not known here. UTF-8 never uses the bytes that enclose it."""
    return _of_bytes(b"\xff" + ascii(name).encode() + b"\xfe", None)


def fresh(number: int) -> Fingerprint:
    """A fresh number, counted from the start of its node."""
    return _of_bytes(b"\xfd" + number.to_bytes(8), None)._replace(drift=1)


def renumbered(piece: Fingerprint, earlier: int) -> Fingerprint:
    """The piece, after `earlier` more fresh numbers have been given out."""
    return piece._replace(code=(piece.code + earlier * piece.drift) % _PRIME) if piece.drift else piece


def _of_text(text: str) -> Fingerprint:
    return _of_bytes(text.encode(errors="surrogatepass"), text if len(text) <= _SHORT else None)


def _of_bytes(data: bytes, text: str | None) -> Fingerprint:
    return Fingerprint(int.from_bytes(data) % _PRIME, pow(256, len(data), _PRIME), 0, False, False, text)


_MOST_TOKENS_READ = 500  # tokens; a longer stretch is named by its ends and not read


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
        if self._gaps is None or last - first > _MOST_TOKENS_READ:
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
