"""The specs in examples/specs, judged by `json` and `ast`. Markdown has a file of its own."""

import ast
import json
import random
from pathlib import Path

import pytest

import sdt
from tests.support.command import run_sdt

SPECS = Path(__file__).resolve().parents[2] / "examples" / "specs"

OPERATORS = {"+": "add", "-": "sub", "*": "mul", "/": "truediv"}


@pytest.mark.parametrize("path", sorted(SPECS.glob("*.sdt")), ids=lambda path: path.stem)
def test_a_spec_passes_its_examples_and_checks(path):
    tested = run_sdt("test", str(path))
    assert (tested.returncode, b"note:" in tested.stdout) == (0, False), tested.stdout
    report = json.loads(run_sdt("check", str(path), "--json").stdout)
    assert (report["parser"], report["warnings"], report["conflicts"]) == ("lr", [], [])
    assert report["streams"] or path.stem in {"c-to-wasm", "filter-to-sql", "proto-to-typescript"}


def as_sexp(node):
    """The way back, from Python's own reading of a call."""
    match node:
        case ast.Call():
            options = [f":{each.arg.replace('_', '-')} {as_sexp(each.value)}" for each in node.keywords]
            return f"({' '.join([*map(as_sexp, [node.func, *node.args]), *options])})"
        case ast.List():
            return f"'({' '.join(map(as_sexp, node.elts))})"
        case ast.Name():
            return next((sign for sign, name in OPERATORS.items() if name == node.id), node.id.replace("_", "-"))
    return json.dumps(ast.literal_eval(node), ensure_ascii=False)


def random_sexp(generator, depth):
    if not depth or generator.random() < 0.3:
        return generator.choice([*OPERATORS, "x", "to-do2", "0", "-12", "2.5", '""', r'"é; (\"\\\n"'])
    items = [random_sexp(generator, depth - 1) for _ in range(generator.randrange(4))]
    if generator.random() < 0.2:
        return f"'({' '.join(items)})"
    options = [f":{key} {random_sexp(generator, depth - 1)}" for key in ["key", "sort-by"][: generator.randrange(3)]]
    return f"({' '.join([generator.choice([*OPERATORS, 'f', 'set-up', '(g 1)']), *items, *options])})"


def test_calls_keep_the_structure_of_their_s_expressions(runtime):
    to_calls, generator = sdt.load(SPECS / "sexp-to-calls.sdt"), random.Random(1)
    forms = [random_sexp(generator, 4) for _ in range(200)]
    module = ast.parse(to_calls.translate(" ; next\n".join(forms)))
    assert [as_sexp(statement.value) for statement in module.body] == forms
