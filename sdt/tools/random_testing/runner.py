"""Choosing the sentences to check, and cutting a failing one down."""

from __future__ import annotations

from itertools import chain, islice
from random import Random
from typing import NamedTuple

from sdt.compiler import Program
from sdt.diagnostics import Diagnostic
from sdt.tools.random_testing.properties import Checks
from sdt.tools.random_testing.sentences import TOKEN, Sentences, token_count
from sdt.tools.random_testing.wording import Worded, Wording

_BUDGETS = (0, 2, 4, 8, 8, 16, 16, 32, 64)  # tokens beyond those that a sentence needs
_ATTEMPTS = 20  # to word a sentence that uses one rule
_SHRINKING_ATTEMPTS = 500


class RandomTestResult(NamedTuple):
    inputs: int
    failures: int
    checked: list[str]  # the names of the checks that apply to the spec
    fault: Diagnostic | None  # of the shortest failing input
    unused: list[int]  # the grammar's alternatives for which no input was found


def run_trial(program: Program, count: int, seed: int) -> RandomTestResult:
    """Checks `count` inputs, or more if covering every alternative takes more."""
    return _Trial(program, Random(seed)).run(count)


class _Trial:
    def __init__(self, program: Program, random: Random) -> None:
        self._checks, self._random = Checks(program), random
        self._scheme = self._checks.engine.scheme
        self._sentences = Sentences(self._scheme)
        self._wording = Wording(self._checks.engine, random)
        productions = self._scheme.grammar.productions
        self._alternatives = [productions[number].alternative for number in self._sentences.productions]  # of each rule
        self._used: set[int] = set()  # rules
        self._inputs = self._failures = 0
        self._shortest: tuple[Worded, Diagnostic] | None = None

    def run(self, count: int) -> RandomTestResult:
        rules = sorted(range(len(self._alternatives)), key=self._sentences.size_with)
        self._cover_alternatives(rules)
        unused = [rule for rule in rules if rule not in self._used]
        self._random.shuffle(unused)
        misses = 0
        while rules and self._inputs < count and misses < _ATTEMPTS * (self._inputs + 1):
            rule = unused.pop() if unused else self._random.choice(rules)
            worded = self._worded(rule, self._random.choice(_BUDGETS), is_varied=True)
            if worded and worded.is_faithful:
                self._check(worded)
            else:
                misses += 1
        wanted = {production.alternative for production in self._scheme.grammar.productions}
        wanted -= {self._alternatives[rule] for rule in self._used}
        fault = self._shrunk(*self._shortest) if self._shortest else None
        return RandomTestResult(self._inputs, self._failures, self._checks.names, fault, sorted(wanted))

    def _cover_alternatives(self, rules: list[int]) -> None:
        """An alternative whose tokens are always cut in some other way fails, if its plainest text is rejected.

        The off-side rule is meant to make some rows of tokens impossible, so under it that is no fault.
        """
        rules_of: dict[int, list[int]] = {}
        for rule in rules:
            rules_of.setdefault(self._alternatives[rule], []).append(rule)
        miscut = []
        for own in rules_of.values():
            if not self._used.isdisjoint(own):
                continue
            plans = [(rule, 0, False) for rule in own[:_ATTEMPTS]]
            plans += [(self._random.choice(own), self._random.choice(_BUDGETS), True) for _ in range(_ATTEMPTS)]
            attempts = filter(None, (self._worded(*plan) for plan in plans))
            if worded := next((each for each in attempts if each.is_faithful), None):
                self._check(worded)
            elif not self._scheme.offside and (worded := self._worded(*plans[0])):
                miscut.append((own, worded))
        for own, worded in miscut:
            if self._used.isdisjoint(own):
                self._check(worded)

    def _worded(self, rule: int, budget: int, is_varied: bool) -> Worded | None:
        sentence = self._sentences.using(rule, budget, self._random)
        return None if sentence is None else self._wording.of(sentence, is_varied)

    def _check(self, worded: Worded) -> None:
        self._inputs += 1
        if worded.is_faithful:
            self._used.update(node.rule for node in worded.sentence if node.rule != TOKEN)
        if fault := self._checks.fault_of(worded.text):
            self._failures += 1
            if not self._shortest or _size(worded) < _size(self._shortest[0]):
                self._shortest = worded, fault

    def _shrunk(self, worded: Worded, fault: Diagnostic) -> Diagnostic:
        """The fault of a failing input from which no simple step leads to a shorter or plainer one."""
        attempts = _SHRINKING_ATTEMPTS
        while True:
            sentence = worded.sentence
            plainer = (
                [*sentence[:at], node._replace(word=None), *sentence[at + 1 :]]
                for at, node in enumerate(sentence)
                if node.word
            )
            for candidate in islice(chain(self._sentences.smaller(sentence), plainer), attempts):
                attempts -= 1
                shorter = self._wording.of(candidate, is_varied=False)
                is_better = shorter.is_faithful and _size(shorter) <= _size(worded) and shorter.text != worded.text
                if is_better and (found := self._checks.fault_of(shorter.text)):
                    worded, fault = shorter, found
                    break
            else:
                return fault


def _size(worded: Worded) -> tuple[int, int]:
    return token_count(worded.sentence), len(worded.text)
