"""A short, seeded run of what fuzz/spec_reader.py does at length."""

import random

import pytest

from fuzz.spec_reader import LIMITS, compiles, mutate, seeds
from sdt.errors import SpecError
from tests.support.specs import random_spec, scheme_of


@pytest.fixture(autouse=True)
def _low_limits(monkeypatch):
    for variable, value in LIMITS.items():
        monkeypatch.setenv(variable, value)


def test_a_damaged_spec_compiles_or_is_refused():
    generator, originals = random.Random(1), seeds()
    assert all(map(compiles, originals))
    assert {compiles(mutate(generator.choice(originals), generator)) for _ in range(300)} == {True, False}


def test_each_error_in_a_damaged_spec_has_a_place_and_help():
    generator, refused = random.Random(2), 0
    for _ in range(500):
        text = mutate(random_spec(generator, functions=True), generator)
        try:
            scheme_of(text)
        except SpecError as error:
            assert all(diagnostic.place.line and diagnostic.help for diagnostic in error.diagnostics), text
            refused += 1
    assert 0 < refused < 500
