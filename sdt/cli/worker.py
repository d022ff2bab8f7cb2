"""Translating one input of `sdt translate` to its target."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from sdt.cli.console import EXIT_OK, EXIT_REJECTED, EXIT_USAGE
from sdt.cli.inputs import load_functions
from sdt.cli.outputs import Task
from sdt.cli.settings import configured
from sdt.compiler.cache import load_program
from sdt.diagnostics import Diagnostic
from sdt.engine import Engine
from sdt.errors import Error, InputError, LimitError
from sdt.files.encodings import Encoder, Encoding
from sdt.files.replacing import is_written_directly, replacing
from sdt.files.specs import Source
from sdt.files.streams import translate_stream, with_final_line_end, write_block

if TYPE_CHECKING:
    from sdt.translator import AnyEngine


class TranslateOptions(NamedTuple):
    """What all tasks of a command line share, in a form that can be pickled for another process."""

    spec: Source
    parser: str | None
    functions: str | None  # a path
    reverse: bool
    all: bool
    source_map: str | None  # a path
    max_output: int | None
    presets: tuple[tuple[str, str, str], ...] = ()  # the table, key and value of each --set
    width: int | None = None
    start: str | None = None
    files: tuple[Source, ...] | None = None  # the spec's files as first read, so that all processes run one spec


class TaskResult(NamedTuple):
    status: int = EXIT_OK
    diagnostics: tuple[Diagnostic, ...] = ()
    output: bytes = b""  # what a parallel task has for standard output, which is written in the order of the tasks


class Worker:
    """A loaded spec that performs tasks. Threads share one Worker, and each process makes its own from `options`."""

    def __init__(self, options: TranslateOptions) -> None:
        self.program = load_program(options.spec, options.parser, options.files, options.start)
        self.options = options._replace(files=self.program.sources)
        forward = configured(Engine(self.program, load_functions(options.functions)), options.presets, options.width)
        self._engine: AnyEngine = forward
        if options.reverse:
            from sdt.engine.reverse import ReverseEngine  # slow to import

            self._engine = ReverseEngine(forward)
        self.releases_gil = forward.is_native and not (self.program.functions or options.reverse or options.all)

    def perform(self, task: Task, standard_output: BinaryIO, heartbeat: Callable[[], None]) -> TaskResult:
        """Translate an input, and return its errors. `heartbeat` is called between blocks, and may raise to abort."""
        try:
            self._translate(task, standard_output, heartbeat)
        except Error as error:
            return TaskResult(
                EXIT_REJECTED if isinstance(error, InputError | LimitError) else EXIT_USAGE, error.diagnostics
            )
        except MemoryError:
            advice = "an input is held whole unless the spec streams: `sdt check` says whether it does"
            return TaskResult(EXIT_REJECTED, (Diagnostic(f"out of memory for `{task.input.name}`", help=(advice,)),))
        except BrokenPipeError:
            raise
        except OSError as error:
            path = error.filename or task.target
            where = f"`{path}`" if path else "standard output"
            what = "source map" if path and path == self.options.source_map else "translation"
            message = f"cannot write the {what} of `{task.input.name}` to {where}: {error.strerror}"
            return TaskResult(EXIT_USAGE, (Diagnostic(message),))
        return TaskResult()

    def _translate(self, task: Task, standard_output: BinaryIO, heartbeat: Callable[[], None]) -> None:
        with ExitStack() as outputs, task.input.open() as source:
            target = outputs.enter_context(replacing(task.target)) if task.target else standard_output
            if self.options.source_map:
                map_file = outputs.enter_context(replacing(self.options.source_map))
                blocks = self._translate_with_map(task, source, map_file, self.options.source_map)
            elif self.options.all:
                blocks = self._translate_all(task, source)
            else:
                blocks = self._translate_streaming(task, source)
            for block in blocks if self.program.preserves else with_final_line_end(blocks):
                write_block(target, block)
                heartbeat()

    def _translate_streaming(self, task: Task, source: BinaryIO) -> Iterator[bytes]:
        run = self._engine.start(task.input.name, self.options.max_output)
        name, encoding = task.input.name, task.input.encoding
        to_draft = task.target is not None and not is_written_directly(task.target)
        try:
            yield from translate_stream(run, source, name, encoding, self.program.preserves, to_draft)
        except OSError as error:
            raise task.input.unreadable(error) from None

    def _translate_all(self, task: Task, source: BinaryIO) -> Iterator[bytes]:
        text, encoding = task.input.read_text(source, self.program.preserves)
        *others, last = self._engine.translate_all(task.input.name, text, self.options.max_output)
        lines = [other if other.endswith("\n") else other + "\n" for other in others]
        yield self._encode("".join([*lines, last]), encoding, task)

    def _translate_with_map(self, task: Task, source: BinaryIO, map_file: BinaryIO, map_path: str) -> Iterator[bytes]:
        import json

        from sdt.result import result_of
        from sdt.source_map import file_name, source_url

        text, encoding = task.input.read_text(source, self.program.preserves)
        result = result_of(self._engine, task.input.name, text, self.options.max_output, needs_mapping=True)
        source_map = result.source_map()
        if task.input.path:
            source_map["sources"] = [source_url(task.input.path, map_path)]
        if task.target:
            source_map["file"] = file_name(task.target, map_path)
        try:
            write_block(map_file, json.dumps(source_map).encode() + b"\n")
        except OSError as error:
            raise OSError(error.errno, error.strerror, map_path) from None
        yield self._encode(result.text, encoding, task)

    def _encode(self, output: str, encoding: Encoding, task: Task) -> bytes:
        encoder = Encoder(encoding if self.program.preserves else Encoding(), task.input.name)
        return encoder.encode(output.encode(), final=True)
