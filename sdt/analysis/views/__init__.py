"""The views of `sdt explain`: what each method builds from a spec."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from sdt.analysis.views.correspondence import correspondence_view
from sdt.analysis.views.states import graph_view, states_view
from sdt.parsers.precedence.views import machines_view, matrix_view
from sdt.parsers.pushdown.views import automaton_view, normal_form_view
from sdt.scheme.scheme import Scheme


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
