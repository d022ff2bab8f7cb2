"""Vinař's three groups of rules, by the work that a reduction takes."""

from __future__ import annotations

from typing import Literal

from sdt.scheme.grammar import Grammar
from sdt.scheme.template import Child, Part, Template, Text

VinarGroup = Literal["I", "II", "III"]


def group_of(grammar: Grammar, number: int, template: Template) -> VinarGroup:
    """I appends one symbol for one terminal; II leaves the buffer alone; III rebuilds its tail."""
    right = grammar.productions[number].right
    written = _plain_parts(template)
    if len(right) == len(written) == 1 and grammar.is_terminal(right[0]) and isinstance(written[0], Text | Child):
        return "I"
    in_buffer = [Child(position) for position, symbol in enumerate(right) if not grammar.is_terminal(symbol)]
    return "II" if written == in_buffer else "III"


def _plain_parts(template: Template) -> list[Part]:
    """The template's parts, with written-out groups spliced in. One that attaches itself stays whole."""
    if template.attaches_left or template.attaches_right:
        return [template]
    return [
        inner for part in template.parts for inner in (_plain_parts(part) if isinstance(part, Template) else [part])
    ]
