"""The table cache: `lr` programs on disk, so that a spec is not compiled again. Other programs are not cached.

An entry is a CRC-32 of the rest, the key's length, the key and the value. The whole key is compared, so the hash in
the file's name need not be strong. Entries appear by a rename, so a reader never sees half of one. Whatever goes wrong
with the cache only makes an entry absent.
"""

from __future__ import annotations

import os
import sys
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress

from sdt import limits
from sdt.compiler.program import Overrides, Program
from sdt.files.specs import Source, SpecFinder, absolute_path, is_installed, lark_folder
from sdt.runtime.table_format import DamagedTablesError
from sdt.version import VERSION

_PREFIX = "spec-"
_SUFFIXES = (".tables", ".tables-draft")  # no other file is ever removed, since the folder may be shared
_WORD = 4  # bytes
_PACKAGE = os.path.dirname(os.path.dirname(__file__))


def load_program(
    source: Source, parser: str | None = None, files: Sequence[Source] | None = None, start: str | None = None
) -> Program:
    """The spec's program, from the cache or else compiled. `files` are the spec's sources, if read earlier."""
    key = _key(source, Overrides(parser or "auto", start), makes_tree=False)
    if program := _current(key, source, files):
        return program
    from sdt.compiler.passes import compile_spec  # slow to import

    return _stored(key, compile_spec(source, parser, files, start))


def load_tree_program(program: Program) -> Program:
    """The program that makes the trees of the inputs which this one translates."""
    key = _key(program.sources[0], program.overrides, makes_tree=True)
    if cached := program.parses_by_tables and _current(key, program.sources[0], program.sources):
        return cached
    from sdt.compiler.passes import compile_for_trees  # slow to import

    return _stored(key, compile_for_trees(program))


def _current(key: bytes, source: Source, files: Sequence[Source] | None) -> Program | None:
    program = _cached(key)
    return program if program and SpecFinder(source, files).finds_same_files(program.sources) else None


def _stored(key: bytes, program: Program) -> Program:
    if program.parses_by_tables and _stamp() == _STAMP:  # else this process may run a mix of two builds
        write_entry(key, program.to_bytes())
    return program


def build_identity() -> str:
    """A text that tells apart any two builds of sdt whose tables might differ, an edited checkout included.

    Python's version stands for its `re` and its Unicode data. Bundled specs and Lark's grammars are among the sources.
    """
    return f"{VERSION} {sys.version} {sys.byteorder} {_STAMP}"


def _stamp() -> str:
    """A fingerprint of sdt's code and Lark's version, as they are on the disk.

    Installers may give all files one modification time. So an installation is known by its RECORD, which has a hash of
    each file, and anything else by the files' change times too, which cannot be set.
    """
    site = os.path.dirname(_PACKAGE)
    if record := is_installed() and _contents(os.path.join(site, f"sdt-{VERSION}.dist-info", "RECORD")):
        code = f"{zlib.crc32(record)} {os.stat(__file__).st_mtime_ns}"
    else:
        stamps = sorted(
            (each.st_size, each.st_mtime_ns, each.st_ctime_ns) for each in map(os.stat, _files_of_package())
        )
        code = str(zlib.crc32(ascii(stamps).encode()))
    return f"{code} {zlib.crc32(_contents(os.path.join(lark_folder(), '__init__.py')))}"


def _contents(path: str) -> bytes:
    try:
        with open(path, "rb", buffering=0) as file:
            return file.readall()
    except OSError:
        return b""


def _files_of_package() -> Iterator[str]:
    folders = [_PACKAGE]
    while folders:
        for entry in list(os.scandir(folders.pop())):
            if entry.name.endswith((".py", ".lark")) and entry.is_file():
                yield entry.path
            elif entry.is_dir() and entry.name != "__pycache__":
                folders.append(entry.path)


def _key(source: Source, overrides: Overrides, makes_tree: bool) -> bytes:
    """All that compiling depends on, except the files that the spec brings in, which an entry records.

    The folder is there only so that like specs in two folders do not displace each other's entry.
    """
    settings = sorted((name, os.environ[name]) for name in os.environ if name.startswith("SDT_MAX_"))
    looks_beside = "%include ." in source.text or "%import ." in source.text
    folder = absolute_path(os.path.dirname(source.path or "")) if looks_beside else None
    wanted = overrides.parser, overrides.start, makes_tree
    circumstances = (build_identity(), _PACKAGE, settings, wanted, source.name, source.path, folder)
    return f"{circumstances!a}\n{source.text}".encode()


def _cached(key: bytes) -> Program | None:
    tables = read_entry(key)
    if tables is None:
        return None
    try:
        program = Program.from_bytes(tables)
        _ = program.native_tables or program.tables  # each runtime checks the tables that it opens
    except DamagedTablesError:
        return None
    return program


def cache_folder() -> str:
    if chosen := os.environ.get("SDT_CACHE_DIR"):
        return chosen
    home = os.path.expanduser("~")
    if home == "~":  # a user without a home gets no cache, rather than a folder of that name
        home = os.devnull
    if sys.platform == "win32":
        return os.path.join(os.environ.get("LOCALAPPDATA") or home, "sdt", "Cache")
    if sys.platform == "darwin":
        return os.path.join(home, "Library", "Caches", "sdt")
    base = os.environ.get("XDG_CACHE_HOME", "")
    return os.path.join(base if os.path.isabs(base) else os.path.join(home, ".cache"), "sdt")


def read_entry(key: bytes) -> bytes | None:
    path = _stem(key) + _SUFFIXES[0]
    if not os.path.isfile(path):
        return None
    try:
        with open(path, "rb") as file:
            checksum, body = file.read(_WORD), file.read(limits.CACHE_BYTES)
    except OSError:
        return None
    header = _word(len(key)) + key
    if checksum != _word(zlib.crc32(body)) or not body.startswith(header):
        return None
    with suppress(OSError):
        os.utime(path)  # the entries that were used last are the ones that stay
    return body[len(header) :]


def write_entry(key: bytes, value: bytes) -> None:
    body = _word(len(key)) + key + value
    if _WORD + len(body) > limits.CACHE_BYTES:
        return
    stem = _stem(key)
    draft = f"{stem}-{os.urandom(6).hex()}{_SUFFIXES[1]}"
    try:
        with suppress(OSError):
            os.makedirs(cache_folder(), mode=0o700, exist_ok=True)
            with open(draft, "xb", opener=lambda file, flags: os.open(file, flags, 0o600)) as file:
                file.write(_word(zlib.crc32(body)) + body)
            os.replace(draft, stem + _SUFFIXES[0])
            _trim()
    finally:
        with suppress(OSError):
            os.unlink(draft)


def _trim() -> None:
    """Remove the entries that were used longest ago, and drafts that a killed writer left, to get within bounds."""
    entries = []
    for entry in list(os.scandir(cache_folder())):
        if entry.name.startswith(_PREFIX) and entry.name.endswith(_SUFFIXES):
            with suppress(OSError):
                status = entry.stat()
                entries.append((status.st_mtime_ns, status.st_size, entry.path))
    total = 0
    for count, (_, size, path) in enumerate(sorted(entries, reverse=True), 1):
        total += size
        if count > limits.CACHE_ENTRIES or total > limits.CACHE_BYTES:
            with suppress(OSError):
                os.unlink(path)


def _stem(key: bytes) -> str:
    return os.path.join(cache_folder(), f"{_PREFIX}{zlib.crc32(key):08x}{zlib.adler32(key):08x}")


def _word(number: int) -> bytes:
    return number.to_bytes(_WORD, "little")


_STAMP = _stamp()  # taken with the import, since an upgrade does not change the code of a running process
