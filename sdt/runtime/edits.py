"""The single edits of which repairs are made. Each gives a new reader and leaves the old one as it was."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from sdt.runtime import layout
from sdt.runtime.lexemes import Lexeme, lexeme_at, possible_stops
from sdt.runtime.protocol import END, members
from sdt.runtime.reader import Reader, Window
from sdt.runtime.status import BAD_DEDENT, BAD_INDENT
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
            after.levels = _width(reader), reader.levels
        elif terminal == tables.dedent:
            if not reader.levels:
                continue
            after.levels = reader.levels[1]
        yield terminal, after


def deletions_after(tables: Tables, window: Window, deletion: Deletion, is_in_brackets: bool) -> Iterator[Deletion]:
    """The ways to delete one more lexeme. Ignored text is free, and so is junk after junk, which has to go anyway."""
    skipped = layout.ROLE_IGNORED | (layout.ROLE_NEWLINE if is_in_brackets else 0)
    if not (lexeme := _next_lexeme(tables, window, deletion.stop, skipped)):
        return
    for _ in range(_MOST_JUNK if lexeme.terminal is None else 0):
        following = _next_lexeme(tables, window, lexeme.stop, skipped)
        if not following or following.terminal is not None:
            break
        lexeme = lexeme._replace(stop=following.stop)
    for stop in possible_stops(window, lexeme):
        yield Deletion((*deletion.lexemes, lexeme), stop)


def realignments(reader: Reader, status: int, width: int) -> Iterator[Reader]:
    """The other ways to read a line whose indentation, of that width, does not fit."""
    if status == BAD_DEDENT:
        yield reader.fork()  # as a line of the outer block
    if status == BAD_INDENT and reader.owed > 0 and reader.levels:
        outer = reader.levels[1]
        for levels in (outer, *([(width, outer[1])] if outer else [])):
            after = reader.fork()
            after.levels, after.owed = levels, 0
            yield after
    elif reader.owed < 0:
        after = reader.fork()
        after.levels, after.owed = (width, reader.levels), reader.owed + 1
        yield after


def _width(reader: Reader) -> int:
    return reader.levels[0] if reader.levels else 0


def _next_lexeme(tables: Tables, window: Window, position: int, skipped: int) -> Lexeme | None:
    while position < window.base + len(window.data):
        lexeme = lexeme_at(tables, window, position)
        if lexeme.terminal is None or not lexeme.is_whole or not tables.roles[lexeme.terminal] & skipped:
            return lexeme
        position = lexeme.stop
    return None
