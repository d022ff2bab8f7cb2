"""The views of `sdt explain`."""

import re
import shutil
import subprocess

import pytest

from sdt.cli import main
from sdt.tools.explain import VIEWS

AWKWARD = '%nonassoc "<"\ne: e "<" e | e "\\\\" e => quote($1) ~ @n slice(text($3), 1) ~ | "\\"" => %empty\n'


@pytest.fixture
def explain(tmp_path, capsys):
    def run(spec, view):
        if ":" in spec:
            (tmp_path / "spec.sdt").write_text(spec, encoding="utf-8")
            spec = str(tmp_path / "spec.sdt")
        assert main(["explain", spec, view]) == 0
        return capsys.readouterr().out

    return run


def cells(table):
    return [re.split("  +", line) for line in table.splitlines()[1:]]


def test_vinars_table(explain):
    rows = cells(explain("vinar", "rules"))
    assert [row[3] for row in rows] == ["I", "I", "II", "III", "I", "I", "II", "III"]
    assert rows[3] == ["4", "q: q p", "b: a b", "III", "{C1} {C2}"]
    assert rows[7][4] == '{C2} ";" {C4} {C3}'


def test_every_kind_of_part_is_spelled(explain):
    assert [row[4] for row in cells(explain(AWKWARD, "rules"))] == [
        '{C3} "<" {C1}',
        "quote({C3}) ~ @1 slice(text({C1}), 1) ~",
        "%empty",
    ]


def test_states_show_items_actions_and_conflicts(explain):
    states = explain(AWKWARD, "states").split("\n\n")[1:]
    (state,) = [state for state in states if '"<" e •' in state]
    assert 'on "<": error, by %nonassoc' in state
    assert 'shift/reduce conflict on "\\\\"' in state
    assert len(states) == 7


def test_the_graph_has_the_states_and_moves_of_the_text(explain):
    text, graph = explain(AWKWARD, "states"), explain(AWKWARD, "graph")
    label = r'\[label="(?:[^"\\]|\\.)*"(?:, \w+=\w+)?\];'
    assert len(re.findall(rf"(?m)^  \d+ {label}$", graph)) == text.count("\nState ")
    assert re.findall(rf"(?m)^  \d+ -> (\d+) {label}$", graph) == re.findall(r"go to (\d+)", text)


@pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")
def test_graphviz_reads_the_graph(explain):
    drawn = subprocess.run(
        ["dot", "-Tplain"], input=explain(AWKWARD, "graph").encode(), capture_output=True, check=True
    )
    assert drawn.stdout.count(b"\nnode ") == 7


@pytest.mark.parametrize("view", VIEWS)
def test_each_view_speaks_of_the_specs_rules(explain, view):
    assert "factor" in explain("schneider", view)


def test_an_unknown_view_lists_the_known_ones(capsys):
    assert main(["explain", "vinar", "sates"]) == 2
    message = capsys.readouterr().err
    assert "did you mean `states`?" in message and all(f"\n  {view} " in message for view in VIEWS)


CONTEXT = """%table t in e
%gather g
start: e => e.g group(upper(e soft(" "))) comments(e)
e: "a" => t.get("k", error("no")) => .g: match($1, /a/ => length($1), "b") | "b" => replace($1, "b" => $0 t.next())
"""


def test_templates_with_context(explain):
    assert [row[-1] for row in cells(explain(CONTEXT, "rules"))] == [
        '{C1}.g group(upper({C1} soft(" ", "\\n"))) comments({C1})',
        't.get("k", error("no")) => .g: match("a", /a/ => length("a"), "b")',
        'replace("b", "b" => $0 t.next())',
    ]


@pytest.mark.parametrize("view", sorted(set(VIEWS) - {"rules"}))
def test_context_leaves_the_views_of_the_grammar_alone(explain, view):
    assert explain(CONTEXT, view) == explain('start: e\ne: "a" | "b"', view)
