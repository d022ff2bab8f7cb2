"""The row for `repair.py`, which counts messages and takes no times."""

from __future__ import annotations

from collections.abc import Iterator

from benchmarks import repair
from benchmarks.report import Row
from benchmarks.workbench import Workbench


def single_mistakes(bench: Workbench) -> Iterator[Row]:
    count = bench.scaled(1000)
    for language, share in repair.measure(count).items():
        work, details = f"single-token mistakes in {language}", f"the share of {count:,} that get exactly one message"
        yield Row(work, "", 100 * share, details, aim=100 * repair.AIM, unit="%")
