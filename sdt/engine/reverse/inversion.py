"""The inverted scheme: templates become right sides, and right sides become what is written.

What keeps a scheme from running backwards: a template that loses something, or writes what no grammar can read.
"""

from __future__ import annotations

import re
import sys
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from sdt.diagnostics import Diagnostic, Place, quote
from sdt.parsers.specialisation import specialise_precedence
from sdt.scheme.first_follow import propagate
from sdt.scheme.grammar import END_TERMINAL, Grammar, Terminal
from sdt.scheme.scheme import Scheme
from sdt.scheme.template import Call, Child, Fresh, Part, SourceLine, SourceText, Template, Text, Word, walk

NONE = -1
GAP = -2  # in place of a terminal: under `%preserve`, the ignored text before the leaf stays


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
    layouts = [_Layout(template, scheme.keeps_line_ends) for template in scheme.templates]
    terminals = _target_terminals(scheme, layouts)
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

    def inverted(production: int, left: int, right: tuple[int, ...], layout: _Layout) -> Inverted:
        leaves: list[int] = []
        leaf_at: dict[int, int] = {}
        counts = [0]  # of the leaves before each of the layout's
        for written in layout.written:
            if isinstance(written, str):
                leaves.append(by_text[written])
            elif right[written] not in blocks:
                leaf_at[written] = len(leaves)
                leaves.append(target_of(right[written], False))
            counts.append(len(leaves))
        source = []
        for position, symbol in enumerate(right):
            if scheme.preserves and position in layout.gaps and counts[layout.gaps[position]] < counts[-1]:
                source.append((GAP, counts[layout.gaps[position]]))
            if not grammar.is_terminal(symbol) and position not in leaf_at:
                leaf_at[position] = len(leaves)
                leaves.append(target_of(symbol, True))
            source.append((symbol if grammar.is_terminal(symbol) else NONE, leaf_at.get(position, NONE)))
        glue = [Glue(*(counts[at] if 0 <= at < len(counts) else at for at in each)) for each in layout.glue]
        return Inverted(production, left, tuple(leaves), tuple(source), tuple(glue) if scheme.separator else ())

    silent = _Layout(Template(0, 0, (), ()), True)
    rules = [
        inverted(production, left, right, silent if is_dropped else layouts[production])
        for left, (symbol, is_dropped) in enumerate(symbols, len(terminals))  # grows as the rules are followed
        for production, right in rules_of[symbol]
    ]
    return Inversion(terminals, len(terminals) + len(symbols), rules, len(terminals))


def with_plain_line_ends(text: str) -> str:
    """Target text as it is read."""
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _target_terminals(scheme: Scheme, layouts: list[_Layout]) -> tuple[Terminal, ...]:
    own = scheme.grammar.terminals
    known = {terminal.fixed_text for terminal in own if not terminal.ignored}
    texts = dict.fromkeys(text for layout in layouts for text in layout.written if isinstance(text, str))
    added = [Terminal(quote(text, len(text)), re.escape(text), text) for text in texts if text not in known]
    return (END_TERMINAL, *own[1:], *added)


class _Layout:
    """A template, flattened."""

    def __init__(self, template: Template, keeps_line_ends: bool) -> None:
        self._keeps_line_ends = keeps_line_ends
        self.written: list[str | int] = []  # literals, and positions in the right side
        self.glue: list[Glue] = []
        self.gaps: dict[int, int] = {}  # for a position whose gap no template drops, where it is written
        self._add(template)

    def _add(self, part: Part) -> None:
        low = len(self.written)
        match part:
            case Text():
                self.written.append(part.text if self._keeps_line_ends else with_plain_line_ends(part.text))
            case Child():
                self.written.append(part.start)
            case Word():
                cuts = []
                for inner in part.parts:
                    cuts.append(len(self.written))
                    self._add(inner)
                self.glue += [Glue(low, cut, len(self.written)) for cut in cuts[1:]]
            case Template():
                for inner in part.parts:
                    if not part.is_explicit and isinstance(inner, Child | Template) and inner.start > part.start:
                        self.gaps[inner.start] = len(self.written)
                    self._add(inner)
                if part.attaches_left:
                    self.glue.append(Glue(NONE, low, len(self.written)))
                if part.attaches_right:
                    self.glue.append(Glue(low, len(self.written), sys.maxsize))


_ADVICE = "a reversible template uses each rule item exactly once, no terminal twice, and no function or fresh number"


def obstacles(scheme: Scheme) -> list[Diagnostic]:
    """In the spec's order; none if it is reversible."""
    grammar = scheme.grammar
    holds_rule = _symbols_that_hold_rules(grammar)
    found: dict[tuple[Place | None, str], None] = {}
    for production, template in zip(grammar.productions, scheme.templates, strict=True):
        for group in walk(template):
            if isinstance(group, Template) and group.is_explicit:
                for place, reason in _faults(grammar, production.right, group, holds_rule):
                    found[place or group.place or production.place, reason] = None
    return [
        Diagnostic(f"the spec is not reversible: this template {reason}", place, (_ADVICE,))
        for place, reason in sorted(found, key=lambda fault: fault[0] or ())
    ]


def _faults(
    grammar: Grammar, right: tuple[int, ...], template: Template, holds_rule: list[int]
) -> Iterator[tuple[Place | None, str]]:
    parts = list(walk(template))
    for part in parts:
        match part:
            case Call():
                yield part.place, f"calls the function `{part.function}`"
            case SourceText() | SourceLine():
                yield part.place, f"calls the function `{'text' if isinstance(part, SourceText) else 'line'}`"
            case Fresh():
                yield part.place, "writes a fresh number"
    uses = Counter(part for part in parts[1:] if isinstance(part, Child | Template))
    for item in template.items:
        symbols, count = right[item.start : item.stop], uses[item]
        rules = [symbol for symbol in symbols if holds_rule[symbol]]
        if count > 1 and symbols:
            yield None, f"writes `{grammar.name((rules or symbols)[0])}` more than once"
        elif not count and rules:
            yield None, f"drops `{grammar.name(rules[0])}`, so the output does not say what it was"


def _symbols_that_hold_rules(grammar: Grammar) -> list[int]:
    """A repetition of nothing but terminals may be dropped, as a terminal may."""
    holds = [0] * len(grammar.terminals) + [int(not nonterminal.is_helper) for nonterminal in grammar.nonterminals]
    users: list[set[int]] = [set() for _ in holds]
    for production in grammar.productions:
        for symbol in production.right:
            users[symbol].add(production.left)
    propagate(holds, users)
    return holds
