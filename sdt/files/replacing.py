"""Atomic replacement of a file: whatever happens, it holds either all of the old bytes or all of the new.

The new bytes go to a *draft*, a temporary file beside the target, which is renamed over the target at the end.
"""

from __future__ import annotations

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

_COMPARED_AT_ONCE = 1 << 18
_OPEN_DESCRIPTORS = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")
_open_drafts: set[str] = set()


@contextmanager
def replacing(path: str) -> Iterator[BinaryIO]:
    """Open a draft that replaces `path` if the `with` block raises nothing and the new bytes differ from the old.

    Symbolic links are followed first, so they survive. A device or a pipe is written directly.
    """
    if is_written_directly(path):
        with open(path, "ab", buffering=0) as device:
            yield device
        return
    target = os.path.realpath(path)
    old = _status(path)
    folder, name = os.path.split(target)
    draft = os.path.join(folder, f".{name[:40]}.{os.urandom(6).hex()}.tmp")
    mode = 0o600 if old else 0o666
    _open_drafts.add(draft)
    try:
        with open(draft, "x+b", buffering=0, opener=lambda file, flags: os.open(file, flags, mode)) as new:
            yield new
            if old and _same_bytes(new, target):
                return
            if old:
                _prepare_to_replace(new, draft, target, old)
        os.replace(draft, target)
    except OSError as error:
        if error.filename == draft:
            raise OSError(error.errno, error.strerror, path) from None
        raise
    finally:
        with suppress(OSError):
            os.unlink(draft)
        _open_drafts.discard(draft)


def remove_open_drafts() -> None:
    """For a signal handler. Unwinding alone misses a draft if the signal comes as a `with` begins, or comes twice."""
    for draft in list(_open_drafts):
        with suppress(OSError):
            os.unlink(draft)


def is_written_directly(path: str) -> bool:
    """Whether a rename must not replace the path: it names an open descriptor, or anything but a regular file."""
    if not os.path.basename(path) or os.path.abspath(path).startswith(_OPEN_DESCRIPTORS):
        return True
    return _file_type(path) != stat.S_IFREG


def is_device_or_pipe(path: str) -> bool:
    return _file_type(path) not in (stat.S_IFREG, stat.S_IFDIR)


def _file_type(path: str) -> int:
    """The type bits of the mode. An absent file counts as a regular one."""
    try:
        return stat.S_IFMT(os.stat(path).st_mode)
    except OSError:
        return stat.S_IFREG


def _status(path: str) -> os.stat_result | None:
    try:
        return os.stat(path)
    except FileNotFoundError:
        return None


def _same_bytes(new: BinaryIO, path: str) -> bool:
    with suppress(OSError), open(path, "rb") as old:
        if os.fstat(old.fileno()).st_size != new.tell():
            return False
        new.seek(0)
        while block := new.read(_COMPARED_AT_ONCE):
            if block != old.read(len(block)):
                return False
        return True
    return False


def _prepare_to_replace(new: BinaryIO, draft: str, target: str, old: os.stat_result) -> None:
    """Give the draft the old file's owner, attributes and mode, and flush it to disk before the rename."""
    if not os.access(target, os.W_OK):  # a rename would get round the file's protection
        raise OSError(errno.EACCES, os.strerror(errno.EACCES), draft)
    if hasattr(os, "chown"):
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):  # a user may be allowed to set only the group
            with suppress(OSError):
                os.chown(draft, owner, group)
    if hasattr(os, "listxattr"):
        with suppress(OSError):
            for attribute in os.listxattr(target):
                os.setxattr(draft, attribute, os.getxattr(target, attribute))
    with suppress(PermissionError):  # some file systems have no modes
        os.chmod(draft, stat.S_IMODE(old.st_mode))
    os.fsync(new.fileno())
