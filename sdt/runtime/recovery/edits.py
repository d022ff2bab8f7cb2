"""The single edits of which repairs are made. Each gives a new reader and leaves the old one as it was."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from sdt.runtime import table_format
from sdt.runtime.protocol import END, members
from sdt.runtime.reader import Reader, Window, width_of
from sdt.runtime.recovery.lexemes import Lexeme, lexeme_at, possible_stops
from sdt.runtime.status import BAD_DEDENT
from sdt.runtime.tables import Tables

_MOST_JUNK = 16  # lexemes in a row that are no tokens and are deleted as one


class Deletion(NamedTuple):
    lexemes: tuple[Lexeme, ...]
    stop: int  # where reading goes on


def insertions(reader: Reader) -> Iterator[tuple[int, Reader]]:
    """Each terminal that the parser can take, and the reader after it. Open blocks stay in step with the parser."""
    tables = reader.tables
    for terminal in members(reader.parse.candidates() & ~(1 << END)):
        after = reader.fork()
        if not after.take(terminal, reader.position, reader.position):
            continue
        if terminal == tables.indent:
            after.levels = reader.level, reader.levels
        elif terminal == tables.dedent:
            if not reader.levels:
                continue
            after.levels = reader.levels[1]
        yield terminal, after


def deletions_after(tables: Tables, window: Window, deletion: Deletion, is_in_brackets: bool) -> Iterator[Deletion]:
    """The ways to delete one more lexeme. Ignored text is free, and so is junk after junk, which has to go anyway."""
    skipped = table_format.ROLE_IGNORED | (table_format.ROLE_NEWLINE if is_in_brackets else 0)
    if not (lexeme := _next_lexeme(tables, window, deletion.stop, skipped)):
        return
    for _ in range(_MOST_JUNK if lexeme.terminal is None else 0):
        following = _next_lexeme(tables, window, lexeme.stop, skipped)
        if not following or following.terminal is not None:
            break
        lexeme = lexeme._replace(stop=following.stop)
    for stop in possible_stops(window, lexeme):
        yield Deletion((*deletion.lexemes, lexeme), stop)


def realignments(reader: Reader, status: int, window: Window) -> Iterator[Reader]:
    """Ways to read a line that is indented too far, or between two levels: in the outer block, or in the inner one."""
    width = width_of(window.data[: reader.position - window.base].rpartition(b"\n")[2])
    if status == BAD_DEDENT:
        choices = [(reader.levels, reader.owed), ((width, reader.levels), reader.owed + 1)]
    else:
        levels = reader.levels and reader.levels[1]
        choices = [(levels, 0), ((width, levels[1]), 0)] if levels else [(levels, 0)]
    for levels, owed in choices:
        after = reader.fork()
        after.levels, after.owed = levels, owed
        yield after


def _next_lexeme(tables: Tables, window: Window, position: int, skipped: int) -> Lexeme | None:
    while position < window.base + len(window.data):
        lexeme = lexeme_at(tables, window, position)
        if lexeme.terminal is None or not lexeme.is_whole or not tables.roles[lexeme.terminal] & skipped:
            return lexeme
        position = lexeme.stop
    return None
