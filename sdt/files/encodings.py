"""Text encodings: detecting a file's, and transcoding between it and the UTF-8 that the runtimes work on.

Under `%preserve` the output has the input's encoding, and copied text should keep its very bytes. So an `Encoding` also
records the byte-order mark (BOM) and the input's *spellings*: its choice of bytes where a character has two codes.

`sdt build --to python` copies this module, so it imports only the standard library and the layers below.
"""

import codecs
import re
import sys
from collections.abc import Mapping
from typing import NamedTuple

from sdt.diagnostics import ENCODING_HELP, Diagnostic, Place, describe_character, describe_undecodable, place_at
from sdt.errors import Error, InputError

UTF_8 = "utf-8"
BOM = "\ufeff"

_FAULT_EXCERPT = 400  # bytes or characters kept after an encoding error, enough to show its line

# UTF-32 comes first: its little-endian BOM starts with that of UTF-16.
_BOM_CODECS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: UTF_8,
}
_NATIVE_ORDER = "le" if sys.byteorder == "little" else "be"
_CODECS_WITHOUT_BOM = {"utf-8-sig": UTF_8, "utf-16": f"utf-16-{_NATIVE_ORDER}", "utf-32": f"utf-32-{_NATIVE_ORDER}"}
_FOR_DOMAIN_NAMES = ("idna", "punycode")  # Python counts them as text encodings, but they cannot read a file
# Prefixes of the codecs whose spellings are not recorded: those of Unicode, and those with shift states.
_WITHOUT_SPELLINGS = ("utf", "iso2022", "hz", "unicode-escape", "raw-unicode-escape")


class Encoding(NamedTuple):
    codec: str = UTF_8  # Python's name for a codec that neither reads nor writes a BOM itself
    bom: bytes = b""  # the BOM that the file starts with, if any
    spellings: Mapping[str, bytes] = {}  # see `other_spellings`

    @property
    def advice(self) -> str:
        """The help line for bytes that do not decode."""
        if self.codec == UTF_8:
            return ENCODING_HELP
        if self.bom:
            return f"the file's byte-order mark says {self.codec.upper()}, and wins over --encoding; is it damaged?"
        return f"if the file is not in {self.codec.upper()}, give --encoding another name"


def codec_named(name: str) -> str:
    """The `Encoding.codec` for the name that a user gives to a text encoding; LookupError if there is none."""
    try:
        "\n".encode(name).decode(name)
    except (LookupError, ValueError):
        raise LookupError(f"unknown encoding: {name}") from None
    codec = codecs.lookup(name).name
    if codec in _FOR_DOMAIN_NAMES:
        raise LookupError(f"not an encoding of files: {name}")
    return _CODECS_WITHOUT_BOM.get(codec, codec)


def detect_encoding(start: bytes, named: str | None = None) -> Encoding:
    """The encoding of a file that starts with these bytes. A BOM wins over the `named` encoding."""
    for bom, codec in _BOM_CODECS.items():
        if start.startswith(bom):
            return Encoding(codec, bom)
    return Encoding(codec_named(named) if named else UTF_8)


def other_spellings(data: bytes, text: str, codec: str) -> dict[str, bytes]:
    """The bytes in `data` of each character of `text` that Python would encode differently, such as 髙 in cp932."""
    if codec.startswith(_WITHOUT_SPELLINGS) or data.startswith(text.encode(codec, "replace")):
        return {}
    spellings, start = {}, 0
    decoder = codecs.getincrementaldecoder(codec)("ignore")
    for stop in range(1, len(data) + 1):
        if characters := decoder.decode(data[stop - 1 : stop]):
            end = stop - len(decoder.getstate()[0])
            if characters.encode(codec, "replace") != data[start:end]:
                spellings[characters] = data[start:end]
            start = end
    return spellings


def decode_whole(data: bytes, encoding: Encoding, name: str, failure: type[Error], advice: str | None = None) -> str:
    """The text of a file, without its BOM. Bytes that do not decode raise `failure`."""
    body = data[len(encoding.bom) :]
    try:
        return body.decode(encoding.codec)
    except UnicodeDecodeError as error:
        before = body[: error.start].decode(encoding.codec, "replace")
        after = body[error.start : error.start + _FAULT_EXCERPT].decode(encoding.codec, "replace")
        place = _place_between(name, before, after)
        raise failure(
            Diagnostic(_describe_decode_error(error, encoding.codec), place, (advice or encoding.advice,))
        ) from None


def as_utf8(text: str, name: str, failure: type[Error]) -> bytes:
    """Encode a string. A lone surrogate, which a string can hold though a file cannot, raises `failure`."""
    try:
        return text.encode()
    except UnicodeEncodeError as error:
        place = _place_between(name, text[: error.start], text[error.start : error.start + _FAULT_EXCERPT])
        raise failure(Diagnostic(_describe_surrogate(text[error.start]), place)) from None


def with_plain_line_ends(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


class Decoder:
    """Turns an input into UTF-8 without a BOM, block by block. UTF-8 passes unchecked, since the runtimes check it."""

    def __init__(self, named: str | None, notes_spellings: bool) -> None:
        self.encoding: Encoding | None = None  # None until enough bytes have come to detect a BOM
        self.fault: str | None = None  # the error message, once some bytes did not decode
        self._named, self._notes_spellings = named, notes_spellings
        self._spellings: dict[str, bytes] = {}  # shared with `encoding`, so an Encoder sees later additions
        self._start = b""  # the first bytes, held while they may be the start of a BOM
        self._decoder: codecs.IncrementalDecoder | None = None

    def decode(self, data: bytes, final: bool) -> bytes:
        """The next block as UTF-8, up to the first bytes that do not decode; those set `fault`."""
        if self.encoding is None:
            data = self._start + data
            if _may_grow_into_bom(data) and not final:
                self._start = data
                return b""
            self.encoding = detect_encoding(data, self._named)._replace(spellings=self._spellings)
            data = data[len(self.encoding.bom) :]
            if self.encoding.codec != UTF_8:
                self._decoder = codecs.getincrementaldecoder(self.encoding.codec)()
        if self._decoder is None:
            return data
        left_over, _ = self._decoder.getstate()
        text = self._decode_until_fault(self._decoder, self.encoding.codec, data, final)
        if self._notes_spellings and not self.fault:
            self._spellings |= other_spellings(left_over + data, text, self.encoding.codec)
        try:
            return text.encode()
        except UnicodeEncodeError as error:  # UTF-7 and the escape codecs let surrogates through
            self.fault = _describe_surrogate(text[error.start])
            return text[: error.start].encode()

    def _decode_until_fault(self, decoder: codecs.IncrementalDecoder, codec: str, data: bytes, final: bool) -> str:
        state = decoder.getstate()
        try:
            return decoder.decode(data, final)
        except UnicodeDecodeError as error:
            self.fault = _describe_decode_error(error, codec)
            decoder.setstate(state)
            left_over = len(error.object) - len(data)  # the error counts bytes kept from the block before
            return decoder.decode(data[: max(0, error.start - left_over)])


class Encoder:
    """Turns the translation of the input called `name` from UTF-8 into an encoding, block by block, BOM first."""

    def __init__(self, encoding: Encoding, name: str) -> None:
        self._codec, self._bom, self._spellings = encoding
        self._name = name
        self._decoder = codecs.getincrementaldecoder(UTF_8)()
        self._encoder = codecs.getincrementalencoder(self._codec)()

    def encode(self, data: bytes, final: bool) -> bytes:
        if self._codec != UTF_8:
            try:
                data = self._encode_with_spellings(self._decoder.decode(data, final), final)
            except UnicodeEncodeError as error:
                raise InputError(self._cannot_hold(error.object[error.start])) from None
        if self._bom and (data or final):
            data, self._bom = self._bom + data, b""
        return data

    def _encode_with_spellings(self, text: str, final: bool) -> bytes:
        others = "|".join(map(re.escape, self._spellings))
        *parts, last = re.split(f"({others})", text) if others else [text]
        spelt = [self._spellings.get(part) or self._encoder.encode(part, True) for part in parts]
        return b"".join([*spelt, self._encoder.encode(last, final)])

    def _cannot_hold(self, char: str) -> Diagnostic:
        return Diagnostic(
            f"the translation of `{self._name}` has {describe_character(char)}, which {self._codec} cannot hold",
            help=("under %preserve the output has the input's encoding: save the input as UTF-8",),
        )


def _may_grow_into_bom(start: bytes) -> bool:
    """Whether more bytes are needed to tell which BOM a file has."""
    return any(len(start) < len(bom) and bom.startswith(start) for bom in _BOM_CODECS)


def _describe_decode_error(error: UnicodeDecodeError, codec: str) -> str:
    return describe_undecodable(error.object[error.start : error.end], codec)


def _describe_surrogate(char: str) -> str:
    return f"U+{ord(char):04X} is a lone surrogate, not a character"


def _place_between(name: str, before: str, after: str) -> Place:
    before = with_plain_line_ends(before)
    return place_at(name, before + with_plain_line_ends(after), len(before))
