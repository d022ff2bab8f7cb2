"""A built filter, in either language, behaves as `sdt translate` does."""

import select
import subprocess

import pytest

from tests.support.command import PATIENCE, REWRITE, SWAP, run_sdt

LONG_LINE = b"a" * 998 + b"=b\n"
MARK = b"\xef\xbb\xbf"
# Its output has no final line end, and doubles with each "!".
DOUBLE = 'start: start "!" => start start | /\\w+/ | "." => %empty'


def run(command, data=b"", *words, **options):
    options = {"stdout": subprocess.PIPE, **options}
    return subprocess.run([*command, *words], input=data, stderr=subprocess.PIPE, timeout=PATIENCE, **options)


def place_of(stderr):
    return stderr.partition(b" error: ")[0]


@pytest.mark.parametrize(
    ("spec", "data"),
    [
        (SWAP, "a = b\nçé = 東\n".encode()),
        (SWAP, b""),
        (SWAP, MARK + b"a=b\r\nc=d"),
        (SWAP, LONG_LINE * 1100),
        (SWAP, "a=b\né é\n".encode()),
        (SWAP, b"a=b\nc=\n"),
        (SWAP, b"a=b\nc=\xff\n"),
        (SWAP, LONG_LINE * 300 + b"=\n"),
        (SWAP, MARK[:2]),
        (REWRITE, MARK + b" a\r\n aa\ra"),
        (REWRITE, MARK),
        (DOUBLE, b"ab!\n"),
        (DOUBLE, b".!"),
        (DOUBLE, b"\n"),
    ],
    ids=lambda value: f"{len(value)} bytes" if isinstance(value, bytes) else "spec",
)
def test_it_does_what_the_command_does(filter_for, spec, data, tmp_path):
    (tmp_path / "spec.sdt").write_text(spec)
    (tmp_path / "in").write_bytes(data)
    judge = run_sdt("translate", tmp_path / "spec.sdt", tmp_path / "in")
    ours = run(filter_for(spec), b"", tmp_path / "in")
    assert (ours.returncode, ours.stdout) == (judge.returncode, judge.stdout)
    assert place_of(ours.stderr) == place_of(judge.stderr)


def test_an_error_has_its_place_its_line_and_what_could_stand_there(filter_for):
    result = run(filter_for(SWAP), b"a=b\nc = = d\n")
    assert (result.returncode, result.stdout) == (1, b"")
    assert result.stderr.decode().splitlines()[:3] == [
        '<stdin>:2:5: error: unexpected "="; expected W',
        "  2 | c = = d",
        "    |     ^",
    ]


def test_a_line_end_before_a_bad_byte_is_not_taken_for_a_final_one(filter_for):
    assert run(filter_for(SWAP), b"a=b\n\n\xe9t=c\n").stderr.startswith(b"<stdin>:2:1: error: unexpected line end")


def test_a_message_cannot_drive_the_terminal(filter_for):
    result = run(filter_for(SWAP), "a=\x1b[2J \x9b \u202e\n".encode())
    assert "U+001B" in result.stderr.decode()
    assert result.stderr.decode().replace("\n", "").isprintable()


def test_a_long_line_is_shown_as_a_window(filter_for):
    result = run(filter_for(SWAP), ("é" * 5000 + " ? " + "é" * 5000).encode())
    first, line, caret = result.stderr.decode().splitlines()[:3]
    assert first.startswith("<stdin>:1:5002: error:")
    assert len(line) < 130 and line[caret.index("^")] == "?"


def test_it_answers_line_by_line(filter_for):
    with subprocess.Popen(filter_for(SWAP), stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
        for number in range(3):
            process.stdin.write(b"a=%d\n" % number)
            assert select.select([process.stdout], [], [], PATIENCE)[0]
            assert process.stdout.readline() == b"%d=a\n" % number
        process.stdin.close()
        assert process.wait(PATIENCE) == 0


@pytest.mark.parametrize(("data", "words"), [(b"a" + b"!" * 60, ()), (b"a" + b"!" * 11, ("--max-output", "1K"))])
def test_output_is_limited(filter_for, data, words):
    result = run(filter_for(DOUBLE), data, *words)
    assert (result.returncode, result.stdout) == (1, b"")
    assert b"--max-output" in result.stderr


def test_output_may_reach_the_limit(filter_for):
    assert run(filter_for(DOUBLE), b"a" + b"!" * 10, "--max-output=1K").stdout == b"a" * 1024 + b"\n"


@pytest.mark.parametrize("words", [["absent"], ["."], ["--nothing"], ["--max-output", "lots"], ["-", "-"]], ids=str)
def test_a_wrong_call_exits_2(filter_for, words, tmp_path):
    result = run(filter_for(SWAP), b"", *words, cwd=tmp_path)
    assert result.returncode == 2
    assert b"error" in result.stderr and b"Traceback" not in result.stderr


def test_a_full_disk_is_an_error(filter_for):
    with open("/dev/full", "wb") as full:
        result = run(filter_for(SWAP), b"a=b\n", stdout=full)
    assert result.returncode == 2 and b"No space left" in result.stderr


def test_a_closed_pipe_ends_quietly(filter_for):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(filter_for(SWAP), **pipes) as process:
        process.stdout.close()
        process.stdin.write(b"a=b\n")
        process.stdin.close()
        assert process.stderr.read() == b""
        assert process.wait(PATIENCE) != 0
