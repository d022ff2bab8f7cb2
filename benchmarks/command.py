"""The command's own costs: many files at once, a warm start, and the memory of a long stream."""

from __future__ import annotations

import shlex
import shutil
import sys
from collections.abc import Iterator
from dataclasses import replace

from benchmarks import peers
from benchmarks.inputs import statements
from benchmarks.processes import Command, tool
from benchmarks.report import Row, size_of
from benchmarks.workbench import MB, Workbench

_FILES = 100


def jobs(bench: Workbench) -> Iterator[Row]:
    text = bench.generate(statements, 2 * MB)
    files = [shutil.copyfile(text, bench.folder / f"part-{number}") for number in range(_FILES)]
    outputs = bench.folder / "translations"
    two, one = (
        replace(bench.sdt("infix-to-polish", "--jobs", count, "--out-dir", outputs, *files), fills=outputs)
        for count in ("2", "1")
    )
    first, second = (
        shlex.join(map(str, bench.sdt("infix-to-polish", "--out-dir", outputs, *files[half::2]).words))
        for half in (0, 1)
    )
    pair = replace(one, words=(tool("sh"), "-c", f"{first} & {second} && wait $!"))
    bench.compare(two, one)
    bench.compare(pair, one)
    together, alone, apart = (cost.seconds for cost in bench.race(two, one, pair, repeat=3))
    details = f"{together:.2f} s against {alone:.2f} s"
    yield Row(f"{_FILES} files of {size_of(text)}, --jobs 2", "--jobs 1", alone / together, details, 1.7)
    details = f"what this machine gives two programs that share nothing: {apart:.2f} s"
    yield Row("the same, as two commands with half each", "--jobs 1", alone / apart, details)


def start(bench: Workbench) -> Iterator[Row]:
    tiny = bench.sdt("infix-to-rpn", "-e", "(a + 2) * b")
    bench.compare(tiny, bench.write("expected", "a 2 + b *\n"))
    others = (Command((sys.executable, "-c", code)) for code in ("import lark", "pass"))
    ours, peer, bare = (cost.seconds * 1000 for cost in bench.race(tiny, *others, repeat=5))
    details = f"{ours:.0f} ms against {peer:.0f} ms; Python alone: {bare:.0f} ms"
    yield Row("a warm start on a tiny input", 'python -c "import lark"', peer / ours, details, 1, 2)


def stream(bench: Workbench) -> Iterator[Row]:
    text = bench.generate(statements, 500 * MB)
    ours = replace(bench.sdt("infix-to-polish"), stdin=text)
    bench.compare(ours, Command((peers.flex_and_bison("prefix", bench.folder),), stdin=text))
    [cost] = bench.race(ours)
    work = f"{size_of(text)} of statements from standard input"
    details = f"peak resident memory; {cost.seconds:.2f} s"
    yield Row(work, "", cost.memory / MB, details, 64, unit=" MB", less_is_better=True)
