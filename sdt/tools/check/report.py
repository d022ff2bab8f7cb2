"""The report of `sdt check`: what a spec can do, its warnings and conflicts, and the classes of its grammar."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from attrs import frozen

from sdt.compiler.bytecode import generate_bytecode
from sdt.compiler.passes import compile_scheme, load_scheme, tables_without_parser
from sdt.compiler.program import FullProgram, Program
from sdt.compiler.streaming import committed_states, first_child_read
from sdt.diagnostics import Diagnostic
from sdt.engine import reverse
from sdt.errors import LimitError, SpecError
from sdt.files.specs import Source
from sdt.parsers import precedence, pushdown
from sdt.parsers.lr import ielr_table
from sdt.parsers.lr.classes import is_lalr1, is_lr, is_slr1
from sdt.runtime import native
from sdt.runtime.collector import collector_paused
from sdt.runtime.tables import Rule, Tables
from sdt.scheme.grammar import Grammar
from sdt.scheme.lowering import walk
from sdt.scheme.scheme import Scheme
from sdt.scheme.template import TableCall
from sdt.tools.check.conflicts import ConflictReport, explain_conflicts
from sdt.tools.check.counterexamples import ExampleWriter
from sdt.tools.check.lints import lint_cycles, lint_shadowed_terminals, lint_useless_precedence
from sdt.tools.check.lr_simulation import LrSimulator
from sdt.tools.check.viable_prefixes import ViablePrefixSearch

_KEEP_IN_PLACE = "keep it in its place in the template, and give any text before it a rule of its own"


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


def check_spec(
    source: Source, *, classes: bool = False, files: Sequence[Source] | None = None, start: str | None = None
) -> Report:
    """Raises SpecError only for a spec that cannot be read. A grammar that its parser refuses still gets a report.

    If `files` are given, imports are looked up among them instead of on disk. `start` overrides `%start`.
    """
    scheme = load_scheme(source, files, start)
    errors: tuple[Diagnostic, ...] = ()
    try:
        program = compile_scheme(scheme)
    except (SpecError, LimitError) as error:
        program, errors = None, error.diagnostics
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


def streaming_obstacle(program: FullProgram) -> Diagnostic | None:
    """Why memory grows with the length of the input, or None if the spec streams.

    A spec streams if the parser commits some left-recursive list (see `compiler/streaming.py`): the output of the list
    so far can then be written, and its input forgotten.
    """
    if not program.parses_by_tables:
        return Diagnostic(f"only the `lr` parser streams, and this spec runs on `{program.parser}`", severity="note")
    grammar = program.scheme.grammar
    for number in program.tables.scanner.patterns:
        terminal = grammar.terminals[number]
        return Diagnostic(f"{terminal.name} is matched by `re`, on the whole input", terminal.place, severity="note")
    for template in program.scheme.lowered if program.tables.reads_twice else ():
        for call in walk(template):
            if isinstance(call, TableCall) and call.method == "later":
                return Diagnostic(f"`{call.table}.later` needs the input to be read twice", call.place, severity="note")
    rules = generate_bytecode(program.scheme).rules
    table = ielr_table(grammar)
    is_committed = committed_states(grammar, table, rules)
    lists = {symbol for symbol in _nonterminals(grammar) if symbol in _reachable_from(grammar, symbol, leftmost=True)}
    if any(is_committed[state] for row in table.rows for symbol, state in row.moves.items() if symbol in lists):
        return None
    return _blame_rule(grammar, rules)


def _blame_rule(grammar: Grammar, rules: Sequence[Rule]) -> Diagnostic | None:
    """Name the production nearest the start symbol that must hold a child of unbounded length, or a recursive rule."""
    below = {symbol: _reachable_from(grammar, symbol) for symbol in _nonterminals(grammar)}
    recursive = [symbol for symbol, reached in below.items() if symbol in reached]
    unbounded = {symbol for symbol, reached in below.items() if not reached.keys().isdisjoint(recursive)}
    for left in (grammar.start, *below[grammar.start]):
        for number in grammar.productions_of[left]:
            production = grammar.productions[number]
            for symbol in reversed(production.right[first_child_read(rules[number]) :]):
                if symbol in unbounded:
                    message = f"`{grammar.spell(number)}` needs all of `{grammar.name(symbol)}` before it can write"
                    return Diagnostic(message, production.place, () if left in recursive else (_KEEP_IN_PLACE,), "note")
    for symbol in recursive:
        message = f"`{grammar.name(symbol)}` nests to the right, so the parser holds all of it"
        advice = "write a list with * or +, or with the recursion on the left"
        return Diagnostic(message, grammar.nonterminal(symbol).place, (advice,), "note")
    return None


def _nonterminals(grammar: Grammar) -> range:
    return range(len(grammar.terminals), grammar.symbol_count)


def _reachable_from(grammar: Grammar, start: int, leftmost: bool = False) -> dict[int, None]:
    """The symbols that one or more steps derive from `start`, nearest first; with `leftmost`, only left corners."""
    reached: dict[int, None] = {}
    pending = [start]
    for left in pending:
        for number in grammar.productions_of[left]:
            for symbol in grammar.productions[number].right[: 1 if leftmost else None]:
                if symbol not in reached:
                    reached[symbol] = None
                    pending.append(symbol)
    return reached
