"""`%import` composes, and `%override` leaves the start alone."""

from random import Random

import pytest

import sdt

CALC = """
%left "+" "-"
%left TIMES
%right NEG
%right "^"
%nonassoc "?"
e: e ("+" | "-" | "*" | "^") e => "(" $1 $2 $3 ")" | "-" e %prec NEG => "(-" e ")" | /[a-z]/
TIMES: "*"
"""
NUMBER = '%import common.INT\nnumber: "-"? INT\nlist: "[" (number | list)* "]"'


@pytest.mark.parametrize(
    "routes",
    [
        "%import .a.a\n%import .b.b",
        "%import .a (a, list)\n%import .b (b, list)",
        "%import .a.a\n%import .b.b\n%import .number.list -> other\n%import common.INT",
        "%import .a.a\n%include .b",
        "%include .number\n%import .a (a, list)\n%import .b.b",
        "%import .a (a, list)\n%import .b.b\n%include .number",
    ],
)
def test_a_definition_that_arrives_by_two_routes_is_one(load, routes):
    files = {"a": '%import .number.list\na: list "a" => "A" list', "b": '%import .number.list\nb: list "b" => "B" list'}
    translator = load(f"{routes}\nstart: a | b", number=NUMBER, **files)
    assert [translator.translate(text) for text in ("[1[-2]]a", "[[]]b")] == ["A[1[-2]]", "B[[]]"]


def test_a_redefinition_reaches_every_route(load):
    text = '%import .a.a\n%import common.DIGIT\n%extend DIGIT: "_"\nstart: a'
    assert load(text, a='%import .number.number\na: number "a"', number=NUMBER).translate("1_0a") == "1_0a"


def test_what_one_route_has_changed_stays_apart(load):
    changed = '%import .number.number\n%import common.DIGIT\n%override DIGIT: "x"\na: number'
    translator = load('%import .a.a\n%import .number.number\nstart: "a" a | "b" number', a=changed, number=NUMBER)
    assert [translator.translate(text) for text in ("axx", "b12")] == ["axx", "b12"]
    for text in ("a12", "bxx"):
        with pytest.raises(sdt.InputError):
            translator.translate(text)
    with pytest.raises(sdt.SpecError, match="`number` is defined twice"):
        load("%import .a.number\n%import .number.number\nstart: number")


def test_what_an_included_file_has_changed_is_one_with_its_import(load):
    base = '%import common.INT\n%extend INT: "x"\na: INT "a"'
    translator = load("%include .base\n%import .b.b\nstart: a | b", base=base, b='%import .base.INT\nb: INT "b"')
    assert translator.translate("xb") == "xb"


def test_two_names_for_one_import_stay_two_definitions(load):
    translator = load('%import common.INT -> A\n%import common.INT -> B\n%override B: "b"\nstart: A ":" B')
    assert translator.translate("1:b") == "1:b"


def test_a_token_may_be_named_by_any_route(load):
    files = {name: f'%import common.INT\n{name}: "{name}" INT' for name in "ab"}
    translator = load("%import .a.a\n%import .b.b\nstart: a | b", **files)
    assert translator.translate_tokens([("b", "b"), ("b__common__INT", "1")]) == "b1"


@pytest.mark.parametrize("text", ["%import .calc.e\nstart: e", "%import .mid.m -> top\nstart: top"])
def test_an_imported_rule_parses_as_it_does_at_home(load, text):
    random, home = Random(1), sdt.loads(CALC)
    imported = load(text, calc=CALC, mid="%import .calc.e\nm: e")
    for _ in range(100):
        sentence = "".join(random.choice(["a", "-a"]) + random.choice("+-*^") for _ in range(4)) + "b"
        assert imported.translate(sentence) == home.translate(sentence)


@pytest.mark.parametrize(
    ("lines", "text", "output"),
    [
        ('%import .calc.e\n%right "+"', "a+b+c*d", "(a+(b+(c*d)))"),
        ('%import .calc.e\n%left "^"', "a*b^c^d", "(a*((b^c)^d))"),
        ('%import .calc.e\n%left "*"\n%left "+"', "a*b+c", "(a*(b+c))"),
        ('%import .calc.e\n%left "^"\n%left NEG', "-a^b", "((-a)^b)"),
        ('%left "<"\n%import .calc.e\n%extend e: e "<" e => "[" $1 $2 $3 "]"', "a<b+c", "[a<(b+c)]"),
        ('%import .calc.e\n%extend e: "!" e %prec NEG => "[!" e "]"', "!a*b", "([!a]*b)"),
    ],
)
def test_the_importers_own_precedence_holds(load, lines, text, output):
    assert load(f"{lines}\nstart: e", calc=CALC).translate(text) == output


def test_only_the_precedences_of_the_imported_rules_come(load):
    with pytest.raises(sdt.SpecError, match="conflict"):
        load('%import .calc.e\nstart: start "?" start | e', calc=CALC)


def test_imports_that_disagree_leave_the_conflict(load):
    text = '%import .calc.e\n%import .other.f\nstart: "e" e | "f" f'
    other = 'f: f ("+" | "^") f => "(" $1 $2 $3 ")" | "1"\n'
    assert load(text, calc=CALC, other=other + '%left "+"\n%right "^"').translate("f1+1^1") == "f(1+(1^1))"
    for lines in ('%right "^"\n%left "+"', '%left "+"\n%left "^"'):
        with pytest.raises(sdt.SpecError, match="conflict"):
            load(text, other=other + lines)


def test_a_rule_brings_the_functions_that_it_calls_and_no_others(load):
    loud = '%function shout spare\nword: (/[a-z]+/ => trim(shout($1)))\nother: "o" => spare($1)'
    files = {"loud": loud, "mid": "%import .loud.word\nwords: word"}
    assert load("%import .mid.words\nstart: words", {"shout": str.upper}, **files).translate("ab") == "AB"
    with pytest.raises(sdt.SpecError, match=r"loud.sdt:1:11.*`shout` is not supplied"):
        load("%import .mid.words\nstart: words")


BASE = 'sum: sum "+" atom | atom\natom: N\nN: /[0-9]/\nspare: S\nS: "s"'


@pytest.mark.parametrize(
    ("text", "sentence"),
    [
        ('%include .base\n%override sum: sum op atom | atom\nop: plus\nplus: "+"', "1+2"),
        ('op: "+"\n%include .base\n%override sum: sum op atom | atom', "1+2"),
        ('%include .base\n%extend atom: call\ncall: "f(" sum ")"', "1+f(2+3)"),
        ('%import .base.sum\n%override sum: sum op "1" | "1"\nop: "+"', "1+1"),
        ('%include .base\n%override atom: x\nx: "x"\ntop: sum ";"', "x+x;"),
        ('%include .base\ntop: (sum ";")+\n%extend atom: "{" top "}"', "{1;};"),
        ("%include .mid", "x+x"),
    ],
)
def test_an_auxiliary_rule_of_a_redefinition_is_not_the_start(load, text, sentence):
    assert load(text, base=BASE, mid='x: "x"\n%include .base\n%override atom: x').translate(sentence) == sentence


@pytest.mark.parametrize("lines", ['%import .x.x\n%import .z.z\n%left "+"', "%import .x.x\n%import .y.y\n%import .z.z"])
def test_files_that_each_rank_some_operators_give_one_order(load, lines):
    files = {
        "x": '%left "*"\nx: x "*" x | "1"',
        "y": '%left "+"\ny: y "+" y | "2"',
        "z": '%left "+"\n%left "*"\nz: z ("+" | "*") z => "(" $1 $2 $3 ")" | /[a-z]/',
    }
    assert load(f"{lines}\nstart: x | z", **files).translate("a+b*c") == "(a+(b*c))"


def test_a_dispute_leaves_the_other_levels_alone(load):
    rule = '%right NEG\n{0}: {0} {1} {0} | "-" {0} %prec NEG => "(-" {0} ")" | "{0}"'
    files = {
        "a": '%left "+"\n%left "*"\n' + rule.format("a", '"?"'),
        "b": '%left "*"\n%left "+"\n' + rule.format("b", '"?"'),
    }
    files = {name: text + ' | "[+" "+" "*" "]"' for name, text in files.items()}
    assert load('%left "?"\n%import .a.a\n%import .b.b\nstart: a | "!" b', **files).translate("-a?a") == "(-a)?a"


def test_an_imported_precedence_does_not_reach_the_importers_rules(load):
    text = '%import .calc.e\n%prefer shift\nstart: e | "#" s\ns: s "+" s => "[" $1 $3 "]" | /[0-9]/'
    assert load(text, calc=CALC).translate("#1+2+3") == "#[1[23]]"


def test_a_function_is_not_needed_once_its_caller_is_overridden(load):
    text = "%import .loud.word\n%override word: /[a-z]+/ => upper($1)\nstart: word"
    assert load(text, loud="%function shout\nword: /[a-z]+/ => shout($1)").translate("ab") == "AB"
