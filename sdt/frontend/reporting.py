"""Error reporting for all the passes: collecting several errors in one run, and wording those for unknown names."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from sdt import limits
from sdt.diagnostics import Diagnostic, Place, nearest
from sdt.errors import SpecError
from sdt.files.specs import SUFFIXES, Source, absolute_path, bundled_names, lark_folder, read_spec_file
from sdt.frontend import ast

FLAGS_USAGE = "a pattern's flags are i, m, s, u and x"
_LONGEST_NAME = 60  # characters of a name or an item that a message quotes
_END_OF_INPUT_NAMES = ("EOF", "EOI")


class ErrorLimitReached(SpecError):
    """Aborts the pass once `limits.SPEC_ERRORS` errors are collected. `collecting` lets it through."""


class ErrorCollector:
    """Collects distinct errors, so that a pass can go on after the first."""

    def __init__(self) -> None:
        self._found: dict[Diagnostic, None] = {}  # an ordered set

    def add(self, error: SpecError) -> None:
        self._found.update(dict.fromkeys(error.diagnostics))
        if len(self._found) >= limits.SPEC_ERRORS:
            raise ErrorLimitReached(*in_source_order(self._found))

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Record a SpecError that the block raises, and continue after the block."""
        try:
            yield
        except ErrorLimitReached:
            raise
        except SpecError as error:
            self.add(error)

    def raise_any(self) -> None:
        if self._found:
            raise SpecError(*in_source_order(self._found))


def in_source_order(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Sort by file, in the order of first appearance, and then by line and column."""
    files: dict[str, int] = {}

    def position(diagnostic: Diagnostic) -> tuple[int, int, int]:
        place = diagnostic.place
        return (files.setdefault(place.file, len(files)), place.line, place.column) if place else (0, 0, 0)

    return sorted(diagnostics, key=position)


def spec_error(message: str, place: Place, *advice: str, note: tuple[str, Place] | None = None) -> SpecError:
    notes = (Diagnostic(*note, severity="note"),) if note else ()
    return SpecError(Diagnostic(message, place, advice, notes=notes))


def undefined_name_error(
    name: ast.Name, definitions: Mapping[str, ast.Definition], parameters: tuple[str, ...] = ()
) -> SpecError:
    """The error for a name without a definition, with help for the likeliest cause."""
    known = [*parameters, *(key for key in definitions if "." not in key)]
    shown, near = brief(name.text), suggestion(name.text, known, "")
    if name.place.column == 1:
        advice = [f"to start a definition here, put a colon after the name: {shown}:", near]
    elif name.text in _common_terminals():
        advice = [f"to take Lark's, add %import common.{shown}", near]
    elif name.place.text[name.place.column - 2] == "/" and not near:
        advice = [FLAGS_USAGE]
    elif name.text in ast.BUILTIN_FUNCTIONS and name.place.text.startswith("(", name.place.column + len(name.text) - 1):
        advice = ["a call belongs in a template, after `=>`", near]
    elif name.text in _END_OF_INPUT_NAMES:
        advice = [near, "the end of the input needs no terminal: the start rule must match all of it"]
    else:
        advice = [near or f'define it, or quote it to match the word itself: "{shown}"']
    return spec_error(f"`{shown}` is not defined", name.place, *filter(None, advice))


def missing_file_error(dotted: str, importer: Source, place: Place, is_on_disk: bool) -> SpecError:
    """The error for a path that `%include` or `%import` cannot find. The disk is searched only if `is_on_disk`."""
    if not dotted.startswith("."):
        bundled = [*bundled_names(), *_stems_in(_lark_grammars())]
        advice = suggestion(dotted, bundled, "`sdt list` shows the bundled specs")
        beside = f"for a file beside this one, write .{brief(_without_suffix(dotted))}"
        return spec_error(f"neither sdt nor Lark comes with `{brief(dotted)}`", place, advice, beside)
    stem = os.path.join(*dotted[1:].split("."))
    if dotted != _without_suffix(dotted):
        advice = f"leave out the suffix: {brief(_without_suffix(dotted))}"
    else:
        otherwise = f"a name without the first dot means a file that comes with sdt or Lark: {brief(dotted[1:])}"
        path = absolute_path(os.path.join(os.path.dirname(importer.path or ""), stem))
        neighbours = _stems_in(os.path.dirname(path)) if is_on_disk else []
        folders, _, last = dotted.rpartition(".")
        near = nearest(last, neighbours)
        advice = f"did you mean `{brief(folders)}.{near}`?" if near else otherwise
    return spec_error(f"there is no {brief(stem)}.sdt or {brief(stem)}.lark beside this file", place, advice)


def suggestion(name: str, known: Iterable[str], otherwise: str) -> str:
    """A help line that offers the known name that `name` seems to misspell, or else `otherwise`."""
    near = nearest(name, known) if len(name) <= _LONGEST_NAME else None
    return f"did you mean `{near}`?" if near else otherwise


def brief(text: str) -> str:
    """Truncate text of the spec to a length that suits a message."""
    return text if len(text) <= _LONGEST_NAME else text[:_LONGEST_NAME] + "..."


def _common_terminals() -> list[str]:
    """The names that Lark's common.lark defines."""
    source = read_spec_file(os.path.join(_lark_grammars(), "common.lark"))
    return re.findall(r"(?m)^\w+(?=:)", source.text)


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
