"""Inverting a scheme: each template becomes a right side to parse, and each right side the source to give back.

    e: e "+" t => e t "+"      becomes the rule  e -> e t "+"  with the source side  e "+" t

The result is the scheme's output grammar. A scheme can be inverted unless it has an *obstacle*: a template that drops a
rule item, writes an item twice, or writes what no grammar can read, such as the result of a function.
"""

from __future__ import annotations

import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple, assert_never

from sdt.diagnostics import Diagnostic, Place, quote
from sdt.engine.context_use import has_context
from sdt.files.encodings import with_plain_line_ends
from sdt.parsers.specialisation import specialise_precedence
from sdt.scheme.first_follow import propagate
from sdt.scheme.grammar import END_TERMINAL, Grammar, Terminal
from sdt.scheme.lowering import (
    Application,
    CommentedTrivia,
    CommentsWithin,
    Copy,
    Gather,
    Glued,
    Lowered,
    LoweredTemplate,
    Rewrite,
    Trivia,
    inner_nodes,
    walk,
)
from sdt.scheme.scheme import Scheme
from sdt.scheme.template import (
    Attached,
    Child,
    Fresh,
    Matched,
    NamedOf,
    Selection,
    SourceComments,
    SourceLine,
    SourceText,
    TableCall,
    Text,
)

NONE = -1  # no terminal, index or key
TRIVIA = -2  # in place of a terminal in a SourceSymbol
_ADVICE = "a reversible template uses each rule item exactly once, no terminal twice, and no function or fresh number"
_CONTEXT_ADVICE = "a spec with named translations, tables, choice or layout runs only forwards"


class SourceSymbol(NamedTuple):
    """A symbol of a rule's source side, and its place in the inverted right side.

    With TRIVIA as its terminal it is no symbol: it says that `%preserve` keeps the trivia (ignored text) here, which
    the target has before `right[right_index]`.
    """

    terminal: int  # NONE for a nonterminal
    right_index: int  # NONE for a terminal that the template drops


class Glue(NamedTuple):
    """A `~`: no separator stands between the last token of `right[low:cut]` and the first of `right[cut:high]`.

    For a `~` at an end of the template, the range on that side reaches outside the rule.
    """

    low: int
    cut: int
    high: int


class InvertedRule(NamedTuple):
    production: int  # of the source grammar
    left: int
    right: tuple[int, ...]  # what the template writes, in symbols of the inverted grammar
    source: tuple[SourceSymbol, ...]  # the production's own right side
    glue: tuple[Glue, ...]

    @property
    def token_count(self) -> int:
        """The rule's own cost: the number of terminals in its source side."""
        return sum(symbol.terminal >= 0 for symbol in self.source)

    def is_glued(self, before: int, after: int) -> bool:
        """Whether glue joins the symbols at two indexes of `right`, when all between them derive the empty text.

        The indexes -1 and `len(right)` stand for the text before and after the rule.
        """
        return any(low <= before < cut <= after < high for low, cut, high in self.glue)


class InvertedGrammar(NamedTuple):
    terminals: tuple[Terminal, ...]  # the source's, with the same numbers, and then the templates' other literals
    symbol_count: int  # nonterminals are numbered after the terminals
    rules: list[InvertedRule]
    start: int


def invert_scheme(scheme: Scheme) -> InvertedGrammar:
    """Inverts the reachable rules of a scheme that has no obstacles, after precedence specialisation.

    A template may drop a helper rule of nothing but terminals, such as `";"+`. A *dropped* copy of that nonterminal
    then ends the right side. All its rules write nothing, so its cheapest empty derivation supplies the source tokens.
    """
    grammar, specialised = scheme.grammar, specialise_precedence(scheme)
    sides = [_TargetSide(template, scheme.keeps_line_ends) for template in scheme.lowered]
    terminals = _target_terminals(scheme, sides)
    by_text = {terminal.fixed_text: number for number, terminal in enumerate(terminals) if not terminal.ignored}
    textless = {scheme.offside.indent, scheme.offside.dedent} if scheme.offside else set()  # dropped even if copied
    rules_of: list[list[tuple[int, tuple[int, ...]]]] = [[] for _ in specialised.originals]
    for production, left, right, _ in specialised.rules:
        rules_of[left].append((production, right))
    nonterminals = [(specialised.start, False)]  # each with whether it is the dropped copy
    numbers = {nonterminals[0]: len(terminals)}

    def target_symbol(symbol: int, is_dropped: bool) -> int:
        if grammar.is_terminal(symbol):
            text = terminals[symbol].fixed_text
            return symbol if text is None else by_text[text]
        if (symbol, is_dropped) not in numbers:
            numbers[symbol, is_dropped] = len(terminals) + len(nonterminals)
            nonterminals.append((symbol, is_dropped))
        return numbers[symbol, is_dropped]

    def invert_rule(production: int, left: int, source_right: tuple[int, ...], side: _TargetSide) -> InvertedRule:
        right: list[int] = []
        index_of: dict[int, int] = {}  # for a position in `source_right`, its index in `right`
        lengths = [0]  # for each index in `side.written`, the length of `right` before it
        for written in side.written:
            if isinstance(written, str):
                right.append(by_text[written])
            elif source_right[written] not in textless:
                index_of[written] = len(right)
                right.append(target_symbol(source_right[written], False))
            lengths.append(len(right))
        source = []
        for position, symbol in enumerate(source_right):
            if position in side.trivia and lengths[side.trivia[position]] < lengths[-1]:
                source.append(SourceSymbol(TRIVIA, lengths[side.trivia[position]]))
            if not grammar.is_terminal(symbol) and position not in index_of:
                index_of[position] = len(right)
                right.append(target_symbol(symbol, True))
            source.append(SourceSymbol(symbol if grammar.is_terminal(symbol) else NONE, index_of.get(position, NONE)))
        glue = [Glue(*(lengths[at] if 0 <= at < len(lengths) else at for at in each)) for each in side.glue]
        return InvertedRule(production, left, tuple(right), tuple(source), tuple(glue))

    empty_side = _TargetSide(Copy(0, 0, (), ()), True)
    rules = [
        invert_rule(production, left, right, empty_side if is_dropped else sides[production])
        for left, (symbol, is_dropped) in enumerate(nonterminals, len(terminals))  # grows as rules are inverted
        for production, right in rules_of[symbol]
    ]
    return InvertedGrammar(terminals, len(terminals) + len(nonterminals), rules, len(terminals))


def obstacles(scheme: Scheme) -> list[Diagnostic]:
    """What keeps the scheme from running backwards, in the spec's order; nothing if it is reversible."""
    grammar = scheme.grammar
    holds_rule = _symbols_that_hold_rules(grammar)
    found: dict[tuple[Place | None, str], str] = {}  # each with its advice
    for production, template in zip(grammar.productions, scheme.lowered, strict=True):
        advice = _CONTEXT_ADVICE if has_context(template) else _ADVICE
        found |= dict.fromkeys(_TargetSide(template, scheme.keeps_line_ends).obstacles, advice)
        for node in walk(template) if advice == _ADVICE else ():  # with context, to name an item is not to write it
            if isinstance(node, Rewrite):
                reasons = _describe_misused_items(grammar, production.right, node, holds_rule)
                found |= dict.fromkeys(((node.place, reason) for reason in reasons), advice)
    return [
        Diagnostic(f"the spec is not reversible: this template {reason}", place, (found[place, reason],))
        for place, reason in sorted(found, key=lambda fault: fault[0] or ())
    ]


class _TargetSide:
    """A lowered template as a flat right side of the target grammar.

    Only what a grammar can read is allowed: literals, children, glue and trivia. Any other node is an obstacle.
    """

    def __init__(self, template: LoweredTemplate, keeps_line_ends: bool) -> None:
        self._keeps_line_ends = keeps_line_ends
        self.written: list[str | int] = []  # literals, and positions in the source's right side
        self.glue: list[Glue] = []  # with indexes into `written`
        self.trivia: dict[int, int] = {}  # for a source position whose trivia is copied, its index in `written`
        self.obstacles: list[tuple[Place | None, str]] = []  # a place, and what the template does there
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
                    self.obstacles += [(each.place, f"defines `.{each.name}`") for each in node.naming.templates]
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
                case NamedOf():
                    self.obstacles.append((node.place, f"writes the named translation `.{node.name}`"))
                case TableCall():
                    self.obstacles.append((node.place, f"uses the table `{node.table}`"))
                case SourceComments():
                    self.obstacles.append((node.place, "calls the function `comments`"))
                case Matched() | Gather():
                    pass  # these stand only within a call, which is an obstacle itself
                case Application() | Selection():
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


def _target_terminals(scheme: Scheme, sides: list[_TargetSide]) -> tuple[Terminal, ...]:
    own = scheme.grammar.terminals
    known = {terminal.fixed_text for terminal in own if not terminal.ignored}
    texts = dict.fromkeys(text for side in sides for text in side.written if isinstance(text, str))
    added = [Terminal(quote(text, len(text)), re.escape(text), text) for text in texts if text not in known]
    return (END_TERMINAL, *own[1:], *added)


def _describe_misused_items(
    grammar: Grammar, right: tuple[int, ...], template: Rewrite, holds_rule: list[int]
) -> Iterator[str]:
    """A reason for each item that the template repeats, or drops although it holds a rule."""
    uses = Counter(inner for part in template.parts for inner in walk(part))
    for item in template.items:
        symbols, count = right[item.start : item.stop], uses[item]
        rules = [symbol for symbol in symbols if holds_rule[symbol]]
        if count > 1 and symbols:
            yield f"writes `{grammar.name((rules or symbols)[0])}` more than once"
        elif not count and rules:
            yield f"drops `{grammar.name(rules[0])}`, so the output does not say what it was"


def _symbols_that_hold_rules(grammar: Grammar) -> list[int]:
    """For each symbol, 1 if it is or derives a rule of the spec's own. A template may drop any other symbol."""
    holds = [0] * len(grammar.terminals) + [int(not nonterminal.is_helper) for nonterminal in grammar.nonterminals]
    users: list[set[int]] = [set() for _ in holds]
    for production in grammar.productions:
        for symbol in production.right:
            users[symbol].add(production.left)
    propagate(holds, users)
    return holds
