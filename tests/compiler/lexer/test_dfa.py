"""A terminal matches what `re` matches, with a DFA wherever one fits."""

import re
import sys
import unicodedata
from random import Random

import pytest

from sdt.compiler.lexer import sample_texts
from sdt.compiler.lexer.charsets import atom_charset, characters_in_words, ranges
from sdt.compiler.lexer.regex_syntax import parse
from sdt.frontend.ast import Literal
from tests.support.tokens import (
    byte_offsets,
    lark_terminals,
    literal,
    matches_by_the_rule,
    pattern,
    random_pattern,
    random_text,
    scanner_of,
)


def assert_agrees_with_re(scanner, terminal, text):
    scan, data = scanner.begin(), text.encode()
    for index, position in enumerate(byte_offsets(text)):
        expected = matches_by_the_rule([terminal], 1, text, index)
        assert scan.matches(data, position, 1, True) == expected, (terminal.pattern, text, index)


@pytest.mark.parametrize("seed", range(4))
def test_random_patterns(seed):
    random = Random(seed)
    fitting = 0
    for _ in range(200):
        terminal = pattern(random_pattern(random, depth=4))
        scanner = scanner_of(terminal)
        fitting += not scanner.uses_re
        for characters in ("ab", "ab \n", "aAbc1 \n-é→𝒜"):
            for _ in range(3):
                assert_agrees_with_re(scanner, terminal, random_text(random, 10, characters))
    assert fitting > 140


@pytest.mark.parametrize(
    "source",
    [
        r"a(?=bc)|ab",
        r"a+(?=\s|$)",
        r"(?m:^a+$)",
        r"a$\n?",
        r"\ba+\b",
        r"a(?:(?!bbc).)*",
        r"(?<!a|\s)b+?c",
        r"(?=a*b)\w+c",
        r"(?:a*)?b",
        r"(?:a?){3}b",
        r"a(?!)|b",
    ],
)
def test_assertions_and_laziness_fit(source):
    random, terminal = Random(0), pattern(source)
    scanner = scanner_of(terminal)
    assert not scanner.uses_re
    for _ in range(150):
        assert_agrees_with_re(scanner, terminal, random_text(random, 8, "aaabbc \n"))


@pytest.mark.parametrize(
    "source",
    [
        r"(\w)\1",
        r"(?:a*)*b",
        r"(?:|a)+b",
        r"a++b",
        r"(?>a|ab)c",
        r"(a)?(?(1)b|c)",
        r"(?<=ab)c",
        r"a(?=\s*b)",
        r"[ab]*a[ab]{30}",
        r"a{1,1000000}",
        r"(?:(?:a{1000}){1000}){1000}|b",
    ],
)
def test_other_patterns_are_left_to_re_alone(source):
    random, terminal = Random(0), pattern(source)
    scanner = scanner_of(terminal, pattern("z+"))
    assert list(scanner.patterns) == [0]
    for _ in range(50):
        assert_agrees_with_re(scanner, terminal, random_text(random, 8, "aaabbcé "))


def test_the_limit_on_states_can_be_moved(monkeypatch):
    terminal = pattern("[ab]*a[ab]{5}")
    assert not scanner_of(terminal).uses_re
    monkeypatch.setenv("SDT_MAX_DFA_STATES", "20")
    scanner = scanner_of(terminal)
    assert scanner.uses_re
    assert_agrees_with_re(scanner, terminal, "babababbab")


def test_small_patterns_still_fit_after_many_that_explode(monkeypatch):
    monkeypatch.setenv("SDT_MAX_DFA_STATES", "400")
    exploding = [pattern(f"[ab]*a[ab]{{{count}}}") for count in range(12, 32)]
    assert list(scanner_of(*exploding, literal("while")).patterns) == list(range(20))


@pytest.mark.parametrize("name", ["common", "lark", "python", "unicode"])
def test_the_patterns_of_lark_fit(name):
    random, terminals = Random(0), lark_terminals(name)
    assert terminals
    for terminal in terminals:
        scanner = scanner_of(terminal)
        assert not scanner.uses_re, terminal.name
        samples = sample_texts(terminal, random)
        for _ in range(4):
            text = next(samples) + random_text(random, 3, "\"'\\01a\n") + next(samples)
            assert_agrees_with_re(scanner, terminal, text)


@pytest.mark.parametrize(
    "source",
    [r"[^\W\d]", r"(?a)\S", r"\s", "(?i)k", "(?i)[^s]", "(?i)ß", "(?i)İ", "(?ia)[k-s]", "(?i)[α-ω]", "(?i)[𐐀-𐐄µ]"],
)
def test_sets_of_characters_are_exact(source, all_characters):
    items, flags = parse(source)
    bounds = [bound for run in re.finditer(source + "+", all_characters) for bound in run.span()]
    assert list(atom_charset(items[0], flags)) == bounds


@pytest.fixture(scope="module")
def all_characters():
    return "".join(map(chr, range(sys.maxunicode + 1)))


def test_the_characters_in_words_are_those_of_re_and_the_marks(all_characters):
    expected = {each for each in all_characters if unicodedata.category(each)[0] == "M"} - set("\ufe0e\ufe0f\u20e3")
    expected.update(re.findall(r"\w", all_characters))
    assert {chr(code) for span in ranges(characters_in_words()) for code in range(*span)} == expected


def test_case_blind_literals_with_one_key_match_each_other(all_characters):
    alike = {}
    for character in all_characters:
        if not character.lower() == character.upper() == character:
            alike.setdefault(Literal(character, True, "", None).key, []).append(character)
    assert sum(len(characters) > 1 for characters in alike.values()) > 1_000
    for first, *others in alike.values():
        assert all(re.fullmatch(f"(?i){first}", other) for other in others), first
