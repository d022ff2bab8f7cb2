"""The records from which source maps are made."""

from array import array
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

# A packed segment is four unsigned 32-bit words: its offsets, in order. The flag in the third says `is_copy`, and in
# the fourth `starts_symbol`. So the input must be shorter than 2 GiB, and the output than 4 GiB.
SEGMENT_WORDS = 4
SEGMENT_FLAG = 1 << 31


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


def pack_segments(segments: Iterable[Segment]) -> bytearray:
    words = array("I")
    for output_start, output_stop, start, stop, is_copy, starts_symbol in segments:
        words.extend((output_start, output_stop, start | SEGMENT_FLAG * is_copy, stop | SEGMENT_FLAG * starts_symbol))
    return bytearray(words)


def unpack_segments(
    words: Iterable[int], in_output: Callable[[int], int] = int, in_source: Callable[[int], int] = int
) -> Iterator[Segment]:
    """The two functions convert the offsets, which otherwise stay as they were packed."""
    for output_start, output_stop, start, stop in zip(*[iter(words)] * SEGMENT_WORDS, strict=True):
        source = in_source(start % SEGMENT_FLAG), in_source(stop % SEGMENT_FLAG)
        yield Segment(
            in_output(output_start), in_output(output_stop), *source, start >= SEGMENT_FLAG, stop >= SEGMENT_FLAG
        )
