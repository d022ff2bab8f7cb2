"""An error names the terminal that would have fitted, had another not shadowed it."""

from random import Random

import pytest

import sdt
from tests.support.broken import BLOCKS, STATEMENTS, places

COMMON = "\n%import common (DIGIT, INT, CNAME)\n"
DIGITS = 'start: DIGIT+ ";" | INT "d"' + COMMON
ROWS = 'start: (DIGIT+ ";" | INT "d" | W ".")*\n%ignore /\\s+/\n' + COMMON

# The spec, the input, the column of the note, and the note.
SHADOWINGS = {
    "length": (DIGITS, "23;", 1, 'DIGIT "2" would have fitted here, but INT won as the longer match'),
    "priority": (
        'start: A "!" | B "?"\nA.1: /a/\nB: /a+/',
        "aa?",
        1,
        'B "aa" would have fitted here, but A won by its higher priority',
    ),
    "literal": (
        'start: "if" "(" | CNAME "="' + COMMON,
        "if=",
        1,
        'CNAME "if" would have fitted here, but "if" won as a literal over a pattern',
    ),
    "literals": (
        'start: KEY "(" | CNAME "="\nKEY: "if" | "of"' + COMMON,
        "if=",
        1,
        'CNAME "if" would have fitted here, but KEY won as a literal over a pattern',
    ),
    "single literal": (
        'start: B "2" | A "1"\nB: "x"\nA: "x" | "y"',
        "x1",
        1,
        'A "x" would have fitted here, but B won as a single literal',
    ),
    "keyword rule": (
        'start: BIT+ ":" INT\nBIT: "0" | "1"' + COMMON,
        "101:7",
        1,
        "BIT would have fitted here, but a literal does not split a word that INT can read",
    ),
    "order": (
        'start: A "!" | B "?"\nA: /[ab]/\nB: /[ac]/',
        "a?",
        1,
        'B "a" would have fitted here, but A won as the earlier in the spec',
    ),
    "ignored": (
        'start: "a" NL "b"\nNL: "\\n"\n%ignore WS\nWS: /\\s+/',
        "a\n b",
        2,
        "NL would have fitted here, but the ignored WS won as the longer match",
    ),
    "a comment": (
        'start: "<" /[^>]+/ ">"\n%ignore C\nC: /#.*/',
        "<#a>",
        2,
        '/[^>]+/ "#a" would have fitted here, but the ignored C won as the longer match',
    ),
    "a comment that loses": (
        'start: "a" D "a"\nD.1: "/"\n%ignore C\nC: /\\/\\*.*?\\*\\//',
        "a/*x*//a",
        2,
        'C "/*x*/" would have fitted here, but D won by its higher priority',
    ),
    "at the end": (
        'start: DIGIT+ | INT "d"' + COMMON,
        "23",
        1,
        'DIGIT "2" would have fitted here, but INT won as the longer match',
    ),
    "some tokens before": (
        'start: "<" (INT "," "x" "," "d" | DIGIT DIGIT "," "x" "," ";")\n%ignore " "' + COMMON,
        "< 23 , x , ;",
        3,
        'DIGIT "2" would have fitted here, but INT won as the longer match',
    ),
    "again and again": (
        'start: (DIGIT | INT "d")+ ";"' + COMMON,
        "2345;",
        1,
        'DIGIT "2" would have fitted here, but INT won as the longer match',
    ),
    "left to re": (
        'start: A "!" | "+" "+" "?"\nA: /([+])\\1/',
        "++?",
        1,
        '"+" would have fitted here, but A won as the longer match',
    ),
}


def notes_of(error):
    notes = (note for diagnostic in error.diagnostics for note in diagnostic.notes)
    return [(note.place.line, note.place.column, note.message) for note in notes if "would have" in note.message]


@pytest.mark.parametrize(("spec", "text", "column", "note"), SHADOWINGS.values(), ids=SHADOWINGS)
def test_each_kind_of_shadowing_is_named(runtime, rejection, spec, text, column, note):
    for size in (1, 1_000):
        error = rejection(sdt.loads(spec), text, size)
        assert notes_of(error) == [(1, column, note)]
        assert not error.diagnostics[0].help


@pytest.mark.parametrize("parser", ["lr1", "lr2", "earley", "pushdown", "precedence"])
def test_every_parser_says_the_same(rejection, parser):
    for spec, text, column, note in SHADOWINGS.values():
        assert notes_of(rejection(sdt.loads(spec, parser), text)) == [(1, column, note)]


def test_the_advice_works(rejection):
    spec = 'start: D+ ";" | N "d"\nN: /[0-9]+/\nD{}: /[0-9]/'
    assert "give D a higher priority than N" in str(rejection(sdt.loads(spec.format("")), "23;"))
    assert sdt.loads(spec.format(".1")).translate("23;") == "23;"


@pytest.mark.parametrize(
    ("spec", "text"),
    [
        (DIGITS, "23x"),
        (DIGITS, "23"),
        (STATEMENTS, "while a) b = 1;"),
        (STATEMENTS, "a = 1 b = 2;"),
        (BLOCKS, "if :\n  a = b\n"),
        ('start: (W "=" W NL)+\nW: /\\w+/\nNL: /\\n+/\n%ignore /\\s/', "a=b\n=c\n"),
        ('start: "if" "(" W ")" W+ | W "(" W ";" "!"\nW: /[a-z]+/\n%ignore " "', "if (a; b c d"),
    ],
)
def test_another_match_that_does_not_help_is_not_mentioned(runtime, rejection, spec, text):
    assert not notes_of(rejection(sdt.loads(spec), text))


def test_a_keyword_with_nothing_after_it_keeps_the_guess(rejection):
    error = rejection(sdt.loads('start: "call"? CNAME ";"' + COMMON), "call;")
    assert error.diagnostics[0].help == ("probably a missing CNAME",)
    assert notes_of(error)


def test_blocks_are_followed_when_scanning_again(runtime, rejection):
    text = "if a:\n" + "  b = c\n" * 900 + "  if = c\n  b = c\nd = e\n"
    for size in (97, 1 << 18):
        note = 'NAME "if" would have fitted here, but "if" won as a literal over a pattern'
        assert notes_of(rejection(sdt.loads(BLOCKS), text, size)) == [(902, 3, note)]


@pytest.mark.parametrize("word", [r"W: /[a-zé]+/", r"W: /([a-zé])\1*/"], ids=["dfa", "re"])
def test_shadowings_are_found_far_into_a_stream(runtime, rejection, word):
    filler = ("é" * 60 + ".\r\n12d\r\n") * 200
    text, translator = (filler + "23;\n") * 3, sdt.loads(ROWS + word)
    at_the_shadowing = len(filler.encode()) + 2
    for size in (251, at_the_shadowing, 1 << 18):
        error = rejection(translator, text, size)
        assert places(error) == [(401, 3), (802, 3), (1_203, 3)]
        assert [note[:2] for note in notes_of(error)] == [(401, 1), (802, 1), (1_203, 1)]


def test_the_reach_depends_on_neither_the_runtime_nor_the_chunks(runtime, rejection):
    random, translator = Random(3), sdt.loads(ROWS + "W: /a+/")
    for spaces in range(1_019, 1_025):
        text = ("a" * 40 + ". ") * random.randint(1, 300) + "23" + " " * spaces + ";"
        found = {bool(notes_of(rejection(translator, text, size))) for size in (random.randint(50, 3_000), 1 << 18)}
        assert found == {spaces <= 1_021}
