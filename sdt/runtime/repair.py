"""The search for the cheapest insertions and deletions after which reading can go on.

Repairs are tried in order of cost, each deleting some lexemes at the error and inserting some terminals in their place.
The first cost at which one reads all of the look-ahead wins; failing that, the repair that reads furthest.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from sdt.runtime import layout
from sdt.runtime.edits import Deletion, deletions_after, insertions, realignments
from sdt.runtime.lexemes import Lexeme
from sdt.runtime.lookahead import Lookahead, Trial
from sdt.runtime.reader import BRACKETS, Reader
from sdt.runtime.status import BAD_DEDENT

SOUND_RUN = 3  # tokens; an error that follows a repair sooner is part of the same mistake

_FULL_COST = 5  # past it, a repair only closes brackets, or deletes and inserts at most one terminal
_MOST_COST = 100
_MOST_RIVALS = 4
_RESYNCHRONISED = 8  # tokens that a repair must read if it is past the full cost
_STEPS = 60_000  # for one error; a step is about the time of reading a token
_EDIT_STEPS = 6
_BYTES_IN_A_STEP = 16


class Repair(NamedTuple):
    reader: Reader  # after the edits
    deleted: tuple[Lexeme, ...]
    inserted: tuple[int, ...]
    cost: int
    trial: Trial

    @property
    def is_sound(self) -> bool:
        return self.trial.is_through or self.trial.tokens >= SOUND_RUN

    @property
    def is_slip(self) -> bool:
        """Whether it mends one token that is missing, stray or wrong."""
        return len(self.deleted) <= 1 and len(self.inserted) <= 1

    @property
    def only_closes(self) -> bool:
        literals = self.reader.tables.literals
        return not self.deleted and all(literals[terminal] in BRACKETS.values() for terminal in self.inserted)


class _Insertion(NamedTuple):
    reader: Reader
    terminals: tuple[int, ...]


def best_repairs(reader: Reader, status: int, lookahead: Lookahead) -> list[Repair]:
    """The best repair for a reader that stopped with `status`, then some that are as good. Empty if none is found."""
    return _Search(reader, status, lookahead).run()


class _Search:
    def __init__(self, reader: Reader, status: int, lookahead: Lookahead) -> None:
        self._reader, self._status, self._lookahead = reader, status, lookahead
        self._steps = _STEPS
        self._best: list[Repair] = []
        # By cost.
        self._insertions = [[] if status == BAD_DEDENT else [_Insertion(reader, ())]]
        self._deletions = [[Deletion((), reader.position)]]

    def run(self) -> list[Repair]:
        for cost in range(1, _MOST_COST):
            self._deletions.append(self._longer_deletions())
            self._insertions.append([])
            for insertion, deletion in self._edits(cost):
                self._try(insertion, deletion, cost)
                if self._steps <= 0 or (self._is_settled() and len(self._best) >= _MOST_RIVALS):
                    return self._best
            if self._steps <= 0 or self._is_settled() or (cost >= _FULL_COST and self._is_good_enough()):
                break
        return self._best

    def _is_settled(self) -> bool:
        return bool(self._best) and self._best[0].trial.is_through

    def _is_good_enough(self) -> bool:
        return bool(self._best) and self._best[0].trial.tokens >= _RESYNCHRONISED

    def _edits(self, cost: int) -> Iterator[tuple[_Insertion, Deletion]]:
        for inserted in range(cost if cost <= _FULL_COST else 2):
            for deletion in self._deletions[cost - inserted]:
                for insertion in self._insertions[inserted]:
                    yield insertion, deletion
        if self._must_delete():
            self._insertions[cost] += self._longer_insertions(cost)
            return
        for insertion in self._longer_insertions(cost):
            self._insertions[cost].append(insertion)
            yield insertion, self._deletions[0][0]

    def _must_delete(self) -> bool:
        """Whether no token stands at the error, nor a change of indentation before it."""
        first = self._deletions[1]
        return bool(first) and not first[0].lexemes[0].is_whole and not self._reader.owed and not self._is_cut_short()

    def _is_cut_short(self) -> bool:
        """Whether the lexeme at the error only seems unfinished because it is longer than the look-ahead."""
        lexeme, parse = self._deletions[1][0].lexemes[0], self._reader.parse
        if lexeme.terminal is None or lexeme.stop < self._lookahead.stop:
            return False
        return (
            not parse.fork().advance(lexeme.terminal)
            and not self._reader.tables.always_candidates >> lexeme.terminal & 1
        )

    def _longer_deletions(self) -> list[Deletion]:
        reader, window = self._reader, self._lookahead.window
        by_stop: dict[int, Deletion] = {}
        for shorter in self._deletions[-1]:
            for deletion in deletions_after(reader.tables, window, shorter, reader.nesting > 0):
                self._steps -= _EDIT_STEPS + (deletion.stop - shorter.stop) // _BYTES_IN_A_STEP
                by_stop.setdefault(deletion.stop, deletion)
        return list(by_stop.values())

    def _longer_insertions(self, cost: int) -> Iterator[_Insertion]:
        """Of two last terminals that the same ones can follow, such as + and -, only the first is built upon."""
        if cost == 1:
            yield from (_Insertion(reader, ()) for reader in realignments(self._reader, self._status, self._margin()))
        seen = set()
        for reader, terminals in self._insertions[cost - 1]:
            if self._steps <= 0:
                return
            if cost > _FULL_COST and not all(self._closes(terminal) for terminal in terminals):
                continue
            following = list(insertions(reader))
            self._steps -= _EDIT_STEPS * len(following)
            likeness = terminals[:-1], reader.owed, reader.bracket and reader.bracket.text, *dict(following)
            if likeness not in seen or not terminals:
                seen.add(likeness)
                following.sort(key=lambda pair: not self._closes(pair[0]))
                yield from (_Insertion(after, (*terminals, terminal)) for terminal, after in following)

    def _closes(self, terminal: int) -> bool:
        return self._reader.tables.literals[terminal] in BRACKETS.values()

    def _margin(self) -> int:
        """The width of the indentation before the error."""
        data, base, _, _ = self._lookahead.window
        margin = data[: self._reader.position - base].rpartition(b"\n")[2]
        return len(margin) + margin.count(b"\t") * (layout.TAB_WIDTH - 1)

    def _try(self, insertion: _Insertion, deletion: Deletion, cost: int) -> None:
        best = self._best[0] if self._best else None
        if best and best.is_sound and not best.trial.is_through and deletion.stop >= best.trial.position:
            return  # it would swallow the next mistake
        reader = insertion.reader.fork()
        reader.position = deletion.stop
        has_left_brackets = self._reader.nesting and not reader.nesting
        if has_left_brackets and not deletion.lexemes and reader.last_end > self._lookahead.window.base:
            reader.position = reader.last_end  # a line end that the open bracket hid counts after all
        trial = self._lookahead.trial(reader)
        self._steps -= _EDIT_STEPS + trial.tokens + (trial.position - reader.position) // _BYTES_IN_A_STEP
        repair = Repair(reader, deletion.lexemes, insertion.terminals, cost, trial)
        if not trial.is_through and (trial.position <= deletion.stop or not trial.tokens):
            return
        if cost > _FULL_COST and not trial.is_through and trial.tokens < _RESYNCHRONISED:
            return
        if not best or _beats(repair, best):
            self._best = [repair]
        elif cost == best.cost and not _beats(best, repair):
            self._best.append(repair)


def _beats(repair: Repair, other: Repair) -> bool:
    """A dearer repair has to read clearly further."""
    if repair.trial.is_through or other.trial.is_through:
        return not other.trial.is_through
    if repair.trial.position <= other.trial.position:
        return False
    return repair.cost == other.cost or (repair.is_sound and repair.trial.tokens >= other.trial.tokens + 2)
