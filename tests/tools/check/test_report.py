"""`sdt check`: its facts and its exit status."""

import pytest

from sdt.runtime import native


def test_a_clean_spec(check):
    report = check('start: line*\nline: /[a-z]/ ";"\n', "--json")
    del report["obstacles"]
    facts = {"parser": "lr", "native": native.is_available(), "streams": True, "reversible": True}
    assert report == {**facts, "warnings": [], "conflicts": []}


def test_what_stands_in_the_way_is_named(check, monkeypatch):
    monkeypatch.setenv("SDT_PURE_PYTHON", "1")
    lines = check('%function f\nstart: list => f(list)\nlist: "x"+\n').splitlines()
    assert lines[0] == "parser:     lr"
    assert lines[1].startswith("native:     no") and "SDT_PURE_PYTHON" in lines[1]
    assert lines[2].startswith("streams:    no") and "start: list" in lines[2]
    assert lines[3].startswith("reversible: no") and "spec.sdt:2:" in lines[3]


def test_the_advice_on_streaming_works(check):
    rows = 'row: /[a-z]+/ ";"\n'
    (obstacle,) = check('start: "x" row* => "a" row | "y" row* => "b" row\n' + rows, "--json")["obstacles"]["streams"]
    assert "all of `row+`" in obstacle["message"] and "a rule of its own" in obstacle["help"][0]
    assert check('start: x row* | "y" row*\nx: "x" => "a"\n' + rows, "--json")["streams"]


def test_a_conflict_in_json(check):
    report = check('e: e "-" e => $1 $3 "-" | /[a-z]/\n', "--json")
    (conflict,) = report["conflicts"]
    assert (report["parser"], report["native"], conflict["example"]) == ("earley", False, "a-b-c")
    assert [reading["translation"] for reading in conflict["readings"]] == ["ab-c-", "abc--"]


@pytest.mark.parametrize("directive", ["%parser lr", "%prefer shift"])
def test_a_spec_that_its_parser_refuses_is_explained_and_fails(check, directive):
    report = check(f'{directive}\nstart: a | b\na: "x"\nb: "x"\n', "--json", status=2)
    assert (report["parser"], [conflict["example"] for conflict in report["conflicts"]]) == (None, ["x"])


def test_a_spec_that_cannot_be_read_fails(check):
    assert check("start: missing\n", status=2) == ""


@pytest.mark.parametrize(
    ("spec", "members"),
    [
        ('s: "(" s ")" | "x"', "lr0 slr1 lalr1 lr1 lr2 lpi lps"),
        ('s: a "a" | "d" a "b" | b "b" | "d" b "a"\na: "c"\nb: "c"', "lr1 lr2 lps"),
        ('s: "a" a "b" a "c" | "a" b "c"\na: "d"\nb: "d"', "lalr1 lr1 lr2"),
        ('s: x "a" "b" | y "a" "c"\nx: "k"\ny: "k"', "lr2"),
        ('%left "+"\ne: e "+" e | "x"', ""),
    ],
)
def test_classes(check, spec, members):
    classes = check(spec, "--json", "--classes")["classes"]
    assert isinstance(classes.pop("pushdown"), bool)
    assert classes == {name: name in members.split() for name in ("lr0", "slr1", "lalr1", "lr1", "lr2", "lpi", "lps")}


def test_a_grammar_past_the_limit_on_states_still_gets_a_report(check, monkeypatch):
    monkeypatch.setenv("SDT_MAX_LR_STATES", "2")
    report = check('start: "a" "b" "c"', "--json", "--classes")
    assert (report["parser"], report["classes"]["lr1"]) == ("earley", None)
    assert "SDT_MAX_LR_STATES" in report["warnings"][0]["help"][-1]


@pytest.mark.parametrize(("method", "streams"), [("get", True), ("later", False)])
def test_later_stops_streaming(check, method, streams):
    report = check(f'%table t\nstart: item*\nitem: /[a-z]/ => t.{method}($1, "?")\n', "--json")
    assert report["streams"] == streams
    assert [(each["line"], each["column"]) for each in report["obstacles"]["streams"]] == [(3, 18)] * (not streams)


@pytest.mark.parametrize(
    ("first", "second", "verdict", "line", "translations"),
    [
        ('t.get($1, "1")', 't.get($1, "" "1")', "they translate it alike", 'gives "1"', ["1", "1"]),
        ("t.get($1)", "t.get($1)", "a template rejects it either way", "gives an error", [None, None]),
        ('t.add($1, "1")', 't.add($1, "2")', "do not make the same calls", 'and   calls t.add("x", "2")', ["", ""]),
        ('error("no")', '"yes"', '"x" is ambiguous\n', "gives an error", [None, "yes"]),
        ('t.later($1) t.set($1, "1")', "group(soft())", '"x" is ambiguous\n', 'gives "1"', ["1", ""]),
    ],
)
def test_a_conflict_between_readings_with_context(check, first, second, verdict, line, translations):
    spec = f'%table t\nstart: a | b\na: "x" => {first}\nb: "x" => {second}\n'
    text, (conflict,) = check(spec), check(spec, "--json")["conflicts"]
    assert verdict in text and line in text
    assert [reading["translation"] for reading in conflict["readings"]] == translations
    assert conflict["fixes"]
