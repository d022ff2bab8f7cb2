"""What happens after the first error in an input: no more output, only repairs and messages."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

from sdt import limits
from sdt.diagnostics import Diagnostic
from sdt.errors import InputError, LimitError
from sdt.runtime.input_text import InputText
from sdt.runtime.reader import Checkpoints, Reader, forget_before, read_available, window_of
from sdt.runtime.recovery.cascading_errors import Echoes
from sdt.runtime.recovery.messages import Rejection, expected_names, is_wrong_encoding
from sdt.runtime.recovery.repair import Repair, best_repairs
from sdt.runtime.recovery.right_context import HORIZON, Lookahead
from sdt.runtime.recovery.shadowed_terminals import Loss, keyword_struck_out, loss_before
from sdt.runtime.status import DONE, MORE
from sdt.runtime.table_format import CONTEXT, REWIND

# Reads quickly what `Reader.read` would of the text up to an offset, and gives the status and the reader after it.
Skimmer = Callable[[Reader, InputText, int], tuple[int, Reader]]

# Past any of these the rest of the input is given up, since the errors that are known should not wait for it.
_MOST_ECHOES = 30  # errors that are repaired without a message


class ErrorRecovery:
    """Takes over from a reader that stopped with `status`, and leaves that reader as it is."""

    def __init__(
        self, reader: Reader, checkpoints: Checkpoints, text: InputText, status: int, skim: Skimmer | None = None
    ) -> None:
        self._reader, self._checkpoints, self._text, self._skim = reader.fork(), checkpoints, text, skim
        self._status = status  # MORE between errors, DONE when nothing is left to look for
        self._scan = reader.tables.scanner.begin()
        self._messages: list[Diagnostic] = []
        self._expected = expected_names(reader)
        self._echoes = Echoes()
        self._echoes_left = _MOST_ECHOES
        self._repaired_at = -1
        self._inserted_at: set[int] = set()  # the offsets of the opening brackets that repairs made up
        self._is_error_near = False
        self._retry_at = 0  # a long token is scanned again only when its text has doubled

    def feed(self, chunk: bytes, final: bool) -> None:
        """Raises InputError once it has all that it needs, at the latest when the input ends."""
        self._text.append(chunk, final)
        self._go_on(final, can_wait=not final)
        if final or self._status == DONE:
            self._raise()

    def stop(self) -> NoReturn:
        """Raise the errors in the text that has come."""
        self._go_on(final=False, can_wait=False)
        self._raise()

    def _raise(self) -> NoReturn:
        self._status = DONE
        raise InputError(*self._messages, expected=self._expected)

    def _go_on(self, final: bool, can_wait: bool) -> None:
        while self._status != DONE and not (can_wait and self._needs_text()):
            if self._status != MORE:
                self._meet_error(final)
                continue
            try:
                self._read_on(final)
            except (LimitError, InputError):  # the parser gave up on a text that nobody wrote
                self._status = DONE
            if self._status == MORE:
                return

    def _needs_text(self) -> bool:
        text, position = self._text, self._reader.position
        if text.is_broken:  # no more can be read, but a message shows the rest of the line
            return text.base + len(text.data) < text.end + CONTEXT
        if self._status == MORE:
            return text.end < self._retry_at
        return text.content_end(position) < position + HORIZON + CONTEXT

    def _read_on(self, final: bool) -> None:
        text = self._text
        if self._skim and not self._is_error_near:
            self._status, self._reader = self._skim(self._reader, text, text.content_end(self._reader.position))
            self._give_up_if_runaway()
        reader = self._reader
        if self._status == MORE:
            self._status = read_available(reader, text, self._scan, final)
            self._give_up_if_runaway()
        if self._status == DONE:
            return
        reader.tokens.clear()
        reader.trivia.forget_before(text.end)
        reader.parse.events.clear()
        pending = text.end - reader.position
        self._retry_at = text.end + pending if self._status == MORE and pending > CONTEXT else 0
        if self._status == MORE:
            self._checkpoints.follow(reader)
        forget_before(text.end, reader, self._checkpoints, text)

    def _give_up_if_runaway(self) -> None:
        """A terminal that `re` matches waits for the end of the input, however short it is."""
        reader = self._reader
        is_waiting = self._status == MORE and not reader.tables.scanner.uses_re
        pending = self._text.content_end(reader.position) - reader.position if is_waiting else 0
        if pending > limits.RECOVERY_TOKEN or (reader.bracket and reader.bracket.depth > limits.RECOVERY_DEPTH):
            self._status = DONE

    def _meet_error(self, final: bool) -> None:
        """Give the error a message, unless it is an echo, and repair it."""
        reader, text, status = self._reader, self._text, self._status
        self._status = DONE
        if reader.position == self._repaired_at and not text.is_broken:
            return
        lookahead = Lookahead(reader, text, final)
        is_hopeless = is_wrong_encoding(reader, status, lookahead)
        repairs: list[Repair] = []
        if not is_hopeless:
            with suppress(LimitError, InputError):
                repairs = best_repairs(reader, status, lookahead)
        is_echo = not is_hopeless and self._echoes.is_echo(reader, status, lookahead, repairs)
        if is_echo:
            self._echoes_left -= 1
        elif len(self._messages) < max(1, limits.INPUT_ERRORS.value):
            loss = None if is_hopeless else self._loss(lookahead, repairs)
            self._messages.append(Rejection(reader, text, status, lookahead, repairs, loss).describe(self._inserted_at))
        else:
            self._say_that_more_are_left_out()
            return
        if repairs and self._echoes_left:
            self._echoes.note(reader, status, repairs, is_echo)
            self._reader, self._status = repairs[0].reader, MORE
            self._checkpoints = Checkpoints(self._reader)
            if self._reader.bracket and self._reader.bracket.offset == reader.position:
                self._inserted_at.add(reader.position)
            self._repaired_at, self._is_error_near = reader.position, not repairs[0].trial.is_through

    def _loss(self, lookahead: Lookahead, repairs: list[Repair]) -> Loss | None:
        """Go back to the checkpoint, and read again to a little before the error."""
        scanner, text, position = self._reader.tables.scanner, self._text, self._reader.position
        if not any(scanner.contested):
            return None
        earlier, bound = self._checkpoints.older.fork(), position - REWIND
        with suppress(LimitError, InputError):
            if self._skim and earlier.position < bound:
                _, earlier = self._skim(earlier, text, text.character_start(bound))
            if earlier.position < bound:
                earlier.read_until(window_of(earlier, text, scanner.begin(), text.end, True), bound)
            return loss_before(position, earlier, lookahead, repairs) or keyword_struck_out(self._reader, lookahead)
        return None

    def _say_that_more_are_left_out(self) -> None:
        note = limits.INPUT_ERRORS.passed("the rest are left out: the input has")._replace(severity="note")
        self._messages[-1] = self._messages[-1]._replace(notes=(*self._messages[-1].notes, note))
