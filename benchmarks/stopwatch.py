"""`stopwatch.py REPORT PROGRAM ARGUMENT ...` runs a program and writes its seconds and peak resident bytes to REPORT.

A process inherits its parent's peak, so the parent has to be as small as this.
"""

import os
import sys
import time

if __name__ == "__main__":
    report, *words = sys.argv[1:]
    started = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawn(words[0], words, os.environ), 0)
    seconds = time.perf_counter() - started
    with open(report, "w") as file:
        print(seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), file=file)
    sys.exit(os.waitstatus_to_exitcode(status))
