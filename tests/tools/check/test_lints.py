"""The warnings of `sdt check`."""

import re
from contextlib import suppress

import pytest

import sdt


def warnings_of(report):
    return [(warning["line"], warning["message"]) for warning in report["warnings"]]


def test_useless_precedence(check):
    spec = '%left "+"\n%left "("\n%right HIGH\ne: e "+" e | "(" e ")" %prec HIGH | "x"\nspare: "y"\n'
    assert warnings_of(check(spec, "--json")) == [
        (2, 'the precedence of `"("` has no effect: it settles no conflict'),
        (3, "the precedence of `HIGH` has no effect: it settles no conflict"),
        (4, "`%prec HIGH` has no effect: it settles no conflict"),
        (5, "the rule `spare` is never used"),
    ]


def test_precedence_that_only_lends_its_level_is_not_useless(check):
    spec = '%left "-"\n%left "*"\n%right NEG\ne: e "-" e | e "*" e | "-" e %prec NEG | "x"\n'
    assert warnings_of(check(spec, "--json")) == []


def test_precedence_of_an_operator_in_a_rule_of_its_own_is_not_to_be_deleted(check):
    spec = '%left "+"\ne: e op e | "x"\nop: "+"\n'
    (warning,) = check(spec, "--json")["warnings"]
    assert "`e: e op e` has none" in warning["message"] and "write operators in place" in warning["help"][0]
    assert check('%left "+"\ne: e ("+") e | "x"\n', "--json")["conflicts"] == []


@pytest.mark.parametrize(
    ("spec", "start"),
    [
        ('a: b | "x"\nb: c a\nc: "y"?\n', "`a` can derive itself through `b` without"),
        ('a: a | "x"\n', "`a` can derive itself without"),
        ('start: line*\nline: "x"*\n', "`line+` repeats an item that can be empty"),
    ],
)
def test_cycles(check, spec, start):
    ((line, message),) = warnings_of(check(spec, "--json"))
    assert line == 1 and message.startswith(start)


def test_a_terminal_that_can_never_win(check):
    spec = 'start: "=" (WORD | HEX "!")\nWORD: /[a-z]+/\nHEX: /[a-f]+/\n'
    assert warnings_of(check(spec, "--json")) == [
        (3, 'HEX can never win after "=": WORD takes every text that it matches')
    ]
    with pytest.raises(sdt.InputError):
        sdt.loads(spec).translate("=a!")
    mended = spec.replace("HEX:", "HEX.1:")
    assert warnings_of(check(mended, "--json")) == []
    assert sdt.loads(mended).translate("=a!") == "=a!"


@pytest.mark.parametrize("pattern", [r"[^\s\S]", "z(?!z)(?=zz)"])
def test_no_rival_is_blamed_for_a_terminal_that_matches_nothing(check, pattern):
    spec = f'%ignore " "\nstart: (P | "a")+\nP: /{pattern}/\n'
    assert warnings_of(check(spec, "--json")) == [(3, "P can never win: it matches no text")]


def test_rivals_that_only_merged_states_bring_together_are_no_warning(check):
    spec = 'start: "1" x WORD | "2" x HEX\nx: "-"\nWORD: /[a-z]+/\nHEX: /[a-f]+/\n'
    assert warnings_of(check(spec, "--json")) == []


QUOTED = 'start: "\\"" CHAR* "\\"" => CHAR\n'


def losses_of(report):
    return [warning for warning in report["warnings"] if "ignored text" in warning["message"]]


@pytest.mark.parametrize(
    ("ignored", "pattern", "text"),
    [
        (r"/[ \n]+/", r'/[^"]/', "a  b"),
        (r"/\t+/", r'/[^"]/', "a\t\tb"),
        (r"/#[^\n]*/", r'/[^"]+/', "#a"),
        (r"/\/\*.*?\*\//", r'/[^"]/', "a/*b*/"),
        (r"/#[^\n]*/", r'/[^"\s][^"]*/', "#a b"),
        ('BLANK\nBLANK.3: " "', r'/[^"]+/', " a"),
        (r"/([ ])\1+/", r'/[^"]/', "a  b"),
        (r"/ +/", r'/([^"])(?!\1x)/', "a  b"),
        (r"/(?<=\")#./", r'/[^"]/', "#a"),
    ],
)
def test_free_text_that_loses_to_ignored_text_is_cured_as_advised(check, ignored, pattern, text):
    spec = f"{QUOTED}CHAR: {pattern}\n%ignore {ignored}\n"
    (warning,) = losses_of(check(spec, "--json"))
    assert warning["line"] == 2
    with suppress(sdt.InputError):
        assert sdt.loads(spec).translate(f'"{text}"') != text
    cured = spec.replace("CHAR:", re.search(r"`(CHAR\.\d+:)", warning["help"][0])[1])
    assert sdt.loads(cured).translate(f'"{text}"') == text
    assert not check(cured, "--json")["warnings"]


def test_the_loss_has_an_example_and_names_the_rivals_to_raise(check):
    spec = 'start: "<" (CHAR | ESCAPE => "!")* ">"\nCHAR{0}: /[^>]/\nESCAPE{0}: /\\\\./\n%ignore / +/\n'
    (warning,) = losses_of(check(spec.format(""), "--json"))
    assert warning["message"] == 'CHAR can lose to ignored text: after "<", / +/ takes "  ", which is skipped'
    assert warning["help"][0].endswith("`CHAR.1: ...`, and raise ESCAPE as much")
    assert sdt.loads(spec.format(".1")).translate("<a  \\>>") == "<a  !>"


@pytest.mark.parametrize(
    "spec",
    [
        QUOTED + 'CHAR: /[^"]+/\n%ignore /[ \\n]+/',
        QUOTED + 'CHAR: /[^"]/\n%ignore " "',
        'start: "<" (/[^>]/ | /  +/)* ">"\n%ignore / +/',
        'start: (/"[^"]*"/ | "/" | /\\S+/)*\n%ignore /\\s+/\n%ignore /\\/\\/.*/',
        'start: (/\\w+/ ":" /.+/)*\n%ignore /\\n/\n%ignore /#.*/',
        'start: ("a" NL)*\nNL: /\\s*\\n/\n%ignore /[ \\t]+/\n%ignore /#.*/',
        'start: ("a" NL)*\nNL: (/\\r?\\n[\\t ]*/ | C)+\nC: /#.*/\n%ignore /[ \\t]+/\n%ignore C',
        'start: ("a" NEWLINE)*\n%import common (NEWLINE, WS, SH_COMMENT)\n%ignore WS\n%ignore SH_COMMENT',
        "%include lark\n%prefer shift",
    ],
)
def test_no_loss_is_seen_where_the_terminal_wins_or_is_no_free_text(check, spec):
    assert not losses_of(check(spec + "\n", "--json"))
