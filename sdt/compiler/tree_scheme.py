"""The scheme behind `parse`: the same grammar, with templates that write each derivation's tree in brackets.

It serves twice. Every use of a rule has code, so the tables make even the unit reductions that a translation skips.
And two derivations translate alike just if their trees are equal, so the usual choice among derivations applies.
"""

from __future__ import annotations

from sdt.scheme.grammar import Grammar, Production
from sdt.scheme.lowering import Spacing, lower
from sdt.scheme.scheme import Scheme
from sdt.scheme.template import Child, Part, Template, Text


def tree_scheme(scheme: Scheme) -> Scheme:
    """Only what bears on reading the input is kept of the directives."""
    templates = tuple(_brackets(scheme.grammar, production) for production in scheme.grammar.productions)
    lowered = tuple(lower(template, Spacing()) for template in templates)
    return Scheme(
        scheme.grammar,
        templates,
        lowered,
        scheme.alternatives,
        sources=scheme.sources,
        keeps_line_ends=scheme.keeps_line_ends,
        offside=scheme.offside,
        chosen_start=scheme.chosen_start,
    )


def _brackets(grammar: Grammar, production: Production) -> Template:
    """A token is written by its terminal's name, since its text could pass for a bracket."""
    items = tuple(map(Child, range(len(production.right))))
    parts: list[Part] = [
        Text(f" {grammar.name(symbol)}") if grammar.is_terminal(symbol) else item
        for symbol, item in zip(production.right, items, strict=True)
    ]
    left = grammar.nonterminal(production.left)
    if not left.is_helper:
        parts = [Text(f" ({left.rule_name}"), *parts, Text(")")]
    return Template(0, len(items), items, tuple(parts), is_explicit=True)
