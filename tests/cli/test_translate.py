"""What `sdt translate` writes, and where."""

import json
import os

import pytest
import sourcemap

from sdt.cli import console, main
from tests.support.command import run_sdt

LOOKUP = '%function look\n%ignore " "\nstart: (W => look(W))*\nW: /[a-z]+/\n'


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)


def contents(folder):
    return {str(path.relative_to(folder)): path.read_text() for path in folder.rglob("*") if path.is_file()}


def test_output_ends_in_a_line_end_except_under_preserve(command, runtime):
    assert command("translate", "infix-to-rpn", "-e", "(a + 2) * b") == (0, b"a 2 + b *\n", "")
    assert command("translate", "swap.sdt", "-e", "a = b") == (0, b"b=a\n", "")
    assert command("translate", "swap.sdt", "-e", "") == (0, b"", "")
    assert command("translate", "rewrite.sdt", "-e", "a  c") == (0, b"b  c", "")


def test_files_and_standard_input_go_out_in_order(folder):
    write(folder, {"1": "a=1", "2": "c=3"})
    assert run_sdt("translate", "swap.sdt", "1", "-", "2", "--jobs", "2", input=b"b=2").stdout == b"1=a\n2=b\n3=c\n"


@pytest.mark.parametrize(
    ("options", "target"),
    [
        ("-o out.txt", "out.txt"),
        ("-o in/a.txt", "in/a.txt"),
        ("--in-place", "in/a.txt"),
        ("--suffix .out", "in/a.out"),
        ("--suffix out", "in/a.out"),
        ("--out-dir new/deep", "new/deep/a.txt"),
        ("--out-dir in --suffix .out", "in/a.out"),
    ],
)
def test_targets(command, folder, options, target):
    write(folder, {"in/a.txt": "a = b\n"})
    before = contents(folder)
    assert command("translate", "swap.sdt", "in/a.txt", *options.split()) == (0, b"", "")
    assert contents(folder) == {**before, target: "b=a\n"}


@pytest.mark.parametrize(
    "line",
    [
        "x/a.txt y/a.txt --out-dir out",
        "x/a.txt x/a.md --suffix .out",
        "x/a.txt y/a.txt -o out.txt",
        "x/a.txt link --in-place",
        "x/a.txt --out-dir x",
        "x/a.md x/a.txt --suffix .txt",
        "x/a.txt -o swap.sdt",
        "x/a.txt -o out.txt --source-map ./out.txt",
        "x/a.txt --source-map link",
    ],
)
def test_a_clash_is_refused_before_anything_is_written(command, folder, line):
    write(folder, dict.fromkeys(["x/a.txt", "y/a.txt", "x/a.md"], "a = b\n"))
    (folder / "link").symlink_to("x/a.txt")
    before = contents(folder)
    status, _, errors = command("translate", "swap.sdt", *line.split())
    assert status == 2
    assert "would" in errors
    assert contents(folder) == before
    assert not (folder / "out").exists()


@pytest.mark.parametrize("jobs", ["1", "3"])
def test_rejected_files_do_not_stop_the_others_and_messages_keep_their_order(folder, runtime, jobs):
    # Early files are the long ones, so that they finish last.
    files = {f"{n}.txt": "a = b\n" * (4000 >> n) + ("?" if n % 3 == 0 else "c = d") for n in range(10)}
    write(folder, files)
    done = run_sdt("translate", "swap.sdt", *files, "--in-place", "--jobs", jobs)
    assert done.returncode == 1
    places = [line.split()[0] for line in done.stderr.decode().splitlines() if "error:" in line]
    assert places == [f"{n}.txt:{(4000 >> n) + 1}:1:" for n in (0, 3, 6, 9)]
    for n, (name, text) in enumerate(files.items()):
        assert (folder / name).read_text() == (text if n % 3 == 0 else "b=a\n" * (4000 >> n) + "d=c\n")


def test_jobs_keep_the_order_of_standard_output(folder, runtime):
    files = {f"{n}.txt": f"a = {n}\n" for n in range(300)}
    write(folder, files)
    done = run_sdt("translate", "swap.sdt", *files, "absent", "--jobs", "2")
    assert (done.returncode, done.stdout.decode()) == (2, "".join(f"{n}=a\n" for n in range(300)))


def test_a_progress_bar_is_drawn_on_a_terminal_and_erased(folder, monkeypatch):
    write(folder, {"1": "a=b", "2": "c=d"})
    screen, terminal = os.openpty()
    with open(terminal, "w") as errors, open(screen, "rb", buffering=0) as shown, monkeypatch.context() as patch:
        patch.setenv("TERM", "xterm")
        patch.setattr("sys.stderr", errors)
        patch.setattr(console, "_PROGRESS_DELAY", 0)
        patch.setattr(console, "PROGRESS_INTERVAL", 0)
        assert main(["translate", "swap.sdt", "1", "2", "--in-place"]) == 0
        errors.write("end\n")
        errors.flush()
        drawn = b""
        while not drawn.endswith(b"\n"):
            drawn += shown.read(4096)
    assert b"50% 1/2 files" in drawn
    assert drawn.endswith(b"\r\x1b[Kend\r\n")


def test_host_functions_come_from_a_file_and_its_neighbours(folder):
    host = "from table import TABLE\ndef look(word):\n    return TABLE[word]\n"
    write(folder, {"s.sdt": LOOKUP, "lib/host.py": host, "lib/table.py": "TABLE = {'a': '1'}", "1": "a a", "2": "a b"})
    done = run_sdt("translate", "s.sdt", "1", "2", "--functions", "lib/host.py", "--jobs", "2")
    assert (done.returncode, done.stdout) == (1, b"11\n")
    assert done.stderr.startswith(b"2:1:3: error:")
    assert b"KeyError" in done.stderr


@pytest.mark.parametrize(
    ("code", "says"),
    [("\ndef look(:", "host.py:2:10: error:"), ("\nx = 1 / 0", "host.py:2:5: error:"), ("look = 1", "s.sdt:1:")],
)
def test_a_faulty_functions_file(command, folder, code, says):
    write(folder, {"s.sdt": LOOKUP, "host.py": code})
    status, _, errors = command("translate", "s.sdt", "-e", "a", "--functions", "host.py")
    assert status == 2
    assert errors.startswith(says)


def test_all_translations(command, folder):
    write(folder, {"s.sdt": 'e: e "-" e => $1 $3 "-" | /[a-z]/'})
    status, output, errors = command("translate", "s.sdt", "-e", "a-b-c", "--all")
    assert (status, output) == (0, b"ab-c-\nabc--\n")
    assert "warning:" in errors


def test_reverse(command):
    assert command("translate", "infix-to-rpn", "--reverse", "-e", "a b + c *") == (0, b"(a + b) * c\n", "")


def test_max_output(command, runtime):
    status, output, errors = command("translate", "swap.sdt", "-e", "a=b\n" * 300, "--max-output", "1K")
    assert (status, output) == (1, b"")
    assert "--max-output" in errors
    assert command("translate", "swap.sdt", "-e", "a=b\n" * 300, "--max-output", "2K").status == 0


def test_a_source_map_names_its_files_from_its_own_folder(command, folder):
    write(folder, {"in.txt": "a = b\r\nc = d\r\n", "maps/keep": ""})
    assert command("translate", "swap.sdt", "in.txt", "-o", "out.txt", "--source-map", "maps/m.json").status == 0
    assert (folder / "out.txt").read_text() == "b=a\nd=c\n"
    text = (folder / "maps/m.json").read_text()
    token = sourcemap.loads(text).lookup(1, 0)
    assert (json.loads(text)["file"], token.src, token.src_line, token.src_col) == ("../out.txt", "../in.txt", 1, 4)


@pytest.mark.parametrize("options", [[], ["--all"], ["--source-map", "map"]])
def test_every_way_of_reading_decodes_alike(command, folder, options):
    (folder / "in.txt").write_bytes("a é\r\n".encode("utf-16"))
    assert command("translate", "rewrite.sdt", "in.txt", *options).output == "b é\r\n".encode("utf-16")
    (folder / "in.txt").write_bytes("a\r\nc é".encode("cp1252"))
    status, _, errors = command("translate", "rewrite.sdt", "in.txt", *options)
    assert status == 1
    assert errors.startswith("in.txt:2:3: error:")
    assert "--encoding" in errors
    assert command("translate", "rewrite.sdt", "in.txt", "--encoding", "cp1252", *options).output == b"b\r\nc \xe9"


def test_a_file_that_the_functions_leave_open_is_flushed(folder):
    write(
        folder, {"s.sdt": LOOKUP, "host.py": "log = open('log', 'w')\ndef look(word):\n    return str(log.write(word))"}
    )
    assert run_sdt("translate", "s.sdt", "-e", "a bc", "--functions", "host.py").stdout == b"12\n"
    assert (folder / "log").read_text() == "abc"


def test_jobs_over_long_files(folder, runtime):
    files = {f"{n}.txt": f"a{' ' * 1000}= {n}\n" * 300 + "?" * (n == 1) for n in range(4)}
    write(folder, files)
    done = run_sdt("translate", "swap.sdt", *files, "--jobs", "2")
    assert (done.returncode, done.stdout.decode()) == (1, "".join(f"{n}=a\n" * 300 for n in (0, 2, 3)))
    assert done.stderr.startswith(b"1.txt:301:1: error:")
