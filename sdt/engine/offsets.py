"""From the runtimes' offsets to Python's.

A runtime counts bytes of UTF-8, and reads or writes a CRLF as one LF. A *marked* text has the same offsets, and still
says what the real text is: the byte ODD_CRLF stands for each such CRLF, and all other bytes for themselves.
"""

from __future__ import annotations

import re
from array import array
from collections.abc import Callable
from itertools import accumulate

from sdt.runtime.input_text import LINE_ENDS, character_count
from sdt.runtime.table_format import ODD_CR, ODD_CRLF, ODD_LF

_CRLF = bytes([ODD_CRLF])
_BLOCK = 256  # bytes; the characters before each block are counted in advance


def marked_input(data: bytes, keeps_line_ends: bool) -> bytes:
    return data if keeps_line_ends or b"\r" not in data else data.replace(b"\r\n", _CRLF)


def marked_output(rendered: bytes, usual: bytes | None) -> bytes:
    """For output whose line ends are not restored yet. A CRLF that a template spells out stays two bytes."""
    if usual and usual != b"\n":
        rendered = re.sub(rb"(?<!\r)\n", _CRLF if usual == b"\r\n" else usual, rendered)
    for code in ODD_LF, ODD_CR:
        rendered = rendered.replace(bytes([code]), LINE_ENDS[code])
    return rendered


def unmarked(marked: bytes) -> bytes:
    return marked.replace(_CRLF, b"\r\n")


def character_counter(marked: bytes) -> Callable[[int], int]:
    """A function from an offset to the count of real characters before it. Past the end, it gives the count of all."""
    end = len(marked)
    if marked.isascii():
        return lambda offset: offset if offset < end else end

    def count_within(start: int, stop: int) -> int:
        return character_count(marked[start:stop]) + marked.count(ODD_CRLF, start, stop)

    before = array("q", accumulate((count_within(at, at + _BLOCK) for at in range(0, end, _BLOCK)), initial=0))

    def count(offset: int) -> int:
        block = min(offset, end) // _BLOCK
        return before[block] + count_within(block * _BLOCK, offset)

    return count
