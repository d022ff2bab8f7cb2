"""Running a fuzzer, and a C runtime for it that is built with clang, coverage and sanitizers."""

import os
import sys
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[1] / "build" / "fuzz"


def use_sanitized_runtime(name):
    """Starts the process again if the sanitizers' library is not loaded yet."""
    import atheris

    from tests.support import extension

    library, target = os.path.join(atheris.path(), "asan_with_fuzzer.so"), FOLDER / f"{name}.so"
    if os.environ.get("LD_PRELOAD") != library:
        FOLDER.mkdir(parents=True, exist_ok=True)
        flags = ["-O1", *extension.SANITIZERS, "-fsanitize=fuzzer-no-link", "-DSDT_PATIENCE=20000"]
        extension.build("clang", flags, target)
        environment = {**os.environ, "LD_PRELOAD": library, "ASAN_OPTIONS": "detect_leaks=0"}
        os.execve(sys.executable, sys.orig_argv, environment)
    extension.use(target)


def fuzz(name, check, seeds, **options):
    """The command line holds libFuzzer's flags, or findings to run again."""
    import atheris

    words = [sys.argv[0], "-timeout=30", "-max_len=2000", f"-artifact_prefix={FOLDER}/", *sys.argv[1:]]
    (FOLDER / name).mkdir(parents=True, exist_ok=True)
    if all(word.startswith("-") for word in sys.argv[1:]):
        for number, seed in enumerate(seeds):
            (FOLDER / name / f"seed-{number}").write_bytes(seed)
        words.append(str(FOLDER / name))
    atheris.Setup(words, check, **options)
    atheris.Fuzz()
