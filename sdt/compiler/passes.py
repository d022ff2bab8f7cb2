"""Reading a spec so that no conflict comes from the way its optional items and groups were expanded.

Bounding the work that a parser does without reading anything.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from graphlib import TopologicalSorter

from attrs import evolve

from sdt.diagnostics import Diagnostic
from sdt.errors import LimitError, SpecError
from sdt.files.specs import Source
from sdt.frontend import read_scheme
from sdt.limits import GRAMMAR_SIZE
from sdt.parsers.lr import conflicting_symbols, ielr_table
from sdt.scheme.first_follow import shortest_derivations
from sdt.scheme.grammar import Grammar
from sdt.scheme.scheme import Scheme


def load_scheme(source: Source, files: Sequence[Source] | None = None) -> Scheme:
    """Expansion keeps some items as helpers, to stay small. Those that take part in a conflict are written out."""
    written_out: frozenset[str] = frozenset()
    scheme = read_scheme(source, files=files)
    try:
        while culprits := _conflicting_helpers(scheme.grammar) - written_out:
            written_out |= culprits
            scheme = read_scheme(source, write_out=written_out, files=scheme.sources)
    except (SpecError, LimitError):
        pass  # too large when written out: the conflict stays, for the parser to report or to live with
    return evolve(scheme, warnings=(*scheme.warnings, *_hidden_conflicts(scheme.grammar, written_out)))


def _conflicting_helpers(grammar: Grammar) -> set[str]:
    if not any(nonterminal.can_write_out for nonterminal in grammar.nonterminals):
        return set()
    grammar = evolve(grammar, prefers_shift=False)  # it would settle such a conflict, and lose sentences
    nonterminals = map(grammar.nonterminal, conflicting_symbols(grammar, ielr_table(grammar)))
    return {nonterminal.name for nonterminal in nonterminals if nonterminal.can_write_out}


def _hidden_conflicts(grammar: Grammar, culprits: frozenset[str]) -> Iterator[Diagnostic]:
    """A culprit that is still a helper could not be written out, and `%prefer shift` keeps its conflict from view."""
    for helper in grammar.nonterminals if grammar.prefers_shift else ():
        if helper.name in culprits:
            message = f"`{helper.name}` cannot be written out and has a conflict, so %prefer shift may lose some inputs"
            advice = "split this alternative into rules with fewer optional items"
            yield Diagnostic(message, helper.place, (advice,), "warning")


def refuse_huge_empty_derivations(grammar: Grammar) -> None:
    """Rules such as `a: b b` over an empty one double that work at each level, and no bound on the input stops them."""
    lengths, chosen = shortest_derivations(grammar)
    children = {symbol: grammar.productions[chosen[symbol]].right for symbol, count in enumerate(lengths) if not count}
    sizes: dict[int, int] = {}
    most = GRAMMAR_SIZE.value
    for symbol in TopologicalSorter(children).static_order():
        sizes[symbol] = 1 + sum(sizes[child] for child in children[symbol])
        if sizes[symbol] > most:
            place = grammar.productions[chosen[symbol]].place
            raise SpecError(GRAMMAR_SIZE.passed("written out, this rule's reading of the empty text has", place))
