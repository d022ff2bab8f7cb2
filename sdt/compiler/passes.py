"""The compiler's passes, in order."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from graphlib import TopologicalSorter
from weakref import WeakKeyDictionary

from attrs import evolve

from sdt.compiler.action_table import build_action_table
from sdt.compiler.bytecode import generate_bytecode
from sdt.compiler.parser_choice import ChosenParser, choose_parser
from sdt.compiler.program import FullProgram, Overrides, Program
from sdt.compiler.tables import build_modal_scanner, pack_tables
from sdt.compiler.tree_scheme import tree_scheme
from sdt.diagnostics import Diagnostic
from sdt.errors import LimitError, SpecError
from sdt.files.specs import Source
from sdt.frontend import CheckedSpec, desugar, read_spec
from sdt.limits import GRAMMAR_SIZE
from sdt.parsers.lr import conflicting_symbols, ielr_table
from sdt.runtime.collector import collector_paused
from sdt.runtime.tables import Tables
from sdt.scheme.first_follow import shortest_derivations
from sdt.scheme.grammar import Grammar
from sdt.scheme.scheme import Scheme

_reloaded_schemes: WeakKeyDictionary[Program, Scheme] = WeakKeyDictionary()


@collector_paused()
def compile_spec(
    source: Source, parser: str | None = None, files: Sequence[Source] | None = None, start: str | None = None
) -> FullProgram:
    """`parser` and `start` override the spec's choices, unless None or "auto". `files` are sources read earlier."""
    return compile_scheme(load_scheme(source, files, start), parser)


def load_scheme(source: Source, files: Sequence[Source] | None = None, start: str | None = None) -> Scheme:
    """The front end: parse, resolve imports and check, then desugar EBNF and lower the templates."""
    return _desugar_without_conflicts(read_spec(source, files, start))


def compile_scheme(scheme: Scheme, parser: str | None = None) -> FullProgram:
    """The passes from a scheme to a program."""
    _refuse_huge_empty_derivations(scheme.grammar)
    chosen = choose_parser(scheme, scheme.parser if parser in (None, "auto") else parser)
    return _compile_for(scheme, chosen, parser or "auto")


@collector_paused()
def compile_for_trees(program: Program) -> FullProgram:
    """A program that reads the same inputs on the same parser, and makes their trees."""
    scheme = scheme_of(program)
    chosen = program.chosen if isinstance(program, FullProgram) else choose_parser(scheme, program.parser)
    return _compile_for(tree_scheme(scheme), chosen, program.overrides.parser, makes_tree=True)


def _compile_for(scheme: Scheme, chosen: ChosenParser, asked_for: str, makes_tree: bool = False) -> FullProgram:
    bytecode = generate_bytecode(scheme, as_in_paper=makes_tree)  # no preamble may take all the code of a rule
    states = build_action_table(scheme.grammar, chosen.table, bytecode.rules) if chosen.table else []
    scanner = build_modal_scanner(scheme, states)
    words = pack_tables(scheme, bytecode, scanner, states, makes_tree)
    return FullProgram(words, Overrides(asked_for, scheme.chosen_start), scheme, chosen)


def scheme_of(program: Program) -> Scheme:
    """The cache does not hold a program's scheme, so that of a cached program is made again from its sources, once."""
    if isinstance(program, FullProgram):
        return program.scheme
    if program not in _reloaded_schemes:
        _reloaded_schemes[program] = load_scheme(program.sources[0], program.sources, program.overrides.start)
    return _reloaded_schemes[program]


def tables_without_parser(scheme: Scheme, as_in_paper: bool = False) -> Tables:
    """Tables with no LR states, for a parser that runs in Python. `generate_bytecode` explains `as_in_paper`."""
    return Tables(pack_tables(scheme, generate_bytecode(scheme, as_in_paper), build_modal_scanner(scheme, []), []))


def _desugar_without_conflicts(spec: CheckedSpec) -> Scheme:
    """Desugaring keeps some items as helper rules, to stay small. A helper that is part of a conflict is inlined."""
    inlined: frozenset[str] = frozenset()
    scheme = desugar(spec)
    # If the grammar grows too large, the conflict stays, for the parser to report or to live with.
    with suppress(SpecError, LimitError):
        while culprits := _conflicting_helpers(scheme.grammar) - inlined:
            inlined |= culprits
            scheme = desugar(spec, inlined)
    return evolve(scheme, warnings=(*scheme.warnings, *_hidden_conflicts(scheme.grammar, inlined)))


def _conflicting_helpers(grammar: Grammar) -> set[str]:
    if not any(nonterminal.can_inline for nonterminal in grammar.nonterminals):
        return set()
    grammar = evolve(grammar, prefers_shift=False)  # `%prefer shift` would resolve such a conflict, and lose sentences
    nonterminals = map(grammar.nonterminal, conflicting_symbols(grammar, ielr_table(grammar)))
    return {nonterminal.name for nonterminal in nonterminals if nonterminal.can_inline}


def _hidden_conflicts(grammar: Grammar, culprits: frozenset[str]) -> Iterator[Diagnostic]:
    """Warn of each conflicting helper (`culprits`) that could not be inlined, if `%prefer shift` hides the conflict."""
    for helper in grammar.nonterminals if grammar.prefers_shift else ():
        if helper.name in culprits:
            message = f"`{helper.name}` cannot be written out and has a conflict, so %prefer shift may lose some inputs"
            advice = "split this alternative into rules with fewer optional items"
            yield Diagnostic(message, helper.place, (advice,), "warning")


def _refuse_huge_empty_derivations(grammar: Grammar) -> None:
    """Bound the reductions that derive the empty text, which no bound on the input can stop.

    Each rule like `a: b b` above an empty rule doubles their number.
    """
    lengths, chosen = shortest_derivations(grammar)
    children = {symbol: grammar.productions[chosen[symbol]].right for symbol, count in enumerate(lengths) if not count}
    sizes: dict[int, int] = {}
    most = GRAMMAR_SIZE.value
    for symbol in TopologicalSorter(children).static_order():
        sizes[symbol] = 1 + sum(sizes[child] for child in children[symbol])
        if sizes[symbol] > most:
            place = grammar.productions[chosen[symbol]].place
            raise SpecError(GRAMMAR_SIZE.passed("written out, this rule's reading of the empty text has", place))
