"""Schneider's pushdown automaton with multiple configurations (On the Parsing of Context-Free Languages, 1968)."""

from __future__ import annotations

from sdt.errors import SpecError
from sdt.parsers.lr.conflict_messages import refuse_conflict_declarations
from sdt.parsers.pushdown.automaton import PushdownAutomaton, build_automaton, filtered
from sdt.parsers.pushdown.graph_structured_stack import sharing_parser
from sdt.parsers.pushdown.normal_form import normal_form
from sdt.parsers.pushdown.schneider import StrictParser, table_fault
from sdt.runtime.protocol import Parser
from sdt.scheme.grammar import Grammar


def pushdown_parser(grammar: Grammar, strict: bool = False) -> Parser:
    """A parser whose parses are ForestParses over the grammar as given.

    The general mode takes any grammar. The strict mode reports the paper's two degenerate situations: mixed
    instructions as a SpecError here, and a collision of branches as an InputError while it runs.
    """
    refuse_conflict_declarations(grammar, "pushdown")
    automaton = _automaton(grammar)
    if not strict:
        return sharing_parser(automaton)
    if fault := table_fault(automaton):
        raise SpecError(fault)
    return StrictParser(automaton)


def in_class(grammar: Grammar) -> bool:
    """Whether multiple configurations are defined: no cycle, and no cell of the filtered table mixes instructions.

    Branches may still collide on some input, which no table shows.
    """
    return table_fault(_automaton(grammar)) is None


def _automaton(grammar: Grammar) -> PushdownAutomaton:
    return filtered(build_automaton(normal_form(grammar)))
