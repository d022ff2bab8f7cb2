"""The fast path says what the careful path would, and seldom gives up."""

import json
import pickle
from pathlib import Path
from random import Random

import pytest

from sdt.compiler.lexer import build_scanner
from sdt.runtime.scanner import Scanner
from sdt.runtime.scanner_tables import CAREFUL, SKIP, TOKEN
from tests.support.tokens import (
    byte_offsets,
    cut,
    lark_terminals,
    literal,
    matches_by_the_rule,
    pattern,
    random_modes,
    random_terminals,
    random_text,
    scanner_of,
    walk_fast_path,
)

SPACE = pattern(r"[ \t\n]+", ignored=True)
ARITHMETIC = [*map(literal, "+-*/();"), pattern(r"\d+(?:\.\d+)?(?:e-?\d+)?"), pattern(r"[^\W\d]\w*"), SPACE]
JSON = [
    *map(literal, ["true", "false", "null", *"{}[],:"]),
    pattern(r"-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?"),
    pattern(r'"(?:[^"\\]|\\.)*"'),
    SPACE,
]


def next_kept_token(scanner, mode, data, position, skippable):
    """By the careful path: the first token that is not skippable, with its start."""
    scan = scanner.begin()
    while (matches := scan.matches(data, position, scanner.modes[mode], True)) and matches[0][0] in skippable:
        position = matches[0][1]
    return position, matches[:1]


@pytest.mark.parametrize("state_limit", ["10000", "6"])
def test_random_terminals(state_limit, monkeypatch):
    monkeypatch.setenv("SDT_MAX_DFA_STATES", state_limit)
    random = Random(0)
    tokens = skips = 0
    for _ in range(300):
        terminals = random_terminals(random)
        modes, unskippable = random_modes(random, terminals), random.getrandbits(7) & random.getrandbits(7)
        scanner = Scanner(build_scanner(terminals, modes, unskippable))
        skippable = {number for number, each in enumerate(terminals) if each.ignored and not unskippable >> number & 1}
        for mode in range(len(modes)):
            text = random_text(random, 60)
            data = text.encode()
            for index, position in enumerate(byte_offsets(text)):
                cell, end = walk_fast_path(scanner, mode, data, position)
                if cell == SKIP:
                    skips += 1
                    before, after = (next_kept_token(scanner, mode, data, at, skippable) for at in (position, end))
                    assert before == after, (terminals, modes[mode], text, index)
                elif cell != CAREFUL:
                    tokens += 1
                    best = matches_by_the_rule(terminals, modes[mode], text, index)[:1]
                    assert best == [(TOKEN - cell, end)], (terminals, modes[mode], text, index)
    assert tokens > 1000
    assert skips > 50


def test_conflicting_terminals_include_all_that_match_together():
    random = Random(1)
    for _ in range(200):
        terminals = random_terminals(random)
        scanner, data = scanner_of(*terminals), random_text(random, 80).encode()
        for position in byte_offsets(data.decode()):
            matches = scanner.begin().matches(data, position, scanner.modes[0], True)
            assert len(matches) < 2 or all(scanner.conflicting[terminal] for terminal, _ in matches)


def test_sharing_a_first_character_is_no_conflict():
    assert not any(scanner_of(*ARITHMETIC).conflicting)
    scanner = scanner_of(*map(literal, ["<=", "<>", "=", "==", "if"]), pattern("[a-z]+"))
    assert list(scanner.conflicting) == [0, 0, 1, 1, 1, 1]


@pytest.mark.parametrize(
    ("terminals", "text"),
    [
        (ARITHMETIC, "(größe + 2.5e-3) * b1 / 17;\n" * 9),
        (JSON, json.dumps([{"a": [1, -2.5e-30, None, True], "é\n": "→"}] * 9, indent=2, ensure_ascii=False)),
        ([*map(literal, "01x+")], "10x110+1"),
        ([*map(literal, "a#\n"), pattern(r"(?m)^#+"), pattern(r"(?<=a)#a")], "a#\n##a#a#\n" * 9),
    ],
)
def test_only_the_last_token_needs_care(terminals, text):
    assert cut(scanner_of(*terminals), text.encode())[1] <= 1


def test_python_mostly_stays_on_the_fast_path():
    terminals = lark_terminals("python")
    tokens, careful = cut(scanner_of(*terminals), Path(pickle.__file__).read_bytes())
    assert careful < len(tokens) / 50


def test_white_space_is_skipped_only_where_it_is_plain():
    def cell_of_space(*terminals, unskippable=0):
        return scanner_of(*terminals, unskippable=unskippable).byte_rows(0)[ord(" ")]

    assert cell_of_space(SPACE, literal("a")) == SKIP
    assert cell_of_space(literal(" ", ignored=True), literal("\n")) == SKIP
    assert cell_of_space(SPACE, literal("a"), unskippable=1) != SKIP
    assert cell_of_space(SPACE, literal("\n")) != SKIP


def test_byte_rows_are_the_fast_path_for_ascii():
    random = Random(2)
    for _ in range(60):
        terminals = random_terminals(random)
        scanner = Scanner(build_scanner(terminals, random_modes(random, terminals)))
        for mode in random.choices(range(3), k=20):
            data = random_text(random, 8, "aabb1 -\n").encode()
            row = scanner.byte_rows(mode)
            assert len(row) == 256
            for byte in data + b"\xc3":
                row = row[byte] if isinstance(row, list) else row
            assert row == walk_fast_path(scanner, mode, data, 0)[0]
