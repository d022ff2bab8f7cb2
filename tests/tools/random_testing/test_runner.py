"""`sdt test --random`."""

from contextlib import suppress
from random import Random

import pytest

import sdt
from sdt.compiler.cache import load_program
from sdt.compiler.passes import compile_spec, scheme_of
from sdt.engine import Engine
from sdt.files.specs import find_spec, spec_from_text
from sdt.tools.random_testing import properties, run_random_tests
from tests.support.command import run_sdt
from tests.support.specs import random_spec

WORDS = '\n%ignore " "\nW: /[a-z]+/\n'
SOUND_SPECS = {
    "precedence": """%nonassoc "<"\n%left "+"\n%right "^"\n%join " "
e: e "<" e => $1 $3 $2 | e "+" e => $1 $3 $2 | e "^" e => $1 $3 $2 | "(" e ")" => e | W""",
    "dangling else": """%prefer shift\n%join " "
s: "if" W s => W s "1" | "if" W s "else" s => W $3 $5 "2" | "{" s "}" => s | W""",
    "keywords": 's: ("a" N | "b" "c" N | N "=" N)+\nN: /[a-d]/',
    "indent": r"""%declare INDENT DEDENT
%indent NL INDENT DEDENT "(" ")"
%join " "
start: (line | NL => %empty)*
line: e NL => e ";" | e ":" NL INDENT line+ DEDENT => e "{" line "}"
e: W | "(" e* ")"
NL: /(\n *)+/""",
    "preserve": '%preserve NOTE\n%ignore NOTE\ns: (W | "(" W "," s ")" => "[" s ";" W "]")*\nNOTE: /#[^#]*#/',
    "fused output": 's: W "=" W "," s? => $3 $1 s',
    "host function": "%function lookup\ns: W => lookup(W)",
    "declared terminal": "%declare X\ns: W | X",
}


def program_of(spec, parser=None):
    return compile_spec(spec_from_text(spec + WORDS, "spec.sdt"), parser)


@pytest.fixture
def inputs(monkeypatch):
    """The texts that are checked."""
    texts, verdict_on = [], properties.PropertyChecker.verdict_on
    monkeypatch.setattr(
        properties.PropertyChecker, "verdict_on", lambda self, text: texts.append(text) or verdict_on(self, text)
    )
    return texts


@pytest.mark.parametrize("name", ["vinar", "schneider", "infix-to-rpn", "json-minify", "json-to-yaml", "pl0-to-c"])
def test_the_inputs_cover_every_alternative(name, inputs):
    program = load_program(find_spec(name))
    trial = run_random_tests(program, 1, 0)
    used = set().union(*map(Engine(program, {}).alternatives_used, inputs))
    assert used == {production.alternative for production in scheme_of(program).grammar.productions}
    assert (trial.inputs, trial.fault, trial.unused) == (len(inputs), None, [])


@pytest.mark.parametrize("name", SOUND_SPECS)
def test_no_false_alarm(name):
    trial = run_random_tests(program_of(SOUND_SPECS[name]), 60, 1)
    assert (trial.inputs, trial.fault) == (60, None)


@pytest.mark.parametrize("preserve", [False, True])
def test_no_false_alarm_on_random_specs(preserve):
    random, count = Random(7), 0
    while count < 25:
        spec = random_spec(random, functions=count % 2, preserve=preserve)
        try:
            program = program_of(spec, "lr")
        except sdt.SpecError:
            continue
        count += 1
        assert run_random_tests(program, 10, count).fault is None, spec


def test_the_seed_decides_the_inputs(inputs):
    program = load_program(find_spec("infix-to-rpn"))
    for seed in (1, 1, 2):
        run_random_tests(program, 40, seed)
    assert inputs[:40] == inputs[40:80] != inputs[80:]
    assert len(set(inputs[:40])) > 30


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("spec", "message", "shortest"),
    [
        ('e: e "-" e => $1 $3 "-" | "(" e ")" => e | "[" e "," e "]" | W', "is ambiguous", "a - a - a"),
        ('s: W "?" | SAME "!"\nSAME: /[a-z]+/', "is rejected", "a ?"),
        ('s: "GO"i e ["," W] ["!"]\ne: e "-" e => $1 $3 "-" | W', "is ambiguous", "GO a - a - a"),
    ],
)
def test_the_shortest_failing_input(spec, message, shortest, seed):
    fault = run_random_tests(program_of(spec), 50, seed).fault
    assert message in fault.message
    assert fault.details[0] == f'input: "{shortest}"'


def test_a_failed_round_trip():
    """The pattern asks for a word's end, which the template removes."""
    fault = run_random_tests(program_of('s: "(" s ")" | /x\\b/ => $1 "y"'), 50, 0).fault
    assert "does not round-trip" in fault.message
    assert fault.details == ('input: "x"', 'translation: "xy"')


def test_runtimes_that_disagree(runtime, monkeypatch):
    other = program_of('s: (W | "!" => "?")+')
    start = properties.start_in_python
    monkeypatch.setattr(properties, "start_in_python", lambda _, __, *rest: start(other, other.method.start(), *rest))
    fault = run_random_tests(program_of('s: (W | "!")+'), 30, 0).fault
    expected = ('input: "!"', 'native: "!"', 'Python: "?"') if runtime == "native" else None
    assert (fault and fault.details) == expected


def test_the_command(tmp_path):
    (tmp_path / "bad.sdt").write_text('%declare X\ne: e "-" e => $1 $3 "-" | "a" | X')
    done = run_sdt("test", "vinar", "bad.sdt", "--random", "30", "--seed", "5", cwd=tmp_path, text=True)
    assert done.returncode == 1
    assert "vinar: 30 random inputs from seed 5, 0 failed" in done.stdout
    assert "bad.sdt:2:33: note: no random input uses `e: X`" in done.stdout
    assert 'bad.sdt: a random input is ambiguous\n  input: "a-a-a"\n' in done.stderr


DECLARATIONS = '%table t\ns: ("+" W => t.add(W, "1") | "?" W => t.get(W) | "!" => error("never"))+'


def test_a_sentence_that_a_template_rejects_is_no_failure(inputs):
    program = program_of(DECLARATIONS)
    trial, accepted = run_random_tests(program, 60, 0), []
    for text in inputs:
        with suppress(sdt.InputError):
            accepted.append(Engine(program, {}).translate_all("<text>", text))
    assert (trial.failures, trial.fault) == (0, None)
    assert 0 < trial.rejected == trial.inputs - len(accepted)
    assert any("1" in output for (output,) in accepted)  # a name was defined and then used


def test_a_rejected_sentence_covers_nothing():
    trial = run_random_tests(program_of('%declare X\ns: W | "!" => error("never") | X'), 20, 0)
    assert (trial.untranslated, trial.unused) == ([1], [2])


def test_random_inputs_get_the_settings():
    program = program_of('%table t\ns: W => t.get("k")')
    settings = Engine(program, {}).with_settings({"t": {"k": "v"}}, None).settings
    assert [run_random_tests(program, 10, 0, each).rejected for each in (None, settings)] == [10, 0]


@pytest.mark.parametrize(
    ("template", "message"), [('error("two")', "the runtimes disagree"), ("W", "only the Python runtime takes")]
)
def test_runtimes_must_agree_on_a_templates_errors(template, message, runtime, monkeypatch):
    other, start = program_of(f"s: W => {template}"), properties.start_in_python
    monkeypatch.setattr(properties, "start_in_python", lambda _, __, *rest: start(other, other.method.start(), *rest))
    fault = run_random_tests(program_of('s: W => error("one")'), 5, 0).fault
    assert fault.message.startswith(message) if runtime == "native" else fault is None


def test_readings_that_disagree_are_shown_with_an_input():
    fault = run_random_tests(
        program_of('%table t\ns: W => t.later(W) t.set(W, t.later("1")) t.set("1", W)'), 5, 0
    ).fault
    assert (fault.details, fault.notes[0].place.line) == (('input: "a"',), 2)
