"""The statements of the files that a spec includes or imports, and the error for one that is missing."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence

from sdt import limits
from sdt.diagnostics import Place, nearest, place_at
from sdt.errors import SpecError
from sdt.files.specs import SUFFIXES, Finder, Source, absolute_path, bundled_names, lark_folder, read_spec_file
from sdt.frontend.faults import brief, fault, suggestion
from sdt.frontend.parser import Statement, read_statements


class Library:
    """The files of one spec, each read once. `files` stands in for the disk, as in `Finder`."""

    def __init__(self, main: Source, files: Mapping[str, str] | Sequence[Source] | None) -> None:
        self._finder, self._is_on_disk = Finder(main, files), files is None
        self._statements: dict[str, list[Statement]] = {}
        self._size = 0

    @property
    def sources(self) -> tuple[Source, ...]:
        return self._finder.sources

    def identity(self, source: Source) -> str:
        """The same for two sources just when they are one file."""
        return source.path or ""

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
        try:
            source = self._finder.find(dotted, asker)
        except SpecError as error:
            raise SpecError(*(found._replace(place=found.place or place) for found in error.diagnostics)) from None
        if source is None:
            raise self._not_beside(dotted, asker, place) if dotted.startswith(".") else _not_shipped(dotted, place)
        return source

    def _not_beside(self, dotted: str, asker: Source, place: Place) -> SpecError:
        stem = os.path.join(*dotted[1:].split("."))
        if dotted != _without_suffix(dotted):
            advice = f"leave out the suffix: {brief(_without_suffix(dotted))}"
        else:
            bundled = f"a name without the first dot means a file that comes with sdt or Lark: {brief(dotted[1:])}"
            path = absolute_path(os.path.join(os.path.dirname(asker.path or ""), stem))
            neighbours = _stems_in(os.path.dirname(path)) if self._is_on_disk else []
            folders, _, last = dotted.rpartition(".")
            near = nearest(last, neighbours)
            advice = f"did you mean `{brief(folders)}.{near}`?" if near else bundled
        return fault(f"there is no {brief(stem)}.sdt or {brief(stem)}.lark beside this file", place, advice)


def common_terminals() -> list[str]:
    """The names that Lark's common.lark defines."""
    source = read_spec_file(os.path.join(_lark_grammars(), "common.lark"))
    return re.findall(r"(?m)^\w+(?=:)", source.text)


def _not_shipped(dotted: str, place: Place) -> SpecError:
    shipped = [*bundled_names(), *_stems_in(_lark_grammars())]
    advice = suggestion(dotted, shipped, "`sdt list` shows the bundled specs")
    beside = f"for a file beside this one, write .{brief(_without_suffix(dotted))}"
    return fault(f"neither sdt nor Lark comes with `{brief(dotted)}`", place, advice, beside)


def _stems_in(folder: str) -> list[str]:
    try:
        return sorted(_without_suffix(name) for name in os.listdir(folder) if name.endswith(SUFFIXES))
    except OSError:
        return []


def _lark_grammars() -> str:
    return os.path.join(lark_folder(), "grammars")


def _without_suffix(dotted: str) -> str:
    stem, suffix = os.path.splitext(dotted)
    return stem if suffix in SUFFIXES else dotted
