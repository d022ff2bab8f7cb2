"""Tables are the same on every run, and are checked when they are read."""

import os
import pickle
import subprocess
import sys
from pathlib import Path
from random import Random

import pytest

from sdt.compiler.lexer import build_scanner
from sdt.runtime.scanner import Scanner
from sdt.runtime.table_format import DamagedTablesError
from tests.support.tokens import byte_offsets, literal, pattern, scanner_of

TERMINALS = [literal("if"), pattern("[a-zé]+$"), pattern(" +", ignored=True), pattern(r"(-)\1")]


def test_tables_do_not_depend_on_hash_order():
    program = (
        "from sdt.compiler.lexer import build_scanner\n"
        "from tests.support.tokens import pattern, literal\n"
        r"terminals = [pattern(r'(?i:\b[k-s]+(?=a|$)(?!ab))'), literal('ks'), pattern(r'\s+', ignored=True)]"
        "\nprint(build_scanner(terminals, [7, 6]))"
    )
    root = Path(__file__).parents[3]
    first, second = (
        subprocess.check_output([sys.executable, "-c", program], cwd=root, env={**os.environ, "PYTHONHASHSEED": seed})
        for seed in "12"
    )
    assert first == second


def test_modes_wider_than_a_word_survive():
    modes = [1 << 69 | 1 << 31 | 1, 0, (1 << 70) - 1]
    assert Scanner(build_scanner([literal(f"<{number}>") for number in range(70)], modes)).modes == tuple(modes)


def test_a_used_scanner_pickles():
    scanner = scanner_of(literal("a" * 3000))
    scanner.byte_rows(0)
    assert pickle.loads(pickle.dumps(scanner)).begin().matches(b"a" * 3000, 0, 1, True) == [(0, 3000)]


@pytest.mark.parametrize("length", [0, 1, 20, -1])
def test_cut_tables_are_refused(length):
    with pytest.raises(DamagedTablesError):
        Scanner(build_scanner(TERMINALS, [15])[:length])


def test_damaged_tables_are_refused_or_harmless():
    random, text = Random(0), "if é --a"
    sound = build_scanner([pattern("if"), *TERMINALS[1:]], [15, 6])
    refused = 0
    for index in range(len(sound)):
        words = sound[:]
        words[index] = random.choice([-1, -9, 0, 1, words[index] + 1, 1 << 30])
        try:
            scanner = Scanner(words)
        except DamagedTablesError:
            refused += 1
            continue
        scanner.byte_rows(0)
        for position in byte_offsets(text):
            for terminal, end in scanner.begin().matches(text.encode(), position, 15, True):
                assert terminal < 4
                assert position < end <= len(text.encode())
    assert refused > len(sound) / 5
