"""What to say about an input that is rejected."""

from __future__ import annotations

from sdt.diagnostics import Diagnostic
from sdt.errors import InputError, LimitError
from sdt.runtime.hosts import HostFault
from sdt.runtime.input_text import InputText
from sdt.runtime.protocol import END, members
from sdt.runtime.reader import Reader


def expected_terminals(reader: Reader) -> list[int]:
    """The terminals that could stand at the reader's position; the end of the input comes last."""
    parse = reader.parse
    candidates = sorted(members(parse.candidates() | 1 << END), key=lambda terminal: terminal == END)
    return [terminal for terminal in candidates if parse.fork().advance(terminal)]


def expected_names(reader: Reader) -> tuple[str, ...]:
    return tuple(dict.fromkeys(reader.tables.names[terminal] for terminal in expected_terminals(reader)))


def output_limit_error(limit: int, text: InputText, position: int) -> LimitError:
    place = text.place(min(position, text.content_end(text.base)))
    advice = "to raise the limit, use --max-output (max_output in the library)"
    return LimitError(Diagnostic(f"the output would be longer than {limit:,} bytes", place, (advice,)))


def error_at_end(text: InputText, message: str, advice: tuple[str, ...]) -> InputError:
    text.append(b"", True)
    return InputError(Diagnostic(message, text.place(text.end), advice))


def host_error(fault: HostFault, text: InputText) -> InputError:
    return InputError(Diagnostic(fault.message, text.place(fault.offset)))
