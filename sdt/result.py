"""A translation together with the input behind each part of it."""

from __future__ import annotations

from array import array
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import chain
from operator import index
from typing import Any

from sdt.runtime.segments import Segment

_FIELDS = len(Segment._fields)


class Result:
    """What `Translator.run` returns. Positions count characters from 0, as Python's slices do."""

    __slots__ = ("_name", "_numbers", "_source", "_text")

    def __init__(self, text: str, source: str, name: str, segments: Iterable[Segment]) -> None:
        self._text = text
        self._source = source
        self._name = name
        # Segments as flat numbers: as objects they would take a hundred times the size of the text.
        self._numbers = array("q", chain.from_iterable(_with_whole_tokens(text, segments)))

    def __repr__(self) -> str:
        return f"<sdt.Result {self._text!r}>"

    @property
    def text(self) -> str:
        """The translation."""
        return self._text

    @property
    def symbols(self) -> list[str]:
        """The output symbols in order, without the separators between them."""
        spans: list[list[int]] = []
        for segment in self._segments():
            if segment.starts_symbol or not spans:
                spans.append([segment.output_start, segment.output_stop])
            else:
                spans[-1][1] = segment.output_stop
        return [self._text[start:stop] for start, stop in spans]

    def source_span(self, position: int) -> tuple[int, int]:
        """The start and stop of the input behind `text[position]`.

        A copied token maps to itself, a separator to the stretch that holds both of its neighbours, and anything else
        to the stretch that its rule covered.
        """
        if not -len(self._text) <= index(position) < len(self._text):
            raise IndexError(f"position {position} is outside the output, which has {len(self._text)} characters")
        position %= len(self._text)
        following = bisect_right(memoryview(self._numbers)[::_FIELDS], position)  # among the starts in the output
        neighbours = list(self._segments(max(0, following - 1), following + 1))
        if following and position < neighbours[0].output_stop:
            return neighbours[0].source_start, neighbours[0].source_stop
        start = min((segment.source_start for segment in neighbours), default=0)
        return start, max((segment.source_stop for segment in neighbours), default=0)

    def source_map(self) -> dict[str, Any]:
        """A Source Map, version 3, ready for `json.dump`. Its columns count UTF-16 units, as the format requires."""
        from sdt.source_map import encode_mappings

        return {
            "version": 3,
            "sources": [self._name],
            "sourcesContent": [self._source],
            "names": [],
            "mappings": encode_mappings(self._text, self._source, self._segments()),
        }

    def _segments(self, start: int = 0, stop: int | None = None) -> Iterator[Segment]:
        numbers = iter(memoryview(self._numbers)[start * _FIELDS : stop and stop * _FIELDS])
        return map(Segment._make, zip(*[numbers] * _FIELDS, strict=True))


def _with_whole_tokens(text: str, segments: Iterable[Segment]) -> Iterator[Segment]:
    """Join the segments that the runtimes give for the lines of one copied token, and drop empty segments."""
    last: Segment | None = None
    for segment in segments:
        if last and not segment.starts_symbol and _continues(last, segment, text):
            last = last._replace(output_stop=segment.output_stop, source_stop=segment.source_stop)
        elif segment.output_start < segment.output_stop:
            if last:
                yield last
            last = segment
    if last:
        yield last


def _continues(last: Segment, segment: Segment, text: str) -> bool:
    touches = (last.output_stop, last.source_stop) == (segment.output_start, segment.source_start)
    return touches and last.is_copy and segment.is_copy and text[last.output_stop - 1] in "\r\n"
