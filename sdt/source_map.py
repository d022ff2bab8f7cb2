"""The fields of a Source Map, version 3 (ECMA-426): the mappings, and the names of its files."""

from __future__ import annotations

import os
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache

from sdt.engine.offsets import unmarked
from sdt.engine.source_mapping import SourceMapping
from sdt.runtime import native
from sdt.runtime.segments import Segment

_DIGITS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
_BITS = 5  # of a number in each digit; the sixth says that more follow
_NEEDS_QUOTING = re.compile("[^-A-Za-z0-9/._~!$&'()*+,;=@\xa0-\ud7ff\ue000-\U0010ffff]")
_UNDECODED = re.compile("[\ud800-\udfff]")  # how Python holds the bytes of a name that are not UTF-8


def source_url(path: str, map_path: str) -> str:
    """A file's entry in the `sources` field, which holds URLs."""
    drive, rest = os.path.splitdrive(_seen_from(map_path, path))
    if not drive:
        return _quoted(re.sub("^/+", "/", rest))  # after two slashes would come a host
    drive = re.sub("(?i)^//[?]/(UNC)?", lambda prefix: "/" if prefix[1] else "", drive)  # marks a long path
    return f"file:{_quoted(drive + rest)}" if drive.startswith("//") else f"file:///{drive}{_quoted(rest)}"


def file_name(path: str, map_path: str) -> str:
    """The `file` field, which may be a path or a URL. It is a path wherever that is Unicode."""
    name = _seen_from(map_path, path)
    return source_url(path, map_path) if _UNDECODED.search(name) else name


def _seen_from(map_path: str, path: str) -> str:
    """Readers of a source map resolve its relative paths against the map's own folder."""
    if not os.path.isabs(path):
        path = os.path.abspath(path)
        with suppress(ValueError):  # no relative path leads to another drive
            path = os.path.relpath(path, os.path.dirname(map_path) or ".")
    return path.replace(os.sep, "/")


def _quoted(path: str) -> str:
    return _NEEDS_QUOTING.sub(lambda found: "".join(f"%{byte:02X}" for byte in os.fsencode(found[0])), path)


class _Lines:
    """Turns a character's offset in a text into its line and its column in UTF-16 units, both from 0."""

    def __init__(self, text: str, margin: int) -> None:
        self.starts = [0, *(match.end() for match in re.finditer(r"\r\n?|\n", text))]
        self._text, self._margin = text, margin
        self._two_units = [match.start() for match in re.finditer("[\U00010000-\U0010ffff]", text)]

    def locate(self, offset: int) -> tuple[int, int]:
        line = bisect_right(self.starts, offset) - 1
        start = self.starts[line] if line else -self._margin
        if not self._two_units:
            return line, offset - start
        return line, offset - start + bisect_left(self._two_units, offset) - bisect_left(self._two_units, start)

    def splits_crlf(self, offset: int) -> bool:
        """Whether the offset is between CR and LF, where it has no line and column."""
        return offset > 0 and self._text.startswith("\r\n", offset - 1)

    def starts_within(self, start: int, stop: int) -> list[int]:
        return self.starts[bisect_right(self.starts, start) : bisect_left(self.starts, stop)]


def encode_mappings(mapping: SourceMapping, output_margin: int, source_margin: int) -> str:
    """A margin is the columns before a text on its first line. `runtime/native/binding/source_map.c` is the twin."""
    if native.is_available():
        return native._core.encode_mappings(
            mapping.output, mapping.source, mapping.packed, output_margin, source_margin
        )
    output_lines = _Lines(unmarked(mapping.output).decode(), output_margin)
    source_lines = _Lines(unmarked(mapping.source).decode(), source_margin)
    lines: list[list[str]] = [[] for _ in output_lines.starts]
    last_column = last_source_line = last_source_column = 0
    for output_offset, source_offset in _anchors(mapping.segments(), output_lines, source_lines):
        line, column = output_lines.locate(output_offset)
        source_line, source_column = source_lines.locate(source_offset)
        if not lines[line]:
            last_column = 0
        lines[line].append(
            _mapping(column - last_column, source_line - last_source_line, source_column - last_source_column)
        )
        last_column, last_source_line, last_source_column = column, source_line, source_column
    return ";".join(",".join(line) for line in lines)


def _anchors(segments: Iterable[Segment], output: _Lines, source: _Lines) -> Iterator[tuple[int, int]]:
    """Pairs of output and source offsets. A mapping ends with its line, so a segment needs one on each of its lines."""
    for segment in segments:
        source_start = segment.source_start - source.splits_crlf(segment.source_start)
        if not output.splits_crlf(segment.output_start):
            yield segment.output_start, source_start
        if line_starts := output.starts_within(segment.output_start, segment.output_stop):
            copied = iter(source.starts_within(segment.source_start, segment.source_stop) if segment.is_copy else ())
            yield from ((line_start, next(copied, source_start)) for line_start in line_starts)


@lru_cache(maxsize=4096)
def _mapping(column_step: int, source_line_step: int, source_column_step: int) -> str:
    return "".join(map(_variable_length, (column_step, 0, source_line_step, source_column_step)))


def _variable_length(number: int) -> str:
    """Base 64 digits, lowest first, of the magnitude with the sign as its lowest bit."""
    rest = abs(number) << 1 | (number < 0)
    digits = ""
    while rest >> _BITS:
        rest, low = divmod(rest, 1 << _BITS)
        digits += _DIGITS[1 << _BITS | low]
    return digits + _DIGITS[rest]
