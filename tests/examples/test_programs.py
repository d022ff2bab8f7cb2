"""The programs in examples/, run as their users would run them."""

import json
import math
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.command import PATIENCE

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def run(example, *words, **options):
    command = [sys.executable, EXAMPLES / example, *words]
    return subprocess.run(command, capture_output=True, text=True, timeout=3 * PATIENCE, **options)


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


@pytest.mark.parametrize(
    ("program", "place", "says"),
    [
        ("var a = 1;\nprint a + b;", "2:11", "`b` is not declared"),
        ("var a = a;", "1:9", "`a` is not declared"),
        ("var a = 1;\n  var a = 2;", "2:7", "`a` is already declared"),
    ],
)
def test_the_symbol_table_refuses_a_name_at_its_place(compile_with, program, place, says):
    done = compile_with("stack_machine", program)
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.startswith(f"program:{place}: error:")
    assert says in done.stderr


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
