"""A compiler to C in two passes. Errors in the second are reported at their places in the text that the first read.

python examples/two_pass/compiler.py examples/two_pass/squares.calc
"""

import sys
from pathlib import Path

import sdt

HERE = Path(__file__).parent


class Variables:
    def __init__(self) -> None:
        self._defined: set[str] = set()

    def define(self, name: str) -> str:
        declaration = "" if name in self._defined else "int "
        self._defined.add(name)
        return declaration + self.use(name)

    def use(self, name: str) -> str:
        if name not in self._defined:
            raise sdt.Reject(f"`{name}` has no value yet")
        return f"v_{name}"  # so that it is never a keyword of C


FIRST_PASS = sdt.load(HERE / "lower.sdt")
SECOND_PASS = sdt.load(HERE / "generate.sdt", functions=Variables())


def main(path: str) -> None:
    try:
        source = Path(path).read_text(encoding="utf-8")
        lowered = FIRST_PASS.run(source, name=path)  # unlike `translate`, this can tell where each piece came from
    except sdt.Error as error:
        sys.exit(str(error))
    except (OSError, UnicodeError) as error:
        sys.exit(f"error: {error}")
    try:
        print(SECOND_PASS.translate(lowered.text, functions=Variables()), end="")
    except sdt.InputError as error:
        messages = {}  # by their places, since the first pass may have written one name twice
        for fault in error.diagnostics:
            start, _ = lowered.source_span(offset_of(lowered.text, fault.line, fault.column))
            line, column = line_and_column_of(source, start)
            messages[start] = f"{path}:{line}:{column}: error: {fault.message}"
        sys.exit("\n".join(messages.values()))


def offset_of(text: str, line: int, column: int) -> int:
    return sum(len(earlier) + 1 for earlier in text.split("\n")[: line - 1]) + column - 1


def line_and_column_of(text: str, offset: int) -> tuple[int, int]:
    return text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
