"""`--start`, judged by the same spec with a `%start` line."""

import json
import runpy

import pytest

SPEC = """\
%ignore " "
%join " "
%left "+"
start: statement+
statement: "let" NAME "=" sum ";" => sum NAME "!"
sum: sum "+" sum => $1 $3 "+" | atom
atom: NAME | "(" NAME ")"
maybe: "if" maybe | "if" maybe "else" maybe | NAME
NAME: /[a-z]/
"""
CALLS = [
    ("sum", "translate", "-e", "a + b"),
    ("sum", "translate", "-e", "let a = b;"),
    ("sum", "translate", "one", "two", "--jobs", "2"),
    ("sum", "translate", "--reverse", "-e", "a b +"),
    ("maybe", "translate", "--all", "-e", "if if a else b"),
    ("sum", "trace", "-e", "a + b"),
    ("sum", "explain", "states"),
    ("sum", "explain", "tree", "one"),
    ("sum", "build", "--to", "c", "-o", "-"),
]


@pytest.fixture
def spec(folder):
    (folder / "one").write_text("a + b")
    (folder / "two").write_text("(c) + d")
    (folder / "s.sdt").write_text(SPEC)
    return folder / "s.sdt"


@pytest.mark.parametrize("call", CALLS, ids=" ".join)
def test_it_acts_as_the_directive_would(command, spec, call):
    rule, name, *words = call
    own, chosen = command(name, "s.sdt", *words), command(name, "s.sdt", *words, "--start", rule)
    spec.write_text(f"{SPEC}%start {rule}\n")
    assert chosen == command(name, "s.sdt", *words)
    assert chosen != own


@pytest.mark.parametrize(
    "call", ["translate -e a", "trace -e a", "check", "test", "explain rules", "explain tree -e a", "build --to c -o x"]
)
def test_an_unknown_rule_is_refused(command, spec, call):
    name, *words = call.split()
    errors = "error: `s.sdt` has no rule `sums` to start from\n  help: did you mean `sum`?\n"
    assert command(name, "s.sdt", *words, "--start", "sums") == (2, b"", errors)


def test_the_cache_keeps_the_starts_apart(command, spec):
    for _ in range(2):
        assert command("translate", "s.sdt", "one", "--start", "sum").output == b"a b +\n"
        assert command("translate", "s.sdt", "one", "--start", "atom").status == 1
        assert command("translate", "s.sdt", "-e", "let a = b;").output == b"b a !\n"


def test_a_source_map_and_a_built_module_start_there(command, spec, folder):
    assert command("translate", "s.sdt", "one", "--start", "sum", "--source-map", "map").output == b"a b +\n"
    assert json.loads((folder / "map").read_text())["sourcesContent"] == ["a + b"]
    spec.write_text(SPEC + "%parser earley")
    assert command("build", "s.sdt", "--start", "sum", "--to", "python", "-o", "built.py").status == 0
    assert runpy.run_path("built.py")["translate"]("a + b") == "a b +"


def test_check_analyses_the_rule_and_leaves_the_rest_alone(command, spec):
    chosen = json.loads(command("check", "s.sdt", "--json", "--classes", "--start", "maybe").output)
    spec.write_text(SPEC + "%start maybe")
    declared = json.loads(command("check", "s.sdt", "--json", "--classes").output)
    assert any("precedence" in warning["message"] for warning in declared["warnings"])
    assert chosen == declared | {"warnings": []}
    [conflict] = chosen["conflicts"]
    assert conflict["example"].startswith("if if") and conflict["fixes"]


def test_examples_for_the_spec_s_own_start_are_skipped(command, spec):
    spec.write_text(SPEC + '%test "let a = (b);" => "( b ) a !"\n%test "a + b" => "a b +"\n')
    status, output, errors = command("test", "s.sdt", "--start", "sum", "--random", "10")
    *notes, examples, random = output.decode().splitlines()
    assert (status, errors) == (0, "")
    assert examples == "s.sdt, from `sum`: 1 passed, 0 failed, 1 skipped (written for the spec's own start)"
    assert random.startswith("s.sdt, from `sum`: 10 random inputs from seed 0, 0 failed")
    assert [note.partition("note: ")[2] for note in notes[::3]] == ['no example uses `atom: "(" NAME ")"`']


def test_an_example_that_holds_from_neither_start_fails(command, spec):
    spec.write_text(SPEC + '%test "a + b" => "+ a b"\n%test "let a = b;" => "wrong"\n')
    status, output, errors = command("test", "s.sdt", "--start", "sum")
    assert (status, output.splitlines()[-1]) == (1, b"s.sdt, from `sum`: 0 passed, 2 failed")
    assert "+a b +" in errors


def test_examples_are_skipped_even_if_their_functions_have_state(command, folder):
    (folder / "f.py").write_text("import itertools\nnumbers = itertools.count()\nfresh = lambda: str(next(numbers))")
    (folder / "s.sdt").write_text('%function fresh\nstart: x => x "."\nx: "x" => fresh()\n%test "x" => "0."')
    status, output, _ = command("test", "s.sdt", "--start", "x", "--functions", "f.py")
    assert (status, output) == (
        0,
        b"s.sdt, from `x`: 0 passed, 0 failed, 1 skipped (written for the spec's own start)\n",
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [(["s.sdt"], "has no rule `sums`"), (["vinar"], "has no rule `sums`"), ([], "--start needs a SPEC")],
)
def test_play_refuses_a_start_before_it_listens(command, spec, words, message):
    status, output, errors = command("play", *words, "--start", "sums", "--port", "0")
    assert (status, output) == (2, b"")
    assert message in errors
