"""Explaining a syntax error by a shadowed terminal: one that matched, but that the scanner passed over for another.

With `start: DIGIT+ ";" | INT "d"`, the input `23;` fails at the `;`, because INT won `23` as the longer match. To find
such a cause, the tokens shortly before the error are scanned again, each with its other matches in turn. A match with
which the parser gets well past the error is named in a note.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from sdt.diagnostics import Diagnostic, quote
from sdt.runtime.input_text import InputText
from sdt.runtime.reader import Reader, Window
from sdt.runtime.recovery.budget import ReportBudget
from sdt.runtime.recovery.repair import CONVINCING_TOKENS, Repair
from sdt.runtime.recovery.right_context import MeteredScan, ParseCheck, RightContext, is_pattern, keyword_of
from sdt.runtime.recovery.trials import parsing_steps
from sdt.runtime.scanner import Scan, ScanBuffer, Scanner, TerminalMatch
from sdt.runtime.scanner_tables import WITNESS
from sdt.runtime.table_format import REWIND, ROLE_IGNORED, ROLE_NEWLINE
from sdt.runtime.tables import Tables

_MOST_RESCANNED = 16  # tokens before the error that are scanned again, ignored ones included
_MOST_SHADOWINGS = 16  # that are tried for one error
_LAST_TOKENS_REACH = 128  # bytes, which mostly hold the tokens that are scanned again
_STEPS_PER_RESCAN = 30


class Shadowing(NamedTuple):
    """Two terminals that match at `start`: the one that the scanner chose, and the one that it passed over."""

    start: int
    winner: int
    winner_stop: int
    shadowed: int
    shadowed_stop: int
    splits_word: bool = False  # the keyword rule excluded the shadowed terminal, whether or not the winner fits

    def describe(self, tables: Tables, text: InputText) -> Diagnostic:
        winner, shadowed = tables.names[self.winner], tables.names[self.shadowed]
        if self.splits_word:
            message = f"{shadowed} would have fitted here, but a literal does not split a word that {winner} can read"
            advice = "put a space after it, or in the spec write it as a /pattern/"
            return Diagnostic(message, text.place(self.start, self.shadowed_stop), (advice,), "note")
        reason, advice = self._reason_and_advice(tables, winner, shadowed)
        if tables.roles[self.winner] & ROLE_IGNORED:
            winner = f"the ignored {winner}"
        fitting = shadowed
        if is_pattern(tables, self.shadowed):
            fitting += f" {quote(text.between(self.start, self.shadowed_stop).decode())}"
        message = f"{fitting} would have fitted here, but {winner} won {reason}"
        return Diagnostic(message, text.place(self.start, self.winner_stop), (advice,), "note")

    def _reason_and_advice(self, tables: Tables, winner: str, shadowed: str) -> tuple[str, str]:
        tiers, roles = tables.scanner.tables.tiers, tables.scanner.tables.roles
        raising = f"in the spec, give {shadowed} a higher priority than {winner}"
        if tiers[self.winner] != tiers[self.shadowed]:
            return "by its higher priority", f"{raising}, or narrow {winner}"
        if self.winner_stop != self.shadowed_stop:
            return "as the longer match", f"{raising}, or narrow {winner}"
        is_single, is_made_of_literals = not is_pattern(tables, self.winner), roles[self.shadowed] != WITNESS
        if is_single and is_made_of_literals and is_pattern(tables, self.shadowed):
            return "as a single literal", f"in the spec, let the rule take {winner} as well as {shadowed}"
        if self.winner < self.shadowed and (roles[self.winner] == WITNESS or is_made_of_literals):
            advice = f"{raising}, or let the rules take {winner} wherever they take {shadowed}"
            return "as the earlier in the spec", advice
        allowing = f"in the spec, let the rule take {winner} as well as {shadowed}"
        is_keyword = keyword_of(tables, self.winner)
        return "as a literal over a pattern", f"use another word here, or {allowing}" if is_keyword else allowing


def shadowing_before(error: int, reader: Reader, context: RightContext, repairs: list[Repair]) -> Shadowing | None:
    """The shadowing that best explains the error at an offset. `reader` stands about REWIND bytes before the error.

    With the shadowed terminal, the parser has to read CONVINCING_TOKENS past the error, or else as far as it does after
    a single-token repair.
    """
    repaired = max((repair.check for repair in repairs if repair.is_single_token), key=_progress_of, default=None)
    best, furthest = None, (False, error)
    for before, shadowing in islice(_shadowings(error, reader, context), _MOST_SHADOWINGS):
        for is_everywhere in (False, True):
            scan = _FavouringScan(reader.tables.scanner, context.budget, shadowing, is_everywhere)
            check = _check_with_scan(before, scan, error, context)
            progress = _progress_of(check)
            is_convincing = not repaired or check.tokens >= CONVINCING_TOKENS or progress >= _progress_of(repaired)
            if check.is_clean:
                return shadowing
            if check.tokens and is_convincing and progress > furthest:
                best, furthest = shadowing, progress
        if not context.budget.is_within_share:
            break
    return best


def shadowing_by_keyword_rule(reader: Reader, context: RightContext) -> Shadowing | None:
    """A literal at the error that only the keyword rule excludes, if the input reads on well once it is taken."""
    tables, (data, base, _, scan), start = reader.tables, context.closed_window, reader.position
    winners = scan.matches(data, start - base, tables.scanner.modes[0], True, base)
    lenient = _ScanWithoutKeywordRule(tables.scanner, context.budget)
    lenient_matches = lenient.matches(data, start - base, reader.parse.candidates(), True, base)
    if not (winners and lenient_matches) or lenient_matches[0] in winners:
        return None
    check = _check_with_scan(reader, lenient, start, context)
    if not (check.is_clean or check.tokens >= CONVINCING_TOKENS):
        return None
    (winner, winner_end), (shadowed, shadowed_end) = winners[0], lenient_matches[0]
    return Shadowing(start, winner, base + winner_end, shadowed, base + shadowed_end, splits_word=True)


class _ScanWithoutKeywordRule(MeteredScan):
    """Lets a keyword match the start of a longer word."""

    def _apply_keyword_rule(
        self, keyword: int, end: int, data: ScanBuffer, position: int, final: bool, base: int
    ) -> int:
        return end


class _FavouringScan(MeteredScan):
    """Prefers the shadowed terminal to the winner: at the one position, or everywhere, as a priority would."""

    def __init__(self, scanner: Scanner, budget: ReportBudget, shadowing: Shadowing, is_everywhere: bool) -> None:
        super().__init__(scanner, budget)
        self._shadowing, self._is_everywhere = shadowing, is_everywhere

    def matches(
        self, data: ScanBuffer, position: int, candidates: int, final: bool, base: int = 0
    ) -> list[TerminalMatch] | None:
        shadowing, found = self._shadowing, super().matches(data, position, candidates, final, base)
        if found and (self._is_everywhere or base + position == shadowing.start) and shadowing.winner in dict(found):
            favoured = [(terminal, end) for terminal, end in found if terminal == shadowing.shadowed]
            return favoured + [match for match in found if match not in favoured]
        return found


def _shadowings(error: int, reader: Reader, context: RightContext) -> Iterator[tuple[Reader, Shadowing]]:
    """The shadowed terminals that the parser would have taken, latest first, each with the reader before it."""
    tables, window = reader.tables, context.closed_window
    data, base, _, scan = window
    tiers = tables.scanner.tables.tiers
    for before, after in reversed(_last_tokens(error, reader, window._replace(scan=tables.scanner.begin()))):
        context.budget.spend(_STEPS_PER_RESCAN)
        start = before.position
        found = scan.matches(data, start - base, tables.scanner.modes[0], True, base) or []
        matches = iter([(terminal, base + end) for terminal, end in found])
        if not (winner := next((match for match in matches if _has_taken(after, *match)), None)):
            continue
        for shadowed in matches:
            shadowing = Shadowing(start, *winner, *shadowed)
            if tables.roles[shadowing.shadowed] & ROLE_IGNORED and tiers[shadowing.shadowed] == tiers[shadowing.winner]:
                continue  # that a token might have been ignored says no more than that it is stray
            favouring = _FavouringScan(tables.scanner, context.budget, shadowing, False)
            other = _after_token(before, window._replace(scan=favouring))
            if other and _has_taken(other, *shadowed):
                yield before, shadowing


def _last_tokens(error: int, reader: Reader, window: Window) -> list[tuple[Reader, Reader]]:
    """The readers before and after each of the last tokens. The runtimes differ in this work, so it is not charged."""
    recent: deque[tuple[Reader, Reader]] = deque(maxlen=_MOST_RESCANNED)
    for distance in (_LAST_TOKENS_REACH, REWIND) if reader.position >= window.base else ():
        before = reader.fork()
        if distance == _LAST_TOKENS_REACH:
            before.read_until(window, error - distance)
        recent.clear()
        while before.position < error and (after := _after_token(before, window)):
            # The runtimes may start the reader a token apart. Leaving out the first token in range makes them agree.
            if before.last_end >= error - REWIND:
                recent.append((before, after))
            before = after
        if before.position != error:
            return []
        if len(recent) == _MOST_RESCANNED:
            break
    return list(recent)


def _after_token(reader: Reader, window: Window) -> Reader | None:
    """A fork that has read the next token with text, ignored or not."""
    after = reader.fork()
    while after.position == reader.position:
        if after.step(window) is not None:
            return None
    return after


def _has_taken(after: Reader, terminal: int, stop: int) -> bool:
    """Whether a match is the one that `_after_token` read."""
    if after.position != stop:
        return False
    if after.last_end == stop:
        taken, _, _ = after.tokens[-1]
        return taken == terminal
    _, held_stop, _ = after.held or (0, None, 0)
    return bool(after.tables.roles[terminal] & (ROLE_NEWLINE if held_stop == stop else ROLE_IGNORED | ROLE_NEWLINE))


def _check_with_scan(before: Reader, scan: Scan, error: int, context: RightContext) -> ParseCheck:
    """A parse check that starts with another scan. Only the tokens that end past the error count."""
    reader, window = before.fork(), context.closed_window._replace(scan=scan)
    tokens = 0
    while tokens < CONVINCING_TOKENS and reader.position < context.stop:
        last_end = reader.last_end
        if reader.step(window) is not None:
            context.budget.spend(parsing_steps(reader))
            return ParseCheck(reader.position, tokens, context.can_end(reader))
        tokens += reader.last_end > max(last_end, error)
    context.budget.spend(parsing_steps(reader))
    rest = context.parse_check(reader)
    return rest._replace(tokens=tokens + rest.tokens)


def _progress_of(check: ParseCheck) -> tuple[bool, int]:
    """A key by which the better of two parse checks is the greater."""
    return check.is_clean, check.position
