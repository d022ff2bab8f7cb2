"""Finding spec files and reading them as text."""

import os
from typing import NamedTuple

from sdt.diagnostics import Diagnostic, Place, nearest, place_at
from sdt.errors import SpecError
from sdt.files.encodings import MARK, as_utf8, decode_whole, detect_encoding, with_plain_line_ends
from sdt.limits import SPEC_SIZE

SUFFIX = ".sdt"
_SUFFIXES = (SUFFIX, ".lark")
_PACKAGE = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
_WIDEST_CHARACTER = 4  # bytes
_ENCODING_HELP = "save the spec as UTF-8, or give `sdt translate` its encoding, as in --encoding cp1252 or utf-16-le"


class Source(NamedTuple):
    """A file that the spec was read from. `path` opens it; `name` is how messages call it."""

    name: str
    path: str | None  # None for a spec given as a string
    text: str  # without a byte-order mark; every line end is "\n"
    encoding: str | None = None  # as the call names it, for this file and those that it reads


def find_spec(spec: str, encoding: str | None = None) -> Source:
    """Read the text at a path as a spec, or else the bundled one of that name."""
    if os.path.lexists(spec) and not os.path.isdir(spec):
        try:
            return read_spec_file(spec, encoding=encoding)
        except SpecError:
            if spec not in bundled_names():  # else it is no text: most likely the program built from that spec
                raise
    if bundled := bundled_path(spec):
        return read_spec_file(bundled, os.path.basename(bundled))
    raise SpecError(_not_found(spec))


def read_spec_file(path: str, name: str | None = None, encoding: str | None = None) -> Source:
    """Read a spec. `encoding` is for a file that has no byte-order mark and is not UTF-8."""
    name = name or path
    most_bytes = (SPEC_SIZE.value + 1) * _WIDEST_CHARACTER
    try:
        data = _read_at_most(path, most_bytes + 1)
    except OSError as error:
        raise SpecError(Diagnostic(f"cannot read the spec: {error.strerror}", Place(name, 1, 1))) from None
    if len(data) > most_bytes:
        raise SpecError(SPEC_SIZE.passed("the spec has", Place(name, 1, 1)))
    found = detect_encoding(data, None if _is_utf8_text(data) else encoding)
    source = spec_from_text(decode_whole(data, found, name, SpecError, _ENCODING_HELP), name, path)
    if (nul := source.text.find("\0")) >= 0:
        raise SpecError(
            Diagnostic("the spec holds a NUL (U+0000)", place_at(name, source.text, nul), (_ENCODING_HELP,))
        )
    return source._replace(encoding=encoding)


def spec_from_text(text: str, name: str, path: str | None = None) -> Source:
    text = with_plain_line_ends(text.removeprefix(MARK))
    if len(text) > SPEC_SIZE.value:
        raise SpecError(SPEC_SIZE.passed("the spec has", place_at(name, text, SPEC_SIZE.value)))
    as_utf8(text, name, SpecError)
    return Source(name, path, text)


def names_a_spec(word: str) -> bool:
    """Whether a word is plainly meant as a spec."""
    return word.endswith(_SUFFIXES) or word in bundled_names()


def bundled_path(name: str) -> str | None:
    """The path of the bundled spec with this name, which may end in `.sdt`."""
    name = name.removesuffix(SUFFIX)
    return os.path.join(_bundled_folder(), name + SUFFIX) if name in bundled_names() else None


def bundled_names() -> list[str]:
    return sorted(file.removesuffix(SUFFIX) for file in os.listdir(_bundled_folder()) if file.endswith(SUFFIX))


def is_installed() -> bool:
    """A wheel has the bundled specs inside the package, and a checkout beside it."""
    return os.path.isdir(os.path.join(_PACKAGE, "specs"))


def _bundled_folder() -> str:
    return os.path.join(_PACKAGE if is_installed() else os.path.dirname(_PACKAGE), "specs")


def _not_found(spec: str) -> Diagnostic:
    if os.path.isdir(spec):
        return Diagnostic(f"`{spec}` is a folder, not a spec")
    if any(sign in spec for sign in ("\n", "=>", ": ")):
        return Diagnostic("a spec's text stands where its path should", help=("sdt.loads takes a spec's text",))
    folder, name = os.path.split(spec)
    try:
        files = [file for file in os.listdir(folder or ".") if file.endswith(_SUFFIXES)]
    except (OSError, ValueError):
        files = []
    by_stem = {os.path.splitext(file)[0]: file for file in ([] if folder else bundled_names()) + sorted(files)}
    near = nearest(os.path.splitext(name)[0], by_stem)
    advice = f"did you mean `{os.path.join(folder, by_stem[near])}`?" if near else "`sdt list` shows the bundled specs"
    return Diagnostic(f"no such file or bundled spec: `{spec}`", help=(advice,))


def _read_at_most(path: str, size: int) -> bytes:
    """Read in blocks, since one read would set aside all of `size`."""
    data = bytearray()
    with open(path, "rb") as file:
        while len(data) < size and (block := file.read(1 << 16)):
            data += block
    return bytes(data)


def _is_utf8_text(data: bytes) -> bool:
    try:
        return "\0" not in data.decode()
    except UnicodeDecodeError:
        return False
