"""The C runtime's binding under threads, with or without the GIL."""

import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from tests.support.command import SWAP
from tests.support.runs import program_of, start

core = pytest.importorskip("sdt.runtime.native._core", reason="the C runtime is not built")


@pytest.mark.skipif(not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="needs a free-threaded Python")
def test_importing_it_leaves_the_gil_off():
    code = "import sys, sdt.runtime.native._core; print(sys._is_gil_enabled())"
    assert subprocess.check_output([sys.executable, "-W", "error", "-c", code]) == b"False\n"


def test_a_run_serves_one_thread_at_a_time():
    run = start(program_of(SWAP), "native")._handle

    def feed_and_look(number):
        outputs = []
        while len(outputs) < 300:
            with suppress(RuntimeError):
                outputs.append(core.feed(run, b"a = %d\n" % number * 20, False)[1])
                for look in (core.text, core.reader, core.progress, core.segments):
                    look(run)
        return b"".join(outputs)

    with ThreadPoolExecutor(4) as pool:
        outputs = list(pool.map(feed_and_look, range(4)))
    assert outputs == [b"%d=a\n" % number * 20 * 300 for number in range(4)]
