"""The C runtime, built with other flags and put in the place of the installed one.

As a pytest plugin it uses the build that SDT_TEST_EXTENSION names.
"""

import os
import subprocess
import sys
import sysconfig
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

import sdt.runtime.native

SANITIZERS = ("-fsanitize=address,undefined", "-fno-sanitize-recover=all")


def build(compiler, flags, target):
    sources = sorted(Path(sdt.runtime.native.__file__).parent.glob("*/*.c"))
    warnings = ["-std=c99", "-Wall", "-Wextra", "-Wno-unused-parameter", "-Werror"]
    headers = ["-isystem", sysconfig.get_path("include")]
    subprocess.run(
        [compiler, "-shared", "-fPIC", "-g", *warnings, *headers, *flags, *sources, "-o", target], check=True
    )


def use(path):
    assert "sdt.runtime.native._core" not in sys.modules
    spec = spec_from_file_location("sdt.runtime.native._core", path)
    sdt.runtime.native._core = sys.modules[spec.name] = module_from_spec(spec)
    spec.loader.exec_module(sdt.runtime.native._core)


def pytest_configure():
    use(os.environ["SDT_TEST_EXTENSION"])
