"""The programs in examples/, run as their users would run them."""

import ast
import itertools
import json
import math
import runpy
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from pprint import pformat
from random import Random

import pytest

from tests.support.command import PATIENCE

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def run(example, *words, **options):
    command = [sys.executable, EXAMPLES / example, *words]
    return subprocess.run(command, capture_output=True, text=True, timeout=3 * PATIENCE, **options)


def names_of(example):
    return runpy.run_path(str(EXAMPLES / example))


@pytest.fixture
def compile_with(tmp_path):
    def compile_with(example, program):
        (tmp_path / "program").write_text(program, encoding="utf-8")
        return run(f"{example}/compiler.py", "program", cwd=tmp_path)

    return compile_with


def test_the_calculator_agrees_with_python():
    formulas = ["(a + 2) * b", "a - b - 1", "-b ^ 2", "2 ^ a ^ 2", "b / a / 2.5", "a * -(b - 1e2)"]
    values = run("calculator.py", ";".join(formulas), "a=3", "b=4").stdout.split()
    expected = [eval(formula.replace("^", "**"), {"a": 3, "b": 4}) for formula in formulas]
    assert [float(value) for value in values] == pytest.approx(expected)


@pytest.mark.parametrize(("formula", "says"), [("1 + * 2", "1:5: error"), ("x", "`x` has no value"), ("1/0", "zero")])
def test_the_calculator_explains_a_bad_formula(formula, says):
    done = run("calculator.py", formula)
    assert done.returncode == 1
    assert says in done.stderr.splitlines()[0]


def test_the_stack_machine_finds_the_primes():
    code = run("stack_machine/compiler.py", EXAMPLES / "stack_machine/primes.tiny").stdout
    primes = [n for n in range(2, 50) if all(n % divisor for divisor in range(2, n))]
    assert run("stack_machine/machine.py", input=code).stdout.split() == [str(prime) for prime in primes]


def test_the_stack_machine_takes_both_branches(compile_with, runtime):
    program = """
        var a = 1071; var b = 462;
        while (a == b) == 0 { if a < b { b = b - a; } else { a = a - b; } }
        print a; print 100 - 7 * (2 + 3) / 2 - 1;
    """
    output = run("stack_machine/machine.py", input=compile_with("stack_machine", program).stdout).stdout
    assert output.split() == [str(math.gcd(1071, 462)), str(100 - 7 * (2 + 3) // 2 - 1)]


def test_the_compiler_reports_every_error_in_its_own_words(compile_with, runtime):
    done = compile_with("stack_machine", "var a = a;\nprint a + b;\n  var a = 2;\nprint (a;\nprint 1 1;")
    assert (done.returncode, done.stdout) == (1, "")
    *faults, first_syntax_error, second_syntax_error = done.stderr.splitlines()
    assert faults == [
        "Cannot compile program:",
        "  line 1, column 9: `a` is not declared",
        "  line 2, column 11: `b` is not declared",
        "  line 3, column 7: `a` is already declared, on line 1",
    ]
    assert first_syntax_error.startswith("  line 4, column 9: unexpected")
    assert second_syntax_error.startswith("  line 5, column 9: unexpected")


def test_each_compilation_has_a_symbol_table_of_its_own(runtime, capsys):
    compile_program = names_of("stack_machine/compiler.py")["compile_program"]
    programs = ["".join(f"var v{n} = {n} * {k}; " for n in range(k, 0, -1)) + f"print v{k};" for k in range(1, 40)]
    with ThreadPoolExecutor(4) as threads:
        codes = list(threads.map(compile_program, programs, itertools.repeat("program")))
    run_code = names_of("stack_machine/machine.py")["run"]
    for code in codes:
        run_code(code)
    assert capsys.readouterr().out.split() == [str(k * k) for k in range(1, 40)]


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_two_passes_give_a_program_that_runs(tmp_path):
    code = run("two_pass/compiler.py", EXAMPLES / "two_pass/squares.calc").stdout
    subprocess.run(["cc", "-x", "c", "-", "-o", tmp_path / "squares"], input=code, text=True, check=True)
    assert int(subprocess.check_output([tmp_path / "squares"])) == 3**2 + 4**2


@pytest.mark.parametrize(
    ("program", "message"),
    [
        ("# größe\nside = 3; # 𝔸\n\nshow 1 +\n  (2 * sdie) squared;", "5:8: error: `sdie` has no value yet"),
        ("a = 1;\n   total += a;", "2:4: error: `total` has no value yet"),
        ("a = 1;\nshow a a;", "2:8: error: "),
    ],
)
def test_an_error_in_either_pass_has_its_place_in_the_source(compile_with, runtime, program, message):
    done = compile_with("two_pass", program)
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.startswith(f"program:{message}")


def test_the_second_pass_reports_each_place_once(compile_with):
    done = compile_with("two_pass", "show a squared;\nshow b + a;")
    assert [line.split(": ")[0] for line in done.stderr.splitlines()] == ["program:1:6", "program:2:6", "program:2:10"]


def random_value(random, depth):
    if depth == 0 or random.random() < 0.3:
        number = random.uniform(-9, 9) * 10.0 ** random.randint(-30, 30)
        return random.choice([True, False, None, random.randint(-999, 999), number, 1e22, "", "it's", '"é" # 𝔸'])
    parts = [random_value(random, depth - 1) for _ in range(random.randint(0, 4))]
    return random.choice([parts, tuple(parts), {random.choice("abc"): part for part in parts}])


def test_the_reader_agrees_with_literal_eval(runtime):
    read, random = names_of("values/reader.py")["read"], Random(1)
    texts = [pformat(random_value(random, 4), width=200) for _ in range(100)]
    for text in [*texts, "{'a': 1, # first\r\n 'b': [2,], 'a': (3, 4,),}"]:
        assert repr(read(text)) == repr(ast.literal_eval(text))  # `==` would take True for 1


def test_the_reader_takes_any_depth():
    value, depth = names_of("values/reader.py")["read"]("[" * 5000 + "]" * 5000), 1
    while value:
        (value,), depth = value, depth + 1
    assert depth == 5000


@pytest.mark.parametrize(
    ("text", "status", "start"),
    [
        ("{'b':(1,),'a':[]}", 0, "{'b': (1,), 'a': []}\n"),
        ("[1 2]", 1, "<input>:1:4: error:"),
        ("1" * 5000, 1, "error:"),
    ],
    ids=["good", "syntax", "digits"],
)
def test_the_reader_prints_a_value_or_a_message(text, status, start):
    done = run("values/reader.py", text)
    assert done.returncode == status
    assert (done.stdout + done.stderr).startswith(start)


@pytest.mark.parametrize(
    "words", ["stack_machine/compiler.py absent", "two_pass/compiler.py absent", "cluster.py absent out a.json"]
)
def test_a_missing_file_is_named_in_the_first_line(words, tmp_path):
    done = run(*words.split(), cwd=tmp_path)
    assert (done.returncode, "absent" in done.stderr.splitlines()[0]) == (1, True)


def test_a_local_cluster_translates_each_file_and_reports_the_rejected(tmp_path):
    values = {f"{number}.json": {"n": number, "list": ["é"] * number} for number in range(8)}
    for name, value in values.items():
        (tmp_path / name).write_text(json.dumps(value, indent=2))
    (tmp_path / "bad.json").write_text("[1,\n 2,]")
    done = run("cluster.py", "json-minify", "out", "bad.json", *values, cwd=tmp_path)
    assert done.returncode == 1
    assert f"{tmp_path / 'bad.json'}:2:4: error:" in done.stderr
    written = {path.name: path.read_text() for path in (tmp_path / "out").iterdir()}
    assert written == {name: json.dumps(value, separators=(",", ":")) for name, value in values.items()}
