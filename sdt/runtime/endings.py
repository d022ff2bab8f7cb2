"""Reading up to the end of the text that has come, where a missing or an extra final line end is no error."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sdt.runtime.input_text import InputText
from sdt.runtime.reader import Reader, Window
from sdt.runtime.status import BAD_ENCODING, DONE, MORE
from sdt.runtime.table_format import CONTEXT, MOST_ENDINGS

if TYPE_CHECKING:
    from sdt.runtime.scanner import Scan


def read_available(reader: Reader, text: InputText, scan: Scan, final: bool, eager: bool = False) -> int:
    """Read what is certain. Line ends at the end of a part wait for the next, unless `eager` finds them safe."""
    content_end = text.content_end(reader.position)
    status = reader.read(window_of(reader, text, scan, content_end, False))
    if status == MORE and text.is_broken:
        return BAD_ENCODING
    if status != MORE or not (final or (eager and content_end < text.end)):
        return status
    stop = _best_ending(reader, text, content_end)
    if stop > text.end:
        text.supply_line_end()
    if final or stop == text.end:
        return reader.read(window_of(reader, text, scan, stop, final))
    return MORE


def window_of(reader: Reader, text: InputText, scan: Scan, stop: int, final: bool) -> Window:
    """The text from just before the reader to `stop`; one past the end is a supplied line end."""
    look_behind = reader.position if reader.awaits_base_level else CONTEXT if reader.tables.scanner.uses_re else 1
    start = text.character_start((reader.held[0] if reader.held else reader.position) - look_behind)
    return Window(text.between(start, min(stop, text.end)) + b"\n" * (stop > text.end), start, final, scan)


def _best_ending(reader: Reader, text: InputText, content_end: int) -> int:
    """Where the input should end: with the most line ends that complete it, or else that leave it unfinished."""
    line_ends = text.end - content_end
    if text.between(text.end - 1, text.end) == b"\n":
        stops = [text.end, *(content_end + count for count in range(min(line_ends - 1, MOST_ENDINGS), -1, -1))]
    else:
        stops = [text.end, text.end + 1]
    unfinished = []
    for stop in stops:
        trial = reader.fork()
        if trial.read(window_of(trial, text, reader.tables.scanner.begin(), stop, True)) == DONE:
            return stop
        if trial.position == stop:
            unfinished.append(stop)
    return max(unfinished, default=text.end)
