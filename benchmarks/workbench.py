"""What the benchmarks share: scaled inputs, the sdt command, comparing outputs, and timing side by side."""

from __future__ import annotations

import hashlib
import os
import sys
import sysconfig
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from benchmarks.processes import Command, Cost, FailedError, run

KB = 1000
MB = 1000 * KB


@dataclass
class Workbench:
    folder: Path
    scale: float
    runs: int
    _generated: set[Path] = field(default_factory=set)

    def scaled(self, size: int) -> int:
        return max(1, round(size * self.scale))

    def generate(self, pieces: Callable[[int], Iterable[bytes]], size: int) -> Path:
        """The file that a generator makes for this size, once scaled."""
        path = self.folder / f"{pieces.__name__}-{self.scaled(size)}"
        if path not in self._generated:
            with path.open("wb") as file:
                file.writelines(pieces(self.scaled(size)))
            self._generated.add(path)
        return path

    def write(self, name: str, text: str) -> Path:
        path = self.folder / name
        path.write_bytes(text.encode())
        return path

    def sdt(self, *arguments: str | Path, pure: bool = False) -> Command:
        """`sdt translate`, with a cache that the first run warms."""
        script = Path(sysconfig.get_path("scripts"), "sdt")
        program: tuple[str | Path, ...] = (script,) if script.exists() else (sys.executable, "-m", "sdt")
        environment = {"SDT_CACHE_DIR": str(self.folder / "cache")} | ({"SDT_PURE_PYTHON": "1"} if pure else {})
        return Command((*program, "translate", *arguments), environment=environment)

    def cold(self, command: Command) -> Command:
        """The same call of sdt, with an empty cache each time."""
        cache = self.folder / "cold-cache"
        return replace(command, environment={**command.environment, "SDT_CACHE_DIR": str(cache)}, fills=cache)

    def output(self, command: Command, name: str = "output") -> Path:
        """The file of that name, holding the command's standard output."""
        run(command, self.folder / name, self.folder / "cost")
        return self.folder / name

    def compare(self, command: Command, judge: Command | Path) -> None:
        """Fail unless the command writes the bytes that another writes, or that a file holds."""
        if self._digests(command) != self._digests(judge):
            raise FailedError(f"the output of `{command}` differs from that of `{judge}`")

    def race(self, *commands: Command, repeat: int = 1) -> list[Cost]:
        """The best time and the highest memory of each. They take turns, so that a busy spell hits them alike."""
        rounds = [
            [run(command, Path(os.devnull), self.folder / "cost") for command in commands]
            for _ in range(self.runs * repeat)
        ]
        return [
            Cost(min(cost.seconds for cost in costs), max(cost.memory for cost in costs))
            for costs in zip(*rounds, strict=True)
        ]

    def _digests(self, source: Command | Path) -> list[bytes]:
        if isinstance(source, Path):
            return [_digest(source)]
        output = self.output(source)
        return [_digest(path) for path in [output, *(sorted(source.fills.iterdir()) if source.fills else [])]]


def _digest(path: Path) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
