"""What a command line gives to read: inputs (files, standard input or the text of `-e`) and the `--functions` file."""

import errno
import io
import os
import sys
from contextlib import AbstractContextManager, nullcontext
from types import ModuleType
from typing import BinaryIO, NamedTuple

from sdt.cli.console import UsageError, unbuffered
from sdt.diagnostics import Diagnostic, Place
from sdt.errors import InputError, SpecError
from sdt.files.encodings import UTF_8, Encoding, decode_whole, detect_encoding, other_spellings
from sdt.files.streams import read_blocks
from sdt.runtime.hosts import HostFunction

STANDARD_STREAM = "-"
_FUNCTIONS_MODULE = "sdt_functions"


class Input(NamedTuple):
    name: str  # as messages show it
    encoding: str | None  # from --encoding
    path: str | None = None
    data: bytes | None = None  # the text of -e; an Input with neither a path nor data is standard input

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
        # Windows calls a path with wildcards invalid. To the user, the pattern matched no file.
        is_unmatched = error.errno == errno.EINVAL and self.path and _has_wildcards(self.path)
        reason = os.strerror(errno.ENOENT) if is_unmatched else error.strerror
        return UsageError(
            f"cannot read `{self.name}`: {reason}", *(_advice_on_unreadable(self.path) if self.path else ())
        )

    def read_text(self, file: BinaryIO, notes_spellings: bool = False) -> tuple[str, Encoding]:
        """Decode all of the opened input, less its byte-order mark. `notes_spellings` fills `Encoding.spellings`."""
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
        for path in expand_wildcards(word)
    ]


def single_input(command: str, path: str | None, text: str | None, encoding: str | None) -> Input:
    source, *others = named_inputs([] if path is None else [path], text, encoding)
    if others:
        raise UsageError(f"`sdt {command}` takes one input, and `{path}` matches {1 + len(others)}")
    return source


def expand_wildcards(word: str) -> list[str]:
    """Expand `*` and `?` on Windows, whose shells do not. A word that matches nothing stands for itself."""
    if not _has_wildcards(word):
        return [word]
    import glob

    drive, rest = os.path.splitdrive(word)  # glob takes a drive literally
    return sorted(glob.glob(drive + rest.replace("[", "[[]"))) or [word]


def load_functions(path: str | None) -> dict[str, HostFunction]:
    """Run the `--functions` file as a module that can import its neighbours, and return its callables by name."""
    if path is None:
        return {}
    try:
        with open(path, "rb") as file:
            code = file.read()
    except OSError as error:
        raise UsageError(f"cannot read `{path}`: {error.strerror}") from None
    module = sys.modules[_FUNCTIONS_MODULE] = ModuleType(_FUNCTIONS_MODULE)
    module.__file__ = path
    sys.path.append(os.path.dirname(os.path.abspath(path)))
    try:
        exec(compile(code, path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise SpecError(_describe_load_failure(path, error)) from error
    return {name: value for name, value in vars(module).items() if callable(value)}


def _text_input(text: str, encoding: str | None) -> Input:
    """The input of -e. Only if Python could not decode the argument (it has surrogates) does `encoding` apply."""
    try:
        return Input("<text>", UTF_8, data=text.encode())
    except UnicodeEncodeError:
        return Input("<text>", encoding, data=text.encode(errors="surrogateescape"))


def _has_wildcards(word: str) -> bool:
    return sys.platform == "win32" and ("*" in word or "?" in word) and not os.path.lexists(word)


def _advice_on_unreadable(unreadable: str) -> list[str]:
    if os.path.isdir(unreadable):
        return [f"name the files in it, as in {os.path.join(unreadable, '*')}"]
    is_like_a_path = " " not in unreadable and os.path.splitext(unreadable)[1]
    return [] if is_like_a_path or os.path.lexists(unreadable) else ["to translate a text, put -e before it"]


def _describe_load_failure(path: str, error: BaseException) -> Diagnostic:
    """Report an exception at the innermost line of the `--functions` file that it passed through."""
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
