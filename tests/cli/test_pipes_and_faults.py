"""Pipes, full disks and signals: the command answers promptly and loses nothing."""

import os
import resource
import select
import signal
import subprocess
import sys

import pytest

from sdt.cli.console import Interrupted, raising_on_signals
from sdt.files.replacing import replacing
from tests.support.command import PATIENCE, run_sdt, start_sdt, wait_until

LINES = b"alpha = beta\n" * 100_000


def drafts(folder):
    return list(folder.glob(".*.tmp"))


def answer(process):
    assert select.select([process.stdout], [], [], PATIENCE)[0], "no answer"
    return process.stdout.read(4096)


def test_a_pipe_is_answered_line_by_line(folder, runtime):
    with start_sdt("translate", "swap.sdt") as process:
        for number in range(3):
            process.stdin.write(b"a = %d\n" % number)
            assert answer(process) == b"%d=a\n" % number
        process.stdin.close()
        assert process.wait(PATIENCE) == 0


def test_an_error_in_an_idle_pipe_is_reported_without_waiting_for_its_end(folder, runtime):
    with start_sdt("translate", "swap.sdt") as process:
        process.stdin.write(b"a = = b\n")
        assert process.wait(PATIENCE) == 1
        assert process.stderr.read().startswith(b"<stdin>:1:5: error:")


def test_an_error_in_a_pipe_that_never_pauses_is_reported(folder):
    writing = "import os\nos.write(1, b'a = = b\\n')\nwhile True: os.write(1, b'a = b\\n')"
    with subprocess.Popen([sys.executable, "-c", writing], stdout=subprocess.PIPE) as writer:
        try:
            done = run_sdt("translate", "swap.sdt", stdin=writer.stdout)
        finally:
            writer.kill()
    assert done.returncode == 1
    assert done.stderr.startswith(b"<stdin>:1:5: error:")


def test_a_small_rejected_input_prints_nothing(folder):
    (folder / "in.txt").write_bytes(b"a = b\n" * 50_000 + b"?")
    with open("in.txt") as file:
        done = run_sdt("translate", "swap.sdt", stdin=file)
    assert (done.returncode, done.stdout) == (1, b"")


@pytest.mark.parametrize("line", ["translate swap.sdt in.txt", "translate swap.sdt in.txt in.txt --jobs 2", "list"])
def test_a_closed_pipe_ends_quietly(folder, line):
    (folder / "in.txt").write_bytes(b"a = b\n")
    reader, writer = os.pipe()
    os.close(reader)
    done = run_sdt(*line.split(), stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("line", ["translate swap.sdt -e a=b", "list"])
def test_standard_output_on_a_full_disk(folder, line):
    with open("/dev/full", "wb") as full:
        done = run_sdt(*line.split(), stdout=full)
    assert done.returncode == 2
    [message] = done.stderr.decode().splitlines()
    assert "No space left" in message


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("path", ["/dev/full", "absent/map"])
def test_a_source_map_that_cannot_be_written_is_named(folder, command, path):
    done = command("translate", "swap.sdt", "-e", "a=b", "-o", "out.txt", "--source-map", path)
    assert done.status == 2
    assert f"cannot write the source map of `<text>` to `{path}`" in done.errors
    assert not (folder / "out.txt").exists()


def test_a_disk_that_fills_up_leaves_the_old_file(folder):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    (folder / "in.txt").write_bytes(LINES)
    done = run_sdt("translate", "swap.sdt", "in.txt", "--in-place", preexec_fn=limit_file_size)
    assert done.returncode == 2
    assert b"cannot write" in done.stderr
    assert (folder / "in.txt").read_bytes() == LINES
    assert not drafts(folder)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_in_mid_output_leaves_the_old_file(folder, number):
    (folder / "out.txt").write_text("old")
    with start_sdt("translate", "swap.sdt", "-o", "out.txt", preexec_fn=heed_ctrl_c) as process:
        process.stdin.write(b"a = b\n" * 100)
        wait_until(lambda: any(draft.stat().st_size for draft in drafts(folder)))
        process.send_signal(number)
        status = process.wait(PATIENCE)
        assert process.stderr.read() == b""
    assert (folder / "out.txt").read_text() == "old"
    if number != signal.SIGKILL:
        assert (status, drafts(folder)) == (-number if number == signal.SIGINT else 128 + number, [])


def heed_ctrl_c():
    """A test run in the background would pass on its own deafness."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_stopping_the_command_stops_its_processes(folder, number):
    (folder / "s.sdt").write_text("%function wait\nstart: /a/ => wait($1)")
    (folder / "host.py").write_text("import time\ndef wait(word):\n    time.sleep(600)")
    for name in "123":
        (folder / name).write_text("a")
    line = "translate s.sdt 1 2 3 --in-place --jobs 2 --functions host.py"
    with start_sdt(*line.split(), preexec_fn=heed_ctrl_c) as process:
        wait_until(lambda: len(drafts(folder)) == 2)
        process.send_signal(number)
        assert process.communicate(timeout=PATIENCE) == (b"", b"")  # the pipes close when the last process ends
    assert [(folder / name).read_text() for name in "123"] == ["a"] * 3
    assert not drafts(folder)


def test_ctrl_c_stops_the_jobs_in_mid_file(folder):
    for name in "12":
        with open(name, "wb") as sparse:
            sparse.truncate(1 << 40)
    (folder / "s.sdt").write_text(r'start: ("\x00" => %empty)*')
    with start_sdt(
        "translate", "s.sdt", "1", "2", "--suffix", ".out", "--jobs", "2", preexec_fn=heed_ctrl_c
    ) as process:
        try:
            wait_until(lambda: len(drafts(folder)) == 2)
            process.send_signal(signal.SIGINT)
            assert process.wait(PATIENCE) == -signal.SIGINT
        finally:
            process.kill()
            for name in "12":
                os.unlink(name)
    assert not drafts(folder) + list(folder.glob("*.out"))


def test_an_open_descriptor_is_written_to_and_not_replaced(folder):
    (folder / "log").write_text("first\n")
    with open("log", "a") as log:
        run_sdt("translate", "swap.sdt", "-e", "a=b", "-o", "/dev/stdout", stdout=log)
    assert (folder / "log").read_text() == "first\nb=a\n"


@pytest.mark.parametrize(
    ("closed", "flags", "says"),
    [
        (0, "-o out.txt", b"cannot read `<stdin>`"),
        (1, "-e a=b", b"to standard output"),
        (0, "-e a=b -o out.txt", None),
        (1, "-e a=b -o out.txt", None),
        (2, "-e a=b -o out.txt", None),
    ],
)
def test_a_closed_standard_stream_is_an_error_if_it_is_needed(folder, closed, flags, says):
    (folder / "out.txt").write_text("old")
    done = run_sdt("translate", "swap.sdt", *flags.split(), preexec_fn=lambda: os.close(closed))
    assert (done.returncode, (folder / "out.txt").read_text()) == ((2, "old") if says else (0, "b=a\n"))
    assert says in done.stderr if says else not done.stderr


@pytest.mark.parametrize("word", ["in.txt", "-"])
def test_appending_to_the_input_is_refused(folder, word):
    (folder / "in.txt").write_text("a = b\n")
    with open("in.txt") as source, open("in.txt", "a") as target:
        done = run_sdt("translate", "swap.sdt", word, stdin=source, stdout=target)
    assert done.returncode == 2
    assert b"is also standard output" in done.stderr
    assert (folder / "in.txt").read_text() == "a = b\n"


@pytest.mark.parametrize("flags", [[], ["--all"]])
def test_a_failure_to_read_is_not_blamed_on_the_output(folder, flags):
    with open("in.txt", "w") as only_for_writing:
        done = run_sdt("translate", "swap.sdt", *flags, stdin=only_for_writing)
    assert done.returncode == 2
    assert done.stderr.startswith(b"error: cannot read `<stdin>`")


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory")
def test_an_input_that_exhausts_memory_is_named_and_does_not_stop_the_others(folder, runtime):
    def limit_memory():
        resource.setrlimit(resource.RLIMIT_AS, (300 << 20, 300 << 20))

    (folder / "s.sdt").write_text('s: "x" | s "x" => upper(s s)')
    (folder / "long").write_text("x" * 40)
    (folder / "short").write_text("xx")
    done = run_sdt("translate", "s.sdt", "long", "short", "--max-output", "1T", preexec_fn=limit_memory)
    assert (done.returncode, done.stdout) == (1, b"XX\n")
    assert done.stderr.startswith(b"error: out of memory for `long`")


def test_a_signal_removes_a_draft_without_any_unwinding(folder):
    half_entered = replacing(str(folder / "out"))
    half_entered.__enter__()
    assert len(drafts(folder)) == 1
    with pytest.raises(Interrupted), raising_on_signals():
        signal.raise_signal(signal.SIGTERM)
    assert not drafts(folder)
