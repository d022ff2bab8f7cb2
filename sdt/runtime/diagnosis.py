"""What happens after the first error in an input: no more output, only messages."""

from __future__ import annotations

from typing import NoReturn

from sdt.errors import InputError
from sdt.runtime.layout import CONTEXT
from sdt.runtime.messages import describe_rejection, expected_terminals
from sdt.runtime.reader import Reader
from sdt.runtime.text import InputText


class Diagnosis:
    """Takes over from a reader that stopped with `status`."""

    def __init__(self, reader: Reader, text: InputText, status: int) -> None:
        self._reader, self._text, self._status = reader, text, status

    def feed(self, chunk: bytes, final: bool) -> None:
        """Raises InputError once it has all that it needs, at the latest when the input ends."""
        self._text.append(chunk, final)
        if final or len(self._text.data) + self._text.base > self._reader.position + CONTEXT:
            self.stop()

    def stop(self) -> NoReturn:
        """Raise the errors that are known."""
        names = self._reader.tables.names
        expected = tuple(dict.fromkeys(names[terminal] for terminal in expected_terminals(self._reader)))
        raise InputError(describe_rejection(self._reader, self._text, self._status), expected=expected)
