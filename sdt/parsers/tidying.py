"""Making a grammar of copied nonterminals small again."""

from __future__ import annotations

from collections.abc import Sequence

from sdt.parsers.rules import SpecialisedGrammar, SpecialisedRule
from sdt.scheme.first_follow import shortest_derivations
from sdt.scheme.grammar import Grammar, Nonterminal, Production, Terminal


def as_grammar(terminals: Sequence[Terminal], rules: SpecialisedGrammar) -> Grammar:
    """For finding what the symbols derive. Productions are numbered as `rules.rules` is."""
    nonterminals = (Nonterminal(""),) * (len(rules.originals) - len(terminals))
    productions = tuple(Production(rule.left, rule.right) for rule in rules.rules)
    return Grammar(tuple(terminals), nonterminals, productions, rules.start)


def tidied(terminals: Sequence[Terminal], rules: SpecialisedGrammar) -> SpecialisedGrammar:
    """Without the rules that derive nothing or are never reached, and with one symbol for copies that derive alike."""
    lengths, _ = shortest_derivations(as_grammar(terminals, rules))
    rules_of: list[list[SpecialisedRule]] = [[] for _ in rules.originals]
    for rule in rules.rules:
        if all(lengths[symbol] >= 0 for symbol in rule.right):
            rules_of[rule.left].append(rule)
    classes = _alike(rules.originals, rules_of)
    kept = [*range(len(terminals)), rules.start]
    numbers = {classes[symbol]: number for number, symbol in enumerate(kept)}
    tidy: dict[SpecialisedRule, None] = {}
    for left, symbol in enumerate(kept):  # grows as the rules are followed
        for rule in rules_of[symbol]:
            for child in rule.right:
                if classes[child] not in numbers:
                    numbers[classes[child]] = len(kept)
                    kept.append(child)
            tidy[rule._replace(left=left, right=tuple(numbers[classes[child]] for child in rule.right))] = None
    return SpecialisedGrammar(list(tidy), [rules.originals[symbol] for symbol in kept], len(terminals))


def _alike(originals: list[int], rules_of: list[list[SpecialisedRule]]) -> list[int]:
    """A class for each symbol, by Moore's partition refinement."""
    classes, count = originals, len(set(originals))
    while True:
        numbers: dict[object, int] = {}
        class_of = classes.__getitem__
        signatures = (
            (own, frozenset((rule.production, rule.lookaheads, *map(class_of, rule.right)) for rule in rules))
            for own, rules in zip(classes, rules_of, strict=True)
        )
        classes = [numbers.setdefault(signature, len(numbers)) for signature in signatures]
        if len(numbers) == count:
            return classes
        count = len(numbers)
