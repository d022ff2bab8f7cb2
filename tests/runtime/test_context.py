"""Context and layout on random specs, judged by a top-down interpreter and a plain printer."""

import re
from collections import Counter
from contextlib import suppress
from itertools import count, islice
from random import Random

import pytest

import sdt
from sdt.compiler.passes import compile_spec
from sdt.files.specs import spec_from_text
from sdt.runtime.table_format import CONTEXT
from tests.support.context_specs import FEATURES, Alternative, random_derivation
from tests.support.judging import check_outcome, outcome_of, random_context_programs, verdict_on
from tests.support.runs import check_twins, mutated, outcome, program_of
from tests.support.top_down import TooLong

MIXES = {
    "any": None,
    "named": {"named", "gather", "choice", "tables", "hosts"},
    "tables": {"tables", "errors"},
    "later": {"later", "hosts"},
    "choice": {"choice", "comments", "errors", "functions"},
    "layout": {"layout"},
}


@pytest.fixture(scope="module", params=MIXES)
def subjects(request):
    return list(islice(random_context_programs(Random(request.param), MIXES[request.param]), 10))


@pytest.fixture
def _native():
    pytest.importorskip("sdt.runtime.native._core", reason="the C runtime is not built")


def judged(random, spec, program, is_native, size, chunk_size=None):
    """The kind of verdict on one random input, once the runtime is found to agree with it."""
    derivation, width = random_derivation(random, spec, size), random.choice([None, random.randint(1, 25)])
    presets = {table: {"a": "preset"} for table in spec.scopes if random.random() < 0.3}
    with suppress(TooLong):
        verdict, calls = verdict_on(spec, derivation, presets, width)
        try:
            found = outcome_of(program, is_native, derivation.text, presets, width, chunk_size)
            check_outcome(found, verdict, calls, derivation.text)
        except AssertionError as failure:
            failure.add_note(f"{spec.text()}\n{derivation.text!r}, {presets}, width {width}")
            raise
        return "disagreement" if verdict.readings_disagree else "faults" if verdict.faults else "output"


def test_a_driver_does_what_a_walk_of_the_tree_does(runtime, subjects):
    random = Random(1)
    kinds = Counter(
        judged(random, spec, program, runtime == "native", size, random.choice([None, 1, 7]))
        for spec, program in subjects
        for size in (0, 2, 2, 4, 4, 8, 8, 20, 40)
    )
    assert kinds["output"] >= len(subjects) and kinds[None] < len(subjects)


@pytest.mark.parametrize("parser", ["lr1", "lr2", "earley", "pushdown"])
def test_each_python_parser_drives_alike(parser):
    random, kinds = Random(parser), Counter()
    for spec, _ in islice(random_context_programs(random, set(FEATURES)), 3):
        program = compile_spec(spec_from_text(spec.text(), "<spec>"), parser)
        kinds.update(judged(random, spec, program, False, size, 5) for size in (1, 2, 4, 8, 20))
    assert kinds[None] < 5


@pytest.mark.parametrize("features", [{"tables", "errors"}, {"layout", "comments", "tables"}], ids=["faults", "layout"])
def test_a_stream_is_judged_alike_after_its_start_is_forgotten(runtime, features):
    random, kinds = Random(3), []
    for spec, _ in islice(random_context_programs(random, features), 3):
        start = spec.rules[0]
        start.alternatives = [Alternative(start.alternatives[0].items, None, {})]
        program = program_of(spec.text())
        assert program.tables.streams
        kinds.append(judged(random, spec, program, runtime == "native", CONTEXT // 3, 61))
    assert kinds.count(None) < 2


@pytest.mark.usefixtures("_native")
def test_the_twins_agree_on_maps_and_on_slips(subjects):
    random = Random(2)
    for spec, program in subjects[:5]:
        data = random_derivation(random, spec, 8).text.encode()
        try:
            check_twins(random, program, data)
            check_twins(random, program, mutated(random, data))
        except AssertionError as failure:
            failure.add_note(spec.text())
            raise


def test_no_kept_comment_is_lost(runtime):
    random, numbers, checked = Random(4), count(), 0
    specs = (spec for spec, _ in random_context_programs(random, {"named", "gather", "tables", "choice", "layout"}))
    for spec in islice((spec for spec in specs if "replace(" not in spec.text()), 3):
        program = program_of(spec._replace(separator=None, preserves=False).text() + "%preserve NOTE")
        for size in 2, 5, 10, 20:
            text = re.sub("#[^#]*#", lambda _: f"#{next(numbers)}#", random_derivation(random, spec, size).text)
            if isinstance(output := outcome(program, runtime, text.encode()), bytes):
                assert set(re.findall(r"#\d+#", text)) <= set(re.findall(r"#\d+#", output.decode())), spec.text()
                checked += 1
    assert checked > 5


def test_the_readings_disagree_only_on_an_entry_that_is_found(runtime):
    spec = '%function f\n%table t\nstart: /[ab]/ => t.later($1) t.set("a", "1") t.set("b", f("2"))'
    translator = sdt.loads(spec, functions={"f": str})
    assert translator.translate("a") == "1"
    with pytest.raises(sdt.SpecError, match="host function") as caught:
        translator.translate("b")
    assert (caught.value.line, caught.value.column) == (3, 18)
