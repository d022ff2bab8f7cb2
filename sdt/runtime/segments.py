"""The records from which source maps are made."""

from typing import NamedTuple


class Origin(NamedTuple):
    """The stretch of input that an output symbol maps to."""

    start: int
    stop: int
    is_copy: bool = False  # the output is this very text


class MappedSymbol(bytes):
    """An output symbol with its origin."""

    origin: Origin


class Segment(NamedTuple):
    """A stretch of output and the input behind it. Separators lie between segments."""

    output_start: int
    output_stop: int
    source_start: int
    source_stop: int
    is_copy: bool  # the two stretches are the same text
    starts_symbol: bool  # an output symbol of several lines has a segment for each
