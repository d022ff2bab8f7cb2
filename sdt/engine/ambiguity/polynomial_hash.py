"""Fingerprints of output, which can be joined without the text.

Pieces that are equal can stand for each other anywhere in a translation. The converse holds for plain text. What
only the driver knows, such as a host function's result, is a token of its own that equals nothing else.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from sdt.runtime.functions import NotXmlError, apply_builtin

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
