"""Building translators with the command, and running what it built."""

import shutil
import subprocess
import sys

import pytest

from sdt.cli import main

STRICT = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic"]


@pytest.fixture(scope="session")
def build(tmp_path_factory):
    """Gives the path of what `sdt build` makes of a spec's text."""

    def build(spec, target, name="spec"):
        folder = tmp_path_factory.mktemp("built")
        (folder / f"{name}.sdt").write_text(spec, encoding="utf-8")
        output = folder / {"c": "built.c", "python": "built.py"}[target]
        assert main(["build", str(folder / f"{name}.sdt"), "--to", target, "-o", str(output)]) == 0
        return output

    return build


@pytest.fixture(scope="session")
def compile_c(tmp_path_factory):
    """Gives the path of the program that a compiler makes, with no warning allowed."""

    def compile_c(*arguments, compiler="gcc"):
        if not shutil.which(compiler):
            pytest.skip(f"needs {compiler}")
        program = tmp_path_factory.mktemp("compiled") / "program"
        compiled = subprocess.run([compiler, *STRICT, *arguments, "-o", program], capture_output=True, text=True)
        assert compiled.returncode == 0, compiled.stderr
        return program

    return compile_c


@pytest.fixture(scope="session", params=["c", "python"])
def filter_for(request, build, compile_c):
    """Gives the command line of a spec's filter, for each target."""
    known = {}

    def filter_for(spec):
        if spec not in known:
            built = build(spec, request.param)
            is_c = request.param == "c"
            known[spec] = [compile_c("-DSDT_MAIN", built)] if is_c else [sys.executable, "-I", "-S", built]
        return known[spec]

    return filter_for
