"""python-rewrite, judged by `ast` and `tokenize`."""

import ast
import io
import random
import sys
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

    def visit_TemplateStr(self, node):
        return node


def parse(source):
    with warnings.catch_warnings(action="ignore"):  # of a number that touches a keyword
        return ast.parse(source)


def comments(source):
    with warnings.catch_warnings(action="ignore"):  # of a backslash before a field
        tokens = list(tokenize.tokenize(io.BytesIO(source).readline))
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


def check_marked(translator, marked):
    """`«a^b»` stands for `a ** b` in the source and for `pow(a, b)` in the result. A recent `ast` judges too."""
    source = marked.translate({ord("«"): "", ord("^"): " ** ", ord("»"): ""})
    assert translator.translate(source) == marked.translate({ord("«"): "pow(", ord("^"): ", ", ord("»"): ")"})
    if sys.version_info >= (3, 14):
        assert check_rewrite(translator, source.encode()) == marked.count("^")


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


@pytest.mark.parametrize(
    "marked",
    [
        's = f"{t.replace("**", "")}"; «a^b»',
        's = f"{"#" * 3}"; y = «x^2»',
        '«f"{f"{f"{f"{f"{a**b}"}"}"}"}"^2»',
        '«f"{a  # }" ** "\n ** b}"^2»',
        '«f"{a[1:#}"**"\n]}"^2»',
        '«f"{ {1:#}"**"\n2} }"^2»',
        '«f"{a:\'}{\'}\' + "**" + "b"}"^2»',
        '«f"{f\'{a[\'}\']}\' + "**" + "b"}"^2»',
        '«f"{a(f\'{b[\']):}\']}\', "**", ""):#x}"^2»',
        '«f"{"\\n".join(a) \\\n ** b!r:{"<"}{c:{d}}}"^2»',
        '«f"{a**b = !s:#>9} {{a ** b}} {{{"**"}}}"^2»',
        '«f"\\N{DIGIT ONE}{"**"}\\{"**"}\\\\{"**":\\N{DIGIT ONE}}"^Rf"\\N{"**"}\\"{{"»',
        '«f"""{"""**"""}"{a:"}""\n# {\'\'\'}\'\'\'}"""^2»',
        'f"{a if"{"else not"{"}" f"{(lambda: "**")()}{a!="**"}{(b:="**")}"; «a^b»',
        '«t"a ** b" T\'{a**b}\' rt"""{"**"}""" tR"" t"{t"{"**"}"}"^2»',
        'def f():\n  return"{"f"{"**"}" if «a^b» else"{"',
        "def f[T, U: (A, «2^3») = B, *V = *C[«2^3»], **P = [D],](a: T): «a^2»",
        "@a\nasync def f[\n  T,  # one\n  match,\n](): «a^2»",
        "class A[T](B[T], c=«2^3»): pass\nclass D[**P]: pass",
        "type A = B[«2^3»]; type  type[T: C, *U] = type\nif a: type\t\\\n  match = «2^3»",
        "type inner = A; type ifé = B; type नाम = «2^3»",
        "type = «type^2»; type(a); type [a]; type.a; type      = a; type: type; type, a; type - a",
        "type if a else b; type in a; type  not in a; type is a; type and a; type \\\n or «a^b»",
        "case = «match^case»; case[a] = type; match = case(a)",
        "try: a\nexcept B, C: «a^2»\nexcept D,: pass\nexcept E, F[«2^3»], (G, H),: pass",
        "try: a\nexcept* B, C: «a^2»",
        "«नाम^e\u0301»; «a·b^℘»; «a‿b^if\u0301»; «\U00011f04\U00011f41^a\U000e0100»",
        "with(a as b, c): «a^2»\nwith(a, «b^2» as c,): pass\nwith(a, b): pass\nwith(a)as b: pass",
    ],
)
def test_recent_syntax(marked, runtime):
    check_marked(sdt.load("python-rewrite"), marked)


def test_a_string_that_touches_a_keyword_may_be_followed_by_any_f_string(runtime):
    result = sdt.load("python-rewrite").translate('not"{"f"{f"{"**"}"}".count(a)**2')
    assert result == 'not pow("{"f"{f"{"**"}"}".count(a), 2)'


def test_every_character_of_a_name():
    characters = [chr(code) for code in range(sys.maxunicode + 1)]
    names = [each for each in characters if each.isidentifier()]
    names.append("a" + "".join(each for each in characters if f"a{each}".isidentifier()))
    source = "\n".join(names)
    assert sdt.load("python-rewrite").translate(source) == source


@pytest.mark.parametrize(
    "source",
    [
        'f"{a" ** b',
        'f"{"a"" ** b',
        'f"{a # }" ** b',
        '(f"{a}\n" ** b)',
        '(t"#\n{a}" ** b)',
        't"""{a}"" ** b',
        'f"{a:{b}{{}" + "**}}"',
        'f"{a:{b} {{}" + "**}}"',
        "def f[](): pass",
        "kind A = B",
        "try: a\nexcept B, C as d: pass",
        "a\N{MULTIPLICATION SIGN}b",
        "match(a)**2",
    ],
)
def test_what_cannot_be_read_is_refused(source, runtime):
    with pytest.raises(sdt.InputError):
        sdt.load("python-rewrite").translate(source)


QUOTES = ('"', "'", '"""', "'''")


def random_text(rng, quote, pieces):
    """A piece with a quote in it is kept apart from the next, which could lengthen that quote."""
    pieces = [*pieces, "a", " ", "**", "#", ":", ")", "[", "\\\\", "\\\n", f"\\{quote[0]}"]
    pieces += [f"{other} " for other in QUOTES if quote not in other]
    pieces += ["\n"] * (len(quote) == 3)
    return "".join(rng.choices(pieces, k=rng.randrange(3)))


def random_code(rng, depth):
    if not depth or rng.random() < 0.3:
        quote = rng.choice(QUOTES)
        string = rng.choice(["", "", "r", "u", "not"]) + quote + random_text(rng, quote, "{}{}") + quote
        return rng.choice(["a", "a()", "a**b", f"({string})"])
    if rng.random() < 0.4:
        return random_f_string(rng, depth - 1)
    forms = ["@ ** @", "f(@, @)", "a[@:@]", " {@:@} ", "(lambda:@)", "(@ != @)", "(@\n)", "@ \\\n", "@ #}'\"\n"]
    first, *others = rng.choice([*forms, "a[1:#]}\"'\n@]"]).split("@")
    return first + "".join(random_code(rng, depth - 1) + other for other in others)


def random_field(rng, quote, depth, is_nested=False):
    field = "{" + random_code(rng, depth) + rng.choice(["", "", "=", "!r", " = !s"])
    if rng.random() < 0.4:
        other = "'" if '"' in quote else '"'
        field += ":" + rng.choice(["", ">9", "#x", other, f"{other}a{other}", "(", "]", "="])
        if not is_nested and rng.random() < 0.4:
            field += random_field(rng, quote, depth, True) + rng.choice(["", "#", other])
    return field + "}"


def random_f_string(rng, depth):
    prefix, quote = rng.choice(["f", "f", "F", "rf", "fR", "t", "Tr"]), rng.choice(QUOTES)
    escapes = ["{{", "}}", "\\{{"] + ["\\N{DIGIT ONE}"] * ("r" not in prefix.lower())
    body = random_text(rng, quote, escapes)
    for _ in range(rng.randrange(3)):
        body += random_field(rng, quote, depth) + random_text(rng, quote, escapes)
    return prefix + quote + body + quote


def test_random_f_strings(runtime):
    rewrite, rng = sdt.load("python-rewrite"), random.Random(701)
    for _ in range(1000 if runtime == "native" else 150):
        first, second = (random_f_string(rng, rng.randrange(4)) for _ in range(2))
        check_marked(rewrite, f"«{first}^{second}»  # '\"}}\n")


def test_join_adds_nothing_inside_an_f_string():
    spaced, rng = sdt.loads('%include python-rewrite\n%join " "'), random.Random(750)
    for _ in range(200):
        string = random_f_string(rng, 3)
        assert spaced.translate(f"a={string}+b").rstrip() == f"a = {string} + b"


def test_an_ordinary_f_string_is_one_token():
    bracketing = sdt.loads('%include python-rewrite\n%override string: (STRING | LONG_STRING) => "<" $1 ">"')
    for string in [
        'f"{{{a}}} {b!r:>{c}.{d}} \\N{DIGIT ONE} {e=}"',
        'rf\'{a["b"]:#x} {c(d(e)):#0{f}x} {g:"<9}\'',
        "f\"{a[1:] + 'b'} {'{'} {'#}'.join(c)} { {'d': 1} } {e(f(g(h(i(j)))))}\"",
        "f\"{', '.join(f'{a:#x} {b:<{c}} {{' for a in b)}\"",
        'f"""{"a"} "b"\n{c\n}"""',
        'f"{t.replace("**", "")}"',
    ]:
        assert bracketing.translate(f"a = {string}") == f"a = <{string}>"


def test_an_including_spec_s_own_rules_for_the_same_syntax_win():
    including = sdt.loads(r"""
        %include python-rewrite
        %extend small_stmt: "type" name "=" test => name "=" test
        %extend classdef: "class" name "[" NAME "]" ":" suite => "class " name ":" suite
        %extend except_clause: "except" test "," name ":" suite => "except " test " as " name ":" suite
        %extend string: TEMPLATE => "T"
        TEMPLATE: /t"[^"]*"/
        %extend _mul_op: "\xd7" => "*"
    """)
    source = 'type A = B\nclass C[T]:t"d"\xd7t"{e}"\ntry:f\xd7g\nexcept H, i:j'
    assert including.translate(source) == "A=B\nclass C:T*T\ntry:f*g\nexcept H as i:j"
