"""Each mistake gets one message, and nothing comes of a repaired input."""

import io

import pytest

import sdt
from benchmarks import repair
from tests.support.broken import BLOCKS, QUOTATIONS, STATEMENTS, places

PARSERS = ["lr", "lr1", "lr2", "earley", "pushdown", "precedence"]


@pytest.mark.parametrize("parser", PARSERS)
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a = (1 + 2;\nb = 3 * ;\nc = 4;", [(1, 11), (2, 9)]),
        ("a = (1 + 2;\nb = 3 4;\nc = 4);", [(1, 11), (2, 7), (3, 6)]),
        ("a = 1\nb = 2\nc = 3\n", [(2, 1), (3, 1), (3, 6)]),
        ("a = ((((((((1;\nb = 1 +;", [(1, 14), (2, 8)]),
        ("a = 1 $ 2;\nb = 2 @@ 3;", [(1, 7), (2, 7)]),
        ("a = 1 2;\n{ b = 2;\n", [(1, 7), (2, 9)]),
        ("a = 1 + + + 2;\nb = (3;", [(1, 9), (2, 7)]),
        ("a = 1 2 3 4 5 6 7 8 9;\nb = 1;\nc = 2;\nd = (3;", [(1, 7), (4, 7)]),
        ("a = 1 2 3 4;\nb = 1;\nc = 1 2 3 4;\nd = 1;\ne = 1 + * 2 2;", [(1, 7), (3, 7), (5, 9)]),
        ("while a) { b = 1; c = 2; }\nd = 3;", [(1, 7)]),
    ],
)
def test_every_parser_finds_each_mistake_once(runtime, rejection, parser, text, expected):
    assert places(rejection(sdt.loads(STATEMENTS, parser), text)) == expected


@pytest.mark.parametrize("parser", ["lr", "earley"])
@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("if a\n  b = c\nd = = e\n", [1, 3]),
        ("if a:\n    b = c\n  b = c\n    b = c\nd = = e\n", [3, 5]),
        ("a = b\n  b = c\n  b = c\n  b = c\nd = = e\n", [2, 5]),
        ("if a:\nb = c\nb = c\nd = = e\n", [2, 4]),
        ("if a:\n  if b:\n    c = (d + e\n  f = g\nd = = e\n", [4, 5]),
        ("if a:\n  b = c\n    b = c\nif a:\n  b = c\n    b = c\n", [3, 6]),
        ("if a:\n  $\n  b = c\nd = = e\n", [2, 4]),
    ],
)
def test_blocks_stay_in_step_after_a_repair(runtime, rejection, parser, text, lines):
    assert [line for line, _ in places(rejection(sdt.loads(BLOCKS, parser), text))] == lines


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('{"a": "abc,\n "b": 2,\n "c" 3}', [(1, 7), (3, 6)]),
        ('["a\\qb", 1, 2 3]', [(1, 2), (1, 15)]),
        ('{"a: 1, "b": 2, "c": "x"}', [(1, 10)]),
        ('{"k": "a": 1, "b": 2}, "l": 3}', [(1, 10)]),
        ('{"k": {"a": 1}, {"a": 2}, {"a": 3}], "l": 3}', [(1, 17)]),
        ("Dear reader, this is not JSON; 12 of them [ok], and {more}", [(1, 1)]),
        (b'[1 2, "caf\xe9", 3 4]', [(1, 4), (1, 11)]),
        ("[1, 2, 3]".encode("utf-16-le"), [(1, 2)]),
        ('[1 "' + "a" * 40_000 + '", 2, 3 4]', [(1, 4), (1, 40_013)]),
        ('["' + "a" * 40_000 + "\n, 2, 3]", [(1, 2)]),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_bad_tokens_and_late_detection_cause_no_cascade(json, rejection, text, expected):
    assert places(rejection(json, text)) == expected


def test_a_wrong_guess_is_not_reported_where_it_shows(json, rejection):
    members = '"b": 2,\n' * 5_000
    assert places(rejection(json, '[{"k": "a": 1,\n' + members + '"c": 3}}]')) == [(1, 11)]


def test_terminals_that_re_matches_are_repaired_too(runtime, rejection):
    text = "('a' 'b')\n" + "('c')\n" * 4_000 + "('d',)\n"
    assert places(rejection(sdt.loads(QUOTATIONS), text, 1_000)) == [(1, 6), (4_002, 6)]


def test_the_attributes_are_those_of_the_first_error(json, rejection):
    error = rejection(json, '[1 2,\n{"a" 1}]')
    assert (len(error.diagnostics), error.line, error.column, error.expected) == (2, 1, 4, ('","', '"]"'))


@pytest.mark.parametrize("parser", ["lr", "earley"])
def test_nothing_is_written_or_called_after_the_first_error(runtime, parser):
    calls = []
    spec = '%function note\n%ignore " "\nstart: item*\nitem: W ";" => note(W)\nW: /[a-z]+/'
    translator = sdt.loads(spec, parser, {"note": lambda word: calls.append(word) or word})
    target = io.BytesIO()
    with pytest.raises(sdt.InputError) as caught:
        translator.translate_file(io.BytesIO(b"a; b; c after; " + b"after; " * 5_000 + b"; after;"), target)
    assert len(caught.value.diagnostics) == 2
    assert set(calls) <= {"a", "b"}
    assert target.getvalue() == b""


def test_a_trace_stops_at_the_first_error_and_reports_all(json):
    steps, text = [], "[1, 2 3, 4, 5"
    with pytest.raises(sdt.InputError) as caught:
        steps.extend(json.trace(text))
    assert places(caught.value) == [(1, 7), (1, 14)]
    assert steps
    assert "3" not in steps[-1].output


def test_nine_in_ten_single_mistakes_get_one_message():
    assert min(repair.measure(count=40).values()) >= repair.AIM


def test_most_pairs_of_mistakes_get_two_messages():
    assert min(repair.measure(count=10, mistakes=2).values()) >= 0.8
