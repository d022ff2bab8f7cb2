"""Requests to stop, as an exception, so that unfinished files are removed on the way out."""

from __future__ import annotations

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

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
