"""The inputs that a command line names: files, standard input, or the text of `-e`.

Host functions from the file that `--functions` names.
"""

import errno
import io
import os
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from types import ModuleType
from typing import BinaryIO, NamedTuple

from sdt.cli.console import UsageError, unbuffered
from sdt.diagnostics import Diagnostic, Place
from sdt.errors import InputError, SpecError
from sdt.files.encodings import UTF_8, Encoding, decode_whole, detect_encoding, other_spellings
from sdt.files.streams import read_blocks

STANDARD_STREAM = "-"


class Input(NamedTuple):
    name: str  # how messages call it
    encoding: str | None
    path: str | None = None
    data: bytes | None = None  # with neither a path nor data, it is standard input

    def open(self) -> AbstractContextManager[BinaryIO]:
        if self.data is not None:
            return io.BytesIO(self.data)
        if self.path is None:
            return nullcontext(unbuffered(sys.stdin))
        try:
            return open(self.path, "rb", buffering=0)
        except OSError as error:
            raise self.unreadable(error) from None

    def unreadable(self, error: OSError) -> UsageError:
        is_unmatched = error.errno == errno.EINVAL and self.path and _is_pattern(self.path)  # Windows calls it invalid
        reason = os.strerror(errno.ENOENT) if is_unmatched else error.strerror
        return UsageError(f"cannot read `{self.name}`: {reason}", *(_advice(self.path) if self.path else ()))

    def read_text(self, file: BinaryIO, notes_spellings: bool = False) -> tuple[str, Encoding]:
        """All of the opened input, without its byte-order mark."""
        try:
            data = b"".join(read_blocks(file))
        except OSError as error:
            raise self.unreadable(error) from None
        encoding = detect_encoding(data, self.encoding)
        text = decode_whole(data, encoding, self.name, InputError)
        if notes_spellings:
            encoding = encoding._replace(spellings=other_spellings(data, text, encoding.codec))
        return text, encoding


def named_inputs(paths: list[str], text: str | None, encoding: str | None) -> list[Input]:
    if text is not None:
        if paths:
            raise UsageError(f"both -e and `{paths[0]}` give an input", "if the text has spaces, put it in quotes")
        return [_text_input(text, encoding)]
    if paths.count(STANDARD_STREAM) > 1:
        raise UsageError("standard input can be read only once")
    return [
        Input("<stdin>", encoding) if word == STANDARD_STREAM else Input(path, encoding, path)
        for word in paths or [STANDARD_STREAM]
        for path in matching_paths(word)
    ]


def matching_paths(word: str) -> list[str]:
    """Windows shells leave `*` and `?` to the program. A word that matches nothing stands for itself."""
    if not _is_pattern(word):
        return [word]
    import glob

    drive, rest = os.path.splitdrive(word)  # glob takes a drive literally
    return sorted(glob.glob(drive + rest.replace("[", "[[]"))) or [word]


def _is_pattern(word: str) -> bool:
    return sys.platform == "win32" and ("*" in word or "?" in word) and not os.path.lexists(word)


def _advice(unreadable: str) -> list[str]:
    if os.path.isdir(unreadable):
        return [f"name the files in it, as in {os.path.join(unreadable, '*')}"]
    is_like_a_path = " " not in unreadable and os.path.splitext(unreadable)[1]
    return [] if is_like_a_path or os.path.lexists(unreadable) else ["to translate a text, put -e before it"]


def _text_input(text: str, encoding: str | None) -> Input:
    """Python has decoded the command line, leaving as surrogates the bytes that the locale does not know."""
    try:
        return Input("<text>", UTF_8, data=text.encode())
    except UnicodeEncodeError:
        return Input("<text>", encoding, data=text.encode(errors="surrogateescape"))


_MODULE = "sdt_functions"


def load_functions(path: str | None) -> dict[str, Callable[..., str]]:
    """Run the file as a module that can import its neighbours, and return whatever in it can be called."""
    if path is None:
        return {}
    try:
        with open(path, "rb") as file:
            code = file.read()
    except OSError as error:
        raise UsageError(f"cannot read `{path}`: {error.strerror}") from None
    module = sys.modules[_MODULE] = ModuleType(_MODULE)
    module.__file__ = path
    sys.path.append(os.path.dirname(os.path.abspath(path)))
    try:
        exec(compile(code, path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise SpecError(_failure(path, error)) from error
    return {name: value for name, value in vars(module).items() if callable(value)}


def _failure(path: str, error: BaseException) -> Diagnostic:
    import linecache
    import traceback

    if isinstance(error, SyntaxError) and error.filename == path:
        line, column, detail = error.lineno or 1, max(1, error.offset or 1), error.msg
    else:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
        line, column = (frames[-1].lineno or 1, (frames[-1].colno or 0) + 1) if frames else (1, 1)
        detail = str(error)
    place = Place(path, line, column, text=linecache.getline(path, line).rstrip("\n"))
    return Diagnostic(f"cannot load the functions: {type(error).__name__}{detail and f': {detail}'}", place)
