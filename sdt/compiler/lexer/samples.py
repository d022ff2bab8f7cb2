"""Texts that one terminal matches: a shortest one, by breadth-first search of its DFA, and random ones.

They serve as examples, as random test inputs, and as the text of a dropped token that has to be written back.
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
from sdt.limits import Budget
from sdt.runtime.scanner_tables import DEAD, NO_REPORT
from sdt.scheme.grammar import Terminal

_SAMPLES = 50  # drawn by `short_samples`
_ATTEMPTS = 200  # failures in a row, before sampling gives up
_MAX_STEPS = 100_000  # in one attempt
_EXTRA_REPEATS = (0, 0, 1, 1, 2, 3, 5)  # a repetition draws from these its count beyond the minimum
_ODDS_OF_ANY_CHARACTER = 0.05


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
    """Some texts that the terminal matches whole, the shortest and most readable first. Alike on every run."""
    texts = set(islice(_draw_texts(terminal, Random(0), plain=True), _SAMPLES))
    places = {character: place for place, character in enumerate(READABLE)}
    return sorted(texts, key=lambda text: (len(text), [places.get(each, len(places) + ord(each)) for each in text]))


def sample_texts(terminal: Terminal, random: Random) -> Iterator[str]:
    """Varied texts, repeats included, that the terminal matches whole. Endless, unless none can be found."""
    return _draw_texts(terminal, random, plain=False)


class _DeadEndError(Exception):
    """The choices made so far lead to no text."""


def _draw_texts(terminal: Terminal, random: Random, plain: bool) -> Iterator[str]:
    """With `plain`, the texts are mostly short and readable."""
    if terminal.pattern is None:
        return
    items, flags = regex_syntax.parse(terminal.pattern)
    compiled = re.compile(terminal.pattern)
    failures = 0
    while failures < _ATTEMPTS:
        sampler = _RegexSampler(random, variety=random.choice([0, 0, 0.3, 1]) if plain else 1)
        try:
            text = sampler.write(items, flags)
        except (_DeadEndError, RecursionError):
            failures += 1 + _ATTEMPTS * (_MAX_STEPS - sampler.budget.left) // _MAX_STEPS
            continue
        match = compiled.match(text)
        if text and match and match.end() == len(text):
            failures = 0
            yield text
        else:
            failures += 1


class _RegexSampler:
    """One random walk of a pattern's tree. It ignores assertions and laziness, so `re` has to confirm the result."""

    def __init__(self, random: Random, variety: float) -> None:
        self.budget = Budget(_MAX_STEPS)
        self._random = random
        self._variety = variety  # the probability of not taking the fewest repeats, or the most readable character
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
                    extra = self._random.choice(_EXTRA_REPEATS) if self._varies() else 0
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
        if not self.budget.spend(steps):
            raise _DeadEndError

    def _varies(self) -> bool:
        return self._random.random() < self._variety

    def _character(self, charset: CharSet) -> str:
        readable = [character for character in READABLE if bisect_right(charset, ord(character)) % 2]
        if readable and not self._varies():
            return readable[0]
        if readable and self._random.random() > _ODDS_OF_ANY_CHARACTER:
            return self._random.choice(readable)
        if not charset:
            raise _DeadEndError
        code = self._random.randrange(*self._random.choice(list(ranges(charset))))
        if code in SURROGATES:
            raise _DeadEndError
        return chr(code)


def _matches_in_context(dfa: Dfa) -> Iterator[str]:
    """Texts that match given suitable characters before and after them."""
    for state, text in _texts_by_length(dfa, dfa.starts):
        final_delay = dfa.delays[dfa.rows[state][dfa.alphabet.edge]]
        for delay in (dfa.delays[state], final_delay - 1):
            if 0 <= delay < len(text):
                yield text[: len(text) - delay]


def _texts_by_length(dfa: Dfa, starts: list[int]) -> Iterator[tuple[int, str]]:
    """Each reachable state with a shortest text that leads to it, breadth first."""
    pending = [(start, "") for start in dict.fromkeys(starts)]
    seen = {DEAD}
    for state, text in pending:
        yield state, text
        for column, character in dfa.alphabet.examples.items():
            target = dfa.rows[state][column]
            if target not in seen:
                seen.add(target)
                pending.append((target, text + character))
