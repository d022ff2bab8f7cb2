"""Fuzzes the C runtime with inputs to many specs, as texts and as tokens. The Python runtime is the judge.

python -m fuzz.native_loop -max_total_time=600
"""

import os
from functools import cache
from itertools import islice
from random import Random
from struct import Struct

from fuzz.running import fuzz, use_sanitized_runtime
from sdt.compiler.passes import compile_spec
from sdt.files.specs import find_spec
from sdt.runtime.table_format import OP_GATHER, OP_NAMED, OP_SPANS
from tests.support.context_specs import random_derivation
from tests.support.judging import random_context_programs
from tests.support.runs import ON_TABLES, check_twins, program_of, random_programs, random_sentence, spelled
from tests.support.side_doors import check_results, check_tokens, check_trees, twins_of

BUNDLED = ("infix-to-polish", "infix-to-latex", "json-minify", "json-to-yaml", "pl0-to-c", "python-rewrite")
REPEATS = (1, 1, 1, 1, 2, 30, 30, 400)
LONGEST = 12_000
HEADER = Struct("<HBBB")


def may_double(program):
    """Output that doubles takes the Python runtime seconds to refuse."""
    codes = [rule.code for rule in program.tables.rules]
    spans = [[child for op, a, b, _ in code if op == OP_SPANS for child in range(a, b)] for code in codes]
    values = [[(op, a, b) for op, a, b, _ in code if op in (OP_NAMED, OP_GATHER)] for code in codes]
    return any(len(set(each)) < len(each) for each in spans + values) or "quote(" in program.sources[0].text


def subjects():
    """Programs, each with some inputs."""
    for entry in ON_TABLES:
        yield program_of(entry.spec), [case.input for case in entry.cases]
    for name in BUNDLED:
        program = compile_spec(find_spec(name))
        yield program, [example.input for example in program.scheme.examples]
    random = Random(1)
    for preserve in False, True:
        programs = (program for _, program in random_programs(random, True, preserve) if not may_double(program))
        for program in islice(programs, 40):
            grammar = program.scheme.grammar
            yield program, [spelled(random, grammar, random_sentence(random, grammar, size))[0] for size in (6, 40)]
    pairs = ((spec, program) for spec, program in random_context_programs(random) if not may_double(program))
    for spec, program in islice(pairs, 60):
        yield program, [random_derivation(random, spec, size).text for size in (6, 40)]


def main():
    use_sanitized_runtime("native_loop")
    os.environ["SDT_MAX_ERRORS"] = "2"  # most inputs are wrong, and their repair is Python's work on both runtimes
    programs, inputs = zip(*subjects(), strict=True)
    twins = cache(lambda number: twins_of(programs[number]))

    def check(data):
        """Five bytes choose the program and a stretch to repeat; the rest is the input."""
        (number, repeat, start, length), text = HEADER.unpack(data[:5].ljust(5)), data[5:]
        stretch = text[start : start + length]
        text = text[:start] + (stretch * REPEATS[repeat % len(REPEATS)])[:LONGEST] + text[start + length :]
        random, number = Random(data), number % len(programs)
        check_twins(random, programs[number], text)
        random.choice([check_trees, check_results, check_tokens])(random, twins(number), text.decode(errors="ignore"))

    seeds = [HEADER.pack(number, 0, 0, 255) + text.encode() for number, texts in enumerate(inputs) for text in texts]
    fuzz("native_loop", check, seeds)


if __name__ == "__main__":
    main()
