"""Error recovery: the loop that takes over at an input's first syntax error, to report all its errors in one run.

No more output is made. For each error it finds the best repairs (`repair`), writes a message (`messages`) unless the
error follows from an earlier repair (`cascading_errors`), applies the best repair, and reads on to the next error.
All but the reading is paid from one `budget`.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

from sdt import limits
from sdt.diagnostics import Diagnostic
from sdt.errors import InputError, LimitError
from sdt.runtime.collector import collector_paused
from sdt.runtime.faults import noting_omissions
from sdt.runtime.input_text import InputText
from sdt.runtime.reader import Checkpoints, Reader, forget_before, read_available, window_of
from sdt.runtime.recovery.budget import ReportBudget
from sdt.runtime.recovery.cascading_errors import CascadeFilter
from sdt.runtime.recovery.messages import SyntaxErrorReport, expected_names, is_wrong_encoding, noting_unread_rest
from sdt.runtime.recovery.repair import Repair, best_repairs
from sdt.runtime.recovery.right_context import RIGHT_CONTEXT, RightContext
from sdt.runtime.recovery.shadowed_terminals import Shadowing, shadowing_before, shadowing_by_keyword_rule
from sdt.runtime.status import DONE, MORE
from sdt.runtime.table_format import CONTEXT, REWIND

# Does what `Reader.read` would up to an offset, but on the C runtime. Gives the status, and the reader after it.
Skimmer = Callable[[Reader, InputText, int], tuple[int, Reader]]

# After this many cascading errors the rest of the input is given up, so that the known errors do not wait for it.
_MOST_CASCADING = 30
_LONGEST_PART = 1 << 17  # bytes that are read at once, whose tokens Python may hold
_SHORTEST_SKIM = 256  # bytes; Python reads so few in less time than it takes to hand them over
_LONGEST_WORD_LEFT = 256  # bytes


class ErrorRecovery:
    """Takes over from a reader that stopped with `status`, and leaves that reader as it is."""

    def __init__(
        self, reader: Reader, checkpoints: Checkpoints, text: InputText, status: int, skim: Skimmer | None = None
    ) -> None:
        self._reader, self._checkpoints, self._text, self._skim = reader.fork(), checkpoints, text, skim
        self._status = status  # an error's status; MORE between errors; DONE when the search for errors is over
        self._scan = reader.tables.scanner.begin()
        self._messages: list[Diagnostic] = []
        self._at_first_error = reader
        self._budget = ReportBudget()
        self._cascades = CascadeFilter()
        self._cascading_left = _MOST_CASCADING
        self._repaired_at = -1  # the position of the last repair
        self._inserted_at: set[int] = set()  # the offsets of the opening brackets that repairs inserted
        self._next_error: int | None = None  # the offset at which the last parse check met another error
        self._retry_at = 0  # a long token is scanned again only when its text has doubled

    def feed(self, chunk: bytes, final: bool) -> None:
        """Take the next chunk. Raises InputError once the search for errors is over, or the input ends."""
        for start in range(0, len(chunk) or 1, _LONGEST_PART):
            is_last = final and start + _LONGEST_PART >= len(chunk)
            self._text.append(chunk[start : start + _LONGEST_PART], is_last)
            self._recover(is_last, can_wait=not is_last)
            if is_last or self._status == DONE:
                self._raise()

    def stop(self) -> NoReturn:
        """Raise the errors in the text so far, without waiting for more."""
        self._recover(final=False, can_wait=False)
        self._raise()

    def _raise(self) -> NoReturn:
        self._status = DONE
        raise InputError(*self._messages, expected=expected_names(self._at_first_error))

    @collector_paused()
    def _recover(self, final: bool, can_wait: bool) -> None:
        """Handle errors and read on in turn, as far as the text goes."""
        while self._status != DONE and not (can_wait and self._needs_text()):
            if self._status != MORE:
                self._handle_error(final)
                continue
            try:
                self._read_on(final)
            except (LimitError, InputError):  # the parser gave up on the repaired text, which is not the user's
                self._status = DONE
            if self._status == MORE:
                return

    def _needs_text(self) -> bool:
        """Whether to wait for another chunk: an error is handled only once all its right context has come."""
        text, position = self._text, self._reader.position
        if text.is_broken:  # no more can be read, but a message shows the rest of the line
            return text.base + len(text.data) < text.end + CONTEXT
        if self._status == MORE:
            return text.end < self._retry_at
        return text.content_end(position) < position + RIGHT_CONTEXT + CONTEXT

    def _read_on(self, final: bool) -> None:
        """Read to the next error or to the end of the text, and discard the tokens."""
        text = self._text
        if self._skim and self._next_error is None:
            before = self._reader
            self._status, self._reader = self._skim(before, text, text.content_end(before.position))
            if self._reader is not before:  # else the text was left to Python, and is unread for that reason alone
                self._give_up_if_runaway()
        elif self._skim and self._next_error and self._next_error > self._reader.position + _SHORTEST_SKIM:
            self._status, self._reader = self._skim(self._reader, text, self._next_error)
        reader = self._reader
        if self._status == MORE:
            self._status = read_available(reader, text, self._scan, final)
            self._give_up_if_runaway()
        if self._status == DONE:
            return
        reader.tokens.clear()
        reader.trivia.forget_before(text.end)
        reader.parse.events.clear()
        unread = text.end - reader.position
        self._retry_at = text.end + unread if self._status == MORE and unread > CONTEXT else 0
        if self._status == MORE:
            self._checkpoints.follow(reader)
        forget_before(text.end, reader, self._checkpoints, text)

    def _give_up_if_runaway(self) -> None:
        """Stop looking for errors in an endless token or endless nesting.

        With a terminal that `re` matches, even a short token waits for the end of the input, so length is no sign.
        """
        reader = self._reader
        is_waiting = self._status == MORE and not reader.tables.scanner.uses_re
        unread = self._text.content_end(reader.position) - reader.position if is_waiting else 0
        if unread > limits.RECOVERY_TOKEN or (reader.bracket and reader.bracket.depth > limits.RECOVERY_DEPTH):
            self._status = DONE

    def _handle_error(self, final: bool) -> None:
        """Give the error a message, unless it is a cascading one, and repair it."""
        reader, text, status = self._reader, self._text, self._status
        self._status = DONE
        if reader.position == self._repaired_at and not text.is_broken:
            return
        self._budget.start_error()
        context = RightContext(reader, text, final, self._budget)
        is_not_text = is_wrong_encoding(reader, status, context)
        repairs: list[Repair] = []
        if not is_not_text:
            with suppress(LimitError, InputError):
                repairs = best_repairs(reader, status, context)
        is_cascading = not is_not_text and self._cascades.is_cascading(reader, status, context, repairs)
        if is_cascading:
            self._cascading_left -= 1
        elif len(self._messages) < limits.most_input_errors():
            shadowing = None if is_not_text else self._find_shadowing(context, repairs)
            self._messages.append(
                SyntaxErrorReport(reader, text, status, context, repairs, shadowing).describe(self._inserted_at)
            )
        else:
            self._messages[-1] = noting_omissions(self._messages[-1])
            return
        if repairs and self._cascading_left and not self._budget.is_spent:
            self._cascades.note_repair(reader, status, repairs, is_cascading)
            self._reader, self._status = repairs[0].reader, MORE
            self._checkpoints = Checkpoints(self._reader)
            if self._reader.bracket and self._reader.bracket.offset == reader.position:
                self._inserted_at.add(reader.position)
            self._repaired_at, check = reader.position, repairs[0].check
            self._next_error = None if check.is_clean else check.position
        elif not is_not_text and self._has_text_after(context):
            self._messages[-1] = noting_unread_rest(self._messages[-1], text, reader.position)

    def _has_text_after(self, context: RightContext) -> bool:
        """Whether more follows the error than one word."""
        rest = self._text.between(self._reader.position, context.stop)
        return len(rest.split(None, 1)) > 1 or len(rest) > _LONGEST_WORD_LEFT

    def _find_shadowing(self, context: RightContext, repairs: list[Repair]) -> Shadowing | None:
        """Look for a shadowed terminal, with a reader brought from the checkpoint to REWIND bytes before the error."""
        scanner, text, position = self._reader.tables.scanner, self._text, self._reader.position
        if not any(scanner.conflicting):
            return None
        self._budget.start_explanation()
        earlier, bound = self._checkpoints.older.fork(), position - REWIND
        with suppress(LimitError, InputError):
            if self._skim and earlier.position < bound:
                _, earlier = self._skim(earlier, text, text.character_start(bound))
            if earlier.position < bound:
                earlier.read_until(window_of(earlier, text, scanner.begin(), text.end, True), bound)
            return shadowing_before(position, earlier, context, repairs) or shadowing_by_keyword_rule(
                self._reader, context
            )
        return None
