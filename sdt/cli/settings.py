"""`--set` and `--width`, which several commands take."""

from __future__ import annotations

import argparse
import re
from collections.abc import Iterable
from typing import NamedTuple

from sdt.cli.console import UsageError
from sdt.engine import Engine
from sdt.files.presets import UnknownTableError


class Entry(NamedTuple):
    """The value of one `--set`."""

    table: str
    key: str
    value: str


def add_settings(parser: argparse.ArgumentParser) -> None:
    explanation = "give one of the spec's tables an entry; may be repeated"
    parser.add_argument(
        "--set", dest="entries", metavar="TABLE.KEY=VALUE", type=_entry, action="append", default=[], help=explanation
    )
    parser.add_argument(
        "--width", metavar="N", type=_width, help="lay out groups to fit N columns, whatever %%width is"
    )


def configured(engine: Engine, entries: Iterable[Entry], width: int | None) -> Engine:
    """The engine with these settings. Of two entries with one key, the later counts."""
    tables: dict[str, dict[str, str]] = {}
    for table, key, value in entries:
        tables.setdefault(table, {})[key] = value
    try:
        return engine.with_settings(tables, width)
    except UnknownTableError as error:
        spec = engine.program.sources[0].name
        raise UsageError(
            f"--set names the table `{error.table}`, which `{spec}` does not declare", error.advice
        ) from None


def _entry(word: str) -> Entry:
    match = re.fullmatch(r"([^.=]+)\.([^=]*)=(.*)", word, re.DOTALL)
    if not match:
        raise argparse.ArgumentTypeError(f"`{word}` is not of the form TABLE.KEY=VALUE")
    try:
        word.encode()
    except UnicodeEncodeError:
        raise argparse.ArgumentTypeError(f"`{word}` has a byte that is not text") from None
    return Entry(*match.groups())


def _width(word: str) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", word):
        raise argparse.ArgumentTypeError(f"`{word}` is not a number of columns")
    return int(word)
