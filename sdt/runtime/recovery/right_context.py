"""The text after an error, on which repairs are tried. Its extent is fixed, so the size of chunks changes nothing.

What stands at a place in the input, whatever the parser wants there.
"""

from __future__ import annotations

import re
from collections.abc import Container
from typing import NamedTuple

from sdt.runtime.input_text import InputText
from sdt.runtime.reader import Reader, Window
from sdt.runtime.scanner import Scanner
from sdt.runtime.scanner_tables import DEAD, USES_RE
from sdt.runtime.status import DONE, MORE
from sdt.runtime.table_format import CONTEXT, ROLE_IGNORED
from sdt.runtime.tables import Tables

HORIZON = 16_384  # bytes after the error
BEHIND = CONTEXT // 2  # bytes before it, which both runtimes are sure to have kept


class Reach(NamedTuple):
    """How far a reader got."""

    position: int
    tokens: int
    is_through: bool  # it met no error


class Lookahead:
    def __init__(self, reader: Reader, text: InputText, final: bool) -> None:
        """`final` says that the input ends with the text."""
        scanner, position = reader.tables.scanner, reader.position
        start = text.character_start(position - BEHIND)
        content_end = text.content_end(position)
        is_cut = content_end > position + HORIZON
        stop = text.character_start(position + HORIZON) if is_cut else content_end
        data = text.between(start, stop)
        ends_here = final and not is_cut and not text.is_broken
        # A terminal that `re` matches waits for the end of the input, so the window poses as that.
        self.window = Window(data, start, scanner.uses_re and not ends_here, scanner.begin())
        self._far_enough = max(position + 1, stop - BEHIND) if self.window.final else stop + 1
        line_ends = (min(max(text.end - stop, 1), BEHIND), 1, 0) if ends_here else ()
        self._endings = [
            Window(data + b"\n" * count, start, True, scanner.begin()) for count in dict.fromkeys(line_ends)
        ]
        # The text as if the input ended with it, so that the scanner never waits for more.
        is_followed = ends_here and position < text.end
        self.closed_window = self._endings[0] if is_followed else Window(data, start, True, scanner.begin())
        self.stop, self._is_cut = stop, is_cut

    def may_cut(self, stop: int) -> bool:
        """Whether a lexeme that seems to end there may go on past the horizon."""
        return self._is_cut and stop >= self.stop

    def can_end(self, reader: Reader) -> bool:
        """Whether only line ends follow the reader, and the input is complete without them."""
        data, base, _, _ = self.window
        read = reader.position - base
        if not self._endings or data[read:].strip(b"\n"):
            return False
        return reader.fork().read(Window(data[:read], base, True, reader.tables.scanner.begin())) == DONE

    def trial(self, reader: Reader) -> Reach:
        """Read on with a fork of the reader."""
        reader = reader.fork()
        status = reader.read(self.window)
        position, tokens = reader.position, len(reader.tokens)
        if status != MORE or not self._endings:
            return Reach(position, tokens, status in (MORE, DONE) or position >= self._far_enough)
        for ending in self._endings:
            rest = reader.fork()
            is_through = rest.read(ending) == DONE
            if is_through or ending is self._endings[-1]:
                break
        return Reach(min(rest.position, self.stop), tokens + len(rest.tokens), is_through)


_LONGEST_WORD = 256  # bytes
_UNLIKE_STARTS = b"a0 ~"


class Lexeme(NamedTuple):
    """A token, the start of one that breaks off at `stop`, or a word or character that belongs to no terminal.

    A word or character of free text has no terminal either, but counts as whole.
    """

    terminal: int | None
    start: int
    stop: int
    is_whole: bool


def lexeme_at(tables: Tables, window: Window, start: int) -> Lexeme:
    """`start` is before the window's end."""
    data, base, _, scan = window
    scanner, index = tables.scanner, start - base
    column, width = scanner.character_at(data, index)
    patterns = [terminal for terminal in scanner.starters[column] if is_pattern(tables, terminal)]
    free_texts = [terminal for terminal in patterns if _is_free_text(tables, terminal)]
    patterns = [terminal for terminal in patterns if terminal not in free_texts]
    if matches := scan.matches(data, index, scanner.modes[0] & ~sum(1 << each for each in free_texts), True, base):
        terminal, end = matches[0]
        plain = Lexeme(terminal, start, base + end, True)
        # A comment that is never closed may start with a token, as "(*" does.
        matched = dict(matches)
        patterns = [other for other in patterns if tables.roles[other] & ROLE_IGNORED and other not in matched]
        least = end + 1
    else:
        word = re.match(r"\w+", data[index : index + _LONGEST_WORD].decode(errors="ignore"))
        least = index + len(word[0].encode()) if word else index
        plain = Lexeme(None, start, base + max(least, index + width), bool(free_texts))
    reaches = {terminal: _reach(scanner, terminal, data, index) for terminal in patterns}
    if reaches and (end := max(reaches.values())) > least:
        return Lexeme(max(reaches, key=reaches.__getitem__), start, base + end, False)
    return plain


def furthest_reach(tables: Tables, window: Window, start: int, terminals: Container[int]) -> int:
    """The offset of the first character that none of the terminals can read on to."""
    data, base, _, _ = window
    scanner, index = tables.scanner, start - base
    starters = (each for each in scanner.starters[scanner.character_at(data, index)[0]] if each in terminals)
    return base + max((_reach(scanner, terminal, data, index) for terminal in starters), default=index)


def possible_stops(window: Window, lexeme: Lexeme) -> list[int]:
    """Where its writer may have meant a lexeme to end. For an unfinished one, such as a string, that is a guess."""
    if lexeme.is_whole or lexeme.terminal is None:
        return [lexeme.stop]
    opening = window.data[lexeme.start - window.base : lexeme.start - window.base + 1]
    rest_of_line = window.data[lexeme.stop - window.base :].partition(b"\n")[0]
    if not opening.isascii():
        return [lexeme.stop]
    closed = rest_of_line.index(opening) + 1 if opening in rest_of_line else len(rest_of_line)
    return list(dict.fromkeys([lexeme.stop + closed, lexeme.stop, lexeme.start + 1]))


def is_pattern(tables: Tables, terminal: int) -> bool:
    return tables.literals[terminal] is None and not tables.names[terminal].startswith('"')


def keyword_of(tables: Tables, terminal: int) -> str | None:
    """The word that a terminal stands for, if it is a literal such as "end" or "end"i."""
    name = tables.names[terminal]
    word = tables.literals[terminal] or (name[1:-2] if name.startswith('"') and name.endswith('"i') else "")
    return word if word.isidentifier() else None


def _is_free_text(tables: Tables, terminal: int) -> bool:
    """A terminal such as /[^"]+/ matches almost anywhere. Out of its place it would swallow the tokens that follow."""
    scanner = tables.scanner
    columns = (scanner.character_at(_UNLIKE_STARTS, index)[0] for index in range(len(_UNLIKE_STARTS)))
    return not tables.roles[terminal] & ROLE_IGNORED and all(terminal in scanner.starters[each] for each in columns)


def _reach(scanner: Scanner, terminal: int, data: bytes, index: int) -> int:
    """The index of the first character that a terminal's DFA cannot read."""
    state = scanner.tables.entries[terminal]
    if state == USES_RE:
        return index
    state = _move(scanner, state, scanner.class_count)
    while index < len(data):
        column, width = scanner.character_at(data, index)
        if (state := _move(scanner, state, column)) == DEAD:
            break
        index += width
    return index


def _move(scanner: Scanner, state: int, column: int) -> int:
    row = scanner.rows[state] or scanner.expand_row(state)
    return row[column] if row else DEAD
