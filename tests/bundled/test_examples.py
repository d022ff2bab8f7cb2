"""What holds for every bundled spec, and the table of Vinař's paper."""

import pytest

import sdt
from sdt.compiler.cache import load_program
from sdt.compiler.passes import scheme_of
from sdt.files.specs import bundled_names, find_spec
from tests.support.command import run_sdt

# Step, rule, position, group, new symbol and mark, output.
TABLE_2 = """
    1 2 2 I p(1,1) 1
    2 3 2 II q(1,1) 1
    3 1 3 I p(2,2) 10
    4 4 2 III q(1,2) 01
    5 7 2 II s(1,2) 01
    6 6 3 I r(3,3) 01×
    7 2 5 I p(4,4) 01×1
    8 3 5 II q(4,4) 01×1
    9 2 6 I p(5,5) 01×11
    10 4 5 III q(4,5) 01×11
    11 1 6 I p(6,6) 01×110
    12 4 5 III q(4,6) 01×011
    13 7 5 II s(4,6) 01×011
    14 5 6 I r(7,7) 01×011+
    15 2 7 I p(8,8) 01×011+1
    16 3 7 II q(8,8) 01×011+1
    17 7 7 II s(8,8) 01×011+1
    18 8 4 III s(4,9) 01×1;011+
    19 8 1 III s(1,10) 1;011+;01×
"""


@pytest.mark.parametrize("name", bundled_names())
def test_the_examples_pass(name, runtime):
    translator = sdt.load(name)
    examples = scheme_of(load_program(find_spec(name))).examples
    assert {example.output is None for example in examples} == {True, False}
    for example in examples:
        if example.output is None:
            with pytest.raises(sdt.InputError):
                translator.translate(example.input)
        else:
            assert translator.translate(example.input) == example.output


@pytest.mark.parametrize("name", bundled_names())
def test_a_spec_is_all_tables_and_has_no_warning(name):
    program = load_program(find_spec(name))
    assert (program.parser, program.tables.scanner.uses_re, scheme_of(program).warnings) == ("lr", False, ())


def test_each_spec_is_listed_with_a_whole_sentence():
    rows = run_sdt("list").stdout.decode().splitlines()
    for name, row in zip(bundled_names(), rows, strict=True):
        summary = row.removeprefix(name).strip()
        assert summary.endswith(".")
        assert find_spec(name).text.startswith(f"// {summary}\n")


def test_the_trace_is_vinars_table(runtime):
    rows = run_sdt("trace", "vinar", "-e", "[10×[110+1]]").stdout.decode().splitlines()[1:]
    assert [row.split() for row in rows] == [row.split() for row in TABLE_2.strip().splitlines()]
