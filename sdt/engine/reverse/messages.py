"""What to say about a target text that has no source."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from sdt import limits
from sdt.diagnostics import NUL_HELP, Diagnostic, Place, describe_character, either, quote
from sdt.errors import InputError, LimitError
from sdt.runtime.protocol import END, members
from sdt.runtime.recovery.hints import word_hint
from sdt.scheme.grammar import Terminal

PlaceOf = Callable[[int, int], Place | None]  # for a start and a stop, in characters of the target text

_MOST_EXPECTED = 14
_SHOWN = 60  # characters of a text
_WORD = re.compile(r"\w+|.", re.DOTALL)


def rejection(
    terminals: Sequence[Terminal], expected: int, text: str, span: tuple[int, int], place_of: PlaceOf
) -> InputError:
    """`span` holds what does not fit, and is empty at the end of the input."""
    choices = [terminals[number] for number in sorted(members(expected), key=lambda number: number == END)]
    names = tuple(dict.fromkeys(terminal.name for terminal in choices))
    token = text[span[0] : span[1]]
    found = describe_character(token) if len(token) == 1 else quote(token)
    found = {"": "end of input", "\n": "line end"}.get(token, found)
    hint = word_hint(token, [each.literal for each in choices if each.literal and each.literal.isidentifier()])
    advice = [hint] if hint else []
    if token in (" ", "\t"):
        advice.append("backwards, only the separator of `%join` is skipped")
    if "\0" in text:
        advice.append(NUL_HELP)
    if not names:
        advice.append("every sentence of this spec needs a `%declare`d terminal, for which there is no text to write")
    message = f"unexpected {found}" + (f"; expected {either(names, most=_MOST_EXPECTED)}" if names else "")
    return InputError(Diagnostic(message, place_of(*span), tuple(advice)), expected=names)


def word_at(text: str, start: int, literal_length: int) -> tuple[int, int]:
    """The span to blame for a fault at `start`, where a literal of that length matches."""
    if not text[start:].strip("\n"):
        return (len(text.rstrip("\n")),) * 2
    word = _WORD.match(text, start)
    assert word
    return start, max(word.end(), start + literal_length)


def unfaithful(source: str, outcome: str | InputError, expected: str, place: Place | None) -> InputError:
    """For the best source of a text, whose translation is `outcome` and not `expected`."""
    if isinstance(outcome, InputError):
        details, notes = ("the spec rejects it:",), outcome.diagnostics[:1]
    else:
        start = max(0, common_length(outcome, expected) - _SHOWN // 2)
        details, notes = (f"it translates to {'...' * (start > 0)}{quote(outcome[start:], _SHOWN)}",), ()
    message = "found no source text that translates back to this input"
    shown = (f"the best was {quote(source, _SHOWN)}", *details)
    return InputError(Diagnostic(message, place, details=shown, notes=tuple(_as_note(note) for note in notes)))


def too_much_work(place: Place | None) -> LimitError:
    advice = "the templates lose so much of the structure that this text has very many sources"
    return LimitError(limits.PARSE_WORK.passed("reading backwards needs", place, advice))


def common_length(first: str, second: str) -> int:
    differences = (index for index, (one, other) in enumerate(zip(first, second, strict=False)) if one != other)
    return next(differences, min(len(first), len(second)))


def _as_note(diagnostic: Diagnostic) -> Diagnostic:
    return diagnostic._replace(severity="note", notes=(), help=())
