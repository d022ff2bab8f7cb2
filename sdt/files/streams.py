"""Moving an input through a translation in blocks, so that memory stays constant and Ctrl-C is prompt.

`sdt build --to python` copies this module, so it imports only the standard library and the layers below.
"""

from __future__ import annotations

import io
import os
import stat
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import BinaryIO, NoReturn, Protocol

from sdt.diagnostics import wrong_type
from sdt.errors import InputError
from sdt.files.encodings import BOM, Decoder, Encoder, Encoding, as_utf8
from sdt.runtime.settings import ByProducts

BLOCK_SIZE = 1 << 17  # glibc would return a larger block to the system, and page-fault on each new one
SMALL_INPUT = 1 << 20  # the output of a smaller input is held back, so that a rejected one writes nothing
_PAUSE = 0.05  # seconds of silence after which a pipe's writer is taken to wait for an answer
_PAUSE_AFTER_ERROR = 0.5  # seconds of silence after which the errors found so far are reported
_SEARCH_TIME = 3.0  # seconds from the first error until errors are reported anyway, since a pipe may never end
_POLL = 0.002  # seconds between polls of a Windows pipe, which cannot be waited on


class Run(Protocol):
    """One translation in progress, which takes the input and gives the output in chunks of UTF-8."""

    @property
    def failed(self) -> bool:
        """Whether an error is known. No more output comes, and `feed` goes on only to find further errors."""

    @property
    def is_recovering(self) -> bool:
        """Whether one of those is a syntax error."""

    def feed(self, chunk: bytes, final: bool) -> bytes:
        """Take the next chunk, which may be cut anywhere, and return the output that has become committed."""

    def stop(self) -> None:
        """Raise the errors that are known, if there are any."""

    def reject(self, message: str, *advice: str) -> NoReturn:
        """Raise an InputError at the end of what has been fed."""

    def packed_segments(self) -> bytearray:
        """Once a run that makes a source map has ended: its segments, in bytes, with each line end counted as one."""

    def by_products(self) -> ByProducts:
        """Once a run that keeps them has ended: its final entries and gathered texts."""


def translate_text(run: Run, name: str, text: str, preserves: bool) -> str:
    """Translate a whole text, which messages call `name`."""
    output = translate_bytes(run, encoded_input(text, name))
    return kept_bom(text, preserves) + output.decode()


def encoded_input(text: str, name: str) -> bytes:
    """A text as a run takes it: UTF-8 without a byte-order mark."""
    if not isinstance(text, str):
        raise wrong_type("text", "a str", text)
    return as_utf8(text.removeprefix(BOM), name, InputError)


def kept_bom(text: str, preserves: bool) -> str:
    return BOM if preserves and text.startswith(BOM) else ""


def translate_bytes(run: Run, data: bytes) -> bytes:
    """Translate a whole input of UTF-8."""
    return b"".join(output_blocks(run, data))


def output_blocks(run: Run, data: bytes) -> Iterator[bytes]:
    """Feed a run a whole input. After a syntax error it gets all the rest, so that it can put its search off."""
    start = 0
    if len(data) > BLOCK_SIZE:
        announce_share(run, BLOCK_SIZE / len(data))
    while len(data) - start > BLOCK_SIZE and not run.is_recovering:
        yield run.feed(data[start : start + BLOCK_SIZE], False)
        start += BLOCK_SIZE
    yield run.feed(data[start:], True)


def translate_stream(
    run: Run, source: BinaryIO, name: str, encoding: str | None, preserves: bool, to_draft: bool = False
) -> Iterator[bytes]:
    """Yield the output in blocks, some of them empty. Write each before asking for the next: a pipe may wait for it.

    Output is held back until SMALL_INPUT bytes are read or the source pauses. `to_draft` turns that off, for output to
    a temporary file that is discarded if the input is rejected.
    """
    held: list[bytes] | None = None if to_draft else []
    size_read = 0
    deadline = None
    translate = _transcoded(run, name, encoding, preserves)
    for block in read_blocks(source):
        if not size_read and len(block) == BLOCK_SIZE and (size_left := _size_left(source)) > 0:
            announce_share(run, BLOCK_SIZE / (BLOCK_SIZE + size_left))
        output = translate(block, False)
        size_read += len(block)
        if held is None:
            yield output
        else:
            held.append(output)
            if size_read >= SMALL_INPUT or not _has_input(source, _PAUSE, if_unknown=False):
                yield from held
                held = None
        if run.failed:
            deadline = deadline or time.monotonic() + _SEARCH_TIME
            if not _has_input(source, min(_PAUSE_AFTER_ERROR, deadline - time.monotonic()), if_unknown=True):
                run.stop()
    output = translate(b"", True)
    yield from held or ()
    yield output


def with_final_line_end(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """Output as a command writes it: unless it is empty, it ends with a line end."""
    is_ended = True
    for block in blocks:
        is_ended = block.endswith(b"\n") if block else is_ended
        yield block
    if not is_ended:
        yield b"\n"


def read_blocks(source: BinaryIO) -> Iterator[bytes]:
    """A file's bytes as they arrive, without waiting for a block to fill."""
    read = getattr(source, "read1", source.read)
    while True:
        try:
            block = read(BLOCK_SIZE)
        except io.UnsupportedOperation:  # io.BufferedIOBase has a read1 even where a subclass only defines read
            read = source.read
            block = read(BLOCK_SIZE)
        if block is None:  # a non-blocking file with nothing in it yet
            _has_input(source, None, if_unknown=True)
        elif isinstance(block, str):
            raise TypeError("the source must be open in binary mode")
        elif block:
            yield block
        else:
            return


def write_block(target: BinaryIO, data: bytes) -> None:
    """Write and flush all of the data, even to a raw file that takes only a part at a time."""
    if not data:
        return
    if not isinstance(target, io.RawIOBase):
        target.write(data)
        if hasattr(target, "flush"):
            target.flush()
        return
    rest = memoryview(data)
    while rest:
        written = target.write(rest)
        if written is None:  # a non-blocking file that is full
            import select

            select.select([], [target], [])
        else:
            rest = rest[written:]


def announce_share(run: Run, share: float) -> None:
    """Say what share of the input the first chunk is. A run that foresees its need for memory has `expect_share`."""
    if expect_share := getattr(run, "expect_share", None):
        expect_share(share)


def _size_left(source: BinaryIO) -> int:
    """0 unless the source reads a file on disk as it is."""
    if not isinstance(getattr(source, "raw", source), io.FileIO):
        return 0
    status = os.fstat(source.fileno())
    return status.st_size - source.tell() if stat.S_ISREG(status.st_mode) else 0


def _transcoded(run: Run, name: str, encoding: str | None, preserves: bool) -> Callable[[bytes, bool], bytes]:
    """`run.feed` for an input in any encoding; under `%preserve` the output has the same one."""
    decoder = Decoder(encoding, preserves)
    encoder: Encoder | None = None

    def translate(block: bytes, final: bool) -> bytes:
        nonlocal encoder
        data = decoder.decode(block, final)
        if decoder.encoding is None:
            return b""
        output = run.feed(data, final and not decoder.fault)
        if decoder.fault:
            run.reject(decoder.fault, decoder.encoding.advice)
        encoder = encoder or Encoder(decoder.encoding if preserves else Encoding(), name)
        return encoder.encode(output, final)

    return translate


def _has_input(source: BinaryIO, timeout: float | None, if_unknown: bool) -> bool:
    """Whether a read would return within `timeout` seconds. None waits forever.

    A negative timeout is a deadline that has passed: only a file has input then, however much waits in a pipe.
    """
    try:
        if _is_file(source):
            return True
        is_overdue = timeout is not None and timeout < 0
        return _becomes_readable(source.fileno(), 0 if is_overdue else timeout) and not is_overdue
    except (AttributeError, OSError, TypeError, ValueError):  # no descriptor, or one that cannot be watched
        return if_unknown


def _is_file(source: BinaryIO) -> bool:
    """Whether the source is on disk or in memory, so that a read never waits.

    Being seekable is not enough: pipes on Windows claim that too, as do devices and a gzip file over a pipe.
    """
    if not source.seekable():
        return False
    if getattr(source, "name", "") is None:  # a spooled file would move to disk if asked for its descriptor
        return True
    try:
        mode = os.fstat(source.fileno()).st_mode
    except (AttributeError, OSError, TypeError, ValueError):
        return True
    return stat.S_ISREG(mode) or stat.S_ISBLK(mode)


def _becomes_readable(descriptor: int, timeout: float | None) -> bool:
    if sys.platform == "win32" and stat.S_ISFIFO(os.fstat(descriptor).st_mode):  # select takes only sockets there
        import _winapi
        import msvcrt

        start = time.monotonic()
        with suppress(BrokenPipeError):  # the writer has gone, so a read returns at once
            while not _winapi.PeekNamedPipe(msvcrt.get_osfhandle(descriptor))[0]:
                if timeout is not None and time.monotonic() - start >= timeout:
                    return False
                time.sleep(_POLL)
        return True
    import select

    return bool(select.select([descriptor], [], [], timeout)[0])
