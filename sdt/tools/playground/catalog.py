"""The catalog of specs that the page may open, and the files that those may include or import.

A request names a spec by its key in the catalog, never by a path to open, so the page cannot read arbitrary files.
"""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import lark

from sdt.diagnostics import Diagnostic
from sdt.errors import SpecError
from sdt.files.specs import SUFFIX, Source, SpecFinder, bundled_names, bundled_path, read_spec_file, spec_from_text
from sdt.frontend import desugar, read_spec
from sdt.scheme.scheme import Scheme

NEW = "(new)"  # the key of the entry for starting a new spec
_NEW_NAME = "untitled" + SUFFIX
_NEW_TEXT = """\
// Left of => is what to read, and right of it what to write.
%import common (WORD, WS)
%ignore WS

start: greeting+
greeting: "hello" WORD "!" => "Goodbye, " upper(WORD) ".\\n"

%test "hello world!" => "Goodbye, WORLD.\\n"
"""
TOUR = "(tour)"  # the key of a spec that gives the stepper named translations, entries, a counter and scopes to show
_TOUR_TEXT = r"""// Blocks become flat code, with a slot for each variable.
// Step through it to watch named translations and tables.
%import common (CNAME, INT, DECIMAL, WS)
%ignore WS
%table slots in block
%table types in block
%gather locals

start: stmt*         => stmt.locals stmt
block: "{" stmt* "}" => stmt
stmt: block
  | "let" CNAME "=" sum
    => slots.add(CNAME, "v" slots.next())
       types.set(CNAME, sum.type)
       slots.get(CNAME) " = " sum "\n"
    => .locals: "# " CNAME ": " sum.type "\n"
  | "print" sum
    => "print_" sum.type "(" sum ")\n"
sum: term
  | sum "+" term
    => sum " + " term
    => .type: match(sum.type term.type, "intint" => "int", "real")
term: INT   => .type: "int"
  | DECIMAL => .type: "real"
  | CNAME   => slots.get(CNAME) => .type: types.get(CNAME)

%test "let a = 1\n{\n  let a = a + 0.5\n  print a\n}\nprint a\n" \
    => "# a: int\n# a: real\nv0 = 1\nv1 = v0 + 0.5\nprint_real(v1)\nprint_int(v0)\n"
%test "{ let a = 1 }\nprint a + b\n" => %error
"""
_LARK_COMMON = os.path.abspath(os.path.join(os.path.dirname(lark.__file__), "grammars", "common.lark"))
_ONLY_NEARBY = Diagnostic(
    "the playground reads only bundled specs and files in the folder of the SPEC in `sdt play SPEC`", severity="note"
)


class CatalogEntry(NamedTuple):
    name: str  # of its file
    path: str | None
    heading: str = "Your own"  # under which the page's menu has it
    text: str | None = None  # if there is no file to read
    start: str | None = None  # from `--start`


class Catalog:
    """`own` is the absolute path of the SPEC that the playground was started with, unless that is a bundled one."""

    def __init__(self, own: str | None) -> None:
        self.own = own
        self.entries = {own: CatalogEntry(os.path.basename(own), own)} if own else {}
        new_path = os.path.join(os.path.dirname(own), _NEW_NAME) if own else None
        self.entries[NEW] = CatalogEntry(_NEW_NAME, new_path, text=_NEW_TEXT)
        self.entries |= {name: CatalogEntry(name + SUFFIX, bundled_path(name), "Bundled") for name in bundled_names()}
        self.entries[TOUR] = CatalogEntry("tour" + SUFFIX, None, "To step through", _TOUR_TEXT)

    def text(self, key: str) -> str:
        """A spec as it is before any edit."""
        name, path, _, text, _ = self.entries[key]
        return read_spec_file(path, name).text if path and text is None else text or ""

    def read(self, key: str, text: str, start: str | None = None) -> Scheme:
        """Read an edited spec. Compile it with the scheme's `sources` in place of the disk, to read no other file."""
        name, path, *_ = self.entries[key]
        files = _ReachableFiles(self.own)
        try:
            return desugar(read_spec(spec_from_text(text, name, path), files, start))
        except SpecError as error:
            if files.has_refused:
                raise SpecError(*error.diagnostics, _ONLY_NEARBY) from None
            raise

    def are_current(self, sources: Sequence[Source]) -> bool:
        """Whether reading the spec again would bring in the same files."""
        return SpecFinder(sources[0], _ReachableFiles(self.own)).finds_same_files(sources)


class _ReachableFiles(Mapping[str, str]):
    """The texts, by path, of the files that a spec may bring in, each read on demand.

    They are the bundled specs, Lark's grammars, and the files below the folder of `own` once links are followed.
    Any other file looks absent, and asking for one sets `has_refused`.
    """

    def __init__(self, own: str | None) -> None:
        self.has_refused = False
        self._shipped = {os.path.dirname(path) for path in (*map(bundled_path, bundled_names()), _LARK_COMMON) if path}
        self._own_folder = own and Path(own).parent.resolve()
        self._texts: dict[str, str] = {}

    def __getitem__(self, path: str) -> str:
        if path not in self._texts:
            is_reachable = self._is_reachable(path)
            self.has_refused |= not is_reachable
            if not (is_reachable and os.path.isfile(path)):
                raise KeyError(path)
            self._texts[path] = read_spec_file(path, os.path.basename(path)).text
        return self._texts[path]

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts)

    def __len__(self) -> int:
        return len(self._texts)

    def _is_reachable(self, path: str) -> bool:
        return os.path.dirname(path) in self._shipped or self._own_folder in Path(os.path.realpath(path)).parents
