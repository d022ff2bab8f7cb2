"""The one translation of a forest, or all of them.

Equal residuals (see `partial_evaluation.py`) prove that derivations translate alike. Only the driver, through `render`,
proves that they differ. A node keeps a few residuals at first, and more only if those all render alike while others
were left out.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from sdt import limits
from sdt.engine.ambiguity.context_evaluation import ContextEvaluator, children_read_aside
from sdt.engine.ambiguity.partial_evaluation import ABSENT, PartialEvaluator
from sdt.engine.ambiguity.polynomial_hash import Fingerprint, InputFingerprints, TokenTrivia
from sdt.engine.ambiguity.priorities import cheapest_packs, first_derivation
from sdt.engine.ambiguity.rehearsal import Outcome
from sdt.engine.context_use import uses_context
from sdt.errors import LimitError
from sdt.memory import require_memory
from sdt.parsers.sppf import (
    CHOICE_SUBJECT,
    FOREST_ADVICE,
    NODE_STEPS,
    PARTIAL,
    ForestBudget,
    ForestWatch,
    Node,
    Pack,
    PacksOf,
    components,
    events_of,
    sole_derivation,
    topmost_ambiguous_nodes,
    width,
    with_empty_nodes_placed,
)
from sdt.runtime.collector import collector_paused
from sdt.scheme.lowering import Application, Lowered, inner_nodes, walk
from sdt.scheme.scheme import Scheme
from sdt.scheme.template import Child, SourceLine

# A node's visibility: how much of its output shows in the whole translation. The derivations of a dropped node need not
# be told apart, and those of a shown one give different translations if their outputs differ at all.
_DROPPED = 0
_BLURRED = 1  # written only through a function that can give one result for different texts, or only read
_SHOWN = 2

_LOSSLESS = ("indent", "quote", "xml")  # the built-ins that never give one result for two texts


Render = Callable[[list[int]], Outcome | str]  # a text will do for a spec without context

_GROWTH = 8  # of the number of residuals that a node keeps, from one try to the next
_STEPS_PER_EVENT = 5  # of a derivation that is rendered
_STEPS_PER_TOKEN = 400  # allowed on top of the limit on steps

# The number of a residual, and a derivation that has it: a tree of nodes with one pack each.
_Witnessed = tuple[int, Node | None]


class Ambiguous(Exception):
    """Two derivations translate differently. They part at `symbol`, over `tokens[start:stop]`."""

    def __init__(
        self, symbol: int, start: int, stop: int, outcomes: tuple[Outcome, Outcome], derivations: tuple[list[int], ...]
    ) -> None:
        super().__init__(symbol, start, stop, outcomes, derivations)
        self.symbol = symbol
        self.start = start
        self.stop = stop
        self.outcomes = outcomes
        self.translations = tuple(each.text for each in outcomes)  # of the whole input; equal if only the calls differ
        self.derivations = derivations  # their events


@collector_paused()
def choose(
    scheme: Scheme, root: Node, texts: Sequence[str], render: Render, trivia: Sequence[TokenTrivia] | None = None
) -> list[int]:
    """The events of a derivation with the greatest sum of priorities; raises `Ambiguous` unless all such agree.

    `texts[i]` is token i, and `render` translates a whole derivation without side effects. `trivia[i]`, the ignored
    text before token i, changes no answer but spares renderings under `%preserve`, `text()` and `line()`.
    """
    if (events := sole_derivation(root)) is not None:
        return events
    root, packs_of = _prioritised(scheme, root)
    if choices := topmost_ambiguous_nodes(root, packs_of):
        search = _DistinctDerivations(scheme, InputFingerprints(scheme, texts, trivia), root, packs_of)
        search.find(choices, most=1)
        if not search.is_complete:
            outcomes = _outcomes(search, root, render, most=2)
            first, first_tree = next(outcomes)
            for other, tree in outcomes:
                derivations = (_events(first_tree), _events(tree))
                raise Ambiguous(*_first_difference(first_tree, tree), (first, other), derivations)
    return first_derivation(root, packs_of)


@collector_paused()
def all_translations(
    scheme: Scheme, root: Node, texts: Sequence[str], render: Render, trivia: Sequence[TokenTrivia] | None = None
) -> list[list[int]]:
    """The events of one derivation for each distinct outcome that priorities leave, sorted by what they render."""
    if (events := sole_derivation(root)) is not None:
        return [events]
    root, packs_of = _prioritised(scheme, root)
    search = _DistinctDerivations(scheme, InputFingerprints(scheme, texts, trivia), root, packs_of)
    limit = limits.TRANSLATIONS.value
    trees, translations = {}, set()
    # A text may or may not refuse a separator at either end, so this many residuals prove too many texts.
    for outcome, tree in _outcomes(search, root, render, most=4 * (limit + 1), limit=limit):
        trees[outcome] = tree
        if not outcome.has_faults:
            translations.add(outcome.text)
        if len(translations) > limit:
            raise _too_many_translations()
    # The caller renders each derivation again, and keeps its text as bytes and as a str.
    require_memory(
        2 * sum(len(outcome.text) for outcome in trees), CHOICE_SUBJECT, None, FOREST_ADVICE, is_partial=True
    )
    derivations, watch = [], ForestWatch()
    for outcome in sorted(trees, key=lambda outcome: outcome.text):
        derivations.append(_events(trees[outcome]))
        watch.count(len(derivations[-1]))
    return derivations


def _prioritised(scheme: Scheme, root: Node) -> tuple[Node, PacksOf]:
    """The forest that priorities leave. `line()` of an empty item needs that item's own place."""
    if any(isinstance(part, SourceLine) for template in scheme.lowered for part in walk(template)):
        root = with_empty_nodes_placed(root)
    return root, cheapest_packs(root, [-production.priority for production in scheme.grammar.productions])


def _outcomes(
    search: _DistinctDerivations, root: Node, render: Render, most: int, limit: int | None = None
) -> Iterator[tuple[Outcome, Node]]:
    """Each distinct outcome, with a derivation."""
    seen = set()
    while True:
        (trees,) = search.find([root], most, limit)
        for tree in trees:
            events = _events(tree)
            rendered = render(events)
            outcome = Outcome(rendered) if isinstance(rendered, str) else rendered
            if outcome not in seen:
                seen.add(outcome)
                yield outcome, tree
            search.budget.spend(_STEPS_PER_EVENT * len(events) + len(outcome.text) // 64)
        if search.is_complete:
            return
        most *= _GROWTH


def _events(tree: Node) -> list[int]:
    return events_of(tree, lambda node: node.packs[0])


def _first_difference(first: Node, second: Node) -> tuple[int, int, int]:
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


class _DistinctDerivations:
    """Finds derivations with distinct residuals from the bottom up, at most a given number for each node."""

    def __init__(self, scheme: Scheme, source: InputFingerprints, root: Node, packs_of: PacksOf) -> None:
        self.budget = ForestBudget(CHOICE_SUBJECT, _STEPS_PER_TOKEN * len(source.texts))
        self.is_complete = True  # no node had more residuals than were kept
        self._packs_of = packs_of
        has_context = uses_context(scheme)
        self._evaluator = ContextEvaluator(scheme, source) if has_context else PartialEvaluator(scheme, source)
        self._visibilities = _find_visibilities(scheme, root, packs_of, has_context)
        self._found: dict[Node | None, list[_Witnessed]] = {}
        self._most = 0
        self._limit: int | None = None

    def find(self, roots: Sequence[Node], most: int, limit: int | None = None) -> list[list[Node]]:
        """For each root, derivations with distinct residuals. Stops early if the translations prove to pass `limit`."""
        self._most, self._limit, self.is_complete = most, limit, True
        self._found = {None: [(ABSENT, None)]}
        for component, is_cyclic in components(roots, self._packs_of):
            if is_cyclic:
                self._close_cycle(component)
            else:
                (node,) = component
                self._found[node] = []
                self._add(node, set(), self._combinations(node))
        return [[tree for _, tree in self._found[root] if tree] for root in roots]

    def _of(self, node: Node | None) -> list[_Witnessed]:
        if node and node not in self._found:
            self._found[node] = [(self._evaluator.of_token(node), node)]
        return self._found[node]

    def _combinations(self, node: Node) -> Iterator[tuple[Pack, _Witnessed, _Witnessed]]:
        """The left child varies first, so a node's first two derivations differ as early as they can."""
        known = self._found.get
        for pack in self._packs_of(node):
            lefts = known(pack[1]) or self._of(pack[1])
            for right in known(pack[2]) or self._of(pack[2]):
                for left in lefts:
                    yield pack, left, right

    def _close_cycle(self, component: list[Node]) -> None:
        """Go round until no residual is new, trying each combination once."""
        self._found.update({node: [] for node in component})
        seen: dict[Node, set[int]] = {node: set() for node in component}
        tried = {node: dict.fromkeys(self._packs_of(node), (0, 0)) for node in component}
        while True:
            count = sum(map(len, seen.values()))
            for node in component:
                self.budget.spend(len(tried[node]))
                self._add(node, seen[node], self._new_combinations(tried[node]))
            if count == sum(map(len, seen.values())):
                return

    def _new_combinations(self, tried: dict[Pack, tuple[int, int]]) -> Iterator[tuple[Pack, _Witnessed, _Witnessed]]:
        """`tried` holds, for each pack, how many derivations of its left and right children have been combined."""
        for pack, (old_lefts, old_rights) in tried.items():
            lefts, rights = self._of(pack[1]), self._of(pack[2])
            left_count, right_count = tried[pack] = len(lefts), len(rights)
            for right in range(0 if left_count > old_lefts else old_rights, right_count):
                for left in range(old_lefts if right < old_rights else 0, left_count):
                    yield pack, lefts[left], rights[right]

    def _add(self, node: Node, seen: set[int], combinations: Iterator[tuple[Pack, _Witnessed, _Witnessed]]) -> None:
        visibility = self._visibilities.get(node, _SHOWN)
        found, budget, residual_of = self._found[node], self.budget, self._evaluator.of_pack
        for pack, (left, left_tree), (right, right_tree) in combinations:
            budget.spend(1)
            residual = residual_of(node, pack, left, right, visibility != _DROPPED, budget)
            if residual in seen:
                continue
            if len(seen) == self._most:
                self.is_complete = False
                return
            budget.spend(NODE_STEPS)
            seen.add(residual)
            found.append((residual, Node(node.symbol, node.start, node.stop, [(pack[0], left_tree, right_tree)])))
            if self._limit is not None and len(seen) % (self._limit + 1) == 0 and visibility == _SHOWN:
                self._check_count(node, seen, self._limit)

    def _check_count(self, node: Node, numbers: set[int], limit: int) -> None:
        """Different texts that are spaced alike give different translations, whatever stands around them."""
        if not isinstance(self._evaluator, PartialEvaluator):  # with context, a fault may reject any of them
            return
        codes: dict[tuple[bool, bool], set[int]] = {}
        for number in numbers:
            output = self._evaluator[number].form
            if node.symbol != PARTIAL and isinstance(output, Fingerprint):
                codes.setdefault((output.is_tight_left, output.is_tight_right), set()).add(output.code)
        if any(len(alike) > limit for alike in codes.values()):
            raise _too_many_translations()


def _too_many_translations() -> LimitError:
    return LimitError(limits.TRANSLATIONS.passed("the input has"))


def _find_visibilities(scheme: Scheme, root: Node, packs_of: PacksOf, has_context: bool) -> dict[Node, int]:
    """The nodes that no derivation makes _SHOWN, each with the highest visibility that any derivation gives it."""
    grammar = scheme.grammar
    shown = [
        [
            _SHOWN if grammar.is_terminal(symbol) else _visibility(template, position)
            for position, symbol in enumerate(production.right)
        ]
        for production, template in zip(grammar.productions, scheme.lowered, strict=True)
    ]
    if all(level == _SHOWN for levels in shown for level in levels):
        return {}
    read_aside = [children_read_aside(template) if has_context else () for template in scheme.lowered]
    levels = {root: _SHOWN}
    pending = [(root, 0)]  # with the count of the right side's symbols that come after the node
    watch = ForestWatch()
    while pending:
        node, later = pending.pop()
        watch.count()
        for production, left, right in packs_of(node):
            for child, from_end in ((right, later + 1), (left, later + 2)):
                if child and child.packs:
                    is_prefix = child.symbol == PARTIAL
                    level = min(levels[node], _SHOWN if is_prefix else shown[production][-from_end])
                    if (
                        level == _DROPPED
                        and not is_prefix
                        and len(shown[production]) - from_end in read_aside[production]
                    ):
                        level = _BLURRED
                    if level > levels.get(child, -1):
                        levels[child] = level
                        pending.append((child, later + 1 if is_prefix else 0))
    return {node: level for node, level in levels.items() if level != _SHOWN}


def _visibility(node: Lowered, position: int) -> int:
    """How a lowered template, or a part of one, writes the child at a position."""
    if isinstance(node, Child):
        return _SHOWN if node.start == position else _DROPPED
    best = max((_visibility(inner, position) for inner in inner_nodes(node)), default=_DROPPED)
    is_lossless = not isinstance(node, Application) or node.is_host or node.function in _LOSSLESS
    return best if is_lossless else min(best, _BLURRED)
