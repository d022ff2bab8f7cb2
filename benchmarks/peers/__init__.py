"""What sdt is measured against. The Lark programs are scripts that run in processes of their own."""

from __future__ import annotations

import sys
from pathlib import Path

from benchmarks.processes import Command, call, tool

_HERE = Path(__file__).parent


def flex_and_bison(notation: str, folder: Path) -> Path:
    """Build the filter from arithmetic statements to "rpn" or "prefix" notation."""
    program = folder / f"bison-{notation}"
    call(tool("flex"), "-Cfr", "-8", "-o", folder / "scanner.c", _HERE / "arithmetic.l")
    call(tool("bison"), "-o", folder / f"{notation}.c", _HERE / f"{notation}.y")
    call(tool("gcc"), "-O2", "-I", _HERE, "-o", program, folder / f"{notation}.c")
    return program


def lark_to_prefix(parser: str, statements: Path) -> Command:
    """Lark's "lalr" or "earley"; its start and the building of its tables are not counted."""
    return Command((sys.executable, _HERE / "lark_arithmetic.py", parser, statements), times_itself=True)


def lark_on_python(files: list[Path]) -> Command:
    """Lark's LALR parse of Python files, which prints those that it takes. With no files it only builds its tables."""
    return Command((sys.executable, _HERE / "lark_python.py", *files), times_itself=bool(files))
