"""The command's dealings with its caller: exit statuses, standard streams, messages, signals and a progress bar."""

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
from sdt.files.replacing import remove_open_drafts

EXIT_OK = 0
EXIT_REJECTED = 1  # an input was rejected, or a test failed
EXIT_USAGE = 2  # the spec, a path or the command line is wrong, or a write failed
EXIT_CLOSED_PIPE = 141  # what a shell reports for a filter that SIGPIPE ended

STOP_SIGNALS = tuple(getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name))

PROGRESS_INTERVAL = 0.1  # seconds between drawings
_PROGRESS_DELAY = 0.5  # seconds before the bar appears
_PROGRESS_WIDTH = 24
_ERASE_LINE = "\r\x1b[K"


class UsageError(Error):
    """The command line, or a path in it, is wrong."""

    def __init__(self, message: str, *help: str) -> None:
        super().__init__(Diagnostic(message, help=help))


class Interrupted(KeyboardInterrupt):
    """One of the STOP_SIGNALS arrived. `status` is the exit status that a shell reports for that signal."""

    def __init__(self, number: int = signal.SIGINT) -> None:
        super().__init__(number)
        self.status = 128 + number


def prepare_streams() -> None:
    """Make standard output UTF-8 in any locale, and standard error too where the locale knows only ASCII."""
    for name, mode, access in (("stdin", "r", os.O_WRONLY), ("stdout", "w", os.O_RDONLY), ("stderr", "w", os.O_WRONLY)):
        # A stream that the caller closed is None. The stand-ins for stdin and stdout are opened in the wrong
        # direction, so that using one fails with an OSError.
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.open(os.devnull, access), mode))  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    if isinstance(sys.stderr, io.TextIOWrapper) and sys.stderr.encoding == "ascii":
        sys.stderr.reconfigure(encoding="utf-8", errors="backslashreplace")


def unbuffered(stream: TextIO) -> BinaryIO:
    """The raw binary file under a standard stream, which saves copying each block into a buffer."""
    stream.flush()
    return getattr(stream.buffer, "raw", stream.buffer)


def discard_output() -> None:
    """Drop the buffered output that cannot be written, or Python would report the failed flush at exit."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def wants_colour(stream: TextIO) -> bool:
    return _is_capable_terminal(stream) and not os.environ.get("NO_COLOR")


def bold(text: str) -> str:
    """The text in bold, if standard output takes colour."""
    return f"\x1b[1m{text}\x1b[0m" if wants_colour(sys.stdout) else text


def report(*diagnostics: Diagnostic) -> None:
    """Print errors or warnings, after whatever output came before them."""
    if diagnostics:
        sys.stdout.flush()
        colour = wants_colour(sys.stderr)
        write_message("".join(diagnostic.render(colour) + "\n" for diagnostic in diagnostics))


def write_message(text: str) -> None:
    with suppress(OSError):  # if standard error is broken, the exit status must do
        sys.stderr.write(text)
        sys.stderr.flush()


@contextmanager
def raising_on_signals() -> Iterator[None]:
    """Let the STOP_SIGNALS remove unfinished files, and then raise Interrupted."""

    def interrupt(number: int, _frame: object) -> NoReturn:
        remove_open_drafts()
        raise Interrupted(number)

    replaced = {}
    with suppress(ValueError):  # only the main thread may handle signals
        for number in STOP_SIGNALS:
            if signal.getsignal(number) != signal.SIG_IGN:  # an ignored signal stays ignored, as under nohup
                replaced[number] = signal.signal(number, interrupt)
    try:
        yield
    finally:
        for number, handler in replaced.items():
            signal.signal(number, handler)


def end_by_ctrl_c() -> NoReturn:
    """Die of SIGINT, without a traceback. After a mere exit status, a shell would go on with its loop or script.

    Python kills itself with SIGINT when a KeyboardInterrupt goes uncaught.
    """
    sys.excepthook = lambda *_: None
    raise KeyboardInterrupt


class ProgressBar:
    """Counts finished files on standard error, if that is a terminal and the work takes long enough to notice."""

    def __init__(self, total: int, writes_standard_output: bool) -> None:
        self.done = 0
        self._total = total
        self._start = time.monotonic()
        self._next_drawing = self._start + _PROGRESS_DELAY
        self._is_drawn = False
        would_mix_with_output = writes_standard_output and sys.stdout.isatty()
        self._is_wanted = total > 1 and _is_capable_terminal(sys.stderr) and not would_mix_with_output

    def refresh(self) -> None:
        now = time.monotonic()
        if not self._is_wanted or now < self._next_drawing:
            return
        self._next_drawing = now + PROGRESS_INTERVAL
        self._is_drawn = True
        bar = ("#" * (_PROGRESS_WIDTH * self.done // self._total)).ljust(_PROGRESS_WIDTH, "-")
        counts = f"{100 * self.done // self._total}% {self.done}/{self._total} files"
        write_message(f"{_ERASE_LINE}[{bar}] {counts}, {now - self._start:.0f} s")

    def erase(self) -> None:
        if self._is_drawn:
            self._is_drawn = False
            write_message(_ERASE_LINE)


def _is_capable_terminal(stream: TextIO) -> bool:
    return stream.isatty() and os.environ.get("TERM") != "dumb"
