"""A bounded store of bytes on disk. Whatever goes wrong with it only makes an entry absent.

An entry is a CRC-32 of the rest, the key's length, the key and the value. The whole key is compared, so the hash in
the file's name need not be strong. Entries appear by a rename, so a reader never sees half of one.
"""

from __future__ import annotations

import os
import sys
import zlib
from contextlib import suppress

MOST_ENTRIES = 200
MOST_BYTES = 64 << 20

_PREFIX = "spec-"
_SUFFIXES = (".tables", ".tables-draft")  # nothing else is ever removed, since the folder may be shared
_WORD = 4


def cache_folder() -> str:
    if chosen := os.environ.get("SDT_CACHE_DIR"):
        return chosen
    home = os.path.expanduser("~")
    if home == "~":  # a user without a home gets no cache, rather than a folder of that name
        home = os.devnull
    if sys.platform == "win32":
        return os.path.join(os.environ.get("LOCALAPPDATA") or home, "sdt", "Cache")
    if sys.platform == "darwin":
        return os.path.join(home, "Library", "Caches", "sdt")
    base = os.environ.get("XDG_CACHE_HOME", "")
    return os.path.join(base if os.path.isabs(base) else os.path.join(home, ".cache"), "sdt")


def read_entry(key: bytes) -> bytes | None:
    path = _stem(key) + _SUFFIXES[0]
    if not os.path.isfile(path):
        return None
    try:
        with open(path, "rb") as file:
            checksum, body = file.read(_WORD), file.read(MOST_BYTES)
    except OSError:
        return None
    header = _word(len(key)) + key
    if checksum != _word(zlib.crc32(body)) or not body.startswith(header):
        return None
    with suppress(OSError):
        os.utime(path)  # the entries that were used last are the ones that stay
    return body[len(header) :]


def write_entry(key: bytes, value: bytes) -> None:
    body = _word(len(key)) + key + value
    if _WORD + len(body) > MOST_BYTES:
        return
    stem = _stem(key)
    draft = f"{stem}-{os.urandom(6).hex()}{_SUFFIXES[1]}"
    try:
        with suppress(OSError):
            os.makedirs(cache_folder(), mode=0o700, exist_ok=True)
            with open(draft, "xb", opener=lambda file, flags: os.open(file, flags, 0o600)) as file:
                file.write(_word(zlib.crc32(body)) + body)
            os.replace(draft, stem + _SUFFIXES[0])
            _trim()
    finally:
        with suppress(OSError):
            os.unlink(draft)


def _trim() -> None:
    """Remove the entries that were used longest ago, and drafts that a killed writer left, to get within bounds."""
    entries = []
    for entry in list(os.scandir(cache_folder())):
        if entry.name.startswith(_PREFIX) and entry.name.endswith(_SUFFIXES):
            with suppress(OSError):
                status = entry.stat()
                entries.append((status.st_mtime_ns, status.st_size, entry.path))
    total = 0
    for count, (_, size, path) in enumerate(sorted(entries, reverse=True), 1):
        total += size
        if count > MOST_ENTRIES or total > MOST_BYTES:
            with suppress(OSError):
                os.unlink(path)


def _stem(key: bytes) -> str:
    return os.path.join(cache_folder(), f"{_PREFIX}{zlib.crc32(key):08x}{zlib.adler32(key):08x}")


def _word(number: int) -> bytes:
    return number.to_bytes(_WORD, "little")
