"""Writing a sentence as a text that the spec cuts into just the sentence's tokens."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from random import Random
from typing import NamedTuple

from sdt.compiler.lexer import sample_texts
from sdt.engine import Engine
from sdt.engine.unparser import Writer, joined
from sdt.runtime.protocol import END
from sdt.runtime.run import InputReader
from sdt.tools.random_testing.sentences import TOKEN, Sentence

_SAMPLES = 5  # tried for one token
_ODDS_OF_IGNORED_TEXT = 0.1  # in one gap


class Worded(NamedTuple):
    sentence: Sentence  # with a word for each token
    text: str
    is_faithful: bool  # the spec reads the text as the sentence's tokens


class Wording:
    def __init__(self, engine: Engine, random: Random) -> None:
        self._engine, self._random, self._writer = engine, random, Writer(engine)
        terminals = engine.scheme.grammar.terminals
        self._samples = [sample_texts(terminal, random) for terminal in terminals]
        self._ignored = [number for number, terminal in enumerate(terminals) if terminal.ignored]

    def of(self, sentence: Sentence, is_varied: bool) -> Worded:
        """Tokens keep the words that they have. The others, and the gaps, are random if `is_varied`, else plain."""
        parse, worded = self._engine.start_parse(), []
        for node in sentence:
            if node.rule == TOKEN:
                samples = islice(self._samples[node.symbol], _SAMPLES * is_varied)
                node = node._replace(word=node.word or self._writer.winning_word(node.symbol, parse, samples))
                parse.advance(node.symbol)
            worded.append(node)
        terminals = [node.symbol for node in worded if node.rule == TOKEN]
        words = [node.word or "" for node in worded if node.rule == TOKEN]
        self._writer.indent(terminals, words, lambda _: False)
        text = ""
        for gaps in self._spacings(terminals, words, is_varied):
            if self._reads_as(text := joined(words, gaps), terminals):
                return Worded(worded, text, True)
        return Worded(worded, text, False)

    def _spacings(self, terminals: list[int], words: list[str], is_varied: bool) -> Iterator[list[str]]:
        gaps = self._writer.gaps(words)
        if is_varied and self._ignored:
            yield [gap + self._ignored_text() for gap in gaps]
        yield gaps
        yield [""] * len(words)
        yield self._writer.mended(terminals, words, gaps)

    def _ignored_text(self) -> str:
        if self._random.random() > _ODDS_OF_IGNORED_TEXT:
            return ""
        return next(self._samples[self._random.choice(self._ignored)], "")

    def _reads_as(self, text: str, terminals: list[int]) -> bool:
        reading = InputReader(self._engine.program.tables, self._engine.start_parse(), "")
        reading.read(text.encode(), True)
        return [terminal for terminal, _, _ in reading.reader.tokens] == [*terminals, END]
