"""A call that would lose a file is refused, however its paths are spelt."""

import os
import unicodedata
from pathlib import Path
from stat import S_ISDIR

import pytest

from tests.support.command import run_sdt

TEXT = "a = b\n"
FILES = {
    **dict.fromkeys(["DATA.JSON", "x/a.txt", "y/A.TXT", "x/é.txt", "y/e\u0301.txt"], TEXT),
    "host.py": "",
}
# Where case and the composition of accents count, each of these is a sound call.
CLASHES = [
    "translate swap.sdt DATA.JSON --suffix .json",
    "translate swap.sdt DATA.JSON --source-map data.json",
    "translate swap.sdt DATA.JSON -o SWAP.sdt",
    "translate main.sdt DATA.JSON -o SWAP.sdt",
    "translate main.sdt DATA.JSON --source-map MAIN.sdt",
    "translate swap.sdt DATA.JSON --functions host.py -o HOST.py",
    "translate swap.sdt x/a.txt --out-dir X",
    "translate swap.sdt x/a.txt y/A.TXT --out-dir new/deep",
    "translate swap.sdt x/a.txt y/A.TXT --out-dir . --suffix .out",
    "translate swap.sdt x/é.txt y/e\u0301.txt --out-dir new",
    "translate swap.sdt x/a.txt -o out --source-map OUT",
    "build swap.sdt --to python -o SWAP.sdt",
    "build main.sdt --to c -o SWAP.sdt",
]


def contents(folder):
    return {path: path.is_file() and path.read_text() for path in folder.rglob("*")}


@pytest.fixture
def before(folder):
    for name, text in FILES.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    (folder / "main.sdt").write_text(f"%include .swap  // in {folder}\n")
    return contents(folder)


@pytest.fixture
def exact_names(folder):
    if (folder / "SWAP.sdt").exists():
        pytest.skip("needs a file system that tells case apart")


@pytest.fixture(params=["one inode for each file", "one for each spelling", "no inodes"])
def loose_names(request, folder, monkeypatch):
    """Make `os.stat` find the folder's files by any case and composition."""
    real_stat, spellings = os.stat, {}

    def folded(name):
        return unicodedata.normalize("NFC", name).lower()

    def stat(path, **options):
        if isinstance(path, int) or not (asked := Path(path).absolute()).is_relative_to(folder):
            return real_stat(path, **options)
        found = folder
        for part in asked.relative_to(folder).parts:
            found /= next((name for name in os.listdir(found) if folded(name) == folded(part)), part)
        mode, inode, *rest = real_stat(found, **options)
        if request.param == "one for each spelling" and not S_ISDIR(mode):
            inode = spellings.setdefault(asked, len(spellings) + 1)
        return os.stat_result((mode, 0 if request.param == "no inodes" else inode, *rest))

    monkeypatch.setattr(os, "stat", stat)


@pytest.mark.parametrize("line", CLASHES)
def test_where_case_is_ignored(command, folder, before, loose_names, line):
    status, _, errors = command(*line.split())
    assert (status, contents(folder)) == (2, before)
    assert "would" in errors


@pytest.mark.parametrize("line", ["DATA.JSON -o data.json", "x/a.txt y/A.TXT --in-place", "DATA.JSON --suffix .out"])
def test_what_is_sound_where_case_is_ignored(command, before, loose_names, monkeypatch, line):
    monkeypatch.setattr(os, "access", lambda path, mode: os.path.exists(path))
    assert command("translate", "swap.sdt", *line.split()) == (0, b"", "")


@pytest.mark.parametrize("line", CLASHES)
def test_where_case_counts(command, folder, exact_names, before, line):
    for _ in range(2):  # the outputs are absent, and then present
        assert command(*line.split()).status == 0
    assert before.items() < contents(folder).items()
    assert not list(folder.rglob(".*"))


def test_one_file_under_two_spellings(command, folder, exact_names, before):
    os.link("DATA.JSON", "DATA.json")
    status, _, errors = command("translate", "swap.sdt", "DATA.JSON", "--suffix", ".json")
    assert (status, (folder / "DATA.json").read_text()) == (2, TEXT)
    assert "would overwrite the input `DATA.JSON`" in errors


@pytest.mark.parametrize(
    ("line", "expected"), [("x/a.txt --out-dir y", TEXT), ("x/a.txt y/a.txt --in-place", "b=a\n")], ids=["one", "both"]
)
def test_hard_links_are_replaced_one_by_one(command, folder, line, expected):
    for name in "xy":
        os.mkdir(name)
    (folder / "x/a.txt").write_text(TEXT)
    os.link("x/a.txt", "y/a.txt")
    assert command("translate", "swap.sdt", *line.split()).status == 0
    assert [(folder / name / "a.txt").read_text() for name in "xy"] == [expected, "b=a\n"]


@pytest.mark.parametrize("line", ["translate swap.sdt -e a=b", "build swap.sdt --to python"])
def test_a_path_through_an_absent_folder(command, folder, before, line):
    assert command(*line.split(), "-o", "absent/../swap.sdt").status == 2
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("flags", "stream", "mode"),
    [
        ("--source-map DATA.JSON", "stdin", "r"),
        ("-e a=b --source-map DATA.JSON", "stdout", "a"),
        ("DATA.JSON -o /dev/stdout", "stdout", "a"),
    ],
)
def test_a_file_that_the_shell_opened(folder, before, flags, stream, mode):
    with open("DATA.JSON", mode) as file:
        done = run_sdt("translate", "swap.sdt", *flags.split(), **{stream: file})
    assert (done.returncode, contents(folder)) == (2, before)


def test_the_output_may_replace_standard_input(folder, before):
    with open("DATA.JSON") as file:
        assert run_sdt("translate", "swap.sdt", "-o", "DATA.JSON", stdin=file).returncode == 0
    assert (folder / "DATA.JSON").read_text() == "b=a\n"
