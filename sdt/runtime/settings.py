"""What the caller may set for a run, beyond what the tables say, and what it may get beyond the output."""

from collections.abc import Sequence
from typing import NamedTuple

from sdt.runtime.table_format import END_OF_LIST, END_OF_TEXT


class RunSettings(NamedTuple):
    width: int | None = None  # overrides `%width`
    entries: Sequence[tuple[int, bytes, bytes]] = ()  # (table, key, value), in a scope around the whole input
    spec_files: Sequence[tuple[str, str]] = ()  # the name and text of each source, for an error that lies in the spec
    keeps_by_products: bool = False


class ByProducts(NamedTuple):
    """Both are lists of texts, packed as `table_format` describes."""

    tables: bytes = b""  # for each table: its name, then the key and value of each entry, oldest first
    gathered: bytes = b""  # for each name of `%gather`: that name, then its texts


def unpack_lists(packed: bytes) -> dict[str, list[str]]:
    """A field of `ByProducts`: the other texts of each list, by its first."""
    lists = (each.split(bytes([END_OF_TEXT]))[:-1] for each in packed.split(bytes([END_OF_LIST]))[:-1])
    return {name.decode(): list(map(bytes.decode, texts)) for name, *texts in lists}
