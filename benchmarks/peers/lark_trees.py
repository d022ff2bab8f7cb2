"""Lark's LALR parser as a library, for the benchmarks that call both sides in one process."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from lark import Lark, Token, Transformer, Tree

from benchmarks.peers.lark_arithmetic import GRAMMAR

# The rules of infix-to-rpn as they stand. With all tokens kept, Lark's tree has the nodes that sdt's has.
_PLAIN_GRAMMAR = """
%import common (NUMBER, CNAME, WS)
%ignore WS

start: expr (";" expr)* ";"?
expr: expr "+" term | expr "-" term | term
term: term "*" factor | term "/" factor | factor
factor: "-" factor | atom "^" factor | atom
atom: NUMBER | CNAME | "(" expr ")"
"""
_OPERATORS = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/", "power": "^", "negate": "~"}


def compact_parser() -> Lark:
    """Lark at its fastest on arithmetic: a tree has only operators and operands."""
    return Lark(GRAMMAR, parser="lalr", lexer="basic")


def full_parser() -> Lark:
    return Lark(_PLAIN_GRAMMAR, parser="lalr", lexer="basic", keep_all_tokens=True)


def calling_parser(function: Callable[[str], str]) -> Lark:
    """Reads names, and joins what the function gives for each."""

    class Calls(Transformer[Token, str]):
        start = staticmethod(" ".join)
        CNAME = staticmethod(function)

    grammar = "%import common (CNAME, WS)\n%ignore WS\nstart: CNAME*"
    return Lark(grammar, parser="lalr", lexer="basic", transformer=Calls())


def walk(tree: Tree[Token]) -> Iterator[Tree[Token] | Token]:
    """Top-down and from the left. Lark's own walks leave out the tokens."""
    pending: list[Tree[Token] | Token] = [tree]
    while pending:
        yield (node := pending.pop())
        if isinstance(node, Tree):
            pending += reversed(node.children)


def outline(tree: Tree[Token]) -> list[tuple[str, int]]:
    """For each node of `walk`, a rule's name or a token's text, and the number of children."""
    return [(str(node.data), len(node.children)) if isinstance(node, Tree) else (str(node), 0) for node in walk(tree)]


def to_rpn(tree: Tree[Token]) -> str:
    """Of a tree from `compact_parser`."""
    backwards: list[str] = []
    pending = list(tree.children)
    while pending:
        if isinstance(node := pending.pop(), Tree):
            backwards.append(_OPERATORS[node.data])
            pending += node.children
        else:
            backwards.append(node)
    return " ".join(reversed(backwards))
