"""From a spec's text to its compiled program, through the cache."""

from __future__ import annotations

import os
import sys
import zlib
from collections.abc import Iterator

from sdt.compiling import Program
from sdt.errors import SpecError
from sdt.files.cache import read_entry, write_entry
from sdt.files.specs import Source, is_installed, read_spec_file
from sdt.runtime.sections import DamagedTablesError
from sdt.version import VERSION


def load_program(source: Source, parser: str | None = None) -> Program:
    """Compile a spec, unless the cache holds what that would give."""
    key = _key(source, parser or "auto")
    if program := _cached(key, source.encoding):
        return program
    from sdt.compiling import compile_spec  # slow to import

    program = compile_spec(source, parser)
    if program.parses_by_tables:
        write_entry(key, program.to_bytes())
    return program


def build_identity() -> str:
    """Differs between any two builds of sdt whose tables might, an edited checkout included."""
    paths = [__file__] if is_installed() else _files_of_package()  # installing writes every file anew
    stamps = sorted((status.st_size, status.st_mtime_ns) for status in map(os.stat, paths))
    return f"{VERSION} {sys.version} {sys.byteorder} {zlib.crc32(ascii(stamps).encode())}"


def _files_of_package() -> Iterator[str]:
    folders = [os.path.dirname(__file__)]
    while folders:
        for entry in list(os.scandir(folders.pop())):
            if entry.name.endswith((".py", ".lark")) and entry.is_file():
                yield entry.path
            elif entry.is_dir() and entry.name != "__pycache__":
                folders.append(entry.path)


def _key(source: Source, parser: str) -> bytes:
    """All that compiling depends on, but for the files that the spec reads."""
    limits = sorted((name, os.environ[name]) for name in os.environ if name.startswith("SDT_MAX_"))
    circumstances = (build_identity(), os.path.dirname(__file__), limits, parser, source.name, source.path)
    return f"{circumstances!a}\n{source.text}".encode()


def _cached(key: bytes, encoding: str | None) -> Program | None:
    tables = read_entry(key)
    if tables is None:
        return None
    try:
        program = Program.from_bytes(tables)
        _ = program.native_tables or program.tables  # each runtime checks the tables that it opens
    except DamagedTablesError:
        return None
    is_current = all(_is_unchanged(source, encoding) for source in program.sources[1:])
    return program if is_current and not any(map(os.path.isfile, program.absent_paths)) else None


def _is_unchanged(source: Source, encoding: str | None) -> bool:
    try:
        return source.path is None or read_spec_file(source.path, encoding=encoding).text == source.text
    except SpecError:
        return False
