"""Reading one input that comes in parts, with any parser."""

from __future__ import annotations

from typing import NoReturn

from sdt.errors import LimitError
from sdt.runtime.checkpoints import Checkpoints
from sdt.runtime.endings import read_available
from sdt.runtime.input_text import InputText
from sdt.runtime.protocol import Parse
from sdt.runtime.reader import Reader
from sdt.runtime.recovery.error_recovery import ErrorRecovery
from sdt.runtime.recovery.other_messages import error_at_end
from sdt.runtime.status import DONE, MORE
from sdt.runtime.table_format import CONTEXT
from sdt.runtime.tables import Tables


class InputReader:
    """Tokens gather in `reader.tokens`, and events in the parse, until the caller takes them."""

    def __init__(self, tables: Tables, parse: Parse, name: str) -> None:
        self.text = InputText(tables, name)
        self.reader = Reader(tables, parse)
        self.checkpoints = Checkpoints(self.reader)
        self.recovery: ErrorRecovery | None = None
        self._scan = tables.scanner.begin()
        self._retry_at = 0  # a long token is scanned again only when its text has doubled

    def read(self, chunk: bytes, final: bool, eager: bool = False) -> None:
        """Read a part. A first error only sets `recovery`, so that the caller can use what came before it."""
        self.text.append(chunk, final)
        if not (final or self.text.is_broken or self.text.end >= self._retry_at):
            return
        try:
            status = read_available(self.reader, self.text, self._scan, final, eager)
        except LimitError as error:
            raise LimitError(error.diagnostics[0]._replace(place=self.text.place(self.reader.position))) from None
        pending = self.text.end - self.reader.position
        self._retry_at = self.text.end + pending if pending > CONTEXT else 0
        if status == MORE:
            self.checkpoints.follow(self.reader)
        elif status != DONE:
            self.recovery = ErrorRecovery(self.reader, self.checkpoints, self.text, status)

    def feed(self, chunk: bytes, final: bool) -> None:
        """Read a part, or look for more errors in it. An input with errors raises them by its final part."""
        if not self.recovery:
            self.read(chunk, final)
            chunk = b""
        if self.recovery:
            self.recovery.feed(chunk, final)

    def reject(self, message: str, *advice: str) -> NoReturn:
        """Fail at the end of what has been fed, unless an earlier error is known."""
        self.stop()
        raise error_at_end(self.text, message, advice)

    def stop(self) -> None:
        """Raise the errors that are known, if there are any."""
        if self.recovery:
            self.recovery.stop()
