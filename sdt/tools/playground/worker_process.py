"""The process that does the playground's work: a line of JSON in, a line of JSON out, within a cap on its memory."""

from __future__ import annotations

import json
import signal
import sys
from contextlib import suppress

from sdt.limits import PLAYGROUND_MEMORY
from sdt.tools.playground.answers import answer
from sdt.tools.playground.questions import Question, failure
from sdt.tools.playground.shelf import Shelf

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
