"""The process that answers the page's questions, and the server's handle on it.

A spec can run for ever or fill the memory, so the work is done in a child process with a cap on its memory. The server
kills the child when a question takes too long or the page stops waiting. They exchange one line of JSON each way.
"""

from __future__ import annotations

import json
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress

from sdt.diagnostics import Diagnostic
from sdt.limits import PLAYGROUND_MEMORY, PLAYGROUND_TIME
from sdt.tools.playground.catalog import Catalog
from sdt.tools.playground.payloads import Question, failure_json

_POLL_INTERVAL = 0.05  # seconds between checks of the deadline and of whether the page still waits
_START_TIME = 60  # seconds for the child to start, which do not count against the question's time
_GRACE = 5  # seconds past the time limit, after which a child whose server has died ends itself
_DIED = Diagnostic("the work stopped before it had an answer", help=("the terminal that runs `sdt play` may say why",))


class WorkerProcess:
    """The server's handle. The child takes one question at a time, and lives on to keep the compiled spec."""

    def __init__(self, own: str | None) -> None:
        self._seconds = PLAYGROUND_TIME.value
        self._arguments = [str(self._seconds), str(PLAYGROUND_MEMORY.value), *filter(None, [own])]
        self._lock = threading.Lock()
        self._pipes = ThreadPoolExecutor(1)  # a pipe cannot be polled on every system, but a thread can
        self._process: subprocess.Popen[bytes] | None = None
        self._is_closed = False

    def ask(self, route: str, question: Question, is_abandoned: Callable[[], bool]) -> bytes:
        """The answer as JSON."""
        with self._lock:
            try:
                if self._is_closed or is_abandoned():
                    raise _NoAnswerError(_DIED)
                process = self._process if self._process and self._process.poll() is None else self._start()
                line = json.dumps([route, question]).encode() + b"\n"
                return self._exchange(process, line, self._seconds, is_abandoned)
            except _NoAnswerError as error:
                return json.dumps(failure_json(*error.args)).encode()

    def close(self) -> None:
        self._is_closed = True
        with self._lock:
            self._kill()
            self._pipes.shutdown()

    def _start(self) -> subprocess.Popen[bytes]:
        """Start the child and wait until it is ready.

        The child imports from the server's `sys.path`; -P keeps out the current folder, which may hold anyone's code.
        It gets its own session so that Ctrl-C reaches only the server, which then kills the child.
        """
        self._kill()
        command = [sys.executable, "-P", "-m", "sdt.tools.playground.worker", *self._arguments]
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment, start_new_session=True
        )
        self._exchange(self._process, b"", _START_TIME, lambda: False)
        return self._process

    def _exchange(
        self, process: subprocess.Popen[bytes], line: bytes, seconds: int, is_abandoned: Callable[[], bool]
    ) -> bytes:
        deadline = time.monotonic() + seconds
        reply = self._pipes.submit(_write_and_read, process, line)
        while not wait([reply], _POLL_INTERVAL).done:
            if self._is_closed or is_abandoned() or time.monotonic() > deadline:
                self._kill()
                raise _NoAnswerError(PLAYGROUND_TIME.passed("the playground gave up after"))
        if not reply.result().endswith(b"\n"):
            self._kill()
            raise _NoAnswerError(_DIED)
        return reply.result()

    def _kill(self) -> None:
        if self._process:
            with suppress(OSError), self._process:  # leaving the block closes the pipes and reaps the child
                self._process.kill()
            self._process = None


class _NoAnswerError(Exception):
    """The child gave no answer. The argument is a diagnostic that says why."""


def _write_and_read(process: subprocess.Popen[bytes], line: bytes) -> bytes:
    assert process.stdin and process.stdout
    try:
        process.stdin.write(line)
        process.stdin.flush()
        return process.stdout.readline()
    except OSError:
        return b""


def _answer_questions(seconds: int, mebibytes: int, own: str | None = None) -> None:
    """The child's main loop."""
    from sdt.tools.playground.answers import answer  # only the child needs the compiler and the engines

    catalog = Catalog(own)
    _cap_memory(mebibytes)
    print(flush=True)  # tells the server that the child is ready
    for line in sys.stdin:
        route, fields = json.loads(line)
        _set_alarm(seconds + _GRACE)
        reply = None
        with suppress(MemoryError):  # leaving the block frees the memory, so that the failure can be reported
            reply = json.dumps(answer(catalog, route, Question(*fields)))
        _set_alarm(0)
        print(reply or json.dumps(failure_json(PLAYGROUND_MEMORY.passed("this needs"))), flush=True)


def _cap_memory(mebibytes: int) -> None:
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError, OverflowError):  # a lower cap is in force, or the system has none
            resource.setrlimit(resource.RLIMIT_AS, (mebibytes << 20,) * 2)


def _set_alarm(seconds: int) -> None:
    if sys.platform != "win32":
        signal.alarm(min(seconds, 2**31 - 1))


if __name__ == "__main__":
    _answer_questions(int(sys.argv[1]), int(sys.argv[2]), *sys.argv[3:])
