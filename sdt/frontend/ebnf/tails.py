"""An alternative with too many variants to write out, and no template, as a chain of its tails.

Each tail is a helper: one item, then the next tail. They nest to the right, so nothing is reduced before the
alternative's end, and the chain has no conflict that writing out would not have.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from sdt.frontend.ebnf.drafts import AlternativeRef, Drafts
from sdt.frontend.ebnf.variants import Binding, Symbol, Variant, joined

_NAMED_ITEMS = 3


class _Entry(NamedTuple):
    """What a tail has to know of the items before it."""

    binding: Binding
    # What the optional items just before could have matched. Leaving it to the first of them keeps one derivation.
    passed_over: frozenset[tuple[Symbol, ...]] = frozenset()


def chain_of_tails(
    items: list[list[Variant]], names: list[str], declared: Binding, drafts: Drafts, origin: AlternativeRef
) -> list[Variant]:
    """The variants of the first tail, which is the whole alternative."""
    last_seen = {variant.right: index for index, variants in enumerate(items) for variant in variants}
    steps: list[dict[_Entry, list[tuple[Variant, _Entry]]]] = []
    entries = [_Entry(Binding())]
    for index, variants in enumerate(items):
        recurring = frozenset(each.right for each in variants if last_seen[each.right] > index and each.copies)
        drafts.spend(len(entries) * len(variants), origin.place)
        steps.append({entry: list(_steps(entry, variants, recurring)) for entry in entries})
        entries = list(dict.fromkeys(after for taken in steps[-1].values() for _, after in taken))

    tails: dict[_Entry, list[Variant]] = {entry: [] for entry in entries}
    for index in reversed(range(len(items))):
        rows = {
            entry: [
                joined([variant, *tails[after]])._replace(binding=after.binding.then(declared))
                for variant, after in taken
            ]
            for entry, taken in steps[index].items()
        }
        if index:
            name = " ".join(names[index : index + _NAMED_ITEMS]) + " ..." * (index + _NAMED_ITEMS < len(names))
            tails = {entry: [Variant((drafts.helper(f"({name})", row, origin),))] for entry, row in rows.items()}
    return rows[_Entry(Binding())]


def _steps(
    entry: _Entry, variants: list[Variant], recurring: frozenset[tuple[Symbol, ...]]
) -> Iterator[tuple[Variant, _Entry]]:
    is_optional = any(not variant.right and variant.copies for variant in variants)
    for variant in variants:
        binding = entry.binding.then(variant.binding)
        if not variant.right and variant.copies:
            yield variant, _Entry(binding, entry.passed_over | recurring)
        elif not (is_optional and variant.copies and variant.right in entry.passed_over):
            yield variant, _Entry(binding)
