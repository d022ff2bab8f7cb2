"""The entries and the width that a caller gives to a translation.

`sdt build --to python` copies this module, so it imports only the standard library and the layers below.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from sdt.diagnostics import nearest
from sdt.runtime.settings import RunSettings


class UnknownTableError(ValueError):
    """The caller gives entries to a table that the spec does not declare."""

    def __init__(self, table: str, declared: Sequence[str]) -> None:
        super().__init__(table, tuple(declared))
        self.table = table
        if near := nearest(table, declared):
            self.advice = f"did you mean `{near}`?"
        else:
            self.advice = (
                "its tables are " + ", ".join(f"`{name}`" for name in declared) if declared else "it has no %table"
            )

    def __str__(self) -> str:
        return f"the spec declares no table `{self.table}`; {self.advice}"


def overridden(
    settings: RunSettings, declared: Sequence[str], tables: Mapping[str, Mapping[str, str]], width: int | None
) -> RunSettings:
    """The settings with these entries over their own, and with this width unless it is None."""
    if width is not None:
        settings = settings._replace(width=width)
    if not tables:
        return settings
    merged = {(table, key): value for table, key, value in settings.entries}
    for name, entries in tables.items():
        if name not in declared:
            raise UnknownTableError(name, declared)
        table = declared.index(name)
        merged.update(((table, key.encode()), value.encode()) for key, value in entries.items())
    return settings._replace(entries=tuple((table, key, value) for (table, key), value in merged.items()))
