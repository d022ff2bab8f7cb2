"""Putting the report on a spec together."""

from __future__ import annotations

from collections.abc import Sequence

from sdt import native, reverse
from sdt.analysis import streaming
from sdt.analysis.approaches import Approaches
from sdt.analysis.classes import classes_of
from sdt.analysis.conflicts import explain_conflicts
from sdt.analysis.cycles import cycles
from sdt.analysis.explorer import Explorer
from sdt.analysis.idle import idle_precedence, losing_terminals
from sdt.analysis.report import ConflictReport, Report
from sdt.analysis.spelling import Speller
from sdt.compiling.packing import pack_tables
from sdt.compiling.program import Program, compile_scheme
from sdt.compiling.schemes import load_scheme
from sdt.diagnostics import Diagnostic
from sdt.errors import LimitError, SpecError
from sdt.files.specs import Source
from sdt.parsers.lr import merged_table
from sdt.runtime.collector import collector_paused
from sdt.runtime.tables import Tables
from sdt.scheme.scheme import Scheme


def check_spec(source: Source, *, classes: bool = False, files: Sequence[Source] | None = None) -> Report:
    """Raises SpecError only for a spec that cannot be read; if its parser refuses it, the report says so.

    `files` stand in for the disk.
    """
    scheme = load_scheme(source, files)
    errors: tuple[Diagnostic, ...] = ()
    try:
        program = compile_scheme(scheme)
    except (SpecError, LimitError) as error:
        program, errors = None, error.diagnostics
    warnings, conflicts = _findings(scheme, program.tables if program else Tables(pack_tables(scheme, None)))
    obstacle = streaming.obstacle(program) if program else None
    return Report(
        parser=program.parser if program else None,
        errors=errors,
        against_native=_against_native(program) if program else errors,
        against_streaming=(obstacle,) if obstacle else errors,
        against_reversing=errors or tuple(reverse.obstacles(scheme)),
        warnings=tuple(
            sorted((*scheme.warnings, *cycles(scheme.grammar), *warnings), key=lambda warning: warning.place or ())
        ),
        conflicts=conflicts,
        classes=classes_of(scheme.grammar) if classes else None,
    )


@collector_paused()
def _findings(scheme: Scheme, tables: Tables) -> tuple[tuple[Diagnostic, ...], tuple[ConflictReport, ...]]:
    """The warnings and conflicts that the LR(1) table shows."""
    try:
        table = merged_table(scheme.grammar)
    except LimitError as error:
        limit = error.diagnostics[0]
        return (limit._replace(message=f"conflicts were not looked for: {limit.message}", severity="warning"),), ()
    explorer = Explorer(scheme.grammar, table)
    approaches, speller = Approaches(explorer), Speller(scheme, tables)
    warnings = (*idle_precedence(scheme, table), *losing_terminals(explorer, approaches, speller))
    return warnings, tuple(explain_conflicts(scheme, explorer, approaches, speller))


def _against_native(program: Program) -> tuple[Diagnostic, ...]:
    if not program.parses_by_tables:
        reason = f"only the `lr` parser runs natively, and this spec runs on `{program.parser}`"
    elif not native.is_available():
        reason = "the C runtime is not built, or SDT_PURE_PYTHON turns it off"
    else:
        return ()
    return (Diagnostic(reason, severity="note"),)
