"""Lark's LALR parse of Python: `lark_python.py FILE ...`.

It prints the files that it takes. Standard error gets the seconds that parsing those took.
"""

import sys
import time
from pathlib import Path

from lark import Lark, LarkError
from lark.indenter import PythonIndenter


def main(paths: list[str]) -> None:
    parser = Lark.open_from_package(
        "lark", "python.lark", ["grammars"], parser="lalr", postlex=PythonIndenter(), start="file_input"
    )
    seconds = 0.0
    for path in paths:
        text = Path(path).read_text(encoding="utf-8") + "\n"
        started = time.perf_counter()
        try:
            parser.parse(text)
        except LarkError:
            continue
        seconds += time.perf_counter() - started
        print(path)
    print(seconds, file=sys.stderr)


if __name__ == "__main__":
    main(sys.argv[1:])
