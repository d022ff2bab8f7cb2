"""What pyproject.toml cannot say: the optional C runtime, and the top-level specs/ shipped as sdt/specs/."""

import sys
import sysconfig
from glob import glob

from setuptools import Extension, find_namespace_packages, setup

# A free-threaded Python has no stable ABI.
STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")

native_runtime = Extension(
    "sdt.runtime.native._core",
    sources=sorted(glob("sdt/runtime/native/*/*.c")),
    depends=sorted(glob("sdt/runtime/native/*/*.h")),
    define_macros=[("Py_LIMITED_API", "0x030B0000")] if STABLE_ABI else [],
    py_limited_api=STABLE_ABI,
    # Hidden symbols let the compiler call and inline the runtime's functions directly.
    extra_compile_args=[] if sys.platform == "win32" else ["-O2", "-g0", "-fvisibility=hidden"],
    optional=True,  # without a compiler the Python runtime does the work
)

setup(
    packages=[*find_namespace_packages(include=["sdt", "sdt.*"], exclude=["*.__pycache__"]), "sdt.specs"],
    package_dir={"sdt.specs": "specs"},
    ext_modules=[native_runtime],
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if STABLE_ABI else {},
)
