"""Where templates give the cues that `runtime/driving/lines.py` follows to edit the output's lines."""

from __future__ import annotations

import re
from functools import cached_property

from sdt.compiling.outputs import may_be_empty, symbols_that_may_end_in
from sdt.runtime import layout
from sdt.scheme.derivable import first_sets, follow_sets
from sdt.scheme.grammar import Grammar
from sdt.scheme.scheme import OffsideRule, Scheme
from sdt.scheme.template import Child, Template, walk

_QUOTED = re.compile(r""""(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'""")
_FINAL_LINE_END = re.compile(r"(?<!\\)\n[ \t]*\Z")


class LineCues:
    def __init__(self, scheme: Scheme, offside: OffsideRule, tokenless: set[int], empty_symbols: set[int]) -> None:
        self._tokenless, self._empty_symbols = tokenless, empty_symbols
        self._line_enders = symbols_that_may_end_in(scheme, offside.newline, tokenless)
        self._scheme, self._offside = scheme, offside
        self._brackets = [
            (re.compile(scheme.grammar.terminals[terminal].pattern or ""), kind)
            for terminals, kind in ((offside.openers, layout.CUE_OPENER), (offside.closers, layout.CUE_CLOSER))
            for terminal in terminals
            if scheme.kept_comments
        ]

    def of_literal(self, text: str) -> list[int]:
        """The kinds of cue that follow a template's literal: for its brackets outside quotes, and a final line end."""
        kinds, position = [], 0
        while position < len(text):
            stop = position + 1
            if quoted := _QUOTED.match(text, position):
                stop = quoted.end()
            else:
                for pattern, kind in self._brackets:
                    if bracket := pattern.match(text, position):
                        kinds.append(kind)
                        stop = max(stop, bracket.end())
                        break
            position = stop
        return kinds + [layout.CUE_LINE_END] * bool(_FINAL_LINE_END.search(text))

    def replaces_final_newline(self, right: tuple[int, ...], template: Template) -> bool:
        """Whether the template's last token can be a NEWLINE that it drops, or passes to a function."""
        for item in reversed(template.items):
            for symbol in reversed(right[item.start : item.stop]):
                if symbol in self._line_enders and item not in template.parts:
                    return True
                if symbol not in self._tokenless:
                    return False
        return False

    def may_remove_lines(self, right: tuple[int, ...], template: Template) -> bool:
        return self.replaces_final_newline(right, template) and may_be_empty(template, right, self._empty_symbols)

    def is_statement(self, right: tuple[int, ...], template: Template) -> bool:
        """Whether it can start a line, unlike a rule that is there to join lines, in a spec that copies line breaks."""
        return self._copies_newlines and right[template.start] in self._line_starters

    @cached_property
    def _line_starters(self) -> set[int]:
        terminals = terminals_that_start_lines(self._scheme.grammar, self._offside)
        return {symbol for symbol, first in enumerate(first_sets(self._scheme.grammar)) if first & terminals}

    @cached_property
    def _copies_newlines(self) -> bool:
        newline = self._offside.newline
        pairs = zip(self._scheme.grammar.productions, self._scheme.templates, strict=True)
        children = ((production, part) for production, template in pairs for part in walk(template))
        return any(isinstance(part, Child) and each.right[part.start] == newline for each, part in children)


def terminals_that_start_lines(grammar: Grammar, offside: OffsideRule) -> int:
    """What can follow a NEWLINE in any state, whatever the indentation."""
    follow = follow_sets(grammar)
    return follow[offside.newline] | follow[offside.indent] | follow[offside.dedent]


def line_cues_of(scheme: Scheme, tokenless: set[int], empty_symbols: set[int]) -> LineCues | None:
    """None unless some template can move a kept comment or remove lines, so that other specs pay nothing."""
    if not (scheme.preserves and scheme.offside):
        return None
    cues = LineCues(scheme, scheme.offside, tokenless, empty_symbols)
    for production, template in zip(scheme.grammar.productions, scheme.templates, strict=True):
        explicit = (part for part in walk(template) if isinstance(part, Template) and part.is_explicit)
        if any(scheme.kept_comments or cues.may_remove_lines(production.right, part) for part in explicit):
            return cues
    return None
