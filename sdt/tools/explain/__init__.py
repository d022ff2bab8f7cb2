"""The views of `sdt explain`: what each method builds from a spec, as text.

vinar.py shows the driver's correspondence table, lr_states.py the default parser, and schneider.py and schkolnick.py
the constructions of those two papers. trees.py shows the tree of an input, the one view that takes more than a spec.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from sdt.scheme.scheme import Scheme
from sdt.tools.explain.lr_states import graph_view, states_view
from sdt.tools.explain.schkolnick import machines_view, matrix_view
from sdt.tools.explain.schneider import automaton_view, normal_form_view
from sdt.tools.explain.vinar import correspondence_view


class View(NamedTuple):
    summary: str
    render: Callable[[Scheme], str]


VIEWS = {
    "rules": View("Vinař's correspondence table: each rule, its group and its bracketed template", correspondence_view),
    "states": View("the LR states, with their items and actions", lambda scheme: states_view(scheme.grammar)),
    "graph": View("the LR states for Graphviz", lambda scheme: graph_view(scheme.grammar)),
    "normal-form": View("Schneider's normal form, with contexts", lambda scheme: normal_form_view(scheme.grammar)),
    "automaton": View("Schneider's pushdown automaton", lambda scheme: automaton_view(scheme.grammar)),
    "matrix": View("Schkolnick's labelled precedence relations", lambda scheme: matrix_view(scheme.grammar)),
    "machines": View("Schkolnick's F and D machines", lambda scheme: machines_view(scheme.grammar)),
}
