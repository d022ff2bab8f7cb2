"""The C scanner, under sanitizers, against the Python one."""

import os
import shutil
import subprocess
from array import array
from pathlib import Path
from random import Random

import pytest

import sdt
from sdt.compiler.lexer import build_scanner
from sdt.runtime.scanner import Scanner
from sdt.runtime.scanner_tables import read_tables
from sdt.runtime.table_format import DamagedTablesError
from tests.support.tokens import byte_offsets, literal, pattern, random_modes, random_terminals, random_text

STRICT = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic"]
SANITIZED = ["-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


@pytest.fixture(scope="module")
def ask(tmp_path_factory):
    """Runs cases of (tables, data, ends by `re`, questions), and gives the lines of answers."""
    if not shutil.which("gcc"):
        pytest.skip("needs gcc")
    folder, program = (
        Path(sdt.__file__).parent / "runtime" / "native" / "c",
        tmp_path_factory.mktemp("scanner") / "harness",
    )
    sources = [Path(__file__).with_name("scanner_harness.c"), folder / "scanner.c"]
    subprocess.run(["gcc", *STRICT, *SANITIZED, "-I", folder, *sources, "-o", program], check=True)

    def run(cases):
        words = array("i")
        for tables, data, re_ends, questions in cases:
            for part in (tables, data, re_ends, [word for question in questions for word in question]):
                words.extend([len(part), *part])
        environment = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
        output = subprocess.check_output([program], input=words.tobytes(), env=environment, timeout=120)
        return output.decode().splitlines()

    return run


def case_and_answers(random, terminals, text):
    words, data, offsets = build_scanner(terminals, random_modes(random, terminals)), text.encode(), byte_offsets(text)
    scanner = Scanner(words)
    scan, re_ends, questions, answers = scanner.begin(), [-1] * (len(terminals) * len(data)), [], []
    for terminal in scanner.patterns:
        for position in offsets[:-1]:
            re_ends[terminal * len(data) + position] = scan.match_with_re(terminal, data, position)
    moves_its_end = random.random() < 0.3
    for index, position in enumerate(offsets):
        base = 0 if scanner.uses_re else offsets[max(index - 1, 0)]
        stop = random.choice(offsets[index:]) if moves_its_end else len(data)
        final = (stop == len(data) and index > 20) or (moves_its_end and not scanner.uses_re and random.random() < 0.5)
        for mode, candidates in enumerate(scanner.modes):
            questions.append((base, stop, position, final, mode))
            matches = scanner.begin().matches(data[base:stop], position - base, candidates, final, base)
            numbers = [-1] if matches is None else [len(matches), *(number for match in matches for number in match)]
            answers.append(" ".join(map(str, numbers)))
    return (words, data, re_ends, questions), answers


def test_random_terminals(ask):
    random = Random(0)
    pairs = [case_and_answers(random, random_terminals(random), random_text(random, 60)) for _ in range(200)]
    assert ask([case for case, _ in pairs]) == [answer for _, answers in pairs for answer in answers]


def test_long_runs(ask):
    random, pairs = Random(1), []
    sources = ["[aé]+b", "[aé ]+", "(?:aa|é)+", r"[aé]+(?=b a)", "a[^b]*$", r"[aé]{1,50}(?!a)"]
    for _ in range(15):
        terminals = [literal("a"), *map(pattern, random.sample(sources, 3))]
        pairs.append(case_and_answers(random, terminals, "".join(random.choices("aé b", [60, 15, 1, 1], k=200))))
    assert ask([case for case, _ in pairs]) == [answer for _, answers in pairs for answer in answers]


def test_classes_across_unicode(ask):
    random = Random(2)
    codes = [0x7F, 0x80, 0xFF, 0x100, 0x7FF, 0x800, 0xFFFF, 0x10000, 0x10FFFF, *random.sample(range(0xD800), 400)]
    text = "".join(map(chr, codes + random.sample(range(0xE000, 0x20000), 200)))
    case, answers = case_and_answers(random, [pattern(r"\w"), pattern(r"\d"), pattern(r"(?i:[Ā-ა])")], text)
    assert ask([case]) == answers


def test_backing_up_on_a_long_input(ask):
    words, length = build_scanner([literal("a"), pattern("a+b")], [3]), 200_000
    questions = [(0, length, position, True, 0) for position in range(length)]
    assert ask([(words, b"a" * length, [], questions)]) == [f"1 0 {end + 1}" for end in range(length)]


def test_a_failure_of_re_is_passed_on(ask):
    assert ask([(build_scanner([pattern(r"(a)\1")], [1]), b"aa", [], [(0, 2, 0, True, 0)])]) == ["-2"]


def test_damaged_tables_are_refused_as_in_python_or_harmless(ask):
    random, text = Random(3), "if é -ifé"
    sound = build_scanner([literal("i-"), pattern("[a-zé]+$"), pattern(" +", ignored=True)], [7, 6])
    data = text.encode()
    questions = [(0, len(data), position, True, 0) for position in byte_offsets(text)]
    cases, refusals = [], []
    for index in [*range(len(sound))] * 6:
        words = sound[:]
        words[index] = random.choice([-1, -9, 0, 1, 2, words[index] + 1, 2**31 - 1, -(2**31)])
        cases.append((words, data, [], questions))
        try:
            read_tables(words)
            refusals += [False] * len(questions)
        except DamagedTablesError:
            refusals.append(True)
    assert [answer == "refused" for answer in ask(cases)] == refusals
