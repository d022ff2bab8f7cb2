"""`Result.tables` and `Result.gathered`, judged by a top-down interpreter."""

import pickle
import tracemalloc
from contextlib import suppress
from itertools import islice
from random import Random

import pytest

import sdt
from sdt.compiler.passes import compile_spec
from sdt.engine import Engine
from sdt.files.specs import spec_from_text
from tests.support.context_specs import random_derivation
from tests.support.corpus import host_functions
from tests.support.judging import random_context_programs, verdict_on
from tests.support.runs import held_text, program_of, start
from tests.support.top_down import TooLong

MIXES = [{"gather", "tables"}, {"gather", "named", "choice", "layout", "hosts"}, {"gather", "later", "functions"}]
LOCALS = """
%gather locals never
%table names in block
%table unused
%ignore /\\s+/
start: item*
block: "{" item* "}"
item: block | "var" W => W names.set(W, upper(W)) => .locals: W soft("!") | "-" => .locals: %empty
    | "<" item ">" => item.locals item | "drop" item => %empty
W: /[a-cé]/
"""


def check_by_products(random, spec, program, is_native):
    """Gives the number of entries and texts that were compared."""
    count = 0
    for size in 0, 4, 10, 25:
        derivation, engine = random_derivation(random, spec, size), Engine(program, host_functions())
        presets = {table: {"a": "preset"} for table in spec.scopes if random.random() < 0.3}
        engine._native_tables = engine._native_tables if is_native else None
        with suppress(TooLong):
            verdict, _ = verdict_on(spec, derivation, presets, None)
            if not (verdict.faults or verdict.readings_disagree):
                result = sdt.Translator(engine, None, False).run(derivation.text, tables=presets)
                found = result.text, result.tables, result.gathered
                assert found == (verdict.output, verdict.tables, verdict.gathered), (spec.text(), derivation.text)
                count += sum(map(len, [*result.tables.values(), *result.gathered.values()]))
    return count


@pytest.mark.parametrize("features", MIXES, ids=range(len(MIXES)))
def test_random_specs(features):
    random, count = Random(1), 0
    for spec, program in islice(random_context_programs(random, features), 6):
        count += sum(check_by_products(random, spec, program, is_native) for is_native in (True, False))
    count += check_by_products(random, spec, compile_spec(spec_from_text(spec.text(), "<spec>"), "earley"), False)
    assert count > 50


@pytest.mark.parametrize("parser", ["lr", "lr1", "earley"])
def test_what_reaches_the_outermost_scope_and_the_start(runtime, parser):
    translator = sdt.loads(LOCALS, parser, tables={"names": {"given": "1"}})
    result = translator.run("var é { var b } - < var c > drop var a")
    for each in result, pickle.loads(pickle.dumps(result)):
        assert each.tables == {"names": {"é": "É", "c": "C", "a": "A"}, "unused": {}}
        assert each.gathered == {"locals": ["é!", "b!", ""], "never": []}
    assert translator.run("var a", start="item").gathered["locals"] == ["a!"]
    assert translator.run("{var a}", start="block").tables["names"] == {}


@pytest.mark.parametrize("parser", ["earley", "pushdown"])
@pytest.mark.parametrize("other", ['"a" => .g: "2"', '"a"', 'b => .g: ""', '"a" => $1 t.set("k", "v") => .g: "1"'])
def test_derivations_that_differ_in_them_are_ambiguous(parser, other):
    translator = sdt.loads(f'%gather g\n%table t\nstart: b | {other}\nb: "a" => .g: "1"', parser)
    with pytest.raises(sdt.AmbiguityError):
        translator.run("a")


def test_a_spec_without_them_has_none(runtime):
    rpn = sdt.load("infix-to-rpn")
    assert [(result.tables, result.gathered) for result in (rpn.run("a"), rpn.reverse().run("a"))] == [({}, {})] * 2


def test_the_text_of_a_token_keeps_its_line_ends(runtime):
    spec = "%preserve\n%gather g\n%table t\nstart: S => S t.set(S, S) => .g: S\nS: /<[^>]*>/"
    result = sdt.loads(spec).run("<a\r\nb\nc>")
    assert (result.tables, result.gathered) == ({"t": {"<a\nb\nc>": "<a\nb\nc>"}}, {"g": ["<a\nb\nc>"]})


def test_a_translation_keeps_no_gathered_text_that_nothing_writes(runtime):
    """Were it kept, it would pass the limit on output, which counts named translations too."""
    program = program_of(f'%gather g\nstart: item*\nitem: /a+;/ => "." => .g: "{"x" * 1000}"')
    run, chunk = start(program, runtime, max_output=300_000), (b"a" * 99 + b";") * 100
    tracemalloc.start()
    try:
        assert sum(len(run.feed(chunk, False)) for _ in range(12)) >= 1199
        assert tracemalloc.get_traced_memory()[1] < 1 << 20 and len(held_text(run, runtime)) < 10 * len(chunk)
    finally:
        tracemalloc.stop()
