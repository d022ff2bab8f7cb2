"""Schneider's normal form, and the way back from its rules to a forest over the original grammar.

A long right side is *folded* from the left with fresh symbols: `A → B c D` becomes `A → X₁ D` and `X₁ → B c`. The
forest is binarised in the same way, so a fresh symbol's node is a PARTIAL node of the original production.
"""

from __future__ import annotations

from typing import NamedTuple

from attrs import evolve, frozen

from sdt.parsers.proper_grammar import indexed, nullable_productions, without_empty_rules
from sdt.parsers.sppf import PARTIAL, Node, Pack
from sdt.scheme.grammar import Grammar, Nonterminal, Production


class NormalRuleOrigin(NamedTuple):
    """The original production of a normal rule, and the nodes of the nullable symbols that the rule leaves out."""

    production: int
    before: tuple[Node, ...]  # at most one, left out before the rule's right side
    after: tuple[Node, ...]  # likewise, after it


@frozen
class NormalForm:
    """Rules of the shapes A → a, A → B, A → BC and A → Ba. The original symbols keep their numbers."""

    original: Grammar
    grammar: Grammar
    origins: tuple[NormalRuleOrigin, ...]  # one for each rule
    terminal_proxies: frozenset[int]  # the fresh symbols X → a that replace a leading terminal
    empty_input: Node | None  # the forest of the empty input, if that is a sentence

    def node(self, rule: int, children: tuple[Node, ...], start: int, stop: int) -> Node:
        """The node for a rule's left side, holding the one derivation from the nodes of its right side."""
        left = self.grammar.productions[rule].left
        if left in self.terminal_proxies:
            return children[0]
        return Node(_forest_symbol(self.original, left), start, stop, [self.pack(rule, children)])

    def pack(self, rule: int, children: tuple[Node, ...]) -> Pack:
        production, before, after = self.origins[rule]
        return _pack(production, before + children + after)

    def spell_origin(self, rule: int) -> str:
        return self.original.spell(self.origins[rule].production)


def normal_form(grammar: Grammar) -> NormalForm:
    """Fold first and remove empty rules second, so that no rule has more than three variants."""
    folded, sources = _fold(grammar)
    empty = _empty_nodes(grammar, folded, sources)
    proper, variants = without_empty_rules(folded)
    origins = []
    for number, kept in variants:
        right = folded.productions[number].right
        before, after = (tuple(empty[symbol] for symbol in side) for side in (right[: kept[0]], right[kept[-1] + 1 :]))
        origins.append(NormalRuleOrigin(sources[number], before, after))
    terminal_proxies = frozenset(
        rule.left for rule in folded.productions if rule.left >= grammar.symbol_count and len(rule.right) == 1
    )
    return NormalForm(grammar, proper, tuple(origins), terminal_proxies, empty.get(grammar.start))


def _fold(grammar: Grammar) -> tuple[Grammar, list[int]]:
    """The folded grammar, and each of its rules' original production. No two productions share a fresh symbol."""
    fresh: list[Nonterminal] = []
    rules: list[Production] = []
    sources: list[int] = []
    for number, production in enumerate(grammar.productions):
        left, right = production.left, production.right
        while len(right) > 2 or (len(right) == 2 and grammar.is_terminal(right[0])):
            prefix = grammar.symbol_count + len(fresh)
            fresh.append(Nonterminal(indexed("X", len(fresh) + 1), is_helper=True, place=production.place))
            rules.append(evolve(production, left=left, right=(prefix, right[-1])))
            left, right = prefix, right[:-1]
        rules.append(evolve(production, left=left, right=right))
        sources += [number] * (len(rules) - len(sources))
    return evolve(grammar, nonterminals=(*grammar.nonterminals, *fresh), productions=tuple(rules)), sources


def _empty_nodes(grammar: Grammar, folded: Grammar, sources: list[int]) -> dict[int, Node]:
    """For each nullable symbol, one node with all of its derivations of the empty text."""
    by_symbol = nullable_productions(folded)
    nodes = {symbol: Node(_forest_symbol(grammar, symbol), 0, 0, []) for symbol in by_symbol}
    for symbol, numbers in by_symbol.items():
        for number in numbers:
            children = tuple(nodes[child] for child in folded.productions[number].right)
            nodes[symbol].packs.append(_pack(sources[number], children))
    return nodes


def _forest_symbol(original: Grammar, symbol: int) -> int:
    return symbol if symbol < original.symbol_count else PARTIAL


def _pack(production: int, children: tuple[Node, ...]) -> Pack:
    return production, children[0] if len(children) == 2 else None, children[-1] if children else None
