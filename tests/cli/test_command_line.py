"""Help, wrong calls, locales and terminals."""

import os
import re
import shlex
import subprocess
import sys

import pytest

from sdt.cli.arguments import size_in_bytes
from sdt.cli.dispatch import COMMANDS
from sdt.files.specs import bundled_names
from sdt.version import VERSION
from tests.support.command import run_sdt


def test_version():
    assert run_sdt("--version").stdout.decode() == f"sdt {VERSION}\n"


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_help_with_an_example(command, name):
    status, output, _ = command(name, "--help")
    assert status == 0
    assert f"\n  sdt {name}" in output.decode().partition("\nexample")[2]
    assert f"\n  {name} " in command("--help").output.decode()


@pytest.mark.parametrize("name", sorted(COMMANDS.keys() - {"play"}))
def test_the_first_example_of_the_help_works(command, name):
    assert command(name, *shlex.split(COMMANDS[name].examples[0])).status == 0


@pytest.mark.parametrize(
    ("line", "says"),
    [
        ("", "usage: sdt COMMAND"),
        ("tranlsate swap.sdt", "did you mean `sdt translate`?"),
        ("translate", "SPEC"),
        ("translate swap.sdt --inplace", "did you mean `--in-place`?"),
        ("translate swop.sdt -e x", "did you mean `swap.sdt`?"),
        ("translate infix-to-rnp -e x", "did you mean `infix-to-rpn`?"),
        ("translate swap -e x", "did you mean `swap.sdt`?"),
        ("translate nope.sdt -e x", "`sdt list`"),
        ("translate . -e x", "is a folder"),
        ("translate swap.sdt absent.txt", "cannot read `absent.txt`"),
        ("translate swap.sdt .", "cannot read `.`"),
        ("translate swap.sdt -e a=b -o absent/out.txt", "`absent/out.txt`"),
        ("translate swap.sdt -e a=b -o .", "use --out-dir"),
        ("translate swap.sdt a=b", "put -e before it"),
        ("translate swap.sdt -e a=b -e c=d", "-e can be given only once"),
        ("translate swap.sdt -e a=b --source-map -", "needs a file"),
        ("translate swap.sdt --output x", "did you mean `-o`?"),
        ("translate swap.sdt -j2", "did you mean `--jobs`?"),
        ("translate in.txt swap.sdt", "sdt translate swap.sdt in.txt"),
        ("swap.sdt in.txt", "did you mean `sdt translate swap.sdt`?"),
        ("translate swap.sdt -e a=b in.txt", "both -e and `in.txt`"),
        ("translate swap.sdt - -", "only once"),
        ("translate swap.sdt -e a=b --in-place", "needs inputs that are files"),
        ("translate swap.sdt a -o b --in-place", "cannot be used together"),
        ("translate swap.sdt a b --source-map map", "one input"),
        ("translate swap.sdt a --suffix x/y", "not a suffix"),
        ("translate swap.sdt --jobs 0", "--jobs"),
        ("translate swap.sdt --max-output lots", "--max-output"),
        ("translate swap.sdt --encoding klingon", "`klingon` is not an encoding"),
        ("translate swap.sdt --encoding hex", "`hex` is not an encoding"),
        ("translate swap.sdt -e a=b --parser erley", "earley"),
        ("translate swap.sdt -e a=b --functions absent.py", "cannot read `absent.py`"),
        ("trace swap.sdt a b", "one argument too many: `b`"),
    ],
)
def test_a_wrong_call_exits_2_and_says_why(command, line, says):
    status, output, errors = command(*line.split())
    assert (status, output) == (2, b"")
    assert says in errors


def test_options_may_stand_anywhere_and_a_text_may_look_like_one(command, folder):
    (folder / "any.sdt").write_text("start: /.+/")
    (folder / "in.txt").write_text("x")
    assert command("translate", "any.sdt", "--parser", "lr", "in.txt").output == b"x\n"
    for text in ("-a", "--", "--help", "-e"):
        assert command("translate", "-e", text, "any.sdt").output.decode() == text + "\n"


def test_sizes():
    sizes = {"0": 0, "12": 12, "2k": 2048, "1.5M": 1572864, "1GiB": 1 << 30, "3MB": 3_000_000}
    assert {word: size_in_bytes(word) for word in sizes} == sizes


def test_list_describes_each_bundled_spec(command):
    rows = [line.split(maxsplit=1) for line in command("list").output.decode().splitlines()]
    assert [name for name, _summary in rows] == bundled_names()
    assert "infix-to-rpn" in bundled_names()


@pytest.mark.parametrize("settings", [{}, {"PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}])
def test_a_c_locale(folder, settings):
    env = {"LC_ALL": "C", **settings}
    (folder / "é b.txt").write_bytes("é = ü\n".encode())
    assert run_sdt("translate", "swap.sdt", "é b.txt", env=env).stdout.decode() == "ü=é\n"
    assert run_sdt("translate", "swap.sdt", "-e", "é = ü", env=env).stdout.decode() == "ü=é\n"
    assert "é = = ü" in run_sdt("translate", "swap.sdt", "-e", "é = = ü", env=env).stderr.decode()
    assert "ü=é" in run_sdt("trace", "swap.sdt", "é b.txt", env=env).stdout.decode()


@pytest.mark.parametrize(("no_color", "is_coloured"), [("", True), ("1", False)])
def test_colour_on_a_terminal(folder, no_color, is_coloured):
    screen, terminal = os.openpty()
    run_sdt("translate", "swap.sdt", "-e", "?", stderr=terminal, env={"TERM": "xterm", "NO_COLOR": no_color})
    shown = os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
    assert b"error:" in shown
    assert (b"\x1b[" in shown) == is_coloured
    piped = run_sdt("translate", "swap.sdt", "-e", "?", env={"TERM": "xterm"}).stderr
    assert re.sub(rb"\x1b\[[0-9;]*m|\r", b"", shown) == piped


def test_a_warm_start_imports_nothing_slow(folder, runtime):
    loaded = warm_start("print(*sys.modules)")
    assert not {"lark", "attr", "dataclasses", "inspect", "shutil", "sdt.frontend", "sdt.scheme"} & set(loaded)


@pytest.mark.parametrize("runtime", ["native"], indirect=True)
def test_a_warm_start_makes_no_record_with_postponed_annotations(folder, runtime):
    """`typing.NamedTuple` would compile each of them, and the first call of `compile` is a tenth of a warm start."""
    records = "(kind for kind in tuple.__subclasses__() if kind.__module__.startswith('sdt'))"
    annotations = "".join(warm_start(f"print(*(kind.__annotations__ for kind in {records}))"))
    assert "'column':" in annotations
    assert "ForwardRef" not in annotations


def warm_start(then):
    """The words that some code prints after a translation with a warm cache."""
    script = f"import sys, sdt.cli; sdt.cli.main(['translate', 'swap.sdt', '-e', 'a=b']); {then}"
    for _cold_then_warm in range(2):
        translation, *words = subprocess.check_output([sys.executable, "-c", script], text=True).split()
        assert translation == "b=a"
    return words
