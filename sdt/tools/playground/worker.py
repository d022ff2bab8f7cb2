"""The server's hold on a worker process, which it kills when a question takes too long or nobody waits for it.

The process that does the playground's work: a line of JSON in, a line of JSON out, within a cap on its memory.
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
from sdt.tools.playground.answers import answer
from sdt.tools.playground.questions import Question, failure
from sdt.tools.playground.shelf import Shelf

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


_GRACE = 5  # seconds past the time limit, after which a worker whose server has died ends itself


def main(seconds: int, mebibytes: int, own: str | None = None) -> None:
    shelf = Shelf(own)
    _cap_memory(mebibytes)
    print(flush=True)  # ready
    for line in sys.stdin:
        route, fields = json.loads(line)
        _set_alarm(seconds + _GRACE)
        reply = None
        with suppress(MemoryError):  # leaving this frees what the work held
            reply = json.dumps(answer(shelf, route, Question(*fields)))
        _set_alarm(0)
        print(reply or json.dumps(failure(PLAYGROUND_MEMORY.passed("this needs"))), flush=True)


def _cap_memory(mebibytes: int) -> None:
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError, OverflowError):  # a lower cap is in force, or the system has none
            resource.setrlimit(resource.RLIMIT_AS, (mebibytes << 20,) * 2)


def _set_alarm(seconds: int) -> None:
    if sys.platform != "win32":
        signal.alarm(min(seconds, 2**31 - 1))


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), *sys.argv[3:])
