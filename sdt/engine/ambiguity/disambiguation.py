"""The one translation of a forest, or all of them.

Equal fingerprints prove that derivations translate alike. Only the driver, through `render`, proves that they differ.
A node keeps a few values at first, and more only if those all render alike while others were left out.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from sdt import limits
from sdt.engine.ambiguity.priorities import cheapest_packs, first_derivation
from sdt.engine.ambiguity.readings import Readings, too_many_translations
from sdt.engine.ambiguity.source import Ignored, InputFingerprints
from sdt.parsers.sppf import PARTIAL, Node
from sdt.parsers.walking import PacksOf, events_of, highest_choices, sole_derivation, width, with_empty_nodes_placed
from sdt.runtime.collector import collector_paused
from sdt.scheme.scheme import Scheme
from sdt.scheme.template import SourceLine, walk

Render = Callable[[list[int]], str]

_GROWTH = 8  # of the number of values that a node keeps, from one try to the next
_STEPS_PER_EVENT = 5  # of a derivation that is rendered


class Ambiguous(Exception):
    """Two derivations translate differently. They part at `symbol`, over `tokens[start:stop]`."""

    def __init__(
        self, symbol: int, start: int, stop: int, translations: tuple[str, ...], derivations: tuple[list[int], ...]
    ) -> None:
        super().__init__(symbol, start, stop, translations, derivations)
        self.symbol = symbol
        self.start = start
        self.stop = stop
        self.translations = translations  # of the whole input
        self.derivations = derivations  # their events


@collector_paused()
def choose(
    scheme: Scheme, root: Node, texts: Sequence[str], render: Render, gaps: Sequence[Ignored] | None = None
) -> list[int]:
    """The events of a derivation with the greatest sum of priorities; raises `Ambiguous` unless all such agree.

    `texts[i]` is token i, and `render` translates a whole derivation without side effects. `gaps[i]`, the ignored text
    before token i, changes no answer but spares renderings under `%preserve`, `text()` and `line()`.
    """
    if (events := sole_derivation(root)) is not None:
        return events
    root, packs_of = _prioritised(scheme, root)
    if choices := highest_choices(root, packs_of):
        readings = Readings(scheme, InputFingerprints(scheme, texts, gaps), root, packs_of)
        readings.find(choices, most=1)
        if not readings.is_complete:
            translations = _translations(readings, root, render, most=2)
            first_text, first_tree = next(translations)
            for text, tree in translations:
                derivations = (_events(first_tree), _events(tree))
                raise Ambiguous(*_parting(first_tree, tree), (first_text, text), derivations)
    return first_derivation(root, packs_of)


@collector_paused()
def all_translations(
    scheme: Scheme, root: Node, texts: Sequence[str], render: Render, gaps: Sequence[Ignored] | None = None
) -> list[list[int]]:
    """The events of one derivation for each distinct translation that priorities leave, sorted by what they render."""
    if (events := sole_derivation(root)) is not None:
        return [events]
    root, packs_of = _prioritised(scheme, root)
    readings = Readings(scheme, InputFingerprints(scheme, texts, gaps), root, packs_of)
    limit = limits.TRANSLATIONS.value
    trees = {}
    # A text can be tight or not at either end, so this many values prove that there are too many texts.
    for text, tree in _translations(readings, root, render, most=4 * (limit + 1), limit=limit):
        trees[text] = tree
        if len(trees) > limit:
            raise too_many_translations()
    return [_events(trees[text]) for text in sorted(trees)]


def _prioritised(scheme: Scheme, root: Node) -> tuple[Node, PacksOf]:
    if any(isinstance(part, SourceLine) for template in scheme.templates for part in walk(template)):
        root = with_empty_nodes_placed(root)
    return root, cheapest_packs(root, [-production.priority for production in scheme.grammar.productions])


def _translations(
    readings: Readings, root: Node, render: Render, most: int, limit: int | None = None
) -> Iterator[tuple[str, Node]]:
    """Each distinct translation, with a derivation."""
    seen = set()
    while True:
        (trees,) = readings.find([root], most, limit)
        for tree in trees:
            events = _events(tree)
            text = render(events)
            if text not in seen:
                seen.add(text)
                yield text, tree
            readings.work.spend(_STEPS_PER_EVENT * len(events) + len(text) // 64)
        if readings.is_complete:
            return
        most *= _GROWTH


def _events(tree: Node) -> list[int]:
    return events_of(tree, lambda node: node.packs[0])


def _parting(first: Node, second: Node) -> tuple[int, int, int]:
    """The symbol, start and stop of the first node at which two derivations take different rules or cuts."""
    place, start = (first.symbol, 0, width(first)), 0
    while True:
        if first.symbol != PARTIAL:
            place = (first.symbol, start, start + width(first))
        (production, left, right), (other_production, other_left, other_right) = first.packs[0], second.packs[0]
        if production != other_production or width(right) != width(other_right):
            return place
        if left and other_left and left is not other_left and left.packs:
            first, second = left, other_left
        elif right and other_right and right is not other_right and right.packs:
            first, second, start = right, other_right, start + width(left)
        else:
            return place
