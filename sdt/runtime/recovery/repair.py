"""The search for the cheapest insertions and deletions after which reading can go on.

Repairs are tried in order of cost, each deleting some lexemes at the error and inserting some terminals in their place.
The first cost at which one reads all of the look-ahead wins; failing that, the repair that reads furthest.

The single edits of which repairs are made. Each gives a new reader and leaves the old one as it was.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from sdt.runtime import table_format
from sdt.runtime.protocol import END, members
from sdt.runtime.reader import BRACKETS, Reader, Window, width_of
from sdt.runtime.recovery.right_context import Lexeme, Lookahead, Reach, lexeme_at, possible_stops
from sdt.runtime.status import BAD_DEDENT
from sdt.runtime.tables import Tables

_MOST_JUNK = 16  # lexemes in a row that are no tokens and are deleted as one


class Deletion(NamedTuple):
    lexemes: tuple[Lexeme, ...]
    stop: int  # where reading goes on


def insertions(reader: Reader) -> Iterator[tuple[int, Reader]]:
    """Each terminal that the parser can take, and the reader after it. Open blocks stay in step with the parser."""
    tables = reader.tables
    for terminal in members(reader.parse.candidates() & ~(1 << END)):
        after = reader.fork()
        if not after.take(terminal, reader.position, reader.position):
            continue
        if terminal == tables.indent:
            after.levels = reader.level, reader.levels
        elif terminal == tables.dedent:
            if not reader.levels:
                continue
            after.levels = reader.levels[1]
        yield terminal, after


def deletions_after(tables: Tables, window: Window, deletion: Deletion, is_in_brackets: bool) -> Iterator[Deletion]:
    """The ways to delete one more lexeme. Ignored text is free, and so is junk after junk, which has to go anyway."""
    skipped = table_format.ROLE_IGNORED | (table_format.ROLE_NEWLINE if is_in_brackets else 0)
    if not (lexeme := _next_lexeme(tables, window, deletion.stop, skipped)):
        return
    for _ in range(_MOST_JUNK if lexeme.terminal is None else 0):
        following = _next_lexeme(tables, window, lexeme.stop, skipped)
        if not following or following.terminal is not None:
            break
        lexeme = lexeme._replace(stop=following.stop)
    for stop in possible_stops(window, lexeme):
        yield Deletion((*deletion.lexemes, lexeme), stop)


def realignments(reader: Reader, status: int, window: Window) -> Iterator[Reader]:
    """Ways to read a line that is indented too far, or between two levels: in the outer block, or in the inner one."""
    width = width_of(window.data[: reader.position - window.base].rpartition(b"\n")[2])
    if status == BAD_DEDENT:
        choices = [(reader.levels, reader.owed), ((width, reader.levels), reader.owed + 1)]
    else:
        levels = reader.levels and reader.levels[1]
        choices = [(levels, 0), ((width, levels[1]), 0)] if levels else [(levels, 0)]
    for levels, owed in choices:
        after = reader.fork()
        after.levels, after.owed = levels, owed
        yield after


def _next_lexeme(tables: Tables, window: Window, position: int, skipped: int) -> Lexeme | None:
    while position < window.base + len(window.data):
        lexeme = lexeme_at(tables, window, position)
        if lexeme.terminal is None or not lexeme.is_whole or not tables.roles[lexeme.terminal] & skipped:
            return lexeme
        position = lexeme.stop
    return None


SOUND_RUN = 3  # tokens; an error that follows a repair sooner is part of the same mistake
CLEAR_RUN = 20  # tokens that a wrong repair seldom gets through

_SLIP_COST = 2  # of replacing a token
_FULL_COST = 5  # past it, a repair inserts at most one terminal, unless it only closes brackets
_MOST_COST = 100
_MOST_RIVALS = 4
_RESYNCHRONISED = 8  # tokens that a repair must read to justify a long deletion
_STEPS = 60_000  # for one error; a step is about the time of reading a token
_EDIT_STEPS = 20
_BYTES_IN_A_STEP = 16


class Repair(NamedTuple):
    reader: Reader  # after the edits
    deleted: tuple[Lexeme, ...]
    inserted: tuple[int, ...]
    cost: int
    trial: Reach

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
    """The best repair for a reader that stopped with `status`, then some that read as far. Empty if none is found."""
    return _Search(reader, status, lookahead).run()


class _Search:
    def __init__(self, reader: Reader, status: int, lookahead: Lookahead) -> None:
        self._reader, self._status, self._lookahead = reader, status, lookahead
        self._steps = _STEPS
        self._best: list[Repair] = []
        # By cost.
        self._insertions = [[_Insertion(reader, ())]]
        self._deletions = [[Deletion((), reader.position)]]

    def run(self) -> list[Repair]:
        reader, nothing = self._reader, self._deletions[0][0]
        if self._status == BAD_DEDENT or reader.owed > 0:
            for realigned in realignments(reader, self._status, self._lookahead.window):
                self._try(_Insertion(realigned, ()), nothing, 1)
            return self._best
        for cost in range(1, _MOST_COST):
            self._deletions.append(self._longer_deletions())
            self._insertions.append([])
            if cost == _SLIP_COST + 1 and not self._must_delete():
                self._close_brackets()
            for insertion, deletion in self._edits(cost):
                self._try(insertion, deletion, cost)
                if self._steps <= 0:
                    return self._best
            if self._steps <= 0 or (self._best and _is_enough(self._best[0], cost)):
                break
        return self._best

    def _edits(self, cost: int) -> Iterator[tuple[_Insertion, Deletion]]:
        for inserted in range(cost if cost <= _FULL_COST else 2):
            for deletion in self._deletions[cost - inserted]:
                for insertion in self._insertions[inserted]:
                    yield insertion, deletion
        if cost > _FULL_COST:
            return
        if self._must_delete():
            self._insertions[cost] += self._longer_insertions(cost)
            return
        for insertion in self._longer_insertions(cost):
            self._insertions[cost].append(insertion)
            yield insertion, self._deletions[0][0]

    def _must_delete(self) -> bool:
        """Whether no token stands at the error, nor the end of a block before it."""
        first = self._deletions[1]
        return bool(first) and not first[0].lexemes[0].is_whole and not self._reader.owed

    def _longer_deletions(self) -> list[Deletion]:
        reader, window = self._reader, self._lookahead.window
        by_stop: dict[int, Deletion] = {}
        for shorter in self._deletions[-1]:
            for deletion in deletions_after(reader.tables, window, shorter, reader.nesting > 0):
                self._steps -= _EDIT_STEPS + (deletion.stop - shorter.stop) // _BYTES_IN_A_STEP
                if not self._lookahead.may_cut(max(deletion.stop, deletion.lexemes[-1].stop)):
                    by_stop.setdefault(deletion.stop, deletion)
        return list(by_stop.values())

    def _longer_insertions(self, cost: int) -> Iterator[_Insertion]:
        """Of two last terminals that the same ones can follow, such as + and -, only the first is built upon."""
        seen = set()
        for reader, terminals in self._insertions[cost - 1]:
            if self._steps <= 0:
                return
            following = list(insertions(reader))
            self._steps -= _EDIT_STEPS * len(following)
            likeness = terminals[:-1], reader.bracket and reader.bracket.text, *dict(following)
            if likeness not in seen:
                seen.add(likeness)
                yield from (_Insertion(after, (*terminals, terminal)) for terminal, after in following)

    def _close_brackets(self) -> None:
        """Many brackets are often left open at once, so runs of closing ones are tried before the search is wide."""
        insertion, literals = _Insertion(self._reader, ()), self._reader.tables.literals
        while (bracket := insertion.reader.bracket) and len(insertion.terminals) < _MOST_COST and self._steps > 0:
            closings = (pair for pair in insertions(insertion.reader) if literals[pair[0]] == BRACKETS[bracket.text])
            if not (closing := next(closings, None)):
                return
            insertion = _Insertion(closing[1], (*insertion.terminals, closing[0]))
            if len(insertion.terminals) > _SLIP_COST:
                self._try(insertion, self._deletions[0][0], len(insertion.terminals))

    def _try(self, insertion: _Insertion, deletion: Deletion, cost: int) -> None:
        best = self._best[0] if self._best else None
        if best and best.is_sound and len(deletion.lexemes) > max(1, len(best.deleted)):
            return  # it would delete text that makes sense, and with it perhaps the next mistake
        if best and best.trial.is_through and not self._could_contest(insertion, deletion, cost):
            return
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
        if len(repair.deleted) >= _FULL_COST and not trial.is_through and trial.tokens < _RESYNCHRONISED:
            return
        if not best or _beats(repair, best):
            self._best = [repair]
        elif (cost == best.cost or repair.is_slip) and not _reads_further(best.trial, trial):
            is_likelier = cost == best.cost and (repair.is_sound, repair.is_slip) > (best.is_sound, best.is_slip)
            self._best.insert(0 if is_likelier else len(self._best), repair)

    def _could_contest(self, insertion: _Insertion, deletion: Deletion, cost: int) -> bool:
        """Whether a repair would tell something new about the best, which cannot be beaten."""
        best = self._best[0]
        if cost == best.cost and len(self._best) < _MOST_RIVALS:
            return True
        is_slip = len(insertion.terminals) <= 1 and len(deletion.lexemes) <= 1
        return (is_slip or cost == best.cost) and insertion.reader.bracket is not best.reader.bracket


def _is_enough(best: Repair, cost: int) -> bool:
    """Whether the search may end, once it has tried all repairs of this cost."""
    if best.trial.is_through:
        return cost >= _SLIP_COST
    return cost >= _FULL_COST and best.trial.tokens >= _RESYNCHRONISED


def _beats(repair: Repair, cheaper: Repair) -> bool:
    """A dearer repair has to read clearly further, since it could be stepping over a second mistake."""
    if not _reads_further(repair.trial, cheaper.trial):
        return False
    if repair.trial.is_through or repair.cost <= cheaper.cost or repair.is_slip:
        return True
    lead = CLEAR_RUN if cheaper.is_sound and not repair.only_closes else 1
    return repair.trial.tokens >= cheaper.trial.tokens + lead


def _reads_further(trial: Reach, other: Reach) -> bool:
    return not other.is_through and (trial.is_through or trial.position > other.position)
