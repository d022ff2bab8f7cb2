"""A compiler to C in two passes. An error in the second is reported at its place in the text that the first read.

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
            raise NameError(f"`{name}` has no value yet")
        return f"v_{name}"  # so that it is never a keyword of C


def main(path: str) -> None:
    variables = Variables()
    first_pass = sdt.load(HERE / "lower.sdt")
    second_pass = sdt.load(HERE / "generate.sdt", functions={"define": variables.define, "use": variables.use})

    try:
        source = Path(path).read_text(encoding="utf-8")
        lowered = first_pass.run(source)  # unlike `translate`, this remembers where each piece came from
    except sdt.InputError as error:
        sys.exit(f"{path}:{error.line}:{error.column}: error: {error.message}")
    except (OSError, UnicodeError) as error:
        sys.exit(f"error: {error}")
    try:
        print(second_pass.translate(lowered.text), end="")
    except sdt.InputError as error:
        start, _ = lowered.source_span(offset_of(lowered.text, error.line, error.column))
        line, column = line_and_column_of(source, start)
        sys.exit(f"{path}:{line}:{column}: error: {error.__cause__ or error.message}")


def offset_of(text: str, line: int, column: int) -> int:
    return sum(len(earlier) + 1 for earlier in text.split("\n")[: line - 1]) + column - 1


def line_and_column_of(text: str, offset: int) -> tuple[int, int]:
    return text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
