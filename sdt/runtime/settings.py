"""What the caller may set for a run, beyond what the tables say, and what it may get beyond the output."""

from collections.abc import Sequence
from typing import NamedTuple


class RunSettings(NamedTuple):
    width: int | None = None  # overrides `%width`
    entries: Sequence[tuple[int, bytes, bytes]] = ()  # (table, key, value), in a scope around the whole input
    spec_files: Sequence[tuple[str, str]] = ()  # the name and text of each source, for an error that lies in the spec
    keeps_by_products: bool = False


class ByProducts(NamedTuple):
    """Both are lists of texts, packed as `table_format` describes."""

    tables: bytes = b""  # for each table: its name, then the key and value of each entry, oldest first
    gathered: bytes = b""  # for each name of `%gather`: that name, then its texts
