"""Finding and reading the files that a spec includes or imports."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping

import lark

from sdt import limits
from sdt.diagnostics import Place, nearest, place_at
from sdt.errors import SpecError
from sdt.files.specs import Source, bundled_names, bundled_path, read_spec_file, spec_from_text
from sdt.spec.building import Statement
from sdt.spec.faults import brief, fault, suggestion
from sdt.spec.reading import read_statements

_SUFFIXES = (".sdt", ".lark")


class Library:
    """The files of one spec, each read once.

    `files` maps absolute paths to texts, and stands in for the disk. What comes with sdt or Lark is found without it.
    """

    def __init__(self, main: Source, files: Mapping[str, str] | None) -> None:
        self._files, self._encoding = files, main.encoding
        self._sources = {self.identity(main): main}
        self._statements: dict[str, list[Statement]] = {}
        self._absent: dict[str, None] = {}
        self._size = 0

    @property
    def sources(self) -> tuple[Source, ...]:
        return tuple(self._sources.values())

    @property
    def absent_paths(self) -> tuple[str, ...]:
        return tuple(self._absent)

    def identity(self, source: Source) -> str:
        """The same for two sources just when they are one file."""
        return self._identity(source.path) if source.path else ""

    def statements(self, source: Source) -> list[Statement]:
        identity = self.identity(source)
        if identity not in self._statements:
            room = limits.SPEC_SIZE.value - self._size
            if len(source.text) > room:
                raise SpecError(limits.SPEC_SIZE.passed("the spec has", place_at(source.name, source.text, room)))
            self._size += len(source.text)
            self._statements[identity] = read_statements(source)
        return self._statements[identity]

    def find(self, dotted: str, asker: Source, place: Place) -> Source:
        """The file that `.folder.name` or `name` means in `asker`."""
        if dotted.startswith("."):
            return self._find_beside(dotted, asker, place)
        path = bundled_path(dotted) or os.path.join(_lark_folder(), dotted + ".lark")
        if os.path.isfile(path):
            return self._read(os.path.abspath(path), path, place)
        shipped = [*bundled_names(), *_stems_in(_lark_folder())]
        advice = suggestion(dotted, shipped, "`sdt list` shows the bundled specs")
        beside = f"for a file beside this one, write .{brief(_without_suffix(dotted))}"
        raise fault(f"neither sdt nor Lark comes with `{brief(dotted)}`", place, advice, beside)

    def _find_beside(self, dotted: str, asker: Source, place: Place) -> Source:
        """A spec comes last among its own candidates, so that name.sdt can include name.lark."""
        stem = os.path.join(*dotted[1:].split("."))
        for suffix in sorted(_SUFFIXES, key=lambda suffix: stem + suffix == os.path.basename(asker.path or "")):
            path = os.path.abspath(os.path.join(os.path.dirname(asker.path or ""), stem + suffix))
            if os.path.isfile(path) if self._files is None else path in self._files:
                folder = os.path.dirname(asker.name) if asker.path else ""
                return self._read(path, os.path.join(folder, stem + suffix), place)
            self._absent[path] = None
        if dotted != _without_suffix(dotted):
            advice = f"leave out the suffix: {brief(_without_suffix(dotted))}"
        else:
            bundled = f"a name without the first dot means a file that comes with sdt or Lark: {brief(dotted[1:])}"
            neighbours = _stems_in(os.path.dirname(path)) if self._files is None else []
            folders, _, last = dotted.rpartition(".")
            near = nearest(last, neighbours)
            advice = f"did you mean `{brief(folders)}.{near}`?" if near else bundled
        raise fault(f"there is no {brief(stem)}.sdt or {brief(stem)}.lark beside this file", place, advice)

    def _read(self, path: str, name: str, place: Place) -> Source:
        identity = self._identity(path)
        if identity in self._sources:
            return self._sources[identity]
        try:
            text = None if self._files is None else self._files.get(path)
            source = read_spec_file(path, name, self._encoding) if text is None else spec_from_text(text, name, path)
        except SpecError as error:
            raise SpecError(*(found._replace(place=found.place or place) for found in error.diagnostics)) from None
        self._sources[identity] = source
        return source

    def _identity(self, path: str) -> str:
        return os.path.realpath(path) if self._files is None else os.path.abspath(path)


def common_terminals() -> list[str]:
    """The names that Lark's common.lark defines."""
    source = read_spec_file(os.path.join(_lark_folder(), "common.lark"))
    return re.findall(r"(?m)^\w+(?=:)", source.text)


def _stems_in(folder: str) -> list[str]:
    try:
        return sorted(_without_suffix(name) for name in os.listdir(folder) if name.endswith(_SUFFIXES))
    except OSError:
        return []


def _lark_folder() -> str:
    return os.path.join(os.path.dirname(lark.__file__), "grammars")


def _without_suffix(dotted: str) -> str:
    stem, suffix = os.path.splitext(dotted)
    return stem if suffix in _SUFFIXES else dotted
