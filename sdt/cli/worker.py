"""Translating one input of `sdt translate` to its target."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from sdt.cli.console import DONE, REJECTED, WRONG_CALL
from sdt.cli.inputs import load_functions
from sdt.cli.outputs import Task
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


class CallOptions(NamedTuple):
    """What all inputs of a call share, in a form that can be sent to another process."""

    spec: Source
    parser: str | None
    functions: str | None
    reverse: bool
    all: bool
    source_map: str | None
    max_output: int | None
    files: tuple[Source, ...] | None = None  # as the first process read them, so that all run the same spec


class Outcome(NamedTuple):
    status: int = DONE
    diagnostics: tuple[Diagnostic, ...] = ()
    output: bytes = b""  # for standard output, from a task that had to wait its turn


class Worker:
    def __init__(self, settings: CallOptions) -> None:
        self.program = load_program(settings.spec, settings.parser, settings.files)
        self.settings = settings._replace(files=self.program.sources)
        forward = Engine(self.program, load_functions(settings.functions))
        self._engine: AnyEngine = forward
        if settings.reverse:
            from sdt.engine.reverse import ReverseEngine  # slow to import

            self._engine = ReverseEngine(forward)
        self.releases_gil = forward.is_native and not (self.program.functions or settings.reverse or settings.all)

    def perform(self, task: Task, standard_output: BinaryIO, heartbeat: Callable[[], None]) -> Outcome:
        """`heartbeat` is called between blocks, and may raise to abandon the task."""
        try:
            self._translate(task, standard_output, heartbeat)
        except Error as error:
            return Outcome(REJECTED if isinstance(error, InputError | LimitError) else WRONG_CALL, error.diagnostics)
        except MemoryError:
            advice = "an input is held whole unless the spec streams: `sdt check` says whether it does"
            return Outcome(REJECTED, (Diagnostic(f"out of memory for `{task.input.name}`", help=(advice,)),))
        except BrokenPipeError:
            raise
        except OSError as error:
            path = error.filename or task.target
            where = f"`{path}`" if path else "standard output"
            what = "source map" if path and path == self.settings.source_map else "translation"
            message = f"cannot write the {what} of `{task.input.name}` to {where}: {error.strerror}"
            return Outcome(WRONG_CALL, (Diagnostic(message),))
        return Outcome()

    def _translate(self, task: Task, standard_output: BinaryIO, heartbeat: Callable[[], None]) -> None:
        with ExitStack() as outputs, task.input.open() as source:
            target = outputs.enter_context(replacing(task.target)) if task.target else standard_output
            if self.settings.source_map:
                map_file = outputs.enter_context(replacing(self.settings.source_map))
                blocks = self._mapped(task, source, map_file, self.settings.source_map)
            elif self.settings.all:
                blocks = self._every_translation(task, source)
            else:
                blocks = self._streamed(task, source)
            for block in blocks if self.program.preserves else with_final_line_end(blocks):
                write_block(target, block)
                heartbeat()

    def _streamed(self, task: Task, source: BinaryIO) -> Iterator[bytes]:
        run = self._engine.start(task.input.name, self.settings.max_output)
        name, encoding = task.input.name, task.input.encoding
        to_draft = task.target is not None and not is_written_directly(task.target)
        try:
            yield from translate_stream(run, source, name, encoding, self.program.preserves, to_draft)
        except OSError as error:
            raise task.input.unreadable(error) from None

    def _every_translation(self, task: Task, source: BinaryIO) -> Iterator[bytes]:
        text, encoding = task.input.read_text(source, self.program.preserves)
        *others, last = self._engine.translate_all(task.input.name, text, self.settings.max_output)
        lines = [other if other.endswith("\n") else other + "\n" for other in others]
        yield self._encoded("".join([*lines, last]), encoding, task)

    def _mapped(self, task: Task, source: BinaryIO, map_file: BinaryIO, map_path: str) -> Iterator[bytes]:
        import json

        from sdt.source_map import file_name, source_url
        from sdt.translator import run_with_mapping

        text, encoding = task.input.read_text(source, self.program.preserves)
        result = run_with_mapping(self._engine, task.input.name, text, self.settings.max_output)
        source_map = result.source_map()
        if task.input.path:
            source_map["sources"] = [source_url(task.input.path, map_path)]
        if task.target:
            source_map["file"] = file_name(task.target, map_path)
        try:
            write_block(map_file, json.dumps(source_map).encode() + b"\n")
        except OSError as error:
            raise OSError(error.errno, error.strerror, map_path) from None
        yield self._encoded(result.text, encoding, task)

    def _encoded(self, output: str, encoding: Encoding, task: Task) -> bytes:
        encoder = Encoder(encoding if self.program.preserves else Encoding(), task.input.name)
        return encoder.encode(output.encode(), final=True)
