"""Checking the entries and the width that a caller gives, and making a run's settings of them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from sdt.diagnostics import either, nearest, wrong_type
from sdt.runtime.settings import RunSettings

PresetTables: TypeAlias = Mapping[str, Mapping[str, str]]


class Preset(NamedTuple):
    """An entry as `--set` gives it."""

    table: str
    key: str
    value: str


class UnknownTableError(ValueError):
    """The caller gives entries to a table that the spec does not declare."""

    def __init__(self, table: str, declared: Sequence[str]) -> None:
        super().__init__(table, tuple(declared))
        self.table = table
        if near := nearest(table, declared):
            self.advice = f"did you mean `{near}`?"
        elif declared:
            self.advice = "it declares " + either((f"`{name}`" for name in declared), "and")
        else:
            self.advice = "it has no %table"

    def __str__(self) -> str:
        return f"the spec declares no table `{self.table}`; {self.advice}"


def with_presets(settings: RunSettings, tables: PresetTables, declared: Sequence[str]) -> RunSettings:
    """The settings with these entries over their own. `declared` has the names of the spec's tables, in order."""
    _require_type(tables, Mapping, "tables", "a mapping of names to mappings")
    merged = {(table, key): value for table, key, value in settings.entries}
    for name, entries in tables.items():
        _require_type(name, str, "a name in tables", "a str")
        _require_type(entries, Mapping, f"tables[{name!r}]", "a mapping of keys to values")
        if name not in declared:
            raise UnknownTableError(name, declared)
        table = declared.index(name)
        for key, value in entries.items():
            try:
                merged[table, str.encode(key)] = str.encode(value)
            except TypeError:
                _require_type(key, str, f"a key of tables[{name!r}]", "a str")
                raise wrong_type(f"tables[{name!r}][{key!r}]", "a str", value) from None
            except UnicodeEncodeError:
                raise ValueError(f"the entry tables[{name!r}][{key!r}] has a lone surrogate") from None
    return settings._replace(entries=tuple((table, key, value) for (table, key), value in merged.items()))


def with_width(settings: RunSettings, width: int) -> RunSettings:
    if isinstance(width, bool) or not isinstance(width, int):
        raise wrong_type("width", "a number of characters", width)
    if width < 0:
        raise ValueError(f"width must not be negative, but is {width}")
    return settings._replace(width=width)


def tables_of_presets(presets: Iterable[tuple[str, str, str]]) -> dict[str, dict[str, str]]:
    """Of two entries with one key, the later counts."""
    tables: dict[str, dict[str, str]] = {}
    for table, key, value in presets:
        tables.setdefault(table, {})[key] = value
    return tables


def parse_preset(word: str) -> Preset:
    """The table ends at the first dot, and the key at the first equals sign. Raises ValueError."""
    match = re.fullmatch(r"([^.=]+)\.([^=]*)=(.*)", word, re.DOTALL)
    if not match:
        raise ValueError(f"`{word}` is not of the form TABLE.KEY=VALUE")
    if re.search(r"[\ud800-\udfff]", word):  # how Python keeps the bytes of an argument that do not decode
        raise ValueError(f"`{word}` has a byte that is not text")
    return Preset(*match.groups())


def parse_width(word: str) -> int:
    """Raises ValueError."""
    if not re.fullmatch(r"[0-9]{1,18}", word):
        raise ValueError(f"`{word}` is not a width such as 80")
    return int(word)


def _require_type(value: object, wanted: type, argument: str, kind: str) -> None:
    if not isinstance(value, wanted):
        raise wrong_type(argument, kind, value)
