"""From a target text to its best source text, which is checked by translating it forwards.

What to say about a target text that has no source.
"""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import accumulate, chain
from typing import NamedTuple

from sdt import limits
from sdt.diagnostics import NUL_HELP, Diagnostic, Place, describe_character, either, quote
from sdt.engine import Engine
from sdt.engine.reverse.derivation import Derivation, read_off
from sdt.engine.reverse.earley_automaton import MISFIT
from sdt.engine.reverse.earley_chart import Accepted, DerivationSearch, OutOfStepsError, Rejected
from sdt.engine.reverse.earley_items import WeightedSlots
from sdt.engine.reverse.inversion import invert, with_plain_line_ends
from sdt.engine.reverse.lattice import Lattice, Lexicon, TextLattice, TokenLattice
from sdt.engine.unparser import Writer, joined
from sdt.errors import InputError, LimitError
from sdt.files.streams import translate_bytes
from sdt.runtime.collector import collector_paused
from sdt.runtime.driver.render import OutputLimitError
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


RESULT_NAME = "<source>"

_Search = Callable[[Lattice], tuple[WeightedSlots, Accepted | Rejected]]


class SourceCandidate(NamedTuple):
    """A word for each of the derivation's tokens, a gap before each word, and all that with any final gap."""

    derivation: Derivation
    words: list[str]
    gaps: list[str]
    text: str


class _Reading(NamedTuple):
    text: str  # the input, with any final line end that was supplied
    slots: WeightedSlots
    accepted: Accepted


class Reverser:
    """Threads may share it. Its methods raise OutputLimitError for a source of more than `limit` tokens."""

    def __init__(self, forward: Engine) -> None:
        self._forward, self._writer = forward, Writer(forward)
        inversion = invert(forward.scheme)
        self.terminals, self.lexicon = inversion.terminals, Lexicon(forward.scheme, inversion)
        self._search = DerivationSearch(inversion)

    @collector_paused()
    def of_text(self, text: str, place_of: PlaceOf, limit: int) -> SourceCandidate:
        slots, outcome = self._parse(TextLattice(self.lexicon, text), place_of)
        faults = []
        for reading in self._readings(text, slots, outcome, place_of):
            for attempt in chain([reading], self._without_keywords(reading.text)):
                try:
                    return self._checked(attempt, len(text), place_of, limit)
                except InputError as fault:
                    faults.append(fault)
        if isinstance(outcome, Accepted) or faults:
            raise faults[0]
        start = TextLattice(self.lexicon, text).starts_after(outcome.position)[-1]
        head = self.lexicon.head(text, start)
        span = word_at(text, start, len(head[0]) if head else 0)
        span = span if span[0] < span[1] else (min(span[0], outcome.position),) * 2
        raise rejection(self.terminals, outcome.expected, text, span, place_of)

    @collector_paused()
    def of_tokens(
        self, text: str, tokens: list[tuple[int, int, int]], place_of: PlaceOf, limit: int
    ) -> SourceCandidate:
        """`text` holds the tokens, which are as `TokenLattice` takes them."""
        slots, outcome = self._parse(TokenLattice(tokens), place_of)
        if isinstance(outcome, Accepted):
            return self._checked(_Reading(text, slots, outcome), len(text), place_of, limit)
        span = next(((start, stop) for start, stop, _ in tokens if start >= outcome.position), (len(text),) * 2)
        raise rejection(self.terminals, outcome.expected, text, span, place_of)

    def _parse(self, lattice: Lattice, place_of: PlaceOf) -> tuple[WeightedSlots, Accepted | Rejected]:
        try:
            return self._search.thoroughly(lattice)
        except OutOfStepsError as error:
            raise too_much_work(place_of(error.position, error.position)) from None

    def _readings(
        self, text: str, slots: WeightedSlots, usual: Accepted | Rejected, place_of: PlaceOf
    ) -> Iterator[_Reading]:
        """The readings to try, best first. `usual` takes each pattern's match whole."""
        lexicon = self.lexicon
        texts = [text, text + "\n"] if lexicon.needs_line_ends and not text.endswith("\n") else [text]
        cut_texts = texts if lexicon.may_fuse else []
        if isinstance(usual, Rejected):
            thoroughly = partial(self._parse, place_of=place_of)
            yield from self._tried(thoroughly, texts[1:])
            yield from self._tried(thoroughly, cut_texts, cuts_short=True)
        else:
            is_exact = self._is_exact(text, usual)
            if is_exact:
                yield _Reading(text, slots, usual)
            yield from self._tried(self._search.quickly, cut_texts, cuts_short=True)
            if not is_exact:
                yield _Reading(text, slots, usual)

    def _tried(
        self, search: _Search, texts: list[str], cuts_short: bool = False, reserves: bool = False
    ) -> Iterator[_Reading]:
        """A reading that cuts matches short must account for all the spacing, or any typing error would have one."""
        for text in texts:
            with suppress(OutOfStepsError):
                slots, outcome = search(TextLattice(self.lexicon, text, cuts_short, reserves))
                if isinstance(outcome, Accepted) and (not cuts_short or self._is_exact(text, outcome)):
                    yield _Reading(text, slots, outcome)

    def _without_keywords(self, text: str) -> Iterator[_Reading]:
        """For when a copied token has turned out to be one of the source's literals."""
        yield from self._tried(self._search.quickly, [text], reserves=True)
        yield from self._tried(self._search.quickly, [text] * self.lexicon.may_fuse, cuts_short=True, reserves=True)

    def _is_exact(self, text: str, accepted: Accepted) -> bool:
        """Whether the spec would write just this spacing, but for final line ends."""
        rest = text[accepted.node[3] if accepted.node else 0 :]
        return self.lexicon.preserves or accepted.cost // MISFIT == len(rest) == rest.count("\n")

    def _checked(self, reading: _Reading, length: int, place_of: PlaceOf, limit: int) -> SourceCandidate:
        """`length` is that of the real input."""
        if reading.accepted.cost % MISFIT > limit:
            raise OutputLimitError
        for source in self._writings(reading, length):
            outcome = self._translated(source.text)
            if isinstance(outcome, str) and self._has_tokens(source, outcome, reading.text):
                return source
        start = _fault_in(source, outcome, reading.text)
        raise unfaithful(source.text, outcome, reading.text, place_of(min(start, length), 0))

    def _writings(self, reading: _Reading, length: int) -> Iterator[SourceCandidate]:
        """The source with shortest matches and the usual spacing; then, if the scanner would misread that, mended."""
        text, writer = reading.text, self._writer
        derivation = tokens, spans, kept_gaps = read_off(reading.slots, reading.accepted)
        terminals, is_copy = [token[0] for token in tokens], [token[3] for token in tokens].__getitem__
        words = [
            text[spans[origin][0] : end] if is_copied else writer.words[terminal]
            for terminal, origin, end, is_copied in tokens
        ]
        writer.indent(terminals, words, is_copy)
        gaps, tail = writer.gaps(words), ""
        if self.lexicon.preserves:
            for index, origin in ({0: 0} | kept_gaps).items():
                if index < len(gaps) and origin in spans:
                    gaps[index] = text[origin : spans[origin][0]]
            tail = text[max((stop for _, stop in spans.values()), default=0) : length]
        yield (usual := SourceCandidate(derivation, words, gaps, joined(words, gaps) + tail))
        words = writer.reworded(terminals, words, is_copy)
        gaps = writer.mended(terminals, words, gaps)
        if (mended := joined(words, gaps) + tail) != usual.text:
            yield SourceCandidate(derivation, words, gaps, mended)

    def _translated(self, source: str) -> str | InputError:
        try:
            output = translate_bytes(self._forward.start(RESULT_NAME), source.encode()).decode()
        except InputError as error:
            return error
        return output if self._forward.program.keeps_line_ends else with_plain_line_ends(output)

    def _has_tokens(self, source: SourceCandidate, output: str, text: str) -> bool:
        """Whether the source's output is the text's tokens, with nothing between them but what is skipped."""
        if output == text or output == text.rstrip("\n"):
            return True
        words = [text[start:stop] for start, stop in sorted(source.derivation.spans.values())]
        if output == self.lexicon.separator.join(words):
            return True
        run = self._forward.start(RESULT_NAME, mapping=True)
        output = translate_bytes(run, source.text.encode()).decode()
        return TextLattice(self.lexicon, output).consists_of(words, {each.output_stop for each in run.segments()})


def _fault_in(source: SourceCandidate, outcome: str | InputError, text: str) -> int:
    """The offset in the input behind the place where the source's translation goes wrong."""
    tokens, spans, _ = source.derivation
    if isinstance(outcome, str):
        offset = common_length(outcome, text)
        return min((start for start, stop in spans.values() if stop > offset), default=len(text))
    lines = source.text.split("\n")[: (outcome.line or 1) - 1]
    offset = sum(len(line) + 1 for line in lines) + (outcome.column or 1) - 1
    index = bisect_right(list(accumulate(map(len, map(str.__add__, source.gaps, source.words)))), offset)
    return spans[tokens[index][1]][0] if spans and index < len(tokens) else len(text)
