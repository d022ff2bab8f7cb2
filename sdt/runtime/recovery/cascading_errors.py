"""Telling a new mistake from a cascading error: one that an earlier repair caused by guessing wrong.

A repair starts where the error is detected, which may be past the mistake. It can then fit the text nearby and still
leave too much or too little open. That shows only later, as an error that the input's author never made. Such an error
is repaired too, but gets no message. The tests here are heuristics, which `benchmarks/repair.py` measures.
"""

from __future__ import annotations

import re

from sdt.runtime.reader import BRACKETS, Reader, Window
from sdt.runtime.recovery.repair import CONVINCING_TOKENS, Repair
from sdt.runtime.recovery.right_context import RightContext, keyword_of
from sdt.runtime.status import BAD_DEDENT, BAD_INDENT


class CascadeFilter:
    """Remembers which repairs so far are in doubt, and judges each new error by them."""

    def __init__(self) -> None:
        self._was_unconfirmed = False  # the parser read next to nothing after the last repair
        self._is_next_real = False  # the last repair was no guess, and like its rivals it runs into the next error
        self._was_cascading = False  # the last error had no message
        self._doubted_at: int | None = None  # the position of the last repair that may have been wrong
        self._doubted_edit: tuple[object, ...] = ()  # what that repair deleted and inserted
        self._doubts_nesting = False  # some repair may have opened or closed the wrong thing

    def is_cascading(self, reader: Reader, status: int, context: RightContext, repairs: list[Repair]) -> bool:
        """Whether an error, with these best repairs, may follow from an earlier repair."""
        if self._was_unconfirmed or self._doubted_at is None:
            return self._was_unconfirmed
        if self._is_next_real:
            return False
        if status in (BAD_INDENT, BAD_DEDENT):
            return _is_in_one_block(context.window, self._doubted_at, reader.position)
        if reader.bracket and reader.bracket.offset > self._doubted_at:
            return False  # the doubted repair cannot affect a bracket that was opened after it
        if not repairs:
            return True
        repair = repairs[0]
        if repair.deleted and not repair.deleted[0].is_whole:
            return False  # text that is no token is wrong in any context
        cheapest = [rival for rival in repairs if rival.cost == repair.cost]
        if repair.is_confirmed and not (self._doubts_nesting or reader.bracket or any(map(_changes_nesting, cheapest))):
            return False
        is_convincing = repair.check.is_clean or repair.check.tokens >= CONVINCING_TOKENS
        if not repair.is_single_token or (self._was_cascading and not is_convincing):
            return True
        return all(map(_changes_nesting, cheapest)) or _edit_of(repair) == self._doubted_edit

    def note_repair(self, reader: Reader, status: int, repairs: list[Repair], was_cascading: bool) -> None:
        """Remember that the first of these repairs is made."""
        repair = repairs[0]
        self._was_unconfirmed, self._was_cascading = not repair.is_confirmed, was_cascading
        is_reliable = repair.is_confirmed and repair.is_single_token
        is_guess = was_cascading or not is_reliable or status in (BAD_INDENT, BAD_DEDENT)
        self._is_next_real = self._doubted_at is None and not is_guess and not repair.check.is_clean
        if is_guess or any(rival.reader.bracket is not repair.reader.bracket for rival in repairs):
            self._doubted_at, self._doubted_edit = reader.position, _edit_of(repair)
            self._doubts_nesting |= any(map(_changes_nesting, repairs))


def _is_in_one_block(window: Window, start: int, stop: int) -> bool:
    """Whether two positions are near, and every line that starts between them is indented."""
    return start >= window.base and not re.search(rb"\n\S", window.data[start - window.base : stop - window.base])


def _edit_of(repair: Repair) -> tuple[object, ...]:
    return [lexeme.terminal for lexeme in repair.deleted], repair.inserted


def _changes_nesting(repair: Repair) -> bool:
    """Whether a repair inserts or deletes a bracket, or a keyword, which may act as one."""
    terminals = (*repair.inserted, *(lexeme.terminal for lexeme in repair.deleted if lexeme.terminal))
    tables, brackets = repair.reader.tables, (*BRACKETS, *BRACKETS.values())
    return any(tables.literals[terminal] in brackets or keyword_of(tables, terminal) for terminal in terminals)
