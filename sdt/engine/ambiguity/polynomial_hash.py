"""Fingerprints of output: polynomial hashes, so that a concatenation's hash follows from those of its parts.

Barring a collision in 120 bits, outputs with equal fingerprints can stand for each other anywhere in a translation.
For plain text the converse holds too. What only the driver knows, such as a host function's result, is hashed as a
marker that equals nothing else.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from sdt.runtime.functions import NotXmlError, apply_builtin
from sdt.scheme.scheme import Scheme

# A safe prime with no pattern in its bits, so that regular texts, read as numbers in base 256, do not collide.
_PRIME = 0xA7F0C980B5244A4767E1FA79823EB3
_LONGEST_KNOWN_TEXT = 2_000  # characters; functions are applied to texts up to this length
_MOST_TOKENS_READ = 500  # tokens; a longer stretch is named by its ends and not read


class Fingerprint(NamedTuple):
    code: int  # the bytes as a number, modulo the prime
    scale: int  # 256 to the power of the count of bytes
    drift: int  # what the code gains when each fresh number in it goes up by one
    is_tight_left: bool  # no separator goes before the output
    is_tight_right: bool
    text: str | None  # the output itself, if it is known and short


EMPTY = Fingerprint(0, 1, 0, False, False, "")


class OutputAlgebra:
    """The operations that put output together, on fingerprints, for a given `%join` separator."""

    def __init__(self, separator: str) -> None:
        self._separator = _of_text(separator)
        self._yields_to_space = separator.isspace()

    def symbol(self, text: str) -> Fingerprint:
        output = _of_text(text)
        if not self._yields_to_space:
            return output
        return output._replace(is_tight_left=text[:1].isspace(), is_tight_right=text[-1:].isspace())

    def join(self, first: Fingerprint, second: Fingerprint) -> Fingerprint:
        if not (first.is_tight_right or second.is_tight_left or EMPTY in (first, second)):
            first = glue(first, self._separator)
        return glue(first, second)

    def attach(self, output: Fingerprint, left: bool, right: bool) -> Fingerprint:
        if EMPTY in (output, self._separator):
            return output
        return output._replace(
            is_tight_left=output.is_tight_left or left, is_tight_right=output.is_tight_right or right
        )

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
    """One output after the other, with no separator."""
    if first == EMPTY or second == EMPTY:
        return second if first == EMPTY else first
    text = None
    if first.text is not None and second.text is not None and len(first.text) + len(second.text) <= _LONGEST_KNOWN_TEXT:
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
    """A marker for text that is not known here. UTF-8 never uses the bytes that enclose the name."""
    return _of_bytes(b"\xff" + ascii(name).encode() + b"\xfe", None)


def fresh(number: int) -> Fingerprint:
    """A fresh number, counted from the start of its node."""
    return _of_bytes(b"\xfd" + number.to_bytes(8), None)._replace(drift=1)


def renumbered(output: Fingerprint, earlier: int) -> Fingerprint:
    """The output, after `earlier` more fresh numbers have been given out."""
    return output._replace(code=(output.code + earlier * output.drift) % _PRIME) if output.drift else output


def _of_text(text: str) -> Fingerprint:
    return _of_bytes(text.encode(errors="surrogatepass"), text if len(text) <= _LONGEST_KNOWN_TEXT else None)


def _of_bytes(data: bytes, text: str | None) -> Fingerprint:
    return Fingerprint(int.from_bytes(data) % _PRIME, pow(256, len(data), _PRIME), 0, False, False, text)


class TokenTrivia(NamedTuple):
    """The ignored text between a token and the last one before it that has text."""

    text: str
    has_kept_comment: bool


class InputFingerprints:
    """The fingerprints of what templates take from the input: tokens, trivia and line numbers.

    `texts[i]` is token i, and `trivia[i]` stands before it; with None, all trivia is unknown. As in the driver, a token
    without text, such as INDENT, has no trivia, so the private lists hold only the other tokens.
    """

    def __init__(self, scheme: Scheme, texts: Sequence[str], trivia: Sequence[TokenTrivia] | None) -> None:
        if trivia is None and not scheme.offside and not any(terminal.ignored for terminal in scheme.grammar.terminals):
            trivia = [TokenTrivia("", False)] * len(texts)
        self.texts = texts
        self._counted = list(accumulate(map(bool, texts), initial=0))  # the tokens with text before each token
        self._lexemes = list(filter(None, texts))
        self._trivia = None if trivia is None else [each for each, text in zip(trivia, texts, strict=True) if text]
        self._algebra = OutputAlgebra(scheme.separator)
        self._hoists = scheme.offside is not None

    def has_text(self, start: int, stop: int) -> bool:
        return self._counted[start] < self._counted[stop]

    def text(self, start: int, stop: int) -> Fingerprint:
        first, last = self._counted[start], self._counted[stop]
        if last - first <= 1:
            return self._algebra.symbol("".join(self._lexemes[first:last]))
        if self._trivia is None or last - first > _MOST_TOKENS_READ:
            return unknown("text", first, last)
        rest = (self._trivia[index].text + self._lexemes[index] for index in range(first + 1, last))
        return self._algebra.symbol(self._lexemes[first] + "".join(rest))

    def line(self, token: int) -> Fingerprint:
        index = self._counted[token]
        if self._trivia is None or index == len(self._lexemes):
            return unknown("line", token)
        return self._algebra.symbol(str(self._lines[index + 1] - self._lexemes[index].count("\n")))

    def line_before(self, token: int) -> Fingerprint:
        """Where the token before this one ends, which is the line of an absent item at the end of a rule."""
        if self._trivia is None or not (token and self.texts[token - 1]):
            return unknown("line before", token)
        return self._algebra.symbol(str(self._lines[self._counted[token]]))

    def trivia(self, token: int) -> Fingerprint:
        """Under `%indent` trivia with a kept comment is unknown, since the comment may be hoisted."""
        index = self._counted[token]
        if self._trivia is None or (self._hoists and self._trivia[index].has_kept_comment):
            return unknown("trivia", index)
        return self._algebra.symbol(self._trivia[index].text)

    def commented_trivia(self, token: int) -> Fingerprint:
        """The trivia before a token, if `%preserve` keeps it for a comment in it."""
        return self._comments(self._counted[token], self._counted[token] + 1)

    def comments_within(self, start: int, stop: int) -> Fingerprint:
        """The trivia between `tokens[start:stop]` that is kept for its comments."""
        return self._comments(self._counted[start] + 1, self._counted[stop])

    def removal(self, start: int, stop: int) -> Fingerprint:
        """What a template that writes nothing for these tokens may leave, if they are whole lines."""
        first, last = self._counted[start], self._counted[stop]
        ends_line = first < last and (last == len(self._lexemes) or "\n" in self._lexemes[last - 1])
        return unknown("removal", first, last) if ends_line else EMPTY

    def _comments(self, first: int, last: int) -> Fingerprint:
        if first >= last or self._commented[first] == self._commented[last]:
            return EMPTY
        return unknown("comments", self._commented[first], self._commented[last])

    @cached_property
    def _lines(self) -> list[int]:
        """The line that is reached after each number of tokens."""
        pairs = zip(self._trivia or (), self._lexemes, strict=False)
        return list(accumulate((each.text.count("\n") + word.count("\n") for each, word in pairs), initial=1))

    @cached_property
    def _commented(self) -> Sequence[int]:
        """For each count of tokens, how many of them may have a kept comment in their trivia."""
        if self._trivia is None:
            return range(len(self._lexemes) + 1)
        return list(accumulate((each.has_kept_comment for each in self._trivia), initial=0))
