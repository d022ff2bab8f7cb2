"""pl0-to-c, judged by what its programs print once gcc has compiled them, and by a model of its scopes."""

import math
import random
import shutil
import subprocess

import pytest

import sdt

needs_gcc = pytest.mark.skipif(not shutil.which("gcc"), reason="gcc is not installed")

PRIMES = """
const max = 60;
var arg, ret;
procedure isprime;
  var i;
  begin
    ret := 1; i := 2;
    while i < arg do
    begin
      if arg / i * i = arg then begin ret := 0; i := arg end;
      i := i + 1
    end
  end;
begin
  arg := 2;
  while arg <= max do begin call isprime; if ret = 1 then ! arg; arg := arg + 1; end
end.
"""
GCD = """
VAR a, b; (* Euclid,
             by subtraction *)
BEGIN
  ?a; ?B;
  WHILE a # b DO BEGIN IF a > b THEN A := a - b; IF b > a THEN b := b - a END;
  !a
END.
"""
FACTORIAL = """
var n, f;
procedure fact;
  var mine;
  begin mine := n; f := 1; if n >= 2 then begin n := n - 1; call fact; f := f * mine end end;
begin ? n; call fact; ! f end.
"""
C_NAMES = """
const int = 1, NULL = 2;
var for, main, printf, input, number, exit, linux, ending;
procedure return; for := int + null;
begin call return; ? input; main := for * input; printf := main; ! printf; ! number + exit + linux + ending end.
"""
ARITHMETIC = """
begin ! 010 + 09 + 00; ! 100000 * 100000; ! -7 / 2; ! 1 - (-2) - 3; ! +2 + 3 * 4;
  if odd -3 then ! 1; if odd 1 + 1 then ! 2;;
  while 1 = 0 do; begin end
end.
"""
# `show` sees the x of the activation of `outer` that declared it, not its caller's and not the latest.
NESTED = """
var x, depth;
procedure global; ! x;
procedure outer;
  var x;
  procedure show; ! x;
  procedure inner;
    const x = 99;
    procedure global; ! x;
    begin call global; if depth < 2 then call outer; call show end;
  begin depth := depth + 1; x := depth * 10; call inner; call global end;
begin x := 5; call outer end.
"""


def run(program, folder, *flags, given=""):
    binary = folder / "program"
    command = ["gcc", "-Werror", *flags, "-x", "c", "-", "-o", binary]
    subprocess.run(command, input=sdt.load("pl0-to-c").translate(program), text=True, check=True)
    return subprocess.run([binary], input=given, text=True, capture_output=True, timeout=60)


@needs_gcc
@pytest.mark.parametrize(
    ("program", "given", "numbers"),
    [
        (PRIMES, "", [n for n in range(2, 61) if all(n % divisor for divisor in range(2, n))]),
        (GCD, "1071 462", [math.gcd(1071, 462)]),
        (FACTORIAL, "20", [math.factorial(20)]),
        (C_NAMES, "-5", [-15, 0]),
        (ARITHMETIC, "", [19, 10**10, -3, 0, 14, 1]),
    ],
    ids=["primes", "gcd", "recursion", "names", "arithmetic"],
)
def test_a_program_is_c99_and_prints_the_right_numbers(program, given, numbers, tmp_path, runtime):
    result = run(program, tmp_path, "-std=c99", "-pedantic", "-Wall", given=given)
    assert (result.returncode, list(map(int, result.stdout.split()))) == (0, numbers)


@needs_gcc
def test_nested_procedures_have_static_scope(tmp_path, runtime):
    if b"clang" in subprocess.run(["gcc", "--version"], capture_output=True).stdout:
        pytest.skip("this gcc is clang, which has no nested functions")
    assert run(NESTED, tmp_path).stdout.split() == ["99", "99", "20", "5", "10", "5"]


@needs_gcc
def test_a_program_stops_when_it_reads_no_number(tmp_path):
    result = run(GCD, tmp_path, given="12 x")
    assert (result.returncode, result.stdout, result.stderr) == (1, "", "expected a number\n")


def random_block(generator, visible, depth, words):
    """Append a block's words, each with whether it is the first use of its name out of scope."""

    def say(text):
        words.extend((word, False) for word in text.split())

    def mention(before, after, is_use=False):
        say(before)
        word = generator.choice(["a", "A", "b", "c1", "C1", "d_e", "f"])
        is_reported = any(is_fault and each.lower() == word.lower() for each, is_fault in words)
        words.append((word, is_use and word.lower() not in visible and not is_reported))
        visible.add(word.lower())
        say(after)

    for before, after in generator.choice([[], [("const", "= 1 ;")], [("var", ","), ("", ";")]]):
        mention(before, after)
    for _ in range(generator.randrange(3) if depth else 0):
        mention("procedure", ";")
        random_block(generator, set(visible), depth - 1, words)
        say(";")
    before, after = generator.choice([("", ":= 1"), ("call", ""), ("?", ""), ("! 1 + (", ")"), ("if odd", "then")])
    mention(before, after, is_use=True)


def test_a_name_that_is_not_in_scope_is_reported_at_its_place(runtime):
    to_c, generator, verdicts = sdt.load("pl0-to-c"), random.Random(1), set()
    for _ in range(300):
        words = []
        random_block(generator, set(), 2, words)
        expected = [f"<input>:{line}:1: error: `{w}` is not declared" for line, (w, bad) in enumerate(words, 1) if bad]
        try:
            to_c.translate("\n".join(word for word, _ in words) + ".")
            reported = []
        except sdt.InputError as error:
            reported = [line for line in str(error).splitlines() if ": error: " in line]
        assert reported == expected
        verdicts.add(bool(reported))
    assert verdicts == {True, False}
