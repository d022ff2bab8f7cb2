"""Dropping the text that has been read, so that memory stays bounded on a long input."""

from __future__ import annotations

from sdt.runtime.checkpoints import Checkpoints
from sdt.runtime.input_text import InputText
from sdt.runtime.reader import Reader
from sdt.runtime.table_format import CONTEXT, REWIND

_PLACE_SIZE = 128  # bytes; each open bracket needs a place once its text is gone, so dropping less would save nothing


def forget_before(offset: int, reader: Reader, checkpoints: Checkpoints, text: InputText) -> None:
    """Drop the text that neither the caller, who needs it from `offset`, nor a reader has a use for."""
    offset = text.character_start(min(min(offset, _unread(reader)) - CONTEXT, _unread(checkpoints.older) - REWIND))
    depth = reader.bracket.depth if reader.bracket else 0
    if reader.awaits_base_level or offset - text.base < max(CONTEXT, text.end - offset, depth * _PLACE_SIZE):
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


def _unread(reader: Reader) -> int:
    return reader.held[0] if reader.held else reader.position
