"""Random specs on every parser that takes them, judged by listing all derivations and translating each one's tree."""

from collections import Counter
from random import Random

import pytest

import sdt
from sdt.compiler.passes import compile_spec
from sdt.files.specs import spec_from_text
from tests.support import naive
from tests.support.grammars import all_texts, derivations, has_cycle, language
from tests.support.runs import spelled
from tests.support.specs import random_spec

PARSERS = ("lr", "lr0", "lr1", "lr2", "earley", "pushdown", "precedence")
SPECS = 25
LONGEST = 4  # tokens
INPUTS = 6  # sentences for each spec, and as many other texts
MOST_DERIVATIONS = 200
AMBIGUITY = '%extend s: s "b" => "<" s ">" | "b" s => s "!"\n'  # random rules alone seldom give short ambiguous inputs


def judged_inputs(random, scheme):
    """Texts with their distinct translations, sorted."""
    grammar = scheme.grammar
    sentences = language(grammar, LONGEST)
    others = [text for text in all_texts(grammar, LONGEST - 1) if text not in sentences]
    for pool in sorted(sentences), others:
        for terminals in random.sample(pool, min(INPUTS, len(pool))):
            text, tokens, comments = spelled(random, grammar, terminals)
            kept = comments if scheme.kept_comments else ()
            if len(found := derivations(grammar, terminals)) <= MOST_DERIVATIONS:
                yield text, sorted({naive.translate(scheme, text, tokens, events, {}, kept) for events in found})


def check(translator, text, translations):
    if len(translations) == 1:
        assert translator.translate(text) == translations[0]
    else:
        with pytest.raises(sdt.InputError) as caught:
            translator.translate(text)
        assert isinstance(caught.value, sdt.AmbiguityError) == bool(translations)
        if translations:
            first, second = caught.value.translations
            assert first != second and {first, second} <= set(translations)
    if translations:
        assert list(translator.translate_all(text)) == translations


@pytest.mark.parametrize(("seed", "functions", "preserve"), [(1, False, False), (2, True, False), (3, True, True)])
def test_every_parser_has_the_language_and_translations_of_brute_force(seed, functions, preserve):
    random, taken, counts = Random(seed), Counter(), Counter()
    while taken["earley"] < SPECS:
        spec = random_spec(random, functions, preserve) + (AMBIGUITY if random.random() < 0.3 else "")
        scheme = compile_spec(spec_from_text(spec, "<spec>"), "earley").scheme
        if has_cycle(scheme.grammar):  # its derivations cannot be listed
            continue
        inputs = list(judged_inputs(random, scheme))
        counts.update(min(len(translations), 2) for _, translations in inputs)
        for parser in PARSERS:
            try:
                translator = sdt.loads(spec, parser)
            except sdt.SpecError as refusal:
                assert "conflict" in refusal.message
                continue
            taken[parser] += 1
            for text, translations in inputs:
                try:
                    check(translator, text, translations)
                except BaseException as failure:
                    failure.add_note(f"{parser} on {text!r} with:\n{spec}")
                    raise
    assert taken["pushdown"] == SPECS and taken["lr"] == taken["lr1"] <= taken["lr2"]
    assert all(taken[parser] for parser in PARSERS) and all(counts[kind] >= 5 for kind in range(3)), (taken, counts)
