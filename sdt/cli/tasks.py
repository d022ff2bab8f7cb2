"""Where `sdt translate` puts each input's output. A call that could lose a file is refused before any is written."""

import argparse
import os
import stat
import sys
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from sdt.cli.console import UsageError
from sdt.cli.inputs import STANDARD_STREAM, Input, named_inputs
from sdt.files.replacing import is_device_or_pipe, is_written_directly

_EXCLUSIVE = (
    ("-o", "--out-dir"),
    ("-o", "--suffix"),
    ("-o", "--in-place"),
    ("--in-place", "--out-dir"),
    ("--in-place", "--suffix"),
    ("--in-place", "--all"),
    ("--all", "--source-map"),
)


class Task(NamedTuple):
    input: Input
    target: str | None  # None for standard output


def plan_tasks(arguments: argparse.Namespace) -> list[Task]:
    _check_options(arguments)
    inputs = named_inputs(arguments.inputs, arguments.text, arguments.encoding)
    if len(inputs) > 1 and arguments.source_map is not None:
        raise UsageError("--source-map takes one input")
    return [Task(source, _target(source, arguments)) for source in inputs]


def refuse_clashes(tasks: list[Task], arguments: argparse.Namespace, spec_paths: list[str]) -> None:
    """No file is written twice, and none that is read is written, unless the call says to replace that very input."""
    if tasks[0].target is None:
        _refuse_reading_the_output(tasks)
        if arguments.source_map is None:
            return
    identity = _Identities()
    read = {identity(path): f"`{path}`, which the spec needs" for path in spec_paths}
    inputs = {identity(task.input.path): task.input for task in tasks if task.input.path}
    writes = [(task.target, f"the translation of `{task.input.name}`", task.input) for task in tasks if task.target]
    written: dict[str, str] = {}
    for path, what, source in [*writes, (arguments.source_map, "the source map", None)]:
        if path is None or is_written_directly(path):
            continue
        file = identity(path)
        if file in written:
            raise UsageError(f"{written[file]} and {what} would both be written to `{path}`", *_advice(arguments))
        written[file] = what
        if file in inputs and source and (arguments.in_place or arguments.output):
            continue
        if file in inputs:
            advice = ["to replace inputs with their translations, use --in-place"] if inputs[file] is source else []
            raise UsageError(f"{what} would overwrite the input `{inputs[file].name}`", *advice)
        if file in read:
            raise UsageError(f"{what} would overwrite {read[file]}")


def _refuse_reading_the_output(tasks: list[Task]) -> None:
    """After `>> input` the input would grow for as long as it is read."""
    try:
        output = os.fstat(sys.stdout.fileno())
    except OSError:
        return
    if not (stat.S_ISREG(output.st_mode) and output.st_size):
        return
    for source, _ in tasks:
        with suppress(OSError):
            if source.data is None and os.path.samestat(output, os.stat(source.path or sys.stdin.fileno())):
                raise UsageError(f"the input `{source.name}` is also standard output")


def _check_options(arguments: argparse.Namespace) -> None:
    values = {
        "-o": arguments.output,
        "--out-dir": arguments.out_dir,
        "--suffix": arguments.suffix,
        "--in-place": arguments.in_place or None,
        "--all": arguments.all or None,
        "--source-map": arguments.source_map,
    }
    for first, second in _EXCLUSIVE:
        if values[first] is not None and values[second] is not None:
            raise UsageError(f"{first} and {second} cannot be used together")
    for option in ("-o", "--out-dir", "--source-map"):
        if values[option] == "":
            raise UsageError(f"{option} needs a path, not an empty text")
    if arguments.source_map == STANDARD_STREAM:
        raise UsageError("--source-map needs a file, not -")
    if arguments.output not in (None, STANDARD_STREAM) and os.path.isdir(arguments.output):
        raise UsageError(f"-o needs a file, and `{arguments.output}` is a folder", "for a folder, use --out-dir")
    if arguments.suffix and os.path.basename(arguments.suffix) != arguments.suffix:
        raise UsageError(f"`{arguments.suffix}` is not a suffix such as .txt", "to choose the folder, use --out-dir")


def _target(source: Input, arguments: argparse.Namespace) -> str | None:
    if not arguments.in_place and arguments.out_dir is None and arguments.suffix is None:
        return None if arguments.output == STANDARD_STREAM else arguments.output
    if source.path is None:
        option = "--in-place" if arguments.in_place else "--out-dir" if arguments.out_dir else "--suffix"
        raise UsageError(f"{option} needs inputs that are files", "to name the output, use -o FILE")
    path = source.path
    if arguments.in_place and is_device_or_pipe(path):
        raise UsageError(f"--in-place needs inputs that are files, and `{path}` is a device or a pipe")
    if arguments.suffix is not None:
        dot = "." if arguments.suffix and "." not in arguments.suffix else ""
        path = os.path.splitext(path)[0] + dot + arguments.suffix
    return os.path.join(arguments.out_dir, os.path.basename(path)) if arguments.out_dir else path


def _advice(arguments: argparse.Namespace) -> list[str]:
    return ["for a file for each input, use --out-dir"] if arguments.output and len(arguments.inputs) > 1 else []


class _Identities:
    """Gives all paths of one file the same name. It resolves each folder once, since --jobs cannot share this work."""

    def __init__(self) -> None:
        self._real_folder = cache(os.path.realpath)

    def __call__(self, path: str) -> str:
        folder, name = os.path.split(path)
        real = os.path.realpath(path) if os.path.islink(path) else os.path.join(self._real_folder(folder), name)
        return os.path.normcase(real)
