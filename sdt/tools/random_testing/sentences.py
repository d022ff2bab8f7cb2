"""Random derivations among those that the parser can make, and smaller ones like a given one."""

from __future__ import annotations

from collections.abc import Iterator
from heapq import heappop, heappush
from random import Random
from typing import NamedTuple

from sdt import limits
from sdt.parsers.specialisation import as_grammar, specialise_precedence
from sdt.scheme.first_follow import shortest_derivations
from sdt.scheme.scheme import Scheme

TOKEN = -1  # in place of a rule
_MOST_CHOICES = 40  # for each token of a sentence's budget; they are what ends a cycle of rules without tokens


class SentenceNode(NamedTuple):
    symbol: int
    rule: int = TOKEN
    word: str | None = None  # of a token, once it is chosen


Sentence = list[SentenceNode]  # a derivation, each node before its children


class Sentences:
    def __init__(self, scheme: Scheme) -> None:
        rules = specialise_precedence(scheme)
        self._grammar = grammar = as_grammar(scheme.grammar.terminals, rules)
        self.productions = [rule.production for rule in rules.rules]  # the scheme's, for each rule
        self._lengths, self._shortest = shortest_derivations(grammar)
        self._extras = [  # the tokens that each rule needs beyond the fewest of its symbol
            sum(self._lengths[symbol] for symbol in rule.right) - self._lengths[rule.left] for rule in rules.rules
        ]
        self._ways_in = self._shortest_ways_in()

    def size_with(self, rule: int) -> int:
        """The tokens of the shortest sentence that uses a rule, beyond those of the shortest of all."""
        return self._ways_in[self._grammar.productions[rule].left][0] + self._extras[rule]

    def using(self, rule: int, budget: int, random: Random) -> Sentence | None:
        """A sentence that uses the rule, with at most `budget` tokens more than it needs."""
        path = [(rule, -1)]  # the rules down to it, last first, each with the child that leads on
        while (way := self._ways_in[self._grammar.productions[path[-1][0]].left])[1] != TOKEN:
            path.append(way[1:])
        return self._grown(self._grammar.start, path, budget, random)

    def smaller(self, sentence: Sentence) -> Iterator[Sentence]:
        """Sentences with one subtree replaced: by one within it, or by another rule with fewer or shortest children."""
        ends, random = self._ends(sentence), Random(0)
        for start, (symbol, rule, _) in enumerate(sentence):
            if rule == TOKEN:
                continue
            others = self._grammar.productions_of[symbol]
            parts = [self._grown(symbol, [(other, -1)], 0, random) for other in others]
            parts += [self._with_rule(other, sentence, start, ends) for other in others]
            parts += [sentence[at : ends[at]] for at in range(start + 1, ends[start]) if sentence[at].symbol == symbol]
            size = token_count(sentence[start : ends[start]])
            for part in sorted(filter(None, parts), key=token_count):
                if token_count(part) < size:
                    yield [*sentence[:start], *part, *sentence[ends[start] :]]

    def _with_rule(self, rule: int, sentence: Sentence, start: int, ends: list[int]) -> Sentence | None:
        """The subtree at `start` with only the children that another rule has, if they are all there."""
        part, child = [SentenceNode(sentence[start].symbol, rule)], start + 1
        for symbol in self._grammar.productions[rule].right:
            while child < ends[start] and sentence[child].symbol != symbol:
                child = ends[child]
            if child == ends[start]:
                return None
            part += sentence[child : ends[child]]
            child = ends[child]
        return part

    def _grown(self, root: int, path: list[tuple[int, int]], budget: int, random: Random) -> Sentence | None:
        grammar = self._grammar
        sentence: Sentence = []
        choices = _MOST_CHOICES * budget
        pending = [(root, True, budget)]  # each with whether it is on the path, and its share of the budget
        while pending:
            symbol, is_on_path, share = pending.pop()
            if grammar.is_terminal(symbol):
                sentence.append(SentenceNode(symbol))
                continue
            if len(sentence) > limits.RANDOM_SENTENCE_NODES:
                return None
            rule, onward = path.pop() if is_on_path else (self._shortest[symbol], -1)
            if not is_on_path and (choices := choices - 1) > 0:
                rule = random.choice([each for each in grammar.productions_of[symbol] if self._extras[each] <= share])
                share -= self._extras[rule]
            sentence.append(SentenceNode(symbol, rule))
            right = grammar.productions[rule].right
            inner = [position for position, child in enumerate(right) if not grammar.is_terminal(child)]
            shares = random.choices(inner, k=share) if inner else []
            pending += [(right[at], at == onward, shares.count(at)) for at in reversed(range(len(right)))]
        return sentence

    def _shortest_ways_in(self) -> dict[int, tuple[int, int, int]]:
        """For each symbol: the extra tokens around it, and the rule and position through which it is reached."""
        grammar, ways = self._grammar, {}
        ready = [(0, TOKEN, 0, grammar.start)]
        while ready:
            extra, rule, position, symbol = heappop(ready)
            if symbol not in ways:
                ways[symbol] = extra, rule, position
                for number in grammar.productions_of[symbol]:
                    for at, child in enumerate(grammar.productions[number].right):
                        heappush(ready, (extra + self._extras[number], number, at, child))
        return ways

    def _ends(self, sentence: Sentence) -> list[int]:
        """Where each node's subtree ends."""
        ends = [0] * len(sentence)
        for start in reversed(range(len(sentence))):
            end, rule = start + 1, sentence[start].rule
            for _ in () if rule == TOKEN else self._grammar.productions[rule].right:
                end = ends[end]
            ends[start] = end
        return ends


def token_count(sentence: Sentence) -> int:
    return sum(node.rule == TOKEN for node in sentence)
