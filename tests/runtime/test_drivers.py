"""Both drivers on random specs, judged by a translator that walks the tree."""

from itertools import islice
from random import Random

import pytest

from sdt.runtime.protocol import END
from tests.support import naive
from tests.support.runs import MOST_OUTPUT, outcome, random_programs, random_sentence, spelled

SPECS = 60
LENGTHS = (0, 3, 8, 20, 150)  # the longest makes spans that are set aside


def events_of(program, terminals):
    """None where `%prefer shift` has taken the sentence out of the language."""
    parse = program.method.start()
    return parse.events if all(map(parse.advance, [*terminals, END])) else None


@pytest.mark.parametrize(("seed", "functions", "preserve"), [(1, False, False), (2, True, False), (3, True, True)])
def test_a_driver_writes_what_a_walk_of_the_tree_does(runtime, seed, functions, preserve):
    random, judged, long = Random(seed), 0, 0
    for spec, program in islice(random_programs(random, functions=functions, preserve=preserve), SPECS):
        scheme = program.scheme
        for length in LENGTHS:
            terminals = random_sentence(random, scheme.grammar, length)
            text, tokens, comments = spelled(random, scheme.grammar, terminals)
            output = outcome(program, runtime, text.encode(), random.choice([None, 1, 7]), MOST_OUTPUT)
            events = events_of(program, terminals)
            assert isinstance(output, tuple) == (events is None) or output == "limit", (spec, text)
            if isinstance(output, bytes):
                expected = naive.translate(scheme, text, tokens, events, {}, comments if scheme.kept_comments else ())
                assert output.decode() == expected, (spec, text)
                judged += 1
                long += len(output) > 300
    assert judged > SPECS * len(LENGTHS) // 2 and long >= SPECS // 6
