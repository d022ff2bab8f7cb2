"""Telling a new mistake from the echo of a repair that guessed wrong.

A repair starts where the error is detected, which may be past the mistake. It can then fit the text nearby and still
leave too much or too little open, and that shows only later, as an error that its writer never made.
"""

from __future__ import annotations

import re

from sdt.runtime.reader import BRACKETS, Reader, Window
from sdt.runtime.recovery.repair import CLEAR_RUN, Repair
from sdt.runtime.recovery.right_context import Lookahead, keyword_of
from sdt.runtime.status import BAD_DEDENT, BAD_INDENT


class Echoes:
    """What the repairs so far have left in doubt."""

    def __init__(self) -> None:
        self._is_shaken = False  # the last repair read next to nothing
        self._is_next_real = False  # the repairs between which the last was chosen all meet the next error
        self._was_echo = False  # the last error had no message
        self._doubted_at: int | None = None  # the position of the last repair that may have been wrong
        self._doubted_edit: tuple[object, ...] = ()
        self._doubts_nesting = False  # some repair may have opened or closed the wrong thing

    def is_echo(self, reader: Reader, status: int, lookahead: Lookahead, repairs: list[Repair]) -> bool:
        """Whether an error, with these best repairs, may follow from an earlier repair."""
        if self._is_shaken or self._doubted_at is None:
            return self._is_shaken
        if self._is_next_real:
            return False
        if status in (BAD_INDENT, BAD_DEDENT):
            return _is_in_one_block(lookahead.window, self._doubted_at, reader.position)
        if reader.bracket and reader.bracket.offset > self._doubted_at:
            return False
        if not repairs:
            return True
        repair = repairs[0]
        if repair.deleted and not repair.deleted[0].is_whole:
            return False
        cheapest = [rival for rival in repairs if rival.cost == repair.cost]
        if repair.is_sound and not (self._doubts_nesting or reader.bracket or any(map(_changes_nesting, cheapest))):
            return False
        if not repair.is_slip or (self._was_echo and not repair.trial.is_through and repair.trial.tokens < CLEAR_RUN):
            return True
        return all(map(_changes_nesting, cheapest)) or _edit(repair) == self._doubted_edit

    def note(self, reader: Reader, status: int, repairs: list[Repair], was_echo: bool) -> None:
        """Remember that the first of these repairs is made."""
        repair = repairs[0]
        self._is_shaken, self._was_echo = not repair.is_sound, was_echo
        is_guess = was_echo or self._is_shaken or not repair.is_slip or status in (BAD_INDENT, BAD_DEDENT)
        self._is_next_real = self._doubted_at is None and not is_guess and not repair.trial.is_through
        if is_guess or any(rival.reader.bracket is not repair.reader.bracket for rival in repairs):
            self._doubted_at, self._doubted_edit = reader.position, _edit(repair)
            self._doubts_nesting |= any(map(_changes_nesting, repairs))


def _is_in_one_block(window: Window, start: int, stop: int) -> bool:
    """Whether two positions are near, and every line that starts between them is indented."""
    return start >= window.base and not re.search(rb"\n\S", window.data[start - window.base : stop - window.base])


def _edit(repair: Repair) -> tuple[object, ...]:
    return [lexeme.terminal for lexeme in repair.deleted], repair.inserted


def _changes_nesting(repair: Repair) -> bool:
    """Whether it inserts or deletes a bracket, or a keyword, since that may be one."""
    terminals = (*repair.inserted, *(lexeme.terminal for lexeme in repair.deleted if lexeme.terminal))
    tables, brackets = repair.reader.tables, (*BRACKETS, *BRACKETS.values())
    return any(tables.literals[terminal] in brackets or keyword_of(tables, terminal) for terminal in terminals)
