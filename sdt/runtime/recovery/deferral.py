"""Putting error recovery off until a message is read. A caller who wants only a verdict or a place does not pay."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

from sdt import limits
from sdt.diagnostics import Diagnostic
from sdt.errors import InputError, LimitError, deferred_error
from sdt.memory import within_memory
from sdt.runtime.input_text import InputText
from sdt.runtime.status import BAD_ENCODING

if TYPE_CHECKING:
    from sdt.runtime.recovery.error_recovery import ErrorRecovery


def defer_recovery(
    text: InputText,
    position: int,
    status: int,
    rest: bytes,
    expected: Callable[[], tuple[str, ...]],
    start_recovery: Callable[[], ErrorRecovery],
) -> None:
    """Raise the error of a reader that stopped at a position with `status`, unless only recovery can tell its place.

    `rest` is all the input after `text`. `start_recovery` must leave the reader and the text as they are.
    """
    content_end = text.content_end(text.base)
    is_within_final_line_ends = position > content_end and (position < text.end or bool(rest))
    may_blame_nul = text.data.find(0, position - text.base) >= 0 or 0 in rest
    if status == BAD_ENCODING or is_within_final_line_ends or may_blame_nul:
        return

    place = text.locate(min(position, content_end))

    # Reading a message must not raise, even if a parser's limit on work, or memory, runs out in wording it.
    def whole() -> InputError:
        try:
            within_memory(text.name, lambda: start_recovery().feed(rest, True))
        except InputError as error:
            return error
        except LimitError as error:
            note = error.diagnostics[0]._replace(severity="note")
            return InputError(Diagnostic("this text is unexpected", place._replace(width=0), notes=(note,)))
        raise AssertionError("recovery raises the errors by the final chunk")

    def expected_if_known() -> tuple[str, ...]:
        with suppress(LimitError):
            return expected()
        return ()

    limits.most_input_errors()  # a wrong setting is reported now, and not by reading a message
    raise deferred_error(place, expected_if_known, whole)
