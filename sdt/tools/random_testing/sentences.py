"""Generating random derivations, and shrinking them.

Derivations come from the grammar after precedence specialisation, so each is one that the parser can make. A *rule*
here is a production of that grammar. Size is controlled by *slack*: the number of tokens that a sentence may have
beyond the fewest that it needs. A node spends slack on its choice of rule, and deals the rest to its children.
"""

from __future__ import annotations

from collections.abc import Iterator
from heapq import heappop, heappush
from random import Random
from typing import NamedTuple

from sdt import limits
from sdt.parsers.specialisation import as_grammar, specialise_precedence
from sdt.scheme.first_follow import shortest_derivations
from sdt.scheme.scheme import Scheme

NO_RULE = -1
# Random choices of a rule, for each token of slack. After that many, only shortest derivations are used; slack alone
# would not end a cycle of rules that add no tokens.
_MOST_CHOICES = 40


class SentenceNode(NamedTuple):
    symbol: int
    rule: int = NO_RULE  # a token has none
    lexeme: str | None = None  # of a token, once it is chosen


Sentence = list[SentenceNode]  # a derivation tree in preorder


class _ShortestContext(NamedTuple):
    """Where a symbol stands in the shortest sentence that uses it."""

    extra_tokens: int  # of that sentence, beyond those of the shortest sentence of all
    rule: int  # of the symbol's parent; NO_RULE for the start symbol
    position: int  # of the symbol in that rule


class SentenceGenerator:
    def __init__(self, scheme: Scheme) -> None:
        rules = specialise_precedence(scheme)
        self._grammar = grammar = as_grammar(scheme.grammar.terminals, rules)
        self.productions = [rule.production for rule in rules.rules]  # for each rule, the scheme's production
        lengths, self._shortest_rules = shortest_derivations(grammar)
        self._extras = [  # the tokens that each rule needs beyond the shortest yield of its left side
            sum(lengths[symbol] for symbol in rule.right) - lengths[rule.left] for rule in rules.rules
        ]
        self._contexts = self._find_shortest_contexts()

    def extra_tokens_with(self, rule: int) -> int:
        """The tokens of the shortest sentence that uses a rule, beyond those of the shortest of all."""
        return self._contexts[self._grammar.productions[rule].left].extra_tokens + self._extras[rule]

    def generate(self, rule: int, slack: int, random: Random) -> Sentence | None:
        """A sentence that uses the rule, with at most `slack` tokens more than it needs; None if it grows too large."""
        spine = [(rule, -1)]
        while (context := self._contexts[self._grammar.productions[rule].left]).rule != NO_RULE:
            rule = context.rule
            spine.append((rule, context.position))
        return self._grow(self._grammar.start, spine, slack, random)

    def shrink(self, sentence: Sentence) -> Iterator[Sentence]:
        """Shorter sentences, each with one subtree replaced.

        The replacement is a shortest derivation by some rule, a rule applied to some of the same children, or a
        descendant with the same symbol.
        """
        ends, random = self._subtree_ends(sentence), Random(0)
        for start, (symbol, rule, _) in enumerate(sentence):
            if rule == NO_RULE:
                continue
            others = self._grammar.productions_of[symbol]
            parts = [self._grow(symbol, [(other, -1)], 0, random) for other in others]
            parts += [self._rederive(other, sentence, start, ends) for other in others]
            parts += [sentence[at : ends[at]] for at in range(start + 1, ends[start]) if sentence[at].symbol == symbol]
            size = token_count(sentence[start : ends[start]])
            for part in sorted(filter(None, parts), key=token_count):
                if token_count(part) < size:
                    yield [*sentence[:start], *part, *sentence[ends[start] :]]

    def _rederive(self, rule: int, sentence: Sentence, start: int, ends: list[int]) -> Sentence | None:
        """The subtree at `start` with `rule` at its root, if the rule's right side is a subsequence of the children."""
        part, child = [SentenceNode(sentence[start].symbol, rule)], start + 1
        for symbol in self._grammar.productions[rule].right:
            while child < ends[start] and sentence[child].symbol != symbol:
                child = ends[child]
            if child == ends[start]:
                return None
            part += sentence[child : ends[child]]
            child = ends[child]
        return part

    def _grow(self, root: int, spine: list[tuple[int, int]], slack: int, random: Random) -> Sentence | None:
        """A random derivation of `root` that contains the spine, which is used up.

        The spine is a path of rules with the root's last, each with the position of the child that continues the path.
        """
        grammar = self._grammar
        sentence: Sentence = []
        choices = limits.Budget(_MOST_CHOICES * slack - 1)
        pending = [(root, True, slack)]  # each symbol with whether it is on the spine, and its share of the slack
        while pending:
            symbol, is_on_spine, share = pending.pop()
            if grammar.is_terminal(symbol):
                sentence.append(SentenceNode(symbol))
                continue
            if len(sentence) > limits.RANDOM_SENTENCE_NODES:
                return None
            rule, onward = spine.pop() if is_on_spine else (self._shortest_rules[symbol], -1)
            if not is_on_spine and choices.spend():
                rule = random.choice([each for each in grammar.productions_of[symbol] if self._extras[each] <= share])
                share -= self._extras[rule]
            sentence.append(SentenceNode(symbol, rule))
            right = grammar.productions[rule].right
            inner = [position for position, child in enumerate(right) if not grammar.is_terminal(child)]
            shares = random.choices(inner, k=share) if inner else []
            pending += [(right[at], at == onward, shares.count(at)) for at in reversed(range(len(right)))]
        return sentence

    def _find_shortest_contexts(self) -> dict[int, _ShortestContext]:
        """By Dijkstra's algorithm from the start symbol."""
        grammar, contexts = self._grammar, {}
        queue = [(0, NO_RULE, 0, grammar.start)]
        while queue:
            extra, rule, position, symbol = heappop(queue)
            if symbol not in contexts:
                contexts[symbol] = _ShortestContext(extra, rule, position)
                for number in grammar.productions_of[symbol]:
                    for at, child in enumerate(grammar.productions[number].right):
                        heappush(queue, (extra + self._extras[number], number, at, child))
        return contexts

    def _subtree_ends(self, sentence: Sentence) -> list[int]:
        """For each node, the index after its subtree."""
        ends = [0] * len(sentence)
        for start in reversed(range(len(sentence))):
            end, rule = start + 1, sentence[start].rule
            for _ in () if rule == NO_RULE else self._grammar.productions[rule].right:
                end = ends[end]
            ends[start] = end
        return ends


def token_count(sentence: Sentence) -> int:
    return sum(node.rule == NO_RULE for node in sentence)
