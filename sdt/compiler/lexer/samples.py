"""Texts that a terminal matches, drawn at random from its pattern.

A terminal's shortest match, for examples and for writing a dropped token back.
"""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterator
from itertools import islice
from random import Random

from sdt import limits
from sdt.compiler.lexer import regex_syntax
from sdt.compiler.lexer.charsets import READABLE, SURROGATES, CharSet, atom_charset, ranges
from sdt.compiler.lexer.dfa import Dfa, build_dfa
from sdt.compiler.lexer.regex_syntax import Items
from sdt.runtime.scanner_tables import DEAD, NO_REPORT
from sdt.scheme.grammar import Terminal

_ATTEMPTS = 200  # in a row, before giving up
_MAX_STEPS = 100_000  # in one attempt
_EXTRA_ROUNDS = (0, 0, 1, 1, 2, 3, 5)
_ODDS_OF_ANY_CHARACTER = 0.05


class _DeadEndError(Exception):
    """The choices made so far lead to no text."""


def sample_texts(terminal: Terminal, random: Random) -> Iterator[str]:
    """Varied texts, repeats included, that the terminal matches whole. It ends only if none can be found."""
    return _draw_texts(terminal, random, plain=False)


def plain_texts(terminal: Terminal) -> Iterator[str]:
    """Like `sample_texts`, but the same on every run, and mostly short and readable."""
    return _draw_texts(terminal, Random(0), plain=True)


def _draw_texts(terminal: Terminal, random: Random, plain: bool) -> Iterator[str]:
    if terminal.pattern is None:
        return
    items, flags = regex_syntax.parse(terminal.pattern)
    compiled = re.compile(terminal.pattern)
    failures = 0
    while failures < _ATTEMPTS:
        draft = _Draft(random, boldness=random.choice([0, 0, 0.3, 1]) if plain else 1)
        try:
            text = draft.write(items, flags)
        except (_DeadEndError, RecursionError):
            failures += 1 + _ATTEMPTS * draft.steps // _MAX_STEPS
            continue
        match = compiled.match(text)
        if text and match and match.end() == len(text):
            failures = 0
            yield text
        else:
            failures += 1


class _Draft:
    """One attempt. It pays no heed to assertions or laziness, so `re` has to confirm the result."""

    def __init__(self, random: Random, boldness: float) -> None:
        self.steps = 0
        self._random = random
        self._boldness = boldness  # the odds of not simply taking the fewest rounds or the most readable character
        self._groups: dict[int, str] = {}

    def write(self, items: Items, flags: int) -> str:
        self._spend(1 + len(items))
        parts = []
        for item in items:
            operator, argument = item
            match operator.name:
                case name if name in regex_syntax.ATOMS:
                    parts.append(self._character(atom_charset(item, flags)))
                case name if name in regex_syntax.REPEATS:
                    least, most, body = argument
                    extra = self._random.choice(_EXTRA_ROUNDS) if self._is_bold() else 0
                    parts += [self.write(body, flags) for _ in range(min(most, least + extra))]
                case "SUBPATTERN":
                    parts.append(self.write(*regex_syntax.enter_group(argument, flags)))
                    self._groups[argument[0]] = parts[-1]
                case "ATOMIC_GROUP":
                    parts.append(self.write(argument, flags))
                case "BRANCH":
                    parts.append(self.write(self._random.choice(argument[1]), flags))
                case "GROUPREF":
                    parts.append(self._groups.get(argument, ""))
                    self._spend(len(parts[-1]))
                case "GROUPREF_EXISTS":
                    group, if_matched, otherwise = argument
                    parts.append(self.write(if_matched if group in self._groups else otherwise or (), flags))
        return "".join(parts)

    def _spend(self, steps: int) -> None:
        self.steps += steps
        if self.steps > _MAX_STEPS:
            raise _DeadEndError

    def _is_bold(self) -> bool:
        return self._random.random() < self._boldness

    def _character(self, charset: CharSet) -> str:
        readable = [character for character in READABLE if bisect_right(charset, ord(character)) % 2]
        if readable and not self._is_bold():
            return readable[0]
        if readable and self._random.random() > _ODDS_OF_ANY_CHARACTER:
            return self._random.choice(readable)
        if not charset:
            raise _DeadEndError
        code = self._random.randrange(*self._random.choice(list(ranges(charset))))
        if code in SURROGATES:
            raise _DeadEndError
        return chr(code)


_SAMPLES = 50


def shortest_text(terminal: Terminal) -> str | None:
    """A shortest match, in letters and digits where it can be; None if there is none.

    A text that matches on its own is preferred to one that needs neighbours, as `a(?=b)` does. For a pattern that is
    left to `re` it is the shortest of some samples.
    """
    if terminal.pattern is None or terminal.literal is not None:
        return terminal.literal
    dfa = build_dfa(terminal.pattern, limits.DFA_STATES.value)
    if dfa is None:
        return next(iter(short_samples(terminal)), None)
    edge = dfa.alphabet.edge
    for state, text in _texts_by_length(dfa, [dfa.starts[edge]]):
        final_delay = dfa.delays[dfa.rows[state][edge]]
        if text and (final_delay == 1 or (final_delay == NO_REPORT and dfa.delays[state] == 0)):
            return text
    return min(_matches_in_context(dfa), key=len, default=None)


def short_samples(terminal: Terminal) -> list[str]:
    """Some texts that the terminal matches whole, the shortest and most readable first."""
    texts = set(islice(plain_texts(terminal), _SAMPLES))
    places = {character: place for place, character in enumerate(READABLE)}
    return sorted(texts, key=lambda text: (len(text), [places.get(each, len(places) + ord(each)) for each in text]))


def _matches_in_context(dfa: Dfa) -> Iterator[str]:
    for state, text in _texts_by_length(dfa, dfa.starts):
        final_delay = dfa.delays[dfa.rows[state][dfa.alphabet.edge]]
        for delay in (dfa.delays[state], final_delay - 1):
            if 0 <= delay < len(text):
                yield text[: len(text) - delay]


def _texts_by_length(dfa: Dfa, starts: list[int]) -> Iterator[tuple[int, str]]:
    """Each state with the first text that leads to it, breadth first."""
    pending = [(start, "") for start in dict.fromkeys(starts)]
    seen = {DEAD}
    for state, text in pending:
        yield state, text
        for column, character in dfa.alphabet.examples.items():
            target = dfa.rows[state][column]
            if target not in seen:
                seen.add(target)
                pending.append((target, text + character))
