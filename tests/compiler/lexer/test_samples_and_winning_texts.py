"""Example texts: the shortest, random ones, and those on which a terminal wins."""

import re
from itertools import islice, product
from random import Random

import pytest

from sdt.compiler.lexer import WinningTexts, sample_texts, shortest_text
from sdt.scheme.grammar import END_TERMINAL
from tests.support.tokens import (
    everything,
    lark_terminals,
    literal,
    matches_by_the_rule,
    pattern,
    random_pattern,
    random_terminals,
    scanner_of,
)

SHORT_TEXTS = ["".join(text) for length in (1, 2, 3) for text in product("ab1 \n-é", repeat=length)]


def matches_whole(terminal, text):
    match = re.match(terminal.pattern, text)
    return match is not None and match.end() == len(text)


@pytest.mark.parametrize(
    ("terminal", "text"),
    [
        (pattern(r"\w+"), "a"),
        (pattern(r"\d+\.\d*"), "0."),
        (pattern(r"\s+"), " "),
        (pattern(r"\r?\n"), "\n"),
        (pattern(r'".*?"'), '""'),
        (pattern("[^\0-\x7f]"), "¡"),
        (pattern("aaa|b$"), "b"),
        (pattern("a(?=bc)"), "a"),
        (pattern("(?<=a)b"), "b"),
        (pattern(r"(\w+)-\1"), "a-a"),
        (pattern("a(?!b)b"), None),
        (pattern(r"[\ud800-\udfff]"), None),
        (literal("BEGIN", ignores_case=True), "BEGIN"),
        (END_TERMINAL, None),
    ],
)
def test_shortest_text(terminal, text):
    assert shortest_text(terminal) == text


def test_nothing_is_shorter_than_the_shortest_text():
    random = Random(0)
    for _ in range(200):
        terminal = pattern(random_pattern(random))
        found = next((text for text in SHORT_TEXTS if matches_whole(terminal, text)), None)
        if found and not scanner_of(terminal).uses_re:
            assert matches_whole(terminal, shortest_text(terminal))
            assert len(shortest_text(terminal)) <= len(found)


def test_samples_match_and_vary():
    for terminal in [*lark_terminals("common"), pattern(r"(['\"])\w*\1")]:
        samples = list(islice(sample_texts(terminal, Random(0)), 30))
        assert len(samples) == 30
        assert all(matches_whole(terminal, text) for text in samples)
        assert len(set(samples)) > 1 or terminal.name in ("CR", "LF")


@pytest.mark.parametrize("terminal", [END_TERMINAL, pattern("a(?=b)"), pattern("(?:a{99999}){99999}")])
def test_sampling_ends_when_nothing_can_be_found(terminal):
    assert list(sample_texts(terminal, Random(0))) == []


@pytest.mark.parametrize(
    ("terminals", "texts"),
    [
        ([pattern("[a-z]+"), literal("a"), pattern("[a-c]+")], {0: "b", 1: "a"}),
        ([pattern("[a-z]+", priority=1), literal("if")], {0: "a"}),
        ([pattern("[a-z]+"), literal("a", priority=1)], {0: "b", 1: "a"}),
        ([literal("a", priority=1), pattern("[ab]--")], {0: "a", 1: "b--"}),
        ([pattern("a$"), pattern("a")], {0: "a", 1: "a"}),
        ([pattern("^a"), pattern("a")], {0: "a", 1: "a"}),
        ([pattern("a(?=bc)"), END_TERMINAL], {0: "a"}),
        ([pattern(r"\w+"), pattern(r"(a)\1")], {0: "a", 1: "aa"}),
    ],
)
def test_winning_texts(terminals, texts):
    assert WinningTexts(terminals).in_mode(everything(terminals)) == texts


def test_winning_texts_against_brute_force():
    random = Random(1)
    for _ in range(120):
        terminals = random_terminals(random)
        if scanner_of(*terminals).uses_re:
            continue
        candidates = random.getrandbits(7) | random.getrandbits(7)
        texts, shortest = WinningTexts(terminals).in_mode(candidates), {}
        for text in SHORT_TEXTS:
            for winner, end in matches_by_the_rule(terminals, candidates, text, 0)[:1]:
                assert winner in texts, (terminals, candidates, text)
                if end == len(text.encode()):
                    shortest.setdefault(winner, text)
        for winner, text in shortest.items():
            assert len(texts[winner]) <= len(text)
            assert matches_by_the_rule(terminals, candidates, texts[winner], 0)[0][0] == winner
