"""Target tokens from the host's own lexer, laid out as a text."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Sequence

from sdt.diagnostics import Diagnostic, Place, nearest, place_at
from sdt.engine.host_tokens import unpack_token
from sdt.engine.reverse.lattice import Lexicon
from sdt.errors import InputError
from sdt.scheme.grammar import Terminal

TOKENS_NAME = "<tokens>"


class GivenTokens:
    """A token's kind is a terminal's name or a literal's text. Any token may be the literal that it spells."""

    def __init__(self, terminals: Sequence[Terminal], lexicon: Lexicon, tokens: Iterable[object]) -> None:
        kinds = {terminal.name: 0 for terminal in terminals if terminal.ignored}
        kinds |= {each.name: 1 << number for number, each in enumerate(terminals) if number and not each.ignored}
        self.spans: list[tuple[int, int, int]] = []  # start, stop, the mask of its terminals
        self._places: list[Place | None] = []
        words: list[str] = []
        for number, token in enumerate(tokens, 1):
            _, kind, word, is_from_lark, position = unpack_token(number, token)
            line = word.partition("\n")[0]
            place = Place(TOKENS_NAME, *position, max(1, len(line)), line, position[1]) if position else None
            literal = lexicon.literals.get(word, 0)
            if kind not in kinds and not (literal and (is_from_lark or kind == word)):
                near = nearest(kind, [*kinds, *lexicon.literals])
                message = f"token {number}: " * (not place) + f"the spec writes no terminal `{kind}`"
                raise InputError(Diagnostic(message, place, (f"did you mean `{near}`?",) if near else ()))
            if word and kinds.get(kind) != 0:
                start = self.spans[-1][1] + len(lexicon.separator) if words else 0
                words.append(word)
                self.spans.append((start, start + len(word), kinds.get(kind, 0) | literal))
                self._places.append(place)
        self.text = lexicon.separator.join(words)

    def place_of(self, start: int, stop: int) -> Place:
        index = min(bisect_right(self.spans, start, key=lambda span: span[1]), len(self.spans) - 1)
        return (self._places[index] if self._places else None) or place_at(TOKENS_NAME, self.text, start, stop)
