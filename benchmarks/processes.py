"""Running whole processes: for their output, or for their time and memory."""

from __future__ import annotations

import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

_STOPWATCH = Path(__file__).with_name("stopwatch.py")


class UnavailableError(Exception):
    """A peer is not installed."""


class FailedError(Exception):
    """A program failed or wrote the wrong bytes, so its time would mean nothing."""


@dataclass(frozen=True)
class Command:
    words: tuple[str | Path, ...]
    stdin: Path | None = None
    environment: Mapping[str, str] = field(default_factory=dict)
    fills: Path | None = None  # a folder that it writes to, which is removed before each run
    times_itself: bool = False  # it ends standard error with the seconds that count

    def __str__(self) -> str:
        shown = shlex.join(map(str, self.words[:8]))
        return shown if len(self.words) <= 8 else f"{shown} ..."


class Cost(NamedTuple):
    seconds: float
    memory: int  # peak resident bytes


def tool(name: str) -> str:
    if path := shutil.which(name):
        return path
    raise UnavailableError(f"{name} is not installed")


def call(*words: str | Path) -> None:
    _check(Command(words), subprocess.run(words, capture_output=True, check=False))


def run(command: Command, output: Path, report: Path) -> Cost:
    """Run once, with standard output going to `output`. `report` is a scratch file."""
    if command.fills:
        shutil.rmtree(command.fills, ignore_errors=True)
    # Only the command says which runtime, limits and cache sdt has. Every Python program may cache its bytecode.
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("SDT_", "PYTHONDONTWRITE"))}
    with open(command.stdin or os.devnull, "rb") as source, open(output, "wb") as target:
        process = subprocess.run(
            [sys.executable, "-I", "-S", _STOPWATCH, report, *command.words],
            stdin=source,
            stdout=target,
            stderr=subprocess.PIPE,
            env={**inherited, **command.environment},
            check=False,
        )
    _check(command, process)
    seconds, memory = report.read_bytes().split()
    return Cost(float(process.stderr.split()[-1] if command.times_itself else seconds), int(memory))


def _check(command: Command, process: subprocess.CompletedProcess[bytes]) -> None:
    if process.returncode != 0:
        message = process.stderr.decode(errors="replace")[-2000:].rstrip()
        raise FailedError(f"`{command}` exited with status {process.returncode}:\n{message}")
