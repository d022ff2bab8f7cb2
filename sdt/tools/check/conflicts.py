"""Explaining each LR conflict in the spec's own rules: a counterexample, what each action makes of it, and fixes."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from attrs import frozen

from sdt.diagnostics import Diagnostic, Place, either, quote
from sdt.engine.ambiguity import Outcome, parting_calls
from sdt.parsers.lr.conflict_messages import shifting_items, spell_lr_item
from sdt.parsers.lr.table import GOAL, Conflict, LrItem, Table
from sdt.runtime.protocol import END, SHIFT
from sdt.scheme.grammar import Grammar
from sdt.scheme.scheme import Scheme
from sdt.tools.check.counterexamples import (
    Counterexample,
    CounterexampleSearch,
    ExampleSentence,
    ExampleWriter,
    RivalActions,
    group_conflicts,
)
from sdt.tools.check.fixes import FixSearch
from sdt.tools.check.lr_simulation import LrSimulator
from sdt.tools.check.viable_prefixes import ViablePrefixSearch

_STEPS_IN_ALL = 300_000  # for each search for counterexamples, divided among the groups of conflicts
_MOST_STEPS, _FEWEST_STEPS = 60_000, 4_000  # bounds on one group's share
_MOST_TERMINALS = 6  # named in a message
_LONGEST_TEXT = 300  # characters of an example in a message


@frozen
class ConflictReading:
    """One of a conflict's rival actions, with a derivation that takes it. Messages and JSON call this a reading."""

    action: str  # "reduce", "shift" or "accept"
    rule: str  # the LR item, as text
    within: str | None  # the spec's alternative, if desugaring made the item's production differ from it
    place: Place | None
    text: str | None = None  # the derivation's sentence
    marked: str | None = None  # the sentence, with a dot at the conflict and brackets around the production's yield
    outcome: Outcome | None = None  # only for a unifying counterexample
    priority: int = 0  # the sum over the derivation's productions

    @property
    def translation(self) -> str | None:
        return self.outcome.text if self.outcome and not self.outcome.has_faults else None


@frozen
class ConflictReport:
    kind: str  # "shift/reduce", "reduce/reduce" or "endless"
    terminals: tuple[str, ...]  # the look-aheads on which the conflict arises
    example: str  # a text that reaches the conflict; if none was found, the names of tokens or symbols that do
    is_ambiguous: bool  # the example is unifying; False only means that no such text was found
    readings: tuple[ConflictReading, ...]
    fixes: tuple[str, ...]
    diagnostic: Diagnostic  # all of the above, as a message


def explain_conflicts(
    scheme: Scheme, simulator: LrSimulator, prefixes: ViablePrefixSearch, writer: ExampleWriter
) -> Iterator[ConflictReport]:
    """A report for each group of conflicts."""
    grammar, table = scheme.grammar, simulator.table
    groups = group_conflicts(grammar, table)
    example_search, fix_search = CounterexampleSearch(simulator, prefixes, writer), FixSearch(scheme, table)
    for key, group in groups.items():
        steps = max(_FEWEST_STEPS, min(_MOST_STEPS, _STEPS_IN_ALL // len(groups)))
        example = example_search.find(group, steps, may_be_ambiguous=not fix_search.sufficient_lookahead)
        rivals = example.rivals if example else group[0]
        kind = "endless" if len(key) == 1 else "shift/reduce" if SHIFT in rivals.events else "reduce/reduce"
        terminals = tuple(grammar.name(terminal) for terminal in sorted({each.terminal for each in group}))
        text = example.text if example else None
        shown = _example_by_name(grammar, prefixes, rivals, example) if text is None else text
        is_ambiguous = bool(example and example.is_unifying and text is not None)
        readings = tuple(_explain_actions(scheme, table, writer, rivals, example))
        fixes = fix_search.find(key, group, example)
        rules = [scheme.alternatives[alternative].rule for alternative, _ in key if alternative != SHIFT]
        diagnostic = Diagnostic(
            _headline(kind, rules, terminals),
            readings[0].place,
            fixes.safe or (_advice_without_fix(kind, is_ambiguous, fix_search.is_exhausted), *fixes.lossy),
            "warning",
            (_example_line(kind, shown, is_ambiguous, readings), *_action_lines(readings)),
        )
        yield ConflictReport(kind, terminals, shown, is_ambiguous, readings, fixes.safe, diagnostic)


def _explain_actions(
    scheme: Scheme, table: Table, writer: ExampleWriter, rivals: RivalActions, example: Counterexample | None
) -> Iterator[ConflictReading]:
    grammar = scheme.grammar
    for side, event in enumerate(rivals.events):
        sentence = example.sentences[side] if example else None
        item = _any_item_for(grammar, table, rivals, event)
        text = marked = outcome = None
        priority = 0
        if example and sentence:
            span = None
            if len(rivals.events) > 1:
                item, span = _item_in_derivation(grammar, sentence.path.events, len(example.prefix.events))
            marked = _mark_sentence(grammar, sentence, len(example.prefix.tokens), span)
            priority = sentence.priority(grammar.productions)
            text = sentence.unparsed.text if sentence.unparsed else None
            if text is not None and example.is_unifying:
                outcome = writer.translate(text, sentence.path.events)
        number, _ = item
        place = None if number == GOAL else grammar.productions[number].place
        action = "reduce" if event != SHIFT else "accept" if number == GOAL else "shift"
        within = _alternative_if_desugared(scheme, number)
        yield ConflictReading(action, spell_lr_item(grammar, item), within, place, text, marked, outcome, priority)


def _any_item_for(grammar: Grammar, table: Table, rivals: RivalActions, event: int) -> LrItem:
    if event != SHIFT:
        return event, len(grammar.productions[event].right)
    return shifting_items(grammar, table.kernels[rivals.state], Conflict(rivals.state, rivals.terminal, (), True))[0]


def _item_in_derivation(grammar: Grammar, events: Sequence[int], index: int) -> tuple[LrItem, tuple[int, int]]:
    """The item that acts at `events[index]`, and the span of tokens that its production covers in this derivation."""
    stack: list[tuple[int, int]] = []  # for each symbol: its first token, and the index of the event that pushed it
    read = 0
    for position, event in enumerate(events):
        if event == SHIFT:
            stack.append((read, position))
            read += 1
            continue
        cut = len(stack) - len(grammar.productions[event].right)
        handle = stack[cut:]
        first = handle[0][0] if handle else read
        pushers = [pusher for _, pusher in handle]
        if position == index or index in pushers:
            return (event, len(handle) if position == index else pushers.index(index)), (first, read)
        stack[cut:] = [(first, position)]
    return (GOAL, 1), (0, read)


def _mark_sentence(grammar: Grammar, sentence: ExampleSentence, dot: int, span: tuple[int, int] | None) -> str:
    """The text, or else the names of its tokens, with a dot and a bracketed span: `⟦a - b⟧ • - c`."""
    names = [grammar.name(token) for token in sentence.path.tokens if token != END]
    lexemes, trivia = sentence.unparsed or (names, [" " * bool(position) for position in range(len(names))])
    start, stop = span or (-1, -1)
    parts = []
    for position, (before, lexeme) in enumerate(zip((*trivia, ""), (*lexemes, ""), strict=True)):
        if position == stop:
            parts.append("⟦⟧" if start == stop else "⟧")
        parts.append(" • " if position == dot else before)
        if position == start < stop:
            parts.append("⟦")
        parts.append(lexeme)
    return "".join(parts).strip(" ")


def _alternative_if_desugared(scheme: Scheme, number: int) -> str | None:
    """The spec's alternative behind a production, unless the two read the same but for labels."""
    if number == GOAL:
        return None
    production = scheme.grammar.productions[number]
    alternative = scheme.alternatives[production.alternative]
    written = f"{alternative.rule}: {alternative.source or '%empty'}"
    without_labels = re.sub(r" \w+=", " ", written)
    return None if without_labels == scheme.grammar.spell(number) else written


def _example_by_name(
    grammar: Grammar, prefixes: ViablePrefixSearch, rivals: RivalActions, example: Counterexample | None
) -> str:
    """In place of a text: the tokens of a sentence, or else the symbols that lead to the conflict."""
    sentence = example and example.shortest
    symbols = sentence.path.tokens if sentence else (*prefixes.symbols_to(rivals.state), rivals.terminal)
    return " ".join(grammar.name(symbol) for symbol in symbols if symbol != END)


def _headline(kind: str, rules: Sequence[str], terminals: Sequence[str]) -> str:
    if len(terminals) > _MOST_TERMINALS:
        terminals = [*terminals[: _MOST_TERMINALS - 1], f"{len(terminals) - _MOST_TERMINALS + 1} others"]
    where = f"in {either((f'`{rule}`' for rule in dict.fromkeys(rules)), 'and')}, before {either(terminals)}"
    return f"conflict {where}: the reductions never end" if kind == "endless" else f"{kind} conflict {where}"


def _example_line(kind: str, text: str, is_ambiguous: bool, readings: Sequence[ConflictReading]) -> str:
    if not any(reading.marked for reading in readings):
        return f"example, by name: {text[:_LONGEST_TEXT]}; no input was found that starts so"
    if all(reading.text is None for reading in readings):
        return f"example, by name: {text[:_LONGEST_TEXT]}; no text was found that is cut into these tokens"
    example = f"example: {quote(text, _LONGEST_TEXT)}"
    if not is_ambiguous:
        return example if kind == "endless" else f"{example}; one token of look-ahead does not show which way to go"
    first, second = readings[0].outcome, readings[1].outcome
    if first and first == second:
        verdict = "a template rejects it either way" if first.has_faults else "they translate it alike"
        return f"{example} has both readings, and {verdict}"
    if readings[0].priority != readings[1].priority:
        return f"{example} has both readings; `earley` takes the one with the higher priority"
    return f"{example} is ambiguous" + ": the readings do not make the same calls" * bool(_parting_calls(readings))


def _parting_calls(readings: Sequence[ConflictReading]) -> tuple[str, ...]:
    """What each reading does where their calls part, if their translations do not tell them apart."""
    outcomes = [reading.outcome for reading in readings if reading.outcome]
    if len(outcomes) != 2 or outcomes[0].calls == outcomes[1].calls:
        return ()
    return parting_calls(*outcomes) if readings[0].translation == readings[1].translation else ()


def _action_lines(readings: Sequence[ConflictReading]) -> Iterator[str]:
    calls = _parting_calls(readings)
    for side, reading in enumerate(readings):
        yield f"{reading.action:<7} {reading.rule}" + (f"   ({reading.place})" if reading.place else "")
        if reading.within:
            yield f"  from  {reading.within}"
        if reading.marked:
            yield f"  as in {reading.marked[:_LONGEST_TEXT]}"
        if reading.translation is not None:
            yield f"  gives {quote(reading.translation, _LONGEST_TEXT)}"
        elif reading.outcome:
            yield "  gives an error from a template"
        if calls:
            yield f"  and   {calls[side]}"


def _advice_without_fix(kind: str, is_ambiguous: bool, is_exhausted: bool) -> str:
    if is_exhausted:
        return "mend the conflicts above first: there are too many to try fixes for all"
    if kind == "endless":
        return "let no rule derive just itself, or start with itself after items that can be empty"
    if is_ambiguous:
        return "no declaration settles this: change the rules so that only one of them fits the example"
    return "no declaration settles this without losing inputs: merge the rules' common part, so the choice comes later"
