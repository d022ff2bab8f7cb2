"""Vinař's Table 1: each source rule beside its target rule, its group and its bracketed template."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from sdt.diagnostics import quote
from sdt.scheme.grammar import Grammar
from sdt.scheme.scheme import Scheme
from sdt.scheme.template import Call, Child, Fresh, Part, SourceLine, SourceText, Template, Text, Word
from sdt.scheme.vinar_groups import group_of

_HEADINGS = ("Rule", "Source rule", "Target rule", "Group", "Bracketed")
_WIDEST = 48  # a longer cell does not widen its column


def correspondence_view(scheme: Scheme) -> str:
    """A row for each production. Those that come from one alternative of the spec share its number."""
    productions = scheme.grammar.productions
    order = sorted(range(len(productions)), key=lambda number: productions[number].alternative)
    rows = [_HEADINGS, *(_row(scheme.grammar, number, scheme.templates[number]) for number in order)]
    widths = [max(len(cell) for cell in column if len(cell) <= _WIDEST) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip(" ") for row in rows)


def _row(grammar: Grammar, number: int, template: Template) -> tuple[str, ...]:
    production = grammar.productions[number]
    right = production.right

    def by_name(position: int) -> str:
        return _target_name(grammar, right[position])

    def by_bracket(position: int) -> str:
        is_literal = grammar.is_terminal(right[position]) and grammar.terminals[right[position]].fixed_text
        return by_name(position) if is_literal else f"{{C{len(right) - position}}}"

    return (
        str(production.alternative + 1),
        grammar.spell(number),
        f"{_target_name(grammar, production.left)}: {_spell(template, by_name) or '%empty'}",
        group_of(grammar, number, template),
        _spell(template, by_bracket) or "%empty",
    )


def _target_name(grammar: Grammar, symbol: int) -> str:
    return (not grammar.is_terminal(symbol) and grammar.nonterminal(symbol).target_name) or grammar.name(symbol)


def _spell(part: Part, child: Callable[[int], str]) -> str:
    """A part in the spec's notation; `child` names the symbol at a position."""

    def joined(parts: Sequence[Part], separator: str = " ") -> str:
        return separator.join(filter(None, (_spell(inner, child) for inner in parts)))

    match part:
        case Text():
            return quote(part.text, len(part.text))
        case Child():
            return child(part.start)
        case Word():
            return joined(part.parts, " ~ ")
        case Fresh():
            return f"@{part.slot + 1}"
        case SourceText() | SourceLine():
            function = "text" if isinstance(part, SourceText) else "line"
            return f"{function}({' '.join(map(child, range(part.start, part.stop)))})"
        case Call():
            constants = [quote(each, len(each)) if isinstance(each, str) else str(each) for each in part.constants]
            arguments = [joined(argument) or '""' for argument in part.arguments]
            return f"{part.function}({', '.join(arguments + constants)})"
        case Template():
            body = joined(part.parts)
            return body and "~ " * part.attaches_left + body + " ~" * part.attaches_right
