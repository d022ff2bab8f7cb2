"""Built translators of specs with context and layout. The command is the judge."""

import runpy
import subprocess
from contextlib import suppress

import pytest

from sdt.cli import main
from tests.support.command import PATIENCE
from tests.support.settable import LATER, LINES

LONG = "w" * 300
RUNS = {
    "every feature": (LINES, 'var a\n{ var a use a }\nuse a\nis no\ncamel a_b # c\nxml "<"\n[one two three]\n'),
    "settings": (LINES, 'opt "a.b"\nopt ""\n[a b]', "--set", "options.=1", "--width=4", "--set=options.a.b=é="),
    "the later of two entries": (LINES, "use a", "--set", "names.a=1", "--set", "names.a=2"),
    "help and notes": (LINES, 'var count\nuse cuont\n\tvar count  \nis maybe\nxml "\x01"\n'),
    "found out of order": (LINES, "{ var a var a use b }\n"),
    "wide and unsafe characters": (LINES, '{ var 東京 use 東 say "\\t\x1b[2J\n%s" }\n'),
    "long lines": (LINES, f"{{ var {LONG} use a var {LONG} use b }}\n{{ use c var é{LONG} }}\n"),
    "too many": (LINES, "use a\n" * 21),
    "the most, then a syntax error": (LINES, "use a\n" * 20 + "=\n"),
    "a note on forgotten text": (LINES, "var a\n" + f"is no #{LONG * 30}\n" * 100 + "var a\n"),
    "too much output after a fault": (LINES, "use a\n" + "twice " * 40 + "is no\n", "--max-output", "1K"),
    "later": (LATER, "goto a goto b label a", "--set", "labels.b=9", "--width", "1"),
    "faults of the second reading": (LATER, "goto b label a\nlabel a"),
}

MAIN = r"""
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int later(const char *, size_t, char **, size_t *);

static void show(const char *input) {
    char *result;
    printf("%d", later(input, strlen(input), &result, NULL));
    printf(" %s|", result);
    free(result);
}

int main(void) {
    show("goto a goto b");
    show("loop");
    return 0;
}
"""


def run(command, *words, data=b""):
    result = subprocess.run([*command, *words], input=data, capture_output=True, timeout=PATIENCE)
    return result.returncode, result.stdout.decode(), result.stderr.decode()


def without_advice_on_the_limit(errors):
    return errors.replace("  help: to raise the limit, set the environment variable SDT_MAX_ERRORS\n", "")


@pytest.mark.parametrize("name", RUNS)
def test_it_does_what_the_command_does(name, filter_for, tmp_path, capfd):
    spec, text, *words = RUNS[name]
    (tmp_path / "spec.sdt").write_text(spec)
    (tmp_path / "in").write_text(text, encoding="utf-8")
    status, output, errors = run(filter_for(spec), tmp_path / "in", *words)
    capfd.readouterr()
    assert status == main(["translate", str(tmp_path / "spec.sdt"), str(tmp_path / "in"), *words])
    judge = capfd.readouterr()
    assert (output, without_advice_on_the_limit(errors)) == (judge.out, without_advice_on_the_limit(judge.err))


@pytest.mark.parametrize(("ending", "error"), [(b"=", 'unexpected "="'), (b"\xff", "byte 0xFF")])
def test_faults_come_with_the_error_that_ends_the_run(ending, error, filter_for):
    status, output, errors = run(filter_for(LINES), data=b"use a\nis no " + ending)
    first, second = (line for line in errors.splitlines() if line.startswith("<stdin>"))
    assert (status, output, first) == (1, "", "<stdin>:1:5: error: `a` is not defined")
    assert second.startswith(f"<stdin>:2:7: error: {error}")


def test_readings_that_disagree_are_an_error_in_the_spec(filter_for):
    status, output, errors = run(filter_for(LATER), data=b"loop")
    assert (status, output) == (2, "")
    assert errors.startswith("spec.sdt:7:15: error: the entry that this `later` finds depends on another `later`")


@pytest.mark.parametrize("is_endless", [False, True], ids=["silent", "endless"])
def test_a_fault_is_reported_while_the_pipe_stays_open(is_endless, filter_for):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(filter_for(LINES), bufsize=0, **pipes) as process:
        process.stdin.write(b"use a\n")
        with suppress(BrokenPipeError):
            for _ in range(10 * PATIENCE * is_endless):
                process.stdin.write(b"is no\n")
                with suppress(subprocess.TimeoutExpired):
                    process.wait(0.1)
            assert not is_endless
        assert process.wait(PATIENCE) == 1
        assert process.stdout.read() == b""
        assert process.stderr.read().startswith(b"<stdin>:1:5: error: `a` is not defined")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--set", "nothing.a=1"], "help: it declares `options` and `names`"),
        (["--set", "options=a.b"], "is not of the form TABLE.KEY=VALUE"),
        (["--set", b"options.a=\xff"], "options.a="),
        (["--set"], "error"),
        (["--width", "1K"], "`1K` is not a width"),
    ],
)
def test_a_wrong_setting_exits_2(words, message, filter_for):
    status, output, errors = run(filter_for(LINES), *words)
    assert (status, output) == (2, "") and message in errors and "Traceback" not in errors


def test_the_python_function_takes_tables_and_a_width(build):
    translate = runpy.run_path(str(build(LATER, "python")))["translate"]
    assert translate("goto a", tables={"labels": {"a": "7"}}) == "7 ;"
    assert translate("goto a label a", width=0) == "0\n;"
    with pytest.raises(ValueError, match="did you mean `labels`"):
        translate("", tables={"label": {}})
    with pytest.raises(TypeError, match="width must be"):
        translate("", width="1")


def test_the_c_function_reports_faults_and_a_disagreement(build, compile_c, tmp_path):
    (tmp_path / "main.c").write_text(MAIN)
    built = build(LATER, "c", name="é ??-")
    program = compile_c("-DSDT_PORTABLE", "-DSDT_TRANSLATE=later", tmp_path / "main.c", built)
    faults, disagreement, _ = run([program])[1].replace(" | ", " ").split("|")
    assert faults.startswith("1 1:6: error: `a` is not defined\n") and "\n1:13: error: `b` is not defined\n" in faults
    assert disagreement.startswith("4 é ??-.sdt:7:15: error: ")
