"""Respelling keeps the meaning of a pattern of which `re` warns, and lets no warning or filter reach the host."""

import gc
import re
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from random import Random
from re import _parser

import pytest

import sdt
from sdt.cli import main
from sdt.frontend.regexes import locate_error, respell
from tests.support.specs import scheme_of

IN_SETS = [*"[[]^---&&~~||a0z# \n)", r"\]", r"\-", r"\x2d", r"\55", r"\u007a", r"\d", r"\N{HYPHEN-MINUS}", "--", "&&"]
OUTSIDE = [*"[]a#\n |*()", r"\[", "\\\n", r"\)", "(a)", "(?#", "(?P<n>", "(?P=n)"]
OPENINGS = ["(", "(?x:", "(?-x:", "(?i:", "(?#", "(?=", "(a)(?(1)", "(a)(?(+1)", "(a)(?( 01 )", "(?(+9)", "(?(-1)"]

# The back-reference leaves B to `re`.
NOISY = r"""
%preserve C
%ignore C
start: A B => B A
A: /[[a]/ /[b&&c]{1,2}/
B: /([x||y])\1[+--]/
C: /#[~~~]/
"""


def random_pattern(random, depth=2):
    def part():
        if (kind := random.random()) < 0.45:
            return "[" + "".join(random.choices(IN_SETS, k=random.randint(1, 5))) + "]"
        if depth and kind < 0.7:
            return random.choice(OPENINGS) + random_pattern(random, depth - 1) + ")"
        return random.choice(OUTSIDE)

    return "".join(part() for _ in range(random.randint(1, 3)))


def test_re_reads_a_respelled_pattern_the_same_and_does_not_warn():
    random, warned = Random(1), 0
    for _ in range(5_000):
        pattern = random.choice(["", "(?x)"]) + random_pattern(random)
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                wanted = repr(_parser.parse(pattern))
            except re.error as error:
                wanted = error.msg, error.pos or 0
        with warnings.catch_warnings(action="error"):
            try:
                found = repr(_parser.parse(respell(pattern)))
            except re.error as error:
                found = locate_error(error, pattern)
        assert found == wanted, pattern
        warned += bool(caught)
    assert warned > 400


def test_an_error_keeps_its_column():
    with pytest.raises(sdt.SpecError, match=r"1:19: error: .* bad character range z--\n"):
        sdt.loads("start: /[[a&&b]x[az--]/")


def test_two_spellings_stay_two_terminals():
    assert len(scheme_of(r"start: /[[a]/ /[\[a]/ /[[a]/").grammar.terminals[1:]) == 2


def test_no_command_lets_a_warning_out(runtime, tmp_path, monkeypatch, capfd):
    (tmp_path / "spec.sdt").write_text(NOISY, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    for command in ("translate -e [&||,", "translate --reverse -e xx+ab", "check", "test --random 3"):
        name, *options = command.split()
        re.purge()  # a pattern that `re` has cached gives no warning
        with warnings.catch_warnings(record=True, action="always") as caught:
            assert main([name, "spec.sdt", *options]) == 0
        assert not caught and not capfd.readouterr().err, command


def test_threads_leave_the_process_as_it_was():
    def work(number):
        seen = warnings.filters
        return sdt.loads(f'{NOISY}\nD: "{number}"').translate("abxx+"), seen is filters and seen == before

    filters, before, interval = warnings.filters, list(warnings.filters), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert set(pool.map(work, range(24))) == {("xx+ab", True)}
    finally:
        sys.setswitchinterval(interval)
    assert warnings.filters is filters and filters == before and gc.isenabled()
