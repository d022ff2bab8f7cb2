"""A terminal's shortest match, for examples and for writing a dropped token back."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from sdt import limits
from sdt.compiler.lexer.alphabet import READABLE
from sdt.compiler.lexer.dfa import Dfa, build_dfa
from sdt.compiler.lexer.samples import plain_texts
from sdt.runtime.scanner_tables import DEAD, NO_REPORT
from sdt.scheme.grammar import Terminal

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
