"""The text after an error, on which repairs are tried. Its extent is fixed, so the size of chunks changes nothing."""

from __future__ import annotations

from typing import NamedTuple

from sdt.runtime.input_text import InputText
from sdt.runtime.reader import Reader, Window
from sdt.runtime.status import DONE, MORE
from sdt.runtime.table_format import CONTEXT

HORIZON = 16_384  # bytes after the error
BEHIND = CONTEXT // 2  # bytes before it, which both runtimes are sure to have kept


class Reach(NamedTuple):
    """How far a reader got."""

    position: int
    tokens: int
    is_through: bool  # it met no error


class Lookahead:
    def __init__(self, reader: Reader, text: InputText, final: bool) -> None:
        """`final` says that the input ends with the text."""
        scanner, position = reader.tables.scanner, reader.position
        start = text.character_start(position - BEHIND)
        content_end = text.content_end(position)
        is_cut = content_end > position + HORIZON
        stop = text.character_start(position + HORIZON) if is_cut else content_end
        data = text.between(start, stop)
        ends_here = final and not is_cut and not text.is_broken
        # A terminal that `re` matches waits for the end of the input, so the window poses as that.
        self.window = Window(data, start, scanner.uses_re and not ends_here, scanner.begin())
        self._far_enough = max(position + 1, stop - BEHIND) if self.window.final else stop + 1
        line_ends = (min(max(text.end - stop, 1), BEHIND), 1, 0) if ends_here else ()
        self._endings = [
            Window(data + b"\n" * count, start, True, scanner.begin()) for count in dict.fromkeys(line_ends)
        ]
        # The text as if the input ended with it, so that the scanner never waits for more.
        is_followed = ends_here and position < text.end
        self.closed_window = self._endings[0] if is_followed else Window(data, start, True, scanner.begin())
        self.stop, self._is_cut = stop, is_cut

    def may_cut(self, stop: int) -> bool:
        """Whether a lexeme that seems to end there may go on past the horizon."""
        return self._is_cut and stop >= self.stop

    def can_end(self, reader: Reader) -> bool:
        """Whether only line ends follow the reader, and the input is complete without them."""
        data, base, _, _ = self.window
        read = reader.position - base
        if not self._endings or data[read:].strip(b"\n"):
            return False
        return reader.fork().read(Window(data[:read], base, True, reader.tables.scanner.begin())) == DONE

    def trial(self, reader: Reader) -> Reach:
        """Read on with a fork of the reader."""
        reader = reader.fork()
        status = reader.read(self.window)
        position, tokens = reader.position, len(reader.tokens)
        if status != MORE or not self._endings:
            return Reach(position, tokens, status in (MORE, DONE) or position >= self._far_enough)
        for ending in self._endings:
            rest = reader.fork()
            is_through = rest.read(ending) == DONE
            if is_through or ending is self._endings[-1]:
                break
        return Reach(min(rest.position, self.stop), tokens + len(rest.tokens), is_through)
