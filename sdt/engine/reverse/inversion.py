"""The inverted scheme: templates become right sides, and right sides become what is written.

A scheme can be inverted unless a template loses something, or writes what no grammar can read.
"""

from __future__ import annotations

import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple, assert_never

from sdt.diagnostics import Diagnostic, Place, quote
from sdt.parsers.specialisation import specialise_precedence
from sdt.scheme.first_follow import propagate
from sdt.scheme.grammar import END_TERMINAL, Grammar, Terminal
from sdt.scheme.lowering import (
    Application,
    Attached,
    CommentedTrivia,
    CommentsWithin,
    Copy,
    Glued,
    Lowered,
    LoweredTemplate,
    Rewrite,
    Trivia,
    inner_nodes,
    walk,
)
from sdt.scheme.scheme import Scheme
from sdt.scheme.template import Child, Fresh, SourceLine, SourceText, Text

NONE = -1
GAP = -2  # in place of a terminal: under `%preserve`, the ignored text before the leaf stays
_ADVICE = "a reversible template uses each rule item exactly once, no terminal twice, and no function or fresh number"


class Glue(NamedTuple):
    """No separator stands between neighbours in the output that come from leaves[low:cut] and leaves[cut:high]."""

    low: int
    cut: int
    high: int


class Inverted(NamedTuple):
    production: int  # of the source grammar
    left: int
    leaves: tuple[int, ...]  # its right side, in the target grammar
    # The source's right side as (terminal, leaf). A nonterminal has no terminal, and a dropped terminal no leaf.
    source: tuple[tuple[int, int], ...]
    glue: tuple[Glue, ...]

    @property
    def token_count(self) -> int:
        return sum(terminal >= 0 for terminal, _ in self.source)

    def glues(self, before: int, after: int) -> bool:
        """For two leaves with nothing written between them; -1 and `len(leaves)` are the rule's own neighbours."""
        return any(low <= before < cut <= after < high for low, cut, high in self.glue)


class Inversion(NamedTuple):
    """The target grammar. Its first terminals are the source's, with their numbers; the templates' literals follow."""

    terminals: tuple[Terminal, ...]
    symbol_count: int
    rules: list[Inverted]
    start: int


def invert(scheme: Scheme) -> Inversion:
    """For a scheme without obstacles."""
    grammar, settled = scheme.grammar, specialise_precedence(scheme)
    sides = [_TargetSide(template, scheme.keeps_line_ends) for template in scheme.lowered]
    terminals = _target_terminals(scheme, sides)
    by_text = {terminal.fixed_text: number for number, terminal in enumerate(terminals) if not terminal.ignored}
    blocks = {scheme.offside.indent, scheme.offside.dedent} if scheme.offside else set()
    rules_of: list[list[tuple[int, tuple[int, ...]]]] = [[] for _ in settled.originals]
    for production, left, right, _ in settled.rules:
        rules_of[left].append((production, right))
    symbols = [(settled.start, False)]  # each with whether it is dropped, and so writes nothing at any depth
    numbers = {symbols[0]: len(terminals)}

    def target_of(symbol: int, is_dropped: bool) -> int:
        if grammar.is_terminal(symbol):
            text = terminals[symbol].fixed_text
            return symbol if text is None else by_text[text]
        if (symbol, is_dropped) not in numbers:
            numbers[symbol, is_dropped] = len(terminals) + len(symbols)
            symbols.append((symbol, is_dropped))
        return numbers[symbol, is_dropped]

    def inverted(production: int, left: int, right: tuple[int, ...], side: _TargetSide) -> Inverted:
        leaves: list[int] = []
        leaf_at: dict[int, int] = {}
        counts = [0]  # of the leaves before each index of `side.written`
        for written in side.written:
            if isinstance(written, str):
                leaves.append(by_text[written])
            elif right[written] not in blocks:
                leaf_at[written] = len(leaves)
                leaves.append(target_of(right[written], False))
            counts.append(len(leaves))
        source = []
        for position, symbol in enumerate(right):
            if position in side.trivia and counts[side.trivia[position]] < counts[-1]:
                source.append((GAP, counts[side.trivia[position]]))
            if not grammar.is_terminal(symbol) and position not in leaf_at:
                leaf_at[position] = len(leaves)
                leaves.append(target_of(symbol, True))
            source.append((symbol if grammar.is_terminal(symbol) else NONE, leaf_at.get(position, NONE)))
        glue = [Glue(*(counts[at] if 0 <= at < len(counts) else at for at in each)) for each in side.glue]
        return Inverted(production, left, tuple(leaves), tuple(source), tuple(glue))

    silent = _TargetSide(Copy(0, 0, (), ()), True)
    rules = [
        inverted(production, left, right, silent if is_dropped else sides[production])
        for left, (symbol, is_dropped) in enumerate(symbols, len(terminals))  # grows as the rules are followed
        for production, right in rules_of[symbol]
    ]
    return Inversion(terminals, len(terminals) + len(symbols), rules, len(terminals))


def with_plain_line_ends(text: str) -> str:
    """Target text as it is read."""
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _target_terminals(scheme: Scheme, sides: list[_TargetSide]) -> tuple[Terminal, ...]:
    own = scheme.grammar.terminals
    known = {terminal.fixed_text for terminal in own if not terminal.ignored}
    texts = dict.fromkeys(text for side in sides for text in side.written if isinstance(text, str))
    added = [Terminal(quote(text, len(text)), re.escape(text), text) for text in texts if text not in known]
    return (END_TERMINAL, *own[1:], *added)


class _TargetSide:
    """A lowered template as a flat right side of the target grammar.

    Only what a grammar can read is allowed: literals, children, glue and trivia. Any other node is an obstacle.
    """

    def __init__(self, template: LoweredTemplate, keeps_line_ends: bool) -> None:
        self._keeps_line_ends = keeps_line_ends
        self.written: list[str | int] = []  # literals, and positions in the source's right side
        self.glue: list[Glue] = []  # with indexes into `written`
        self.trivia: dict[int, int] = {}  # for a position whose trivia is copied, the index at which it is written
        self.obstacles: list[tuple[Place | None, str]] = []  # each with what the template does there
        self._add([template])

    def _add(self, nodes: Iterable[Lowered]) -> None:
        for node in nodes:
            low = len(self.written)
            match node:
                case Text():
                    self.written.append(node.text if self._keeps_line_ends else with_plain_line_ends(node.text))
                case Child():
                    self.written.append(node.start)
                case Trivia():
                    self.trivia[node.start] = low
                case CommentedTrivia() | CommentsWithin():
                    pass  # a rescued comment is skipped in the target, as any trivia is
                case Copy() | Rewrite():
                    self._add(inner_nodes(node))
                case Glued():
                    cuts = []
                    for part in node.parts:
                        cuts.append(len(self.written))
                        self._add([part])
                    self.glue += [Glue(low, cut, len(self.written)) for cut in cuts[1:]]
                case Attached():
                    self._add(node.parts)
                    self.glue += [Glue(NONE, low, len(self.written))] * node.left
                    self.glue += [Glue(low, len(self.written), sys.maxsize)] * node.right
                case Application():
                    self.obstacles.append((node.place, f"calls the function `{node.function}`"))
                    self._add(inner_nodes(node))
                case SourceText():
                    self.obstacles.append((node.place, "calls the function `text`"))
                case SourceLine():
                    self.obstacles.append((node.place, "calls the function `line`"))
                case Fresh():
                    self.obstacles.append((node.place, "writes a fresh number"))
                case _:
                    assert_never(node)


def obstacles(scheme: Scheme) -> list[Diagnostic]:
    """What keeps the scheme from running backwards, in the spec's order; nothing if it is reversible."""
    grammar = scheme.grammar
    holds_rule = _symbols_that_hold_rules(grammar)
    found: dict[tuple[Place | None, str], None] = {}
    for production, template in zip(grammar.productions, scheme.lowered, strict=True):
        found |= dict.fromkeys(_TargetSide(template, scheme.keeps_line_ends).obstacles)
        for node in walk(template):
            if isinstance(node, Rewrite):
                reasons = _lost_or_repeated_items(grammar, production.right, node, holds_rule)
                found |= dict.fromkeys((node.place, reason) for reason in reasons)
    return [
        Diagnostic(f"the spec is not reversible: this template {reason}", place, (_ADVICE,))
        for place, reason in sorted(found, key=lambda fault: fault[0] or ())
    ]


def _lost_or_repeated_items(
    grammar: Grammar, right: tuple[int, ...], template: Rewrite, holds_rule: list[int]
) -> Iterator[str]:
    uses = Counter(inner for part in template.parts for inner in walk(part))
    for item in template.items:
        symbols, count = right[item.start : item.stop], uses[item]
        rules = [symbol for symbol in symbols if holds_rule[symbol]]
        if count > 1 and symbols:
            yield f"writes `{grammar.name((rules or symbols)[0])}` more than once"
        elif not count and rules:
            yield f"drops `{grammar.name(rules[0])}`, so the output does not say what it was"


def _symbols_that_hold_rules(grammar: Grammar) -> list[int]:
    """A repetition of nothing but terminals may be dropped, as a terminal may."""
    holds = [0] * len(grammar.terminals) + [int(not nonterminal.is_helper) for nonterminal in grammar.nonterminals]
    users: list[set[int]] = [set() for _ in holds]
    for production in grammar.productions:
        for symbol in production.right:
            users[symbol].add(production.left)
    propagate(holds, users)
    return holds
