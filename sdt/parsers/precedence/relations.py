"""Schkolnick's labelled precedence relations, for each pair of symbols X and Y:

  X ≐ Y   is labelled with each production that has X Y side by side.
  X ⋖ Y   is labelled with each [k; j] where production k has X B side by side, B ⇒* C…, and j is C → Y….
          Production k is said to *lead into* j.
  X ⋗ Y   is labelled with each production C → …X that has Y in FOLLOW(C).

A set of productions is a bit mask.
"""

from __future__ import annotations

from itertools import pairwise

from sdt.parsers.precedence.proper_form import GOAL, ProperForm
from sdt.parsers.proper_grammar import indexed, unit_rules
from sdt.runtime.protocol import members
from sdt.scheme.first_follow import first_sets, follow_sets, propagate
from sdt.scheme.grammar import Grammar

# The LR(0) items (production, dot) that are valid for a stack; none if the stack cannot begin a sentence.
StackPositions = tuple[tuple[int, int], ...]
AT_BOTTOM: StackPositions = ((GOAL, 1),)


class Relations:
    """≐ is stored; ⋖ and ⋗ are read off smaller tables. Labels here are productions, never merged as in F."""

    def __init__(self, form: ProperForm) -> None:
        grammar = form.grammar
        self.form = form
        self.productions = grammar.productions
        self.first = first_sets(grammar)
        self.follow = follow_sets(grammar)
        self.units = unit_rules(grammar)
        self.entered = _entered(grammar)  # B -> the productions of each C with B ⇒* C…
        self.equal: list[dict[int, int]] = [{} for _ in self.first]  # X -> Y -> the productions that hold XY
        self.starting = [0] * grammar.symbol_count  # Y -> the productions that start with it, GOAL aside
        self.ending = [0] * grammar.symbol_count  # X -> the productions that end in it, GOAL aside
        for number, production in enumerate(self.productions):
            right = production.right
            for before, after in pairwise(right):
                self.equal[before][after] = self.equal[before].get(after, 0) | 1 << number
            if number != GOAL:
                self.starting[right[0]] |= 1 << number
                self.ending[right[-1]] |= 1 << number

    def leads(self, symbol: int, active: int) -> int:
        """Each production j of a label [k; j] of `symbol` ⋖ Y, for any Y and any k among the `active` productions."""
        led = 0
        for after, holders in self.equal[symbol].items():
            if holders & active:
                led |= self.entered[after]
        return led

    def less(self, before: int, after: int) -> list[tuple[int, int]]:
        """The labels [k; j] of `before` ⋖ `after`, as each k with its mask of j."""
        led: dict[int, int] = {}
        for neighbour, holders in self.equal[before].items():
            if opened := self.entered[neighbour] & self.starting[after]:
                for holder in members(holders):
                    led[holder] = led.get(holder, 0) | opened
        return sorted(led.items())

    def greater(self, before: int, terminal: int) -> int:
        """The labels of `before` ⋗ `terminal`."""
        return sum(1 << number for number in members(self.ending[before]) if self.followers(number) >> terminal & 1)

    def followers(self, number: int) -> int:
        """The FOLLOW set of a production's left side."""
        return self.follow[self.productions[number].left]

    def ahead(self, number: int, dot: int) -> int:
        """The terminals that can come next at a position of a right side, which may be its end."""
        right = self.productions[number].right
        return self.first[right[dot]] if dot < len(right) else self.followers(number)

    def label(self, number: int) -> str:
        """The paper's index of a production: its left side, with a subscript if that has several."""
        if number == GOAL:
            return "0"
        left = self.productions[number].left
        siblings = self.form.grammar.productions_of[left]
        return indexed(self.form.name(left), siblings.index(number) + 1) if siblings[1:] else self.form.name(left)

    def spell_labels(self, productions: int) -> str:
        return ", ".join(map(self.label, members(productions)))


def positions_after(relations: Relations, positions: StackPositions, symbol: int) -> StackPositions:
    """The positions once a symbol is pushed. Positions are an addition to the paper.

    A label does not say where in its production the parser is, so after a repeated symbol F may shift a terminal that
    cannot stand there. Positions detect that error at its place, and so keep the scanner's choice of tokens right. They
    decide nothing else.
    """
    entered = 0
    moved = []
    for number, dot in positions:
        right = relations.productions[number].right
        if dot < len(right):
            entered |= relations.entered[right[dot]]
            if right[dot] == symbol:
                moved.append((number, dot + 1))
    return (*moved, *((number, 1) for number in members(entered & relations.starting[symbol])))


def _entered(grammar: Grammar) -> list[int]:
    entered = [0] * grammar.symbol_count
    feeds: list[list[int]] = [[] for _ in entered]
    for number, production in enumerate(grammar.productions):
        entered[production.left] |= 1 << number
        feeds[production.right[0]].append(production.left)
    propagate(entered, feeds)
    return entered
