"""Terminals, judged by what Lark makes of the same definitions."""

import random
import re
import warnings
from itertools import product

import lark
import pytest

from sdt.errors import SpecError
from tests.support.specs import scheme_of


def terminals_in(text):
    return {terminal.name: terminal for terminal in scheme_of(text).grammar.terminals[1:]}


def larks_patterns(text):
    return {terminal.name: terminal.pattern for terminal in lark.Lark(text, parser="lalr").terminals}


def match_length(pattern, text):
    found = re.match(pattern, text)
    return found and found.end()


def random_terminal(generator, depth):
    def item():
        if depth and generator.random() < 0.3:
            atom = generator.choice(["({})", "[{}]"]).format(random_terminal(generator, depth - 1))
        else:
            atom = generator.choice(['"a"', '"b"', '"ab"', '"B"i', '"a".."b"', "/a+?/", "/[ab]b/", "/A/i", "/\\x61/"])
        return atom + generator.choice(["?", "*", "+", "~2", "~1..2", *[""] * 8])

    return " | ".join(" ".join(item() for _ in range(generator.randint(1, 2))) for _ in range(generator.randint(1, 3)))


def test_random_terminals_match_as_larks_do():
    generator = random.Random(2)
    texts = ["".join(letters) for length in range(5) for letters in product("abB", repeat=length)]
    compared = 0
    for _ in range(150):
        text = f"start: T\nT: {random_terminal(generator, 1)}"
        try:
            theirs = larks_patterns(text)["T"].to_regexp()
        except lark.LexError:
            with pytest.raises(SpecError, match="can match the empty text"):
                scheme_of(text)
            continue
        ours = terminals_in(text)["T"].pattern
        assert [match_length(ours, each) for each in texts] == [match_length(theirs, each) for each in texts], text
        compared += 1
    assert compared > 50


@pytest.mark.parametrize("literal", [r'"\n\t\r\f"', r'"\\n"', r'"\""', r'"\x41\u00e9\U0001F600"', r'"\d\'\0"', r'"\\"'])
def test_escapes_are_larks(literal):
    text = f"start: T\nT: {literal}"
    assert terminals_in(text)["T"].literal == larks_patterns(text)["T"].value


def test_larks_common_terminals():
    names = ["NUMBER", "SIGNED_FLOAT", "ESCAPED_STRING", "CNAME", "C_COMMENT", "NEWLINE", "CPP_COMMENT", "HEXDIGIT"]
    text = f"%import common ({', '.join(names)})\nstart: {' '.join(names)}"
    ours, theirs = terminals_in(text), larks_patterns(text)
    samples = ["1.5e-3x", "-.5", "12", '"a\\"b" "c"', "_a1 b", "/* a */ */", "\r\n\n", "// a\nb", "Fg", "1.e5"]
    for name, sample in product(names, samples):
        assert match_length(ours[name].pattern, sample) == match_length(theirs[name].to_regexp(), sample)


@pytest.mark.parametrize(
    ("definition", "matching", "other"),
    [
        ('/a|b/ "c"', "ac", "a"),
        ('/(?i)a/ "b"', "Ab", "AB"),
        ('"x" /(?s)(?i)a./', "xA\n", "XA\n"),
        (r"/(a)(b)/ /(c|d)\1/", "abdd", "abda"),
        (r'/(a)/ /(b)\1/ "0"', "abb0", "aba0"),
        (r"Q Q", "aabb", "aaba"),
        (r"/(a)/ /(b)?(?(1)c|d)/", "ad", "ac"),
        (r"/(a)/ /([\1(])\\1/", "a(\\1", "a(("),
        ('/a # one ( or [\n b # two/x "c"', "abc", "ab"),
        ('"^".."a"', "_", "b"),
        (r'"\ud83d\ude00"', "😀", "\ud83d"),
    ],
)
def test_patterns_keep_their_meaning_inside_others(definition, matching, other):
    pattern = terminals_in(f"start: T\nT: {definition}\nQ: /(?P<q>[ab])(?P=q)/")["T"].pattern
    assert re.fullmatch(pattern, matching)
    assert not re.fullmatch(pattern, other)


def test_no_python_warning_gets_out():
    with warnings.catch_warnings(action="error"):
        assert terminals_in('start: /[[a]/ T\nT: /[a||b]/ "c"')


def test_a_literal_that_equals_a_named_terminal_is_that_terminal():
    terminals = terminals_in('start: "+" PLUS "+"i /x/\nPLUS.-2: "+"\nX: /x/')
    assert [(each.name, each.literal, each.priority) for each in terminals.values()] == [
        ("PLUS", "+", -2),
        ('"+"i', "+", 0),
        ("X", None, 0),
    ]


def test_a_literal_is_not_named_after_a_terminal_that_was_not_imported():
    assert list(terminals_in('%import common.INT\nstart: INT "0".."9"')) == ["INT", '"0".."9"']


def test_a_terminal_that_is_used_and_ignored_has_two_entries():
    grammar = scheme_of('%ignore " "\n%ignore " " | "\\t"\n%ignore " "\nstart: "a" " "').grammar
    entries = [(terminal.name, terminal.ignored) for terminal in grammar.terminals[1:]]
    assert sorted(entries) == [('" "', False), ('" "', True), ('" " | "\\t"', True), ('"a"', False)]
    assert grammar.productions[0].right == (3, 1)


def test_a_named_terminal_stands_where_it_is_defined():
    assert list(terminals_in("%left B\nstart: B | A\nA: /a/\nB: /b/")) == ["A", "B"]
    assert list(terminals_in('C: /c/\nstart: other "a" C\nother: B\nB: /b/')) == ["C", '"a"', "B"]
