"""Telling a new mistake from the echo of a repair that guessed wrong.

A repair starts where the error is detected, which may be past the mistake. It can then fit the text nearby and still
leave too much or too little open, and that shows only later, as an error that its writer never made.
"""

from __future__ import annotations

from sdt.runtime.lexemes import keyword_of
from sdt.runtime.lookahead import BEHIND
from sdt.runtime.reader import BRACKETS, Reader
from sdt.runtime.repair import Repair
from sdt.runtime.status import BAD_DEDENT, BAD_INDENT


class Echoes:
    """What the repairs so far have left in doubt."""

    def __init__(self) -> None:
        self._is_shaken = False  # the last repair read next to nothing
        self._doubted_at: int | None = None  # the position of the last repair that may have been wrong
        self._doubted_edit: tuple[object, ...] = ()

    def is_echo(self, reader: Reader, status: int, repairs: list[Repair]) -> bool:
        """Whether an error, with these best repairs, may follow from an earlier repair."""
        if self._is_shaken or self._doubted_at is None:
            return self._is_shaken
        if status in (BAD_INDENT, BAD_DEDENT):
            return reader.position - self._doubted_at < BEHIND
        if reader.bracket and reader.bracket.offset > self._doubted_at:
            return False
        if not repairs:
            return True
        repair = repairs[0]
        if repair.deleted and not repair.deleted[0].is_whole:
            return False
        return not repair.is_slip or any(map(_changes_nesting, repairs)) or _edit(repair) == self._doubted_edit

    def note(self, reader: Reader, status: int, repairs: list[Repair], was_echo: bool) -> None:
        """Remember that the first of these repairs is made."""
        repair = repairs[0]
        self._is_shaken = not repair.is_sound
        is_contested = any(rival.reader.bracket is not repair.reader.bracket for rival in repairs)
        if was_echo or self._is_shaken or is_contested or not repair.is_slip or status in (BAD_INDENT, BAD_DEDENT):
            self._doubted_at, self._doubted_edit = reader.position, _edit(repair)


def _edit(repair: Repair) -> tuple[object, ...]:
    return [lexeme.terminal for lexeme in repair.deleted], repair.inserted


def _changes_nesting(repair: Repair) -> bool:
    """Whether it inserts or deletes a bracket, or a keyword, since that may be one."""
    terminals = (*repair.inserted, *(lexeme.terminal for lexeme in repair.deleted if lexeme.terminal))
    tables, brackets = repair.reader.tables, (*BRACKETS, *BRACKETS.values())
    return any(tables.literals[terminal] in brackets or keyword_of(tables, terminal) for terminal in terminals)
