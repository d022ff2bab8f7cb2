"""Sentences that reach a conflict: one that has both readings if a bounded search finds it, else one for each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice
from math import inf
from typing import NamedTuple

from sdt.runtime.protocol import SHIFT
from sdt.scheme.grammar import Production
from sdt.tools.check.choices import Clash
from sdt.tools.check.lr_simulation import Effort, Explorer, ParsePath
from sdt.tools.check.spelling import Spelled, Speller
from sdt.tools.check.viable_prefixes import Approaches, Cell

_PREFIXES = 6  # that are tried for each of the rival actions
_COMPLETIONS = 4  # that are tried for each prefix


class Witness(NamedTuple):
    run: ParsePath  # accepted, unless the reductions are endless
    spelled: Spelled | None  # None if no text was found that scans as the run's tokens

    def priority(self, productions: Sequence[Production]) -> int:
        """The sum over the rules that it uses."""
        return sum(productions[event].priority for event in self.run.events if event != SHIFT)


class Counterexample(NamedTuple):
    clash: Clash
    prefix: ParsePath  # up to the conflict
    sentences: tuple[Witness | None, ...]  # for each of the clash's actions

    @property
    def is_ambiguous(self) -> bool:
        first, *others = self.sentences
        return bool(first and others and others[0] and first.run.tokens == others[0].run.tokens)

    @property
    def shortest(self) -> Witness | None:
        found = [sentence for sentence in self.sentences if sentence]
        return min(found, key=lambda sentence: (not sentence.spelled, len(sentence.run.tokens)), default=None)

    @property
    def text(self) -> str | None:
        shortest = self.shortest
        return shortest.spelled.text if shortest and shortest.spelled else None


class CounterexampleSearch:
    def __init__(self, explorer: Explorer, approaches: Approaches, speller: Speller) -> None:
        self._explorer, self._approaches, self._speller = explorer, approaches, speller

    def example(self, clashes: Sequence[Clash], steps: int, may_be_ambiguous: bool) -> Counterexample | None:
        """The best example of any of the clashes. Each of the three searches may take `steps`."""
        prefixes = list(self._prefixes(clashes, steps))
        if len(clashes[0].events) == 1:
            return self._endless(prefixes)
        examples = list(self._ambiguous(prefixes, steps)) if may_be_ambiguous else []
        if not any(example.text is not None for example in examples):
            examples += self._apart(prefixes, steps)
        return min((example for example in examples if example.shortest), key=_rank, default=None)

    def _prefixes(self, clashes: Sequence[Clash], steps: int) -> Iterator[tuple[Clash, ParsePath]]:
        """A sentence with both readings may need the context of either action, so each is asked for its own."""
        seen = set()
        for side in range(len(clashes[0].events)):
            by_cell = {Cell(clash.state, clash.terminal, clash.events[side]): clash for clash in reversed(clashes)}
            for cell, run in islice(self._approaches.to(sorted(by_cell), steps), _PREFIXES):
                if (key := (by_cell[cell], run.stack)) not in seen:
                    seen.add(key)
                    yield by_cell[cell], run

    def _endless(self, prefixes: Sequence[tuple[Clash, ParsePath]]) -> Counterexample | None:
        for clash, prefix in prefixes[:1]:
            run = prefix._replace(tokens=(*prefix.tokens, clash.terminal))
            return Counterexample(clash, prefix, (Witness(run, self._speller.spell(run.tokens, stuck=True)),))
        return None

    def _ambiguous(self, prefixes: Sequence[tuple[Clash, ParsePath]], steps: int) -> Iterator[Counterexample]:
        bound = inf
        for clash, prefix in prefixes:
            effort = Effort(steps // len(prefixes))
            firsts = [self._after_action(prefix, event, clash.terminal, effort) for event in clash.events]
            for runs in islice(self._explorer.completions(firsts, effort, bound), _COMPLETIONS):
                spelled = self._speller.spell(runs[0].tokens)
                yield Counterexample(clash, prefix, tuple(Witness(run, spelled) for run in runs))
                if spelled:
                    bound = len(runs[0].tokens)
                    break

    def _apart(self, prefixes: Sequence[tuple[Clash, ParsePath]], steps: int) -> Iterator[Counterexample]:
        for clash, prefix in prefixes:
            share = steps // len(prefixes)
            sentences = (self._sentence(prefix, event, clash.terminal, Effort(share)) for event in clash.events)
            yield Counterexample(clash, prefix, tuple(sentences))

    def _sentence(self, prefix: ParsePath, event: int, terminal: int, effort: Effort) -> Witness | None:
        unspelled = None
        firsts = [self._after_action(prefix, event, terminal, effort)]
        for (run,) in islice(self._explorer.completions(firsts, effort, inf), _COMPLETIONS):
            if spelled := self._speller.spell(run.tokens):
                return Witness(run, spelled)
            unspelled = unspelled or Witness(run, None)
        return unspelled

    def _after_action(self, prefix: ParsePath, event: int, terminal: int, effort: Effort) -> list[ParsePath]:
        """The ways of taking the terminal that start with this action."""
        run = self._explorer.act(prefix, event, terminal)
        if run is None or len(run.tokens) > len(prefix.tokens):
            return [run] if run else []
        return self._explorer.take(run, terminal, effort)


def _rank(example: Counterexample) -> tuple[int, ...]:
    """Examples with a text come first, then those that prove more, then the shorter."""
    lengths = sorted(len(sentence.run.tokens) for sentence in example.sentences if sentence and sentence.spelled)
    return -len(lengths), not example.is_ambiguous, -sum(map(bool, example.sentences)), *lengths
