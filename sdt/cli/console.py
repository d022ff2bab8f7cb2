"""The standard streams, messages on them, and the exit statuses."""

from __future__ import annotations

import io
import os
import sys
from contextlib import suppress
from typing import BinaryIO, TextIO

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
