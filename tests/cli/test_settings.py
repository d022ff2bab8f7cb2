"""`--set` and `--width`, and how the command reports faults."""

import json
import re

import pytest

from tests.support.command import PATIENCE, run_sdt, start_sdt
from tests.support.settable import LATER, LINES

INPUT = 'opt "a"\n[one two]\n'
SETTINGS = ("--set", "options.a=1", "--width", "8")
OUTPUT = b"<1>\n[\n one\n two\n]\n"
FAULTY = 'is no\n{ var a var a }\nuse b\nxml "\x01"\nis no   use\n'


@pytest.fixture(autouse=True)
def specs(folder):
    (folder / "lines.sdt").write_text(LINES)
    (folder / "later.sdt").write_text(LATER)


@pytest.mark.parametrize(
    ("words", "key", "value"),
    [
        (["--set", "options.a.b=c=d.e"], "a.b", "c=d.e"),
        (["--set=options.a="], "a", ""),
        (["--set", "options.=é\n"], "", "é\n"),
        (["--set", "options.a=1", "--set", "names.a=2", "--set", "options.a=3", "--set", "options.b=4"], "a", "3"),
    ],
)
def test_how_an_entry_is_read(words, key, value, command):
    assert command("translate", "lines.sdt", *words, "-e", f'opt "{key}"') == (0, f"<{value}>\n".encode(), "")


@pytest.mark.parametrize("words", [[], ["--all"], ["--parser", "earley"], ["--all", "--parser", "earley"]], ids=str)
def test_each_way_of_translating_has_them(words, command, runtime):
    assert command("translate", "lines.sdt", "-e", INPUT, *SETTINGS, *words) == (0, OUTPUT, "")


def test_with_a_source_map(command, folder):
    assert command("translate", "lines.sdt", "-e", INPUT, *SETTINGS, "--source-map", "map") == (0, OUTPUT, "")
    assert json.loads((folder / "map").read_text())["mappings"].count(";") >= 4


@pytest.mark.parametrize("padding", [0, 1 << 18], ids=["processes", "threads"])
def test_each_job_has_them(padding, folder):
    for name in "ab":
        (folder / name).write_text(" " * padding + INPUT)
    result = run_sdt("translate", "lines.sdt", "a", "b", "--jobs", "2", *SETTINGS)
    assert (result.returncode, result.stdout, result.stderr) == (0, OUTPUT * 2, b"")


def test_trace_has_them(command):
    output = command("trace", "lines.sdt", "-e", 'opt "a"', "--json", *SETTINGS).output
    assert "".join(json.loads(output.splitlines()[-1])["output"]) == "<1>\n"


def test_the_examples_have_them(command, folder):
    (folder / "lines.sdt").write_text(f"{LINES}%test {json.dumps(INPUT)} => {json.dumps(OUTPUT.decode())}")
    assert command("test", "lines.sdt", *SETTINGS).status == 0
    assert command("test", "lines.sdt", *SETTINGS[:2]).status == command("test", "lines.sdt", *SETTINGS[2:]).status == 1


@pytest.mark.parametrize("name", ["translate", "trace", "test"])
@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--set", "option.a=1"], "`option`, which `lines.sdt` does not declare\n  help: did you mean `options`?"),
        (["--set", "options=a.b"], "`options=a.b` is not of the form TABLE.KEY=VALUE"),
        (["--set", "options.a"], "is not of the form"),
        (["--set", ".a=b"], "is not of the form"),
        (["--set", "options.a=\udce9"], "`options.a=\\xe9` has a byte that is not text"),
        (["--width", "-1"], "`-1` is not a width"),
    ],
)
def test_a_wrong_setting(name, words, message, command):
    status, output, errors = command(name, "lines.sdt", *words)
    assert (status, output) == (2, b"") and message in errors


def test_a_spec_without_context(command):
    assert command("translate", "swap.sdt", "-e", "b=a", "--reverse", "--width", "0") == (0, b"a = b\n", "")
    status, _, errors = command("translate", "swap.sdt", "-e", "b=a", "--reverse", "--set", "t.a=b")
    assert status == 2 and "it has no %table" in errors


@pytest.mark.parametrize("words", [[], ["--in-place"], ["-o", "old"], ["-o", "new", "--source-map", "old"]], ids=str)
def test_all_faults_are_printed_and_nothing_is_written(words, command, folder, runtime):
    (folder / "in").write_text(FAULTY)
    (folder / "old").write_text("old")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    status, output, errors = command("translate", "lines.sdt", "in", *words)
    assert (status, output) == (1, b"")
    places = re.findall(r"^in:(\d+:\d+: \w+)", errors, re.MULTILINE)
    assert places == ["2:13: error", "2:7: note", "3:5: error", "4:5: error", "5:9: error"]
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_fault_is_reported_while_the_pipe_stays_open():
    with start_sdt("translate", "lines.sdt") as process:
        process.stdin.write(b"use b\n")
        assert process.wait(PATIENCE) == 1
        assert process.stderr.read().startswith(b"<stdin>:1:5: error: `b` is not defined")


@pytest.mark.parametrize(
    ("words", "status", "start"),
    [
        (
            ["lines.sdt", "-e", INPUT + "camel a_b # c\n{ var x use x }", *SETTINGS],
            0,
            OUTPUT + b"aB3# c\nlocal x;{0}\n",
        ),
        (["lines.sdt", "-e", FAULTY], 1, b"<text>:2:13: error: `a` is already defined"),
        (["later.sdt", "-e", "loop"], 2, b"later.sdt:7:15: error: the entry that this `later` finds"),
    ],
)
def test_a_cached_program_does_the_same(words, status, start, tmp_path_factory):
    cache = tmp_path_factory.mktemp("cache")
    cold, warm = (run_sdt("translate", *words, env={"SDT_CACHE_DIR": str(cache)}) for _ in range(2))
    assert any(cache.iterdir())
    assert (warm.returncode, warm.stdout, warm.stderr) == (status, cold.stdout, cold.stderr)
    assert (warm.stdout + warm.stderr).startswith(start)
