"""The room that the system leaves, and the refusal of a job that would not fit in it."""

import gc
import re
import sys
import threading

import pytest

import sdt
from sdt import memory
from sdt.diagnostics import Place
from sdt.files.streams import translate_bytes
from sdt.memory import MemoryWatch, memory_room, out_of_memory, require_memory
from tests.support.command import run_sdt

MIB = 1 << 20
INFIX, RPN = "(a + 2) * b;\n", "a 2 + b * ;\n"
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's accounts of memory")


@pytest.fixture(autouse=True)
def _no_limit_is_set(monkeypatch):
    monkeypatch.delenv("SDT_MAX_MEMORY", raising=False)


def system(root, swap=0, **others):
    """A machine with 1,000 MiB available. Each keyword is a file, with its text or a number of MiB."""
    files = {"proc/meminfo": f"MemTotal: 9999999 kB\nMemAvailable: {1000 << 10} kB\nSwapFree: {swap << 10} kB\n"}
    for path, text in (files | others).items():
        (root / path).parent.mkdir(parents=True, exist_ok=True)
        (root / path).write_text(f"{text * MIB}\n" if isinstance(text, int) else text)
    return f"{root}/"


V2 = {"proc/self/cgroup": "0::/a/b\n", "sys/fs/cgroup/a/b/memory.max": 300, "sys/fs/cgroup/a/b/memory.current": 100}
V1 = {
    "proc/self/cgroup": "5:cpu,cpuacct:/other\n4:memory:/docker/c0ffee\n0::/\n",
    "sys/fs/cgroup/memory/memory.limit_in_bytes": 300,  # a container sees its own cgroup at the top
    "sys/fs/cgroup/memory/memory.usage_in_bytes": 100,
}
V2_PARENT = {"sys/fs/cgroup/a/memory.max": 500, "sys/fs/cgroup/a/memory.current": 450}
V2_CACHE = {"sys/fs/cgroup/a/b/memory.stat": f"anon 7\nfile 99\nactive_file {10 * MIB}\ninactive_file {20 * MIB}\n"}
V2_SWAP = {"sys/fs/cgroup/a/b/memory.swap.max": 15, "sys/fs/cgroup/a/b/memory.swap.current": 5}
V1_CACHE = {"sys/fs/cgroup/memory/memory.stat": f"inactive_file 4096\ntotal_inactive_file {20 * MIB}\n"}
V1_SWAP = {
    "sys/fs/cgroup/memory/memory.memsw.limit_in_bytes": 320,
    "sys/fs/cgroup/memory/memory.memsw.usage_in_bytes": 110,
}


@pytest.mark.parametrize(
    ("files", "swap", "mebibytes", "bound"),
    [
        ({}, 0, 1000, "machine"),
        ({}, 50, 1050, "machine"),
        (V2, 0, 200, "cgroup"),
        (V2 | V2_PARENT, 0, 50, "cgroup"),
        (V2 | V2_CACHE, 0, 230, "cgroup"),
        (V2, 50, 250, "cgroup"),
        (V2 | V2_SWAP, 50, 210, "cgroup"),
        (V2 | {"sys/fs/cgroup/a/b/memory.current": 301}, 0, 0, "cgroup"),
        (V2 | {"sys/fs/cgroup/a/b/memory.max": "max\n"}, 0, 1000, "machine"),
        (V2 | {"sys/fs/cgroup/a/b/memory.max": 5000}, 0, 1000, "machine"),
        (V2 | {"proc/self/cgroup": "0::/../a/b\n"}, 0, 1000, "machine"),
        (V1, 0, 200, "cgroup"),
        (V1 | V1_CACHE, 0, 220, "cgroup"),
        (V1 | V1_SWAP, 50, 210, "cgroup"),
        (V1 | {"sys/fs/cgroup/memory/memory.limit_in_bytes": "9223372036854771712\n"}, 0, 1000, "machine"),
    ],
)
def test_the_room_is_the_least_that_any_bound_leaves(tmp_path, files, swap, mebibytes, bound):
    room = memory_room(system(tmp_path, swap, **files))
    assert room.free == mebibytes * MIB
    assert bound in room.bound


def test_there_is_no_bound_where_the_system_tells_none(tmp_path):
    assert memory_room(f"{tmp_path}/") is None


def test_the_limit_overrides_the_system_and_counts_the_whole_process(tmp_path, monkeypatch):
    monkeypatch.setenv("SDT_MAX_MEMORY", "5000")
    root = system(tmp_path, **V2, **{"proc/self/status": "Name: x\nVmRSS:\t 30720 kB\nVmSwap:\t 10240 kB\n"})
    assert memory_room(root).free == 4960 * MIB


class Process:
    """Stands in for the process's size, under a limit that leaves it 1,000 MiB."""

    def __init__(self, monkeypatch):
        self.size = 100 * MIB
        monkeypatch.setenv("SDT_MAX_MEMORY", "1100")
        monkeypatch.setattr(memory, "process_size", lambda root="/": self.size)
        monkeypatch.setattr(memory, "_page_faults", lambda: (0, 0, 0))

    def steps_taken(self, watch, growths):
        for done, mebibytes in enumerate(growths):
            self.size += int(mebibytes * MIB)
            try:
                watch.look(done)
            except sdt.LimitError:
                return done
        return len(growths)


@pytest.fixture
def process(monkeypatch):
    return Process(monkeypatch)


def test_a_known_need_is_refused_with_the_figures(process):
    require_memory(1000 * MIB, "the tree needs")
    with pytest.raises(sdt.LimitError) as refusal:
        require_memory(1200 * MIB, "the tree needs", Place("f", 2, 3), "prune it")
    assert str(refusal.value).splitlines() == [
        "f:2:3: error: the tree needs about 1,200 MiB of memory, but SDT_MAX_MEMORY leaves 1,000 MiB",
        "  help: prune it",
        "  help: to raise the limit, set the environment variable SDT_MAX_MEMORY",
    ]
    assert out_of_memory("f").message == "out of memory for `f`"


@pytest.mark.parametrize(
    ("growths", "total", "later", "least", "most"),
    [
        pytest.param([0.8] * 1000, 1000, 0, 1000, 1000, id="fits"),
        pytest.param([3] * 1000, 1000, 0, 40, 50, id="far too large"),
        pytest.param([1.2] * 1000, 1000, 0, 100, 250, id="a little too large"),
        pytest.param([0.8] * 1000, 1000, 1, 100, 250, id="a later phase is too large"),
        pytest.param([3] * 1000, 0, 0, 280, 300, id="of unknown length"),
        pytest.param([2] * 10 + [0.5] * 990, 1000, 0, 1000, 1000, id="a dense start"),
        pytest.param([10] * 10 + [0.1] * 990, 1000, 0, 1000, 1000, id="a very dense start"),
        pytest.param([0.1] * 5 + [400] + [0.1] * 994, 1000, 0, 1000, 1000, id="the host allocates once"),
        pytest.param([0] * 1000, 10**9, 0, 1000, 1000, id="no growth"),
    ],
)
def test_when_a_watch_refuses(process, growths, total, later, least, most):
    assert least <= process.steps_taken(MemoryWatch("it needs", total=total, later=later), growths) <= most


@on_linux
def test_another_thread_s_memory_is_not_taken_for_the_job_s_rate(monkeypatch):
    def refuses(allocate):
        monkeypatch.setenv("SDT_MAX_MEMORY", str(memory.process_size() // MIB + 400))
        watch, held = MemoryWatch("it needs", total=1000), []
        try:
            for done in range(3):
                watch.look(done)
                allocate(lambda: held.append(b"x" * (40 * MIB)))
        except sdt.LimitError:
            return True
        return False

    def in_another_thread(work):
        thread = threading.Thread(target=work)
        thread.start()
        thread.join()

    assert refuses(lambda work: work())
    assert not refuses(in_another_thread)


@pytest.fixture
def leave(monkeypatch):
    """Sets a limit that leaves so many MiB. The size is that of Python's objects, which earlier tests cannot blur."""

    def set_limit(mebibytes):
        gc.collect()
        monkeypatch.setattr(memory, "_kernel_text", lambda path: "")
        monkeypatch.setenv("SDT_MAX_MEMORY", str(memory.process_size() // MIB + mebibytes))

    return set_limit


def load(parser="auto"):
    return sdt.load("infix-to-rpn", parser=parser)


WAYS = {
    "reverse": lambda count: load().reverse().translate(RPN * count),
    "reverse tokens": lambda count: load().reverse().translate_tokens([("CNAME", "a"), (";", ";")] * 3 * count),
    "earley": lambda count: load("earley").translate(INFIX * count),
    "all": lambda count: list(load("earley").translate_all(INFIX * count)),
    "lr1": lambda count: load("lr1").translate(INFIX * count),
    "source map": lambda count: translate_bytes(load("lr1")._forward.start_mapping("f"), INFIX.encode() * count),
    "trace": lambda count: next(load().trace(INFIX * count)),
}


@pytest.mark.parametrize("way", WAYS)
def test_an_input_that_cannot_fit_is_refused_near_its_start(way, leave):
    leave(50)
    with pytest.raises(sdt.LimitError, match=r"memory.* SDT_MAX_MEMORY leaves") as refusal:
        WAYS[way](400_000)
    assert way == "reverse tokens" or "needs about" in refusal.value.message  # a forecast, not a full memory
    assert (refusal.value.line or int(re.match(r"token (\d+)", refusal.value.message)[1])) < 50_000


@pytest.mark.parametrize("way", WAYS)
def test_a_small_input_does_not_ask_the_system(way, monkeypatch):
    monkeypatch.setattr(memory, "_kernel_text", lambda path: pytest.fail(f"read {path}"))
    assert WAYS[way](20)


def test_too_many_tokens_are_refused_by_a_forecast(leave):
    tokens = [("CNAME", "a"), (";", ";")] * 1_000_000
    leave(50)
    with pytest.raises(sdt.LimitError, match="the tokens need about"):
        load("lr1").translate_tokens(tokens)


def test_a_reversed_input_that_fits_is_translated(leave):
    leave(40)
    assert load().reverse().translate(RPN * 6000) == ("(a + 2) * b; " * 6000).strip()


def test_a_refusal_in_reverse_does_not_hold_the_chart(leave):
    reverse, text = load().reverse(), RPN * 1_000_000
    leave(200)
    before = sys.getallocatedblocks()
    with pytest.raises(sdt.LimitError) as refusal:
        reverse.translate(text)
    assert refusal.value.line > 2000
    assert sys.getallocatedblocks() - before < 20_000


def test_a_spec_that_streams_is_not_refused_for_its_length(leave, monkeypatch):
    monkeypatch.setenv("SDT_PURE_PYTHON", "1")
    rpn = load()
    leave(30)
    assert rpn.translate((INFIX + " " * 100) * 20_000).count(";") == 20_000


@pytest.mark.parametrize("parser", ["earley", "pushdown"])
def test_a_short_input_with_a_huge_forest_is_refused(parser, leave):
    translator = sdt.loads('s: s s | "x"', parser=parser)
    leave(10)
    with pytest.raises(sdt.LimitError, match="parser needs more memory than") as refusal:
        translator.translate("x" * 300)
    assert 1 < refusal.value.column < 300


def test_the_choice_among_derivations_is_refused(leave):
    translator = sdt.loads('s: s s => "(" $1 $2 ")" | "x"', parser="earley")
    leave(12)
    with pytest.raises(sdt.LimitError, match="choosing among the derivations needs more memory"):
        translator.translate_all("x" * 20)


def test_a_source_far_longer_than_its_target_is_refused_before_it_is_spelt(leave):
    rules = "".join(f"r{level}: r{level + 1} r{level + 1}\n" for level in range(22))
    reverse = sdt.loads(f'start: "a" r0\n{rules}r22: "x" => ""').reverse()
    leave(100)
    with pytest.raises(sdt.LimitError, match="reading backwards needs more memory"):
        reverse.translate("a")


@on_linux
def test_the_kept_steps_of_a_trace_are_refused(monkeypatch):
    steps = load().trace(INFIX * 3000)
    monkeypatch.setenv("SDT_MAX_MEMORY", str(memory.process_size() // MIB + 20))
    with pytest.raises(sdt.LimitError, match="the trace needs more memory") as refusal:
        list(steps)
    assert refusal.value.line > 1


@on_linux
@pytest.mark.parametrize(("flags", "line"), [(["--reverse"], RPN), (["--parser", "earley"], INFIX)])
def test_the_command_refuses_under_a_cap_on_the_address_space(tmp_path, flags, line):
    import resource

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (300 * MIB, 300 * MIB))

    (tmp_path / "big").write_text(line * 500_000)
    done = run_sdt("translate", "infix-to-rpn", "big", *flags, cwd=tmp_path, preexec_fn=cap)
    assert (done.returncode, done.stdout) == (1, b"")
    refusal = re.match(rb"big:(\d+):\d+: error: .* needs about [\d,]+ MiB of memory, but the process's", done.stderr)
    assert int(refusal[1]) < 25_000
    assert b"ulimit -v" in done.stderr


@pytest.mark.parametrize("runtime", ["native"], indirect=True)
def test_a_warm_start_does_not_import_the_module(runtime):
    load()
    imports = run_sdt("translate", "infix-to-rpn", "-e", "a", env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    assert b"sdt.errors" in imports
    assert b"sdt.memory" not in imports
