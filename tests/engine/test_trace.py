"""Traces of specs with context and layout, judged by `translate`."""

import pytest

import sdt

NAMES = """
%ignore " "
%table t in block
start: s*
block: "{" s* "}" => s
s: block | "+" W => t.add(W, upper(W)) | "?" W => t.LOOK_UP(W)
W: /[a-z]/
"""


def steps_and_error(translator, text):
    steps = []
    with pytest.raises(sdt.Error) as caught:
        steps += translator.trace(text)
    return steps, caught.value


@pytest.mark.parametrize("parser", ["lr", "earley"])
@pytest.mark.parametrize("method", ["get", "later"])
@pytest.mark.parametrize("text", ["?a +b +b ?b", "{ +a } ?a ?c", "?a +b }"])
def test_the_errors_are_those_of_a_translation(parser, method, text):
    translator = sdt.loads(NAMES.replace("LOOK_UP", method), parser=parser)
    with pytest.raises(sdt.InputError) as translated:
        translator.translate(text)
    assert str(steps_and_error(translator, text)[1]) == str(translated.value)


def test_faults_come_after_the_last_step():
    steps, error = steps_and_error(sdt.loads(NAMES.replace("LOOK_UP", "get")), "?a +b ?b ?c")
    assert (steps[-1].symbol, steps[-1].output, len(error.diagnostics)) == ("start", ["B"], 2)


def test_with_later_the_steps_are_those_of_the_second_reading():
    calls = []
    spec = '%function f\n%table t\nstart: a "b" => a t.set("k", "v")\na: "a" => f(t.later("k"))'
    translator = sdt.loads(spec, functions={"f": lambda text: calls.append(text) or text + "!"})
    assert ([step.output for step in translator.trace("ab")], calls) == ([["v!"], ["v!"]], ["v"])


def test_readings_that_disagree_are_reported_after_the_last_step():
    spec = '%table t\nstart: "a" => t.later("x") t.set("x", t.later("y", "")) t.set("y", "1")'
    steps, error = steps_and_error(sdt.loads(spec), "a")
    assert (len(steps), type(error)) == (1, sdt.SpecError)


def test_the_buffer_is_shown_before_layout():
    spec = '%width 1\nstart: a a => group("[" nest(soft() $1 "," soft(" ") $2) soft() "]")\na: /[a-z]/'
    translator = sdt.loads(spec)
    *_, last = translator.trace("xy")
    assert (last.output, last.span) == (["[", "x", ",", " ", "y", "]"], (1, 6))
    assert translator.translate("xy") == "[\n    x,\n    y\n]"


def test_a_group_tells_what_happens_to_the_buffer_alone():
    spec = '%table t in b\nstart: b => b.n\nb: a\na: c => .n: t.next() c\nc: "c" => .unread: "u"'
    assert [(step.symbol, step.group, step.output) for step in sdt.loads(spec).trace("c")] == [
        ("c", "I", ["c"]),
        ("a", "II", ["c"]),
        ("b", "II", ["c"]),
        ("start", "III", ["0", "c"]),
    ]
