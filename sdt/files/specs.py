"""Finding spec files and reading them as text.

A *bundled* spec comes with sdt. A *dotted name* is what `%include` or `%import` asks for: `.folder.name` is a file
relative to the spec that asks, and `name` is a bundled spec or one of Lark's grammars.
"""

import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple, cast

from sdt.diagnostics import Diagnostic, Place, nearest, place_at
from sdt.errors import SpecError
from sdt.files.encodings import BOM, as_utf8, decode_whole, detect_encoding, with_plain_line_ends
from sdt.limits import SPEC_SIZE

SUFFIX = ".sdt"
SUFFIXES = (SUFFIX, ".lark")
_PACKAGE = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
_WIDEST_CHARACTER = 4  # bytes
_ENCODING_HELP = "save the spec as UTF-8, or give `sdt translate` its encoding, as in --encoding cp1252 or utf-16-le"


class Source(NamedTuple):
    """A file that the spec was read from. `path` opens it; `name` is how messages call it.

    Pickled translators name this class and give its fields in order: it stays here, and a new field comes last and has
    a default.
    """

    name: str
    path: str | None  # None for a spec given as a string
    text: str  # without a byte-order mark; every line end is "\n"
    encoding: str | None = None  # from --encoding; applies to this file and to those that it brings in
    # The first of a spec's sources lists what each `%include` and `%import` meant, in the order of looking up: the
    # index of the source that asks, the dotted name, and the index of the source that was found.
    lookups: tuple[tuple[int, str, int], ...] = ()


class SpecFinder:
    """Looks up the files that one spec brings in, each once, and records the answers.

    The compiler sees the disk only through `find`. So a compiled spec is valid just as long as its lookups give the
    same answers, and `sources` suffices to compile the spec again anywhere.

    `files` stands in for the disk: absolute paths with their texts, or the `sources` of an earlier reading. Bundled
    specs and Lark's grammars are found even if `files` lacks them.
    """

    def __init__(self, main: Source, files: Mapping[str, str] | Sequence[Source] | None = None) -> None:
        self._sources = [main]
        self._lookups: dict[tuple[int, str], int] = {}  # as in `Source.lookups`
        self._by_real_path: dict[str, int] = {}  # indexes into `_sources`
        if isinstance(files, tuple | list):
            self._sources += files[1:]
            self._lookups = {(asker, dotted): found for asker, dotted, found in (files[0].lookups if files else ())}
            files = {}
        self._texts = cast("Mapping[str, str] | None", files)

    @property
    def sources(self) -> tuple[Source, ...]:
        lookups = tuple((*lookup, found) for lookup, found in self._lookups.items())
        return self._sources[0]._replace(lookups=lookups), *self._sources[1:]

    def find(self, dotted: str, asker: Source) -> Source | None:
        """The file that `.folder.name` or `name` means in `asker`. Every route to a file gives the same Source."""
        lookup = self._sources.index(asker), dotted
        if lookup not in self._lookups:
            location = self._locate_relative(dotted, asker) if dotted.startswith(".") else _locate_bundled(dotted)
            if location is None:
                return None
            self._lookups[lookup] = self._add_source(*location)
        return self._sources[self._lookups[lookup]]

    def finds_same_files(self, sources: Sequence[Source]) -> bool:
        """Whether the lookups of an earlier reading of this spec find the same files, names and texts now."""
        try:
            return all(
                (source := self.find(dotted, self._sources[asker])) and source[:3] == sources[found][:3]
                for asker, dotted, found in sources[0].lookups
            )
        except SpecError:
            return False

    def _locate_relative(self, dotted: str, asker: Source) -> tuple[str, str] | None:
        for path, name in relative_candidates(dotted, asker):
            path = absolute_path(path)
            if os.path.isfile(path) if self._texts is None else path in self._texts:
                return path, name
        return None

    def _add_source(self, path: str, name: str) -> int:
        """The index of a file among the sources. The file is read if it is new."""
        main, real_path = self._sources[0], _real_path(path)
        if main.path and not self._by_real_path:
            self._by_real_path[_real_path(main.path)] = 0
        if real_path not in self._by_real_path:
            text = None if self._texts is None else self._texts.get(path)
            source = read_spec_file(path, name, main.encoding) if text is None else spec_from_text(text, name, path)
            self._by_real_path[real_path] = len(self._sources)
            self._sources.append(source)
        return self._by_real_path[real_path]


def find_spec(spec: str, encoding: str | None = None) -> Source:
    """Read the spec at a path, or else the bundled spec of that name."""
    if os.path.lexists(spec) and not os.path.isdir(spec):
        try:
            return read_spec_file(spec, encoding=encoding)
        except SpecError:
            if spec not in bundled_names():  # else the file is most likely an executable built from the bundled spec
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
    text = with_plain_line_ends(text.removeprefix(BOM))
    if len(text) > SPEC_SIZE.value:
        raise SpecError(SPEC_SIZE.passed("the spec has", place_at(name, text, SPEC_SIZE.value)))
    as_utf8(text, name, SpecError)
    return Source(name, path, text)


def names_a_spec(word: str) -> bool:
    """Whether a command-line word has the suffix of a spec, or names a bundled one."""
    return word.endswith(SUFFIXES) or word in bundled_names()


def bundled_path(name: str) -> str | None:
    """The path of the bundled spec with this name, which may end in `.sdt`."""
    name = name.removesuffix(SUFFIX)
    return os.path.join(_bundled_folder(), name + SUFFIX) if name in bundled_names() else None


def is_bundled(file: str) -> bool:
    """Whether a source of this name is a bundled spec that another spec has brought in."""
    return os.path.dirname(file) == _bundled_folder()


def bundled_names() -> list[str]:
    return sorted(file.removesuffix(SUFFIX) for file in os.listdir(_bundled_folder()) if file.endswith(SUFFIX))


def relative_candidates(dotted: str, asker: Source) -> Iterator[tuple[str, str]]:
    """The path and name of each file that `.folder.name` may mean, the preferred one first.

    A spec comes last among its own candidates, so that name.sdt can include name.lark.
    """
    stem = os.path.join(*dotted[1:].split("."))
    folder, own = os.path.split(asker.path or "")
    for file in sorted((stem + suffix for suffix in SUFFIXES), key=own.__eq__):
        yield os.path.join(folder, file), os.path.join(os.path.dirname(asker.name) if asker.path else "", file)


def absolute_path(path: str) -> str:
    """Like `abspath`, but right where `..` follows a symbolic link. In a deleted folder the path stays relative."""
    parts = path.split(os.sep)
    if os.pardir in parts:
        rest = len(parts) - parts[::-1].index(os.pardir)
        path = os.path.join(_real_path(os.sep.join(parts[:rest])), os.curdir + os.sep + os.sep.join(parts[rest:]))
    try:
        return os.path.abspath(path)
    except OSError:
        return path


def lark_folder() -> str:
    """Where `import lark` finds the package, without the cost of importing it. Empty if it finds none."""
    if module := sys.modules.get("lark"):
        return os.path.dirname(module.__file__ or "")
    return _search_for_lark()


def is_installed() -> bool:
    """Whether sdt runs from a wheel, which has the bundled specs inside the package. A checkout has them beside it."""
    return os.path.isdir(os.path.join(_PACKAGE, "specs"))


def _bundled_folder() -> str:
    return os.path.join(_PACKAGE if is_installed() else os.path.dirname(_PACKAGE), "specs")


@cache
def _search_for_lark() -> str:
    specs = (finder.find_spec("lark", None) for finder in sys.meta_path if hasattr(finder, "find_spec"))
    return next((os.path.dirname(spec.origin or "") for spec in specs if spec), "")


def _locate_bundled(name: str) -> tuple[str, str] | None:
    path = bundled_path(name) or os.path.join(lark_folder(), "grammars", name + ".lark")
    return (absolute_path(path), path) if os.path.isfile(path) else None


def _real_path(path: str) -> str:
    try:
        return os.path.realpath(path)
    except OSError:  # the working folder is deleted, though `..` still leads out of it
        return os.path.normpath(path)


def _not_found(spec: str) -> Diagnostic:
    if os.path.isdir(spec):
        return Diagnostic(f"`{spec}` is a folder, not a spec")
    if any(sign in spec for sign in ("\n", "=>", ": ")):
        return Diagnostic("a spec's text stands where its path should", help=("sdt.loads takes a spec's text",))
    folder, name = os.path.split(spec)
    try:
        files = [file for file in os.listdir(folder or ".") if file.endswith(SUFFIXES)]
    except (OSError, ValueError):
        files = []
    by_stem = {os.path.splitext(file)[0]: file for file in ([] if folder else bundled_names()) + sorted(files)}
    near = nearest(os.path.splitext(name)[0], by_stem)
    advice = f"did you mean `{os.path.join(folder, by_stem[near])}`?" if near else "`sdt list` shows the bundled specs"
    return Diagnostic(f"no such file or bundled spec: `{spec}`", help=(advice,))


def _read_at_most(path: str, size: int) -> bytes:
    """Read in blocks, since a single read would allocate all of `size`."""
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
