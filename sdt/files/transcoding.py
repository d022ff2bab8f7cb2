"""Between a file's encoding and the UTF-8 that the runtimes work on, a block at a time."""

from __future__ import annotations

import codecs
import re

from sdt.diagnostics import Diagnostic, describe_character
from sdt.errors import InputError
from sdt.files.encodings import (
    UTF_8,
    Encoding,
    describe_fault,
    describe_surrogate,
    detect_encoding,
    may_grow_into_mark,
    other_spellings,
)


class Decoder:
    """Turns an input into UTF-8 without a byte-order mark. UTF-8 passes unchecked, since the runtimes check it."""

    def __init__(self, named: str | None, notes_spellings: bool) -> None:
        self.encoding: Encoding | None = None  # known once the first bytes are
        self.fault: str | None = None  # why decoding stopped
        self._named, self._notes_spellings = named, notes_spellings
        self._spellings: dict[str, bytes] = {}  # shared with `encoding`, and growing
        self._start = b""
        self._decoder: codecs.IncrementalDecoder | None = None

    def decode(self, data: bytes, final: bool) -> bytes:
        """The next block, up to the first bytes that do not decode."""
        if self.encoding is None:
            data = self._start + data
            if may_grow_into_mark(data) and not final:
                self._start = data
                return b""
            self.encoding = detect_encoding(data, self._named)._replace(spellings=self._spellings)
            data = data[len(self.encoding.mark) :]
            if self.encoding.codec != UTF_8:
                self._decoder = codecs.getincrementaldecoder(self.encoding.codec)()
        if self._decoder is None:
            return data
        left_over, _ = self._decoder.getstate()
        text = self._text(self._decoder, self.encoding.codec, data, final)
        if self._notes_spellings and not self.fault:
            self._spellings |= other_spellings(left_over + data, text, self.encoding.codec)
        try:
            return text.encode()
        except UnicodeEncodeError as error:  # UTF-7 and the escape codecs let surrogates through
            self.fault = describe_surrogate(text[error.start])
            return text[: error.start].encode()

    def _text(self, decoder: codecs.IncrementalDecoder, codec: str, data: bytes, final: bool) -> str:
        state = decoder.getstate()
        try:
            return decoder.decode(data, final)
        except UnicodeDecodeError as error:
            self.fault = describe_fault(error, codec)
            decoder.setstate(state)
            left_over = len(error.object) - len(data)  # the error counts bytes kept from the block before
            return decoder.decode(data[: max(0, error.start - left_over)])


class Encoder:
    """Turns the translation of the input called `name` from UTF-8 into an encoding, byte-order mark first."""

    def __init__(self, encoding: Encoding, name: str) -> None:
        self._codec, self._mark, self._spellings = encoding
        self._name = name
        self._decoder = codecs.getincrementaldecoder(UTF_8)()
        self._encoder = codecs.getincrementalencoder(self._codec)()

    def encode(self, data: bytes, final: bool) -> bytes:
        if self._codec != UTF_8:
            try:
                data = self._spelt(self._decoder.decode(data, final), final)
            except UnicodeEncodeError as error:
                raise InputError(self._cannot_hold(error.object[error.start])) from None
        if self._mark and (data or final):
            data, self._mark = self._mark + data, b""
        return data

    def _spelt(self, text: str, final: bool) -> bytes:
        others = "|".join(map(re.escape, self._spellings))
        *parts, last = re.split(f"({others})", text) if others else [text]
        spelt = [self._spellings.get(part) or self._encoder.encode(part, True) for part in parts]
        return b"".join([*spelt, self._encoder.encode(last, final)])

    def _cannot_hold(self, char: str) -> Diagnostic:
        return Diagnostic(
            f"the translation of `{self._name}` has {describe_character(char)}, which {self._codec} cannot hold",
            help=("under %preserve the output has the input's encoding: save the input as UTF-8",),
        )
