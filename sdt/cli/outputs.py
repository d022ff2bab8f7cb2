"""Where `sdt translate` writes each translation.

A command line that could lose a file is refused before anything is written. That takes telling whether two paths lead
to one file, which need not exist yet, on file systems that may ignore case.
"""

import argparse
import os
import stat
import sys
from collections.abc import Hashable
from contextlib import suppress
from functools import cache
from typing import NamedTuple, TextIO

from sdt.cli.console import UsageError
from sdt.cli.inputs import STANDARD_STREAM, Input, named_inputs
from sdt.files.replacing import is_device_or_pipe, is_written_directly

_EXCLUSIVE_OPTIONS = (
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
    target: str | None  # the path to write; None for standard output


def plan_tasks(arguments: argparse.Namespace) -> list[Task]:
    _check_options(arguments)
    inputs = named_inputs(arguments.inputs, arguments.text, arguments.encoding)
    if len(inputs) > 1 and arguments.source_map is not None:
        raise UsageError("--source-map takes one input")
    return [Task(source, _target(source, arguments)) for source in inputs]


def refuse_clashes(tasks: list[Task], arguments: argparse.Namespace, spec_paths: list[str]) -> None:
    """Refuse to write a file twice, or to write one that is read, unless `-o` or `--in-place` replaces an input."""
    if tasks[0].target is None or is_written_directly(tasks[0].target):
        _refuse_reading_the_output(tasks)
    if arguments.source_map is not None:
        _refuse_mapping_over_a_stream(tasks[0], arguments.source_map)
    elif tasks[0].target is None:
        return
    identity = FileIdentifier()
    read = {identity(path): f"`{path}`, which the spec needs" for path in spec_paths}
    inputs = {identity(task.input.path): task.input for task in tasks if task.input.path}
    writes = [(task.target, f"the translation of `{task.input.name}`", task.input) for task in tasks if task.target]
    written: dict[Hashable, str] = {}
    for path, what, source in [*writes, (arguments.source_map, "the source map", None)]:
        if path is None or is_written_directly(path):
            continue
        file = identity(path)
        if file in written:
            advice = ["for a file for each input, use --out-dir"] if arguments.output and len(tasks) > 1 else []
            raise UsageError(f"{written[file]} and {what} would both be written to `{path}`", *advice)
        written[file] = what
        if file in inputs and source and (arguments.in_place or arguments.output):
            continue
        if file in inputs:
            advice = ["to replace inputs with their translations, use --in-place"] if inputs[file] is source else []
            raise UsageError(f"{what} would overwrite the input `{inputs[file].name}`", *advice)
        if file in read:
            raise UsageError(f"{what} would overwrite {read[file]}")


class FileIdentifier:
    """Maps a path to a key that is the same for all paths of one file.

    Hard links get different keys, since replacing one leaves the others alone. Each folder is resolved only once,
    because this work comes before `--jobs` starts and cannot be spread over the jobs.
    """

    def __init__(self) -> None:
        self._folder = cache(_resolved_folder)
        # For a folder and a folded name: the first path seen of each distinct file whose name folds to that.
        self._alike: dict[Hashable, list[str]] = {}

    def __call__(self, path: str) -> Hashable:
        folder, name = os.path.split(os.path.realpath(path) if os.path.islink(path) else path)
        real_folder, folder_identity = self._folder(folder)
        alike = self._alike.setdefault((folder_identity, _folded(name)), [])
        real = os.path.join(real_folder, name)
        first = next((other for other in alike if _are_same_file(other, real)), None)
        if first is None:
            alike.append(first := real)
        return _inode(first) or first


def _check_options(arguments: argparse.Namespace) -> None:
    values = {
        "-o": arguments.output,
        "--out-dir": arguments.out_dir,
        "--suffix": arguments.suffix,
        "--in-place": arguments.in_place or None,
        "--all": arguments.all or None,
        "--source-map": arguments.source_map,
    }
    for first, second in _EXCLUSIVE_OPTIONS:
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


def _refuse_reading_the_output(tasks: list[Task]) -> None:
    """Refuse `sdt translate SPEC file >> file`, where the input would grow for as long as it is read."""
    target = tasks[0].target
    output = _regular_file_status(target or sys.stdout)
    if not (output and output.st_size):
        return
    for source, _ in tasks:
        if source.data is None and _have_same_inode(output, _regular_file_status(source.path or sys.stdin)):
            raise UsageError(f"the input `{source.name}` is also {f'`{target}`' if target else 'standard output'}")


def _refuse_mapping_over_a_stream(task: Task, map_path: str) -> None:
    """Refuse `--source-map file` with `< file` or `> file`, a clash that comparing paths cannot find."""
    replaced = None if is_written_directly(map_path) else _regular_file_status(os.path.realpath(map_path))
    if (
        task.input.path is None
        and task.input.data is None
        and _have_same_inode(replaced, _regular_file_status(sys.stdin))
    ):
        raise UsageError(f"the source map would overwrite `{map_path}`, which is standard input")
    if task.target is None and _have_same_inode(replaced, _regular_file_status(sys.stdout)):
        raise UsageError(f"the source map would overwrite `{map_path}`, which is standard output")


def _regular_file_status(file: str | TextIO) -> os.stat_result | None:
    """None for all but a regular file."""
    try:
        status = os.stat(file if isinstance(file, str) else file.fileno())
    except OSError:
        return None
    return status if stat.S_ISREG(status.st_mode) else None


def _have_same_inode(first: os.stat_result | None, second: os.stat_result | None) -> bool:
    return bool(first and second and first.st_ino and os.path.samestat(first, second))


def _resolved_folder(folder: str) -> tuple[str, Hashable]:
    """The folder's real path, and its key."""
    real = os.path.realpath(folder)
    return real, _inode(real) or _folded(real)


def _inode(path: str) -> tuple[int, int] | None:
    """Device and inode number. None if the file is absent or has other hard links, or its file system has no inodes."""
    with suppress(OSError):
        status = os.stat(path)
        if status.st_ino and (status.st_nlink <= 1 or stat.S_ISDIR(status.st_mode)):
            return status.st_dev, status.st_ino
    return None


def _folded(name: str) -> str:
    """The name without what some file systems ignore: case, the composition of accents, and final dots and spaces."""
    if not name.isascii():
        import unicodedata

        name = unicodedata.normalize("NFD", name)
    return name.upper().casefold().rstrip(". ")


def _are_same_file(first: str, second: str) -> bool:
    """Whether two paths in one folder lead to one file.

    `samefile` is not enough: the file may be absent, and some file systems give each spelling of a name its own inode.
    """
    folder, name = os.path.split(first)
    other_name, exists = os.path.basename(second), os.path.exists(first)
    if name == other_name:
        return True
    if exists != os.path.exists(second):
        return False
    return (exists and os.path.samefile(first, second)) or _folder_equates(folder, name, other_name)


def _folder_equates(folder: str, name: str, other_name: str) -> bool:
    """Whether the folder takes two names for the same.

    The rules vary by mount and even by folder, so the names are tried in a scratch subfolder, which inherits them.
    """
    from tempfile import TemporaryDirectory

    while not os.path.exists(folder) and folder != os.path.dirname(folder):
        folder = os.path.dirname(folder)
    with suppress(OSError), TemporaryDirectory(".tmp", ".", folder) as scratch:
        open(os.path.join(scratch, name), "xb").close()
        return os.path.exists(os.path.join(scratch, other_name))
    return False  # the folder is not writable, so no output can clash in it
