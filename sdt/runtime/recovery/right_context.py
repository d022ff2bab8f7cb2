"""The right context of an error: the text after it, on which repairs are tried.

Its length is fixed, so that messages do not depend on how the input is cut into chunks. This module also cuts that text
into lexemes without the parser's help, since the scanner normally looks only for terminals that the parser can take.

Rival repairs soon bring the parser to the same configuration, so a parse check pauses at fixed milestones, and takes
the result of an earlier check that has passed there in that configuration.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Container
from typing import NamedTuple

from sdt.runtime.input_text import InputText
from sdt.runtime.reader import Reader, Window
from sdt.runtime.recovery.budget import BYTES_PER_STEP, ReportBudget
from sdt.runtime.recovery.trials import configuration_of, parsing_steps
from sdt.runtime.scanner import Scan, ScanBuffer, Scanner, TerminalMatch
from sdt.runtime.scanner_tables import DEAD, USES_RE
from sdt.runtime.status import DONE, MORE
from sdt.runtime.table_format import CONTEXT, ROLE_IGNORED, ROLE_NEWLINE
from sdt.runtime.tables import Tables

RIGHT_CONTEXT = 16_384  # bytes after the error
LEFT_CONTEXT = CONTEXT // 2  # bytes before it, which both runtimes are sure to have kept

_MILESTONES = (24, 64, 128, 256, *range(512, RIGHT_CONTEXT, 512))  # bytes after the error
_SHORTEST_CHECK = 40  # tokens that a check reads before it may be cut short to save steps
_MOST_IGNORED = 8  # tokens that are looked past for the terminals that can come first
_ALL_TERMINALS = -1  # as a mask

_STEPS_PER_CHECK = 12  # and for each milestone that it passes
_STEPS_PER_SCAN = 6  # of a token on the careful path
_STEPS_PER_DFA = 2

_LONGEST_WORD = 256  # bytes
_FREE_TEXT_PROBES = b"a0 ~"  # a terminal that can start with each of these unlike characters is free text


class ParseCheck(NamedTuple):
    """How far a reader got when it was tried on the right context."""

    position: int
    tokens: int  # how many it read
    is_clean: bool  # it met no error in all of the right context, or in as much as the budget let it read


class Lexeme(NamedTuple):
    """A token, the start of one that breaks off at `stop`, or a word or character that belongs to no terminal.

    Only a token is whole. A word or character of free text (see `_is_free_text`) has no terminal, but counts as whole.
    """

    terminal: int | None
    start: int
    stop: int
    is_whole: bool


class MeteredScan(Scan):
    """Charges its work to a budget."""

    def __init__(self, scanner: Scanner, budget: ReportBudget) -> None:
        super().__init__(scanner)
        self._budget = budget

    def matches(
        self, data: ScanBuffer, position: int, candidates: int, final: bool, base: int = 0
    ) -> list[TerminalMatch] | None:
        reach = max(self._reach, base + position)
        found = super().matches(data, position, candidates, final, base)
        self._budget.left -= _STEPS_PER_SCAN + 2 * max(0, self._reach - reach) // BYTES_PER_STEP
        return found

    def _match(self, terminal: int, previous: int, data: ScanBuffer, position: int, final: bool, base: int) -> int:
        self._budget.left -= _STEPS_PER_DFA
        return super()._match(terminal, previous, data, position, final, base)


class _WindowScan(MeteredScan):
    """Serves one window, which is read many times over, and so remembers its matches."""

    def __init__(self, scanner: Scanner, budget: ReportBudget) -> None:
        super().__init__(scanner, budget)
        self._known: dict[tuple[int, int, bool], list[TerminalMatch] | None] = {}

    def matches(
        self, data: ScanBuffer, position: int, candidates: int, final: bool, base: int = 0
    ) -> list[TerminalMatch] | None:
        self._budget.left -= _STEPS_PER_SCAN
        if (key := (position, candidates, final)) not in self._known:
            self._known[key] = super().matches(data, position, candidates, final, base)
        return self._known[key]


class RightContext:
    """The text around the position of a reader that has met an error, without the input's final line ends."""

    def __init__(self, reader: Reader, text: InputText, final: bool, budget: ReportBudget) -> None:
        """`final` says that the input ends with the text."""
        scanner, position = reader.tables.scanner, reader.position
        start = text.character_start(position - LEFT_CONTEXT)
        content_end = text.content_end(position)
        is_truncated = content_end > position + RIGHT_CONTEXT
        stop = text.character_start(position + RIGHT_CONTEXT) if is_truncated else content_end
        data = text.between(start, stop)
        ends_here = final and not is_truncated and not text.is_broken
        # A terminal that `re` matches waits for the end of the input, so the window poses as that.
        self.window = Window(data, start, scanner.uses_re and not ends_here, _WindowScan(scanner, budget))
        # An error near such a false end may be due to it, and does not count.
        self._clean_from = max(position + 1, stop - LEFT_CONTEXT) if self.window.final else stop + 1
        # If the input ends here, it is tried with its own final line ends, with one, and with none.
        line_ends = (min(max(text.end - stop, 1), LEFT_CONTEXT), 1, 0) if ends_here else ()
        self._endings = [
            Window(data + b"\n" * count, start, True, _WindowScan(scanner, budget))
            for count in dict.fromkeys(line_ends)
        ]
        # The text as if the input ended with it, so that the scanner never waits for more.
        is_followed = ends_here and position < text.end
        closed = Window(data, start, True, _WindowScan(scanner, budget))
        self.closed_window = self._endings[0] if is_followed else closed
        self.stop, self._is_truncated, self.budget = stop, is_truncated, budget
        self._tables = reader.tables
        self._milestones = [position + distance for distance in _MILESTONES if position + distance < stop]
        self._checks_from: dict[tuple[object, ...], ParseCheck] = {}  # by the configuration in which they went on
        self._furthest_error = position  # that a check has met
        self._first_terminals: dict[int, int] = {}

    def may_truncate(self, stop: int) -> bool:
        """Whether a lexeme that seems to end at `stop` may go on past the end of the right context."""
        return self._is_truncated and stop >= self.stop

    def can_end(self, reader: Reader) -> bool:
        """Whether only line ends follow the reader, and the input is complete without them."""
        data, base = self.window.data, self.window.base
        read = reader.position - base
        if not self._endings or data[read:].strip(b"\n"):
            return False
        return reader.fork().read(Window(data[:read], base, True, reader.tables.scanner.begin())) == DONE

    def cannot_read_on(self, reader: Reader, position: int) -> bool:
        """A quick test that a reader, put at an offset, would meet an error before any token. It may miss one."""
        if reader.held or reader.pending_indents or reader.awaits_base_level:
            return False
        if position not in self._first_terminals:
            self._first_terminals[position] = self._terminals_first_at(position)
        first = self._first_terminals[position]
        return first != _ALL_TERMINALS and not first & reader.parse.candidates()

    def _terminals_first_at(self, position: int) -> int:
        """A mask of at least the terminals that can match at an offset, or after ignored text that starts there."""
        tables, (data, base, final, scan) = self._tables, self.window
        mask, starts = 0, [position]
        for start in starts:
            is_unsure = start >= min(self.stop, self._clean_from) or len(starts) > _MOST_IGNORED
            if is_unsure or (matches := scan.matches(data, start - base, tables.scanner.modes[0], final, base)) is None:
                return _ALL_TERMINALS
            for terminal, end in matches:
                if tables.roles[terminal] & ROLE_IGNORED:
                    starts.append(base + end)
                elif tables.roles[terminal] & ROLE_NEWLINE:
                    return _ALL_TERMINALS
                else:
                    mask |= 1 << terminal
        return mask

    def parse_check(self, reader: Reader) -> ParseCheck:
        """Read on with a fork of the reader, as far as it gets.

        Once the error's share of the budget is spent, a check that has outread all that failed is taken to be clean.
        """
        reader, passed, charged = reader.fork(), [], 0
        start, milestones = reader.position, iter(self._milestones)
        while True:
            tokens = len(reader.tokens)
            if key := configuration_of(reader):
                if rest := self._checks_from.get(key):
                    check = rest._replace(tokens=tokens + rest.tokens)
                    break
                passed.append((key, tokens))
            if tokens >= _SHORTEST_CHECK and reader.position > self._furthest_error and not self.budget.is_within_share:
                check = ParseCheck(reader.position, tokens, True)
                break
            bound = next((milestone for milestone in milestones if milestone > reader.position), None)
            status = reader.read_until(self.window, bound) if bound else _read_whole(reader, self.window)
            steps = parsing_steps(reader) + (reader.position - start) // BYTES_PER_STEP
            self.budget.spend(_STEPS_PER_CHECK + steps - charged)
            charged = steps
            if status is not None:
                check = self._finish_check(reader, status)
                break
        for key, tokens in passed:
            self._checks_from[key] = ParseCheck(check.position, check.tokens - tokens, check.is_clean)
        if not check.is_clean:
            self._furthest_error = max(self._furthest_error, check.position)
        return check

    def _finish_check(self, reader: Reader, status: int) -> ParseCheck:
        """The result for a reader that has stopped with `status`."""
        position, tokens = reader.position, len(reader.tokens)
        if status != MORE or not self._endings:
            return ParseCheck(position, tokens, status in (MORE, DONE) or position >= self._clean_from)
        for ending in self._endings:
            rest = reader.fork()
            is_clean = _read_whole(rest, ending) == DONE
            self.budget.spend(_STEPS_PER_CHECK + parsing_steps(rest))
            if is_clean or ending is self._endings[-1]:
                break
        return ParseCheck(min(rest.position, self.stop), tokens + len(rest.tokens), is_clean)


def _read_whole(reader: Reader, window: Window) -> int:
    """`Reader.read` without its looks at the memory, which fall by the runtime and so would vary the steps charged."""
    status = reader.read_until(window, sys.maxsize)
    assert status is not None
    return status


def lexeme_at(tables: Tables, window: Window, start: int) -> Lexeme:
    """The lexeme at an offset before the window's end, whatever the parser expects there."""
    data, base, _, scan = window
    scanner, index = tables.scanner, start - base
    column, width = scanner.character_at(data, index)
    patterns = [terminal for terminal in scanner.starters[column] if is_pattern(tables, terminal)]
    free_texts = [terminal for terminal in patterns if _is_free_text(tables, terminal)]
    patterns = [terminal for terminal in patterns if terminal not in free_texts]
    if matches := scan.matches(data, index, scanner.modes[0] & ~sum(1 << each for each in free_texts), True, base):
        terminal, end = matches[0]
        plain = Lexeme(terminal, start, base + end, True)
        # A comment that is never closed may start with a token, as "(*" does.
        matched = dict(matches)
        patterns = [other for other in patterns if tables.roles[other] & ROLE_IGNORED and other not in matched]
        least = end + 1
    else:
        word = re.match(r"\w+", data[index : index + _LONGEST_WORD].decode(errors="ignore"))
        least = index + len(word[0].encode()) if word else index
        plain = Lexeme(None, start, base + max(least, index + width), bool(free_texts))
    reaches = {terminal: _dfa_reach(scanner, terminal, data, index) for terminal in patterns}
    if reaches and (end := max(reaches.values())) > least:
        return Lexeme(max(reaches, key=reaches.__getitem__), start, base + end, False)
    return plain


def furthest_reach(tables: Tables, window: Window, start: int, terminals: Container[int]) -> int:
    """The offset of the first character that none of the terminals can read on to."""
    data, base = window.data, window.base
    scanner, index = tables.scanner, start - base
    starters = (each for each in scanner.starters[scanner.character_at(data, index)[0]] if each in terminals)
    return base + max((_dfa_reach(scanner, terminal, data, index) for terminal in starters), default=index)


def possible_stops(window: Window, lexeme: Lexeme) -> list[int]:
    """Where the input's author may have meant a lexeme to end.

    For an unfinished one, such as a string with a bad escape, the guesses are: after the next copy of its opening
    character or else at the line's end, where it breaks off, and after its first character.
    """
    if lexeme.is_whole or lexeme.terminal is None:
        return [lexeme.stop]
    opening = window.data[lexeme.start - window.base : lexeme.start - window.base + 1]
    rest_of_line = window.data[lexeme.stop - window.base :].partition(b"\n")[0]
    if not opening.isascii():
        return [lexeme.stop]
    closed = rest_of_line.index(opening) + 1 if opening in rest_of_line else len(rest_of_line)
    return list(dict.fromkeys([lexeme.stop + closed, lexeme.stop, lexeme.start + 1]))


def is_pattern(tables: Tables, terminal: int) -> bool:
    """Whether a terminal is a pattern, not a literal such as "end" or "end"i."""
    return tables.literals[terminal] is None and not tables.names[terminal].startswith('"')


def keyword_of(tables: Tables, terminal: int) -> str | None:
    """The word that a terminal stands for, if it is a literal such as "end" or "end"i."""
    name = tables.names[terminal]
    word = tables.literals[terminal] or (name[1:-2] if name.startswith('"') and name.endswith('"i') else "")
    return word if word.isidentifier() else None


def _is_free_text(tables: Tables, terminal: int) -> bool:
    """A terminal such as /[^"]+/ matches almost anywhere. Out of its place it would swallow the tokens that follow."""
    scanner = tables.scanner
    columns = (scanner.character_at(_FREE_TEXT_PROBES, index)[0] for index in range(len(_FREE_TEXT_PROBES)))
    return not tables.roles[terminal] & ROLE_IGNORED and all(terminal in scanner.starters[each] for each in columns)


def _dfa_reach(scanner: Scanner, terminal: int, data: bytes, index: int) -> int:
    """The index of the first character that a terminal's DFA cannot read."""
    state = scanner.tables.entries[terminal]
    if state == USES_RE:
        return index
    state = _dfa_move(scanner, state, scanner.class_count)
    while index < len(data):
        column, width = scanner.character_at(data, index)
        if (state := _dfa_move(scanner, state, column)) == DEAD:
            break
        index += width
    return index


def _dfa_move(scanner: Scanner, state: int, column: int) -> int:
    row = scanner.rows[state] or scanner.expand_row(state)
    return row[column] if row else DEAD
