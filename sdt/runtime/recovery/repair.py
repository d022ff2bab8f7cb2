"""Least-cost error repair: the search for insertions and deletions after which parsing can go on.

A repair deletes some lexemes at the error and inserts some terminals in their place; each costs 1. Repairs are tried in
order of cost, and each is judged by a parse check: how far the parser then reads into the right context. The cheapest
repair that reads all of it wins; failing that, the one that reads furthest. Repairs that do equally well are kept as
rivals, since they show how sure the guess is.

The search narrows as the budget runs low: past the error's share it inserts at most one terminal, and past the
overdraft it only replaces one token, or deletes.

An edit gives a fork of the reader, and leaves the original as it was.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from sdt.runtime import table_format
from sdt.runtime.protocol import END, members
from sdt.runtime.reader import BRACKETS, Reader, Window, outer_levels, width_of
from sdt.runtime.recovery.budget import BYTES_PER_STEP, ReportBudget
from sdt.runtime.recovery.right_context import Lexeme, ParseCheck, RightContext, lexeme_at, possible_stops
from sdt.runtime.recovery.trials import parsing_steps, terminal_classes
from sdt.runtime.status import BAD_DEDENT
from sdt.runtime.tables import Tables

# Lengths of a parse check, in tokens.
_CONFIRMING_TOKENS = 3  # an error that follows a repair sooner is part of the same mistake
_RESYNCHRONISING_TOKENS = 8  # a repair must read this many to justify a long deletion
CONVINCING_TOKENS = 20  # a wrong repair seldom reads this many

_REPLACEMENT_COST = 2  # of replacing one token: the dearest single-token repair
_EXHAUSTIVE_COST = 5  # a dearer repair inserts at most one terminal, unless it only closes brackets
_MOST_COST = 100
_MOST_RIVALS = 4
_MOST_JUNK = 16  # lexemes in a row that belong to no terminal, and are deleted as one

_DOUBTING_STEPS = 25_000  # for longer insertions that might beat a convincing repair
_STEPS_PER_EDIT = 1  # that is only considered
_STEPS_PER_INSERTION = 6
_STEPS_PER_DELETION = 20
_STEPS_PER_REPAIR = 15  # besides its parse check


class Repair(NamedTuple):
    reader: Reader  # after the edits
    deleted: tuple[Lexeme, ...]
    inserted: tuple[int, ...]
    cost: int
    check: ParseCheck

    @property
    def is_confirmed(self) -> bool:
        """Whether the parser reads far enough after the repair for it to be believed."""
        return self.check.is_clean or self.check.tokens >= _CONFIRMING_TOKENS

    @property
    def is_single_token(self) -> bool:
        """Whether the repair inserts, deletes or replaces just one token."""
        return len(self.deleted) <= 1 and len(self.inserted) <= 1

    @property
    def only_closes(self) -> bool:
        """Whether the repair only inserts closing brackets."""
        literals = self.reader.tables.literals
        return not self.deleted and all(literals[terminal] in BRACKETS.values() for terminal in self.inserted)


class _Deletion(NamedTuple):
    lexemes: tuple[Lexeme, ...]
    stop: int  # where reading goes on


class _Insertion(NamedTuple):
    reader: Reader  # after taking the terminals
    terminals: tuple[int, ...]


def best_repairs(reader: Reader, status: int, context: RightContext) -> list[Repair]:
    """The best repair for a reader that stopped with `status`, then its rivals. Empty if none is found."""
    return _RepairSearch(reader, status, context).run()


class _RepairSearch:
    def __init__(self, reader: Reader, status: int, context: RightContext) -> None:
        self._reader, self._status, self._context = reader, status, context
        self._budget = context.budget
        self._doubting_ends = 0  # what is left of the budget when a convincing repair is no longer questioned
        self._best: list[Repair] = []  # the best so far, then its rivals
        self._no_deletion = _Deletion((), reader.position)
        # The insertions and the deletions of each cost. A repair is one of each.
        self._insertions = [[_Insertion(reader, ())]]
        self._deletions = [[self._no_deletion]]

    def run(self) -> list[Repair]:
        reader = self._reader
        if self._status == BAD_DEDENT or reader.pending_indents > 0:
            for realigned in _realignments(reader, self._status, self._context.window):
                self._try(_Insertion(realigned, ()), self._no_deletion, 1)
            return self._best
        for cost in range(1, _MOST_COST):
            if cost <= _REPLACEMENT_COST:
                self._doubting_ends = self._budget.left - _DOUBTING_STEPS
            self._deletions.append(self._longer_deletions())
            self._insertions.append([])
            if cost == _REPLACEMENT_COST + 1 and not self._must_delete():
                self._close_brackets()
            for insertion, deletion in self._edits(cost):
                self._try(insertion, deletion, cost)
                if self._budget.is_spent:
                    return self._best
            if self._budget.is_spent or (self._best and _is_enough(self._best[0], cost)):
                break
        return self._best

    def _edits(self, cost: int) -> Iterator[tuple[_Insertion, _Deletion]]:
        """The repairs of one cost, those that insert least first. The insertions of that cost are built on the way."""
        for inserted in range(cost if cost <= _EXHAUSTIVE_COST else 2):
            for deletion in self._deletions[cost - inserted]:
                for insertion in self._insertions[inserted]:
                    if not self._can_afford(inserted, cost):
                        break
                    yield insertion, deletion
        is_settled = bool(self._best) and self._best[0].check.is_clean and self._best[0].cost < cost
        if cost > _EXHAUSTIVE_COST or is_settled:  # a dearer rival has to be a single-token repair
            return
        if self._must_delete():
            self._insertions[cost] += self._longer_insertions(cost)
            return
        for insertion in self._longer_insertions(cost):
            if not self._can_afford(cost, cost):
                return
            self._insertions[cost].append(insertion)
            yield insertion, self._no_deletion

    def _can_afford(self, inserted: int, cost: int) -> bool:
        """Whether the budget allows a repair of this cost that inserts so many terminals."""
        if inserted > 1:
            is_convinced = bool(self._best) and self._best[0].check.tokens >= CONVINCING_TOKENS
            return self._budget.is_within_share and not (is_convinced and self._budget.left < self._doubting_ends)
        return not inserted or cost <= _REPLACEMENT_COST or self._budget.is_within_overdraft

    def _must_delete(self) -> bool:
        """Whether no insertion alone can help: the lexeme at the error is no token, and no DEDENT is pending."""
        first = self._deletions[1]
        return bool(first) and not first[0].lexemes[0].is_whole and not self._reader.pending_indents

    def _longer_deletions(self) -> list[_Deletion]:
        """The deletions of one more lexeme than the longest so far."""
        reader, window = self._reader, self._context.window
        by_stop: dict[int, _Deletion] = {}
        for shorter in self._deletions[-1]:
            for deletion in _delete_one_more(reader.tables, window, shorter, reader.nesting > 0):
                self._budget.spend(_STEPS_PER_DELETION + (deletion.stop - shorter.stop) // BYTES_PER_STEP)
                if not self._context.may_truncate(max(deletion.stop, deletion.lexemes[-1].stop)):
                    by_stop.setdefault(deletion.stop, deletion)
        return list(by_stop.values())

    def _longer_insertions(self, cost: int) -> Iterator[_Insertion]:
        """The insertions of `cost` terminals.

        Of insertions that differ only in their last terminal and allow the same next ones, as + and - do, only the
        first is extended.
        """
        seen, previous = set(), None
        for reader, terminals in self._insertions[cost - 1]:
            if not self._can_afford(cost, cost):
                return
            if reader is previous:  # of the same class
                continue
            previous, classes = reader, _insertable_classes(reader, self._budget)
            likeness = terminals[:-1], reader.bracket and reader.bracket.text, sum(classes)
            if likeness not in seen:
                seen.add(likeness)
                for terminal, after in _insert_one(reader, classes, self._budget):
                    yield _Insertion(after, (*terminals, terminal))

    def _close_brackets(self) -> None:
        """Many brackets are often left open at once, so runs of closing ones are tried before the search is wide."""
        insertion, literals = _Insertion(self._reader, ()), self._reader.tables.literals
        closers = [terminal for terminal, literal in enumerate(literals) if literal in BRACKETS.values()]
        while (bracket := insertion.reader.bracket) and len(insertion.terminals) < _MOST_COST:
            for terminal in closers:
                is_wanted = literals[terminal] == BRACKETS[bracket.text] and not self._budget.is_spent
                if is_wanted and (after := _after_insertion(insertion.reader, terminal, self._budget)):
                    insertion = _Insertion(after, (*insertion.terminals, terminal))
                    break
            else:
                return
            if len(insertion.terminals) > _REPLACEMENT_COST:
                self._try(insertion, self._no_deletion, len(insertion.terminals))

    def _try(self, insertion: _Insertion, deletion: _Deletion, cost: int) -> None:
        """Run the parse check of one repair, and keep the repair if it is the best or a rival."""
        best = self._best[0] if self._best else None
        self._budget.left -= _STEPS_PER_EDIT
        if best and best.is_confirmed and len(deletion.lexemes) > max(1, len(best.deleted)):
            return  # this would delete text that parses, and with it perhaps the next mistake
        if best and best.check.is_clean and not self._could_be_rival(insertion, deletion, cost):
            return
        position, last_end = deletion.stop, insertion.reader.last_end
        has_left_brackets = self._reader.nesting and not insertion.reader.nesting
        if has_left_brackets and not deletion.lexemes and last_end > self._context.window.base:
            position = last_end  # read again the line ends that the open bracket made it ignore
        if self._context.cannot_read_on(insertion.reader, position):
            return
        reader = insertion.reader.fork()
        reader.position = position
        check = self._context.parse_check(reader)
        self._budget.left -= _STEPS_PER_REPAIR
        repair = Repair(reader, deletion.lexemes, insertion.terminals, cost, check)
        if not check.is_clean and (check.position <= deletion.stop or not check.tokens):
            return
        if len(repair.deleted) >= _EXHAUSTIVE_COST and not check.is_clean and check.tokens < _RESYNCHRONISING_TOKENS:
            return
        if not best or _beats(repair, best):
            self._best = [repair]
        elif (cost == best.cost or repair.is_single_token) and not _reads_further(best.check, check):
            is_likelier = cost == best.cost and (repair.is_confirmed, repair.is_single_token) > (
                best.is_confirmed,
                best.is_single_token,
            )
            self._best.insert(0 if is_likelier else len(self._best), repair)

    def _could_be_rival(self, insertion: _Insertion, deletion: _Deletion, cost: int) -> bool:
        """Whether a repair is worth checking once the best is clean: as another guess, or one that nests otherwise."""
        best = self._best[0]
        if cost == best.cost and len(self._best) < _MOST_RIVALS:
            return True
        is_single_token = len(insertion.terminals) <= 1 and len(deletion.lexemes) <= 1
        return (is_single_token or cost == best.cost) and insertion.reader.bracket is not best.reader.bracket


def _is_enough(best: Repair, cost: int) -> bool:
    """Whether the search may end, once it has tried all repairs of this cost."""
    if best.check.is_clean:
        return cost >= _REPLACEMENT_COST
    if best.is_confirmed and cost > max(_EXHAUSTIVE_COST, len(best.deleted)):
        return True  # any dearer repair would delete more, which `_try` refuses
    return cost >= _EXHAUSTIVE_COST and best.check.tokens >= _RESYNCHRONISING_TOKENS


def _beats(repair: Repair, cheaper: Repair) -> bool:
    """A dearer repair has to read clearly further, since it could be stepping over a second mistake."""
    if not _reads_further(repair.check, cheaper.check):
        return False
    if repair.cost <= cheaper.cost or repair.is_single_token:
        return True
    if repair.check.is_clean:  # with far fewer tokens, it has opened a string or the like, which swallows the text
        return cheaper.check.tokens < 2 * repair.check.tokens + CONVINCING_TOKENS
    lead = CONVINCING_TOKENS if cheaper.is_confirmed and not repair.only_closes else 1
    return repair.check.tokens >= cheaper.check.tokens + lead


def _reads_further(check: ParseCheck, other: ParseCheck) -> bool:
    return not other.is_clean and (check.is_clean or check.position > other.position)


def _insertable_classes(reader: Reader, budget: ReportBudget) -> list[int]:
    """The terminals that can be inserted, in classes as `terminal_classes` gives them."""
    excluded = 1 << END | (1 << reader.tables.dedent if reader.tables.dedent > 0 and not reader.levels else 0)
    return [mask & ~excluded for mask in terminal_classes(reader, budget)]


def _insert_one(reader: Reader, classes: list[int], budget: ReportBudget) -> Iterator[tuple[int, Reader]]:
    """In order, terminals of the classes, each with the reader after it.

    Those of a class that only the parser sees share a reader, and no more of them are given than could be rivals.
    """
    tables = reader.tables
    leaders: dict[int, int] = {}  # for each terminal, the first that it shares a reader with
    for mask in classes:
        for terminal in members(mask & tables.marked_terminals):
            leaders[terminal] = terminal
        if alike := list(islice(members(mask & ~tables.marked_terminals), _MOST_RIVALS)):
            leaders.update(dict.fromkeys(alike, alike[0]))
    readers = {}
    for terminal, leader in sorted(leaders.items()):
        if terminal == leader:
            readers[leader] = _after_insertion(reader, terminal, budget)
        if after := readers[leader]:
            yield terminal, after


def _after_insertion(reader: Reader, terminal: int, budget: ReportBudget) -> Reader | None:
    """A fork that has taken a terminal, if it can, with its open blocks kept in step."""
    after = reader.fork()
    is_taken = after.take(terminal, reader.position, reader.position)
    budget.spend(_STEPS_PER_INSERTION + parsing_steps(after))
    if terminal == reader.tables.indent:
        after.levels = reader.level, reader.levels
    elif terminal == reader.tables.dedent:
        after.levels = outer_levels(reader.levels)
    return after if is_taken else None


def _delete_one_more(tables: Tables, window: Window, deletion: _Deletion, is_in_brackets: bool) -> Iterator[_Deletion]:
    """The ways to delete one more lexeme. Ignored text costs nothing, and a run of junk counts as one lexeme."""
    skipped = table_format.ROLE_IGNORED | (table_format.ROLE_NEWLINE if is_in_brackets else 0)
    if not (lexeme := _next_lexeme(tables, window, deletion.stop, skipped)):
        return
    for _ in range(_MOST_JUNK if lexeme.terminal is None else 0):
        following = _next_lexeme(tables, window, lexeme.stop, skipped)
        if not following or following.terminal is not None:
            break
        lexeme = lexeme._replace(stop=following.stop)
    for stop in possible_stops(window, lexeme):
        yield _Deletion((*deletion.lexemes, lexeme), stop)


def _realignments(reader: Reader, status: int, window: Window) -> Iterator[Reader]:
    """Ways to read a line that is indented too far, or between two levels: in the outer block, or in the inner one."""
    width = width_of(window.data[: reader.position - window.base].rpartition(b"\n")[2])
    if status == BAD_DEDENT:
        choices = [(reader.levels, reader.pending_indents), ((width, reader.levels), reader.pending_indents + 1)]
    else:
        levels = outer_levels(reader.levels)
        choices = [(levels, 0), ((width, outer_levels(levels)), 0)] if levels else [(levels, 0)]
    for levels, pending in choices:
        after = reader.fork()
        after.levels, after.pending_indents = levels, pending
        yield after


def _next_lexeme(tables: Tables, window: Window, position: int, skipped: int) -> Lexeme | None:
    """The first lexeme from an offset on that has none of the roles `skipped`."""
    while position < window.base + len(window.data):
        lexeme = lexeme_at(tables, window, position)
        if lexeme.terminal is None or not lexeme.is_whole or not tables.roles[lexeme.terminal] & skipped:
            return lexeme
        position = lexeme.stop
    return None
