"""The C runtime against the Python one in trees, results with their source maps, and a host's own tokens."""

from collections import Counter
from itertools import islice, product
from random import Random

import pytest

import sdt
from sdt.files import streams
from tests.support.context_specs import random_derivation
from tests.support.judging import random_context_programs
from tests.support.runs import ON_TABLES, program_of, random_programs, random_sentence, spelled
from tests.support.side_doors import check_results, check_tokens, check_trees, twins_of

pytest.importorskip("sdt.runtime.native._core", reason="the C runtime is not built")


def from_corpus(random):
    """Specs, each with its program and some inputs."""
    on_lines = [entry for entry in ON_TABLES if "%indent" in entry.spec]
    while True:
        entry = random.choice(random.choice([ON_TABLES, on_lines]))
        yield entry.spec, program_of(entry.spec), [case.input for case in entry.cases if not case.error][:3]


def with_context(random):
    for spec, program in random_context_programs(random):
        yield spec.text(), program, [random_derivation(random, spec, size).text for size in (3, 15)]


def preserving(random):
    for spec, program in random_programs(random, functions=True, preserve=True):
        grammar = program.scheme.grammar
        yield spec, program, [spelled(random, grammar, random_sentence(random, grammar, size))[0] for size in (4, 20)]


def check_subject(random, program, texts):
    twins, accepted = twins_of(program), Counter()
    for text in texts:
        lines = text.split("\n")
        odd = "\ufeff" + "".join(line + random.choice(["\n", "\r\n", "\r"]) for line in lines[:-1]) + lines[-1]
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(streams, "BLOCK_SIZE", random.choice([1, 7, 1000]))
            for check in check_trees, check_results:
                accepted[check] += check(random, twins, random.choice([text, odd]))
        accepted[check_tokens] += sum(check_tokens(random, twins, text) for _ in range(5))
    return accepted


@pytest.mark.parametrize(("subjects", "count"), [(from_corpus, 20), (with_context, 6), (preserving, 8)])
def test_the_twins_agree(subjects, count, monkeypatch):
    monkeypatch.delenv("SDT_PURE_PYTHON", raising=False)
    random, accepted = Random(1), Counter()
    for spec, program, texts in islice(subjects(random), count):
        try:
            accepted += check_subject(random, program, texts)
        except AssertionError as failure:
            failure.add_note(spec)
            raise
    assert min(accepted[check] for check in (check_trees, check_results, check_tokens)) >= count


@pytest.mark.parametrize("outer", ["", "=> r", "=> text(r)", '=> "<" r $1'])
@pytest.mark.parametrize("inner", ["", "=> $2"])
def test_trivia_around_tokens_without_text(outer, inner, monkeypatch):
    monkeypatch.delenv("SDT_PURE_PYTHON", raising=False)
    spec = f"%preserve\n%ignore GAP\nGAP: /[0-9]/\n%declare A\nstart: A r {outer}\nr: A A {inner}"
    native, python, _ = twins_of(program_of(spec))
    for texts in product(*((text, "") for text in "x1y2z3")):
        tokens = list(zip(["A", "GAP"] * 3, texts, strict=True))
        output = native.translate_tokens(tokens)
        assert output == python.translate_tokens(tokens), tokens
        assert all(output.count(gap) <= 1 for gap in "123"), tokens


@pytest.mark.parametrize(
    ("rules", "order"),
    [("start: r A => $2 r\nr: A A => $1 $2", "{2}{0}{1}"), ("start: A r => r $1\nr: A A => $1 $2", "{1}{2}{0}")],
    ids=["first", "last"],
)
@pytest.mark.parametrize("definition", ["%declare A", 'A: "a"'])
def test_a_token_without_text_displaces_no_other(rules, order, definition, runtime):
    translator = sdt.loads(f"%preserve\n%ignore GAP\nGAP: /_/\n{definition}\n{rules}")
    for texts in product(*((text, "") for text in ["_", "X", "__", "Y", "___", "Z"])):
        tokens = list(zip(["GAP", "A"] * 3, texts, strict=True))
        output = translator.translate_tokens(tokens)
        assert "".join(filter(str.isupper, output)) == order.format(*texts[1::2]), tokens
