"""Every spec of the corpus, on every parser that takes it and on both runtimes."""

import io
import re

import pytest

import sdt
from sdt.compiler.passes import compile_spec
from sdt.files.specs import spec_from_text
from tests.support.corpus import CORPUS, host_functions

pytestmark = [
    pytest.mark.filterwarnings("ignore:.*`earley` parser runs it"),
    pytest.mark.parametrize("entry", CORPUS, ids=lambda entry: entry.name),
]


class Translator:
    """One whose host functions start afresh for each input."""

    def __init__(self, entry, parser="auto"):
        self.functions = host_functions()
        forwarding = {name: lambda *texts, name=name: self.functions[name](*texts) for name in self.functions}
        self.loaded = sdt.loads(entry.spec, parser, forwarding)

    def fresh(self):
        self.functions = host_functions()
        return self.loaded


def check(case, translate, *, finds_the_place=True):
    if case.error is None:
        assert translate(case.input) == case.output, case.input
        return
    with pytest.raises(sdt.AmbiguityError if case.all else sdt.InputError) as caught:
        translate(case.input)
    if finds_the_place:
        assert f"{caught.value.line}:{caught.value.column}" == case.error, case.input
        assert case.says in str(caught.value)


def must_take(parser, entry):
    is_settled = re.search(r"(?m)^%(left|right|nonassoc|prefer)", entry.spec)
    return {
        "lr1": entry.parser == "lr",
        "lr2": entry.parser in ("lr", "lr2"),
        "earley": "%prefer" not in entry.spec,
        "pushdown": not is_settled and "cycle" not in entry.name,
    }.get(parser, False)


def test_auto_picks_the_parser(entry):
    assert compile_spec(spec_from_text(entry.spec, "<spec>")).parser == entry.parser


def test_each_runtime(entry, runtime):
    translator = Translator(entry)

    def through_files(text):
        target = io.BytesIO()
        translator.fresh().translate_file(io.BytesIO(text.encode()), target)
        return target.getvalue().decode()

    for case in entry.cases:
        check(case, lambda text: translator.fresh().translate(text))
        check(case, lambda text: translator.fresh().run(text).text)
        check(case, through_files)


@pytest.mark.parametrize("parser", ["lr0", "lr1", "lr2", "earley", "pushdown", "precedence"])
def test_each_parser(entry, parser):
    try:
        translator = Translator(entry, parser)
    except sdt.SpecError as refusal:
        assert not must_take(parser, entry), refusal
        assert parser in str(refusal) and refusal.line
        return
    for case in entry.cases:
        check(case, lambda text: translator.fresh().translate(text))
        if case.all or case.error is None:
            assert list(translator.fresh().translate_all(case.input)) == (case.all or [case.output])
