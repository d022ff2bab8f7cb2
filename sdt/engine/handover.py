"""Passing errors between the two runtimes: they are repaired in Python, and the text between them is read in C."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from sdt.diagnostics import Diagnostic, Place
from sdt.runtime.collector import collector_paused
from sdt.runtime.faults import FIRST_DEFINITION, FaultLog
from sdt.runtime.input_text import InputText, with_excerpt
from sdt.runtime.lr_parser import TableParse
from sdt.runtime.native import NativeTables, _core
from sdt.runtime.reader import BRACKETS, OpenBracket, Reader
from sdt.runtime.status import MORE
from sdt.runtime.table_format import NONE, ROLE_BRACKET
from sdt.runtime.tables import Tables

if TYPE_CHECKING:
    from sdt.runtime.native._core import NativeExcerpt, NativeFault, NativeMark, NativeReader


@collector_paused()
def reader_from(tables: Tables, native: NativeReader, text: InputText) -> Reader:
    numbers, (base_level, *levels), marks = native
    position, last_end, nesting, pending_indents, held_start, held_stop, held_width = numbers
    reader = Reader(tables, TableParse(tables, [state for state, _, _, _ in marks], is_brief=True))
    reader.position, reader.last_end = position, last_end
    reader.nesting, reader.pending_indents = nesting, pending_indents
    reader.held = (held_start, held_stop, held_width) if held_stop else None
    reader.base_level = base_level
    for width in levels:
        reader.levels = width, reader.levels
    reader.bracket = _open_brackets(tables, marks, text)
    return reader


@collector_paused()
def skim(native_tables: NativeTables, reader: Reader, text: InputText, stop: int) -> tuple[int, Reader]:
    """Read on to `stop` in C, without output. A text too short to pay for copying the stack is left to Python.

    So is an input's first line, whose margin starts before the text that C would get.
    """
    assert isinstance(reader.parse, TableParse)
    if reader.awaits_base_level:
        return MORE, reader
    states = []
    for state in reader.parse.states_from_top():
        states.append(state)
        if len(states) > stop - reader.position:
            return MORE, reader
    start = text.character_start(reader.unparsed_from - 1)
    status, native = _core.skim(native_tables.handle, _native_from(reader, states), text.between(start, stop), start)
    return status, reader_from(reader.tables, native, text)


def faults_from(faults: Sequence[NativeFault], has_more: int, name: str) -> FaultLog:
    def place_of(excerpt: NativeExcerpt) -> Place:
        _, line, column, marked, before, after = excerpt
        place = Place(name, line, column, 0)
        return with_excerpt(place, before, after, marked) if marked >= 0 else place

    log = FaultLog()
    log.has_more = bool(has_more)
    for message, advice, at, first in faults:
        notes = (Diagnostic(FIRST_DEFINITION, place_of(first), severity="note"),) if first else ()
        log.found[at[0]] = Diagnostic(message.decode(), place_of(at), (advice.decode(),) * bool(advice), notes=notes)
    return log


def _native_from(reader: Reader, states_from_top: list[int]) -> NativeReader:
    widths, levels = [], reader.levels
    while levels:
        width, levels = levels
        widths.append(width)
    held_start, held_stop, held_width = reader.held or (0, 0, 0)
    numbers = (
        reader.position,
        reader.last_end,
        reader.nesting,
        reader.pending_indents,
        held_start,
        held_stop,
        held_width,
    )
    return numbers, [reader.base_level, *widths[::-1]], _marks(reader, states_from_top[::-1])


def _marks(reader: Reader, states: list[int]) -> list[NativeMark]:
    """The C parser's stack. Only the marks of open brackets need their places, for messages."""
    marks: list[NativeMark] = [(state, 0, 0, 0) for state in states]
    bracket = reader.bracket
    for index, _ in reversed(_openers(reader.tables, states)):
        if bracket:
            line, column = (bracket.place.line, bracket.place.column) if bracket.place else (0, 0)
            marks[index] = states[index], bracket.offset, line, column
            bracket = bracket.outer
    return marks


def _open_brackets(tables: Tables, marks: Sequence[NativeMark], text: InputText) -> OpenBracket | None:
    """The brackets that are open on the C stack. A mark has a line and column only once its text is dropped."""
    bracket = None
    for index, literal in _openers(tables, [state for state, _, _, _ in marks]):
        _, offset, line, column = marks[index]
        bracket = OpenBracket(literal, offset, bracket, Place(text.name, line, column) if offset < text.base else None)
    return bracket


def _openers(tables: Tables, states: list[int]) -> list[tuple[int, str]]:
    """The index and the text of each bracket on a stack that nothing above it closes."""
    terminals = {state: tables.states[state].terminal for state in set(states)}
    literals = {
        state: tables.literals[terminal]
        for state, terminal in terminals.items()
        if terminal != NONE and tables.roles[terminal] & ROLE_BRACKET
    }
    openers: list[tuple[int, str]] = []
    for index, state in enumerate(states):
        if (literal := literals.get(state)) in BRACKETS:
            openers.append((index, literal))
        elif literal and openers and literal == BRACKETS[openers[-1][1]]:
            openers.pop()
    return openers
