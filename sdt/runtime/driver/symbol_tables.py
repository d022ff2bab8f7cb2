"""Symbol tables with scopes, and the foresight of `later`. `native/c/symbol_tables.h` is the twin.

A bottom-up parser learns of a scope only at its end. So nothing happens when one starts: each change to a table goes
into a log with its *time*, the count of reductions interpreted so far, and each mark on the parser's stack holds the
time at which its symbol began. The end of a scope undoes the log back to the time of its first mark.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

PRESET_TIME = 0  # of the entries that the caller gives, which lie outside the input's own scope
START_TIME = 1

NEAR_CANDIDATES = 4096  # the latest entries of a table, among which a near key is looked for
LONGEST_NEAR_KEY = 64  # bytes


class TableEntry:
    """An entry, or with no key a step of the counter. `start` and `stop` bound the input that made it."""

    __slots__ = ("hidden", "is_added", "key", "start", "stop", "time", "value")

    def __init__(
        self, key: bytes | None, value: bytes, time: int, start: int = 0, stop: int = 0, is_added: bool = False
    ) -> None:
        self.key, self.value, self.time, self.start, self.stop, self.is_added = key, value, time, start, stop, is_added
        self.hidden: TableEntry | None = None  # the earlier entry with the same key

    def first_since(self, time: int) -> TableEntry:
        """The earliest entry with this one's key that is not older than `time`."""
        entry = self
        while entry.hidden and entry.hidden.time >= time:
            entry = entry.hidden
        return entry


class SymbolTable:
    """A table without scopes has nothing to undo, so it changes entries in place and does not log its counter."""

    def __init__(self, has_scopes: bool) -> None:
        self.has_scopes = has_scopes
        self.visible: dict[bytes, TableEntry] = {}
        self.log: list[TableEntry] = []
        self.counter = 0
        self.size = 0  # bytes of keys and values
        self._placed = 0  # the entries before this index need no more from `unplaced_offsets`

    def put(self, entry: TableEntry) -> TableEntry | None:
        """Make an entry. Gives the earlier one with its key, if that is known to be in the same scope."""
        assert entry.key is not None
        earlier = self.visible.get(entry.key)
        if earlier and not self.has_scopes and earlier.time >= START_TIME:
            self.size += len(entry.value) - len(earlier.value)
            earlier.value = entry.value
            return earlier
        entry.hidden, self.visible[entry.key] = earlier, entry
        self.log.append(entry)
        self.size += len(entry.key) + len(entry.value)
        return None

    def advance_counter(self, time: int) -> int:
        if self.has_scopes:
            self.log.append(TableEntry(None, b"", time))
        self.counter += 1
        return self.counter - 1

    def undo_since(self, time: int) -> list[TableEntry]:
        """End the scope that began at `time`, and give its entries in the order in which they were made."""
        undone = []
        while self.log and self.log[-1].time >= time:
            if (entry := self.undo_last()).key is not None:
                undone.append(entry)
        return undone[::-1]

    def undo_last(self) -> TableEntry:
        entry = self.log.pop()
        self._placed = min(self._placed, len(self.log))
        if entry.key is None:
            self.counter -= 1
            return entry
        self.size -= len(entry.key) + len(entry.value)
        if entry.hidden:
            self.visible[entry.key] = entry.hidden
        else:
            del self.visible[entry.key]
        return entry

    def latest_keys(self) -> Iterator[bytes]:
        return (entry.key for entry in islice(reversed(self.log), NEAR_CANDIDATES) if entry.key is not None)

    def unplaced_offsets(self, stop: int, wants_all: bool) -> list[int]:
        """The starts of the entries, for when the input before `stop` is forgotten.

        Few are ever given twice, unless the caller wants all.
        """
        if wants_all:
            self._placed = 0
        offsets = [entry.start for entry in self.log[self._placed :]]
        self._placed += next((index for index, offset in enumerate(offsets) if offset >= stop), len(offsets))
        return offsets


class FinalEntry(NamedTuple):
    """The last entry for a key in a scope, which lasted from the time `start` up to and including `end`."""

    start: int
    end: int
    key: bytes
    value: bytes


class Foresight:
    """Answers `later` from the final entries of a whole reading. Calls must come in the order of their times.

    It sweeps over the scopes, and holds in `table` the entries of those around the present time, the innermost last.
    """

    def __init__(self, entries: Iterable[FinalEntry]) -> None:
        self.table = SymbolTable(has_scopes=True)  # an entry's time here is the end of its scope
        self._to_come = sorted(entries, key=lambda entry: (entry.start, -entry.end))[::-1]

    def find(self, key: bytes, now: int) -> bytes | None:
        table, to_come = self.table, self._to_come
        while table.log and table.log[-1].time < now:
            table.undo_last()
        while to_come and to_come[-1].start <= now:
            if (final := to_come.pop()).end >= now:
                table.put(TableEntry(final.key, final.value, final.end))
        entry = table.visible.get(key)
        return entry.value if entry else None


def nearest_key(key: bytes, candidates: Iterable[bytes]) -> bytes | None:
    """The first candidate that the fewest edits make of the key, unless they change over a third of its bytes."""
    best, fewest = None, LONGEST_NEAR_KEY
    for candidate in candidates:
        longer = max(len(key), len(candidate))
        most = min((longer + 1) // 3, fewest - 1)
        if longer <= LONGEST_NEAR_KEY and (edits := _edit_distance(key.lower(), candidate.lower(), most)) <= most:
            best, fewest = candidate, edits
    return best


def _edit_distance(first: bytes, second: bytes, most: int) -> int:
    """Insertions, deletions, replacements and swaps of neighbours; any number above `most` if it takes more."""
    if abs(len(first) - len(second)) > most:
        return most + 1
    before_last = last = list(range(len(second) + 1))
    for i, byte in enumerate(first):
        row = [i + 1]
        for j, other in enumerate(second):
            edits = min(last[j] + (byte != other), last[j + 1] + 1, row[j] + 1)
            is_swap = i and j and byte == second[j - 1] and other == first[i - 1]
            row.append(min(edits, before_last[j - 1] + 1) if is_swap else edits)
        if min(row) > most:
            return most + 1
        before_last, last = last, row
    return last[-1]
