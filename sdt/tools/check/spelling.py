"""Writing tokens as a text that the real reader cuts into just those tokens, and translating one reading of it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import NamedTuple

from sdt.compiler.lexer import WinningTexts, shortest_text
from sdt.errors import Error
from sdt.parsers.earley import EarleyParser
from sdt.runtime.functions import Hosts
from sdt.runtime.protocol import END
from sdt.runtime.run import InputReader, PythonRun
from sdt.runtime.tables import Tables
from sdt.scheme.scheme import Scheme

_NAME = "<example>"
_LONGEST_TRANSLATION = 100_000  # bytes
_INDENTATION = "  "


class Spelled(NamedTuple):
    """`gaps[n]` stands before `words[n]`."""

    words: tuple[str, ...]
    gaps: tuple[str, ...]

    @property
    def text(self) -> str:
        return "".join(gap + word for gap, word in zip(self.gaps, self.words, strict=True))


class Speller:
    def __init__(self, scheme: Scheme, tables: Tables) -> None:
        self._scheme, self._tables = scheme, tables
        self._terminals = terminals = scheme.grammar.terminals
        self.winning = WinningTexts(terminals)
        self.ignored = sum(1 << number for number, terminal in enumerate(terminals) if terminal.ignored)
        fillers = [shortest_text(terminal) or "" for terminal in terminals if terminal.ignored]
        self._separators = list(dict.fromkeys([" ", "", *fillers, *(filler + "\n" for filler in fillers)]))
        if not any(terminal.ignored and re.fullmatch(terminal.pattern or "", " ") for terminal in terminals):
            self._separators.remove(" ")

    @cached_property
    def _parser(self) -> EarleyParser:
        return EarleyParser(self._scheme.grammar)

    def spell(self, tokens: Sequence[int], stuck: bool = False) -> Spelled | None:
        """A text for the tokens, if one is found; END gets no word. The table reads them, but the last if `stuck`."""
        readable = tokens[:-1] if stuck else tokens
        for words in self._wordings(tokens):
            for separator in self._separators:
                spelled = self._laid_out(tokens, words, separator)
                if self._scans_back(spelled.text, readable):
                    return spelled
        return None

    def candidates_after(self, tokens: Sequence[int]) -> int:
        """The terminals that can come next, and the ignored ones."""
        parse = self._parser.start()
        for token in tokens:
            parse.advance(token)
        return parse.candidates() | self.ignored

    def translate(self, text: str, events: Sequence[int]) -> str | None:
        """The translation by a given derivation. A host function's result is shown as its call."""
        parse = self._parser.start()
        parse.events += events
        hosts = Hosts([(name, partial(_shown_call, name)) for name in self._tables.hosts])
        try:
            run = PythonRun(self._tables, parse, _NAME, hosts, _LONGEST_TRANSLATION)
            return run.feed(text.encode(), True).decode()
        except Error:
            return None

    def _wordings(self, tokens: Sequence[int]) -> Iterator[list[str]]:
        """Texts that win where they stand: first with repeated patterns told apart, as in `a - b - c`."""
        parse = self._parser.start()
        plain, varied = [], []
        for position, token in enumerate(tokens):
            terminal = self._terminals[token]
            word = terminal.literal or self.winning.in_mode(parse.candidates() | self.ignored).get(token)
            word = word or shortest_text(terminal) or ""
            plain.append(word)
            if word[-1:].isalnum() and terminal.literal is None:
                other = word[:-1] + chr(ord(word[-1]) + tokens[:position].count(token))
                word = other if other[-1].isalnum() and re.fullmatch(terminal.pattern or "", other) else word
            varied.append(word)
            parse.advance(token)
        yield varied
        if plain != varied:
            yield plain

    def _laid_out(self, tokens: Sequence[int], words: Sequence[str], separator: str) -> Spelled:
        words = [word for word, token in zip(words, tokens, strict=True) if token != END]
        if offside := self._scheme.offside:
            depth = line_end = 0
            for position, token in enumerate(tokens):
                depth += (token == offside.indent) - (token == offside.dedent)
                line_end = position if token == offside.newline else line_end
                if token in (offside.newline, offside.indent, offside.dedent):
                    words[line_end] = "\n" + _INDENTATION * depth
        gaps, last = [], ""
        for word in words:
            gaps.append(separator if word and last and not (word[0].isspace() or last[-1].isspace()) else "")
            last = word or last
        return Spelled(tuple(words), tuple(gaps))

    def _scans_back(self, text: str, tokens: Sequence[int]) -> bool:
        reading = InputReader(self._tables, self._parser.start(), _NAME)
        reading.read(text.encode(), final=True)
        found = [terminal for terminal, _, _ in reading.reader.tokens]
        return found[: len(tokens)] == list(tokens)


def _shown_call(name: str, *arguments: str) -> str:
    return f"{name}({', '.join(arguments)})"
