"""Conflict reports. Each example is parsed, and each fix is written into the spec."""

import re
from pathlib import Path
from random import Random

import pytest

import sdt
from sdt.compiler.passes import compile_spec
from sdt.files.specs import spec_from_text
from sdt.tools.check import check_spec
from tests.support.grammars import derivations, language, random_rules

pytestmark = pytest.mark.filterwarnings("ignore:.*earley")

SPACED = '%ignore " "\n%join " "\n'
MINUS = SPACED + 'e: e "-" e => $1 $3 "-" | /[a-z]/\n'
DANGLING = SPACED + 's: "if" W s => "(" W s ")" | "if" W s "else" s => "(" W $3 $5 ")" | "go"\nW: /[p-r]/\n'
TWINS = 'start: name | word\nname: W => "name"\nword: W => "word"\nW: /[a-z]+/\n'
NEEDS_TWO = 'start: x "a" "b" | y "a" "c"\nx: "k"\ny: "k"\n'
PALINDROMES = 'p: "a" p "a" | "b" p "b" | %empty\n'
BLOCKS = """
%declare INDENT DEDENT
%indent NL INDENT DEDENT
%ignore " "
start: "do" NL INDENT "go" NL INDENT e NL DEDENT DEDENT "end" NL => e
e: e "-" e => "(" $1 $3 ")" | /[a-z]/
NL: /\\n */
"""


def check(spec):
    return check_spec(spec_from_text(spec, "spec.sdt"))


def with_fix(spec, fix):
    """The spec as a user would change it."""
    if priority := re.search(r"priority `(\w+)(\.\d+)`", fix):
        spec = re.sub(rf"(?m)^{priority[1]}:", f"{priority[1]}{priority[2]}:", spec)
    if marked := re.search(r"end `\w+: (.*?)` with `(%prec \w+)`", fix):
        spec = spec.replace(f"{marked[1]} =>", f"{marked[1]} {marked[2]} =>")
    for line in re.findall(r"`(%(?:left|right|prefer|parser) [^`]*)`", fix):
        spec = f"{line}\n{spec}" if "before the other" in fix else f"{spec}{line}\n"
    return spec


@pytest.mark.parametrize(
    ("spec", "example", "fix_count"),
    [
        (MINUS, "a - b - c", 3),
        (DANGLING, "if p if q go else go", 3),
        (TWINS, "a", 2),
        ('s: s s => "(" $1 $2 ")" | "x"\n', "xxx", 3),
        ('%left "+"\ne: e "+" e => "(" $1 $3 ")" | "-" e => "[" e "]" | "x"\n', "-x+x", 3),
        (BLOCKS, "do\n  go\n    a - b - c\nend\n", 3),
    ],
)
def test_an_ambiguity_has_an_example_two_translations_and_fixes_that_work(spec, example, fix_count):
    (conflict,) = check(spec).conflicts
    assert (conflict.example, conflict.is_ambiguous, len(conflict.fixes)) == (example, True, fix_count)
    translations = [reading.translation for reading in conflict.readings]
    assert sorted(translations) == list(sdt.loads(spec).translate_all(example))
    for fix in conflict.fixes:
        picked = 1 if fix.startswith(("to shift", "to reduce `word`")) else 0
        assert sdt.loads(with_fix(spec, fix), "lr").translate(example) == translations[picked]


@pytest.mark.parametrize("path", sorted(Path(__file__).with_name("bad").glob("*.sdt")), ids=lambda path: path.stem)
def test_a_bad_spec_gets_the_messages_at_its_end(path):
    spec = path.read_text(encoding="utf-8")
    report = check(spec)
    messages = (*report.warnings, *(conflict.diagnostic for conflict in report.conflicts), *report.errors)
    assert "\n".join(each.render() for each in messages).split("\n") == re.findall("(?m)^//> (.*)", spec)
    for conflict in report.conflicts if report.parser else ():
        if conflict.is_ambiguous:
            with pytest.raises(sdt.AmbiguityError):
                sdt.loads(spec).translate(conflict.example)
        elif conflict.readings[0].text is not None:
            assert all(sdt.loads(spec).translate(reading.text) for reading in conflict.readings)


def test_look_ahead_is_the_only_fix_where_others_would_lose_a_sentence():
    report = check(NEEDS_TWO)
    (conflict,) = report.conflicts
    assert (report.parser, conflict.kind, conflict.is_ambiguous) == ("lr2", "reduce/reduce", False)
    assert [reading.text for reading in conflict.readings] == ["kab", "kac"]
    (fix,) = conflict.fixes
    assert sdt.loads(with_fix(NEEDS_TWO, fix)).translate("kac") == "kac"


def test_nothing_mends_palindromes():
    (conflict,) = check(PALINDROMES).conflicts
    assert (conflict.example, conflict.is_ambiguous, conflict.fixes) == ("aa", False, ())
    assert [sdt.loads(PALINDROMES).translate(reading.text) for reading in conflict.readings] == ["aa", "aaaa"]


def test_one_rule_against_many_operators_is_one_conflict():
    conflicts = check('e: e "+" e | e "*" e | e "/" e | "x"\n').conflicts
    assert [conflict.terminals for conflict in conflicts] == [('"+"', '"*"', '"/"')] * 3


def test_repetitions_go_by_their_spelling():
    (conflict,) = check('start: "[" ("a" ","?)* "a"* "]"\n').conflicts
    assert {reading.rule.split(":")[0] for reading in conflict.readings} == {'("a" ","?)+', '"a"+'}
    assert {reading.within for reading in conflict.readings} == {'start: "[" ("a" ","?)* "a"* "]"'}


def test_an_example_avoids_a_word_that_would_scan_as_a_keyword():
    spec = SPACED + 'e: e "-" e => $1 $3 "-" | NAME | "a" "!" "!" | "b" "!" "!"\nNAME: /[a-z]+/\n'
    (conflict,) = check(spec).conflicts
    assert len(list(sdt.loads(spec).translate_all(conflict.example))) == 2


def test_an_example_goes_round_what_precedence_forbids():
    spec = '%left LOW\n%left "b"\nstart: x "b" e | "a" "b" "b"\nx: "a" %prec LOW | "c" "c" "c"\n'
    spec += 'e: e "-" e => "(" $1 $3 ")" | "n"\n'
    (conflict,) = check(spec).conflicts
    assert conflict.example == "cccbn-n-n"


@pytest.mark.parametrize(
    ("spec", "names"),
    [
        ("s: s s | W\nW: /[a-z]+/\n", "W W W"),
        ('%declare X\ne: e "-" e | X\n', 'X "-" X "-" X'),
        ('%left LOW\n%left "b"\nstart: x "b" e | "a" "b"\nx: "a" %prec LOW\ne: e e | "n"\n', 'x "b" e e "n"'),
    ],
)
def test_where_no_text_reaches_a_conflict_its_example_is_given_by_name(spec, names):
    (conflict,) = check(spec).conflicts
    assert (conflict.example, conflict.is_ambiguous) == (names, False)
    assert conflict.diagnostic.details[0].startswith(f"example, by name: {names};")


def test_host_functions_are_shown_as_calls():
    (conflict,) = check('%function sub\ne: e "-" e => sub($1, $3) | /[a-z]/\n').conflicts
    assert [reading.translation for reading in conflict.readings] == ["sub(sub(a, b), c)", "sub(a, sub(b, c))"]


def test_a_priority_alone_is_enough_for_earley():
    (conflict,) = check(TWINS).conflicts
    for fix, reading in zip(conflict.fixes, conflict.readings, strict=True):
        advice, _ = fix.split(", which is enough for `earley`")
        assert sdt.loads(with_fix(TWINS, advice), "earley").translate("a") == reading.translation


def test_priorities_that_choose_are_no_ambiguity_to_the_user():
    (conflict,) = check(TWINS.replace("name:", "name.2:")).conflicts
    assert "higher priority" in conflict.diagnostic.details[0]
    assert conflict.fixes == ("to reduce `name`, which has the higher priority, add `%prefer shift`",)


def test_a_spec_that_would_loop_is_reported_and_refused():
    report = check('%prefer shift\nstart: t "x"\nt: a\na: b | "a"\nb.2: a\n')
    assert (report.parser, [(each.kind, each.example) for each in report.conflicts]) == (None, [("endless", "ax")])
    assert "conflict" in report.errors[0].message


def random_spec(random):
    """Each alternative writes its own number, so that derivations translate differently."""
    lines = []
    for left, rights in random_rules(random, terminals="abc", nonterminals="sxy").items():
        alternatives = []
        for number, right in enumerate(rights):
            source = " ".join(f'"{name}"' if name in "abc" else name for name in right) or "%empty"
            items = " ".join(f"${position + 1}" for position in range(len(right)))
            alternatives.append(f'{source} => "({left}{number}" {items} ")"')
        lines.append(f"{left}: {' | '.join(alternatives)}\n")
    return "".join(lines)


def test_examples_for_random_grammars_are_short_sentences_with_the_readings_claimed():
    random, ambiguous, apart = Random(4), 0, 0
    while ambiguous < 40 or apart < 8:
        spec = random_spec(random)
        report = check(spec)
        scheme = compile_spec(spec_from_text(spec, "spec.sdt")).scheme
        numbers = {terminal.literal: number for number, terminal in enumerate(scheme.grammar.terminals)}
        assert bool(report.conflicts) == (report.parser != "lr")
        for conflict in report.conflicts:
            for reading in conflict.readings:
                assert derivations(scheme.grammar, tuple(numbers[letter] for letter in reading.text)), spec
            if conflict.is_ambiguous:
                first, second = conflict.readings
                assert first.text == second.text == conflict.example and first.translation != second.translation
                with pytest.raises(sdt.AmbiguityError):
                    sdt.loads(spec).translate(conflict.example)
            ambiguous += conflict.is_ambiguous
            apart += not conflict.is_ambiguous
        lengths = [len(text) for text in language(scheme.grammar, 4) if len(derivations(scheme.grammar, text)) > 1]
        if lengths:
            assert min(len(each.example) for each in report.conflicts if each.is_ambiguous) <= min(lengths), spec
