"""Where code leaves cues: markers in the buffer, by which `runtime/driver/line_editing.py` edits the output's lines.

Under `%indent` and `%preserve`, a template that moves a comment out of brackets or drops a whole statement would leave
text with another meaning. The cues tell the editor where the output's brackets and logical lines are.
"""

from __future__ import annotations

import re
from functools import cached_property

from sdt.compiler.output_analysis import OutputFacts, may_be_empty, symbols_that_may_end_in
from sdt.runtime import table_format
from sdt.scheme.lowering import Rewrite, walk
from sdt.scheme.scheme import OffsideRule, Scheme
from sdt.scheme.template import Child

# What `BracketCounter` looks for in a literal besides brackets: an escaped character or line end, a quote, a line end.
_SIGN = re.compile(r"""\\(?:\r\n|.)|(?P<quote>\"\"\"|'''|["'])|(?P<line_end>\n)""", re.DOTALL)


class LineCues:
    """What is known of one scheme's lines before any input is read."""

    def __init__(self, scheme: Scheme, offside: OffsideRule, facts: OutputFacts) -> None:
        self._scheme, self._offside = scheme, offside
        self._tokenless, self._writing_nothing = facts.tokenless, facts.writing_nothing
        self._line_enders = symbols_that_may_end_in(scheme, offside.newline, facts.tokenless)
        # For each bracket, the kind of its cue. Brackets matter only to kept comments.
        self.brackets = dict.fromkeys(offside.openers, table_format.CUE_OPENER) if scheme.kept_comments else {}
        self.brackets |= dict.fromkeys(offside.closers, table_format.CUE_CLOSER) if scheme.kept_comments else {}
        self.bracket_patterns = [
            (re.compile(scheme.grammar.terminals[terminal].pattern or ""), kind)
            for terminal, kind in self.brackets.items()
        ]

    def replaces_final_newline(self, right: tuple[int, ...], template: Rewrite) -> bool:
        """Whether the template's last token can be a NEWLINE that it drops, or passes to a function."""
        for item in reversed(template.items):
            for symbol in reversed(right[item.start : item.stop]):
                if symbol in self._line_enders and item in template.replaced:
                    return True
                if symbol not in self._tokenless:
                    return False
        return False

    def may_remove_lines(self, right: tuple[int, ...], template: Rewrite) -> bool:
        return self.replaces_final_newline(right, template) and may_be_empty(template, right, self._writing_nothing)

    def is_statement(self, right: tuple[int, ...], template: Rewrite) -> bool:
        """Whether the template's line break has to stay when it writes nothing in the middle of a line.

        The break stays if the grammar lets the template's input start a line too, which a rule for joining lines could
        not. If no template copies a NEWLINE, though, the spec lays all lines out itself, and no break stays.
        """
        return self._copies_newlines and (right, template.start) in self._line_starts

    @cached_property
    def _line_starts(self) -> set[tuple[tuple[int, ...], int]]:
        """The right sides, each with a position in it, at which a line can start."""
        grammar = self._scheme.grammar
        starts = set()
        pending = [
            (production.right, position + 1)
            for production in grammar.productions
            for position, symbol in enumerate(production.right)
            if symbol in self._line_enders
        ]
        pending += ((grammar.productions[number].right, 0) for number in grammar.productions_of[grammar.start])
        while pending:
            right, position = place = pending.pop()
            if position < len(right) and place not in starts:
                starts.add(place)
                pending += (
                    (grammar.productions[number].right, 0) for number in grammar.productions_of[right[position]]
                )
                pending += [(right, position + 1)] if right[position] in self._tokenless else []
        return starts

    @cached_property
    def _copies_newlines(self) -> bool:
        newline = self._offside.newline
        pairs = zip(self._scheme.grammar.productions, self._scheme.lowered, strict=True)
        children = ((production, part) for production, template in pairs for part in walk(template))
        return any(isinstance(part, Child) and each.right[part.start] == newline for each, part in children)


class BracketCounter:
    """Counts the brackets that one production writes, left to right. A quoted string may span several literals."""

    def __init__(self, cues: LineCues, right: tuple[int, ...]) -> None:
        self._cues, self._right = cues, right
        self._depth = 0
        self._quote = ""  # the quote that opened the string being written, if any

    def follow_literal(self, text: str) -> list[int]:
        """The kinds of cue for the literal's brackets and its last line end, except within a string."""
        kinds, position, ends_line = [], 0, False
        while position < len(text):
            if sign := _SIGN.match(text, position):
                self._follow_sign(sign)
                ends_line = bool(sign["line_end"]) and not self._quote if "\n" in sign[0] else ends_line
                position = sign.end()
                continue
            patterns = () if self._quote else self._cues.bracket_patterns
            found = [(match.end(), kind) for pattern, kind in patterns if (match := pattern.match(text, position))]
            kinds += [kind for _, kind in found[:1]]
            position = max([position + 1, *(stop for stop, _ in found[:1])])
        self._depth += kinds.count(table_format.CUE_OPENER) - kinds.count(table_format.CUE_CLOSER)
        return kinds + [table_format.CUE_LINE_END] * ends_line

    def follow_child(self, position: int) -> None:
        self._depth += self._step(self._right[position])

    def has_dropped_brackets(self) -> bool:
        """Whether the production reads brackets, and has none open in its output at this point."""
        return self._depth <= 0 and any(map(self._step, self._right))

    def _step(self, symbol: int) -> int:
        kind = self._cues.brackets.get(symbol)
        return (kind == table_format.CUE_OPENER) - (kind == table_format.CUE_CLOSER)

    def _follow_sign(self, sign: re.Match[str]) -> None:
        if sign["line_end"] and len(self._quote) == 1:
            self._quote = ""  # it was an apostrophe
        elif quote := sign["quote"]:
            self._quote = quote if not self._quote else "" if quote.startswith(self._quote) else self._quote


def line_cues_of(scheme: Scheme, facts: OutputFacts) -> LineCues | None:
    """None unless some template can move a kept comment or remove lines, so that other specs pay nothing."""
    if not (scheme.preserves and scheme.offside):
        return None
    cues = LineCues(scheme, scheme.offside, facts)
    for production, template in zip(scheme.grammar.productions, scheme.lowered, strict=True):
        rewrites = (node for node in walk(template) if isinstance(node, Rewrite))
        if any(scheme.kept_comments or cues.may_remove_lines(production.right, each) for each in rewrites):
            return cues
    return None
