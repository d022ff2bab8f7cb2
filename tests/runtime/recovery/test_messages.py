"""What the messages say."""

import re

import pytest

import sdt
from tests.support.broken import BLOCKS, STATEMENTS
from tests.support.command import SWAP

ASCII_QUERY = '%ignore " "\nstart: "select" NAME "from" NAME\nNAME: /[a-z]+/'


def test_a_whole_report(runtime, rejection):
    assert str(rejection(sdt.loads(STATEMENTS), "a = (1 + 2;\r\nb = 3);\r\n")) == (
        """\
<input>:1:11: error: unexpected ";"; expected ")", "+", "-" or "*"
  1 | a = (1 + 2;
    |           ^
  help: probably a missing ")"
<input>:1:5: note: the "(" here is still open
  1 | a = (1 + 2;
    |     ^
<input>:2:6: error: unexpected ")"; expected ";", "+", "-" or "*"
  2 | b = 3);
    |      ^
  help: probably a stray ")\""""
    )


@pytest.mark.parametrize(
    ("text", "phrases"),
    [
        ("", ["1:1: error: unexpected end of input"]),
        ('{"a": [1\n\n', ["1:9: error: unexpected end of input", 'missing "]" "}"', '1:7: note: the "["']),
        ("[1, 2}", ['did you mean "]"?', '1:1: note: the "["']),
        ("[1,]", ['"," before it one too many']),
        ('[1 "a"]', ['unexpected STRING "a";', 'missing ","']),
        ("[True]", ['unexpected "True"', 'did you mean "true"?']),
        ("[truе]", ['did you mean "true"?', "U+0435"]),
        ("{“a”: 1}", ["U+201C", 'the plain "\\""']),
        ("[−1]", ["U+2212", 'the plain "-"']),
        ("[1,\u00a02]", ["U+00A0 (no-break space)", "type a plain one"]),
        ("[1,\u200b2]", ["U+200B", "may not show"]),
        ("[1]\ufeff[2]", ["U+FEFF", "byte-order mark"]),
        ("[1,\0]", ["U+0000", "--encoding"]),
        ('["a\0b"]', ["1:4: error: unexpected U+0000", "--encoding"]),
        ("[1 2\0]", ['1:4: error: unexpected NUMBER "2"', "--encoding"]),
        ("[tr\0ue]", ["1:4: error: unexpected U+0000", "--encoding"]),
        ("привет\n".encode("utf-16-le"), ["1:1: error:", "--encoding utf-16-le"]),
        ('[1 "abc', ['1:4: error: unexpected "\\"abc"; expected "," or "]"']),
        (b'["caf\xe9"]', ["1:6: error: byte 0xE9", "--encoding"]),
        ('["abc', ['1:2: error: unexpected "\\"abc", an unfinished STRING', "1:6: note: the input ends here"]),
        ('["abc\n]', ["1:2: error:", "an unfinished STRING", "1:6: note: the line ends here"]),
        ('["a\\qb"]', ['1:5: note: "q" cannot stand here, inside the STRING']),
    ],
)
def test_the_cause_is_named(json, rejection, text, phrases):
    report = str(rejection(json, text))
    assert [phrase for phrase in phrases if phrase not in report] == []


@pytest.mark.parametrize(
    ("spec", "text", "phrase"),
    [
        (STATEMENTS, "whle (a) b = 1;", 'is "whle" a misspelt "while"?'),
        (
            STATEMENTS + r"%ignore /\(\*.*?\*\)/s",
            "a = 1; (* b = 2;",
            '"(* b = 2;", an unfinished comment',
        ),
        (ASCII_QUERY, "select a frоm t", 'did you mean "from"? This word has "о" (U+043E'),
        (ASCII_QUERY, "sеlect a from t", 'did you mean "select"? This word has "е" (U+0435'),
        (ASCII_QUERY, "select a froм t", "U+043C"),
        (BLOCKS, "a = b\n  c = d\n", "2:3: error: unexpected indentation"),
        (BLOCKS, "if a:\nc = d\n", "missing level of indentation"),
        (BLOCKS, "if a:\n    b = c\n  d = e\n", "3:3: error: this line's indentation matches no open block"),
        ('start: "a" "b"', "a b", "%ignore"),
        ('%newline keep\nstart: ("a" "\\n")+', "a\r\n", "%newline keep"),
        ('start: ("a" "\\r\\n")+', "a\r\na\r\n", "unless the spec says `%newline keep`"),
        ('start: "let"', "let".encode("utf-16-le"), "1:2: error: unexpected U+0000"),
    ],
)
def test_the_cause_is_named_in_other_languages(runtime, rejection, spec, text, phrase):
    assert phrase in str(rejection(sdt.loads(spec), text))


def test_a_stray_line_end_before_a_bad_byte_is_one_mistake(runtime, rejection):
    error = rejection(sdt.loads(SWAP), b"a=b\n\n\xe9t=c\n")
    assert re.findall(r"(\d+:\d+): error", str(error)) == ["2:1", "3:1"]


def test_a_nul_that_the_spec_spells_is_not_blamed_for_another_mistake(runtime, rejection):
    error = rejection(sdt.loads('start: (/[a-z]+/ "\\x00")*'), "a\0?\0")
    assert error.column == 3 and "--encoding" not in str(error)


def test_a_bracket_that_is_closed_later_is_not_blamed(json, rejection):
    assert "still open" not in str(rejection(json, "[1 2]"))


def test_a_bracket_that_a_rule_does_not_close_is_never_blamed(runtime, rejection):
    translator = sdt.loads('start: "{" opener "a" (")" | "]") "}"\nopener: "(" | "["')
    assert str(rejection(translator, "{(a")).endswith('note: the "{" here is still open\n  1 | {(a\n    | ^')


def test_the_input_cannot_drive_the_terminal(json, rejection):
    report = str(rejection(json, '["\u202e\x9b" "\u202e", \x1b[2J\x07, "\x1b]0;title"]'))
    assert "U+001B" in report
    assert report.replace("\n", "").isprintable()


def test_a_long_line_is_shown_around_the_caret(json, rejection):
    headline, line, caret = str(rejection(json, "[" + "1," * 5_000 + "x" + ",1" * 5_000 + "]")).splitlines()
    assert headline.startswith("<input>:1:10002: error:")
    assert len(line) < 120
    assert line[caret.index("^")] == "x"


def test_a_far_bracket_is_placed_without_its_line(json, rejection):
    report = str(rejection(json, "[\n" + "1,\n" * 2_000 + "1"))
    assert report.endswith('<input>:1:1: note: the "[" here is still open')


@pytest.mark.parametrize(
    ("text", "found", "hint"),
    [
        ('{"a": 1,, "b": 2}', '","', 'a stray ","'),
        ("[1 2, 3]", 'NUMBER "2"', 'a missing ","'),
        ('{"a": [1, 2}, "b": 3}', '"}"', 'did you mean "]"?'),
        ('["a", b c", 1]', '"b"', 'a missing "\\""'),
    ],
)
def test_a_terminal_for_free_text_does_not_swallow_the_tokens_at_an_error(runtime, rejection, text, found, hint):
    report = str(rejection(sdt.load("json-to-yaml"), text))
    assert re.findall(r"error: unexpected (.*); expected", report) == [found]
    assert hint in report
