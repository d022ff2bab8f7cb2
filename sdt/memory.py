"""How much more memory this process may take, and refusing a job that needs more than that.

A job that knows its need calls `require_memory`. One whose need depends on the grammar keeps a `MemoryWatch`.
The system's bounds are read on Linux only. Elsewhere there is none but `SDT_MAX_MEMORY`.
"""

import os
import re
import sys
from _thread import get_ident
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple, TypeVar, TypeVarTuple

from sdt import limits
from sdt.diagnostics import Diagnostic, Place
from sdt.errors import LimitError

HOLDING_ADVICE = "split the input; `sdt check` shows any conflict or template that keeps the spec from streaming"

_TRYING_ANYWAY = f"to try all the same, set the environment variable {limits.MEMORY.variable} to the MiB to allow"
_SMALL_NEED = 8 << 20  # bytes, which are taken without asking the system
_SAMPLE_SHARE = 1 / 8  # of its room, which a job must have taken before its rate counts
_ASKING_SHARE = 1 / 128  # of the room, by which the process grows before the system is asked again
_RESIZING_SHARE = 1 / 8  # of a job's memory may be needed at once, when a list or a dict is moved
_BYTES_PER_BLOCK = 80  # of Python's allocator, on average in a chart or a forest
_NO_CGROUP_LIMIT = 1 << 60  # version 1 writes a number above this for none

_Arguments = TypeVarTuple("_Arguments")
_Outcome = TypeVar("_Outcome")
# Finding a place takes time in the length of the text before it, so it may be put off until there is a refusal.
LazyPlace = Place | Callable[[], Place | None] | None


class MemoryRoom(NamedTuple):
    """What the tightest bound leaves."""

    free: int  # bytes
    bound: str  # as in "<bound> leaves 100 MiB"
    remedy: str

    def refusal(self, needed_bytes: int, subject: str, place: LazyPlace, advice: tuple[str, ...]) -> LimitError:
        """`needed_bytes` is 0 if all that is known is that the room is too small."""
        free = self.free >> 20
        message = f"{subject} more memory than the {free:,} MiB that {self.bound} leaves"
        if needed_bytes:
            needed = max(needed_bytes >> 20, free + 1)
            message = f"{subject} about {needed:,} MiB of memory, but {self.bound} leaves {free:,} MiB"
        return LimitError(Diagnostic(message, place() if callable(place) else place, (*advice, self.remedy)))


class MemoryWatch:
    """Follows the growth of the process during one job, and refuses the job before memory runs out.

    The job calls `look` after each few megabytes' worth of work, so a small job never does. Growth counts from the
    first look.
    """

    def __init__(self, subject: str, *advice: str, total: int = 0, later: float = 0) -> None:
        self.total = total  # of the job's progress; 0 if it is unknown, or if growth need not keep step with it
        self.later = later  # what the job's later phases need, as a share of the growth
        self._grown = 0  # bytes, by this job as far as that can be told
        self._subject, self._advice = subject, advice
        self._size = self._next_size = 0  # the process's at the last look, and that at which to ask for the room again
        self._faults, self._last_step = (0, 0, 0), 0
        self._samples: list[tuple[int, int]] = []  # `_grown` and `done`, at each time that the room was asked for

    def look(self, done: int = 0, place: LazyPlace = None) -> None:
        """Raise LimitError if the room is nearly gone or the whole job clearly cannot fit, with `done` of `total`."""
        step = self._measure_growth()
        if self._size < self._next_size:
            return
        self._samples.append((self._grown, done))
        room = memory_room()
        self._next_size = self._size + (int(room.free * _ASKING_SHARE) if room else 1 << 30)
        if not room or self._grown <= 0:
            return
        whole = self._grown + room.free
        further, later = self._growth_to_come(done), max(self.later, _RESIZING_SHARE)
        needed = further + int((self._grown + further) * later)
        at_once = _SMALL_NEED + 2 * max(step, 0) + int(self._grown * later)
        # The smaller the sample, the further past the room the forecast must be: twice at first, in the end hardly.
        doubt = whole * _SAMPLE_SHARE / self._grown
        if at_once > room.free or (doubt <= 1 and needed > room.free * (1 + doubt)):
            forecast = self._grown + needed if self.total > done and needed > room.free else 0
            is_sure = at_once > room.free or limits.MEMORY.variable in room.remedy
            advice = self._advice if is_sure else (*self._advice, _TRYING_ANYWAY)
            raise room._replace(free=whole).refusal(forecast, self._subject, place, advice)

    def _measure_growth(self) -> int:
        """The job's growth since the last look: the process's, times this thread's share of the page faults.

        A lone jump hardly counts, since it is likely to be the host's, as when a function loads its data.
        """
        size, faults = process_size(), _page_faults()
        step = size - self._size if self._size else 0
        (thread, own, every), (last_thread, last_own, last_every) = faults, self._faults
        if step > 0 and thread == last_thread and every > last_every:
            step = step * (own - last_own) // (every - last_every)
        step, self._last_step = min(step, _SMALL_NEED + 2 * max(0, self._last_step)), step
        self._grown = max(0, self._grown + step)
        self._size, self._faults = size, faults
        return step

    def _growth_to_come(self, done: int) -> int:
        """At the lower of two rates, overall and recent, since a job may begin by filling caches."""
        halfway = next(sample for sample in reversed(self._samples) if 2 * sample[0] <= self._grown)
        rates = [(self._grown - grown) / max(1, done - before) for grown, before in (self._samples[0], halfway)]
        return int(min(rates) * max(0, self.total - done))


def require_memory(
    needed_bytes: int, subject: str, place: LazyPlace = None, *advice: str, is_partial: bool = False
) -> None:
    """Raise LimitError unless the process may grow by so much. `subject` starts the message: "the tree needs".

    The message leaves out a need that `is_partial`, since raising the limit by that much would not be enough.
    """
    if needed_bytes > _SMALL_NEED and (room := memory_room()) and needed_bytes > room.free:
        raise room.refusal(0 if is_partial else needed_bytes, subject, place, advice)


def out_of_memory(name: str) -> LimitError:
    """For a MemoryError on the input of this name. It asks the system nothing, since memory may still be short."""
    advice = "split the input, or give the process more memory"
    return LimitError(Diagnostic(f"out of memory for `{name}`", help=(advice,)))


def within_memory(name: str, work: Callable[[*_Arguments], _Outcome], *arguments: *_Arguments) -> _Outcome:
    """Call `work`. A MemoryError becomes a LimitError, once the frames that held the memory are gone."""
    with suppress(MemoryError):
        return work(*arguments)
    raise out_of_memory(name)


def memory_room(root: str = "/") -> MemoryRoom | None:
    """The room that is left now, or None if no bound is known. `root` holds the system's `proc` and `sys`."""
    if mebibytes := limits.MEMORY.value:
        remedy = f"to raise the limit, set the environment variable {limits.MEMORY.variable}"
        return MemoryRoom(max(0, (mebibytes << 20) - process_size(root)), limits.MEMORY.variable, remedy)
    machine = _kernel_figures(f"{root}proc/meminfo", "MemAvailable", "SwapFree")
    swap = machine.get("SwapFree", 0)
    rooms = [*_resource_limit_rooms(root), *_cgroup_rooms(root, swap)]
    if "MemAvailable" in machine:
        rooms.append(MemoryRoom(machine["MemAvailable"] + swap, "the machine", _TRYING_ANYWAY))
    return min(rooms, default=None)


def process_size(root: str = "/") -> int:
    """The bytes that the process holds. Without `/proc`, an estimate from the count of Python's objects."""
    held = _kernel_figures(f"{root}proc/self/status", "VmRSS", "VmSwap")
    return sum(held.values()) or sys.getallocatedblocks() * _BYTES_PER_BLOCK


def _page_faults() -> tuple[int, int, int]:
    """This thread's identity, its page faults and the process's: a thread faults on the memory that it takes."""
    if sys.platform != "linux":
        return 0, 0, 0
    import resource

    own, every = (resource.getrusage(who).ru_minflt for who in (resource.RUSAGE_THREAD, resource.RUSAGE_SELF))
    return get_ident(), own, every


def _resource_limit_rooms(root: str) -> Iterator[MemoryRoom]:
    if sys.platform == "linux":
        import resource

        for kind, field, flag in (resource.RLIMIT_AS, "VmSize", "-v"), (resource.RLIMIT_DATA, "VmData", "-d"):
            limit, _ = resource.getrlimit(kind)
            if limit != resource.RLIM_INFINITY:
                used = _kernel_figures(f"{root}proc/self/status", field).get(field, 0)
                remedy = f"to raise the limit, use `ulimit {flag}` in the shell that starts the process"
                yield MemoryRoom(max(0, limit - used), "the process's limit", remedy)


def _cgroup_rooms(root: str, free_swap: int) -> Iterator[MemoryRoom]:
    """A room for the process's cgroup and each one above it. A container may see only the top, which is its own."""
    for line in _kernel_text(f"{root}proc/self/cgroup").splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if controllers and "memory" not in controllers.split(","):
            continue
        top, names = f"{root}sys/fs/cgroup/{controllers}", [name for name in path.split("/") if name]
        for depth in range(len(names) + 1) if ".." not in names else ():
            folder = os.path.join(top, *names[:depth], "")
            free = _free_in_cgroup_v1(folder, free_swap) if controllers else _free_in_cgroup_v2(folder, free_swap)
            if free is not None:
                remedy = "to raise the limit, give the container or service more memory"
                yield MemoryRoom(max(0, free), "the cgroup's limit", remedy)


def _free_in_cgroup_v2(folder: str, free_swap: int) -> int | None:
    free = _cgroup_headroom(f"{folder}memory.max", f"{folder}memory.current")
    if free is None:
        return None
    swap = _cgroup_headroom(f"{folder}memory.swap.max", f"{folder}memory.swap.current")
    return free + _cached_file_bytes(folder, "") + (free_swap if swap is None else min(swap, free_swap))


def _free_in_cgroup_v1(folder: str, free_swap: int) -> int | None:
    free = _cgroup_headroom(f"{folder}memory.limit_in_bytes", f"{folder}memory.usage_in_bytes")
    if free is None:
        return None
    both = _cgroup_headroom(f"{folder}memory.memsw.limit_in_bytes", f"{folder}memory.memsw.usage_in_bytes")
    return _cached_file_bytes(folder, "total_") + (free + free_swap if both is None else min(both, free + free_swap))


def _cgroup_headroom(limit_path: str, usage_path: str) -> int | None:
    with suppress(ValueError):  # the file is absent, or says "max"
        if (limit := int(_kernel_text(limit_path))) < _NO_CGROUP_LIMIT:
            return limit - int(_kernel_text(usage_path))
    return None


def _cached_file_bytes(folder: str, prefix: str) -> int:
    """A cgroup's usage includes the kernel's caches of files and their names, which it gives up before it kills."""
    caches = f"{prefix}active_file", f"{prefix}inactive_file", "slab_reclaimable"
    return sum(_kernel_figures(f"{folder}memory.stat", *caches).values())


def _kernel_figures(path: str, *names: str) -> dict[str, int]:
    """Those of the named figures that a file has, in bytes. Its lines are like `name 4096` or `Name: 4 kB`."""
    found = re.findall(rf"\n({'|'.join(names)}):?\s+(\d+)( kB)?", "\n" + _kernel_text(path))
    return {name: int(number) << 10 * bool(unit) for name, number, unit in found}


def _kernel_text(path: str) -> str:
    """Empty if the file cannot be read."""
    try:
        with open(path, "rb", buffering=0) as file:
            return os.fsdecode(file.read())
    except OSError:
        return ""
