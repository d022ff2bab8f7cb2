"""The library: loading a spec, and the translator that it gives."""

from __future__ import annotations

import io
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, BinaryIO, NoReturn, Protocol, TypeAlias

from sdt.compiler import Program
from sdt.compiler.cache import build_identity, load_program
from sdt.diagnostics import Diagnostic, wrong_type
from sdt.engine import Engine
from sdt.errors import SpecError
from sdt.files.encodings import BOM, codec_named
from sdt.files.replacing import replacing
from sdt.files.specs import Source, find_spec, spec_from_text
from sdt.files.streams import encoded_input, kept_bom, translate_stream, write_block
from sdt.memory import out_of_memory, within_memory
from sdt.runtime.hosts import HostFunction

if TYPE_CHECKING:
    from sdt.engine.reverse import ReverseEngine
    from sdt.engine.trace import Step
    from sdt.result import Result
    from sdt.runtime.presets import PresetTables
    from sdt.tree import Node

Path: TypeAlias = "str | os.PathLike[str]"
Functions: TypeAlias = Mapping[str, HostFunction] | object  # by their names, or as its attributes
AnyEngine: TypeAlias = "Engine | ReverseEngine"

_INPUT = "<input>"


class LarkToken(Protocol):
    """What `translate_tokens` needs of a token that is no pair. It also reads `line` and `column`, if it has them."""

    @property
    def type(self) -> str: ...
    @property
    def value(self) -> str: ...


def load(
    spec: Path,
    parser: str = "auto",
    functions: Functions = None,
    max_output: int | None = None,
    *,
    tables: PresetTables | None = None,
    width: int | None = None,
    start: str | None = None,
) -> Translator:
    """The translator for the spec at a path, or for the bundled spec of that name.

    `parser` is a name that `--parser` takes; "auto" leaves the choice to the spec. `functions` is a mapping or any
    object that has the spec's `%function` names. `max_output` bounds each translation, in bytes. `tables` gives entries
    to the spec's `%table`s, as {"table": {"key": "value"}}. `width` overrides `%width`, and `start` the start rule.
    """
    _require(isinstance(spec, str | os.PathLike), "spec", "a path or the name of a bundled spec", spec)
    return _load(find_spec(os.fsdecode(spec)), parser, functions, max_output, tables, width, start)


def loads(
    text: str,
    parser: str = "auto",
    functions: Functions = None,
    max_output: int | None = None,
    *,
    tables: PresetTables | None = None,
    width: int | None = None,
    start: str | None = None,
) -> Translator:
    """The translator for a spec's text. The other arguments are those of `load`."""
    _require(isinstance(text, str), "text", "a str", text)
    return _load(spec_from_text(text, "<spec>"), parser, functions, max_output, tables, width, start)


class Translator:
    """A compiled spec, as `load` and `loads` make it. It is immutable, may be shared by threads, and pickles.

    A method's keywords count for that call only. `name` is the input's in messages. The others are those of `load`;
    `functions` and `tables` replace those of `load` one by one.
    """

    __slots__ = ("__weakref__", "_by_start", "_engine", "_forward", "_max_output")
    _engine: AnyEngine
    _forward: Engine
    _max_output: int | None
    _by_start: dict[str, Translator]  # for each `start` that a call has asked for

    def __init__(self, forward: Engine, max_output: int | None, is_reversed: bool) -> None:
        object.__setattr__(self, "_engine", directed(forward, is_reversed))
        object.__setattr__(self, "_forward", forward)
        object.__setattr__(self, "_max_output", max_output)
        object.__setattr__(self, "_by_start", {})

    def translate(
        self,
        text: str,
        *,
        name: Path | None = None,
        functions: Functions = None,
        tables: PresetTables | None = None,
        width: int | None = None,
        start: str | None = None,
    ) -> str:
        """The translation of a text."""
        is_usual = functions is None and tables is None and width is None and start is None  # each test saves a call
        engine = self._engine if is_usual else self._engine_with(functions, tables, width, start)
        shown = _INPUT if name is None else _shown(name)
        try:
            return engine.translate(shown, text, self._max_output)
        except MemoryError:
            pass
        raise out_of_memory(shown)

    def run(
        self,
        text: str,
        *,
        name: Path | None = None,
        functions: Functions = None,
        tables: PresetTables | None = None,
        width: int | None = None,
        start: str | None = None,
    ) -> Result:
        """The translation of a text, with the input behind each part of it, its tables and its gathered texts."""
        from sdt.result import result_of

        engine, shown = self._engine_with(functions, tables, width, start), _shown(name)
        return within_memory(shown, result_of, engine, shown, text, self._max_output)

    def parse(
        self,
        text: str,
        *,
        name: Path | None = None,
        functions: Functions = None,
        tables: PresetTables | None = None,
        width: int | None = None,
        start: str | None = None,
    ) -> Node:
        """The tree of a text. No template runs. AmbiguityError if it has more than one."""
        from sdt.tree import tree_of

        engine, shown = self._engine_with(functions, tables, width, start), _shown(name)
        if not isinstance(engine, Engine):
            advice = "translate the text backwards, and parse the result with the forward translator"
            raise SpecError(Diagnostic("a reversed translator makes no trees", help=(advice,)))
        return within_memory(shown, tree_of, engine, shown, text)

    def translate_file(
        self,
        source: Path | BinaryIO,
        target: Path | BinaryIO,
        encoding: str | None = None,
        *,
        name: Path | None = None,
        functions: Functions = None,
        tables: PresetTables | None = None,
        width: int | None = None,
        start: str | None = None,
    ) -> None:
        """Translate between paths or binary files, in constant memory if the spec streams.

        A target path keeps its old bytes unless the translation succeeds. `encoding` is that of a source without a
        byte-order mark, by default UTF-8.
        """
        _require_file(source, "source", "read")
        _require_file(target, "target", "write")
        _require(isinstance(encoding, str | None), "encoding", "a str", encoding)
        codec = None if encoding is None else codec_named(encoding)
        engine = self._engine_with(functions, tables, width, start)
        with ExitStack() as outputs, ExitStack() as inputs:
            if isinstance(source, str | os.PathLike):
                source = inputs.enter_context(open(os.fsdecode(source), "rb", buffering=0))
            if isinstance(target, str | os.PathLike):
                target = outputs.enter_context(replacing(os.fsdecode(target)))
            shown = _shown(name, (source.name if isinstance(getattr(source, "name", None), str) else "") or _INPUT)
            within_memory(shown, _copy_translated, engine, shown, source, target, codec, self._max_output)

    def translate_tokens(
        self,
        tokens: Iterable[tuple[str, str] | list[str] | LarkToken],
        *,
        name: Path | None = None,
        functions: Functions = None,
        tables: PresetTables | None = None,
        width: int | None = None,
        start: str | None = None,
    ) -> str:
        """The translation of tokens from another lexer: `(terminal, text)` pairs or Lark tokens."""
        from sdt.engine.host_tokens import UNNAMED_TOKENS

        _require(not isinstance(tokens, str | bytes), "tokens", "an iterable of tokens", tokens)
        engine, shown = self._engine_with(functions, tables, width, start), _shown(name, UNNAMED_TOKENS)
        return within_memory(shown, engine.translate_tokens, shown, iter(tokens), self._max_output)

    def translate_all(
        self,
        text: str,
        *,
        name: Path | None = None,
        functions: Functions = None,
        tables: PresetTables | None = None,
        width: int | None = None,
        start: str | None = None,
    ) -> Iterator[str]:
        """The distinct translations of a text that may be ambiguous, sorted."""
        engine, shown = self._engine_with(functions, tables, width, start), _shown(name)
        translations = within_memory(shown, engine.translate_all, shown, _checked(text, shown), self._max_output)
        bom = kept_bom(text, engine.program.preserves)
        return (bom + translation for translation in translations)

    def trace(
        self,
        text: str,
        *,
        name: Path | None = None,
        functions: Functions = None,
        tables: PresetTables | None = None,
        width: int | None = None,
        start: str | None = None,
    ) -> Iterator[Step]:
        """The reductions, as named tuples with the fields that `sdt trace --json` prints."""
        engine, shown = self._engine_with(functions, tables, width, start), _shown(name)
        return _steps_within_memory(shown, within_memory(shown, engine.trace, shown, _checked(text, shown)))

    def reverse(self) -> Translator:
        """The translator for the other direction; SpecError if the spec is not reversible."""
        return Translator(self._forward, self._max_output, not self._is_reversed)

    def _engine_with(
        self, functions: Functions, tables: PresetTables | None, width: int | None, start: str | None
    ) -> AnyEngine:
        """A reversible spec has no use for functions, tables or a width, so in reverse those are only checked."""
        translator = self if start is None else self._starting_at(start)
        forward = translator._forward.with_functions(functions).with_settings(tables, width)
        return translator._engine if self._is_reversed else forward

    def _starting_at(self, start: str) -> Translator:
        """Each start has tables of its own, which are compiled from the files as they were read for this one."""
        _require(isinstance(start, str), "start", "the name of a rule", start)
        forward, program = self._forward, self._forward.program
        if start == program.overrides.start:
            return self
        if start not in self._by_start:
            program = load_program(program.sources[0], program.overrides.parser, program.sources, start)
            engine = Engine(program, forward.functions, checks_counts=False)
            engine = engine.with_settings(forward.preset_tables, forward.settings.width)
            _warn_of(program, callers=3)
            self._by_start.setdefault(start, Translator(engine, self._max_output, self._is_reversed))
        return self._by_start[start]

    @property
    def _is_reversed(self) -> bool:
        return self._engine is not self._forward

    def __repr__(self) -> str:
        program = self._forward.program
        start = f", start {program.overrides.start}" if program.overrides.start else ""
        direction = ", reversed" if self._is_reversed else ""
        return f"<sdt.Translator {program.sources[0].name!r}, parser {program.parser}{start}{direction}>"

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a translator is immutable")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("a translator is immutable")

    def __reduce__(self) -> tuple[Callable[..., Translator], tuple[Any, ...]]:
        """A pickle has the spec's texts, so it needs no file, and the tables, so the same build need not compile."""
        forward, program = self._forward, self._forward.program
        compiled = {build_identity(): program.to_bytes()} if program.parses_by_tables else {}
        parser, start = program.overrides.parser, program.overrides.start
        arguments = program.sources, parser, compiled, forward.functions, self._max_output, self._is_reversed
        settings = forward.preset_tables, forward.settings.width, start
        return _unpickle, arguments if settings == (None, None, None) else (*arguments, *settings)


def directed(forward: Engine, is_reversed: bool) -> AnyEngine:
    if not is_reversed:
        return forward
    from sdt.engine.reverse import ReverseEngine  # slow to import

    return ReverseEngine(forward)


def _load(
    source: Source,
    parser: str,
    functions: Functions,
    max_output: int | None,
    tables: PresetTables | None,
    width: int | None,
    start: str | None,
) -> Translator:
    _require(isinstance(parser, str), "parser", "a str", parser)
    _require(isinstance(start, str | None), "start", "the name of a rule", start)
    _require(isinstance(max_output, int | None), "max_output", "a number of bytes", max_output)
    if max_output is not None and max_output < 0:
        raise ValueError(f"max_output must not be negative, but is {max_output}")
    program = load_program(source, parser, start=start)
    engine = Engine(program, functions).with_settings(tables, width)
    _warn_of(program, callers=2)
    return Translator(engine, max_output, is_reversed=False)


def _warn_of(program: Program, callers: int) -> None:
    """`callers` counts the library's functions between this one and the user's code."""
    for warning in program.warnings:
        warnings.warn(warning.render(), stacklevel=callers + 2)


def _unpickle(
    sources: tuple[Source, ...],
    parser: str,
    compiled: dict[str, bytes],
    functions: Functions,
    max_output: int | None,
    is_reversed: bool,
    tables: PresetTables | None = None,
    width: int | None = None,
    start: str | None = None,
) -> Translator:
    """Pickles name this function and pass its arguments by position, so it stays here and accepts every release's."""
    if usable := compiled.get(build_identity()):
        program = Program.from_bytes(usable)
    else:
        from sdt.compiler.passes import compile_spec  # slow to import

        if len(sources) > 1 and not sources[0].lookups:
            from sdt.frontend.pickle_migration import reconstruct_lookups

            sources = reconstruct_lookups(sources)
        program = compile_spec(sources[0], parser, sources, start)
    engine = Engine(program, functions, checks_counts=False)  # a stored translator opens even if it has such a fault
    return Translator(engine.with_settings(tables, width), max_output, is_reversed)


def _copy_translated(
    engine: AnyEngine, name: str, source: BinaryIO, target: BinaryIO, codec: str | None, max_output: int | None
) -> None:
    for block in translate_stream(engine.start(name, max_output), source, name, codec, engine.program.preserves):
        write_block(target, block)


def _steps_within_memory(name: str, steps: Iterator[Step]) -> Iterator[Step]:
    while step := within_memory(name, next, steps, None):
        yield step


def _shown(name: Path | None, default: str = _INPUT) -> str:
    _require(isinstance(name, str | os.PathLike | None), "name", "a str or a path", name)
    return default if name is None else os.fsdecode(name)


def _checked(text: str, name: str) -> str:
    """The text without a byte-order mark, once it is known to hold only characters."""
    encoded_input(text, name)
    return text.removeprefix(BOM)


def _require_file(file: object, argument: str, method: str) -> None:
    is_binary_file = hasattr(file, method) and not isinstance(file, io.TextIOBase)
    _require(isinstance(file, str | os.PathLike) or is_binary_file, argument, "a path or a binary file", file)


def _require(holds: bool, argument: str, kind: str, value: object) -> None:
    if not holds:
        raise wrong_type(argument, kind, value)
