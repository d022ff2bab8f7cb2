"""Schkolnick's labelled precedence parser (Labelled Precedence Parsing, 1973).

Precedence relations are labelled with the productions that cause them. A machine F carries forward the labels of the
productions that may be in use, and calls a machine D wherever one of those may end.

- proper_form.py: augments the grammar and removes its empty rules.
- relations.py: the labelled relations ≐, ⋖ and ⋗.
- machines.py: F and D, the search for D's conflicts, and the grammar classes LPI and LPS.
- construction.py: runs those steps, and words the errors.
- schkolnick.py: the parser.
- label_merging.py, decomposition.py: the paper's two ways to smaller machines, which only `sdt explain` shows.
"""

from __future__ import annotations

from sdt.errors import SpecError
from sdt.parsers.lr.conflict_messages import refuse_conflict_declarations
from sdt.parsers.precedence.construction import machines_of
from sdt.parsers.precedence.schkolnick import parser_of
from sdt.runtime.protocol import Parser
from sdt.scheme.grammar import Grammar


def precedence_parser(grammar: Grammar) -> Parser:
    """The parser with simultaneous context. Raises SpecError for a grammar outside LPS, LimitError for a huge one."""
    refuse_conflict_declarations(grammar, "precedence")
    return parser_of(machines_of(grammar, simultaneous=True))


def has_precedence_parser(grammar: Grammar, simultaneous: bool) -> bool:
    """Whether the grammar without its empty rules is LPS (if `simultaneous`) or LPI. Declarations do not count."""
    try:
        machines_of(grammar, simultaneous)
    except SpecError:
        return False
    return True
