"""`sdt translate`.

`outputs.py` pairs each input with its target as a task, `worker.py` performs one task, and `parallel.py` many at once.
"""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Generator
from contextlib import closing

from sdt.cli import arguments as shared
from sdt.cli.console import EXIT_OK, ProgressBar, UsageError, report, unbuffered
from sdt.cli.outputs import Task, plan_tasks, refuse_clashes
from sdt.cli.settings import add_settings
from sdt.cli.worker import TaskResult, TranslateOptions, Worker
from sdt.errors import SpecError
from sdt.files.specs import find_spec, names_a_spec
from sdt.files.streams import write_block


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    shared.add_spec(parser)
    add("inputs", metavar="INPUT", nargs="*", default=[], help="files to translate; none, or -, is standard input")
    shared.add_text(parser)
    add("-o", dest="output", metavar="FILE", help="write to this file, not to standard output")
    add("--out-dir", metavar="DIR", help="write each translation into this folder, under its input's name")
    add("--suffix", metavar=".EXT", help="write each translation under its input's name with this extension")
    add("--in-place", action="store_true", help="replace each input with its translation")
    add("--jobs", metavar="N", type=shared.positive_number, default=1, help="translate N files at a time")
    shared.add_parser(parser)
    shared.add_start(parser)
    add("--all", action="store_true", help="print every distinct translation of an ambiguous input, one a line")
    add("--reverse", action="store_true", help="read the target language and write the source")
    add("--source-map", metavar="FILE", help="also write a Source Map (version 3) to this file")
    shared.add_functions(parser)
    add_settings(parser)
    shared.add_encoding(parser)
    add(
        "--max-output",
        metavar="SIZE",
        type=shared.size_in_bytes,
        help="the most output for one input, as in 500M (default: 64M plus 1,000 times the input)",
    )


def run(arguments: argparse.Namespace) -> int:
    tasks = plan_tasks(arguments)
    worker = _worker_for(arguments)
    spec_paths = [source.path for source in worker.program.sources] + [arguments.functions]
    refuse_clashes(tasks, arguments, [path for path in spec_paths if path])
    report(*worker.program.warnings)
    if arguments.out_dir:
        _make_folder(arguments.out_dir)
    return _perform_all(worker, tasks, arguments.jobs)


def _worker_for(arguments: argparse.Namespace) -> Worker:
    """Load the spec. If that fails and an input looks like a spec, suggest swapping the two."""
    try:
        return Worker(_options(arguments))
    except SpecError:
        specs = [word for word in arguments.inputs if names_a_spec(word)]
        if specs and not names_a_spec(arguments.spec):
            advice = f"the spec comes first: sdt translate {specs[0]} {arguments.spec}"
            raise UsageError(f"`{arguments.spec}` is not a spec", advice) from None
        raise


def _options(arguments: argparse.Namespace) -> TranslateOptions:
    return TranslateOptions(
        spec=find_spec(arguments.spec, arguments.encoding),
        parser=arguments.parser,
        functions=arguments.functions,
        reverse=arguments.reverse,
        all=arguments.all,
        source_map=arguments.source_map,
        max_output=arguments.max_output,
        presets=tuple(arguments.presets),
        width=arguments.width,
        start=arguments.start,
    )


def _make_folder(path: str) -> None:
    try:
        os.makedirs(path, exist_ok=True)
    except OSError as error:
        raise UsageError(f"cannot make the folder `{path}`: {error.strerror}") from None


def _perform_all(worker: Worker, tasks: list[Task], jobs: int) -> int:
    """One input's failure does not stop the others; the exit status is the worst of all."""
    status = EXIT_OK
    progress = ProgressBar(len(tasks), writes_standard_output=tasks[0].target is None)
    try:
        with closing(_results(worker, tasks, jobs, progress)) as results:
            for result in results:
                write_block(unbuffered(sys.stdout), result.output)
                if result.diagnostics:
                    progress.erase()
                    report(*result.diagnostics)
                status = max(status, result.status)
                progress.done += 1
                progress.refresh()
    finally:
        progress.erase()
    return status


def _results(worker: Worker, tasks: list[Task], jobs: int, progress: ProgressBar) -> Generator[TaskResult, None, None]:
    if jobs > 1 and len(tasks) > 1:
        from sdt.cli.parallel import is_independent, perform_in_parallel

        if all(map(is_independent, tasks)):
            return perform_in_parallel(worker, tasks, jobs, progress.refresh)
    return (worker.perform(task, unbuffered(sys.stdout), progress.refresh) for task in tasks)
