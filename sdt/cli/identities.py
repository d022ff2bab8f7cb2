"""Telling whether paths lead to one file, which need not exist yet, on file systems that may ignore case."""

import os
import stat
from collections.abc import Hashable
from contextlib import suppress
from functools import cache


class Identities:
    """Gives all paths of one file the same value. Hard links differ, since replacing one leaves the others alone.

    It resolves each folder once, since --jobs cannot share this work.
    """

    def __init__(self) -> None:
        self._folder = cache(_resolved_folder)
        self._alike: dict[Hashable, list[str]] = {}  # paths of different files, with names that fold to the same

    def __call__(self, path: str) -> Hashable:
        folder, name = os.path.split(os.path.realpath(path) if os.path.islink(path) else path)
        real_folder, folder_identity = self._folder(folder)
        alike = self._alike.setdefault((folder_identity, _folded(name)), [])
        real = os.path.join(real_folder, name)
        first = next((other for other in alike if _are_one(other, real)), None)
        if first is None:
            alike.append(first := real)
        return _inode(first) or first


def _resolved_folder(folder: str) -> tuple[str, Hashable]:
    real = os.path.realpath(folder)
    return real, _inode(real) or _folded(real)


def _inode(path: str) -> tuple[int, int] | None:
    """None for what is absent or has other hard links, and where the file system has no such numbers."""
    with suppress(OSError):
        status = os.stat(path)
        if status.st_ino and (status.st_nlink <= 1 or stat.S_ISDIR(status.st_mode)):
            return status.st_dev, status.st_ino
    return None


def _folded(name: str) -> str:
    """Without what some file system ignores: case, the composition of accents, and final dots and spaces."""
    if not name.isascii():
        import unicodedata

        name = unicodedata.normalize("NFD", name)
    return name.upper().casefold().rstrip(". ")


def _are_one(first: str, second: str) -> bool:
    """For two paths in one folder. Some file systems give each spelling of a name an inode of its own."""
    folder, name = os.path.split(first)
    other_name, exists = os.path.basename(second), os.path.exists(first)
    if name == other_name:
        return True
    if exists != os.path.exists(second):
        return False
    return (exists and os.path.samefile(first, second)) or _takes_for_one(folder, name, other_name)


def _takes_for_one(folder: str, name: str, other_name: str) -> bool:
    """Try the names in a scratch folder, since the rules vary by mount and even by folder, and are inherited."""
    from tempfile import TemporaryDirectory

    while not os.path.exists(folder) and folder != os.path.dirname(folder):
        folder = os.path.dirname(folder)
    with suppress(OSError), TemporaryDirectory(".tmp", ".", folder) as scratch:
        open(os.path.join(scratch, name), "xb").close()
        return os.path.exists(os.path.join(scratch, other_name))
    return False  # nothing can be written there either
