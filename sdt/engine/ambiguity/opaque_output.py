"""Fingerprints of output with *opaque* parts: layout, and results that depend on the tables.

An opaque part may be empty, or start or end with white space, so only the driver knows whether a separator stands
beside it. The fingerprint holds a marker there, and never equals that of a text in which the choice has been made.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache, reduce
from typing import NamedTuple

from sdt.engine.ambiguity.polynomial_hash import EMPTY, Fingerprint, OutputAlgebra, glue, renumbered, unknown


class Output(NamedTuple):
    fingerprint: Fingerprint
    is_solid: bool  # it is sure to write something
    is_opaque_left: bool = False  # it starts with an opaque part
    is_opaque_right: bool = False
    is_word: bool = False  # it is parts that may all be empty, joined by `~`; `_closed` has yet to bracket them

    @property
    def text(self) -> str | None:
        return self.fingerprint.text

    def renumbered(self, earlier: int) -> Output:
        return self._replace(fingerprint=renumbered(self.fingerprint, earlier)) if self.fingerprint.drift else self


NOTHING = Output(EMPTY, False)

_marker = lru_cache(maxsize=1024)(unknown)


def opaque(fingerprint: Fingerprint, is_solid: bool = False) -> Output:
    return Output(fingerprint._replace(is_tight_left=False, is_tight_right=False, text=None), is_solid, True, True)


def term(head: tuple[object, ...], operands: Iterable[Output] = (), is_solid: bool = False) -> Output:
    """The result of an operation that is not carried out. It equals only that of the same one on equal operands."""
    parts = [_marker("open", *head), *(_member(_closed(operand)) for operand in operands), _marker("close")]
    return opaque(reduce(glue, parts), is_solid)


class OpaqueAlgebra:
    """Extends `OutputAlgebra`, and agrees with it where nothing is opaque."""

    def __init__(self, separator: str) -> None:
        self._plain, self._has_separator = OutputAlgebra(separator), bool(separator)

    def symbol(self, text: str) -> Output:
        return Output(self._plain.symbol(text), bool(text))

    def join(self, first: Output, second: Output) -> Output:
        if NOTHING in (first, second):
            return second if first == NOTHING else first
        first, second = _closed(first), _closed(second)
        left, right = first.fingerprint, second.fingerprint
        if self._has_separator and (first.is_opaque_right or second.is_opaque_left):
            joined = glue(glue(left, _marker("between", left.is_tight_right or right.is_tight_left)), right)
        else:
            joined = self._plain.join(left, right)
        return Output(joined, first.is_solid or second.is_solid, first.is_opaque_left, second.is_opaque_right)

    def attach(self, output: Output, left: bool, right: bool) -> Output:
        if output.is_solid:
            return output._replace(fingerprint=self._plain.attach(output.fingerprint, left, right))
        return output if output == NOTHING else term(("attach", left, right), [output])

    def glue(self, first: Output, second: Output) -> Output:
        """`first ~ second`, which drops the separator only if both write something."""
        if NOTHING in (first, second):
            return self.join(first, second)
        if first.is_solid:
            return self.join(first, self.attach(second, True, False))
        if second.is_solid:
            return self.join(self.attach(first, False, True), second)
        members = (each.fingerprint if each.is_word else _member(each) for each in (first, second))
        return opaque(glue(*members))._replace(is_word=True)


def _member(output: Output) -> Fingerprint:
    """An output as one of several, with all that its neighbours could tell about it."""
    fingerprint = output.fingerprint
    return glue(fingerprint, _marker("member", fingerprint.is_tight_left, fingerprint.is_tight_right))


def _closed(output: Output) -> Output:
    return opaque(glue(glue(_marker("word"), output.fingerprint), _marker("close"))) if output.is_word else output
