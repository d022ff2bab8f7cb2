"""Running the `sdt` command from tests, as a process of its own."""

import os
import subprocess
import sys
import time

COMMAND = [sys.executable, "-m", "sdt"]
PATIENCE = 60  # seconds after which a test gives up on what should take a moment

# Swaps the sides of each line's "=". It streams.
SWAP = r"""
%ignore " "
start: line*
line: W "=" W "\n" => $3 "=" $1 "\n"
W: /\w+/
"""

# Changes "a" into "b" and keeps the rest of a file.
REWRITE = r"""
%preserve
%ignore /\s+/
start: (W | a)*
a: "a" => "b"
W: /\w+/
"""


def run_sdt(*words, env=None, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    return subprocess.run([*COMMAND, *words], env={**os.environ, **(env or {})}, timeout=PATIENCE, **options)


def start_sdt(*words, **options):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([*COMMAND, *words], **{"bufsize": 0, **pipes, **options})


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
