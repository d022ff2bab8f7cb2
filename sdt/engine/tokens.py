"""Parsing the tokens of the host's own lexer."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple, NoReturn

from sdt.compiling import Program
from sdt.diagnostics import Diagnostic, Place, either, nearest, quote
from sdt.engine.whole import Parsed
from sdt.errors import InputError
from sdt.runtime.layout import ROLE_IGNORED
from sdt.runtime.messages import expected_terminals
from sdt.runtime.protocol import END, Parse
from sdt.runtime.reader import Reader
from sdt.runtime.tables import Tables
from sdt.runtime.text import InputText

_NAME = "<tokens>"
_WIDEST_GAP = 1 << 20


class _Given(NamedTuple):
    number: int  # counted from 1
    kind: str
    text: str
    is_from_lark: bool
    place: Place | None


def read_tokens(program: Program, parse: Parse, tokens: Iterable[object]) -> Parsed:
    """The tokens are laid out as a text, at their own lines and columns where they have them, else a space apart."""
    tables = program.tables
    text, reader, kinds = InputText(tables, _NAME), Reader(tables, parse), _kinds(tables)
    after = Place(_NAME, 1, 1)  # the end of the text so far
    given = None
    for number, token in enumerate(tokens, 1):
        given = _unpack(number, token)
        terminal = kinds.get(given.kind) or _anonymous_terminal(reader, given)
        if not terminal:
            near = nearest(given.kind, kinds)
            _fail(f"the spec has no terminal `{given.kind}`", given, advice=f"did you mean `{near}`?" if near else "")
        if tables.roles[terminal] & ROLE_IGNORED:
            continue
        gap = _gap(after, given, is_first=not text.end)
        start = text.end + len(gap)
        try:
            text.append_exactly((gap + given.text).encode())
        except UnicodeEncodeError:
            _fail("the token holds a lone surrogate", given)
        if not reader.take(terminal, start, text.end):
            _fail(f"unexpected {quote(given.text)} ({tables.names[terminal]})", given, reader)
        after = _after(after, gap + given.text)
    if not reader.take(END, text.end, text.end):
        _fail("unexpected end of input", given and given._replace(place=given.place and after), reader)
    return Parsed(program, tables, parse, text, reader.tokens, [], reads_tokens=True)


def _kinds(tables: Tables) -> dict[str, int]:
    """A terminal goes by its name, and a literal also by its text. A used terminal hides an ignored twin."""
    numbers = sorted(range(1, len(tables.names)), key=lambda number: not tables.roles[number] & ROLE_IGNORED)
    literals = {literal: number for number in numbers if (literal := tables.literals[number])}
    return literals | {tables.names[number]: number for number in numbers}


def _unpack(number: int, token: object) -> _Given:
    if is_from_lark := hasattr(token, "type") and hasattr(token, "value"):
        fields = tuple(getattr(token, name, None) for name in ("type", "value", "line", "column"))
    elif isinstance(token, tuple | list) and len(token) == 2:
        fields = (*token, None, None)
    else:
        raise TypeError(f"token {number} must be a (terminal, text) pair or a Lark token, not {type(token).__name__}")
    kind, text, line, column = fields
    if not (isinstance(kind, str) and isinstance(text, str)):
        raise TypeError(f"the terminal and the text of token {number} must be strings")
    place = None
    if isinstance(line, int) and isinstance(column, int):
        place = Place(_NAME, line, column, max(1, len(text)), text.partition("\n")[0], column)
    return _Given(number, kind, text, is_from_lark, place)


def _anonymous_terminal(reader: Reader, given: _Given) -> int | None:
    """Lark makes up names, such as PLUS, IF and __ANON_0, for the terminals that a grammar does not name."""
    if not given.is_from_lark:
        return None
    tables, data = reader.tables, given.text.encode(errors="replace")
    matches = tables.scanner.begin().matches(data, 0, tables.scanner.modes[0], True) or []
    spellings = ('"', "/") if given.kind.startswith("__ANON") else ('"',)
    fitting = [
        terminal for terminal, end in matches if end == len(data) and tables.names[terminal].startswith(spellings)
    ]
    return max(fitting, key=lambda terminal: reader.parse.fork().advance(terminal), default=None)


def _gap(after: Place, given: _Given, is_first: bool) -> str:
    if not given.text:
        return ""
    if not given.place or given.place[1:3] < after[1:3]:
        return "" if is_first else " "
    lines = given.place.line - after.line
    columns = given.place.column - (1 if lines else after.column)
    return "\n" * min(lines, _WIDEST_GAP) + " " * min(columns, _WIDEST_GAP)


def _after(place: Place, text: str) -> Place:
    _, line_end, last = text.rpartition("\n")
    return Place(_NAME, place.line + text.count("\n"), len(last) + (1 if line_end else place.column))


def _fail(message: str, given: _Given | None, reader: Reader | None = None, advice: str = "") -> NoReturn:
    expected = tuple(reader.tables.names[terminal] for terminal in expected_terminals(reader)) if reader else ()
    if given and not given.place:
        message = f"token {given.number}: {message}"
    if expected:
        message += f"; expected {either(expected)}"
    raise InputError(Diagnostic(message, given.place if given else None, (advice,) * bool(advice)), expected=expected)
