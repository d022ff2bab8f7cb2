"""A spec that would take too much is refused with the limit's name; one just below it loads."""

import pytest

from sdt.errors import SpecError
from tests.support.specs import scheme_of


def chain(first, link, length):
    return "\n".join([first, *(link.format(this=number, last=number - 1) for number in range(1, length + 1))])


@pytest.mark.parametrize(
    ("variable", "text"),
    [
        ("SDT_MAX_SPEC_SIZE", 'start: "a"' + " " * 1_000_000),
        ("SDT_MAX_NESTING", "start: " + "(" * 5000 + '"a"' + ")" * 5000),
        ("SDT_MAX_NESTING", 'start: "a" => ' + "upper(" * 61 + "$1" + ")" * 61),
        ("SDT_MAX_NESTING", "start: /" + "(" * 5000 + "a" + ")" * 5000 + "/"),
        ("SDT_MAX_NESTING", chain("start: T0\nT300: /a/", "T{last}: T{this}", 300)),
        ("SDT_MAX_NESTING", chain("start: T300\nT0: /a/", "T{this}: T{last}+", 300)),
        ("SDT_MAX_SPEC_SIZE", chain('start: T50\nT0: "a"', "T{this}: T{last} T{last}", 50)),
        ("SDT_MAX_REPETITION", 'start: A\nA: "a" ~ 1..2001'),
        ("SDT_MAX_REPETITION", 'start: "a" ~ ' + "9" * 5000),
        ("SDT_MAX_REPETITION", "start: /(?:){4000000000}a/"),
        ("SDT_MAX_REPETITION", "start: /b(c|((a?){50}){50})+/"),
        ("SDT_MAX_REPETITION", 'start: A\nA: (("a"?) ~ 50) ~ 50 "b"'),
        ("SDT_MAX_GRAMMAR_SIZE", "start: " + '("a" ' * 50 + '"b"' + " => $2 $2)" * 50),
        ("SDT_MAX_NESTING", 'start: f{"a"}\nf{x}: x | f{f{x}}'),
        ("SDT_MAX_SPEC_SIZE", 'start: f{"a"}\nf{x}: x | f{g{x, x}}\ng{x, y}: x y'),
        ("SDT_MAX_INSTANCES", 'start: f{"a"}\nf{x}: x | f{g{x}} | f{h{x}}\ng{x}: x\nh{x}: x'),
    ],
    ids=lambda value: value[:24],
)
def test_past_a_limit(variable, text):
    with pytest.raises(SpecError, match=variable) as raised:
        scheme_of(text)
    assert raised.value.line


def test_the_size_of_the_grammar_is_bounded(monkeypatch):
    text = "start: " + " | ".join(f'"{number}"' + ' "a"? "b"? "c"? "d"? "e"? "f"?' for number in range(10))
    assert len(scheme_of(text).templates) == 640
    monkeypatch.setenv("SDT_MAX_GRAMMAR_SIZE", "2000")
    with pytest.raises(SpecError, match="SDT_MAX_GRAMMAR_SIZE"):
        scheme_of(text)


def test_the_depth_of_includes_is_bounded():
    files = {f"f{number}.sdt": f"%include .f{number + 1}" for number in range(100)}
    with pytest.raises(SpecError, match="SDT_MAX_NESTING"):
        scheme_of("%include .f0", files)


def test_files_that_include_each_other_twice_over_are_read_once():
    files = {f"f{number}.sdt": f"%include .f{number + 1}\n" * 2 for number in range(50)} | {"f50.sdt": 'start: "a"'}
    assert len(scheme_of("%include .f0", files).sources) == 52


@pytest.mark.parametrize("closer", [")", ")?", ")+", ' "b")*', " => @n $1)", ")~2"])
def test_the_deepest_nesting_loads(closer):
    assert scheme_of("start: " + "(" * 60 + '"a"' + closer * 60).templates


def test_a_pattern_may_count_higher_where_the_input_bounds_it():
    assert scheme_of("start: /((a{5000}){5000})|(b?){0,5000}c/").templates


def test_a_limit_can_be_raised(monkeypatch):
    monkeypatch.setenv("SDT_MAX_REPETITION", "3000")
    assert scheme_of('start: "a" ~ 2500').templates


def test_nesting_past_the_stack_is_still_a_spec_error(monkeypatch):
    monkeypatch.setenv("SDT_MAX_NESTING", "100000")
    with pytest.raises(SpecError, match="nests too deeply"):
        scheme_of("start: " + "(" * 5000 + '"a"' + ")" * 5000)


def test_errors_are_cut_off_after_twenty():
    with pytest.raises(SpecError) as raised:
        scheme_of("start: " + " ".join(f"missing{number}" for number in range(500)))
    assert (type(raised.value), len(raised.value.diagnostics)) == (SpecError, 20)
