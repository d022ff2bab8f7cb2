"""The two readings of a conflict, in the spec's own rules."""

from __future__ import annotations

import re
from collections.abc import Sequence

from sdt.parsers.lr.conflict_messages import shifting_items, spell_item
from sdt.parsers.lr.table import GOAL, Conflict, LrItem, Table
from sdt.runtime.protocol import END, SHIFT
from sdt.scheme.grammar import Grammar
from sdt.scheme.scheme import Scheme
from sdt.tools.check.choices import Clash
from sdt.tools.check.counterexamples import Counterexample, Witness
from sdt.tools.check.report import ConflictReading
from sdt.tools.check.spelling import Spelled, Speller


def readings_of(
    scheme: Scheme, table: Table, speller: Speller, clash: Clash, example: Counterexample | None
) -> tuple[ConflictReading, ...]:
    readings = []
    for side, event in enumerate(clash.events):
        sentence = example.sentences[side] if example else None
        item = _any_item(scheme.grammar, table, clash, event)
        text = marked = translation = None
        priority = 0
        if example and sentence:
            span = None
            if len(clash.events) > 1:
                item, span = _use_of_rule(scheme.grammar, sentence.run.events, len(example.prefix.events))
            marked = _marked(scheme.grammar, sentence, len(example.prefix.tokens), span)
            priority = sentence.priority(scheme.grammar.productions)
            text = sentence.spelled.text if sentence.spelled else None
            if text is not None and example.is_ambiguous:
                translation = speller.translate(text, sentence.run.events)
        place = None if item[0] == GOAL else scheme.grammar.productions[item[0]].place
        action = "reduce" if event != SHIFT else "accept" if item[0] == GOAL else "shift"
        rule = spell_item(scheme.grammar, item)
        readings.append(
            ConflictReading(action, rule, _within(scheme, item[0]), place, text, marked, translation, priority)
        )
    return tuple(readings)


def _any_item(grammar: Grammar, table: Table, clash: Clash, event: int) -> LrItem:
    if event != SHIFT:
        return event, len(grammar.productions[event].right)
    return shifting_items(grammar, table.kernels[clash.state], Conflict(clash.state, clash.terminal, (), True))[0]


def _use_of_rule(grammar: Grammar, events: Sequence[int], index: int) -> tuple[LrItem, tuple[int, int]]:
    """The item that acts at `events[index]`, and the tokens that its rule covers in this derivation."""
    starts: list[tuple[int, int]] = []  # for each symbol on the stack: its first token, and the event that pushed it
    read = 0
    for position, event in enumerate(events):
        if event == SHIFT:
            starts.append((read, position))
            read += 1
            continue
        cut = len(starts) - len(grammar.productions[event].right)
        handle = starts[cut:]
        first = handle[0][0] if handle else read
        pushers = [pusher for _, pusher in handle]
        if position == index or index in pushers:
            return (event, len(handle) if position == index else pushers.index(index)), (first, read)
        starts[cut:] = [(first, position)]
    return (GOAL, 1), (0, read)


def _marked(grammar: Grammar, sentence: Witness, dot: int, span: tuple[int, int] | None) -> str:
    """The text, or else the names of its tokens, with the dot and the brackets."""
    names = tuple(grammar.name(token) for token in sentence.run.tokens if token != END)
    words, gaps = sentence.spelled or Spelled(names, tuple(" " * bool(position) for position in range(len(names))))
    start, stop = span or (-1, -1)
    parts = []
    for position, (gap, word) in enumerate(zip((*gaps, ""), (*words, ""), strict=True)):
        if position == stop:
            parts.append("⟦⟧" if start == stop else "⟧")
        parts.append(" • " if position == dot else gap)
        if position == start < stop:
            parts.append("⟦")
        parts.append(word)
    return "".join(parts).strip(" ")


def _within(scheme: Scheme, number: int) -> str | None:
    if number == GOAL:
        return None
    production = scheme.grammar.productions[number]
    alternative = scheme.alternatives[production.alternative]
    written = f"{alternative.rule}: {alternative.source or '%empty'}"
    without_labels = re.sub(r" \w+=", " ", written)
    return None if without_labels == scheme.grammar.spell(number) else written
