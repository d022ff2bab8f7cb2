"""A progress bar over many files, shown on a terminal once the work has proved long."""

from __future__ import annotations

import sys
import time

from sdt.cli.console import is_capable_terminal, write_message

DELAY = 0.5  # seconds before it appears
INTERVAL = 0.1  # seconds between drawings
_WIDTH = 24
_ERASE_LINE = "\r\x1b[K"


class Progress:
    def __init__(self, total: int, writes_standard_output: bool) -> None:
        self.done = 0
        self._total = total
        self._start = time.monotonic()
        self._next_drawing = self._start + DELAY
        self._is_drawn = False
        would_mix_with_output = writes_standard_output and sys.stdout.isatty()
        self._is_wanted = total > 1 and is_capable_terminal(sys.stderr) and not would_mix_with_output

    def refresh(self) -> None:
        now = time.monotonic()
        if not self._is_wanted or now < self._next_drawing:
            return
        self._next_drawing = now + INTERVAL
        self._is_drawn = True
        bar = ("#" * (_WIDTH * self.done // self._total)).ljust(_WIDTH, "-")
        counts = f"{100 * self.done // self._total}% {self.done}/{self._total} files"
        write_message(f"{_ERASE_LINE}[{bar}] {counts}, {now - self._start:.0f} s")

    def erase(self) -> None:
        if self._is_drawn:
            self._is_drawn = False
            write_message(_ERASE_LINE)
