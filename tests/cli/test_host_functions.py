"""What a `--functions` file may return and raise, through each command that runs it."""

import json

import pytest

SPEC = """\
%ignore " "
%function note check
start: word*
word: W => note(W) check(W)
W: /\\w+/
%test "a b" => "AB"
%test "a bad" => %error
"""
FUNCTIONS = """\
import sdt

def note(word):
    pass

def check(word):
    if word == "bad":
        raise sdt.Reject("no bad words")
    return word.upper()
"""


@pytest.fixture
def call(command, folder):
    (folder / "s.sdt").write_text(SPEC)
    (folder / "f.py").write_text(FUNCTIONS)
    return lambda name, *words: command(name, "s.sdt", "--functions", "f.py", *words)


def test_none_writes_nothing(call):
    assert call("translate", "-e", "a b") == (0, b"AB\n", "")
    assert json.loads(call("trace", "-e", "a b", "--json").output.splitlines()[-1])["output"] == ["A", "B"]
    assert call("test") == (0, b"s.sdt: 2 passed, 0 failed\n", "")


@pytest.mark.parametrize("name", ["translate", "trace"])
def test_each_reject_is_a_fault_at_its_place(call, name):
    status, _, errors = call(name, "-e", "a bad c bad")
    assert (status, errors.splitlines()[::3]) == (1, [f"<text>:1:{at}: error: no bad words" for at in (3, 9)])


def test_a_reject_fails_an_example_that_has_an_output(call, folder):
    (folder / "s.sdt").write_text(SPEC + '%test "bad" => "BAD"')
    status, _, errors = call("test")
    assert status == 1
    assert "the example's input is rejected" in errors and "no bad words" in errors


@pytest.mark.parametrize("words", [["translate", "-e", "a"], ["trace", "-e", "a"], ["test"]], ids=lambda each: each[0])
@pytest.mark.parametrize(
    "note",
    ["lambda: None", "functools.wraps(bare := lambda: None)(lambda *given: bare(*given))"],
    ids=["bare", "wrapped"],
)
def test_a_wrong_count_of_arguments_is_the_spec_s_error(call, folder, words, note):
    (folder / "f.py").write_text(f"{FUNCTIONS}\nimport functools\nnote = {note}")
    status, _, errors = call(*words)
    assert status == 2
    assert errors.startswith("s.sdt:4:12: error: the function `note` cannot take 1 argument\n")
