"""From a target text to its best source text, or to an error that says why it has none.

The target is parsed by the inverted grammar, the source tokens are read off the cheapest derivation, and the unparser
makes a text of them. The inverted grammar does not know how the source's scanner will cut that text, so each candidate
is verified by translating it forwards. If that fails, the text is mended; after that, the target is parsed again with
other ways of cutting it into tokens.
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
from sdt.engine.reverse.derivation import Derivation, read_derivation
from sdt.engine.reverse.earley_automaton import SPACING_PENALTY
from sdt.engine.reverse.earley_chart import (
    MEMORY_ADVICE,
    MEMORY_SUBJECT,
    Accepted,
    DerivationSearch,
    OutOfRoomError,
    OutOfStepsError,
    Rejected,
)
from sdt.engine.reverse.earley_items import WeightedSlots
from sdt.engine.reverse.inversion import invert_scheme
from sdt.engine.reverse.lattice import Lattice, Lexicon, TextLattice, TokenLattice
from sdt.engine.unparser import Unparser, join_lexemes
from sdt.errors import InputError, LimitError
from sdt.files.encodings import with_plain_line_ends
from sdt.files.streams import translate_bytes
from sdt.memory import LazyPlace, require_memory
from sdt.runtime.collector import collector_paused
from sdt.runtime.driver.render import OutputLimitError
from sdt.runtime.protocol import END, members
from sdt.runtime.recovery.messages import word_hint
from sdt.scheme.grammar import Terminal

RESULT_NAME = "<source>"  # what messages call the source text that was found

_MOST_EXPECTED = 14  # terminals named in a message
_LONGEST_QUOTE = 60  # characters of a text in a message
# Bytes for each token of the source, beyond the chart's memory, which is used again.
_BYTES_PER_SOURCE_TOKEN = 120  # to list it
_BYTES_PER_CHECKED_TOKEN = 190  # to spell it and translate it forwards, if the source is deeply nested
_BYTES_PER_MENDED_TOKEN = 300  # to spell it again
_WORD = re.compile(r"\w+|.", re.DOTALL)

_PlaceOfSpan = Callable[[int, int], Place | None]  # for a start and a stop, in characters of the target text
_ParseLattice = Callable[[Lattice], tuple[WeightedSlots, Accepted | Rejected]]


class SourceCandidate(NamedTuple):
    derivation: Derivation
    lexemes: list[str]  # for each of the derivation's source tokens
    trivia: list[str]  # before each lexeme
    text: str  # the two joined, and any trivia after the last token


class _TargetParse(NamedTuple):
    text: str  # the input, with any final line end that was supplied
    slots: WeightedSlots
    accepted: Accepted


class Reverser:
    """Threads may share a reverser. Its methods raise OutputLimitError for a source of more than `limit` tokens."""

    def __init__(self, forward: Engine) -> None:
        self._forward = forward
        self._unparser = Unparser(forward.scheme, forward.program.tables, forward.start_parse)
        inversion = invert_scheme(forward.scheme)
        self.terminals, self.lexicon = inversion.terminals, Lexicon(forward.scheme, inversion)
        self._search = DerivationSearch(inversion)

    def of_text(self, text: str, place_of: _PlaceOfSpan, limit: int) -> SourceCandidate:
        return _within_memory(lambda: self._of_text(text, place_of, limit), place_of)

    def of_tokens(
        self, text: str, tokens: list[tuple[int, int, int]], place_of: _PlaceOfSpan, limit: int
    ) -> SourceCandidate:
        """`text` holds the tokens, which are as `TokenLattice` takes them."""
        return _within_memory(lambda: self._of_tokens(text, tokens, place_of, limit), place_of)

    def _of_text(self, text: str, place_of: _PlaceOfSpan, limit: int) -> SourceCandidate:
        slots, outcome = self._parse(TextLattice(self.lexicon, text), place_of)
        faults = []
        for parse in self._parses_to_try(text, slots, outcome, place_of):
            for attempt in chain([parse], self._parses_without_keywords(parse.text)):
                try:
                    return self._verified_source(attempt, len(text), place_of, limit)
                except InputError as fault:
                    faults.append(fault)
        if isinstance(outcome, Accepted) or faults:
            raise faults[0]
        start = TextLattice(self.lexicon, text).starts_after(outcome.position)[-1]
        head = self.lexicon.head(text, start)
        span = _span_to_blame(text, start, len(head[0]) if head else 0)
        span = span if span[0] < span[1] else (min(span[0], outcome.position),) * 2
        raise _syntax_error(self.terminals, outcome.expected, text, span, place_of)

    def _of_tokens(
        self, text: str, tokens: list[tuple[int, int, int]], place_of: _PlaceOfSpan, limit: int
    ) -> SourceCandidate:
        slots, outcome = self._parse(TokenLattice(tokens), place_of)
        if isinstance(outcome, Accepted):
            return self._verified_source(_TargetParse(text, slots, outcome), len(text), place_of, limit)
        span = next(((start, stop) for start, stop, _ in tokens if start >= outcome.position), (len(text),) * 2)
        raise _syntax_error(self.terminals, outcome.expected, text, span, place_of)

    def _parse(self, lattice: Lattice, place_of: _PlaceOfSpan) -> tuple[WeightedSlots, Accepted | Rejected]:
        try:
            return self._search.parse_thoroughly(lattice)
        except OutOfStepsError as error:
            raise _work_limit_error(place_of(error.position, error.position)) from None

    def _parses_to_try(
        self, text: str, slots: WeightedSlots, usual: Accepted | Rejected, place_of: _PlaceOfSpan
    ) -> Iterator[_TargetParse]:
        """Parses of the target, best first.

        `usual` is the result of taking each pattern's match whole. The others supply a missing final line end, or cut
        matches short, since two tokens that were written with nothing between them may scan as one.
        """
        lexicon = self.lexicon
        texts = [text, text + "\n"] if lexicon.needs_line_ends and not text.endswith("\n") else [text]
        cut_texts = texts if lexicon.may_fuse else []
        if isinstance(usual, Rejected):
            parse_thoroughly = partial(self._parse, place_of=place_of)
            yield from self._parse_variants(parse_thoroughly, texts[1:])
            yield from self._parse_variants(parse_thoroughly, cut_texts, cuts_short=True)
        else:
            is_exact = self._has_exact_spacing(text, usual)
            if is_exact:
                yield _TargetParse(text, slots, usual)
            yield from self._parse_variants(self._search.parse_quickly, cut_texts, cuts_short=True)
            if not is_exact:
                yield _TargetParse(text, slots, usual)

    def _parse_variants(
        self, parse: _ParseLattice, texts: list[str], cuts_short: bool = False, reserves_literals: bool = False
    ) -> Iterator[_TargetParse]:
        """A parse of each text that has one within the step limit. The flags are those of `TextLattice`.

        A parse that cuts matches short must have exact spacing, or else any typing error would have such a parse.
        """
        for text in texts:
            with suppress(OutOfStepsError):
                slots, outcome = parse(TextLattice(self.lexicon, text, cuts_short, reserves_literals))
                if isinstance(outcome, Accepted) and (not cuts_short or self._has_exact_spacing(text, outcome)):
                    yield _TargetParse(text, slots, outcome)

    def _parses_without_keywords(self, text: str) -> Iterator[_TargetParse]:
        """Parses in which no pattern matches a literal of the source, for when a copied token scans as a keyword."""
        parse_quickly = self._search.parse_quickly
        yield from self._parse_variants(parse_quickly, [text], reserves_literals=True)
        yield from self._parse_variants(
            parse_quickly, [text] * self.lexicon.may_fuse, cuts_short=True, reserves_literals=True
        )

    def _has_exact_spacing(self, text: str, accepted: Accepted) -> bool:
        """Whether the text is spaced just as the spec would write it, apart from final line ends."""
        rest = text[accepted.end :]
        return self.lexicon.preserves or accepted.cost // SPACING_PENALTY == len(rest) == rest.count("\n")

    def _verified_source(self, parse: _TargetParse, length: int, place_of: _PlaceOfSpan, limit: int) -> SourceCandidate:
        """A source that translates back to the target. `length` is the input's, without a supplied line end."""
        token_count = parse.accepted.cost % SPACING_PENALTY  # below the penalty, the cost counts source tokens
        if token_count > limit:
            raise OutputLimitError
        end = partial(place_of, length, length)
        require_reverse_memory(token_count * _BYTES_PER_SOURCE_TOKEN, end)
        for source in self._unparse(parse, length, end):
            outcome = self._translate_forwards(source.text)
            if isinstance(outcome, str) and self._matches_target(source, outcome, parse.text, end):
                return source
        start = _offset_to_blame(source, outcome, parse.text)
        raise _round_trip_error(source.text, outcome, parse.text, place_of(min(start, length), 0))

    def _unparse(self, parse: _TargetParse, length: int, input_end: LazyPlace) -> Iterator[SourceCandidate]:
        """The source with shortest matches and the usual spacing; then, if the scanner would misread that, mended."""
        text, unparser = parse.text, self._unparser
        derivation = tokens, spans, kept_trivia = read_derivation(parse.slots, parse.accepted, input_end)
        require_reverse_memory(len(tokens) * _BYTES_PER_CHECKED_TOKEN, input_end)
        terminals = [terminal for terminal, _, _, _ in tokens]
        is_copy = [is_copied for _, _, _, is_copied in tokens].__getitem__
        lexemes = [
            text[spans[origin][0] : end] if is_copied else unparser.shortest_lexemes[terminal]
            for terminal, origin, end, is_copied in tokens
        ]
        unparser.indent(terminals, lexemes, is_copy)
        trivia, tail = unparser.separate(lexemes, unparser.space), ""
        if self.lexicon.preserves:
            for index, origin in ({0: 0} | kept_trivia).items():
                if index < len(trivia) and origin in spans:
                    trivia[index] = text[origin : spans[origin][0]]
            tail = text[max((stop for _, stop in spans.values()), default=0) : length]
        yield (usual := SourceCandidate(derivation, lexemes, trivia, join_lexemes(lexemes, trivia) + tail))
        require_reverse_memory(len(tokens) * _BYTES_PER_MENDED_TOKEN, input_end)
        lexemes = unparser.mend_lexemes(terminals, lexemes, is_copy)
        trivia = unparser.mend_trivia(terminals, lexemes, trivia)
        if (mended := join_lexemes(lexemes, trivia) + tail) != usual.text:
            yield SourceCandidate(derivation, lexemes, trivia, mended)

    def _translate_forwards(self, source: str) -> str | InputError:
        try:
            output = translate_bytes(self._forward.start(RESULT_NAME), source.encode()).decode()
        except InputError as error:
            return error
        return output if self._forward.program.keeps_line_ends else with_plain_line_ends(output)

    def _matches_target(self, source: SourceCandidate, output: str, text: str, end: LazyPlace) -> bool:
        """Whether the source's `output` consists of the tokens of the target `text`, with only skipped text between."""
        if output == text or output == text.rstrip("\n"):
            return True
        require_reverse_memory(len(source.derivation.spans) * _BYTES_PER_SOURCE_TOKEN, end)
        lexemes = [text[start:stop] for start, stop in sorted(source.derivation.spans.values())]
        if output == self.lexicon.separator.join(lexemes):
            return True
        run = self._forward.start_mapping(RESULT_NAME)
        output = translate_bytes(run, source.text.encode()).decode()
        stops = {segment.output_stop for segment in run.mapping.segments()}
        return TextLattice(self.lexicon, output).consists_of(lexemes, stops)


def require_reverse_memory(needed_bytes: int, place: LazyPlace) -> None:
    require_memory(needed_bytes, MEMORY_SUBJECT, place, MEMORY_ADVICE, is_partial=True)


@collector_paused()
def _within_memory(search: Callable[[], SourceCandidate], place_of: _PlaceOfSpan) -> SourceCandidate:
    """A refusal is raised outside the handler, so that no traceback keeps the chart alive."""
    try:
        return search()
    except OutOfRoomError as error:
        position, refusal = error.position, error.refusal
    raise LimitError(refusal._replace(place=place_of(position, position)))


def _offset_to_blame(source: SourceCandidate, outcome: str | InputError, text: str) -> int:
    """The offset in the target that corresponds to where the source's translation differs or is rejected."""
    tokens, spans, _ = source.derivation
    if isinstance(outcome, str):
        offset = _common_prefix_length(outcome, text)
        return min((start for start, stop in spans.values() if stop > offset), default=len(text))
    lines = source.text.split("\n")[: (outcome.line or 1) - 1]
    offset = sum(len(line) + 1 for line in lines) + (outcome.column or 1) - 1
    index = bisect_right(list(accumulate(map(len, map(str.__add__, source.trivia, source.lexemes)))), offset)
    return spans[tokens[index][1]][0] if spans and index < len(tokens) else len(text)


def _syntax_error(
    terminals: Sequence[Terminal], expected: int, text: str, span: tuple[int, int], place_of: _PlaceOfSpan
) -> InputError:
    """For a target that does not parse. `span` is the unexpected text, and is empty at the end of the input."""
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


def _span_to_blame(text: str, start: int, literal_length: int) -> tuple[int, int]:
    """The word or character at `start`, or the literal of `literal_length` that matches there if that is longer."""
    if not text[start:].strip("\n"):
        return (len(text.rstrip("\n")),) * 2
    word = _WORD.match(text, start)
    assert word
    return start, max(word.end(), start + literal_length)


def _round_trip_error(source: str, outcome: str | InputError, expected: str, place: Place | None) -> InputError:
    """For a target, `expected`, whose best source translates to `outcome` instead."""
    if isinstance(outcome, InputError):
        details = ("the spec rejects it:",)
        notes = tuple(each._replace(severity="note", notes=(), help=()) for each in outcome.diagnostics[:1])
    else:
        start = max(0, _common_prefix_length(outcome, expected) - _LONGEST_QUOTE // 2)
        details, notes = (f"it translates to {'...' * (start > 0)}{quote(outcome[start:], _LONGEST_QUOTE)}",), ()
    message = "found no source text that translates back to this input"
    shown = (f"the best was {quote(source, _LONGEST_QUOTE)}", *details)
    return InputError(Diagnostic(message, place, details=shown, notes=notes))


def _work_limit_error(place: Place | None) -> LimitError:
    advice = "the templates lose so much of the structure that this text has very many sources"
    return LimitError(limits.PARSE_WORK.passed("reading backwards needs", place, advice))


def _common_prefix_length(first: str, second: str) -> int:
    differences = (index for index, (one, other) in enumerate(zip(first, second, strict=False)) if one != other)
    return next(differences, min(len(first), len(second)))
