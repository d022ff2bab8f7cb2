"""The unparser: from a sequence of terminals to a text that scans back as just those terminals.

A text is a lexeme for each token, with trivia (ignored text, often none) before each lexeme. Shortest matches joined by
spaces are not enough: the shortest NAME may be a keyword, `-` before `-` may scan as `--`, and under `%indent` the
INDENT and DEDENT tokens come from the margin after a NEWLINE. The scanner is contextual, so choosing a lexeme needs the
parser's mode, the set of terminals that are candidates at that point.

No step guarantees that the text scans back. Each caller combines the steps by its own policy, and checks the result.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import accumulate

from sdt.compiler.lexer import WinningTexts, shortest_text
from sdt.runtime.hosts import HostFunction
from sdt.runtime.protocol import Parse
from sdt.runtime.run import InputReader
from sdt.runtime.table_format import ROLE_IGNORED
from sdt.runtime.tables import Tables
from sdt.scheme.scheme import Scheme

_OPENERS = frozenset("([{")
_CLOSERS = frozenset(")]},;")


class Unparser:
    """Threads may share an unparser."""

    def __init__(self, scheme: Scheme, tables: Tables, start_parse: Callable[[], Parse]) -> None:
        self._tables, self._start_parse = tables, start_parse
        self._terminals, self._offside = scheme.grammar.terminals, scheme.offside
        self.shortest_lexemes = [shortest_text(terminal) or "" for terminal in self._terminals]
        self.ignored = [number for number, terminal in enumerate(self._terminals) if terminal.ignored]
        # One space if the spec ignores that, and else empty.
        self.space = " " * any(re.fullmatch(self._terminals[number].pattern or "", " ") for number in self.ignored)
        fillers = filter(None, (self.shortest_lexemes[number] for number in self.ignored))
        self._filler = self.space or min(fillers, key=lambda text: (not text.isspace(), len(text)), default="")

    @cached_property
    def winning_texts(self) -> WinningTexts:
        return WinningTexts(self._terminals)

    def choose_lexeme(self, terminal: int, parse: Parse, preferred: Iterable[str] = ()) -> str:
        """A lexeme that scans as `terminal` at this point of the parse: one of `preferred`, or else a shortest."""
        shortest = self.shortest_lexemes[terminal]
        if not shortest or self._terminals[terminal].fixed_text:
            return shortest
        mode = parse.candidates() | self._tables.always_candidates
        for lexeme in (*preferred, shortest):
            data = lexeme.encode()
            matches = self._tables.scanner.begin().matches(data, 0, mode, True)
            if matches and matches[0] == (terminal, len(data)) and "\r" not in lexeme:
                return lexeme
        return self.search_lexeme(terminal, mode)

    def search_lexeme(self, terminal: int, mode: int) -> str:
        """A shortest lexeme on which `terminal` beats the rest of the mode; failing that, its shortest match."""
        return self.winning_texts.in_mode(mode).get(terminal) or self.shortest_lexemes[terminal]

    def indent(
        self,
        terminals: Sequence[int],
        lexemes: list[str],
        is_fixed: Callable[[int], bool] = lambda index: False,
        unit: str = "    ",
        newline: int | None = None,
    ) -> None:
        """Under `%indent`, set each NEWLINE's lexeme to a line end and the next line's margin, unless it `is_fixed`.

        `newline` is the index of the lexeme to set for an INDENT or DEDENT that comes before any NEWLINE.
        """
        if not (offside := self._offside):
            return
        depth = 0
        for index, terminal in enumerate(terminals):
            depth += (terminal == offside.indent) - (terminal == offside.dedent)
            if terminal == offside.newline:
                newline = None if is_fixed(index) else index
            if newline is not None and terminal in (offside.newline, offside.indent, offside.dedent):
                lexemes[newline] = "\n" + unit * depth

    def separate(
        self, lexemes: Sequence[str], separator: str, is_glued: Callable[[str, str], bool] | None = None
    ) -> list[str]:
        """The trivia before each lexeme: `separator`, but none between two that are glued, nor before an empty one.

        By default there is glue just inside brackets, before `,` and `;`, and around a line end.
        """
        if not separator:
            return [""] * len(lexemes)
        is_glued = is_glued or _is_usually_glued
        trivia, previous = [], ""
        for lexeme in lexemes:
            trivia.append(separator if previous and lexeme and not is_glued(previous, lexeme) else "")
            previous = lexeme or previous
        return trivia

    def mend_lexemes(
        self, terminals: Sequence[int], lexemes: Sequence[str], is_fixed: Callable[[int], bool]
    ) -> list[str]:
        """The lexemes, with each shortest match chosen again for its mode, unless its index `is_fixed`."""
        parse, mended = self._start_parse(), list(lexemes)
        for index, terminal in enumerate(terminals):
            if lexemes[index] == self.shortest_lexemes[terminal] and not is_fixed(index):
                mended[index] = self.choose_lexeme(terminal, parse)
            if not parse.advance(terminal):
                break
            parse.events.clear()
        return mended

    def mend_trivia(self, terminals: Sequence[int], lexemes: Sequence[str], trivia: Sequence[str]) -> list[str]:
        """The trivia, toggled after each lexeme that the scanner would misread.

        A lexeme that runs on into the next gets ignored text after it. One that swallows the trivia after it, or does
        not match before that trivia, loses it.
        """
        tables, parse = self._tables, self._start_parse()
        parts = [part.encode() for pair in zip(trivia, lexemes, strict=True) for part in pair]
        data, bounds = b"".join(parts), list(accumulate(map(len, parts)))
        scan, mended = tables.scanner.begin(), list(trivia)
        for index, terminal in enumerate(terminals[:-1]):
            start, stop = bounds[2 * index : 2 * index + 2]
            if stop > start:
                matches = scan.matches(data, start, parse.candidates() | tables.always_candidates, True) or []
                viable_ends = (
                    end for each, end in matches if tables.roles[each] & ROLE_IGNORED or parse.fork().advance(each)
                )
                if next(viable_ends, None) != stop or (terminal, stop) not in matches:
                    mended[index + 1] = "" if trivia[index + 1] else self._filler
            if not parse.advance(terminal):
                break
            parse.events.clear()
        return mended

    def scans_back(self, text: str, terminals: Sequence[int], name: str = "") -> bool:
        """Whether the text's tokens start with `terminals`; end those with END to ask for the whole text.

        `name` is what a LimitError calls the text.
        """
        input_reader = InputReader(self._tables, self._start_parse(), name)
        input_reader.read(text.encode(), final=True)
        return [terminal for terminal, _, _ in input_reader.reader.tokens[: len(terminals)]] == list(terminals)


def join_lexemes(lexemes: Sequence[str], trivia: Sequence[str]) -> str:
    return "".join(map(str.__add__, trivia, lexemes))


def host_function_stub(name: str) -> HostFunction:
    """A stand-in for a host function, whose result is the text of the call: `name(a, b)`."""
    return lambda *arguments: f"{name}({', '.join(arguments)})"


def _is_usually_glued(left: str, right: str) -> bool:
    return left in _OPENERS or right in _CLOSERS or right[0] in "\r\n" or left.rstrip(" \t").endswith("\n")
