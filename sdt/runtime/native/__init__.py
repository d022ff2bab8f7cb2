"""The C runtime, an optional twin of the Python runtime for LR tables.

Its sources are in c/: start at c/run.h. Only binding/ knows about Python.
"""

from __future__ import annotations

import os
from array import array
from typing import TYPE_CHECKING

from sdt.runtime.table_format import DamagedTablesError

if TYPE_CHECKING:
    from sdt.runtime.native._core import TablesHandle


class NativeTables:
    """Tables that the C runtime has checked and opened. Immutable."""

    def __init__(self, words: array[int]) -> None:
        from sdt.runtime.native import _core

        handle = _core.open_tables(words)
        if handle is None:
            raise DamagedTablesError
        self.handle: TablesHandle = handle


def is_available() -> bool:
    """False if the C runtime is absent or turned off."""
    if os.environ.get("SDT_PURE_PYTHON", "") not in ("", "0"):
        return False
    try:
        from sdt.runtime.native import _core  # noqa: F401
    except ImportError:
        return False
    return True
