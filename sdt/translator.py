"""The library: loading a spec, and the translator that it gives."""

from __future__ import annotations

import io
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, BinaryIO, NoReturn, TypeAlias

from sdt.compiler import Program
from sdt.compiler.cache import build_identity, load_program
from sdt.diagnostics import wrong_type
from sdt.engine import Engine
from sdt.errors import InputError
from sdt.files.encodings import BOM, as_utf8, codec_named
from sdt.files.replacing import replacing
from sdt.files.specs import Source, find_spec, spec_from_text
from sdt.files.streams import translate_bytes, translate_stream, write_block
from sdt.result import Result

if TYPE_CHECKING:
    from sdt.engine.reverse import ReverseEngine
    from sdt.engine.trace import Step
    from sdt.runtime.presets import PresetTables

Path: TypeAlias = "str | os.PathLike[str]"
Functions: TypeAlias = Mapping[str, Callable[..., str]]
AnyEngine: TypeAlias = "Engine | ReverseEngine"

_INPUT = "<input>"


def load(
    spec: Path,
    parser: str = "auto",
    functions: Functions | None = None,
    max_output: int | None = None,
    *,
    tables: PresetTables | None = None,
    width: int | None = None,
) -> Translator:
    """The translator for the spec at a path, or for the bundled spec of that name.

    `parser` is a name that `--parser` takes; "auto" leaves the choice to the spec. `functions` supplies the spec's
    `%function` names. `max_output` bounds each translation, in bytes. `tables` gives entries to the spec's `%table`s,
    as {"table": {"key": "value"}}, and `width` overrides `%width`.
    """
    _require(isinstance(spec, str | os.PathLike), "spec", "a path or the name of a bundled spec", spec)
    return _load(find_spec(os.fsdecode(spec)), parser, functions, max_output, tables, width)


def loads(
    text: str,
    parser: str = "auto",
    functions: Functions | None = None,
    max_output: int | None = None,
    *,
    tables: PresetTables | None = None,
    width: int | None = None,
) -> Translator:
    """The translator for a spec's text. The other arguments are those of `load`."""
    _require(isinstance(text, str), "text", "a str", text)
    return _load(spec_from_text(text, "<spec>"), parser, functions, max_output, tables, width)


class Translator:
    """A compiled spec, as `load` and `loads` make it. It is immutable, may be shared by threads, and pickles.

    A method's `tables` and `width` count for that call only, over those of `load`.
    """

    __slots__ = ("__weakref__", "_engine", "_forward", "_functions", "_max_output")
    _engine: AnyEngine
    _forward: Engine
    _functions: Functions
    _max_output: int | None

    def __init__(self, forward: Engine, functions: Functions, max_output: int | None, is_reversed: bool) -> None:
        object.__setattr__(self, "_engine", directed(forward, is_reversed))
        object.__setattr__(self, "_forward", forward)
        object.__setattr__(self, "_functions", functions)
        object.__setattr__(self, "_max_output", max_output)

    def translate(self, text: str, *, tables: PresetTables | None = None, width: int | None = None) -> str:
        """The translation of a text."""
        _require(isinstance(text, str), "text", "a str", text)
        engine = self._engine if tables is None and width is None else self._engine_with(tables, width)  # saves a call
        return translate_text(engine, _INPUT, text, self._max_output)

    def run(self, text: str, *, tables: PresetTables | None = None, width: int | None = None) -> Result:
        """The translation of a text, with its symbols and the input behind each of them."""
        _require(isinstance(text, str), "text", "a str", text)
        return run_with_mapping(self._engine_with(tables, width), _INPUT, text, self._max_output)

    def translate_file(
        self,
        source: Path | BinaryIO,
        target: Path | BinaryIO,
        encoding: str | None = None,
        *,
        tables: PresetTables | None = None,
        width: int | None = None,
    ) -> None:
        """Translate between paths or binary files, in constant memory if the spec streams.

        A target path keeps its old bytes unless the translation succeeds. `encoding` is that of a source without a
        byte-order mark, by default UTF-8.
        """
        _require_file(source, "source", "read")
        _require_file(target, "target", "write")
        _require(isinstance(encoding, str | None), "encoding", "a str", encoding)
        codec = None if encoding is None else codec_named(encoding)
        engine = self._engine_with(tables, width)
        with ExitStack() as outputs, ExitStack() as inputs:
            if isinstance(source, str | os.PathLike):
                source = inputs.enter_context(open(os.fsdecode(source), "rb", buffering=0))
            if isinstance(target, str | os.PathLike):
                target = outputs.enter_context(replacing(os.fsdecode(target)))
            name = (source.name if isinstance(getattr(source, "name", None), str) else "") or _INPUT
            run = engine.start(name, self._max_output)
            for block in translate_stream(run, source, name, codec, engine.program.preserves):
                write_block(target, block)

    def translate_tokens(
        self, tokens: Iterable[Any], *, tables: PresetTables | None = None, width: int | None = None
    ) -> str:
        """The translation of tokens from another lexer: `(terminal, text)` pairs or Lark tokens, read lazily."""
        _require(not isinstance(tokens, str | bytes), "tokens", "an iterable of tokens", tokens)
        return self._engine_with(tables, width).translate_tokens(iter(tokens), self._max_output)

    def translate_all(
        self, text: str, *, tables: PresetTables | None = None, width: int | None = None
    ) -> Iterator[str]:
        """The distinct translations of a text that may be ambiguous, sorted."""
        translations = self._engine_with(tables, width).translate_all(_INPUT, _checked(text), self._max_output)
        bom = _kept_bom(self._engine, text)
        return (bom + translation for translation in translations)

    def trace(self, text: str, *, tables: PresetTables | None = None, width: int | None = None) -> Iterator[Step]:
        """The reductions, as named tuples with the fields that `sdt trace --json` prints."""
        return self._engine_with(tables, width).trace(_INPUT, _checked(text))

    def reverse(self) -> Translator:
        """The translator for the other direction; SpecError if the spec is not reversible."""
        return Translator(self._forward, self._functions, self._max_output, not self._is_reversed)

    def _engine_with(self, tables: PresetTables | None, width: int | None) -> AnyEngine:
        """A reversible spec reads no table and has no layout, so in reverse the arguments are only checked."""
        forward = self._forward.with_settings(tables, width)
        return self._engine if self._is_reversed else forward

    @property
    def _is_reversed(self) -> bool:
        return self._engine is not self._forward

    def __repr__(self) -> str:
        program = self._forward.program
        direction = ", reversed" if self._is_reversed else ""
        return f"<sdt.Translator {program.sources[0].name!r}, parser {program.parser}{direction}>"

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a translator is immutable")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("a translator is immutable")

    def __reduce__(self) -> tuple[Callable[..., Translator], tuple[Any, ...]]:
        """A pickle has the spec's texts, so it needs no file, and the tables, so the same build need not compile."""
        program = self._forward.program
        compiled = {build_identity(): program.to_bytes()} if program.parses_by_tables else {}
        arguments = program.sources, program.parser, compiled, self._functions, self._max_output, self._is_reversed
        settings = self._forward.preset_tables, self._forward.settings.width
        return _unpickle, arguments if settings == (None, None) else (*arguments, *settings)


def directed(forward: Engine, is_reversed: bool) -> AnyEngine:
    if not is_reversed:
        return forward
    from sdt.engine.reverse import ReverseEngine  # slow to import

    return ReverseEngine(forward)


def translate_text(engine: AnyEngine, name: str, text: str, max_output: int | None) -> str:
    data = as_utf8(text.removeprefix(BOM), name, InputError)
    return _kept_bom(engine, text) + translate_bytes(engine.start(name, max_output), data).decode()


def run_with_mapping(engine: AnyEngine, name: str, text: str, max_output: int | None) -> Result:
    run = engine.start(name, max_output, mapping=True)
    output = translate_bytes(run, as_utf8(text.removeprefix(BOM), name, InputError)).decode()
    segments = run.segments()
    bom = _kept_bom(engine, text)
    if text.startswith(BOM):  # the run's offsets count the BOM neither in the source nor in the output
        segments = (
            segment._replace(
                output_start=segment.output_start + len(bom),
                output_stop=segment.output_stop + len(bom),
                source_start=segment.source_start + 1,
                source_stop=segment.source_stop + 1,
            )
            for segment in segments
        )
    return Result(bom + output, text, name, segments)


def _load(
    source: Source,
    parser: str,
    functions: Functions | None,
    max_output: int | None,
    tables: PresetTables | None,
    width: int | None,
) -> Translator:
    _require(isinstance(parser, str), "parser", "a str", parser)
    _require(isinstance(functions, Mapping | None), "functions", "a mapping of names to functions", functions)
    _require(isinstance(max_output, int | None), "max_output", "a number of bytes", max_output)
    if max_output is not None and max_output < 0:
        raise ValueError(f"max_output must not be negative, but is {max_output}")
    program = load_program(source, parser)
    supplied = dict(functions or {})
    declared = {name: supplied[name] for name, _ in program.functions if name in supplied}
    for name, function in declared.items():
        _require(callable(function), f"functions[{name!r}]", "callable", function)
    engine = Engine(program, supplied).with_settings(tables, width)
    for warning in program.warnings:
        warnings.warn(warning.render(), stacklevel=3)
    return Translator(engine, declared, max_output, is_reversed=False)


def _unpickle(
    sources: tuple[Source, ...],
    parser: str,
    compiled: dict[str, bytes],
    functions: Functions,
    max_output: int | None,
    is_reversed: bool,
    tables: PresetTables | None = None,
    width: int | None = None,
) -> Translator:
    """Pickles name this function and pass its arguments by position, so it stays here and accepts every release's."""
    if usable := compiled.get(build_identity()):
        program = Program.from_bytes(usable)
    else:
        from sdt.compiler.passes import compile_spec  # slow to import

        if len(sources) > 1 and not sources[0].lookups:
            from sdt.frontend.pickle_migration import reconstruct_lookups

            sources = reconstruct_lookups(sources)
        program = compile_spec(sources[0], parser, sources)
    return Translator(Engine(program, functions).with_settings(tables, width), functions, max_output, is_reversed)


def _checked(text: str) -> str:
    """The text without a byte-order mark, once it is known to hold only characters."""
    _require(isinstance(text, str), "text", "a str", text)
    text = text.removeprefix(BOM)
    as_utf8(text, _INPUT, InputError)
    return text


def _kept_bom(engine: AnyEngine, text: str) -> str:
    return BOM if text.startswith(BOM) and engine.program.preserves else ""


def _require_file(file: object, argument: str, method: str) -> None:
    is_binary_file = hasattr(file, method) and not isinstance(file, io.TextIOBase)
    _require(isinstance(file, str | os.PathLike) or is_binary_file, argument, "a path or a binary file", file)


def _require(holds: bool, argument: str, kind: str, value: object) -> None:
    if not holds:
        raise wrong_type(argument, kind, value)
