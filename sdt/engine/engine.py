"""A program and its host functions, ready to translate. What a warm start does not need is imported on first use."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from sdt.compiler.program import FullProgram, Program
from sdt.diagnostics import Diagnostic, nearest
from sdt.errors import SpecError
from sdt.files.streams import Run
from sdt.runtime.functions import HostCaller, HostFunction
from sdt.runtime.protocol import Log, Parse
from sdt.runtime.settings import RunSettings

if TYPE_CHECKING:
    from sdt.engine.trace import Step, Trace
    from sdt.runtime.presets import PresetTables
    from sdt.runtime.protocol import Parser
    from sdt.runtime.tables import Tables
    from sdt.scheme.scheme import Scheme


class Engine:
    """Starts runs of one program. It is immutable, so threads may share it."""

    def __init__(self, program: Program, functions: Mapping[str, HostFunction]) -> None:
        self.program = program
        self._hosts = _hosts_for(program, functions)
        self._native_tables = program.native_tables
        self._recompiled = _Recompiled(program)
        self.is_native = self._native_tables is not None
        self.settings = RunSettings(spec_files=[(source.name, source.text) for source in program.sources])

    def with_settings(self, tables: PresetTables | None, width: int | None) -> Engine:
        """An engine whose runs start with a copy of these entries over this one's, and have this width.

        None changes nothing. Raises TypeError or ValueError, which for an undeclared table is an UnknownTableError.
        """
        if tables is None and width is None:
            return self
        from copy import copy

        from sdt.runtime.presets import with_presets, with_width

        engine = copy(self)
        if width is not None:
            engine.settings = with_width(engine.settings, width)
        if tables is not None:
            engine.settings = with_presets(engine.settings, tables, self._table_names)
        return engine

    @property
    def preset_tables(self) -> PresetTables | None:
        """The entries with which runs start, as `with_settings` takes them."""
        if not self.settings.entries:
            return None
        from sdt.runtime.presets import tables_of_presets

        names, entries = self._table_names, self.settings.entries
        return tables_of_presets((names[table], key.decode(), value.decode()) for table, key, value in entries)

    @property
    def _table_names(self) -> list[str]:
        return [name for name, _ in self.program.tables.symbol_tables]

    def start(self, name: str, max_output: int | None = None, mapping: bool = False) -> Run:
        """Begin an input that messages call `name`. With `mapping`, the run's segments count characters."""
        if self._native_tables:
            from sdt.engine.native_run import NativeRun

            run: Run = NativeRun(
                self.program, self._native_tables, name, self._hosts, max_output, mapping, self.settings
            )
        else:
            from sdt.engine.forest_run import start_in_python

            run = start_in_python(
                self.program, self.start_parse(), name, self._hosts, max_output, mapping, self.settings
            )
        if not mapping:
            return run
        from sdt.engine.source_mapping import MappingRun

        return MappingRun(run, self.program)

    def start_parse(self) -> Parse:
        """The quickest parse that Python has for this program."""
        from sdt.runtime.lr_parser import TableParse

        return TableParse(self.program.tables) if self.program.parses_by_tables else self.method.start()

    def translate_all(self, name: str, text: str, max_output: int | None = None) -> list[str]:
        """The distinct translations, sorted."""
        if self.program.parses_by_tables:
            return [self.start(name, max_output).feed(text.encode(), True).decode()]
        from sdt.engine.forest_run import read_whole

        parsed = read_whole(self.program, self.program.tables, self.start_parse(), name, text, self.settings)
        return parsed.translations(self._hosts, max_output)

    def translate_tokens(self, tokens: Iterable[object], max_output: int | None = None) -> str:
        from sdt.engine.host_tokens import read_tokens

        parsed = read_tokens(self.program, self.start_parse(), tokens)._replace(settings=self.settings)
        output, _ = parsed.drive(parsed.derivation(), self._hosts, max_output)
        return output.decode()

    def trace(self, name: str, text: str, log: Log | None = None) -> Iterator[Step]:
        """The reductions, up to the first error if there is one. `log` gets the parser's own steps among them."""
        yield from self.start_trace(name, text, log).steps()

    def start_trace(self, name: str, text: str, log: Log | None = None) -> Trace:
        """The trace itself, for a caller that needs the tokens and the shifts too."""
        from sdt.engine.trace import Trace

        tables = self._recompiled.trace_tables
        return Trace(self.program, self.scheme, self.method, tables, self._hosts, name, text, log, self.settings)

    def alternatives_used(self, text: str) -> set[int]:
        """The alternatives in the derivation of a text, as indexes into the scheme's."""
        from sdt.engine.forest_run import read_whole

        parsed = read_whole(self.program, self.program.tables, self.method.start(), "<input>", text, self.settings)
        productions = self.scheme.grammar.productions
        return {productions[event].alternative for event in parsed.derivation() if event >= 0}

    @property
    def scheme(self) -> Scheme:
        from sdt.compiler.passes import scheme_of

        return scheme_of(self.program)

    @property
    def method(self) -> Parser:
        """The parsing method itself. Unlike a `TableParse`, it reports even the unit reductions that have no effect."""
        return self.program.method if isinstance(self.program, FullProgram) else self._recompiled.method


class _Recompiled:
    """What few runs need, and is slow to make. Engines that differ only in their settings share it."""

    def __init__(self, program: Program) -> None:
        self._program = program

    @cached_property
    def method(self) -> Parser:
        from sdt.compiler.parser_choice import build_parser
        from sdt.compiler.passes import scheme_of

        return build_parser(scheme_of(self._program).grammar, self._program.parser)

    @cached_property
    def trace_tables(self) -> Tables:
        from sdt.compiler.passes import scheme_of, tables_without_parser

        return tables_without_parser(scheme_of(self._program), as_in_paper=True)


def _hosts_for(program: Program, functions: Mapping[str, HostFunction]) -> HostCaller:
    missing = []
    for name, place in program.functions:
        if name not in functions:
            advice = [f"define `{name}` in a file for --functions FILE.py, or pass functions={{{name!r}: ...}} to load"]
            if near := nearest(name, map(str, functions)):
                advice.append(f"a function `{near}` is supplied")
            missing.append(Diagnostic(f"the function `{name}` is not supplied", place, tuple(advice)))
    if missing:
        raise SpecError(*missing)
    return HostCaller([(name, functions[name]) for name, _ in program.functions])
