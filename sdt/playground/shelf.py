"""The specs that the page may open, and the files that they may bring in. A request picks a key, never a path."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from sdt.diagnostics import Diagnostic
from sdt.errors import SpecError
from sdt.files.specs import SUFFIX, Source, bundled_names, bundled_path, read_spec_file, spec_from_text
from sdt.scheme.scheme import Scheme
from sdt.spec import read_scheme

NEW = "(new)"
_NEW_NAME = "untitled" + SUFFIX
_NEW_TEXT = """\
// Left of => is what to read, and right of it what to write.
%import common (WORD, WS)
%ignore WS

start: greeting+
greeting: "hello" WORD "!" => "Goodbye, " upper(WORD) ".\\n"

%test "hello world!" => "Goodbye, WORLD.\\n"
"""
_ONLY_NEARBY = "the playground reads only bundled specs and files in the folder of the SPEC in `sdt play SPEC`"


class Entry(NamedTuple):
    name: str  # of its file
    path: str | None
    is_bundled: bool = False


class Shelf:
    """`own` is the absolute path of the SPEC that the playground was started with, unless that is a bundled one."""

    def __init__(self, own: str | None) -> None:
        self.own = own
        self.entries = {own: Entry(os.path.basename(own), own)} if own else {}
        self.entries |= {name: Entry(name + SUFFIX, bundled_path(name), True) for name in bundled_names()}
        self._folders = {os.path.realpath(os.path.dirname(entry.path)) for entry in self.entries.values() if entry.path}
        self.entries[NEW] = Entry(_NEW_NAME, os.path.join(os.path.dirname(own), _NEW_NAME) if own else None)

    def text(self, key: str) -> str:
        """A spec as it is before any edit."""
        name, path, _ = self.entries[key]
        return _NEW_TEXT if key == NEW or not path else read_spec_file(path, name).text

    def read(self, key: str, text: str) -> Scheme:
        """An edited spec. Compiling it with its `sources` in place of the disk keeps to the same files."""
        name, path, _ = self.entries[key]
        files = _FilesWithin(self._folders)
        try:
            return read_scheme(spec_from_text(text, name, path), files=files)
        except SpecError as error:
            raise SpecError(
                *(_explained(found) if files.has_refused else found for found in error.diagnostics)
            ) from None

    def are_current(self, included: Iterable[Source]) -> bool:
        """Whether no file that was brought in has been edited since."""
        files = _FilesWithin(self._folders)
        return all(files.get(source.path, source.text) == source.text for source in included if source.path)


def _explained(diagnostic: Diagnostic) -> Diagnostic:
    """To the reader a file that is out of bounds is just absent, so its advice would mislead."""
    return diagnostic._replace(help=(_ONLY_NEARBY,)) if "beside this file" in diagnostic.message else diagnostic


class _FilesWithin(Mapping[str, str]):
    """The texts of the files that lie in some folders once links are followed. Each is read when it is asked for."""

    def __init__(self, folders: set[str]) -> None:
        self.has_refused = False
        self._prefixes = tuple(os.path.join(folder, "") for folder in folders)
        self._texts: dict[str, str] = {}

    def __getitem__(self, path: str) -> str:
        if path not in self._texts:
            real = os.path.realpath(path)
            is_within = real.startswith(self._prefixes)
            self.has_refused |= not is_within
            if not (is_within and os.path.isfile(real)):
                raise KeyError(path)
            self._texts[path] = read_spec_file(real, os.path.basename(path)).text
        return self._texts[path]

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts)

    def __len__(self) -> int:
        return len(self._texts)
