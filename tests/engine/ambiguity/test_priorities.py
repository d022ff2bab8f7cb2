"""The cheapest derivation, judged by brute force."""

from random import Random

from sdt.engine.ambiguity.priorities import cheapest_packs, first_derivation
from sdt.parsers.earley import earley_parser
from tests.support.grammars import derivations, grammar_of, language, random_grammar, read


def cheapest_derivation(root, costs):
    return first_derivation(root, cheapest_packs(root, costs))


def test_it_is_the_cheapest_of_those_without_a_trip_round_a_cycle():
    random = Random(1)
    for _ in range(400):
        grammar = random_grammar(random, terminals="ab", longest=2)
        lowest = random.choice([0, -2])
        costs = [random.randint(lowest, 2) for _ in grammar.productions]
        for text in language(grammar, 3):
            prices = {
                events: sum(costs[event] for event in events if event >= 0) for events in derivations(grammar, text)
            }
            chosen = cheapest_derivation(read(earley_parser(grammar), text).forest(), costs)
            assert prices.get(tuple(chosen)) == min(prices.values()), (grammar, costs, text)


def test_ties_go_to_the_earliest_production_then_to_the_left():
    root = read(earley_parser(grammar_of("S: S S | A | x; A: x")), (1, 1, 1)).forest()
    assert cheapest_derivation(root, [0, 0, 0, 0]) == [-1, 3, 1, -1, 3, 1, 0, -1, 3, 1, 0]
