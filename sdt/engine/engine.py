"""A program and its host functions, ready to translate. What a warm start does not need is imported on first use."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from sdt.compiler.program import FullProgram, Program
from sdt.diagnostics import Diagnostic, nearest
from sdt.errors import SpecError
from sdt.files.streams import Run, translate_text
from sdt.runtime.hosts import HostCaller, HostFunction, host_calls, supplied_functions
from sdt.runtime.protocol import Log, Parse
from sdt.runtime.settings import RunSettings

if TYPE_CHECKING:
    from sdt.engine.host_tokens import TerminalLookup
    from sdt.engine.native_run import ShortTranslator
    from sdt.engine.source_mapping import MappingRun
    from sdt.engine.trace import Step, Trace
    from sdt.runtime.presets import PresetTables
    from sdt.runtime.protocol import Parser
    from sdt.runtime.tables import Tables
    from sdt.scheme.scheme import Scheme


class Engine:
    """Starts runs of one program. It is immutable, so threads may share it."""

    def __init__(self, program: Program, functions: object, checks_counts: bool = True) -> None:
        """`functions` is a mapping or any object that has them all. `checks_counts` tries them against their calls."""
        self.program, self._native_tables = program, program.native_tables
        self.is_native = self._native_tables is not None
        self.settings = RunSettings(spec_files=[(source.name, source.text) for source in program.sources])
        self.functions = _all_functions(program, functions)
        self._on_demand = _OnDemand(program)
        self._calls = host_calls(memoryview(program.words), self.settings.spec_files) if self.functions else {}
        self._hosts = HostCaller(self.functions, self._calls)
        self._translate_short: ShortTranslator | None = None  # made by the first call of `translate`
        if checks_counts:
            self._hosts.check_counts()

    def with_settings(self, tables: PresetTables | None, width: int | None) -> Engine:
        """An engine whose runs start with a copy of these entries over this one's, and have this width.

        None changes nothing. Raises TypeError or ValueError, which for an undeclared table is an UnknownTableError.
        """
        if tables is None and width is None:
            return self
        from sdt.runtime.presets import with_presets, with_width

        engine = self._copy()
        if width is not None:
            engine.settings = with_width(engine.settings, width)
        if tables is not None:
            engine.settings = with_presets(engine.settings, tables, self._table_names)
        return engine

    def with_functions(self, functions: object) -> Engine:
        """An engine that calls those functions that a mapping or an object has, and otherwise this one's.

        One that has none of them is taken for a slip, since the call would silently share this engine's state.
        """
        if functions is None or (isinstance(functions, Mapping) and not functions):
            return self
        supplied = supplied_functions(functions, self.functions) or _all_functions(self.program, functions)
        engine = self._copy()
        engine.functions = self.functions | supplied
        engine._hosts = HostCaller(engine.functions, self._calls)
        engine._hosts.check_counts(only_plain=True)
        return engine

    def with_by_products(self) -> Engine:
        """An engine whose runs keep their final entries and gathered texts."""
        engine = self._copy()
        engine.settings = self.settings._replace(keeps_by_products=True)
        return engine

    def _copy(self) -> Engine:
        engine = object.__new__(Engine)
        vars(engine).update(vars(self), _translate_short=None)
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

    def translate(self, name: str, text: str, max_output: int | None) -> str:
        """A short text takes just one call of the C runtime."""
        outcome = (self._translate_short or self._prepare_short())(max_output, text)
        if isinstance(outcome, str):
            return outcome
        program, tables = self.program, self._native_tables
        if not (outcome and tables):
            return translate_text(self.start(name, max_output), name, text, program.preserves)
        from sdt.engine.native_run import NativeRun

        handle, status = outcome
        failed = NativeRun(program, tables, name, self._hosts, max_output, False, self.settings, handle)
        return failed.conclude(status, b"", b"", True).decode()

    def _prepare_short(self) -> ShortTranslator:
        if not self._native_tables:
            return lambda max_output, text: None
        from sdt.engine.native_run import native_setup, short_translator

        setup = native_setup(self.program, self._native_tables, self._hosts, self.settings, is_mapping=False)
        self._translate_short = short_translator(setup)
        return self._translate_short

    def start(self, name: str, max_output: int | None = None) -> Run:
        """Begin an input that messages call `name`."""
        return self._start(name, max_output, is_mapping=False)

    def start_mapping(self, name: str, max_output: int | None = None) -> MappingRun:
        from sdt.engine.source_mapping import MappingRun

        return MappingRun(self._start(name, max_output, is_mapping=True), self.program)

    def _start(self, name: str, max_output: int | None, is_mapping: bool) -> Run:
        program, hosts = self.program, self._hosts
        if self._native_tables:
            from sdt.engine.native_run import NativeRun

            return NativeRun(program, self._native_tables, name, hosts, max_output, is_mapping, self.settings)
        if program.makes_tree:
            from sdt.engine.tree_run import TreeRun

            return TreeRun(program, self.start_parse(), name)
        from sdt.engine.forest_run import start_in_python

        return start_in_python(program, self.start_parse(), name, hosts, max_output, is_mapping, self.settings)

    @property
    def for_trees(self) -> Engine:
        """An engine that reads the same inputs, and whose output is the records of their trees."""
        return self if self.program.makes_tree else self._on_demand.for_trees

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

    def translate_tokens(self, name: str, tokens: Iterable[object], max_output: int | None = None) -> str:
        program, lookup = self.program, self._on_demand.terminal_lookup
        if self._native_tables:
            from sdt.engine.native_run import NativeRun

            run = NativeRun(program, self._native_tables, name, self._hosts, max_output, False, self.settings)
            return run.translate_tokens(iter(tokens), lookup).decode()
        from sdt.engine.host_tokens import read_tokens

        parsed = read_tokens(program, self.start_parse(), name, tokens, lookup)._replace(settings=self.settings)
        return parsed.drive(parsed.derivation(), self._hosts, max_output).output.decode()

    def trace(self, name: str, text: str, log: Log | None = None) -> Iterator[Step]:
        """The reductions, up to the first error if there is one. `log` gets the parser's own steps among them."""
        yield from self.start_trace(name, text, log).steps()

    def start_trace(self, name: str, text: str, log: Log | None = None) -> Trace:
        """The trace itself, for a caller that needs the tokens and the shifts too."""
        from sdt.engine.trace import Trace

        tables = self._on_demand.trace_tables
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
        return self.program.method if isinstance(self.program, FullProgram) else self._on_demand.method


class _OnDemand:
    """What few runs need, and is slow to make. Engines that differ only in settings and functions share it."""

    def __init__(self, program: Program) -> None:
        self._program = program

    @cached_property
    def for_trees(self) -> Engine:
        from sdt.compiler.cache import load_tree_program

        return Engine(load_tree_program(self._program), None)

    @cached_property
    def terminal_lookup(self) -> TerminalLookup:
        from sdt.engine.host_tokens import TerminalLookup

        return TerminalLookup(self._program.tables)

    @cached_property
    def method(self) -> Parser:
        from sdt.compiler.parser_choice import build_parser
        from sdt.compiler.passes import scheme_of

        return build_parser(scheme_of(self._program).grammar, self._program.parser)

    @cached_property
    def trace_tables(self) -> Tables:
        from sdt.compiler.passes import scheme_of, tables_without_parser

        return tables_without_parser(scheme_of(self._program), as_in_paper=True)


def _all_functions(program: Program, functions: object) -> dict[str, HostFunction]:
    supplied, missing = supplied_functions(functions, (name for name, _ in program.functions)), []
    for name, place in program.functions:
        if name not in supplied:
            advice = [f"define `{name}` in a file for --functions FILE.py, or in the mapping or object for functions="]
            if near := nearest(name, map(str, functions) if isinstance(functions, Mapping) else dir(functions)):
                advice.append(f"a function `{near}` is supplied")
            missing.append(Diagnostic(f"the function `{name}` is not supplied", place, tuple(advice)))
    if missing:
        raise SpecError(*missing)
    return supplied
