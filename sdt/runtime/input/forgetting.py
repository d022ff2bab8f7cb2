"""Dropping the text that has been read, so that memory stays bounded on a long input."""

from __future__ import annotations

from sdt.runtime.input.reader import Reader
from sdt.runtime.input.text import InputText
from sdt.runtime.layout import CONTEXT


def forget_before(offset: int, reader: Reader, text: InputText) -> None:
    """Drop the text that neither the caller, who needs it from `offset`, nor the reader has a use for."""
    offset = text.character_start(min(offset, reader.held[0] if reader.held else reader.position) - CONTEXT)
    if offset - text.base < max(CONTEXT, text.end - offset):
        return
    unplaced, bracket = [], reader.bracket
    while bracket and not bracket.place:
        unplaced.append(bracket)
        bracket = bracket.outer
    after = None
    for bracket in reversed(unplaced):
        if bracket.offset < offset:
            bracket.place = text.locate(bracket.offset, after)
            after = bracket.offset, bracket.place
    text.discard(offset)
