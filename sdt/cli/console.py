"""The standard streams, messages on them, and the exit statuses.

Requests to stop, as an exception, so that unfinished files are removed on the way out.

A progress bar over many files, shown on a terminal once the work has proved long.
"""

from __future__ import annotations

import io
import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, NoReturn, TextIO

from sdt.diagnostics import Diagnostic
from sdt.errors import Error

DONE = 0
REJECTED = 1
WRONG_CALL = 2
CLOSED_PIPE = 141  # what a shell reports for a filter that SIGPIPE ended


class UsageError(Error):
    """The call, or a path in it, is wrong."""

    def __init__(self, message: str, *help: str) -> None:
        super().__init__(Diagnostic(message, help=help))


def prepare_streams() -> None:
    """Output is UTF-8 in any locale, and so are messages where the locale knows only ASCII."""
    for name, mode, access in (("stdin", "r", os.O_WRONLY), ("stdout", "w", os.O_RDONLY), ("stderr", "w", os.O_WRONLY)):
        if getattr(sys, name) is None:  # closed by the caller: reading input or writing output must still fail
            setattr(sys, name, open(os.open(os.devnull, access), mode))  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    if isinstance(sys.stderr, io.TextIOWrapper) and sys.stderr.encoding == "ascii":
        sys.stderr.reconfigure(encoding="utf-8", errors="backslashreplace")


def unbuffered(stream: TextIO) -> BinaryIO:
    """The bytes under a standard stream, without the copy that its buffer would make."""
    stream.flush()
    return getattr(stream.buffer, "raw", stream.buffer)


def abandon_output() -> None:
    """Drop what standard output cannot take, or Python would complain about it on its way out."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def is_capable_terminal(stream: TextIO) -> bool:
    return stream.isatty() and os.environ.get("TERM") != "dumb"


def wants_colour(stream: TextIO) -> bool:
    return is_capable_terminal(stream) and not os.environ.get("NO_COLOR")


def bold(text: str) -> str:
    """Text that stands out on standard output."""
    return f"\x1b[1m{text}\x1b[0m" if wants_colour(sys.stdout) else text


def report(*diagnostics: Diagnostic) -> None:
    """Print errors or warnings, after whatever output came before them."""
    if diagnostics:
        sys.stdout.flush()
        colour = wants_colour(sys.stderr)
        write_message("".join(diagnostic.render(colour) + "\n" for diagnostic in diagnostics))


def write_message(text: str) -> None:
    with suppress(OSError):  # with nowhere to say it, the exit status still tells
        sys.stderr.write(text)
        sys.stderr.flush()


STOP_SIGNALS = tuple(getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name))


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, or another signal to stop. `status` is what a shell reports for that signal."""

    def __init__(self, number: int = signal.SIGINT) -> None:
        super().__init__(number)
        self.status = 128 + number


@contextmanager
def raising_on_signals() -> Iterator[None]:
    def interrupt(number: int, _frame: object) -> NoReturn:
        raise Interrupted(number)

    replaced = {}
    with suppress(ValueError):  # only the main thread may handle signals
        for number in STOP_SIGNALS:
            if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                replaced[number] = signal.signal(number, interrupt)
    try:
        yield
    finally:
        for number, handler in replaced.items():
            signal.signal(number, handler)


def end_by_ctrl_c() -> NoReturn:
    """A shell goes on with its loop or script unless the command dies of the signal, which Python does after this."""
    sys.excepthook = lambda *_: None
    raise KeyboardInterrupt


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
