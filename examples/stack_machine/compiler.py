"""A compiler to a stack machine: tiny.sdt writes the code, and a symbol table in Python gives the addresses.

python examples/stack_machine/compiler.py examples/stack_machine/primes.tiny | python examples/stack_machine/machine.py
"""

import sys
from pathlib import Path

import sdt


class SymbolTable:
    """sdt calls these methods in the order of the reductions, so a declaration is seen before what follows it."""

    def __init__(self) -> None:
        self._addresses: dict[str, str] = {}

    def declare(self, name: str) -> str:
        if name in self._addresses:
            raise NameError(f"`{name}` is already declared")
        self._addresses[name] = str(len(self._addresses))
        return self._addresses[name]

    def address(self, name: str) -> str:
        if name not in self._addresses:
            raise NameError(f"`{name}` is not declared")
        return self._addresses[name]


def main(path: str) -> None:
    symbols = SymbolTable()
    functions = {"declare": symbols.declare, "address": symbols.address}
    compiler = sdt.load(Path(__file__).with_name("tiny.sdt"), functions=functions)
    try:
        compiler.translate_file(path, sys.stdout.buffer)
    except (sdt.Error, OSError) as error:  # an exception in the symbol table has gained its place in the program
        sys.exit(str(error))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
