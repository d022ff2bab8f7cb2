"""python-rewrite over the standard library's top-level files. Lark only parses, so there is no output to compare."""

from __future__ import annotations

import sysconfig
from collections.abc import Iterator
from pathlib import Path

from benchmarks import peers
from benchmarks.report import Row, amount, size_of
from benchmarks.workbench import Workbench


def rewrite(bench: Workbench) -> Iterator[Row]:
    library = sorted(Path(sysconfig.get_path("stdlib")).glob("*.py"))
    taken = bench.output(peers.lark_on_python(library[: bench.scaled(len(library))]))
    files = [Path(line) for line in taken.read_text().splitlines()]
    ours = bench.sdt("python-rewrite", *files)
    bench.output(ours)
    size = sum(file.stat().st_size for file in files)
    costs = bench.race(ours, bench.sdt("python-rewrite", "-e", "x"), peers.lark_on_python(files))
    whole, start, peer = (cost.seconds for cost in costs)
    work = f"python-rewrite, {len(files)} library files, {size_of(*files)}"
    for title, seconds in (work, whole), ("the same, without sdt's start", whole - start):
        if seconds > 0:  # on a few files, the difference is noise
            details = f"{amount(size / seconds)}/s against {amount(size / peer)}/s"
            yield Row(title, "Lark's LALR, parsing only", peer / seconds, details, 100)


def cold(bench: Workbench) -> Iterator[Row]:
    building = bench.cold(bench.sdt("python-rewrite", "-e", "x = 1\n"))
    ours, peer = (cost.seconds for cost in bench.race(building, peers.lark_on_python([])))
    details = f"time: {ours:.2f} s against {peer:.2f} s, both whole processes"
    yield Row("python-rewrite, built from cold", "Lark building its tables", ours / peer, details, 2, 1, "×", True)
