"""Hoisted comments and removed lines in random Python, judged by `ast` and `tokenize`."""

import ast
import io
import re
import tokenize
from itertools import count
from random import Random

import pytest

import sdt
from tests.support.runs import check_twins, program_of, start

SPEC = """
%include python
%start file_input
%prefer shift
%indent _NEWLINE _INDENT _DEDENT "(" ")" "[" "]" "{" "}"
%preserve COMMENT
%extend atom_expr: "old" "(" test ")" => "new(" test ")"
    | "first" "(" test "," test ")" => "(" $3 ")"
    | "bare" "(" atom_expr ")" => atom_expr
    | "trimmed" "(" atom_expr ")" => trim(atom_expr)
%extend simple_stmt: "debug" "(" test ")" _NEWLINE => %empty
%extend compound_stmt: "if" "DEAD" ":" suite => %empty
"""


class Rewriter(ast.NodeTransformer):
    def visit_Call(self, node):
        self.generic_visit(node)
        if node.func.id == "old":
            node.func.id = "new"
        return node.args[0] if node.func.id in ("first", "bare", "trimmed") else node

    def visit_Expr(self, node):
        is_debug = isinstance(node.value, ast.Call) and node.value.func.id == "debug"
        return None if is_debug else self.generic_visit(node)

    def visit_If(self, node):
        return None if getattr(node.test, "id", "") == "DEAD" else self.generic_visit(node)


class Writer:
    """Writes a program in which each comment has a number of its own."""

    def __init__(self, random):
        self.random, self.numbers = random, count()

    def comment(self):
        return f"# ({next(self.numbers)} é"

    def trivia(self):
        comments = self.random.choice([0, 0, 0, 1, 2])
        return "".join(f" {self.comment()}\n{' ' * self.random.randrange(6)}" for _ in range(comments))

    def atom(self, depth):
        if not depth:
            return self.random.choice(["x", "'(#'", '"""(\n  # text\n"""'])
        form = self.random.choice(["old(~E~)", "first(~E~,~E~)", "bare(~A~)", "trimmed(~A~)", "f(~E~)", "[~E~]", "A"])
        makers = {"~": self.trivia, "A": lambda: self.atom(depth - 1), "E": lambda: self.expression(depth - 1)}
        return re.sub("[~AE]", lambda hole: makers[hole[0]](), form)

    def expression(self, depth, is_in_brackets=True):
        between = self.trivia() + "+" if is_in_brackets else self.random.choice([" + ", " + \\\n  "])
        return self.atom(depth) if self.random.random() < 0.7 else self.atom(depth) + between + self.atom(depth)

    def block(self, margin, depth):
        """One statement is sure to stay, so that no block is left empty."""
        kinds = [
            "y = ",
            *self.random.choices(["y = ", "debug", "debug", "if a:", "if DEAD:"][: 3 + 2 * (depth > 0)], k=2),
        ]
        lines = []
        for kind in self.random.sample(kinds, len(kinds)):
            rest = {"y = ": self.expression(2, False), "debug": f"({self.trivia()}{self.expression(1)})"}.get(kind, "")
            lines.append(margin + kind + rest + self.random.choice(["", "", f"  {self.comment()}"]) + "\n")
            lines.append(self.random.choice(["", "", "\n", f"{margin}{self.comment()}\n"]))
            lines.append(self.block(margin + self.random.choice(["  ", "    "]), depth - 1) if not rest else "")
        return "".join(lines)


def comments(source):
    tokens = tokenize.generate_tokens(io.StringIO(source, newline=None).readline)
    return sorted(token.string for token in tokens if token.type == tokenize.COMMENT)


def random_sources(seed, number):
    random = Random(seed)
    for _ in range(number):
        source = Writer(random).block("", 2)
        yield source.removesuffix(random.choice(["", "\n"])).replace("\n", random.choice(["\n", "\n", "\r\n"]))


def test_the_program_keeps_its_meaning_and_its_comments(runtime):
    translator = sdt.loads(SPEC)
    for source in random_sources(1, 150 if runtime == "native" else 30):
        result = translator.translate(source)
        assert ast.dump(ast.parse(result)) == ast.dump(Rewriter().visit(ast.parse(source))), source
        assert comments(result) == comments(source), source
        assert "\r" not in source or "\n" not in result.replace("\r\n", "")


def test_a_hoisted_comment_maps_to_itself(runtime):
    translator, seen = sdt.loads(SPEC), 0
    for source in random_sources(2, 10):
        result = translator.run(source)
        for copied in re.finditer(r"# \(\d+ é|y(?= =)", result.text):
            start, stop = result.source_span(copied.start())
            assert copied[0] in source[start:stop] or "trimmed" in source[start:stop], source
            seen += 1
    assert seen > 100


def test_the_runtimes_agree_however_the_input_is_cut():
    pytest.importorskip("sdt.runtime.native._core", reason="the C runtime is not built")
    program, random = program_of(SPEC), Random(3)
    for source in random_sources(3, 12):
        check_twins(random, program, source.encode())


def test_only_the_open_line_is_held_back(runtime):
    run = start(program_of(SPEC), runtime)
    written = b"".join(run.feed(b"y = old(k # why\n)\ndebug(x)\n" * 50, False) for _ in range(8))
    whole = b"# why\ny = new(k)\n" * 400
    assert len(written) > len(whole) - 40
    assert written + run.feed(b"", True) == whole


def test_a_trace_does_not_run_a_hoisted_comment_into_the_code():
    *_, last = sdt.loads(SPEC).trace("debug(x) # why\ny = 1\n")
    assert "".join(last.output) == "# why\ny = 1\n"
