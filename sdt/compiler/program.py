"""The compiler's product, and the bytes in which the cache and pickles hold it."""

from __future__ import annotations

from array import array
from functools import cached_property
from typing import TYPE_CHECKING

from sdt.diagnostics import Diagnostic, Place
from sdt.files.specs import Source
from sdt.runtime import native, table_format
from sdt.runtime.table_format import DamagedTablesError, require, split_sections

if TYPE_CHECKING:
    from sdt.compiler.parser_choice import ChosenParser
    from sdt.runtime.tables import Tables
    from sdt.scheme.scheme import Scheme

TABLE_PARSER = "lr"  # the parser whose actions are in the tables, so that it can be cached and run natively

# A stored program is four lists of records (sources, lookups, host functions, overrides), then the tables. Fields are
# UTF-8 text, ended by bytes that UTF-8 never uses. JSON would do as well, but importing it would slow every start.
_END_OF_FIELD, _END_OF_RECORD, _END_OF_LIST = b"\xff", b"\xfe", b"\xfd"


class Overrides:
    """What the caller has asked for in place of the spec's own choices. A named tuple would slow a warm start."""

    def __init__(self, parser: str, start: str | None) -> None:
        self.parser, self.start = parser, start


class Program:
    """All that translating on the `lr` parser needs. It is immutable.

    `words` are the tables that `runtime/table_format.py` describes, and `functions` the names and places of the spec's
    `%function` lines.
    """

    def __init__(
        self,
        words: array[int],
        parser: str,
        sources: tuple[Source, ...],
        functions: tuple[tuple[str, Place | None], ...],
        overrides: Overrides,
        warnings: tuple[Diagnostic, ...] = (),
    ) -> None:
        self.words, self.parser, self.overrides, self.warnings = words, parser, overrides, warnings
        self.sources, self.functions = sources, functions
        self.parses_by_tables = parser == TABLE_PARSER
        sections = split_sections(memoryview(words), table_format.SECTION_COUNT)
        settings = sections[table_format.SECTION_SETTINGS]
        require(len(settings) == table_format.SETTING_COUNT)
        require(settings[table_format.SETTING_FORMAT] == table_format.FORMAT)
        flags = settings[table_format.SETTING_FLAGS]
        self.preserves = bool(flags & table_format.FLAG_PRESERVES)
        self.keeps_line_ends = bool(flags & table_format.FLAG_KEEPS_LINE_ENDS)
        self.streams = bool(flags & table_format.FLAG_STREAMS)
        self.may_fault = len(sections[table_format.SECTION_SITES]) > 0  # some template can reject an input
        self.makes_tree = len(sections[table_format.SECTION_NODES]) > 0  # a run's output is the records of nodes

    @cached_property
    def tables(self) -> Tables:
        """The words, opened for the Python runtime. Raises DamagedTablesError."""
        from sdt.runtime.tables import Tables

        return Tables(memoryview(self.words))

    @property
    def native_tables(self) -> native.NativeTables | None:
        """The words, opened for the C runtime; None if Python has to do the work. Raises DamagedTablesError."""
        return self._opened_natively if self.parses_by_tables and native.is_available() else None

    @cached_property
    def _opened_natively(self) -> native.NativeTables:
        return native.NativeTables(self.words)

    def to_bytes(self) -> bytes:
        """Only for a program that `parses_by_tables`."""
        sources = [(source.name, source.path or "", source.text) for source in self.sources]
        functions = [(name, *(place or ())) for name, place in self.functions]
        encoded = bytearray()
        overrides = [(self.overrides.parser, self.overrides.start or "")]
        for records in (sources, self.sources[0].lookups, functions, overrides):
            for record in records:
                encoded += _END_OF_FIELD.join(str(field).encode(errors="surrogatepass") for field in record)
                encoded += _END_OF_RECORD
            encoded += _END_OF_LIST
        return b"".join([encoded, self.words.tobytes()])

    @staticmethod
    def from_bytes(data: bytes) -> Program:
        """Raises DamagedTablesError. The tables themselves are checked by the runtime that opens them."""
        try:
            *lists, tables = data.split(_END_OF_LIST, 4)
            sources, lookups, functions, ((parser, start),) = map(_records, lists)
            main, *others = [Source(name, path or None, text) for name, path, text in sources]
            main = main._replace(lookups=tuple((int(asker), name, int(found)) for asker, name, found in lookups))
            places = tuple((name, _place(*place) if place else None) for name, *place in functions)
            words = array("i", tables)
        except (ValueError, TypeError):
            raise DamagedTablesError from None
        require(all(0 <= index < len(sources) for asker, _, found in main.lookups for index in (asker, found)))
        return Program(words, TABLE_PARSER, (main, *others), places, Overrides(parser, start or None))


class FullProgram(Program):
    """A program fresh from the compiler, with two fields that the cache leaves out. Any parser but `lr` needs them.

    They are `scheme` and `chosen`. The latter has the parser from `sdt.parsers`, which makes every reduction, whereas
    the tables skip those that do nothing to the output.
    """

    def __init__(self, words: array[int], overrides: Overrides, scheme: Scheme, chosen: ChosenParser) -> None:
        functions = tuple((function.name, function.place) for function in scheme.functions)
        super().__init__(words, chosen.name, scheme.sources, functions, overrides, chosen.warnings)
        self.scheme, self.chosen, self.method = scheme, chosen, chosen.parser


def _records(encoded: bytes) -> list[list[str]]:
    records = encoded.split(_END_OF_RECORD)[:-1]
    return [[field.decode(errors="surrogatepass") for field in record.split(_END_OF_FIELD)] for record in records]


def _place(file: str, line: str, column: str, width: str, text: str, text_column: str) -> Place:
    return Place(file, int(line), int(column), int(width), text, int(text_column))
