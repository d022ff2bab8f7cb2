"""The corpus and the C runtime's own tests, under AddressSanitizer and UndefinedBehaviorSanitizer."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import extension

TESTS = ["tests/corpus/test_corpus.py::test_each_runtime", "tests/runtime/test_sizes.py"]
THOROUGH = [
    f"tests/runtime/test_{name}.py"
    for name in ("context", "context_streaming", "faults", "functions", "side_doors", "streaming", "tables", "twins")
] + [
    "tests/library/test_tree.py::test_any_depth",
    "tests/library/test_calls.py::test_reject_is_error",
    "tests/library/test_calls.py::test_a_wrong_count_is_a_spec_error_at_the_call",
    "tests/library/test_deferred_errors.py::test_a_host_that_stores_its_error_can_be_collected",
]


@pytest.mark.parametrize(("flags", "more"), [(["-O1"], THOROUGH), (["-DSDT_PORTABLE"], [])], ids=["usual", "portable"])
def test_the_runtime_is_clean(flags, more, tmp_path, pytestconfig):
    if not (sys.platform == "linux" and shutil.which("gcc")):
        pytest.skip("needs gcc on Linux")
    extension.build("gcc", [*extension.SANITIZERS, *flags], tmp_path / "core.so")
    environment = {
        **os.environ,
        "SDT_TEST_EXTENSION": str(tmp_path / "core.so"),
        "LD_PRELOAD": subprocess.check_output(["gcc", "-print-file-name=libasan.so"], text=True).strip(),
        "ASAN_OPTIONS": "detect_leaks=0",  # Python keeps much until it exits
    }
    options = ["-p", "tests.support.extension", "-p", "no:cacheprovider", "--capture=sys", "-q", "-k", "not python"]
    command = [sys.executable, "-m", "pytest", *options, *TESTS, *more]
    run = subprocess.run(command, cwd=pytestconfig.rootpath, env=environment, capture_output=True, text=True)
    assert run.returncode == 0 and "skipped" not in run.stdout, run.stdout[-3000:] + run.stderr[-6000:]
