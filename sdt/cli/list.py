"""`sdt list`: the bundled specs, each with the first line of its opening comment."""

from __future__ import annotations

import argparse

from sdt.cli.console import EXIT_OK, bold
from sdt.files.specs import bundled_names, bundled_path, read_spec_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """`sdt list` takes no arguments."""


def run(arguments: argparse.Namespace) -> int:
    paths = {name: path for name in bundled_names() if (path := bundled_path(name))}
    width = max(map(len, paths), default=0)
    for name, path in paths.items():
        print(f"{bold(name.ljust(width))}  {_summary(read_spec_file(path).text)}")
    return EXIT_OK


def _summary(spec: str) -> str:
    return spec.partition("\n")[0].removeprefix("//").strip()
