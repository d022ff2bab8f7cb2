"""Runs the benchmarks and prints one table."""

from __future__ import annotations

import argparse
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from benchmarks import command, embedding, growth, memory, messages, reports, rewriting, throughput
from benchmarks.processes import FailedError, UnavailableError
from benchmarks.report import Row, heading, machine
from benchmarks.workbench import Workbench

Benchmark = Callable[[Workbench], Iterator[Row]]

GROUPS: dict[str, dict[str, Benchmark]] = {
    "speed": {
        "rpn": throughput.rpn,
        "prefix": throughput.prefix,
        "lark": throughput.lark,
        "json": throughput.json,
        "pure": throughput.pure,
        "jobs": command.jobs,
        "start": command.start,
        "stream": command.stream,
    },
    "core": {"lark-50": throughput.lark_at_50},
    "context": {"tables": throughput.tables, "pretty": throughput.pretty, "context-shapes": growth.context_shapes},
    "embedding": embedding.BENCHMARKS,
    "parsers": {"earley": throughput.earley, "lists": growth.lists},
    "python": {"rewrite": rewriting.rewrite, "cold": rewriting.cold},
    "backwards": {"reverse": growth.reverse},
    "footprint": {"memory": memory.ways_in},
    "bad-input": {"shapes": growth.shapes, "repair": messages.single_mistakes, "reports": reports.full_reports},
}

_METHOD = """\
Whole processes take turns, after their outputs have been compared byte for byte; the best of {runs} runs counts.
Lark's start and tables are not counted against its throughput; sdt's start is. wc -w is the practical limit.
The library's calls are timed within one process, in processor time.
A ratio says how many times as fast sdt is, unless its details name a cost. Inputs are at scale {scale:g}."""


def main(words: Sequence[str] | None = None) -> int:
    """The status is 1 if a program failed or outputs differed. A missed figure is only reported."""
    arguments = _parse(words)
    print(machine(), _METHOD.format(runs=arguments.runs, scale=arguments.scale), "", heading(), sep="\n", flush=True)
    succeeded = []
    with tempfile.TemporaryDirectory(prefix="sdt-benchmarks-") as temporary:
        folder = Path(arguments.keep or temporary).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        bench = Workbench(folder, arguments.scale, arguments.runs)
        for group, benchmarks in GROUPS.items():
            chosen = [name for name in benchmarks if not arguments.names or {group, name} & set(arguments.names)]
            if chosen:
                print(f"[{group}]")
            succeeded += [_run(name, benchmarks[name], bench) for name in chosen]
    return 0 if all(succeeded) else 1


def _parse(words: Sequence[str] | None) -> argparse.Namespace:
    listing = "\n".join(f"  {group:<11}{' '.join(benchmarks)}" for group, benchmarks in GROUPS.items())
    parser = argparse.ArgumentParser(
        "python -m benchmarks",
        description="Measure sdt beside its peers.",
        epilog=f"groups and their benchmarks:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", metavar="NAME", nargs="*", help="a group or a benchmark (default: all)")
    parser.add_argument("--scale", metavar="F", type=float, default=1, help="multiply the inputs' sizes by this")
    parser.add_argument("--runs", metavar="N", type=int, default=3, help="time each program N times (default: 3)")
    parser.add_argument("--keep", metavar="DIR", help="leave the inputs and the built peers here, for profiling")
    arguments = parser.parse_args(words)
    for name in arguments.names:
        if not any(name == group or name in benchmarks for group, benchmarks in GROUPS.items()):
            parser.error(f"there is no benchmark `{name}`; the groups and their benchmarks are\n{listing}")
    if not (0 < arguments.scale < float("inf") and arguments.runs > 0):
        parser.error("--scale and --runs take numbers above 0")
    return arguments


def _run(name: str, benchmark: Benchmark, bench: Workbench) -> bool:
    try:
        for row in benchmark(bench):
            print(row, flush=True)
    except UnavailableError as error:
        print(f"{name}: skipped, because {error}", flush=True)
    except FailedError as error:
        print(f"{name}: FAILED: {error}", flush=True)
        return False
    return True


if __name__ == "__main__":
    sys.exit(main())
