"""Wildcards in inputs, which Windows shells leave to the program."""

import errno
import os
import sys
from types import SimpleNamespace

import pytest

from sdt.cli import inputs


@pytest.fixture(autouse=True)
def _files(folder):
    (folder / "[x]").mkdir()
    for number, name in enumerate(["b.txt", "a.txt", "[a].txt", "[x]/c.txt", "-"]):
        (folder / name).write_text(f"n = {number}\n")


@pytest.fixture
def windows(monkeypatch):
    def refuse_wildcards(path, *arguments, **options):
        if "*" in path and not os.path.exists(path):
            raise OSError(errno.EINVAL, os.strerror(errno.EINVAL), path)
        return open(path, *arguments, **options)

    monkeypatch.setattr(inputs, "sys", SimpleNamespace(platform="win32", stdin=sys.stdin))
    monkeypatch.setattr(inputs, "open", refuse_wildcards, raising=False)


@pytest.mark.parametrize(
    ("words", "numbers"),
    [
        ("*.txt", "210"),
        ("b.txt ?.txt", "010"),
        ("[a].txt", "2"),
        ("[a]*", "2"),
        ("[x]/*", "3"),
        ("*/c.*", "3"),
        ("?", "4"),
    ],
)
def test_matches_come_in_order_and_a_bracket_is_no_wildcard(command, windows, words, numbers):
    expected = "".join(f"{number}=n\n" for number in numbers).encode()
    assert command("translate", "swap.sdt", *words.split()) == (0, expected, "")


def test_a_file_of_that_very_name_wins(command, folder, windows):
    (folder / "*.txt").write_text("a = b\n")
    assert command("translate", "swap.sdt", "*.txt").output == b"b=a\n"


def test_no_match_is_a_missing_file(command, windows):
    status, _, errors = command("translate", "swap.sdt", "absent.md")
    assert command("translate", "swap.sdt", "*.md") == (status, b"", errors.replace("absent", "*"))


def test_other_systems_leave_wildcards_to_the_shell(command):
    assert "cannot read `*.txt`" in command("translate", "swap.sdt", "*.txt").errors


@pytest.mark.parametrize(
    ("line", "status", "says"),
    [
        ("translate swap.sdt *.txt -o out", 2, "use --out-dir"),
        ("translate swap.sdt *.txt --source-map map", 2, "takes one input"),
        ("trace swap.sdt *.txt", 2, "`*.txt` matches 3"),
        ("trace swap.sdt a*", 0, "1=n"),
        ("test *.sdt", 0, "swap.sdt: no examples"),
    ],
)
def test_each_command_counts_the_matches(command, windows, line, status, says):
    done = command(*line.split())
    assert (done.status, says in done.output.decode() + done.errors) == (status, True)
