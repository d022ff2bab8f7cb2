"""Keeping Python's cycle collector away from a forest while it is built and read."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """A forest is many small objects that all stay alive. Rescanning them as it grows costs several times the parse.

    Pauses may nest or overlap between threads: only the one that stopped the collector starts it again.
    """
    if not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
