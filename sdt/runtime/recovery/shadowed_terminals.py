"""Finding a terminal that lost to another shortly before an error, and with which the parse would have got past it."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from sdt.diagnostics import Diagnostic, quote
from sdt.runtime.input_text import InputText
from sdt.runtime.reader import Reader, Window
from sdt.runtime.recovery.repair import CLEAR_RUN, Repair
from sdt.runtime.recovery.right_context import Lookahead, Reach, is_pattern, keyword_of
from sdt.runtime.scanner import Data, Scan, Scanner
from sdt.runtime.scanner_tables import WITNESS
from sdt.runtime.table_format import REWIND, ROLE_IGNORED, ROLE_NEWLINE
from sdt.runtime.tables import Tables

_MOST_CUTS = 16  # tokens before the error that are cut again, ignored ones included
_MOST_LOSSES = 16  # that are tried for one error


class Loss(NamedTuple):
    """Two terminals that match at `start`, and where their matches end."""

    start: int
    winner: int
    winner_stop: int
    loser: int
    loser_stop: int
    splits_word: bool = False  # the keyword rule struck the loser out, whether or not the winner fits

    def describe(self, tables: Tables, text: InputText) -> Diagnostic:
        winner, loser = tables.names[self.winner], tables.names[self.loser]
        if self.splits_word:
            message = f"{loser} would have fitted here, but a literal does not split a word that {winner} can read"
            advice = "put a space after it, or in the spec write it as a /pattern/"
            return Diagnostic(message, text.place(self.start, self.loser_stop), (advice,), "note")
        reason, advice = self._reason_and_advice(tables, winner, loser)
        if tables.roles[self.winner] & ROLE_IGNORED:
            winner = f"the ignored {winner}"
        fitting = loser
        if is_pattern(tables, self.loser):
            fitting += f" {quote(text.between(self.start, self.loser_stop).decode())}"
        message = f"{fitting} would have fitted here, but {winner} won {reason}"
        return Diagnostic(message, text.place(self.start, self.winner_stop), (advice,), "note")

    def _reason_and_advice(self, tables: Tables, winner: str, loser: str) -> tuple[str, str]:
        tiers, roles = tables.scanner.tables.tiers, tables.scanner.tables.roles
        raising = f"in the spec, give {loser} a higher priority than {winner}"
        if tiers[self.winner] != tiers[self.loser]:
            return "by its higher priority", f"{raising}, or narrow {winner}"
        if self.winner_stop != self.loser_stop:
            return "as the longer match", f"{raising}, or narrow {winner}"
        is_single, is_made_of_literals = not is_pattern(tables, self.winner), roles[self.loser] != WITNESS
        if is_single and is_made_of_literals and is_pattern(tables, self.loser):
            return "as a single literal", f"in the spec, let the rule take {winner} as well as {loser}"
        if self.winner < self.loser and (roles[self.winner] == WITNESS or is_made_of_literals):
            return "as the earlier in the spec", f"{raising}, or let the rules take {winner} wherever they take {loser}"
        allowing = f"in the spec, let the rule take {winner} as well as {loser}"
        is_keyword = keyword_of(tables, self.winner)
        return "as a literal over a pattern", f"use another word here, or {allowing}" if is_keyword else allowing


def loss_before(error: int, reader: Reader, lookahead: Lookahead, repairs: list[Repair]) -> Loss | None:
    """The loss that best explains the error at an offset. `reader` stands about REWIND bytes before it.

    The other cut has to read a clear run past the error, or else as far as mending one token would.
    """
    mended = max((repair.trial for repair in repairs if repair.is_slip), key=_extent, default=None)
    best, furthest = None, (False, error)
    for before, loss in islice(_losses(error, reader, lookahead.closed_window), _MOST_LOSSES):
        for is_everywhere in (False, True):
            trial = _trial(before, _Favouring(reader.tables.scanner, loss, is_everywhere), error, lookahead)
            is_convincing = not mended or trial.tokens >= CLEAR_RUN or _extent(trial) >= _extent(mended)
            if trial.is_through:
                return loss
            if trial.tokens and is_convincing and _extent(trial) > furthest:
                best, furthest = loss, _extent(trial)
    return best


def keyword_struck_out(reader: Reader, lookahead: Lookahead) -> Loss | None:
    """A literal at the error that only the keyword rule has stopped, if the input reads on well once it is taken."""
    tables, (data, base, _, scan), start = reader.tables, lookahead.closed_window, reader.position
    winners = scan.matches(data, start - base, tables.scanner.modes[0], True, base)
    splitting = _Splitting(tables.scanner)
    losers = splitting.matches(data, start - base, reader.parse.candidates(), True, base)
    if not (winners and losers) or losers[0] in winners:
        return None
    trial = _trial(reader, splitting, start, lookahead)
    if not (trial.is_through or trial.tokens >= CLEAR_RUN):
        return None
    (winner, winner_end), (loser, loser_end) = winners[0], losers[0]
    return Loss(start, winner, base + winner_end, loser, base + loser_end, splits_word=True)


class _Splitting(Scan):
    """Scans without the keyword rule."""

    def _apply_keyword_rule(self, keyword: int, end: int, data: Data, position: int, final: bool, base: int) -> int:
        return end


class _Favouring(Scan):
    """Lets the loser beat the winner: at the place of the loss, or everywhere, as a priority would."""

    def __init__(self, scanner: Scanner, loss: Loss, is_everywhere: bool) -> None:
        super().__init__(scanner)
        self._loss, self._is_everywhere = loss, is_everywhere

    def matches(
        self, data: Data, position: int, candidates: int, final: bool, base: int = 0
    ) -> list[tuple[int, int]] | None:
        loss, found = self._loss, super().matches(data, position, candidates, final, base)
        if found and (self._is_everywhere or base + position == loss.start) and loss.winner in dict(found):
            found.sort(key=lambda match: match[0] != loss.loser)
        return found


def _losses(error: int, reader: Reader, window: Window) -> Iterator[tuple[Reader, Loss]]:
    """The last first, each with the reader before it. The loser is one that the parser would have taken."""
    tables, (data, base, _, scan) = reader.tables, window
    tiers = tables.scanner.tables.tiers
    cuts: deque[tuple[Reader, Reader]] = deque(maxlen=_MOST_CUTS)
    while base <= reader.position < error and (after := _after_cut(reader, window)):
        # Where the runtimes hand over differs by a token, so the first one that is near enough is left out.
        if reader.last_end >= error - REWIND:
            cuts.append((reader, after))
        reader = after
    for before, after in reversed(cuts if reader.position == error else ()):
        start = before.position
        found = scan.matches(data, start - base, tables.scanner.modes[0], True, base) or []
        matches = iter([(terminal, base + end) for terminal, end in found])
        if not (winner := next((match for match in matches if _has_taken(after, *match)), None)):
            continue
        for loser in matches:
            loss = Loss(start, *winner, *loser)
            if tables.roles[loss.loser] & ROLE_IGNORED and tiers[loss.loser] == tiers[loss.winner]:
                continue  # that a token might have been ignored says no more than that it is stray
            other = _after_cut(before, window._replace(scan=_Favouring(tables.scanner, loss, False)))
            if other and _has_taken(other, *loser):
                yield before, loss


def _after_cut(reader: Reader, window: Window) -> Reader | None:
    """A fork that has read the next token with text, ignored or not."""
    after = reader.fork()
    while after.position == reader.position:
        if after.step(window) is not None:
            return None
    return after


def _has_taken(after: Reader, terminal: int, stop: int) -> bool:
    """Whether a match is the one that `_after_cut` read."""
    if after.position != stop:
        return False
    if after.last_end == stop:
        return after.tokens[-1][0] == terminal
    is_held = after.held and after.held[1] == stop
    return bool(after.tables.roles[terminal] & (ROLE_NEWLINE if is_held else ROLE_IGNORED | ROLE_NEWLINE))


def _trial(before: Reader, scan: Scan, error: int, lookahead: Lookahead) -> Reach:
    """How far the other cut reads; only the tokens that end past the error count."""
    reader, window = before.fork(), lookahead.closed_window._replace(scan=scan)
    tokens = 0
    while tokens < CLEAR_RUN and reader.position < lookahead.stop:
        last_end = reader.last_end
        if reader.step(window) is not None:
            return Reach(reader.position, tokens, lookahead.can_end(reader))
        tokens += reader.last_end > max(last_end, error)
    rest = lookahead.trial(reader)
    return rest._replace(tokens=tokens + rest.tokens)


def _extent(trial: Reach) -> tuple[bool, int]:
    return trial.is_through, trial.position
