"""The wording of an input's errors.

A syntax error's message says what was found and what could stand there. It may add a note on a shadowed terminal or an
unclosed bracket, and a `help:` line: each `*_hint` function guesses at one kind of mistake, or gives None.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Container, Iterable, Iterator
from typing import NamedTuple

from sdt.diagnostics import (
    ENCODING_HELP,
    NUL_HELP,
    Diagnostic,
    Place,
    describe_character,
    describe_undecodable,
    either,
    nearest,
    quote,
)
from sdt.errors import InputError, LimitError
from sdt.limits import Budget
from sdt.runtime.hosts import HostFailure
from sdt.runtime.input_text import InputText
from sdt.runtime.protocol import END, members
from sdt.runtime.reader import BRACKETS, Reader
from sdt.runtime.recovery.repair import Repair
from sdt.runtime.recovery.right_context import (
    LEFT_CONTEXT,
    Lexeme,
    RightContext,
    furthest_reach,
    is_pattern,
    keyword_of,
    lexeme_at,
)
from sdt.runtime.recovery.shadowed_terminals import Shadowing
from sdt.runtime.recovery.trials import terminal_classes
from sdt.runtime.status import BAD_DEDENT, BAD_ENCODING, BAD_INDENT
from sdt.runtime.table_format import ROLE_IGNORED
from sdt.runtime.tables import Tables

_MOST_GUESSES = 2  # repairs that one hint may offer
_MOST_SPELT = 8  # terminals that are shown of one insertion
_NEARBY = 100  # characters on each side of the error that are searched for a word
_ALIKE = 0.6  # as difflib measures it; `nearest` asks for this much
_VERY_ALIKE = 0.8
_STEPS_PER_TERMINAL = 3  # for a message: listing the expected ones, and looking for a misspelt keyword
# For an ASCII character, its typographic look-alikes.
_PLAIN_FORMS = {"'": "‘’‚‛´′", '"': "“”„‟″", "-": "‐‑‒–—―−", "*": "×∗", "/": "÷∕⁄"}


_MOST_EXPECTED = 14  # terminals that a message lists
_LONGEST_STRING = 40  # characters of a string token that is shown as it is
_LONGEST_START = 20  # characters that are shown of an unfinished token
_NUL_REACH = 200  # bytes after an error within which a NUL may explain it


def expected_terminals(reader: Reader, budget: Budget | None = None) -> list[int]:
    """The terminals that could stand at the reader's position; the end of the input comes last."""
    mask = sum(terminal_classes(reader, budget or Budget(0)))
    return [*members(mask & ~(1 << END)), *members(mask & 1 << END)]


def expected_names(reader: Reader) -> tuple[str, ...]:
    return tuple(dict.fromkeys(reader.tables.names[terminal] for terminal in expected_terminals(reader)))


def output_limit_error(limit: int, text: InputText, position: int) -> LimitError:
    place = text.place(min(position, text.content_end(text.base)))
    advice = "to raise the limit, use --max-output (max_output in the library)"
    return LimitError(Diagnostic(f"the output would be longer than {limit:,} bytes", place, (advice,)))


def error_at_end(text: InputText, message: str, advice: tuple[str, ...]) -> InputError:
    """An error at the end of the text so far."""
    text.append(b"", True)
    return InputError(Diagnostic(message, text.place(text.end), advice))


def noting_unread_rest(last: Diagnostic, text: InputText, position: int) -> Diagnostic:
    """The last error that is reported, with a note that the search for errors gave up at an offset."""
    place = text.locate(position)
    message = f"the search for errors gave up at line {place.line}, column {place.column}; there may be more after it"
    return last._replace(notes=(*last.notes, Diagnostic(message, severity="note")))


def host_error(failure: HostFailure, text: InputText) -> InputError:
    return InputError(Diagnostic(failure.message, text.place(failure.offset)))


def is_wrong_encoding(reader: Reader, status: int, context: RightContext) -> bool:
    """Whether the error says that the input is no UTF-8 text, so that reading on would only repeat it."""
    return status == BAD_ENCODING or _nul_at_fault(reader, context) is not None


class SyntaxErrorReport(NamedTuple):
    """What is known of one error: the reader that stopped with `status`, its best repairs, and any shadowing."""

    reader: Reader
    text: InputText
    status: int
    context: RightContext
    repairs: list[Repair]
    shadowing: Shadowing | None

    def describe(self, inserted_at: Container[int]) -> Diagnostic:
        """`inserted_at` has the offsets of the brackets that earlier repairs inserted."""
        reader, text = self.reader, self.text
        if self.status == BAD_ENCODING:
            message = describe_undecodable(text.between(text.end, text.end + 1))
            return Diagnostic(message, text.place(text.end), (ENCODING_HELP,))
        if (nul := _nul_at_fault(reader, self.context)) is not None and nul > reader.position:
            return _unexpected(describe_character("\0"), text.place(nul), NUL_HELP)
        if self.status == BAD_DEDENT:
            advice = "indent it as far as an earlier line of its block; a tab counts as 8 spaces"
            return Diagnostic("this line's indentation matches no open block", text.place(reader.position), (advice,))
        expected = expected_terminals(reader, self.context.budget)
        self.context.budget.spend(_STEPS_PER_TERMINAL * len(reader.tables.names))
        found = self._describe_found(expected)
        if expected:
            found = found._replace(message=f"{found.message}; expected {_list_expected(reader.tables, expected)}")
        if self.shadowing:
            hints_kept = found.help if self._may_lack_a_token(self.shadowing) else ()
            return found._replace(help=hints_kept, notes=(self.shadowing.describe(reader.tables, text),))
        if (hint := self._file_format_hint(expected)) and hint not in found.help:
            found = found._replace(help=(*found.help, hint))
        if reader.bracket and reader.bracket.offset not in inserted_at and not found.notes:
            return found._replace(notes=self._unclosed_bracket_note(expected))
        return found

    def _may_lack_a_token(self, shadowing: Shadowing) -> bool:
        """A keyword with nothing after it would often fit as a name too, so both explanations are given."""
        is_keyword = (
            keyword_of(self.reader.tables, shadowing.winner) and shadowing.winner_stop == shadowing.shadowed_stop
        )
        return bool(is_keyword) and any(repair.is_single_token and not repair.deleted for repair in self.repairs[:1])

    def _file_format_hint(self, expected: list[int]) -> str | None:
        """For an error that may come from the way the file was saved. In UTF-16 a NUL may follow the line's end."""
        tables, position = self.reader.tables, self.reader.position
        line, line_end, rest = self.text.between(position, position + _NUL_REACH).partition(b"\n")
        if 0 in line + rest[:1] and not any("\0" in literal for literal in tables.literals if literal):
            return NUL_HELP
        return _line_end_hint(tables, expected) if line_end and not line else None

    def _describe_found(self, expected: list[int]) -> Diagnostic:
        """The "unexpected ..." part of the message, with the first hint that applies."""
        reader, text, status, context, repairs = self.reader, self.text, self.status, self.context, self.repairs
        tables, position = reader.tables, reader.position
        if self._is_at_end():
            return _unexpected("end of input", text.place(text.content_end(text.base)), _repair_hint(repairs, ""))
        if status == BAD_INDENT and reader.pending_indents > 0:
            return _unexpected("indentation", text.place(position), "this line is indented, but no block starts here")
        if status == BAD_INDENT:
            return _unexpected("end of a block", text.place(position), _repair_hint(repairs, "end of a block"))
        if text.between(position, position + 1) == b"\n":
            return _unexpected("line end", text.place(position), _repair_hint(repairs, "line end"))
        lexeme = lexeme_at(tables, context.window, position)
        if lexeme.terminal is not None and not lexeme.is_whole:
            if lexeme.terminal in expected or tables.roles[lexeme.terminal] & ROLE_IGNORED:
                return self._describe_unfinished(lexeme.terminal, lexeme)
            lexeme = lexeme._replace(terminal=None)  # finishing it would not help
        token = text.between(position, lexeme.stop).decode()
        found = _describe_token(tables, lexeme.terminal, token)
        before = text.between(context.window.base, position).decode()
        hint = (
            (_character_hint(token[0]) if lexeme.terminal is None or token[0] == "\0" else None)
            or _look_alike_hint(tables, before, text.between(position, context.stop).decode())
            or word_hint(token, filter(None, (keyword_of(tables, terminal) for terminal in expected)))
            or _earlier_word_hint(tables, before)
            or _comma_hint(before, token)
            or _repair_hint(repairs, found)
        )
        return _unexpected(found, text.place(position, lexeme.stop), hint)

    def _is_at_end(self) -> bool:
        """Final line ends count as the end, unless the grammar has a use for line ends."""
        reader, scanner = self.reader, self.reader.tables.scanner
        if reader.position < self.context.stop or self.text.is_broken:
            return False
        if reader.position == self.text.end or self.status == BAD_INDENT:
            return True
        return not scanner.begin().matches(b"\n", 0, scanner.modes[0] & ~reader.tables.always_candidates, True)

    def _describe_unfinished(self, terminal: int, lexeme: Lexeme) -> Diagnostic:
        """For a token that starts well, such as a string without its closing quote."""
        text, stop = self.text, lexeme.stop
        tables = self.reader.tables
        if not (name := tables.names[terminal]).isidentifier():
            name = "comment" if tables.roles[terminal] & ROLE_IGNORED else "token"
        found = f"{quote(text.between(lexeme.start, stop).decode(), _LONGEST_START)}, an unfinished {name}"
        error = _unexpected(found, text.place(lexeme.start, stop), None)
        char = text.between(stop, min(text.end, stop + 4)).decode(errors="ignore")[:1]
        if self.context.may_truncate(stop) or (text.is_broken and not char):
            return error
        if stop == self.context.stop and not text.is_broken:
            cause = "the input ends"
        else:
            cause = "the line ends" if char == "\n" else f"{describe_character(char)} cannot stand"
        return error._replace(notes=(_note(f"{cause} here, inside the {name}", text.place(stop)),))

    def _unclosed_bracket_note(self, expected: list[int]) -> tuple[Diagnostic, ...]:
        """A note on the innermost open bracket, unless the mistake seems to be another."""
        reader, text, repairs = self.reader, self.text, self.repairs
        assert reader.bracket
        bracket = reader.bracket
        if repairs and repairs[0].is_confirmed:
            expected = [
                terminal for repair in repairs if repair.cost == repairs[0].cost for terminal in repair.inserted
            ]
        is_wanted = any(reader.tables.literals[terminal] == BRACKETS[bracket.text] for terminal in expected)
        if not (is_wanted or self._is_at_end()):
            return ()
        if reader.position - bracket.offset <= LEFT_CONTEXT:
            place = text.place(bracket.offset)
        else:  # whether its line is still known depends on the size of chunks
            place = (bracket.place or text.locate(bracket.offset))._replace(width=0)
        return (_note(f"the {quote(bracket.text)} here is still open", place),)


def _nul_at_fault(reader: Reader, context: RightContext) -> int | None:
    """The offset of a NUL that stands at the error, or that cuts short a token that could."""
    position, data, base = reader.position, context.window.data, context.window.base
    if position >= context.stop:
        return None
    if data[position - base] == 0:
        return position
    if data.find(0, position - base) < 0:
        return None
    terminals = [*expected_terminals(reader, context.budget), *members(reader.tables.always_candidates)]
    stop = furthest_reach(reader.tables, context.window, position, terminals)
    return stop if data.startswith(b"\0", stop - base) else None


def _unexpected(found: str, place: Place, hint: str | None) -> Diagnostic:
    return Diagnostic(f"unexpected {found}", place, (hint,) if hint else ())


def _note(message: str, place: Place) -> Diagnostic:
    return Diagnostic(message, place, severity="note")


def _describe_token(tables: Tables, terminal: int | None, token: str) -> str:
    if len(token) == 1 and (terminal is None or not token.isascii() or not token.isprintable()):
        return describe_character(token)
    if terminal is None:
        first = describe_character(token[0])
        return quote(token) if first == quote(token[0]) else f"{quote(token)}, which starts with {first}"
    is_named = is_pattern(tables, terminal) and not tables.names[terminal].startswith("/")
    is_quoted = token[0] == token[-1] == '"' and token.isprintable() and len(token) <= _LONGEST_STRING
    return f"{tables.names[terminal]} {token if is_quoted else quote(token)}" if is_named else quote(token)


def _list_expected(tables: Tables, expected: list[int]) -> str:
    """A long list is cut short. The end of the input, patterns and closing brackets are then named first."""

    def is_minor(terminal: int) -> bool:
        return not (terminal == END or is_pattern(tables, terminal) or tables.literals[terminal] in BRACKETS.values())

    if len(expected) > _MOST_EXPECTED:
        expected = sorted(expected, key=is_minor)
    return either(dict.fromkeys(tables.names[terminal] for terminal in expected), most=_MOST_EXPECTED)


def _character_hint(char: str) -> str | None:
    """For a character that belongs to no terminal, or a NUL."""
    if char == "\0":
        return NUL_HELP
    if char == "\ufeff":
        return "this is a byte-order mark, which may only start a file; were two files joined?"
    if char in " \t":
        return "to skip white space, the spec needs a line such as %ignore /[ \\t]+/"
    if char == "\r":
        return "under `%newline keep`, the spec has to take or ignore the CR of a line end"
    plain = next((plain for plain, likes in _PLAIN_FORMS.items() if char in likes), unicodedata.normalize("NFKC", char))
    if plain == " ":
        return "it looks like a space but is none; type a plain one"
    if plain != char and len(plain) == 1 and plain.isascii():
        return f"did you mean the plain {quote(plain)}?"
    return None if char.isprintable() else "an editor may not show this character; delete it"


def word_hint(word: str, keywords: Iterable[str]) -> str | None:
    """For a word that is nearly one of the keywords that could stand in its place."""
    near = nearest(word, _possibly_alike(word, keywords, _ALIKE)) if len(word) > 1 else None
    if not near or near == word:
        return None
    odd = next((char for char in word if not char.isascii() and char not in near), None)
    return f"did you mean {quote(near)}?" + (f" This word has {describe_character(odd)}" if odd else "")


def _look_alike_hint(tables: Tables, before: str, after: str) -> str | None:
    """A letter from another script cuts a keyword into tokens, so this looks at the whole word around the error."""
    words = re.finditer(r"\w+", (before := before[-_NEARBY:]) + after[:_NEARBY])
    word = next((word[0] for word in words if word.start() <= len(before) < word.end()), "")
    return None if word.isascii() else word_hint(word, _keywords_of(tables))


def _earlier_word_hint(tables: Tables, before: str) -> str | None:
    """A misspelt keyword passes for a name, so the error shows only at the next token. `before` ends there."""
    from difflib import get_close_matches

    last = re.search(r"(?<!\w)(\w{4,40})[ \t]+$", before[-_NEARBY:])
    if not last:
        return None
    keywords = {word.lower(): word for word in _possibly_alike(last[1], _keywords_of(tables), _VERY_ALIKE)}
    near = get_close_matches(last[1].lower(), keywords, 1, _VERY_ALIKE)
    if not near or near[0] == last[1].lower():
        return None
    return f"is {quote(last[1])} a misspelt {quote(keywords[near[0]])}?"


def _possibly_alike(word: str, keywords: Iterable[str], likeness: float) -> Iterator[str]:
    """The keywords with enough of a word's letters to be that alike. It spares difflib most of a long list."""
    word = word.lower()
    has_letter = set(word).__contains__
    for keyword in keywords:
        lower = keyword.lower()
        if 2 * sum(map(has_letter, lower)) / (len(word) + len(lower)) >= likeness:
            yield keyword


def _line_end_hint(tables: Tables, expected: Iterable[int]) -> str | None:
    """For a spec that expects a CR, which the scanner never sees."""
    wants_cr = any("\r" in (tables.literals[terminal] or "") for terminal in expected) and not tables.keeps_line_ends
    return 'CRLF and CR are read as "\\n", unless the spec says `%newline keep`' if wants_cr else None


def _comma_hint(before: str, token: str) -> str | None:
    """For a trailing comma before a closing bracket."""
    is_trailing = token in BRACKETS.values() and before.rstrip().endswith(",")
    return 'is the "," before it one too many?' if is_trailing else None


def _repair_hint(repairs: list[Repair], found: str) -> str | None:
    """What the cheapest repairs do, if they are small and nearly agree. `found` describes the lexeme at the error."""
    if not repairs or not repairs[0].is_confirmed:
        return None
    cheapest = [repair for repair in repairs if repair.cost == repairs[0].cost]
    if insertions := [repair for repair in cheapest if not repair.deleted]:
        guesses = list(dict.fromkeys(map(_describe_insertion, insertions)))
        is_small = all(repair.is_single_token or repair.only_closes for repair in insertions)
        return f"probably a missing {either(guesses)}" if is_small and len(guesses) <= _MOST_GUESSES else None
    if len(cheapest) > _MOST_GUESSES or not all(repair.is_single_token for repair in cheapest):
        return None
    if not cheapest[0].inserted:
        return f"probably a stray {found}" if cheapest[0].deleted[0].is_whole else None
    if not all(repair.inserted and not is_pattern(repair.reader.tables, repair.inserted[0]) for repair in cheapest):
        return None
    return f"did you mean {either(map(_describe_insertion, cheapest))}?"


def _keywords_of(tables: Tables) -> list[str]:
    return [word for terminal in range(len(tables.names)) if (word := keyword_of(tables, terminal))]


def _describe_insertion(repair: Repair) -> str:
    tables = repair.reader.tables
    plain = {tables.newline: "line end", tables.indent: "level of indentation"}
    spellings = [
        quote(word) if (word := keyword_of(tables, terminal)) else plain.get(terminal, tables.names[terminal])
        for terminal in repair.inserted
    ]
    return " ".join(spellings[:_MOST_SPELT]) + " ..." * (len(spellings) > _MOST_SPELT)
