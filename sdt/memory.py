"""How much more memory this process may take, and the errors for a job that needs more than that.

The system's bounds are read on Linux only. Elsewhere there is none but `SDT_MAX_MEMORY`.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple, TypeVar, TypeVarTuple

from sdt import limits
from sdt.diagnostics import Diagnostic, Place
from sdt.errors import LimitError

_SMALL_NEED = 8 << 20  # bytes, which are taken without asking the system
_BYTES_PER_BLOCK = 80  # of Python's allocator, on average in a chart or a forest
_NO_CGROUP_LIMIT = 1 << 60  # version 1 writes a number above this for none

_Arguments = TypeVarTuple("_Arguments")
_Outcome = TypeVar("_Outcome")


class MemoryRoom(NamedTuple):
    """What the tightest bound leaves."""

    free: int  # bytes
    bound: str  # as in "<bound> leaves 100 MiB"
    remedy: str

    def refusal(self, needed_bytes: int, subject: str, place: Place | None, *advice: str) -> LimitError:
        needed = max(needed_bytes + (1 << 20) - 1 >> 20, (self.free >> 20) + 1)
        message = f"{subject} about {needed:,} MiB of memory, but {self.bound} leaves {self.free >> 20:,} MiB"
        return LimitError(Diagnostic(message, place, (*advice, self.remedy)))


def require_memory(needed_bytes: int, subject: str, place: Place | None = None, *advice: str) -> None:
    """Raise LimitError unless the process may grow by so much. `subject` starts the message: "the tree needs"."""
    if needed_bytes > _SMALL_NEED and (room := memory_room()) and needed_bytes > room.free:
        raise room.refusal(needed_bytes, subject, place, *advice)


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
    machine = _kernel_figures(f"{root}proc/meminfo")
    swap = machine.get("SwapFree", 0)
    rooms = [*_resource_limit_rooms(root), *_cgroup_rooms(root, swap)]
    if "MemAvailable" in machine:
        remedy = f"to try all the same, set the environment variable {limits.MEMORY.variable} to the MiB to allow"
        rooms.append(MemoryRoom(machine["MemAvailable"] + swap, "the machine", remedy))
    return min(rooms, default=None)


def process_size(root: str = "/") -> int:
    """The bytes that the process holds. Without `/proc`, an estimate from the count of Python's objects."""
    status = _kernel_figures(f"{root}proc/self/status")
    return status.get("VmRSS", 0) + status.get("VmSwap", 0) or sys.getallocatedblocks() * _BYTES_PER_BLOCK


def _resource_limit_rooms(root: str) -> Iterator[MemoryRoom]:
    if sys.platform == "linux":
        import resource

        for kind, field, flag in (resource.RLIMIT_AS, "VmSize", "-v"), (resource.RLIMIT_DATA, "VmData", "-d"):
            limit, _ = resource.getrlimit(kind)
            if limit != resource.RLIM_INFINITY:
                used = _kernel_figures(f"{root}proc/self/status").get(field, 0)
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
    """A cgroup's usage includes the page cache, which the kernel gives up before it kills."""
    figures = _kernel_figures(f"{folder}memory.stat")
    return figures.get(f"{prefix}active_file", 0) + figures.get(f"{prefix}inactive_file", 0)


def _kernel_figures(path: str) -> dict[str, int]:
    """The lines of the forms `name 4096` and `Name: 4 kB`, in bytes."""
    rows = (line.split() for line in _kernel_text(path).splitlines())
    return {
        row[0].rstrip(":"): int(row[1]) << 10 * (row[-1] == "kB") for row in rows if len(row) > 1 and row[1].isdecimal()
    }


def _kernel_text(path: str) -> str:
    """Empty if the file cannot be read."""
    try:
        with open(path, "rb", buffering=0) as file:
            return os.fsdecode(file.read())
    except OSError:
        return ""
