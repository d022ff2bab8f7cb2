"""The cheapest derivation of a lattice, within the limit on work."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property

from sdt import limits
from sdt.engine.reverse.earley_automaton import EarleyAutomaton
from sdt.engine.reverse.earley_chart import Accepted, OutOfStepsError, Rejected, parse
from sdt.engine.reverse.earley_items import WeightedSlots
from sdt.engine.reverse.inversion import NONE, Inversion, Inverted
from sdt.engine.reverse.lattice import Lattice
from sdt.scheme.first_follow import propagate

_FEW_STEPS = 100_000  # past linear; an input that needs more has very many derivations
_KEPT_ENTRIES = 1_000_000  # bounds the memory that an automaton keeps between inputs


class DerivationSearch:
    """Threads may share it."""

    def __init__(self, inversion: Inversion) -> None:
        self._inversion = inversion
        self._whole = _Parser(inversion)

    def quickly(self, lattice: Lattice) -> tuple[WeightedSlots, Accepted | Rejected]:
        """Raises OutOfStepsError as soon as the work is clearly more than linear."""
        return self._whole.parse(lattice, _FEW_STEPS)

    def thoroughly(self, lattice: Lattice) -> tuple[WeightedSlots, Accepted | Rejected]:
        """Raises OutOfStepsError at the limit on work.

        Where templates drop brackets and put nothing in their place, every bracketing of a text is a source of it, and
        comparing them all takes cubic time. Brackets only add tokens, so a long text is first tried without.
        """
        with suppress(OutOfStepsError):
            return self.quickly(lattice)
        with suppress(OutOfStepsError):
            if self._unbracketed and isinstance((found := self._unbracketed.parse(lattice, _FEW_STEPS))[1], Accepted):
                return found
        return self._whole.parse(lattice, limits.PARSE_WORK.value)

    @cached_property
    def _unbracketed(self) -> _Parser | None:
        inversion = _without_inner_brackets(self._inversion)
        return _Parser(inversion) if inversion else None


class _Parser:
    def __init__(self, inversion: Inversion) -> None:
        self._automaton = EarleyAutomaton(WeightedSlots(inversion))

    def parse(self, lattice: Lattice, spare_steps: int) -> tuple[WeightedSlots, Accepted | Rejected]:
        automaton = self._automaton
        try:
            return automaton.slots, parse(automaton, lattice, spare_steps)
        finally:
            if automaton.size > _KEPT_ENTRIES:
                self._automaton = EarleyAutomaton(automaton.slots)


def _without_inner_brackets(inversion: Inversion) -> Inversion | None:
    """Copies of the symbols that cover the whole text keep such rules, since a source may need its outermost pair."""
    terminal_count, count = len(inversion.terminals), inversion.symbol_count
    holds = [0] * count
    users: list[set[int]] = [set() for _ in holds]
    for rule in inversion.rules:
        for leaf in rule.leaves:
            holds[rule.left] |= 1 << leaf
            users[leaf].add(rule.left)
    propagate(holds, users)

    def only_brackets(rule: Inverted) -> bool:
        is_enclosed = len(rule.source) > 2 and rule.source[0][1] == rule.source[-1][1] == NONE
        writes_nothing = all(leaf >= terminal_count for leaf in rule.leaves)
        return is_enclosed and writes_nothing and any(holds[leaf] >> rule.left & 1 for leaf in rule.leaves)

    def outermost(symbol: int) -> int:
        return symbol + (count - terminal_count) * (symbol >= terminal_count)

    inner = [rule for rule in inversion.rules if not only_brackets(rule)]
    if len(inner) == len(inversion.rules):
        return None
    outer = [
        rule._replace(
            left=outermost(rule.left), leaves=(outermost(rule.leaves[0]),) if len(rule.leaves) == 1 else rule.leaves
        )
        for rule in inversion.rules
    ]
    return Inversion(inversion.terminals, outermost(count), inner + outer, outermost(inversion.start))
