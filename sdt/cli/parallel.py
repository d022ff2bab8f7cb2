"""`sdt translate --jobs`: translate many inputs at once, and give the results in the order of the command line.

Threads are used if the inputs are large and translating them releases the GIL, and processes otherwise. Neither can
replace the other. On inputs of a few KB, threads contend for the GIL and take up to twice as long as processes. On
large ones, processes take 15 to 50% longer, since they must be started and must pipe standard output back.
"""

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

from sdt.cli.console import PROGRESS_INTERVAL, STOP_SIGNALS, Interrupted, UsageError, raising_on_signals
from sdt.cli.outputs import Task
from sdt.cli.worker import TaskResult, TranslateOptions, Worker
from sdt.files.replacing import is_device_or_pipe

_SubmitBatch = Callable[[list[Task]], Future[list[TaskResult]]]

_JOBS_ON_ANY_MACHINE = 16  # allowed even with fewer processors, since jobs may wait on I/O
_BATCHES_AHEAD = 8  # batches submitted for each job; bounds the finished output that waits in memory
_LARGEST_BATCH = 64  # small inputs go to a process in batches, to spread the cost of a round trip
_SAMPLED_INPUTS = 64
_LARGE_INPUT = 1 << 18  # bytes, on average


def is_independent(task: Task) -> bool:
    """Whether a task may run out of turn. One on a pipe or a device may not, and in a thread would hold up Ctrl-C."""
    return task.input.path is not None and not any(map(is_device_or_pipe, filter(None, (task.input.path, task.target))))


def perform_in_parallel(
    worker: Worker, tasks: list[Task], jobs: int, heartbeat: Callable[[], None]
) -> Generator[TaskResult, None, None]:
    """Closing the generator stops the work and removes unfinished files. `heartbeat` is called while waiting."""
    jobs = min(jobs, len(tasks), max(_JOBS_ON_ANY_MACHINE, os.cpu_count() or 1))
    are_large = _mean_size(tasks) >= _LARGE_INPUT
    size = 1 if are_large else max(1, min(_LARGEST_BATCH, len(tasks) // (jobs * _BATCHES_AHEAD * 2)))
    batches = (tasks[start : start + size] for start in range(0, len(tasks), size))
    pool = _thread_pool if are_large and worker.releases_gil else _process_pool
    try:
        with pool(worker, jobs) as submit:
            pending = deque(map(submit, islice(batches, jobs * _BATCHES_AHEAD)))
            while pending:
                while not wait([pending[0]], PROGRESS_INTERVAL).done:
                    heartbeat()
                pending.extend(map(submit, islice(batches, 1)))
                yield from pending.popleft().result()
    except BrokenExecutor:
        raise UsageError("a process that --jobs started was killed, so not all inputs are translated") from None


def _mean_size(tasks: list[Task]) -> float:
    """The mean size of the inputs, from a sample: a `stat` of thousands would delay the start of all jobs."""
    paths = [task.input.path for task in tasks[:: 1 + len(tasks) // _SAMPLED_INPUTS]]
    return sum(os.path.getsize(path) for path in paths if path and os.path.isfile(path)) / len(paths)


@contextmanager
def _thread_pool(worker: Worker, jobs: int) -> Iterator[_SubmitBatch]:
    """A thread cannot be killed, so each looks between blocks whether it should stop."""
    stopping = threading.Event()

    def heartbeat() -> None:
        if stopping.is_set():
            raise Interrupted

    pool = ThreadPoolExecutor(jobs)
    try:
        yield lambda batch: pool.submit(_perform_batch, worker, batch, heartbeat)
    finally:
        stopping.set()
        pool.shutdown(cancel_futures=True)


@contextmanager
def _process_pool(worker: Worker, jobs: int) -> Iterator[_SubmitBatch]:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(jobs, initializer=_prepare_process)
    try:
        yield lambda batch: pool.submit(_perform_in_process, worker.options, batch)
    except BaseException:
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()
        raise
    finally:
        pool.shutdown()


def _perform_batch(worker: Worker, batch: list[Task], heartbeat: Callable[[], None]) -> list[TaskResult]:
    results = []
    for task in batch:
        output = io.BytesIO()
        result = worker.perform(task, output, heartbeat)
        results.append(result if result.status else TaskResult(output=output.getvalue()))
    return results


def _prepare_process() -> None:
    """Set up a pool process so that SIGTERM ends it at once while it is idle, and it never outlives the command."""
    import multiprocessing

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os.kill(os.getpid(), signal.SIGTERM)

    # A terminal signals the whole process group. Only the command reacts, by sending each pool process one SIGTERM.
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_DFL if number == signal.SIGTERM else signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()


def _perform_in_process(options: TranslateOptions, batch: list[Task]) -> list[TaskResult]:
    """While a batch runs, SIGTERM removes the task's draft and unwinds it, and only then ends the process."""
    try:
        with raising_on_signals():
            return _perform_batch(_worker_of_process(options), batch, lambda: None)
    except Interrupted as interruption:
        os._exit(interruption.status)


@cache
def _worker_of_process(options: TranslateOptions) -> Worker:
    return Worker(options)
