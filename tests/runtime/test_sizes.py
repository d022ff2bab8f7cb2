"""Long chains, deep nesting, and output that grows without bound."""

import pytest

import sdt
from sdt import limits
from tests.support.damage import Stopped, stopped_after

SHAPES = {
    "chain": ('s: s "+" "a" => "+" s "a" | "a"', lambda n: "a" + "+a" * n, lambda n: "+" * n + "a" * (n + 1)),
    "nest": ('s: "(" s ")" => "[" s "]" | "a"', lambda n: "(" * n + "a" + ")" * n, lambda n: "[" * n + "a" + "]" * n),
    "mirror": ('%join " "\ns: s L => L s | L\nL: /[a-z]/', lambda n: "ab" * n, lambda n: " ".join("ba" * n)),
    "backing up": ('s: ("a" => "x" | /a+b/)*', lambda n: "a" * n, lambda n: "x" * n),
    "trivia": (
        '%preserve\n%ignore " "\ns: s "a" => "<" s | "b"',
        lambda n: " " * n + "b" + "a" * n,
        lambda n: " " * n + "<" * n + "b",
    ),
    "indent": ('s: "(" s ")" => indent(s, "") | "a"', lambda n: "(" * n + "a" + ")" * n, lambda n: "a"),
    "dropped pieces": (
        's: (p ";" => slice(p, -1))*\np: p W => W p | W\nW: /[a-z]{100}/',
        lambda n: ("a" * 100 + "b" * 900 + ";") * (n // 50),
        lambda n: "a" * (n // 50),
    ),
    "deep scopes": (
        '%table t in s\nstart: s\ns: ("(" => t.set("k", t.next())) s ")" => s t.get("k", "") ";" | "a"',
        lambda n: "(" * n + "a" + ")" * n,
        lambda n: "a" + "".join(f"{depth};" for depth in reversed(range(n))),
    ),
    "later in deep scopes": (
        '%table t in s\nstart: s => s t.set("k", "v")\ns: "(" s ")" => t.later("k") s t.set("j", "w") | "a"',
        lambda n: "(" * n + "a" + ")" * n,
        lambda n: "v" * n + "a",
    ),
    "named chain": (
        'start: s => s.n\ns: s "a" => .n: "<" s.n ">" | "b" => .n: "b"',
        lambda n: "b" + "a" * n,
        lambda n: "<" * n + "b" + ">" * n,
    ),
    "gathered to the right": (
        '%gather g\nstart: s => s.g\ns: "a" s => match($1, "a" => s) => .g: "x" | "b"',
        lambda n: "a" * n + "b",
        lambda n: "x" * n,
    ),
    "deep groups": (
        '%width 4\ns: "(" s ")" => group("[" nest(soft() s, "") soft() "]") | "a"',
        lambda n: "(" * n + "a" + ")" * n,
        lambda n: "[\n" * (n - 1) + "[a]" + "\n]" * (n - 1),
    ),
    "nests that open after a line end": (
        's: "(" s ")" => nest("\\n" nest("x" s, ""), "") | "a"',
        lambda n: "(" * n + "a" + ")" * n,
        lambda n: "\nx" * n + "a",
    ),
    "groups that write nothing": ('s: ("a" => group(soft()))*', lambda n: "a" * n, lambda n: ""),
    "cases that back up": (
        's: /a+/ => replace($1, /a+b/ => "!", "a" => "x")',
        lambda n: "a" * n,
        lambda n: "x" * n,
    ),
    "one token": ("s: W => upper(W)\nW: /[aé]+/", lambda n: "aé" * 10 * n, lambda n: "AÉ" * 10 * n),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_large_input_of_a_hard_shape(runtime, shape):
    spec, source, target = SHAPES[shape]
    count = 300_000 if runtime == "native" else 10_000
    assert sdt.loads(spec).translate(source(count)) == target(count)


def test_a_million_open_brackets_are_an_error_like_any_other(runtime):
    with pytest.raises(sdt.InputError) as caught:
        sdt.load("json-minify").translate("[" * (1_000_000 if runtime == "native" else 100_000))
    assert caught.value.line == 1 and "end of input" in caught.value.message


@pytest.mark.parametrize(
    "template", ["s s", "upper(s s)", 'replace(s, "a", "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa")', 'indent(s "\\n" s)']
)
def test_output_that_doubles_meets_the_limit(runtime, template):
    with pytest.raises(sdt.LimitError, match="--max-output") as caught:
        sdt.loads(f's: s "+" => {template} | "a"').translate("a" + "+" * 200)
    assert caught.value.line == 1


@pytest.mark.parametrize(
    "templates",
    [
        "%empty => .n: s.n s.n",
        's s => .g: "g"',
        't.set("k", t.get("k", "a") t.get("k", "a"))',
        't.set(t.next(), t.get("k", "a")) t.set("k", t.get("k", "a") "a")',
        f'replace(s "a", "a" => $0 "{"a" * 999}")',
        'group(s s "a")',
        's soft("", "") s',
    ],
    ids=["named", "gathered", "one entry", "many entries", "replace", "groups", "markers"],
)
def test_context_that_grows_meets_the_limit(runtime, templates, monkeypatch):
    monkeypatch.setattr(limits, "OUTPUT_ALLOWANCE", 10_000)  # which spares the Python runtime minutes
    named = "" if ".n:" in templates else ' => .n: "a"'
    spec = f'%table t\n%gather g\nstart: s => s s.n s.g\ns: s "+" => {templates}{named} | "a" => %empty => .n: "a"'
    with pytest.raises(sdt.LimitError, match="--max-output") as caught:
        sdt.loads(spec, max_output=1000).translate("a" + "+" * 200)
    assert caught.value.line == 1


def test_entries_that_are_undone_or_replaced_do_not_count(runtime):
    spec = '%table t in s\n%table u\nstart: s*\ns: "a" => t.set("k", "0123456789") u.set("k", "0123456789")'
    assert sdt.loads(spec, max_output=22).translate("a" * 100) == ""
    with pytest.raises(sdt.LimitError):
        sdt.loads(spec, max_output=21).translate("a")


def test_the_limit_is_exact(runtime):
    spec = '%join ", "\ns: ("a" => "é")*'
    assert sdt.loads(spec, max_output=10).translate("aaa") == "é, é, é"
    with pytest.raises(sdt.LimitError):
        sdt.loads(spec, max_output=9).translate("aaa")


def test_the_limit_bounds_all_translations_together():
    spec = 's: s s => "(" $1 $2 ")" | "a"'
    assert list(sdt.loads(spec, "earley", max_output=14).translate_all("aaa")) == ["((aa)a)", "(a(aa))"]
    with pytest.raises(sdt.LimitError):
        sdt.loads(spec, "earley", max_output=13).translate_all("aaa")


@pytest.mark.parametrize("parser", ["lr", "earley"])
def test_rules_that_double_the_empty_text_are_refused(parser):
    with pytest.raises(sdt.SpecError, match="SDT_MAX_GRAMMAR_SIZE") as caught:
        sdt.loads(doubling_of_nothing(60), parser)
    assert caught.value.line == 42  # the first with over a million steps, 19 levels above the empty rule
    assert sdt.loads(doubling_of_nothing(8) + ' => "x"', parser).translate("") == "x" * 2**8


def doubling_of_nothing(levels):
    return "".join(f"r{level}: r{level + 1} r{level + 1}\n" for level in range(levels)) + f"r{levels}: %empty"


def test_a_signal_stops_the_native_loop_within_one_part(monkeypatch):
    """The empty text has a derivation of 2 ** 51 steps."""
    pytest.importorskip("sdt.runtime.native._core", reason="the C runtime is not built")
    from tests.support.runs import program_of, start

    monkeypatch.setenv("SDT_MAX_GRAMMAR_SIZE", str(2**52))
    run = start(program_of(doubling_of_nothing(50)), "native")
    with pytest.raises(Stopped), stopped_after(0.05):
        run.feed(b"", True)
