"""What keeps a scheme from running backwards: a template that loses something, or writes what no grammar can read."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from sdt.diagnostics import Diagnostic, Place
from sdt.scheme.first_follow import propagate
from sdt.scheme.grammar import Grammar
from sdt.scheme.scheme import Scheme
from sdt.scheme.template import Call, Child, Fresh, SourceLine, SourceText, Template, walk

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
