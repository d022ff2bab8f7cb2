"""Schneider's pushdown automaton with multiple configurations (On the Parsing of Context-Free Languages, 1968).

- normal_form.py: brings the grammar into his normal form.
- automaton.py: finds the contexts of each rule, and from them the moves of the automaton.
- schneider.py: the *strict mode*, which runs the automaton as the paper does, with a stack for each branch.
- graph_structured_stack.py: the *general mode*, which shares the stacks and takes any grammar.
"""

from __future__ import annotations

from sdt.errors import SpecError
from sdt.parsers.lr.conflict_messages import refuse_conflict_declarations
from sdt.parsers.pushdown.automaton import PushdownAutomaton, build_automaton, filtered
from sdt.parsers.pushdown.graph_structured_stack import gss_parser
from sdt.parsers.pushdown.normal_form import normal_form
from sdt.parsers.pushdown.schneider import StrictParser, table_degeneracy
from sdt.runtime.protocol import Parser
from sdt.scheme.grammar import Grammar


def pushdown_parser(grammar: Grammar, strict: bool = False) -> Parser:
    """A parser that gives forests over the original grammar.

    The strict mode reports the paper's two degenerate situations: mixed instructions as a SpecError here, and a
    collision of branches as an InputError while it runs.
    """
    refuse_conflict_declarations(grammar, "pushdown")
    automaton = _automaton(grammar)
    if not strict:
        return gss_parser(automaton)
    if fault := table_degeneracy(automaton):
        raise SpecError(fault)
    return StrictParser(automaton)


def has_strict_automaton(grammar: Grammar) -> bool:
    """Whether the strict mode takes the grammar: no cycle, and no cell of the filtered table mixes instructions.

    Branches may still collide on some input, which no table shows.
    """
    return table_degeneracy(_automaton(grammar)) is None


def _automaton(grammar: Grammar) -> PushdownAutomaton:
    return filtered(build_automaton(normal_form(grammar)))
