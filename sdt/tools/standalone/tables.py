"""The tables of a stand-alone translator: which specs have any, and how their numbers are laid out in source."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from sdt.compiler import Program
from sdt.compiler.cache import load_program
from sdt.compiler.program import TABLE_PARSER
from sdt.diagnostics import Diagnostic, escape
from sdt.errors import LimitError, SpecError
from sdt.files.specs import Source

if TYPE_CHECKING:
    from sdt.scheme.grammar import Terminal

_WIDTH = 120
_USE_PYTHON = "or build the spec --to python"


def buildable_program(source: Source, start: str | None = None) -> Program:
    """The spec compiled for `lr`, the only parser that is all tables, whatever `%parser` says: all translate alike."""
    program = load_program(source, start=start)
    if program.parser == TABLE_PARSER:
        return program
    try:
        return load_program(source, TABLE_PARSER, start=start)
    except (SpecError, LimitError) as error:
        message = f"cannot build `{source.name}`: it needs the `{program.parser}` parser, and only `lr` stands alone"
        advice = "mend what is shown above, as `sdt check` suggests, or run the spec with `sdt translate`"
        raise SpecError(*error.diagnostics, Diagnostic(message, help=(advice,))) from None


def refuse_what_needs_python(program: Program) -> None:
    reasons = [
        Diagnostic(
            f"cannot build for C: `{name}` is a function that a Python host supplies",
            place,
            (f"use the built-in functions instead, {_USE_PYTHON}",),
        )
        for name, place in program.functions
    ]
    advice = f"avoid back-references, long look-arounds, and loops whose body can match nothing, {_USE_PYTHON}"
    reasons += (
        Diagnostic(f"cannot build for C: only Python's `re` can match {terminal.name}", terminal.place, (advice,))
        for terminal in _left_to_re(program)
    )
    if reasons:
        raise SpecError(*dict.fromkeys(reasons))


def _left_to_re(program: Program) -> Iterator[Terminal]:
    """The terminals, and the patterns of cases, that have no DFA."""
    scanner, cases = program.tables.scanner, program.tables.patterns
    if scanner.patterns or (cases and cases.patterns):
        from sdt.compiler.bytecode import generate_bytecode  # slow to import
        from sdt.compiler.passes import scheme_of

        scheme = scheme_of(program)
        yield from map(scheme.grammar.terminals.__getitem__, sorted(scanner.patterns))
        if cases:
            yield from map(generate_bytecode(scheme).pools.patterns.__getitem__, sorted(cases.patterns))


def spec_file_names(program: Program) -> list[str]:
    """As messages show them, and without their folders, so that a spec builds to the same bytes wherever it lies."""
    return [escape(os.path.basename(source.name)) for source in program.sources]


def filled_lines(items: Iterable[str], indent: str) -> str:
    """As many items on each line as fit. `textwrap` would take seconds over a large grammar's tables."""
    lines = re.findall(rf"(.{{1,{_WIDTH - len(indent)}}})(?: |$)", " ".join(items))
    return "".join(f"{indent}{line}\n" for line in lines)
