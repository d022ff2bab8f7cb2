"""A compiler to a stack machine: tiny.sdt writes the code, and a symbol table in Python gives the addresses.

python examples/stack_machine/compiler.py examples/stack_machine/primes.tiny | python examples/stack_machine/machine.py
"""

import sys
from pathlib import Path

import sdt


class SymbolTable:
    """The spec's functions, and the state of one compilation. A declaration is seen before what follows it."""

    def __init__(self) -> None:
        self._addresses: dict[str, str] = {}
        self._lines: dict[str, str] = {}

    def declare(self, name: str, line: str) -> None:
        if name in self._addresses:
            raise sdt.Reject(f"`{name}` is already declared, on line {self._lines[name]}")
        self._addresses[name], self._lines[name] = str(len(self._addresses)), line

    def address(self, name: str) -> str:
        if name not in self._addresses:
            raise sdt.Reject(f"`{name}` is not declared")  # sdt notes the place and goes on, to find the other errors
        return self._addresses[name]


COMPILER = sdt.load(Path(__file__).with_name("tiny.sdt"), functions=SymbolTable())


def compile_program(source: str, name: str) -> str:
    """Each call has a symbol table of its own, so any number of programs and threads can share the translator."""
    return COMPILER.translate(source, name=name, functions=SymbolTable())


def report(error: sdt.Error) -> str:
    lines = [f"  line {each.line}, column {each.column}: {each.message}" for each in error.diagnostics]
    return "\n".join([f"Cannot compile {error.file}:", *lines])


def main(path: str) -> None:
    try:
        print(compile_program(Path(path).read_text(encoding="utf-8"), path), end="")
    except sdt.Error as error:
        sys.exit(report(error))
    except (OSError, UnicodeError) as error:
        sys.exit(f"Cannot read {path}: {error}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
