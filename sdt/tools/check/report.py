"""The report of `sdt check`: what a spec can do, its warnings and conflicts, and the classes of its grammar."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from attrs import frozen

from sdt.compiler.passes import compile_spec, load_scheme, tables_without_parser
from sdt.compiler.program import Program
from sdt.diagnostics import Diagnostic
from sdt.engine import reverse
from sdt.errors import LimitError, SpecError
from sdt.files.specs import Source
from sdt.parsers import precedence, pushdown
from sdt.parsers.lr import ielr_table
from sdt.parsers.lr.classes import is_lalr1, is_lr, is_slr1
from sdt.runtime import native
from sdt.runtime.collector import collector_paused
from sdt.runtime.tables import Tables
from sdt.scheme.grammar import Grammar
from sdt.scheme.scheme import Scheme
from sdt.tools.check.conflicts import ConflictReport, explain_conflicts
from sdt.tools.check.counterexamples import ExampleWriter
from sdt.tools.check.lints import lint_cycles, lint_shadowed_terminals, lint_useless_precedence
from sdt.tools.check.lr_simulation import LrSimulator
from sdt.tools.check.streaming import streaming_obstacle
from sdt.tools.check.viable_prefixes import ViablePrefixSearch


@frozen
class Report:
    parser: str | None  # None if the spec cannot translate
    errors: tuple[Diagnostic, ...]  # why the spec cannot translate
    # Why the spec cannot run on the C runtime, stream, or run backwards; each is empty if the spec can.
    against_native: tuple[Diagnostic, ...]
    against_streaming: tuple[Diagnostic, ...]
    against_reversing: tuple[Diagnostic, ...]
    warnings: tuple[Diagnostic, ...]
    conflicts: tuple[ConflictReport, ...]  # the unresolved conflicts of the LR(1) table
    classes: Mapping[str, bool | None] | None  # if asked for; None for a class that the limits leave undecided


def check_spec(source: Source, *, classes: bool = False, files: Sequence[Source] | None = None) -> Report:
    """Raises SpecError only for a spec that cannot be read. A grammar that its parser refuses still gets a report.

    If `files` are given, imports are looked up among them instead of on disk.
    """
    errors: tuple[Diagnostic, ...] = ()
    try:
        program = compile_spec(source, files=files)
        scheme = program.scheme
    except (SpecError, LimitError) as error:
        program, scheme, errors = None, load_scheme(source, files), error.diagnostics
    warnings, conflicts = _analyse_lr_table(scheme, program.tables if program else tables_without_parser(scheme))
    against_streaming = streaming_obstacle(program) if program else None
    return Report(
        parser=program.parser if program else None,
        errors=errors,
        against_native=_against_native(program) if program else errors,
        against_streaming=(against_streaming,) if against_streaming else errors,
        against_reversing=errors or tuple(reverse.obstacles(scheme)),
        warnings=tuple(
            sorted((*scheme.warnings, *lint_cycles(scheme.grammar), *warnings), key=lambda warning: warning.place or ())
        ),
        conflicts=conflicts,
        classes=_classify_grammar(scheme.grammar) if classes else None,
    )


@collector_paused()
def _analyse_lr_table(scheme: Scheme, tables: Tables) -> tuple[tuple[Diagnostic, ...], tuple[ConflictReport, ...]]:
    """The warnings and conflicts that the LR(1) table shows, whichever parser the spec runs on."""
    try:
        table = ielr_table(scheme.grammar)
    except LimitError as error:
        limit = error.diagnostics[0]
        return (limit._replace(message=f"conflicts were not looked for: {limit.message}", severity="warning"),), ()
    simulator = LrSimulator(scheme.grammar, table)
    prefixes, writer = ViablePrefixSearch(simulator), ExampleWriter(scheme, tables)
    warnings = (*lint_useless_precedence(scheme, table), *lint_shadowed_terminals(simulator, prefixes, writer))
    return warnings, tuple(explain_conflicts(scheme, simulator, prefixes, writer))


def _against_native(program: Program) -> tuple[Diagnostic, ...]:
    if not program.parses_by_tables:
        reason = f"only the `lr` parser runs natively, and this spec runs on `{program.parser}`"
    elif not native.is_available():
        reason = "the C runtime is not built, or SDT_PURE_PYTHON turns it off"
    else:
        return ()
    return (Diagnostic(reason, severity="note"),)


def _classify_grammar(grammar: Grammar) -> dict[str, bool | None]:
    """Membership of the papers' grammar classes. Declarations that resolve conflicts do not count."""
    tests: dict[str, Callable[[], bool]] = {
        "lr0": lambda: is_lr(grammar, 0),
        "slr1": lambda: is_slr1(grammar),
        "lalr1": lambda: is_lalr1(grammar),
        "lr1": lambda: is_lr(grammar, 1),
        "lr2": lambda: is_lr(grammar, 2),
        "lpi": lambda: precedence.has_precedence_parser(grammar, simultaneous=False),
        "lps": lambda: precedence.has_precedence_parser(grammar, simultaneous=True),
        "pushdown": lambda: pushdown.has_strict_automaton(grammar),
    }
    classes: dict[str, bool | None] = {}
    for name, test in tests.items():
        try:
            classes[name] = test()
        except LimitError:
            classes[name] = None
    return classes
