"""The choice among terminals, input that comes in pieces, and the cost of backing up."""

from random import Random

import pytest

from tests.support.tokens import (
    byte_offsets,
    cut,
    everything,
    literal,
    matches_by_the_rule,
    pattern,
    random_terminals,
    random_text,
    scanner_of,
)


class CountedBytes(bytes):
    reads = 0

    def __getitem__(self, index):
        self.reads += 1
        return super().__getitem__(index)


def test_the_order_of_matches():
    scanner = scanner_of(
        literal("ab", ignored=True),
        pattern("a."),
        pattern(".b"),
        literal("ab"),
        pattern("ab-"),
        pattern("a", priority=1),
    )
    assert scanner.begin().matches(b"ab-", 0, 63, True) == [(5, 1), (4, 3), (3, 2), (1, 2), (2, 2), (0, 2)]


@pytest.mark.parametrize(
    ("text", "position", "name_is_ignored", "matches"),
    [("if x", 0, False, True), ("ifx", 0, False, False), ("3ifx", 1, False, True), ("ifx", 0, True, True)],
)
def test_the_keyword_rule(text, position, name_is_ignored, matches):
    scanner = scanner_of(literal("if"), pattern("[a-z]+", ignored=name_is_ignored))
    assert bool(scanner.begin().matches(text.encode(), position, 1, True)) == matches


@pytest.mark.parametrize("seed", range(3))
def test_random_terminals_follow_the_rule_however_the_input_is_split(seed):
    random = Random(seed)
    early_answers = 0
    for _ in range(100):
        terminals = random_terminals(random)
        scanner = scanner_of(*terminals)
        for _ in range(5):
            text, candidates = random_text(random, 10), random.getrandbits(7) | random.getrandbits(7)
            data, offsets, scan = text.encode(), byte_offsets(text), scanner.begin()
            for index, position in enumerate(offsets):
                expected = matches_by_the_rule(terminals, candidates, text, index)
                for stop in offsets[index:]:
                    answer = scan.matches(data[:stop], position, candidates, False)
                    assert answer in (None, expected), (terminals, candidates, text, index, stop)
                    early_answers += bool(answer)
                assert scan.matches(data, position, candidates, True) == expected, (terminals, candidates, text, index)
    assert early_answers > 1000


def test_remembered_runs_hold_in_a_moving_window():
    random = Random(0)
    sources = ["[aé]+b", "[aé ]+", "(?:aa|é)+", r"[aé]+(?=b a)", "a[^b]*$", r"[aé]{1,50}(?!a)"]
    for _ in range(25):
        terminals = [literal("a"), *map(pattern, random.sample(sources, 3))]
        text = "".join(random.choices("aé b", [60, 15, 1, 1], k=200))
        data, offsets, scan = text.encode(), byte_offsets(text), scanner_of(*terminals).begin()
        loaded = 0
        for index, position in enumerate(offsets[:-1]):
            base, candidates, answer = offsets[max(index - 1, 0)], random.getrandbits(4), None
            while answer is None:
                loaded = min(max(loaded, index) + random.randrange(9), len(text))
                window = bytearray(data[base : offsets[loaded]])
                answer = scan.matches(window, position - base, candidates, loaded == len(text), base)
            expected = matches_by_the_rule(terminals, candidates, text, index)
            assert [(terminal, base + end) for terminal, end in answer] == expected


def test_a_line_end_supplied_later_is_seen():
    scan, data = scanner_of(literal("a"), pattern("a+\n")).begin(), b"a" * 100
    assert [scan.matches(data, position, 3, True) for position in range(3)] == [[(0, 1)], [(0, 2)], [(0, 3)]]
    assert scan.matches(data + b"\n", 3, 3, True) == [(1, 101), (0, 4)]


def test_a_token_that_cannot_grow_is_answered_at_once():
    terminals = [literal("\n"), literal("if"), pattern("[0-9]+"), pattern('".*?"'), pattern("(x)\\1")]
    scan = scanner_of(*terminals).begin()
    answers = [scan.matches(data, 0, everything(terminals), False) for data in (b"\n", b"if", b'"a"', b"1", b"xx ")]
    assert answers == [[(0, 1)], [(1, 2)], [(3, 3)], None, None]


@pytest.mark.parametrize(
    ("terminals", "unit"),
    [
        ([literal("a"), pattern("a+b")], "a"),
        ([literal("é"), pattern("(?:éé)+b")], "é"),
        ([literal("a"), literal(" "), pattern("[a ]+b", priority=-1)], "aa "),
        ([literal("a", priority=1), pattern("[a ]", priority=1), pattern("[a ]+")], "aa "),
    ],
)
def test_backing_up_is_linear(terminals, unit):
    scanner, reads = scanner_of(*terminals), []
    for count in (200, 800):
        data = CountedBytes((unit * count).encode())
        assert len(cut(scanner, data)[0]) == len(unit) * count
        reads.append(data.reads)
    assert reads[1] < 5 * reads[0]


def test_the_memo_stays_small_when_backing_up_never_ends():
    scan, data = scanner_of(literal("a"), pattern("a{1,70}b")).begin(), b"a" * 3000
    for position in range(len(data)):
        scan.matches(data, position, 3, True)
    assert 0 < len(scan._memo) < 2000


def test_re_is_asked_at_any_position_in_any_order():
    text = "éé→aa𝒜𝒜b"
    scan, data, offsets = scanner_of(pattern(r"(.)\1")).begin(), text.encode(), byte_offsets(text)
    ends = {index: scan.match_with_re(0, data, offsets[index]) for index in (5, 0, 7, 3, 2)}
    assert ends == {5: offsets[7], 0: offsets[2], 7: -1, 3: offsets[5], 2: -1}
