"""Passing a reader between the two runtimes: errors are repaired in Python, and the text between them is read in C."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from sdt.diagnostics import Place
from sdt.runtime.layout import NONE
from sdt.runtime.reader import BRACKETS, OpenBracket, Reader
from sdt.runtime.table_parse import TableParse
from sdt.runtime.tables import Tables
from sdt.runtime.text import InputText

if TYPE_CHECKING:
    from sdt.native._core import NativeMark, NativeReader


def reader_from(tables: Tables, native: NativeReader, text: InputText) -> Reader:
    (position, last_end, nesting, owed, held_start, held_stop, held_width), levels, marks = native
    reader = Reader(tables, TableParse(tables, [state for state, _, _, _ in marks]))
    reader.position, reader.last_end, reader.nesting, reader.owed = position, last_end, nesting, owed
    reader.held = (held_start, held_stop, held_width) if held_stop else None
    for width in levels:
        reader.levels = width, reader.levels
    reader.bracket = _open_brackets(tables, marks, text)
    return reader


def _open_brackets(tables: Tables, marks: Sequence[NativeMark], text: InputText) -> OpenBracket | None:
    """A mark has its line and column once its text is forgotten."""
    bracket = None
    for state, offset, line, column in marks:
        terminal = tables.states[state].terminal
        literal = None if terminal == NONE else tables.literals[terminal]
        if literal in BRACKETS:
            bracket = OpenBracket(
                literal, offset, bracket, Place(text.name, line, column) if offset < text.base else None
            )
        elif bracket and literal == BRACKETS[bracket.text]:
            bracket = bracket.outer
    return bracket
