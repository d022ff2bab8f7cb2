"""The engine for the reverse direction: it gives a `Reverser` the interface of the forward `Engine`.

The best source depends on all of the input, so nothing streams: a run collects its input, and answers at the end.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from operator import length_hint
from typing import TYPE_CHECKING, NoReturn

from sdt import limits
from sdt.diagnostics import ENCODING_HELP, Diagnostic, Place, describe_undecodable, nearest, place_at
from sdt.engine import Engine, Run
from sdt.engine.host_tokens import unpack_token, whole_input
from sdt.engine.reverse.earley_chart import MEMORY_ADVICE, MEMORY_SUBJECT
from sdt.engine.reverse.inversion import obstacles
from sdt.engine.reverse.lattice import Lexicon
from sdt.engine.reverse.reverser import RESULT_NAME, Reverser, SourceCandidate, require_reverse_memory
from sdt.engine.source_mapping import MappingRun
from sdt.errors import InputError, SpecError
from sdt.files.streams import translate_text
from sdt.memory import require_memory
from sdt.runtime.driver.render import OutputLimitError, with_line_ends
from sdt.runtime.input_text import InputText
from sdt.runtime.protocol import Log
from sdt.runtime.recovery.messages import error_at_end, output_limit_error
from sdt.runtime.segments import Segment, pack_segments
from sdt.runtime.settings import ByProducts
from sdt.scheme.grammar import Terminal

if TYPE_CHECKING:
    from sdt.engine.trace import Step

_TEXT_COPIES = 4  # that are still to come once the target is read: it and the source, each as a str and as bytes
_LEAST_BYTES_PER_TOKEN = 400  # that are still to come once a host's token is read: in the lattice and the chart
_BYTES_PER_OFFSET, _BYTES_PER_SEGMENT = 40, 200  # while the segments of a source map are worked out
_TOKENS_PER_LOOK = 1 << 14  # at the memory that is left


class ReverseEngine:
    """Has the methods of `Engine` that translate. Raises SpecError for a spec that is not reversible."""

    def __init__(self, forward: Engine) -> None:
        if faults := obstacles(forward.scheme):
            raise SpecError(*faults)
        self.program = forward.program
        self._forward, self._reverser = forward, Reverser(forward)

    def translate(self, name: str, text: str, max_output: int | None) -> str:
        return translate_text(self.start(name, max_output), name, text, self.program.preserves)

    def start(self, name: str, max_output: int | None = None) -> Run:
        return _ReverseRun(self._reverser, InputText(self.program, name), max_output, is_mapping=False)

    def start_mapping(self, name: str, max_output: int | None = None) -> MappingRun:
        run = _ReverseRun(self._reverser, InputText(self.program, name), max_output, is_mapping=True)
        return MappingRun(run, self.program)

    def translate_all(self, name: str, text: str, max_output: int | None = None) -> list[str]:
        """Only the best source counts as a translation."""
        return [self.start(name, max_output).feed(text.encode(), True).decode()]

    def translate_tokens(self, name: str, tokens: Iterable[object], max_output: int | None = None) -> str:
        given = _HostTargetTokens(self._reverser.terminals, self._reverser.lexicon, name, tokens)
        text = InputText(self.program, name)
        text.append(given.text.encode(), True)
        limit = limits.output_limit(max_output, text.bytes_read)
        try:
            source = self._reverser.of_tokens(given.text, given.spans, given.place_of, limit)
            return _check_size(source.text.encode(), limit).decode()
        except OutputLimitError:
            raise output_limit_error(limit, text, text.end) from None

    def trace(self, name: str, text: str, log: Log | None = None) -> Iterator[Step]:
        """The reductions by which the best source translates to the text."""
        [source] = self.translate_all(name, text)
        return self._forward.trace(RESULT_NAME, source, log)


class _ReverseRun:
    """Implements `Run` for one target text."""

    failed = is_recovering = False

    def __init__(self, reverser: Reverser, text: InputText, max_output: int | None, is_mapping: bool) -> None:
        self._reverser, self._text, self._max_output, self._is_mapping = reverser, text, max_output, is_mapping
        self._target = ""
        self._source: SourceCandidate | None = None

    def feed(self, chunk: bytes, final: bool) -> bytes:
        text = self._text
        text.append(chunk, final)
        if text.is_broken:
            raise error_at_end(text, describe_undecodable(text.between(text.end, text.end + 1)), (ENCODING_HELP,))
        require_reverse_memory(_TEXT_COPIES * text.end, lambda: text.place(text.end))
        if not final:
            return b""
        target = self._target = text.data.decode()
        limit = limits.output_limit(self._max_output, text.bytes_read)
        try:
            self._source = self._reverser.of_text(target, self._place_of, limit)
            if self._is_mapping:
                needed = _BYTES_PER_OFFSET * len(target) + _BYTES_PER_SEGMENT * len(self._source.lexemes)
                require_reverse_memory(needed, lambda: text.place(text.end))
            output = self._source.text.encode()
            # A MappingRun restores the input's line ends itself, but they count towards the limit either way.
            restored = with_line_ends(output, text.first_line_end) if text.first_line_end else output
            _check_size(restored, limit)
            return output if self._is_mapping else restored
        except OutputLimitError:
            raise output_limit_error(limit, text, text.end) from None

    def stop(self) -> None:
        """Has nothing to do: this run holds back no error."""

    def reject(self, message: str, *advice: str) -> NoReturn:
        raise error_at_end(self._text, message, advice)

    def by_products(self) -> ByProducts:
        """None: a reversible spec uses no table and gathers nothing."""
        return ByProducts()

    def packed_segments(self) -> bytearray:
        """Maps each source token to the target text behind it, in bytes.

        A token that its template drops maps to all the text that its rule wrote.
        """
        assert self._source
        (tokens, spans, _), lexemes, trivia, _ = self._source
        offsets = list(accumulate((len(character.encode()) for character in self._target), initial=0))
        segments, written = [], 0
        for (_, origin, end, is_copy), lexeme, before in zip(tokens, lexemes, trivia, strict=True):
            start = written + len(before.encode())
            written = start + len(lexeme.encode())
            first, last = (offsets[min(at, len(self._target))] for at in (spans[origin][0] if spans else 0, end))
            if lexeme:
                segments.append(Segment(start, written, first, last, is_copy and last - first == written - start, True))
        return pack_segments(segments)

    def _place_of(self, start: int, stop: int) -> Place:
        """For offsets in characters; the InputText counts bytes."""
        return self._text.place(len(self._target[:start].encode()), len(self._target[:stop].encode()))


class _HostTargetTokens:
    """Target tokens from the host's own lexer, joined by the separator into a text for the reverser.

    A token's kind is a terminal's name or a literal's text. Whatever its kind, a token may also be the literal that it
    spells. Empty tokens and those of ignored terminals are left out.
    """

    def __init__(self, terminals: Sequence[Terminal], lexicon: Lexicon, name: str, tokens: Iterable[object]) -> None:
        self._name = name
        # The mask of each kind; 0 for an ignored terminal.
        kinds = {terminal.name: 0 for terminal in terminals if terminal.ignored}
        kinds |= {each.name: 1 << number for number, each in enumerate(terminals) if number and not each.ignored}
        self.spans: list[tuple[int, int, int]] = []  # for each token: start, stop, the mask of its terminals
        self._places: list[Place | None] = []
        words: list[str] = []
        tokens = iter(tokens)  # so that its length, if it has one, counts only those that are left
        for number, token in enumerate(tokens, 1):
            _, _, kind, word, is_from_lark, position = unpack_token(number, token, name)
            line = word.partition("\n")[0]
            place = Place(name, *position, max(1, len(line)), line, position[1]) if position else None
            if not number % _TOKENS_PER_LOOK:
                needed = len(words) * (number + length_hint(tokens)) // number * _LEAST_BYTES_PER_TOKEN
                subject = f"token {number}: " * (not place) + MEMORY_SUBJECT
                require_memory(needed, subject, place, MEMORY_ADVICE, is_partial=True)
            literal = lexicon.literals.get(word, 0)
            if kind not in kinds and not (literal and (is_from_lark or kind == word)):
                near = nearest(kind, [*kinds, *lexicon.literals])
                message = f"token {number}: " * (not place) + f"the spec writes no terminal `{kind}`"
                advice = (f"did you mean `{near}`?",) if near else ()
                raise InputError(Diagnostic(message, place or whole_input(name), advice))
            if word and kinds.get(kind) != 0:
                start = self.spans[-1][1] + len(lexicon.separator) if words else 0
                words.append(word)
                self.spans.append((start, start + len(word), kinds.get(kind, 0) | literal))
                self._places.append(place)
        self.text = lexicon.separator.join(words)

    def place_of(self, start: int, stop: int) -> Place:
        """The host's own position for the token at `start` in the joined text, or else the place in that text."""
        index = min(bisect_right(self.spans, start, key=lambda span: span[1]), len(self.spans) - 1)
        return (self._places[index] if self._places else None) or place_at(self._name, self.text, start, stop)


def _check_size(output: bytes, limit: int) -> bytes:
    if len(output) > limit:
        raise OutputLimitError
    return output
