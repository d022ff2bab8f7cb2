"""The records from which source maps are made."""

from typing import NamedTuple


class Origin(NamedTuple):
    start: int
    stop: int
    is_copy: bool = False


class Mapped(bytes):
    """An output symbol that knows where it came from."""

    origin: Origin


class Segment(NamedTuple):
    """A stretch of output and the input behind it. Separators lie between segments."""

    output_start: int
    output_stop: int
    source_start: int
    source_stop: int
    is_copy: bool  # the two stretches are the same text
    starts_symbol: bool
