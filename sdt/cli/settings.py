"""`--set` and `--width`, which several commands take. A call without them does not import their checks."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING

from sdt.cli.console import UsageError
from sdt.engine import Engine

if TYPE_CHECKING:
    from sdt.runtime.presets import Preset


def add_settings(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    explanation = "give one of the spec's tables an entry; may be repeated"
    add("--set", dest="presets", metavar="TABLE.KEY=VALUE", type=_preset, action="append", default=[], help=explanation)
    add("--width", metavar="N", type=_width, help="fit groups into lines of N characters, whatever %%width says")


def configured(engine: Engine, presets: Sequence[tuple[str, str, str]], width: int | None) -> Engine:
    if not presets:
        return engine.with_settings(None, width)
    from sdt.runtime.presets import UnknownTableError, tables_of_presets

    try:
        return engine.with_settings(tables_of_presets(presets), width)
    except UnknownTableError as error:
        message = f"--set names the table `{error.table}`, which `{engine.program.sources[0].name}` does not declare"
        raise UsageError(message, error.advice) from None


def _preset(word: str) -> Preset:
    from sdt.runtime.presets import parse_preset

    try:
        return parse_preset(word)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _width(word: str) -> int:
    from sdt.runtime.presets import parse_width

    try:
        return parse_width(word)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
