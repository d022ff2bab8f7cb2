"""The table of results, and the machine that they were taken on."""

from __future__ import annotations

import os
import platform
import re
import shutil
import subprocess
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from benchmarks.workbench import KB, MB

_WIDTHS = (52, 38, 8, 8, 8, 7, 0)


@dataclass(frozen=True)
class Row:
    work: str
    beside: str
    measured: float
    details: str
    floor: float | None = None
    aim: float | None = None
    unit: str = "×"
    less_is_better: bool = False

    def __str__(self) -> str:
        digits = 0 if self.measured >= 100 else 1 if self.measured >= 10 else 2
        measured = f"{self.measured:,.{digits}f}{self.unit}"
        bounds = (self._bound(self.floor), self._bound(self.aim))
        return _line(self.work, self.beside, measured, *bounds, self._verdict(), self.details)

    def _bound(self, bound: float | None) -> str:
        return "" if bound is None else f"{'≤ ' if self.less_is_better else ''}{bound:g}{self.unit}"

    def _verdict(self) -> str:
        if self.floor is not None and not self._reaches(self.floor):
            return "MISSED"
        if self.aim is not None:
            return "aim met" if self._reaches(self.aim) else "short" if self.floor is None else "met"
        return "" if self.floor is None else "met"

    def _reaches(self, bound: float) -> bool:
        return self.measured <= bound if self.less_is_better else self.measured >= bound


def heading() -> str:
    titles = _line("Work", "Beside", "Measured", "Floor", "Aim", "Verdict", "Details")
    return f"{titles}\n{'-' * len(titles)}"


def size_of(*paths: Path) -> str:
    return amount(sum(path.stat().st_size for path in paths))


def amount(size: float) -> str:
    number, unit = (size / MB, "MB") if size >= MB else (size / KB, "kB")
    return f"{number:,.0f} {unit}" if number >= 100 else f"{number:.3g} {unit}"


def machine() -> str:
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    runtime = "native" if find_spec("sdt.runtime.native._core") else "WITHOUT ITS C RUNTIME"
    tools = [f"{name} {_version_of(name)}" for name in ("gcc", "flex", "bison", "jq") if shutil.which(name)]
    software = [f"sdt {version('sdt')} ({runtime})", f"Python {platform.python_version()}", f"Lark {version('lark')}"]
    hardware = f"{_processor()}, {os.cpu_count()} cores, {memory:.0f} GiB, {platform.system()} {platform.machine()}"
    return f"{hardware}\n{', '.join(software + tools)}"


def _line(*cells: str) -> str:
    return "  ".join(cell.ljust(width) for cell, width in zip(cells, _WIDTHS, strict=True)).rstrip()


def _processor() -> str:
    with suppress(OSError):
        if model := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            return model[1]
    return platform.processor() or "an unknown processor"


def _version_of(name: str) -> str:
    printed = subprocess.run([name, "--version"], capture_output=True, text=True, check=False).stdout
    number = re.search(r"\d+(\.\d+)+", printed)
    return number[0] if number else "of unknown version"
