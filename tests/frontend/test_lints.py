"""The lint for POSIX character classes, which lex knows and `re` does not."""

import re
import string

import pytest

from tests.support.specs import scheme_of

ASCII = [chr(code) for code in range(128)]
JUDGES = {
    "alnum": str.isalnum,
    "alpha": str.isalpha,
    "ascii": str.isascii,
    "blank": " \t".__contains__,
    "cntrl": lambda character: not character.isprintable(),
    "digit": str.isdigit,
    "graph": lambda character: character.isprintable() and character != " ",
    "lower": str.islower,
    "print": str.isprintable,
    "punct": string.punctuation.__contains__,
    "space": string.whitespace.__contains__,
    "upper": str.isupper,
    "word": lambda character: character.isalnum() or character == "_",
    "xdigit": string.hexdigits.__contains__,
}


@pytest.mark.parametrize(
    ("pattern", "column", "advice"),
    [
        ("/[[:alpha:]]+/", 10, "write [A-Za-z]"),
        ("/[^[:blank:]]/", 11, r"write [^ \t]"),
        ("/[a-z[:digit:]_]/", 13, "write [a-z0-9_]"),
        ("/x[:alpha:]/", 10, "write [A-Za-z]"),
        ("/[^:digit:]/", 9, "write [^0-9]"),
        ("/[[:upper:][:digit:]]/", 10, "write [A-Z0-9]"),
        ("/[[:^digit:]]/", 10, "write [^0-9]"),
        ("/[a[:^digit:]]/", 11, "list the characters that you mean; [:^digit:] by itself is [^0-9]"),
        ("/a [[:lower:]] # [[:upper:]]/x", 12, "write [a-z]"),
    ],
)
def test_it_has_the_place_and_what_to_write(pattern, column, advice):
    (warning,) = scheme_of(f"start: {pattern}").warnings
    assert (warning.place.column, warning.help) == (column, (advice,))


def test_it_says_what_re_reads():
    (warning,) = scheme_of("start: /[^[:space:]_]/").warnings
    assert "`[^[:space:]` as any character but those between its brackets, and `_]` as what must" in warning.message


def test_patterns_are_found_wherever_they_stand():
    spec = '%include .other\n%ignore /[[:space:]]/\nstart: A B x{/[:digit:]/}\nx{y}: y\nA: "a" (/[[:upper:]]/)+'
    warnings = scheme_of(spec, {"other.sdt": "B: /[[:lower:]]/"}).warnings
    assert sorted(warning.place.line for warning in warnings) == [1, 2, 3, 5]


@pytest.mark.parametrize("pattern", [r"\[:alpha:]", r"[\[:alpha:]]", "[:;]", "[[:nothing:]]", "a(?#[:alpha:])", "[a:]"])
def test_other_brackets_get_none(pattern):
    assert not scheme_of(f"start: /{pattern}/").warnings


@pytest.mark.parametrize(("name", "judge"), JUDGES.items())
def test_what_is_advised_matches_the_class(name, judge):
    (warning,) = scheme_of(f"start: /[[:{name}:]]/").warnings
    mended = scheme_of(f"start: /{warning.help[0].removeprefix('write ')}/")
    assert not mended.warnings
    assert re.findall(mended.grammar.terminals[1].pattern, "".join(ASCII)) == list(filter(judge, ASCII))
