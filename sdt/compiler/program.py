"""A compiled spec, and its flat form for the cache."""

from __future__ import annotations

import sys
from array import array
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING

from sdt.diagnostics import Diagnostic, Place
from sdt.files.specs import Source
from sdt.runtime import native, table_format
from sdt.runtime.table_format import DamagedTablesError, join_sections, require, require_within, split_sections

if TYPE_CHECKING:
    from sdt.runtime.protocol import Parser
    from sdt.runtime.tables import Tables
    from sdt.scheme.scheme import Scheme

TABLE_PARSER = "lr"  # the one whose actions are in the tables, and so can be cached and run natively
_WORD = 4  # bytes


class Program:
    """Immutable. `words` are the tables that `runtime.layout` describes."""

    def __init__(
        self,
        words: array[int],
        parser: str,
        sources: tuple[Source, ...],
        functions: tuple[tuple[str, Place | None], ...],
        warnings: tuple[Diagnostic, ...] = (),
    ) -> None:
        self.words, self.parser, self.warnings = words, parser, warnings
        self.sources, self.functions = sources, functions
        self.parses_by_tables = parser == TABLE_PARSER
        settings = split_sections(memoryview(words), table_format.SECTION_COUNT)[table_format.SECTION_SETTINGS]
        require(
            len(settings) == table_format.SETTING_COUNT and settings[table_format.SETTING_FORMAT] == table_format.FORMAT
        )
        flags = settings[table_format.SETTING_FLAGS]
        self.preserves = bool(flags & table_format.FLAG_PRESERVES)
        self.keeps_line_ends = bool(flags & table_format.FLAG_KEEPS_LINE_ENDS)
        self.streams = bool(flags & table_format.FLAG_STREAMS)

    @cached_property
    def tables(self) -> Tables:
        from sdt.runtime.tables import Tables

        return Tables(memoryview(self.words))

    @property
    def native_tables(self) -> native.NativeTables | None:
        """None if the Python runtime has to do the work. Raises DamagedTablesError."""
        return self._opened_natively if self.parses_by_tables and native.is_available() else None

    @cached_property
    def _opened_natively(self) -> native.NativeTables:
        return native.NativeTables(self.words)

    @cached_property
    def scheme(self) -> Scheme:
        from sdt.compiler.passes import load_scheme

        return load_scheme(self.sources[0], self.sources)

    @cached_property
    def method(self) -> Parser:
        """The parser as its paper has it, which shows every reduction."""
        from sdt.compiler.parser_choice import build_parser

        return build_parser(self.scheme.grammar, self.parser)

    def to_bytes(self) -> bytes:
        """The length of the words; the words, which end with the lengths of some texts; those texts."""
        texts = [text for source in self.sources for text in (source.name, source.path or "", source.text)]
        texts += [dotted for _, dotted, _ in self.sources[0].lookups]
        links = [index for asker, _, found in self.sources[0].lookups for index in (asker, found)]
        numbers = [len(self.sources)]
        for name, place in self.functions:
            file, line, column, width, text, text_column = place or Place("", 0, 0)
            texts += name, file, text
            numbers += line, column, width, text_column
        encoded = [text.encode(errors="surrogatepass") for text in texts]
        words = join_sections([self.words, numbers, [len(text) for text in encoded], links])
        return b"".join([array("i", [len(words)]).tobytes(), words.tobytes(), *encoded])

    @staticmethod
    def from_bytes(data: bytes) -> Program:
        """Raises DamagedTablesError. The tables themselves are checked by the runtime that opens them."""
        count = int.from_bytes(data[:_WORD], sys.byteorder)
        require(len(data) >= (count + 1) * _WORD)
        sections = split_sections(memoryview(data)[_WORD : (count + 1) * _WORD].cast("i"), 4)
        words = array("i")
        words.frombytes(bytes(sections[0]))
        bounds = list(accumulate(sections[2], initial=(count + 1) * _WORD))
        require(bounds[-1] == len(data))
        try:
            texts = iter([data[start:stop].decode(errors="surrogatepass") for start, stop in pairwise(bounds)])
        except UnicodeDecodeError:
            raise DamagedTablesError from None
        require(len(sections[1]) % 4 == 1 and len(sections[3]) % 2 == 0)
        (source_count, *numbers), links = sections[1], sections[3]
        require(source_count > 0 and len(bounds) - 1 == 3 * source_count + len(links) // 2 + 3 * len(numbers) // 4)
        require_within(links, 0, source_count)
        main, *others = [Source(next(texts), next(texts) or None, next(texts)) for _ in range(source_count)]
        lookups = tuple((links[at], next(texts), links[at + 1]) for at in range(0, len(links), 2))
        functions = []
        for start in range(0, len(numbers), 4):
            line, column, width, text_column = numbers[start : start + 4]
            name, place = next(texts), Place(next(texts), line, column, width, next(texts), text_column)
            functions.append((name, place if line else None))
        return Program(words, TABLE_PARSER, (main._replace(lookups=lookups), *others), tuple(functions))


def compile_spec(source: Source, parser: str | None = None, files: Sequence[Source] | None = None) -> Program:
    """`parser` overrides the spec's choice unless it is None or "auto". `files` are sources read earlier."""
    from sdt.compiler.passes import load_scheme
    from sdt.runtime.collector import collector_paused

    with collector_paused():
        return compile_scheme(load_scheme(source, files), parser)


def compile_scheme(scheme: Scheme, parser: str | None = None) -> Program:
    from sdt.compiler.parser_choice import choose_parser
    from sdt.compiler.passes import refuse_huge_empty_derivations
    from sdt.compiler.tables import pack_tables

    refuse_huge_empty_derivations(scheme.grammar)
    choice = choose_parser(scheme, scheme.parser if parser in (None, "auto") else parser)
    functions = tuple((function.name, function.place) for function in scheme.functions)
    words = pack_tables(scheme, choice.table)
    program = Program(words, choice.name, scheme.sources, functions, choice.warnings)
    program.scheme, program.method = scheme, choice.parser
    return program
