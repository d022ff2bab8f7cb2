"""The server's hold on a worker process, which it kills when a question takes too long or nobody waits for it."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress

from sdt.diagnostics import Diagnostic
from sdt.limits import PLAYGROUND_MEMORY, PLAYGROUND_TIME
from sdt.tools.playground.questions import Question, failure

_POLL = 0.05  # seconds between looks at the clock and at the asker
_START_TIME = 60  # seconds, which do not count against the question
_DIED = Diagnostic("the work stopped before it had an answer", help=("the terminal that runs `sdt play` may say why",))


class _NoAnswerError(Exception):
    """Its argument is the diagnostic that says why."""


class WorkerProcess:
    """Takes one question at a time. The process lives on between them, since it keeps the compiled spec."""

    def __init__(self, own: str | None) -> None:
        self._seconds = PLAYGROUND_TIME.value
        self._arguments = [str(self._seconds), str(PLAYGROUND_MEMORY.value), *filter(None, [own])]
        self._turn = threading.Lock()
        self._pipes = ThreadPoolExecutor(1)  # a pipe cannot be polled on every system, but a thread can
        self._process: subprocess.Popen[bytes] | None = None
        self._is_closed = False

    def ask(self, route: str, question: Question, is_abandoned: Callable[[], bool]) -> bytes:
        """The answer as JSON."""
        with self._turn:
            try:
                if self._is_closed or is_abandoned():
                    raise _NoAnswerError(_DIED)
                process = self._process if self._process and self._process.poll() is None else self._start()
                line = json.dumps([route, question]).encode() + b"\n"
                return self._exchange(process, line, self._seconds, is_abandoned)
            except _NoAnswerError as error:
                return json.dumps(failure(*error.args)).encode()

    def close(self) -> None:
        self._is_closed = True
        with self._turn:
            self._kill()
            self._pipes.shutdown()

    def _start(self) -> subprocess.Popen[bytes]:
        """It imports from where the server does; -P keeps out the current folder, which may hold anyone's code.

        It has its own session because Ctrl-C is for the server, which then kills it.
        """
        self._kill()
        command = [sys.executable, "-P", "-m", "sdt.tools.playground.worker_process", *self._arguments]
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
        while not wait([reply], _POLL).done:
            if self._is_closed or is_abandoned() or time.monotonic() > deadline:
                self._kill()
                raise _NoAnswerError(PLAYGROUND_TIME.passed("the playground gave up after"))
        if not reply.result().endswith(b"\n"):
            self._kill()
            raise _NoAnswerError(_DIED)
        return reply.result()

    def _kill(self) -> None:
        if self._process:
            with suppress(OSError), self._process:  # leaving closes its pipes and waits for it
                self._process.kill()
            self._process = None


def _write_and_read(process: subprocess.Popen[bytes], line: bytes) -> bytes:
    assert process.stdin and process.stdout
    try:
        process.stdin.write(line)
        process.stdin.flush()
        return process.stdout.readline()
    except OSError:
        return b""
