"""Vinař's Table 1: each source rule beside its target rule, its group and its bracketed template."""

from __future__ import annotations

from sdt.scheme.grammar import Grammar
from sdt.scheme.scheme import Scheme
from sdt.scheme.template import Template, print_template, vinar_group

_HEADINGS = ("Rule", "Source rule", "Target rule", "Group", "Bracketed")
_WIDEST = 48  # a longer cell does not widen its column


def correspondence_view(scheme: Scheme) -> str:
    """A row for each production. Productions that come from one alternative of the spec share its number."""
    productions = scheme.grammar.productions
    order = sorted(range(len(productions)), key=lambda number: productions[number].alternative)
    rows = [_HEADINGS, *(_row(scheme.grammar, number, scheme.templates[number]) for number in order)]
    widths = [max(len(cell) for cell in column if len(cell) <= _WIDEST) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip(" ") for row in rows)


def _row(grammar: Grammar, number: int, template: Template) -> tuple[str, ...]:
    production = grammar.productions[number]
    right = production.right
    names = [_target_name(grammar, symbol) for symbol in right]
    # Vinař's bracket {Cn} is the translation of the nth symbol from the right.
    brackets = [
        name
        if grammar.is_terminal(symbol) and grammar.terminals[symbol].fixed_text
        else f"{{C{len(right) - position}}}"
        for position, (symbol, name) in enumerate(zip(right, names, strict=True))
    ]
    target, bracketed = ("".join(text for text, _ in print_template(template, each)) for each in (names, brackets))
    return (
        str(production.alternative + 1),
        grammar.spell(number),
        f"{_target_name(grammar, production.left)}: {target}",
        vinar_group(grammar, number, template),
        bracketed,
    )


def _target_name(grammar: Grammar, symbol: int) -> str:
    return (not grammar.is_terminal(symbol) and grammar.nonterminal(symbol).target_name) or grammar.name(symbol)
