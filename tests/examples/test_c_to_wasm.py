"""examples/specs/c-to-wasm.sdt: wasmtime runs what it writes, and gcc runs the same source."""

import random
import re
import shutil
import subprocess
from pathlib import Path

import pytest
import wasmtime

import sdt
from tests.support.mistakes import check_marked_mistake

SPEC = Path(__file__).resolve().parents[2] / "examples" / "specs" / "c-to-wasm.sdt"

WRITTEN = r"""
int is_even(int n) { if (n == 0) return 1; return is_odd(n - 1); }
int is_odd(int n) { if (n == 0) return 0; else return is_even(n - 1); }
int fibonacci(int n) { if (n < 2) return n; return fibonacci(n - 1) + fibonacci(n - 2); }
int primes_below(int limit) {
    int count = 0;
    for (int n = 2; n < limit; n = n + 1) {
        int divisor = 2;
        while (divisor < n) { if (n % divisor == 0) break; divisor = divisor + 1; }
        if (divisor < n) continue;
        count = count + 1;
    }
    return count;
}
int shadows(int x) { int y = x, z; { z = x; int x = y * 10; { int y = x + 1; z = z + y; } x = 0; } return x + y + z; }
int short_circuits(int n) { return (n && 100 / n) + 2 * (n == 0 || 100 % n); }
int dangling_else(int n) { if (n) if (n > 5) return 1; else return 2; return 3; }
int steps(int n) { int i; for (i = 0;; i = i + 1) { /* } */ if (i * i > n) break; } ; return i - -1; }
int spliced(void) { // the comment goes on \
    return 1;
    return 2;
}
"""
OPERATORS = ["||", "&&", "==", "!=", "<", "<=", ">", ">=", "+", "+", "+", "-", "-", "*", "*"]
NAMES = ["a", "b", "c", "a_1", "format"]


class RandomProgram:
    """Functions that end, have no undefined behaviour under -fwrapv, and call only those further down."""

    def __init__(self, seed, size):
        self.random = random.Random(seed)
        self.arities = {f"f{number}": self.random.randrange(4) for number in range(size)}
        self.text = "".join(self.function(name) for name in self.arities)

    def function(self, name):
        number = int(name[1:])
        self.callees = [f"f{each}" for each in range(number + 1, number - number % 3 + 3)]
        parameters = NAMES[: self.arities[name]]
        head = f"int {name}({', '.join(f'int {each}' for each in parameters) or 'void'})"
        return f"{head} {{ int sum = 1; {self.items(parameters, parameters, 3, False)} return sum; }}\n"

    def items(self, visible, own, depth, in_loop):
        items = []
        for _ in range(self.random.randint(2, 4)):
            name = self.random.choice(NAMES)
            if name not in own and self.random.random() < 0.5:
                items.append(f"int {name} = {self.expression([each for each in visible if each != name], 2)};")
                visible, own = [*visible, name], [*own, name]
            items.append(self.statement(visible, depth, in_loop))
        return " ".join([*items, *(f"sum = sum * 31 + {name};" for name in visible)])

    def statement(self, visible, depth, in_loop):
        def inner(in_loop=in_loop):
            return self.statement(visible, depth - 1, in_loop)

        value = self.expression(visible, 3)
        match self.random.randrange(9 if depth else 3):
            case 0 if visible:
                return f"{self.random.choice(visible)} = {value};"
            case 1 if in_loop:
                return f"if ({value}) {self.random.choice(['break', 'continue', 'continue', 'return sum'])};"
            case 3:
                return f"if ({value}) {inner()}"
            case 4:
                return f"if ({value}) {inner()} else {inner()}"
            case 5:
                return f"for (int i = 0; i < 3; i = i + 1) {{ sum = sum + i; {inner(True)} {inner(True)} }}"
            case 6:
                return f"{{ int i = 3; while (i) {{ i = i - 1; {inner(True)} sum = sum - i; }} }}"
            case 7 | 8:
                return f"{{ {self.items(visible, [], depth - 1, in_loop)} }}"
        return f"sum = sum * 7 + ({value});"

    def expression(self, visible, depth):
        def inner():
            return self.expression(visible, depth - 1)

        match self.random.randrange(10) if depth else None:
            case 0:
                return f"{self.random.choice('-!')} {inner()}"
            case 1:
                return f"({inner()})"
            case 2:
                return f"{inner()} {self.random.choice('/%')} {self.random.randint(1, 9)}"
            case 3 if self.callees and self.random.random() < 0.3:
                name = self.random.choice(self.callees)
                return f"{name}({', '.join(inner() for _ in range(self.arities[name]))})"
            case 4 | 5 | 6 | 7:
                return f"{inner()} {self.random.choice(OPERATORS)} {inner()}"
        return self.random.choice([*visible, *visible, "sum", "0", "1", "7", "999999999"])


def results_from_gcc(source, calls, folder):
    prototypes = "".join(f"{head};\n" for head in re.findall(r"^int \w+\(.*?\)", source, re.MULTILINE))
    prints = "".join(f'printf("%d\\n", {name}({", ".join(map(str, arguments))}));' for name, arguments in calls)
    program = f"#include <stdio.h>\n{prototypes}{source}int main(void) {{ {prints} }}"
    subprocess.run(["gcc", "-fwrapv", "-w", "-xc", "-", "-o", folder / "main"], input=program, text=True, check=True)
    return [int(line) for line in subprocess.check_output([folder / "main"]).split()]


def results_from_wasmtime(module, calls):
    configuration = wasmtime.Config()
    configuration.consume_fuel = True  # so that a wrong jump fails the test and does not hang it
    store = wasmtime.Store(wasmtime.Engine(configuration))
    store.set_fuel(10**9)
    exports = wasmtime.Instance(store, wasmtime.Module(store.engine, module), []).exports(store)
    return [exports[name](store, *arguments) for name, arguments in calls]


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
def test_written_programs_agree_with_gcc(runtime, tmp_path):
    names = re.findall(r"^int (\w+)\(int", WRITTEN, re.MULTILINE)
    calls = [("spliced", []), *((name, [n]) for name in names for n in (0, 1, 2, 7, 20))]
    module = sdt.load(SPEC).translate(WRITTEN)
    assert results_from_wasmtime(module, calls) == results_from_gcc(WRITTEN, calls, tmp_path)


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
def test_random_programs_agree_with_gcc(runtime, tmp_path):
    program = RandomProgram(seed=1, size=30)
    calls = [(name, row[:arity]) for name, arity in program.arities.items() for row in ([0, 1, 2], [-9, 2**31 - 1, 5])]
    module = sdt.load(SPEC).translate(program.text)
    assert results_from_wasmtime(module, calls) == results_from_gcc(program.text, calls, tmp_path)


def test_a_variable_with_no_initialiser_is_zero_each_time():
    module = sdt.load(SPEC).translate("int f(int n) { while (1) { int x; x = x + n; if (n > 2) return x; n = 3; } }")
    assert results_from_wasmtime(module, [("f", [1])]) == [3]


@pytest.mark.parametrize(
    ("source", "message"),  # ^ marks the place
    [
        ("int f() { { int x; } return ^x; }", "`x` is not defined"),
        ("int f() { ^x = 1; int x; }", "`x` is not defined"),
        ("int f(int x) { } int g() { return ^x; }", "`x` is not defined"),
        ("int f() { for (int i;;) ; return ^i; }", "`i` is not defined"),
        ("int f() { return ^g(1); }", "`g` is not defined"),
        ("int f() { int x, ^x; }", "`x` is already defined"),
        ("int f(int x) { int ^x; }", "`x` is already defined"),
        ("int f(int x, int ^x) { }", "`x` is already defined"),
        ("int f() { } int ^f() { }", "`f` is already defined"),
        ("int f(int x) { { int x = ^x + 1; } }", "`x` is used in its own initialiser"),
        ("int f() { ^g(1); } int g(int a, int b) { }", "`g` takes 2 argument(s), not 1"),
        ("int f(void) { ^f(f(), 2); }", "`f` takes 0 argument(s), not 2"),
        ("int f(int f) { return ^f(1); }", "`f` is a variable, not a function"),
        ("int f() { while (1) ; ^break; while (1) ; }", "`break` is outside a loop"),
        ("int f() { if (1) ^continue; }", "`continue` is outside a loop"),
        ("int f() { return ^010; }", "`010` is not a decimal number"),
        ("int f() { return ^2147483648; }", "at most nine digits"),
        ("int f(int x) { return ^--x; }", "unexpected"),
        ("int f() { int ^while; }", "unexpected"),
    ],
)
def test_a_mistake_is_reported_at_its_place(runtime, source, message):
    check_marked_mistake(SPEC, source, message)
