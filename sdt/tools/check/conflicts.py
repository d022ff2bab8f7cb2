"""Explaining each conflict: an example, the readings, then the fixes.

The two readings of a conflict, in the spec's own rules.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from sdt.diagnostics import Diagnostic, either, quote
from sdt.parsers.lr.conflict_messages import shifting_items, spell_item
from sdt.parsers.lr.table import GOAL, Conflict, LrItem, Table
from sdt.runtime.protocol import END, SHIFT
from sdt.scheme.grammar import Grammar
from sdt.scheme.scheme import Scheme
from sdt.tools.check.choices import Clash, choices_of
from sdt.tools.check.counterexamples import Counterexample, CounterexampleSearch, Witness
from sdt.tools.check.fixes import Mender
from sdt.tools.check.lr_simulation import Explorer
from sdt.tools.check.report import ConflictReading, ConflictReport
from sdt.tools.check.spelling import Spelled, Speller
from sdt.tools.check.viable_prefixes import Approaches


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


_STEPS_IN_ALL = 300_000  # of each search, shared between the conflicts
_MOST_STEPS, _FEWEST_STEPS = 60_000, 4_000  # for one of them
_MOST_TERMINALS = 6  # named in a message
_LONGEST_TEXT = 300


def explain_conflicts(
    scheme: Scheme, explorer: Explorer, approaches: Approaches, speller: Speller
) -> Iterator[ConflictReport]:
    grammar, table = scheme.grammar, explorer.table
    choices = choices_of(grammar, table)
    finder, mender = CounterexampleSearch(explorer, approaches, speller), Mender(scheme, table)
    for choice, clashes in choices.items():
        steps = max(_FEWEST_STEPS, min(_MOST_STEPS, _STEPS_IN_ALL // len(choices)))
        example = finder.example(clashes, steps, may_be_ambiguous=not mender.lookahead)
        clash = example.clash if example else clashes[0]
        kind = "endless" if len(choice) == 1 else "shift/reduce" if SHIFT in clash.events else "reduce/reduce"
        terminals = tuple(grammar.name(terminal) for terminal in sorted({clash.terminal for clash in clashes}))
        text = example.text if example else None
        shown = _by_name(grammar, approaches, clash, example) if text is None else text
        is_ambiguous = bool(example and example.is_ambiguous and text is not None)
        readings = readings_of(scheme, table, speller, clash, example)
        fixes, makeshifts = mender.fixes(choice, clashes, example)
        rules = [scheme.alternatives[alternative].rule for alternative, _ in choice if alternative != SHIFT]
        diagnostic = Diagnostic(
            _headline(kind, rules, terminals),
            readings[0].place,
            fixes or (_without_fix(kind, is_ambiguous, mender.is_exhausted), *makeshifts),
            "warning",
            (_example_line(kind, shown, is_ambiguous, readings), *_reading_lines(readings)),
        )
        yield ConflictReport(kind, terminals, shown, is_ambiguous, readings, fixes, diagnostic)


def _headline(kind: str, rules: Sequence[str], terminals: Sequence[str]) -> str:
    if len(terminals) > _MOST_TERMINALS:
        terminals = [*terminals[: _MOST_TERMINALS - 1], f"{len(terminals) - _MOST_TERMINALS + 1} others"]
    where = f"in {either((f'`{rule}`' for rule in dict.fromkeys(rules)), 'and')}, before {either(terminals)}"
    return f"conflict {where}: the reductions never end" if kind == "endless" else f"{kind} conflict {where}"


def _by_name(grammar: Grammar, approaches: Approaches, clash: Clash, example: Counterexample | None) -> str:
    """In place of a text: the tokens of a sentence, or else the symbols that lead to the conflict."""
    sentence = example and example.shortest
    symbols = sentence.run.tokens if sentence else (*approaches.symbols_to(clash.state), clash.terminal)
    return " ".join(grammar.name(symbol) for symbol in symbols if symbol != END)


def _example_line(kind: str, text: str, is_ambiguous: bool, readings: Sequence[ConflictReading]) -> str:
    if not any(reading.marked for reading in readings):
        return f"example, by name: {text[:_LONGEST_TEXT]}; no input was found that starts so"
    if all(reading.text is None for reading in readings):
        return f"example, by name: {text[:_LONGEST_TEXT]}; no text was found that is cut into these tokens"
    example = f"example: {quote(text, _LONGEST_TEXT)}"
    if not is_ambiguous:
        return example if kind == "endless" else f"{example}; one token of look-ahead does not show which way to go"
    if readings[0].translation is not None and readings[0].translation == readings[1].translation:
        return f"{example} has both readings, and they translate it alike"
    if readings[0].priority != readings[1].priority:
        return f"{example} has both readings; `earley` takes the one with the higher priority"
    return f"{example} is ambiguous"


def _reading_lines(readings: Sequence[ConflictReading]) -> Iterator[str]:
    for reading in readings:
        yield f"{reading.action:<7} {reading.rule}" + (f"   ({reading.place})" if reading.place else "")
        if reading.within:
            yield f"  from  {reading.within}"
        if reading.marked:
            yield f"  as in {reading.marked[:_LONGEST_TEXT]}"
        if reading.translation is not None:
            yield f"  gives {quote(reading.translation, _LONGEST_TEXT)}"


def _without_fix(kind: str, is_ambiguous: bool, is_exhausted: bool) -> str:
    if is_exhausted:
        return "mend the conflicts above first: there are too many to try fixes for all"
    if kind == "endless":
        return "let no rule derive just itself, or start with itself after items that can be empty"
    if is_ambiguous:
        return "no declaration settles this: change the rules so that only one of them fits the example"
    return "no declaration settles this without losing inputs: merge the rules' common part, so the choice comes later"
