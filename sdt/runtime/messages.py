"""What to say about an input that is rejected."""

from __future__ import annotations

from sdt.diagnostics import Diagnostic, Place, describe_character, either, quote
from sdt.errors import InputError, LimitError
from sdt.runtime.hints import ENCODING_HELP, character_hint, repair_hint, word_hint
from sdt.runtime.hosts import HostFault
from sdt.runtime.lexemes import Lexeme, keyword_of, lexeme_at
from sdt.runtime.lookahead import BEHIND, Lookahead
from sdt.runtime.protocol import END, members
from sdt.runtime.reader import BRACKETS, Reader
from sdt.runtime.repair import Repair
from sdt.runtime.status import BAD_DEDENT, BAD_ENCODING, BAD_INDENT
from sdt.runtime.text import InputText

_MOST_EXPECTED = 14


def expected_names(reader: Reader) -> tuple[str, ...]:
    """What could stand at the reader's position, in the spec's spelling; the end of the input comes last."""
    return tuple(dict.fromkeys(reader.tables.names[terminal] for terminal in expected_terminals(reader)))


def is_wrong_encoding(reader: Reader, text: InputText, status: int) -> bool:
    """Whether the error says that the input is no UTF-8 text, so that reading on would only repeat it."""
    return status == BAD_ENCODING or text.between(reader.position, reader.position + 1) == b"\0"


def describe_rejection(
    reader: Reader, text: InputText, status: int, lookahead: Lookahead, repairs: list[Repair]
) -> Diagnostic:
    """The message for a reader that stopped with `status`, given the best repairs."""
    if status == BAD_ENCODING:
        byte = text.data[text.end - text.base]
        return Diagnostic(f"byte 0x{byte:02X} is not valid UTF-8 here", text.place(text.end), (ENCODING_HELP,))
    if status == BAD_DEDENT:
        advice = "indent it as far as an earlier line of its block; a tab counts as 8 spaces"
        return Diagnostic("this line's indentation matches no open block", text.place(reader.position), (advice,))
    found = _found(reader, text, status, lookahead, repairs)
    names = list(expected_names(reader))
    if len(names) > _MOST_EXPECTED:
        names[_MOST_EXPECTED - 1 :] = [f"one of {len(names) - _MOST_EXPECTED + 1} others"]
    message = found.message + (f"; expected {either(names)}" if names else "")
    return found._replace(message=message, notes=found.notes or _unclosed(reader, text, repairs))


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


def expected_terminals(reader: Reader) -> list[int]:
    parse = reader.parse
    candidates = sorted(members(parse.candidates() | 1 << END), key=lambda terminal: terminal == END)
    return [terminal for terminal in candidates if parse.fork().advance(terminal)]


def _found(reader: Reader, text: InputText, status: int, lookahead: Lookahead, repairs: list[Repair]) -> Diagnostic:
    """The part of the message that says what stands at the position."""
    tables, position = reader.tables, reader.position
    is_last = position >= lookahead.stop and not text.is_broken
    if is_last and (position == text.end or status == BAD_INDENT or _ends_there(reader)):
        return _unexpected("end of input", text.place(text.content_end(text.base)), repair_hint(repairs, ""))
    if status == BAD_INDENT:
        if reader.owed > 0:
            return _unexpected("indentation", text.place(position), "this line is indented, but no block starts here")
        return _unexpected("end of a block", text.place(position), None)
    if text.between(position, position + 1) == b"\n":
        return _unexpected("line end", text.place(position), repair_hint(repairs, "line end"))
    lexeme = lexeme_at(tables, lookahead.window, position)
    if lexeme.terminal is not None and not lexeme.is_whole:
        return _unfinished(tables.names[lexeme.terminal], lexeme, text, lookahead)
    token, place = text.between(position, lexeme.stop).decode(), text.place(position, lexeme.stop)
    if len(token) == 1 and (lexeme.terminal is None or not token.isascii() or not token.isprintable()):
        found = describe_character(token)
        hint = character_hint(token) if lexeme.terminal is None else None
        return _unexpected(found, place, hint or repair_hint(repairs, found))
    found = quote(token)
    if lexeme.terminal is None and not token[0].isascii():
        found += f", which starts with {describe_character(token[0])}" * (
            describe_character(token[0]) != quote(token[0])
        )
    elif lexeme.terminal and tables.literals[lexeme.terminal] is None and tables.names[lexeme.terminal][0] not in '/"':
        found = f"{tables.names[lexeme.terminal]} {found}"
    return _unexpected(found, place, word_hint(token, _expected_keywords(reader)) or repair_hint(repairs, quote(token)))


def _unexpected(found: str, place: Place, hint: str | None) -> Diagnostic:
    return Diagnostic(f"unexpected {found}", place, (hint,) if hint else ())


def _unfinished(name: str, lexeme: Lexeme, text: InputText, lookahead: Lookahead) -> Diagnostic:
    """For a token that starts well, such as a string without its closing quote."""
    place = text.place(lexeme.start, lexeme.stop)
    if lexeme.stop == lookahead.stop and text.content_end(lexeme.stop) > lexeme.stop:
        return Diagnostic(f"unexpected start of a long {name}", place)
    char = text.between(lexeme.stop, min(text.end, lexeme.stop + 4)).decode(errors="ignore")[:1]
    if lexeme.stop == lookahead.stop and not text.is_broken:
        cause = "the input ends"
    else:
        cause = "the line ends" if char == "\n" else f"{describe_character(char)} cannot stand"
    note = Diagnostic(f"{cause} here, inside the {name}", text.place(lexeme.stop), severity="note")
    return Diagnostic(f"unfinished {name}", place, notes=(note,) if char or not text.is_broken else ())


def _ends_there(reader: Reader) -> bool:
    """Whether the line ends after the position were set aside, since the grammar has no use for them."""
    scan = reader.tables.scanner.begin()
    return not scan.matches(b"\n", 0, reader.tables.scanner.modes[0] & ~reader.tables.always_candidates, True)


def _expected_keywords(reader: Reader) -> list[str]:
    spellings = (keyword_of(reader.tables, terminal) for terminal in expected_terminals(reader))
    return [spelling for spelling in spellings if spelling]


def _unclosed(reader: Reader, text: InputText, repairs: list[Repair]) -> tuple[Diagnostic, ...]:
    """A note on the innermost open bracket, unless the mistake seems to be another."""
    bracket, literals = reader.bracket, reader.tables.literals
    if not bracket or bracket.offset == reader.position:
        return ()
    closer = BRACKETS[bracket.text]
    if repairs and repairs[0].is_sound:
        if not any(literals[terminal] == closer for repair in repairs for terminal in repair.inserted):
            return ()
    elif reader.position < text.content_end(reader.position) and closer not in (
        literals[terminal] for terminal in expected_terminals(reader)
    ):
        return ()
    if reader.position - bracket.offset <= BEHIND:
        place = text.place(bracket.offset)
    else:  # whether its line is still known depends on the size of chunks
        place = (bracket.place or text.locate(bracket.offset))._replace(width=0)
    return (Diagnostic(f"the {quote(bracket.text)} here is still open", place, severity="note"),)
