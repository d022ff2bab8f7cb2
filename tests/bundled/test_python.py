"""python-rewrite, judged by `ast` and `tokenize`."""

import ast
import io
import sysconfig
import tokenize
import warnings
from pathlib import Path

import pytest
from lark import Lark, LarkError
from lark.indenter import PythonIndenter

import sdt

LIBRARY = sorted(Path(sysconfig.get_path("stdlib")).glob("*.py"))
SAMPLE = ("colorsys.py", "fractions.py", "keyword.py", "random.py", "textwrap.py", "this.py")


class PowersToCalls(ast.NodeTransformer):
    def __init__(self):
        self.count = 0

    def visit_BinOp(self, node):
        self.generic_visit(node)
        if not isinstance(node.op, ast.Pow):
            return node
        self.count += 1
        return ast.Call(ast.Name("pow", ast.Load()), [node.left, node.right], [])

    def visit_JoinedStr(self, node):
        return node


def parse(source):
    with warnings.catch_warnings(action="ignore"):  # of a number that touches a keyword
        return ast.parse(source)


def comments(source):
    tokens = tokenize.tokenize(io.BytesIO(source).readline)
    return sorted(token.string for token in tokens if token.type == tokenize.COMMENT)


def check_rewrite(translator, source):
    """Gives the number of powers."""
    output = io.BytesIO()
    translator.translate_file(io.BytesIO(source), output)
    result = output.getvalue()
    if b"**" not in source:
        assert result == source
        return 0
    rewriter = PowersToCalls()
    wanted = rewriter.visit(parse(source))
    if rewriter.count:
        assert ast.dump(parse(result)) == ast.dump(wanted)
        assert comments(result) == comments(source)
    else:
        assert result == source
    return rewriter.count


def test_the_standard_library(runtime):
    """A file may be refused only if Lark refuses it too."""
    rewrite, powers, refused = sdt.load("python-rewrite"), 0, []
    for path in LIBRARY:
        if runtime == "native" or path.name in SAMPLE:
            try:
                powers += check_rewrite(rewrite, path.read_bytes())
            except sdt.InputError:
                refused.append(path)
    assert powers
    if refused:
        options = {"parser": "lalr", "postlex": PythonIndenter(), "start": "file_input"}
        peer = Lark.open_from_package("lark", "python.lark", ["grammars"], **options)
        for path in refused:
            with pytest.raises(LarkError):
                peer.parse(path.read_text(encoding="utf-8") + "\n")


@pytest.mark.parametrize(
    ("source", "powers"),
    [
        ("async def f():\n    return await a ** -b + await(c) ** await d\n", 2),
        ("x = -a ** ~b ** c * d[e ** f].g(h) ** 2", 4),
        ("x **= y ** 2\n", 1),
        ("def f(*a, **k): return g(**k ** 2), {**k, 1: 2**3}, lambda **k: k\n", 2),
        ("s = '**' \"a ** b\" f'{a ** b}'  # a ** b\n", 0),
        ("x = (f(a,  # one\n  b)  # two\n  # three\n  **  # four\n\n  -  # five\n  c)  # six\n", 1),
        ("x = [a  # one\n ** b  # two\n ** c]\n", 2),
        ("x = a \\\n  ** \\\n  b\n", 1),
        ("\ufeffif x:\r\n\ty = (é  # one\r\n\t** 2)\r\n\r\n\x0c\r\n# two", 1),
        ("def f():\n  (a) ** b\n  return(a +\n b)**2 if[a][0]**2 else.5**2 or{1: 2}[1]**2\n", 5),
        ("def f():\n  return(yield), not(), not[*a], not{**a}, not{a for a in(b)}, not'''a''', not...\n", 0),
        ("match a ** b:\n    case {**rest} if match ** case: pass\n", 2),
        ("def f():\n  return'a' 'b'.count(s)**2 if\"\"\"c\"\"\"[0]**2 else...**2 or b'd'[0]**2\n", 4),
        ("", 0),
        ("# only a comment", 0),
    ],
)
def test_awkward_sources(source, powers, runtime):
    assert check_rewrite(sdt.load("python-rewrite"), source.encode()) == powers


@pytest.mark.parametrize(
    "source",
    [
        "f(*a, b, *c, d=2**3, **e, **g,)",
        "def f(a, *, b=2**3,): return *a, b",
        "def f(*a: *T): yield *a, 2**3",
        "for a in *b, c[*d]: a += *b, 2**3",
        "a: T = 1, 2**3",
        "[a**2 for b in c if b if d for a in b if a]",
        "@a[2**3].b(c)(d)\nclass E: pass",
        "with (a as b[2**3], c, d as (e, f),): pass",
        "with (a, b) as c.d, (e**2): pass",
        "try: pass\nexcept* E as e: 2**3",
        "lambda a, /, b: a**b",
        "match a, 2**3:\n  case -1 | 1 - 2j | 'a' 'b' | None | P(1, y=2,): pass",
        "'a\\\n**'.count(b)**2",
    ],
)
def test_syntax_that_lark_s_grammar_lacks(source):
    assert check_rewrite(sdt.load("python-rewrite"), source.encode()) == 1
