"""`--jobs`: many inputs at once, with their outcomes in the order of the command line."""

from __future__ import annotations

import io
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from itertools import islice

from sdt.cli.console import INTERVAL, STOP_SIGNALS, Interrupted, UsageError, raising_on_signals
from sdt.cli.outputs import Task
from sdt.cli.worker import CallOptions, Outcome, Worker
from sdt.files.replacing import is_device_or_pipe

Submit = Callable[[list[Task]], Future[list[Outcome]]]

_JOBS_ON_ANY_MACHINE = 16  # more jobs than processors gain only while they wait
_BATCHES_AHEAD = 8  # for each job; bounds the output that waits its turn in memory
_LARGEST_BATCH = 64
_SAMPLED_INPUTS = 64
_LONG_INPUT = 1 << 18  # bytes; on shorter inputs, threads would spend their time waiting for the interpreter


def is_independent(task: Task) -> bool:
    """A pipe or a device must be read or written in its turn, and waiting on one in a thread would hold up Ctrl-C."""
    return task.input.path is not None and not any(map(is_device_or_pipe, filter(None, (task.input.path, task.target))))


def perform_in_parallel(
    worker: Worker, tasks: list[Task], jobs: int, heartbeat: Callable[[], None]
) -> Generator[Outcome, None, None]:
    """Close the generator to stop the work; unfinished files are removed."""
    jobs = min(jobs, len(tasks), max(_JOBS_ON_ANY_MACHINE, os.cpu_count() or 1))
    is_long = _mean_size(tasks) >= _LONG_INPUT
    size = 1 if is_long else max(1, min(_LARGEST_BATCH, len(tasks) // (jobs * _BATCHES_AHEAD * 2)))
    batches = (tasks[start : start + size] for start in range(0, len(tasks), size))
    pool = _threads if is_long and worker.releases_gil else _processes
    try:
        with pool(worker, jobs) as submit:
            pending = deque(map(submit, islice(batches, jobs * _BATCHES_AHEAD)))
            while pending:
                while not wait([pending[0]], INTERVAL).done:
                    heartbeat()
                pending.extend(map(submit, islice(batches, 1)))
                yield from pending.popleft().result()
    except BrokenExecutor:
        raise UsageError("a process that --jobs started was killed, so not all inputs are translated") from None


def _mean_size(tasks: list[Task]) -> float:
    paths = [task.input.path for task in tasks[:: 1 + len(tasks) // _SAMPLED_INPUTS]]
    return sum(os.path.getsize(path) for path in paths if path and os.path.isfile(path)) / len(paths)


@contextmanager
def _threads(worker: Worker, jobs: int) -> Iterator[Submit]:
    stopping = threading.Event()

    def heartbeat() -> None:
        if stopping.is_set():
            raise Interrupted

    pool = ThreadPoolExecutor(jobs)
    try:
        yield lambda batch: pool.submit(_perform, worker, batch, heartbeat)
    finally:
        stopping.set()
        pool.shutdown(cancel_futures=True)


@contextmanager
def _processes(worker: Worker, jobs: int) -> Iterator[Submit]:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(jobs, initializer=_prepare_process)
    try:
        yield lambda batch: pool.submit(_perform_in_process, worker.settings, batch)
    except BaseException:
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()
        raise
    finally:
        pool.shutdown()


def _perform(worker: Worker, batch: list[Task], heartbeat: Callable[[], None]) -> list[Outcome]:
    outcomes = []
    for task in batch:
        output = io.BytesIO()
        outcome = worker.perform(task, output, heartbeat)
        outcomes.append(outcome if outcome.status else Outcome(output=output.getvalue()))
    return outcomes


def _prepare_process() -> None:
    """An idle process ends at once on a signal, and no process outlives the command."""
    import multiprocessing

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os.kill(os.getpid(), signal.SIGTERM)

    # A terminal signals all the processes. The command alone reacts, and sends each of these one SIGTERM.
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_DFL if number == signal.SIGTERM else signal.SIG_IGN)
    threading.Thread(target=follow_parent, daemon=True).start()


def _perform_in_process(settings: CallOptions, batch: list[Task]) -> list[Outcome]:
    try:
        with raising_on_signals():
            return _perform(_worker_of_process(settings), batch, lambda: None)
    except Interrupted as interruption:
        os._exit(interruption.status)


@cache
def _worker_of_process(settings: CallOptions) -> Worker:
    return Worker(settings)
