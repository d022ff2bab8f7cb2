"""Parsing the tokens of the host's own lexer. `native/binding/host_tokens.c` is the twin."""

from __future__ import annotations

from collections.abc import Iterable
from operator import length_hint
from typing import NamedTuple, NoReturn

from sdt import limits
from sdt.compiler import Program
from sdt.diagnostics import Diagnostic, Place, either, nearest, quote
from sdt.engine.forest_run import Parsed
from sdt.errors import InputError
from sdt.memory import MemoryWatch
from sdt.runtime.input_text import InputText
from sdt.runtime.protocol import END, Parse
from sdt.runtime.reader import Reader
from sdt.runtime.recovery.messages import expected_names
from sdt.runtime.table_format import ROLE_COMMENT, ROLE_IGNORED
from sdt.runtime.tables import Tables

UNNAMED_TOKENS = "<tokens>"

_MOST_KNOWN = 4096  # kinds, or texts of one kind, whose terminals are remembered
_TOKENS_PER_LOOK = 1 << 13  # at the memory in use
_FURTHEST = 1 << 62  # of the lines and columns that the C runtime is given

LineAndColumn = tuple[int, int]


class HostToken(NamedTuple):
    file: str  # as messages call the input
    number: int  # counted from 1
    kind: str
    text: str
    is_from_lark: bool
    position: LineAndColumn | None

    @property
    def has_made_up_name(self) -> bool:
        return self.is_from_lark and self.kind.startswith("__")


def read_tokens(program: Program, parse: Parse, name: str, tokens: Iterable[object], lookup: TerminalLookup) -> Parsed:
    tables = program.tables
    laid_out, given = _LaidOutText(tables, parse, name), None
    watch = MemoryWatch("the tokens need", "all are held at once; split them if you can", total=length_hint(tokens))
    for number, token in enumerate(tokens, 1):
        if not number % _TOKENS_PER_LOOK:
            watch.look(number, Place(name, *given.position, 0) if given and given.position else None)
        given = unpack_token(number, token, name)
        laid_out.take(given, lookup.terminals_for(given))
    laid_out.finish(given)
    return Parsed(
        program, tables, parse, laid_out.text, laid_out.reader.tokens, laid_out.reader.trivia, reads_tokens=True
    )


def refuse_last_token(
    reader: Reader,
    text: InputText,
    lookup: TerminalLookup,
    number: int,
    token: object,
    is_at_end: bool,
    start: int,
    end: LineAndColumn,
) -> NoReturn:
    """Raise the error at which the C runtime has stopped: at the last token that it read, or after it."""
    given = unpack_token(number, token, text.name) if number else None
    if is_at_end or not given:
        _refuse_end(reader, text, given, end)
    terminal, *_ = lookup.terminals_for(given)
    _refuse_token(reader, text, given._replace(text=text.between(start, text.end).decode()), terminal)


def unpack_token(number: int, token: object, file: str) -> HostToken:
    if is_from_lark := hasattr(token, "type") and hasattr(token, "value"):
        fields = tuple(getattr(token, name, None) for name in ("type", "value", "line", "column"))
    elif isinstance(token, tuple | list) and len(token) == 2:
        fields = (*token, None, None)
    else:
        raise TypeError(f"token {number} must be a (terminal, text) pair or a Lark token, not {type(token).__name__}")
    kind, text, line, column = fields
    if not (isinstance(kind, str) and isinstance(text, str)):
        raise TypeError(f"the terminal and the text of token {number} must be strings")
    position = (line, column) if isinstance(line, int) and isinstance(column, int) else None
    given = HostToken(file, number, kind, text, is_from_lark, position)
    try:
        text.encode()
    except UnicodeEncodeError:
        _fail("the token holds a lone surrogate", given)
    return given


class TerminalLookup:
    """Finds the terminals that a token's kind means. A terminal goes by its name, and a literal also by its text."""

    def __init__(self, tables: Tables) -> None:
        # The answers so far, which the C runtime reads. None is ever replaced, so threads may share them.
        self.known_pairs: dict[str, tuple[int, ...]] = {}
        self.known_in_lark: dict[str, tuple[int, ...] | dict[str, tuple[int, ...]]] = {}  # by kind, or then by text
        self._tables = tables
        self._by_name: dict[str, list[int]] = {}  # a terminal that is both used and ignored has two numbers
        self._by_text: dict[str, list[int]] = {}
        self._by_alias: dict[str, list[int]] = {}
        for terminal in range(END + 1, len(tables.names)):
            for name in {tables.names[terminal], _name_in_lark(tables.names[terminal])}:
                self._by_name.setdefault(name, []).append(terminal)
            if literal := tables.literals[terminal]:
                self._by_text.setdefault(literal, []).append(terminal)
            self._by_alias.setdefault(_alias_of(tables.names[terminal], literal), []).append(terminal)

    def resolve(self, file: str, number: int, token: object) -> tuple[tuple[int, ...], str, int, int]:
        """For the C runtime: the terminals, text, line and column of a token that it cannot unpack itself."""
        given = unpack_token(number, token, file)
        line, column = (max(-1, min(each, _FURTHEST)) for each in given.position or (0, 0))
        return self.terminals_for(given), given.text, line, column

    def terminals_for(self, given: HostToken) -> tuple[int, ...]:
        kind, text = str.__str__(given.kind), str.__str__(given.text)  # a Lark token is a str with an `==` of its own
        if not given.is_from_lark:
            return self._recall(self.known_pairs, kind, given)
        known = self.known_in_lark.get(kind)
        if known is None:
            terminals = self._find(given)
            known = self.known_in_lark.setdefault(kind, terminals if kind in self._by_name else {})
        return self._recall(known, text, given) if isinstance(known, dict) else known

    def _recall(self, known: dict[str, tuple[int, ...]], key: str, given: HostToken) -> tuple[int, ...]:
        terminals = known.get(key) or self._find(given)
        return known.setdefault(key, terminals) if len(known) < _MOST_KNOWN else terminals

    def _find(self, given: HostToken) -> tuple[int, ...]:
        terminals = self._by_name.get(given.kind) or self._unnamed(given) or self._by_text.get(given.kind)
        terminals = terminals or self._by_alias.get(_alias_for(given.kind))
        if not terminals and given.has_made_up_name:
            advice = "give the pattern a name, in the grammar and in the spec"
            _fail(f"no unnamed terminal matches {quote(given.text)} by itself", given, (advice,))
        if not terminals:
            near = nearest(given.kind, [*self._by_name, *self._by_text])
            _fail(f"the spec has no terminal `{given.kind}`", given, (f"did you mean `{near}`?",) if near else ())
        return tuple(terminals)

    def _unnamed(self, given: HostToken) -> list[int]:
        """Lark makes up names, such as PLUS, IF and __ANON_0, for the terminals that a grammar does not name."""
        if not given.is_from_lark:
            return []
        if given.text in self._by_text and not given.has_made_up_name:
            return self._by_text[given.text]
        scanner, names, data = self._tables.scanner, self._tables.names, given.text.encode()
        matches = scanner.begin().matches(data, 0, scanner.modes[0], True) or []
        spellings = ('"', "/") if given.has_made_up_name else '"'
        return [terminal for terminal, end in matches if end == len(data) and names[terminal].startswith(spellings)]


def _alias_of(name: str, literal: str | None) -> str:
    """One terminal may stand for several spellings of a case-blind literal, or for several routes of one import."""
    if literal and name.endswith('"i'):
        return literal.casefold()
    return "." + name.rpartition(".")[2].removeprefix("_")


def _alias_for(kind: str) -> str:
    """The alias of the terminal that a token's kind may be another spelling of."""
    file, _, own = kind.replace("__", ".").rpartition(".")
    return "." + own.removeprefix("_") if file and own.isidentifier() else kind.casefold()


def _name_in_lark(name: str) -> str:
    """An imported terminal is `file.NAME` or `file._NAME` in sdt, and `file__NAME` or `_file__NAME` in Lark."""
    *files, own = name.split(".")
    if not (files and own.isidentifier()):
        return name
    return "_" * own.startswith("_") + "__".join([*files, own.removeprefix("_")])


class _LaidOutText:
    """Lays the tokens out as a text, at their own lines and columns where they have them, else a space apart."""

    def __init__(self, tables: Tables, parse: Parse, name: str) -> None:
        self.text, self.reader = InputText(tables, name), Reader(tables, parse)
        self._tables = tables
        self._end: LineAndColumn = (1, 1)

    def take(self, given: HostToken, terminals: tuple[int, ...]) -> None:
        """Give the parser the first of the terminals that it can take, or else ignore the token if that is allowed."""
        tables, text, trivia = self._tables, self.text, self.reader.trivia
        if terminals[0] in (tables.indent, tables.dedent):  # Lark's indenter repeats the line end's text in these
            given = given._replace(text="")
        ignored = [terminal for terminal in terminals if tables.roles[terminal] & ROLE_IGNORED]
        self._write(self._spacing_before(given, is_spaced=text.end == self.reader.last_end > 0 and not ignored))
        # A token without text stands at the end of the last. If trivia came before it, a rule that it starts would be
        # taken to start with that trivia, which the rule's code need not have put first.
        start = text.end if given.text else self.reader.last_end
        self._write(given.text)
        stop = text.end if given.text else start
        if any(terminal not in ignored and self.reader.take(terminal, start, stop) for terminal in terminals):
            taken, _, _ = self.reader.tokens[-1]
            if taken == tables.newline and given.text:
                trivia.note_line_break(start, stop, continues=False)
                trivia.note_comments_in(given.text.encode(), start)
        elif ignored:
            if tables.roles[ignored[0]] & ROLE_COMMENT and given.text:
                trivia.note_comment(ignored[0], start, given.text.encode())
        else:
            _refuse_token(self.reader, text, given, terminals[0])

    def finish(self, last: HostToken | None) -> None:
        if not self.reader.take(END, self.text.end, self.text.end):
            _refuse_end(self.reader, self.text, last, self._end)

    def _spacing_before(self, given: HostToken, is_spaced: bool) -> str:
        if not given.text:
            return ""
        if not given.position or given.position < self._end:
            return " " * is_spaced
        (line, column), (end_line, end_column) = given.position, self._end
        lines, columns = line - end_line, column - (1 if line > end_line else end_column)
        return "\n" * min(lines, limits.HOST_TOKEN_SPACING) + " " * min(max(columns, 0), limits.HOST_TOKEN_SPACING)

    def _write(self, text: str) -> None:
        self.text.append_exactly(text.encode())
        _, line_end, last_line = text.rpartition("\n")
        line, column = self._end
        self._end = line + text.count("\n"), len(last_line) + (1 if line_end else column)


def _refuse_token(reader: Reader, text: InputText, given: HostToken, terminal: int) -> NoReturn:
    """The token is the last of the text."""
    name = reader.tables.names[terminal]
    found = quote(given.text) if name.startswith(('"', "/")) else f"{name} {quote(given.text)}"
    _refuse(reader, text, found, given, text.end - len(given.text.encode()))


def _refuse_end(reader: Reader, text: InputText, last: HostToken | None, end: LineAndColumn) -> NoReturn:
    after = last._replace(text="", position=end) if last and last.position else None
    _refuse(reader, text, "end of input", after, text.end)


def _refuse(reader: Reader, text: InputText, found: str, given: HostToken | None, start: int) -> NoReturn:
    expected = expected_names(reader)
    message = f"unexpected {found}" + (f"; expected {either(expected)}" if expected else "")
    place = text.place(start, text.end)
    if given and given.position == (place.line, place.column):
        raise InputError(Diagnostic(message, place), expected=expected)
    if not given:
        raise InputError(Diagnostic(message, whole_input(text.name)), expected=expected)
    _fail(message, given, expected=expected)


def whole_input(name: str) -> Place | None:
    """The place of a token that has no position: none, unless the caller has named the input."""
    return None if name == UNNAMED_TOKENS else Place(name, 0, 0, 0)


def _fail(message: str, given: HostToken, advice: tuple[str, ...] = (), expected: tuple[str, ...] = ()) -> NoReturn:
    place = whole_input(given.file)
    if given.position:
        line, column = given.position
        place = Place(given.file, line, column, max(1, len(given.text)), given.text.partition("\n")[0], column)
    else:
        message = f"token {given.number}: {message}"
    raise InputError(Diagnostic(message, place, advice), expected=expected)
