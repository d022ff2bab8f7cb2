"""What to say about an input that is rejected."""

from __future__ import annotations

from sdt.diagnostics import Diagnostic, Place, describe_character, either, nearest, quote
from sdt.errors import InputError, LimitError
from sdt.runtime import layout
from sdt.runtime.hosts import HostFault
from sdt.runtime.protocol import END, members
from sdt.runtime.reader import BRACKETS, Reader
from sdt.runtime.status import BAD_DEDENT, BAD_ENCODING, BAD_INDENT
from sdt.runtime.text import InputText

_MOST_EXPECTED = 14
_ENCODING_HELP = "if the input is not UTF-8, name its encoding with --encoding"


def expected_terminals(reader: Reader) -> list[int]:
    """The terminals that could stand at the reader's position; the end of the input comes last."""
    parse = reader.parse
    candidates = sorted(members(parse.candidates() | 1 << END), key=lambda terminal: terminal == END)
    return [terminal for terminal in candidates if parse.fork().advance(terminal)]


def describe_rejection(reader: Reader, text: InputText, status: int) -> Diagnostic:
    """The message for a reader that stopped with `status`."""
    if status == BAD_ENCODING:
        byte = text.data[text.end - text.base]
        return Diagnostic(f"byte 0x{byte:02X} is not valid UTF-8 here", text.place(text.end), (_ENCODING_HELP,))
    if status == BAD_DEDENT:
        return Diagnostic("this line's indentation matches no open block", text.place(reader.position))
    found, place, advice = _found(reader, text, status)
    expected = expected_terminals(reader)
    names = list(dict.fromkeys(reader.tables.names[terminal] for terminal in expected))
    if len(names) > _MOST_EXPECTED:
        names[_MOST_EXPECTED - 1 :] = [f"one of {len(names) - _MOST_EXPECTED + 1} others"]
    message = f"unexpected {found}" + (f"; expected {either(names)}" if names else "")
    return Diagnostic(message, place, advice, notes=_unclosed(reader, text, expected))


def output_limit_error(limit: int, text: InputText, position: int) -> LimitError:
    place = text.place(min(position, text.content_end(text.base)))
    advice = "to raise the limit, use --max-output (max_output in the library)"
    return LimitError(Diagnostic(f"the output would be longer than {limit:,} bytes", place, (advice,)))


def error_at_end(text: InputText, message: str, advice: tuple[str, ...]) -> InputError:
    text.append(b"", True)
    return InputError(Diagnostic(message, text.place(text.end), advice))


def host_error(fault: HostFault, place: Place) -> InputError:
    error = InputError(Diagnostic(fault.message, place))
    error.__cause__ = fault.__cause__
    return error


def _found(reader: Reader, text: InputText, status: int) -> tuple[str, Place, tuple[str, ...]]:
    """What stands at the position, its place, and any advice."""
    tables, position = reader.tables, reader.position
    data = text.between(position, text.character_start(min(text.end, position + layout.CONTEXT)))
    if not data.strip(b"\n") and not text.is_broken and (not data or status == BAD_INDENT or _ends_there(reader)):
        return "end of input", text.place(text.content_end(text.base)), ()
    if status == BAD_INDENT:
        return "indentation" if reader.owed > 0 else "end of a block", text.place(position), ()
    matches = tables.scanner.begin().matches(data, 0, tables.scanner.modes[0], True)
    terminal, end = matches[0] if matches else (END, 0)
    token = data[:end].decode() or data.decode()[0]
    place = text.place(position, position + end)
    if token[0] == "\n":
        return "line end", place, ()
    if len(token) == 1 and (not matches or not token.isascii() or not token.isprintable()):
        return describe_character(token), place, _character_advice(token)
    name = tables.names[terminal]
    is_named = tables.literals[terminal] is None and not name.startswith("/")
    return f"{name} {quote(token)}" if is_named else quote(token), place, _spelling_advice(reader, token)


def _ends_there(reader: Reader) -> bool:
    """Whether the line ends after the position were set aside, since the grammar has no use for them."""
    scan = reader.tables.scanner.begin()
    return not scan.matches(b"\n", 0, reader.tables.scanner.modes[0] & ~reader.tables.always_candidates, True)


def _character_advice(char: str) -> tuple[str, ...]:
    if char in "\0\ufeff":
        return (_ENCODING_HELP,)
    if char in " \t":
        return ("to skip white space, the spec needs a line such as %ignore /[ \\t]+/",)
    return ()


def _spelling_advice(reader: Reader, token: str) -> tuple[str, ...]:
    literals = (reader.tables.literals[terminal] for terminal in expected_terminals(reader))
    near = nearest(token, [literal for literal in literals if literal and literal.isidentifier()])
    return (f"did you mean {quote(near)}?",) if near and near != token else ()


def _unclosed(reader: Reader, text: InputText, expected: list[int]) -> tuple[Diagnostic, ...]:
    """A note on the innermost open bracket, if closing it is one way to go on."""
    bracket = reader.bracket
    if not bracket or BRACKETS[bracket.text] not in (reader.tables.literals[terminal] for terminal in expected):
        return ()
    place = bracket.place or text.place(bracket.offset)
    return (Diagnostic(f"the {quote(bracket.text)} here is still open", place, severity="note"),)
