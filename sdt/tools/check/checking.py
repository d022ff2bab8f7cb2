"""Putting the report on a spec together."""

from __future__ import annotations

from collections.abc import Sequence

from sdt.compiler.passes import compile_spec, load_scheme, tables_without_parser
from sdt.compiler.program import Program
from sdt.diagnostics import Diagnostic
from sdt.engine import reverse
from sdt.errors import LimitError, SpecError
from sdt.files.specs import Source
from sdt.parsers.lr import ielr_table
from sdt.runtime import native
from sdt.runtime.collector import collector_paused
from sdt.runtime.tables import Tables
from sdt.scheme.scheme import Scheme
from sdt.tools.check import streaming
from sdt.tools.check.classes import classes_of
from sdt.tools.check.conflicts import explain_conflicts
from sdt.tools.check.lints import cycles, idle_precedence, losing_terminals
from sdt.tools.check.lr_simulation import Explorer
from sdt.tools.check.report import ConflictReport, Report
from sdt.tools.check.spelling import Speller
from sdt.tools.check.viable_prefixes import Approaches


def check_spec(source: Source, *, classes: bool = False, files: Sequence[Source] | None = None) -> Report:
    """Raises SpecError only for a spec that cannot be read; if its parser refuses it, the report says so.

    `files` stand in for the disk.
    """
    errors: tuple[Diagnostic, ...] = ()
    try:
        program = compile_spec(source, files=files)
        scheme = program.scheme
    except (SpecError, LimitError) as error:
        program, scheme, errors = None, load_scheme(source, files), error.diagnostics
    warnings, conflicts = _findings(scheme, program.tables if program else tables_without_parser(scheme))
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
        table = ielr_table(scheme.grammar)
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
