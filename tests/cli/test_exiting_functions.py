"""`sys.exit()` in a host function, or in its file, is a failure. Ctrl-C is none."""

import runpy

import pytest

import sdt
from tests.support.command import run_sdt

SPEC = '%function stop\nstart: "a" => stop($1)\n%test "a" => ""\n'
EXITS = "import sys\ndef stop(text):\n    sys.exit()\n"
SAYS = "the function `stop` raised SystemExit"


@pytest.fixture(autouse=True)
def _files(folder):
    for name, text in {"s.sdt": SPEC, "host.py": EXITS, "1": "a", "2": "a"}.items():
        (folder / name).write_text(text)


def raising(error):
    def stop(text):
        raise error

    return {"stop": stop}


@pytest.mark.parametrize("parser", ["lr", "lr1", "earley", "pushdown", "precedence"])
def test_in_the_library(runtime, parser):
    with pytest.raises(sdt.InputError, match=f"{SAYS}: 3") as raised:
        sdt.loads(SPEC, parser, raising(SystemExit(3))).translate("a")
    assert raised.value.__cause__.code == 3
    with pytest.raises(KeyboardInterrupt):
        sdt.loads(SPEC, parser, raising(KeyboardInterrupt())).translate("a")


@pytest.mark.parametrize(
    "line",
    [
        "translate s.sdt 1 --in-place",
        "translate s.sdt 1 -o 2 --all",
        "translate s.sdt 1 --source-map 2",
        "trace s.sdt 1",
        "test s.sdt",
    ],
)
def test_in_a_command(command, folder, runtime, line):
    status, _, errors = command(*line.split(), "--functions", "host.py")
    assert (status, SAYS in errors) == (1, True)
    assert [(folder / name).read_text() for name in "12"] == ["a", "a"]


@pytest.mark.parametrize(
    ("code", "status", "says"),
    [
        (EXITS, 1, f"2:1:1: error: {SAYS}\n"),
        ("raise SystemExit", 2, "host.py:1:1: error: cannot load the functions: SystemExit\n"),
        ("import multiprocessing\nstop = str\nif multiprocessing.parent_process(): raise SystemExit", 2, "host.py:3:"),
    ],
    ids=["when called", "when loaded", "when loaded by a job"],
)
def test_with_jobs(folder, code, status, says):
    (folder / "host.py").write_text(code)
    done = run_sdt("translate", "s.sdt", "1", "2", "--in-place", "--jobs", "2", "--functions", "host.py")
    assert (done.returncode, says in done.stderr.decode()) == (status, True)
    assert [(folder / name).read_text() for name in "12"] == ["a", "a"]


def test_in_a_built_module(command, capfdbinary):
    command("build", "s.sdt", "--to", "python", "-o", "built.py")
    main = runpy.run_path("built.py")["main"]
    assert main(["1"], raising(SystemExit())) == 1
    assert SAYS in capfdbinary.readouterr().err.decode()
    assert main(["1"], raising(KeyboardInterrupt())) == 130
