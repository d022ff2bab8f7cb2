"""The variants of an item that is optional or repeated, given those of its body."""

from __future__ import annotations

from itertools import product

from sdt.frontend.ebnf.drafts import AlternativeRef, Drafts
from sdt.frontend.ebnf.variants import ABSENT, Variant, joined

_MOST_VARIANTS = 256  # that a counted repetition is written out to
_MOST_SYMBOLS = 4096  # in all of those together
_SMALL_BODY = 32  # symbols that each link of a chain may copy


def unbounded(
    body: list[Variant], name: str, may_be_absent: bool, drafts: Drafts, origin: AlternativeRef
) -> list[Variant]:
    """`x+` is a left-recursive helper, so the parser's stack stays flat; `x*` is `(x+)?`."""
    members = [variant for variant in body if not drafts.writes_nothing(variant)]
    present = [Variant((drafts.helper(f"{name}+", members, origin, repeats=True),))] if members else []
    return [*present, ABSENT] if may_be_absent or len(members) < len(body) else present


def counted(
    body: list[Variant], name: str, least: int, most: int, drafts: Drafts, origin: AlternativeRef
) -> list[Variant]:
    members = [variant for variant in body if not drafts.writes_nothing(variant)]
    if len(members) < len(body):
        least = 0
    if not members or not most:
        return [ABSENT]
    if not _is_small(members, least, most):
        return _chain(members, name, least, most, drafts, origin)
    variants = [joined(row) for count in range(least, most + 1) for row in product(members, repeat=count)]
    drafts.spend(sum(variant.size for variant in variants), origin.place)
    return variants


def _is_small(body: list[Variant], least: int, most: int) -> bool:
    if len(body) > 1 and most > _MOST_VARIANTS.bit_length():
        return False
    count: int = sum(len(body) ** times for times in range(least, most + 1))
    return count <= _MOST_VARIANTS and count * most * max(variant.size for variant in body) <= _MOST_SYMBOLS


def _chain(
    body: list[Variant], name: str, least: int, most: int, drafts: Drafts, origin: AlternativeRef
) -> list[Variant]:
    """A helper for each count that may remain. They nest to the right, so none is reduced before the last member."""
    if sum(variant.size for variant in body) > _SMALL_BODY:
        body = [Variant((drafts.helper(name, body, origin),))]
    rest: list[Variant] = []
    for remaining in range(1, most + 1):
        needed = max(1, least - (most - remaining))
        variants = [joined([variant, tail]) for variant in body for tail in rest] + (body if needed == 1 else [])
        counts = f"{needed}..{remaining}" if needed < remaining else remaining
        rest = [Variant((drafts.helper(f"{name}~{counts}", variants, origin),))]
    return rest if least else [*rest, ABSENT]
