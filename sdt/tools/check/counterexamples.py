"""Counterexamples for LR conflicts, as texts that the user can feed to the spec.

Conflicts between the same alternatives of the spec form a group, and a group gets one counterexample. In the terms of
Isradisaikul and Myers (2015), a *unifying* counterexample is one sentence with a derivation for each of the rival
actions, which proves the grammar ambiguous. Ambiguity is undecidable, so the search for one is bounded. The fallback is
a *nonunifying* counterexample: a sentence for each action, with a common prefix up to the conflict.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from math import inf
from typing import NamedTuple

from sdt.engine.ambiguity import Outcome, Rehearsal
from sdt.engine.context_use import uses_context
from sdt.engine.unparser import Unparser, host_function_stub, join_lexemes
from sdt.errors import Error
from sdt.limits import Budget
from sdt.parsers.earley import EarleyParser
from sdt.parsers.lr.table import Conflict, Table
from sdt.runtime.hosts import HostCaller
from sdt.runtime.protocol import END, SHIFT
from sdt.runtime.run import InputReader, PythonRun
from sdt.runtime.tables import Tables
from sdt.scheme.grammar import Grammar, Production
from sdt.scheme.scheme import Scheme
from sdt.tools.check.lr_simulation import LrSimulator, ParsePath
from sdt.tools.check.viable_prefixes import TargetAction, ViablePrefixSearch

_PREFIXES = 6  # that are tried for each of the rival actions
_COMPLETIONS = 4  # that are tried for each prefix
_INPUT_NAME = "<example>"
_INDENTATION = "  "
_LONGEST_TRANSLATION = 100_000  # bytes

# Identifies a group of conflicts: for each rival action, the spec's alternative and the left side of the production
# that it reduces, or (SHIFT, SHIFT).
ConflictKey = tuple[tuple[int, int], ...]


class RivalActions(NamedTuple):
    """Two actions of one cell of the table, a reduction first; or a single reduction that repeats without end."""

    state: int
    terminal: int
    events: tuple[int, ...]


class ExampleText(NamedTuple):
    lexemes: Sequence[str]
    trivia: Sequence[str]  # before each lexeme

    @property
    def text(self) -> str:
        return join_lexemes(self.lexemes, self.trivia)


class ExampleSentence(NamedTuple):
    path: ParsePath  # accepted, unless the reductions are endless
    unparsed: ExampleText | None  # None if no text was found that scans as the path's tokens

    def priority(self, productions: Sequence[Production]) -> int:
        """The sum of the priorities of the productions in the derivation."""
        return sum(productions[event].priority for event in self.path.events if event != SHIFT)


class Counterexample(NamedTuple):
    rivals: RivalActions
    prefix: ParsePath  # up to the conflict
    sentences: tuple[ExampleSentence | None, ...]  # for each of the rival actions

    @property
    def is_unifying(self) -> bool:
        first, *others = self.sentences
        return bool(first and others and others[0] and first.path.tokens == others[0].path.tokens)

    @property
    def shortest(self) -> ExampleSentence | None:
        """A sentence with a text is preferred to a shorter one without."""
        found = [sentence for sentence in self.sentences if sentence]
        return min(found, key=lambda sentence: (not sentence.unparsed, len(sentence.path.tokens)), default=None)

    @property
    def text(self) -> str | None:
        shortest = self.shortest
        return shortest.unparsed.text if shortest and shortest.unparsed else None


def group_conflicts(grammar: Grammar, table: Table) -> dict[ConflictKey, list[RivalActions]]:
    """Conflicts are one to the user if they differ only in state, look-ahead, or how an alternative was desugared."""
    groups: dict[ConflictKey, list[RivalActions]] = {}
    for conflict in table.conflicts:
        for events in _pair_actions(conflict):
            key = tuple(_origin_of(grammar, event) for event in events)
            groups.setdefault(key, []).append(RivalActions(conflict.state, conflict.terminal, events))
    return dict(sorted(groups.items()))


class CounterexampleSearch:
    def __init__(self, simulator: LrSimulator, prefixes: ViablePrefixSearch, writer: ExampleWriter) -> None:
        self._simulator, self._prefixes, self._writer = simulator, prefixes, writer

    def find(self, group: Sequence[RivalActions], steps: int, may_be_ambiguous: bool) -> Counterexample | None:
        """The best counterexample for any conflict of a group.

        The searches for prefixes, for unifying and for nonunifying counterexamples may each take `steps`.
        """
        prefixes = list(self._find_prefixes(group, steps))
        if len(group[0].events) == 1:
            return self._endless_example(*prefixes[0]) if prefixes else None
        examples = list(self._find_unifying(prefixes, steps)) if may_be_ambiguous else []
        if not any(example.text is not None for example in examples):
            examples += self._find_nonunifying(prefixes, steps)
        return min((example for example in examples if example.shortest), key=_rank, default=None)

    def _find_prefixes(self, group: Sequence[RivalActions], steps: int) -> Iterator[tuple[RivalActions, ParsePath]]:
        """A unifying counterexample may need the context of either action, so each action gets prefixes of its own."""
        seen = set()
        for side in range(len(group[0].events)):
            by_target = {TargetAction(each.state, each.terminal, each.events[side]): each for each in reversed(group)}
            for target, path in islice(self._prefixes.paths_to(sorted(by_target), steps), _PREFIXES):
                if (key := (by_target[target], path.stack)) not in seen:
                    seen.add(key)
                    yield by_target[target], path

    def _endless_example(self, rivals: RivalActions, prefix: ParsePath) -> Counterexample:
        """The prefix and the look-ahead, which the parser never gets to shift."""
        path = prefix._replace(tokens=(*prefix.tokens, rivals.terminal))
        unparsed = self._writer.unparse(path.tokens, shifts_last=False)
        return Counterexample(rivals, prefix, (ExampleSentence(path, unparsed),))

    def _find_unifying(
        self, prefixes: Sequence[tuple[RivalActions, ParsePath]], steps: int
    ) -> Iterator[Counterexample]:
        bound = inf
        for rivals, prefix in prefixes:
            budget = Budget(steps // len(prefixes))
            starts = [self._advance_by(prefix, event, rivals.terminal, budget) for event in rivals.events]
            for paths in islice(self._simulator.completions(starts, budget, bound), _COMPLETIONS):
                unparsed = self._writer.unparse(paths[0].tokens)
                yield Counterexample(rivals, prefix, tuple(ExampleSentence(path, unparsed) for path in paths))
                if unparsed:
                    bound = len(paths[0].tokens)
                    break

    def _find_nonunifying(
        self, prefixes: Sequence[tuple[RivalActions, ParsePath]], steps: int
    ) -> Iterator[Counterexample]:
        for rivals, prefix in prefixes:
            share = steps // len(prefixes)
            sentences = (self._complete(prefix, event, rivals.terminal, Budget(share)) for event in rivals.events)
            yield Counterexample(rivals, prefix, tuple(sentences))

    def _complete(self, prefix: ParsePath, event: int, terminal: int, budget: Budget) -> ExampleSentence | None:
        """A short sentence that goes on from the prefix with this action; if possible, one that has a text."""
        without_text = None
        starts = [self._advance_by(prefix, event, terminal, budget)]
        for (path,) in islice(self._simulator.completions(starts, budget, inf), _COMPLETIONS):
            if unparsed := self._writer.unparse(path.tokens):
                return ExampleSentence(path, unparsed)
            without_text = without_text or ExampleSentence(path, None)
        return without_text

    def _advance_by(self, prefix: ParsePath, event: int, terminal: int, budget: Budget) -> list[ParsePath]:
        """The ways of consuming the terminal that start with this action."""
        path = self._simulator.apply_action(prefix, event, terminal)
        if path is None or len(path.tokens) > len(prefix.tokens):
            return [path] if path else []
        return self._simulator.advance(path, terminal, budget)


class ExampleWriter:
    """Unparses and translates the examples in messages. It parses with Earley's parser, which conflicts do not stop."""

    def __init__(self, scheme: Scheme, tables: Tables) -> None:
        self._scheme, self._grammar, self._tables = scheme, scheme.grammar, tables
        self._unparser = unparser = Unparser(scheme, tables, lambda: self._parser.start())
        self.winning_texts = unparser.winning_texts
        self.ignored = sum(1 << number for number in unparser.ignored)
        fillers = [unparser.shortest_lexemes[number] for number in unparser.ignored]
        self._separators = list(dict.fromkeys([" ", "", *fillers, *(filler + "\n" for filler in fillers)]))
        if not unparser.space:
            self._separators.remove(" ")

    @cached_property
    def _parser(self) -> EarleyParser:
        return EarleyParser(self._grammar)

    @cached_property
    def _uses_context(self) -> bool:
        return uses_context(self._scheme)

    def unparse(self, tokens: Sequence[int], shifts_last: bool = True) -> ExampleText | None:
        """A text for a viable prefix, if one is found that scans back. END gets no lexeme.

        Without `shifts_last`, the last token is only a look-ahead, and is not required to scan back.
        """
        unparser, terminals = self._unparser, [token for token in tokens if token != END]
        for lexemes in self._choose_lexemes(tokens):
            del lexemes[len(terminals) :]
            # No text has an INDENT or DEDENT before its first NEWLINE. Overwriting the first lexeme in that case keeps
            # the text from scanning back, even where that token is only the look-ahead.
            unparser.indent(terminals, lexemes, unit=_INDENTATION, newline=0)
            for separator in self._separators:
                example = ExampleText(lexemes, unparser.separate(lexemes, separator, _meet_at_white_space))
                if unparser.scans_back(example.text, tokens if shifts_last else tokens[:-1], _INPUT_NAME):
                    return example
        return None

    def mode_after(self, tokens: Sequence[int]) -> int:
        """Exactly the terminals that can come next, and the ignored ones."""
        parse = self._parser.start()
        for token in tokens:
            parse.advance(token)
        return parse.candidates() | self.ignored

    def translate(self, text: str, events: Sequence[int]) -> Outcome | None:
        """What a text comes to by the derivation `events`. A host function's result is shown as its call."""
        parse = self._parser.start()
        parse.events += events  # Earley's parser adds no events of its own, so the driver gets just these
        hosts = HostCaller({name: host_function_stub(name) for name in self._tables.hosts})
        try:
            if self._uses_context:
                reading = InputReader(self._tables, parse, _INPUT_NAME)
                reading.feed(text.encode(), True)
                rehearsal = Rehearsal(self._tables, reading.text, reading.reader.trivia, hosts, _LONGEST_TRANSLATION)
                return rehearsal.outcome_of(events, reading.reader.tokens)
            run = PythonRun(self._tables, parse, _INPUT_NAME, hosts, _LONGEST_TRANSLATION)
            return Outcome(run.feed(text.encode(), True).decode())
        except Error:
            return None

    def _choose_lexemes(self, tokens: Sequence[int]) -> list[list[str]]:
        """Lexemes to try: first with the tokens of one pattern told apart, as in `a - b - c`; then `a - a - a`."""
        parse = self._parser.start()
        plain, varied = [], []
        for position, token in enumerate(tokens):
            terminal = self._grammar.terminals[token]
            lexeme = terminal.literal or self._unparser.search_lexeme(token, parse.candidates() | self.ignored)
            plain.append(lexeme)
            if lexeme[-1:].isalnum() and terminal.literal is None:
                other = lexeme[:-1] + chr(ord(lexeme[-1]) + tokens[:position].count(token))
                lexeme = other if other[-1].isalnum() and re.fullmatch(terminal.pattern or "", other) else lexeme
            varied.append(lexeme)
            parse.advance(token)
        return [varied] if plain == varied else [varied, plain]


def _pair_actions(conflict: Conflict) -> list[tuple[int, ...]]:
    """Pairs that cover every action of a cell.

    A shift is paired with each reduction. Conflicts among those reductions show only once the shift has lost.
    """
    first, *others = conflict.reductions
    if conflict.is_endless:
        return [(first,)]
    if conflict.shifts:
        return [(number, SHIFT) for number in conflict.reductions]
    return [(first, other) for other in others]


def _origin_of(grammar: Grammar, event: int) -> tuple[int, int]:
    if event == SHIFT:
        return SHIFT, SHIFT
    return grammar.productions[event].alternative, grammar.productions[event].left


def _rank(example: Counterexample) -> tuple[int, ...]:
    """Best first: more sentences with a text, then unifying, then more sentences, then shorter ones."""
    lengths = sorted(len(sentence.path.tokens) for sentence in example.sentences if sentence and sentence.unparsed)
    return -len(lengths), not example.is_unifying, -sum(map(bool, example.sentences)), *lengths


def _meet_at_white_space(left: str, right: str) -> bool:
    return left[-1].isspace() or right[0].isspace()
