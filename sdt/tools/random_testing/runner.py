"""Running the random tests: choose sentences, unparse them, check their properties, and shrink a failing one.

The first inputs cover every alternative of the spec. The rest each use a random rule, starting with those not yet used.
An input that a template rejects is counted apart, and covers nothing: its output was never compared.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, islice
from random import Random
from typing import NamedTuple

from sdt.compiler import Program
from sdt.compiler.lexer import sample_texts
from sdt.diagnostics import Diagnostic
from sdt.engine import Engine
from sdt.engine.context_use import uses_context
from sdt.engine.unparser import Unparser, join_lexemes
from sdt.limits import Budget
from sdt.runtime.protocol import END
from sdt.runtime.settings import RunSettings
from sdt.tools.random_testing.properties import PropertyChecker
from sdt.tools.random_testing.sentences import NO_RULE, Sentence, SentenceGenerator, token_count

_SLACKS = (0, 2, 4, 8, 8, 16, 16, 32, 64)  # tokens beyond those that a sentence needs
_ATTEMPTS = 20  # to find one input that scans back
_REJECTIONS = 4  # by templates, after which an alternative is left to the inputs that follow
_SHRINKING_ATTEMPTS = 500
_SAMPLES = 5  # random lexemes that are tried for one token
_ODDS_OF_IGNORED_TEXT = 0.1  # before one token
_ODDS_OF_REPEATING = 0.5  # an earlier lexeme, in a spec with context, which may need two names to agree


class RandomTestResult(NamedTuple):
    inputs: int
    failures: int
    checked: list[str]  # the names of the properties that apply to the spec
    fault: Diagnostic | None  # of the shortest failing input
    unused: list[int]  # the spec's alternatives for which no input was found
    rejected: int  # the inputs that a template rejects
    untranslated: list[int]  # the alternatives that only such inputs use


class _RandomInput(NamedTuple):
    sentence: Sentence  # with a lexeme for each token
    text: str
    scans_back: bool  # the text scans as the sentence's tokens

    @property
    def size(self) -> tuple[int, int]:
        return token_count(self.sentence), len(self.text)


def run_random_tests(program: Program, count: int, seed: int, settings: RunSettings | None = None) -> RandomTestResult:
    """Check `count` inputs, or more if covering every alternative takes more."""
    return _RandomTester(program, Random(seed), settings).run(count)


class _RandomTester:
    def __init__(self, program: Program, random: Random, settings: RunSettings | None) -> None:
        self._checker, self._random = PropertyChecker(program, settings), random
        self._scheme = self._checker.engine.scheme
        self._generator = SentenceGenerator(self._scheme)
        self._writer = _RandomInputWriter(self._checker.engine, random)
        productions = self._scheme.grammar.productions
        self._alternatives = [productions[number].alternative for number in self._generator.productions]  # of each rule
        self._used_rules: set[int] = set()
        self._rejected_rules: set[int] = set()  # those in inputs that a template rejects
        self._inputs = self._failures = self._rejected = 0
        self._shortest_failure: tuple[_RandomInput, Diagnostic] | None = None

    def run(self, count: int) -> RandomTestResult:
        rules = sorted(range(len(self._alternatives)), key=self._generator.extra_tokens_with)
        self._cover_alternatives(rules)
        unused = [rule for rule in rules if rule not in self._used_rules]
        self._random.shuffle(unused)
        misses = 0
        while rules and self._inputs < count and misses < _ATTEMPTS * (self._inputs + 1):
            rule = unused.pop() if unused else self._random.choice(rules)
            case = self._generate(rule, self._random.choice(_SLACKS), is_varied=True)
            if case and case.scans_back:
                self._check(case)
            else:
                misses += 1
        uncovered = {production.alternative for production in self._scheme.grammar.productions}
        uncovered -= {self._alternatives[rule] for rule in self._used_rules}
        fault = self._shrink(*self._shortest_failure) if self._shortest_failure else None
        tried = {self._alternatives[rule] for rule in self._rejected_rules}
        unused, untranslated = sorted(uncovered - tried), sorted(uncovered & tried)
        return RandomTestResult(
            self._inputs, self._failures, self._checker.names, fault, unused, self._rejected, untranslated
        )

    def _cover_alternatives(self, rules: list[int]) -> None:
        """Check an input for each alternative that no earlier input uses, and a few more while templates reject them.

        If none of an alternative's texts scans back, its plainest text is checked anyway, and fails if it is rejected.
        That is skipped under `%indent`, which is meant to make some sequences of tokens impossible.
        """
        rules_of: dict[int, list[int]] = {}
        for rule in rules:
            rules_of.setdefault(self._alternatives[rule], []).append(rule)
        misscanned = []
        for own in rules_of.values():
            if not self._used_rules.isdisjoint(own):
                continue
            plans = [(rule, 0, False) for rule in own[:_ATTEMPTS]]
            plans += [(self._random.choice(own), self._random.choice(_SLACKS), True) for _ in range(_ATTEMPTS)]
            attempts = filter(None, (self._generate(*plan) for plan in plans))
            inputs = self._inputs
            for each in islice((each for each in attempts if each.scans_back), _REJECTIONS):
                self._check(each)
                if not self._used_rules.isdisjoint(own):
                    break
            if self._inputs == inputs and not self._scheme.offside and (case := self._generate(*plans[0])):
                misscanned.append((own, case))
        for own, case in misscanned:
            if self._used_rules.isdisjoint(own):
                self._check(case)

    def _generate(self, rule: int, slack: int, is_varied: bool) -> _RandomInput | None:
        sentence = self._generator.generate(rule, slack, self._random)
        return None if sentence is None else self._writer.unparse(sentence, is_varied)

    def _check(self, case: _RandomInput) -> None:
        self._inputs += 1
        fault, is_rejected = self._checker.verdict_on(case.text)
        self._rejected += is_rejected
        if case.scans_back:
            rules = self._rejected_rules if is_rejected else self._used_rules
            rules.update(node.rule for node in case.sentence if node.rule != NO_RULE)
        if fault:
            self._failures += 1
            if not self._shortest_failure or case.size < self._shortest_failure[0].size:
                self._shortest_failure = case, fault

    def _shrink(self, case: _RandomInput, fault: Diagnostic) -> Diagnostic:
        """Greedily shorten a failing input, or make one lexeme plain, for as long as it fails; give the last fault."""
        attempts = Budget(_SHRINKING_ATTEMPTS)
        while True:
            sentence = case.sentence
            plainer = (
                [*sentence[:at], node._replace(lexeme=None), *sentence[at + 1 :]]
                for at, node in enumerate(sentence)
                if node.lexeme
            )
            for candidate in chain(self._generator.shrink(sentence), plainer):
                if not attempts.spend():
                    return fault
                smaller = self._writer.unparse(candidate, is_varied=False)
                is_better = smaller.scans_back and smaller.size <= case.size and smaller.text != case.text
                if is_better and (found := self._checker.verdict_on(smaller.text).failure):
                    case, fault = smaller, found
                    break
            else:
                return fault


class _RandomInputWriter:
    """Unparses sentences with random lexemes and trivia."""

    def __init__(self, engine: Engine, random: Random) -> None:
        self._engine, self._random = engine, random
        self._repeats_lexemes = uses_context(engine.scheme)
        self._unparser = Unparser(engine.scheme, engine.program.tables, engine.start_parse)
        self._samples = [sample_texts(terminal, random) for terminal in engine.scheme.grammar.terminals]

    def unparse(self, sentence: Sentence, is_varied: bool) -> _RandomInput:
        """A token that has a lexeme keeps it. Other lexemes, and the trivia, are random if `is_varied`, else plain."""
        unparser, parse = self._unparser, self._engine.start_parse()
        nodes: Sentence = []
        for node in sentence:
            if node.rule == NO_RULE:
                samples = islice(self._lexemes_to_try(node.symbol, nodes), _SAMPLES * is_varied)
                node = node._replace(lexeme=node.lexeme or unparser.choose_lexeme(node.symbol, parse, samples))
                parse.advance(node.symbol)
            nodes.append(node)
        terminals = [node.symbol for node in nodes if node.rule == NO_RULE]
        lexemes = [node.lexeme or "" for node in nodes if node.rule == NO_RULE]
        unparser.indent(terminals, lexemes)
        text = ""
        for trivia in self._spacings_to_try(terminals, lexemes, is_varied):
            if unparser.scans_back(text := join_lexemes(lexemes, trivia), [*terminals, END]):
                return _RandomInput(nodes, text, True)
        return _RandomInput(nodes, text, False)

    def _lexemes_to_try(self, terminal: int, before: Sentence) -> Iterator[str]:
        if self._repeats_lexemes and self._random.random() < _ODDS_OF_REPEATING:
            earlier = [node.lexeme for node in before if node.symbol == terminal and node.lexeme]
            return chain(self._random.sample(earlier, min(len(earlier), 1)), self._samples[terminal])
        return self._samples[terminal]

    def _spacings_to_try(self, terminals: list[int], lexemes: list[str], is_varied: bool) -> Iterator[list[str]]:
        usual = self._unparser.separate(lexemes, self._unparser.space)
        if is_varied and self._unparser.ignored:
            yield [trivia + self._random_trivia() for trivia in usual]
        yield usual
        yield [""] * len(lexemes)
        yield self._unparser.mend_trivia(terminals, lexemes, usual)

    def _random_trivia(self) -> str:
        if self._random.random() > _ODDS_OF_IGNORED_TEXT:
            return ""
        return next(self._samples[self._random.choice(self._unparser.ignored)], "")
