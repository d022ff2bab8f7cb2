"""`sdt list`: the bundled specs, each with the first sentence of its opening comment."""

from __future__ import annotations

import argparse
import re
from itertools import takewhile

from sdt.cli.console import DONE, bold
from sdt.files.specs import bundled_names, bundled_path, read_spec_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command has none."""


def run(arguments: argparse.Namespace) -> int:
    paths = {name: path for name in bundled_names() if (path := bundled_path(name))}
    width = max(map(len, paths), default=0)
    for name, path in paths.items():
        print(f"{bold(name.ljust(width))}  {_summary(read_spec_file(path).text)}".rstrip())
    return DONE


def _summary(spec: str) -> str:
    comment = takewhile(lambda line: line.startswith(("//", "#")), spec.splitlines())
    paragraph = " ".join(takewhile(bool, (line.lstrip("/#").strip() for line in comment)))
    return re.split(r"(?<=[^A-Z]\.) ", paragraph, maxsplit=1)[0]
