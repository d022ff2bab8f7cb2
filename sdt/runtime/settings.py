"""What the caller may set for a run, beyond what the tables say."""

from collections.abc import Sequence
from typing import NamedTuple


class RunSettings(NamedTuple):
    width: int | None = None  # overrides `%width`
    entries: Sequence[tuple[int, bytes, bytes]] = ()  # (table, key, value), in a scope around the whole input
    spec_files: Sequence[tuple[str, str]] = ()  # the name and text of each source, for an error that lies in the spec
