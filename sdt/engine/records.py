"""What an engine hands to its callers."""

from typing import NamedTuple, NoReturn, Protocol

from sdt.runtime.segments import Segment


class Run(Protocol):
    """One translation, from parts of the input to parts of the output. Both are UTF-8."""

    @property
    def failed(self) -> bool:
        """Whether an error is known. No more output comes, and `feed` goes on only to find further errors."""

    def feed(self, chunk: bytes, final: bool) -> bytes:
        """Take the next part, cut anywhere, and give the output that has become certain."""

    def stop(self) -> None:
        """Raise the errors that are known, if there are any."""

    def reject(self, message: str, *advice: str) -> NoReturn:
        """Raise an InputError at the end of what has been fed."""

    def segments(self) -> list[Segment]:
        """The source of each part of the output, once a run that maps has ended."""


class Step(NamedTuple):
    """One reduction of a trace. Everything counts from 1."""

    step: int
    rule: int  # the alternative, in the spec's order
    group: str
    position: int  # of the new symbol in the input string
    symbol: str
    span: tuple[int, int]  # its first and last output symbols; if it has none, the last is before the first
    output: list[str]  # the whole buffer
