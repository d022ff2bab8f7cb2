"""The warnings about named translations, gathered text, tables and cases."""

import pytest

from tests.support.specs import scheme_of

ADDS = 'b: "b" => .k: "1"'


@pytest.mark.parametrize(
    ("spec", "place", "message"),
    [
        (f"a: b\n{ADDS}", (2, 12), "nothing reads this `.k`"),
        (f'a: b c => b.k c\n{ADDS}\nc: "c" => .k: "2"', (3, 12), "nothing reads this `.k`"),
        (f'a: c => c.k\n{ADDS}\nc: b => .k: "2"', (2, 12), "nothing reads this `.k`"),
        ('a: ("b" => .k: "1")*', (1, 13), "nothing reads this `.k`"),
        (f"a: b\n{ADDS}\n%gather k", (2, 12), "gathers here is never written"),
        (f"a: c => c.k\n{ADDS}\nc: b => length(b)\n%gather k", (2, 12), "gathers here is never written"),
        (f'a: b | "(" b ")" => b.k\n{ADDS}\n%gather k', (3, 9), "never written if it reaches `a`"),
        ('a: "a" => $1.k\n%gather k', (2, 9), "nothing adds to `.k`"),
        ('a: "a" => t.set("k", "v")\n%table t', (2, 8), "`t` is never read"),
        ('a: "a"\n%table t', (2, 8), "`t` is never read"),
        ('%include .other\na: "a" => t.next()\n%table t in other', (3, 13), "never a scope of `t`"),
        ('a: /.+/ => replace($1, " " => soft(" "))', (1, 31), "this `soft` never breaks"),
        ('a: "a" => t.get(t.set("k", "v"))\n%table t', (1, 17), "`set` writes nothing"),
        ('a: "a" => match(t.add("k", "v"), "" => "new")\n%table t', (1, 17), "`add` writes nothing"),
        ('a: "a" => replace($1, /_(.)/ => upper($1))', (1, 39), "not a group of the pattern"),
        ('a: "a" => match($1, /([0-9]+)px/ => $1)', (1, 37), "not a group of the pattern"),
    ],
)
def test_it_warns_at_the_cause(spec, place, message):
    (warning,) = scheme_of(spec, {"other.sdt": 'other: "o"'}).warnings
    assert (warning.place.line, warning.place.column) == place
    assert message in warning.message
    assert warning.help


@pytest.mark.parametrize(
    "spec",
    [
        f"a: b* => b.k\n{ADDS}",
        f"a: b? => b.k\n{ADDS}",
        f"a: b~2 => b.k\n{ADDS}",
        f'a: c => c.k\nc: b | "(" c ")" => c\n{ADDS}',
        f'a: c => c.j\nc: b => .j: match(b.k, "1" => "2")\n{ADDS}',
        'a: ("b" => .k: "1" | "c" => .k: "2") => $1.k',
        'a: p{"x"} p{"y"} => $1.k $2\np{x}: x => .k: "1"',
        f"a: c* => c.k c\nc: b b\n{ADDS}\n%gather k",
        f'a: c => c.k c\nc: b "x" => match($2, "x" => b)\n{ADDS}\n%gather k',
        f'a: c*\nc: "(" b* ")" => b.k b\n{ADDS}\n%gather k',
        *(f'a: "a" => t.{call}\n%table t in a' for call in ("next()", "get($1)", "later($1)", "add($1, $1)")),
        'a: b => b.k\nb: "b" => .k: t.get($1)\n%table t',
        'a: "a" => upper(t.set($1, $1) t.get($1)) t.get("k", t.set("k", $1))\n%table t',
        'a: "a" "b" => replace($1, /(?:a)+/ => $1, /(b)/ => $0 $2)',
        "%include .unused\na: b",
    ],
)
def test_what_is_used_gets_no_warning(spec):
    assert scheme_of(spec, {"unused.sdt": f"%table t in c\n%gather j\n{ADDS}\nc: b"}).warnings == ()


def test_a_misspelt_gathered_name_gets_the_right_one():
    unread, _ = scheme_of('a: b => b.locals\nb: "b" => .local: "1"\n%gather locals').warnings
    assert unread.help == ("did you mean `locals`?",)
