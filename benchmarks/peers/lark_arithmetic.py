"""infix-to-polish in Lark: `lark_arithmetic.py lalr|earley FILE`. Standard error gets the seconds that it took."""

import sys
import time
from pathlib import Path

from lark import Lark, Token, Transformer

GRAMMAR = """
%import common (NUMBER, CNAME, WS)
%ignore WS

start: expr (END expr)* END?
?expr: expr "+" term -> add | expr "-" term -> subtract | term
?term: term "*" factor -> multiply | term "/" factor -> divide | factor
?factor: "-" factor -> negate | atom "^" factor -> power | atom
?atom: NUMBER | CNAME | "(" expr ")"
END: ";"
"""


class Prefix(Transformer[Token, str]):
    def start(self, parts: list[str]) -> str:
        return " ".join(parts)

    def add(self, parts: list[str]) -> str:
        return "+ " + " ".join(parts)

    def subtract(self, parts: list[str]) -> str:
        return "- " + " ".join(parts)

    def multiply(self, parts: list[str]) -> str:
        return "* " + " ".join(parts)

    def divide(self, parts: list[str]) -> str:
        return "/ " + " ".join(parts)

    def power(self, parts: list[str]) -> str:
        return "^ " + " ".join(parts)

    def negate(self, parts: list[str]) -> str:
        return "~ " + parts[0]


def main(method: str, path: str) -> None:
    is_inline = method == "lalr"  # Earley's parser takes no inline transformer
    parser = Lark(GRAMMAR, parser=method, lexer="basic", transformer=Prefix() if is_inline else None)
    text = Path(path).read_text(encoding="utf-8")
    started = time.perf_counter()
    parsed = parser.parse(text)
    translation = parsed if is_inline else Prefix(visit_tokens=False).transform(parsed)
    print(time.perf_counter() - started, file=sys.stderr)
    print(translation)


if __name__ == "__main__":
    main(*sys.argv[1:])
