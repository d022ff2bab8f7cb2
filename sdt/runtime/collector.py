"""Pausing Python's cyclic garbage collector during work that builds a large structure."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """A forest or a deep stack is many small objects that all stay alive. Rescanning them can cost more than the parse.

    Pauses may nest or overlap between threads: only the one that stopped the collector starts it again.
    """
    if not gc.isenabled():
        yield
        return
    try:
        gc.disable()
        yield
    finally:
        gc.enable()
