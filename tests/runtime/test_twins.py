"""The C runtime against the Python one, which defines it: output, source maps and errors, however the input is cut."""

import re
from itertools import islice
from pathlib import Path
from random import Random
from types import SimpleNamespace

import pytest

import sdt
from sdt import limits
from sdt.compiler import action_table
from sdt.runtime import status, table_format
from sdt.runtime.functions import BUILTINS
from tests.support.runs import ON_TABLES, check_twins, mutated, program_of, random_programs, random_sentence, spelled

pytest.importorskip("sdt.runtime.native._core", reason="the C runtime is not built")


@pytest.mark.parametrize("entry", ON_TABLES, ids=[entry.name for entry in ON_TABLES])
def test_the_corpus_and_slips_in_it(entry):
    random, program = Random(entry.name), program_of(entry.spec)
    for case in entry.cases:
        data = case.input.encode()
        for variant in data, mutated(random, data), data.replace(b"\n", b"\r\n") + b"\n":
            check_twins(random, program, variant)


@pytest.mark.parametrize(
    ("seed", "preserve", "joins_chains"), [(1, False, True), (2, True, True), (3, False, False), (4, True, False)]
)
def test_random_specs(seed, preserve, joins_chains, monkeypatch):
    if not joins_chains:
        monkeypatch.setattr(action_table, "_CHAIN_CELLS", 0)
    random = Random(seed)
    for spec, program in islice(random_programs(random, functions=True, preserve=preserve), 40):
        grammar = program.scheme.grammar
        for length in 4, 12, 100:
            data = spelled(random, grammar, random_sentence(random, grammar, length))[0].encode()
            try:
                check_twins(random, program, data)
                check_twins(random, program, mutated(random, data))
            except AssertionError as failure:
                failure.add_note(spec)
                raise


def test_the_character_before_a_token_picks_its_terminal():
    random = Random(5)
    program = program_of(
        'start: (FIRST => "F" | TIGHT => "T" | "#" | WORD | "\\n")*\n%ignore " "\n'
        "FIRST.2: /^#+/m\nTIGHT.2: /(?<=[aé])#a?/\nWORD: /[abé]+/"
    )
    for _ in range(50):
        check_twins(random, program, "".join(random.choices("ab##é \n", k=40)).encode())


def test_an_error_before_the_first_token_of_an_indented_input():
    spec = '%declare IN OUT\n%indent NL IN OUT\n%ignore " "\nstart: (/[a-z]+/+ NL)*\nNL: /\\n */'
    check_twins(Random(7), program_of(spec), b"  V\0bug x\n  a\n")


def test_long_chains_of_rules_in_a_large_table():
    levels = "".join(f'e{n}: e{n} "o{n} " e{n + 1} => $1 $3 "{n}" | e{n + 1}\n' for n in range(80))
    random, program = Random(6), program_of(f'{levels}e80: "x" | "(" e0 ")" => e0')
    for _ in range(10):
        operands = (random.choice(["x", f"(xo{random.randrange(80)} x)"]) for _ in range(200))
        data = ("".join(f"{operand}o{random.randrange(80)} " for operand in operands) + "x").encode()
        check_twins(random, program, data)
        check_twins(random, program, mutated(random, data))


def constants_in(header):
    text = (Path(sdt.__file__).parent / "runtime" / "native" / "c" / header).read_text(encoding="utf-8")
    return text, {name: int(value) for name, value in re.findall(r"SDT_(\w+) = (-?\d+)", text)}


OUTPUT_LIMITS = {name: getattr(limits, name) for name in ("OUTPUT_ALLOWANCE", "OUTPUT_FACTOR", "MARKERS_PER_BYTE")}


@pytest.mark.parametrize(
    ("names", "header"), [(vars(table_format) | OUTPUT_LIMITS, "table_format.h"), (vars(status), "status.h")]
)
def test_the_constants_are_the_same(names, header):
    assert constants_in(header)[1] == {name: value for name, value in names.items() if name.isupper()}


def test_the_built_in_functions_have_the_same_order():
    assert ", ".join(f"SDT_{name.upper()}" for name in BUILTINS) in constants_in("table_format.h")[0]


def test_the_spacing_of_tokens_has_the_same_bound():
    tokens = [SimpleNamespace(type="a", value="a", line=1, column=column) for column in (1, 1 << 30)]
    output = sdt.loads('%preserve\nstart: "a" "a"').translate_tokens(tokens)
    assert output == "a" + " " * limits.HOST_TOKEN_SPACING + "a"
