"""Earlier states of a reader, from which the text before an error can be read again."""

from __future__ import annotations

from sdt.runtime.reader import Reader
from sdt.runtime.table_format import REWIND


class Checkpoints:
    """`older` stands where the reader began, or at least REWIND bytes behind it."""

    def __init__(self, reader: Reader) -> None:
        self.older = self._newer = reader.fork()

    def follow(self, reader: Reader) -> None:
        if reader.position >= self._newer.position + REWIND:
            self.older, self._newer = self._newer, reader.fork()
