"""What templates write, worked out by Lark's parser and the tree-walking translator."""

import re
import tomllib
from pathlib import Path

import lark
import pytest

from sdt.files.specs import find_spec
from sdt.frontend import read_scheme
from sdt.runtime.protocol import SHIFT
from tests.support import naive
from tests.support.specs import scheme_of

CASES = Path(__file__).parents[3] / "shared" / "cases"
BUNDLED = ["infix-to-rpn", "infix-to-polish", "vinar", "schneider", "json-minify"]


def larks_parser(grammar):
    """Each production is a rule of its own, whose name holds its number."""
    lines = []
    for number, terminal in enumerate(grammar.terminals[1:], 1):
        lines.append(f"T{number}: /placeholder{number}/" + f"\n%ignore T{number}" * terminal.ignored)
    for symbol, numbers in enumerate(grammar.productions_of):
        lines += [f"?n{symbol}: " + " | ".join(f"p{number}" for number in numbers)] * bool(numbers)
    for number, production in enumerate(grammar.productions):
        lines.append(
            f"p{number}: " + " ".join("nT"[grammar.is_terminal(each)] + str(each) for each in production.right)
        )

    def set_pattern(definition):
        definition.pattern = lark.lexer.PatternRE(grammar.terminals[int(definition.name[1:])].pattern)

    return lark.Lark("\n".join(lines), start=f"n{grammar.start}", edit_terminals=set_pattern)


def translate(scheme, text):
    tokens, events = [], []

    def visit(node):
        if isinstance(node, lark.Token):
            tokens.append((int(node.type[1:]), node.start_pos, node.end_pos))
            events.append(SHIFT)
        else:
            for child in node.children:
                visit(child)
            events.append(int(node.data[1:]))

    visit(larks_parser(scheme.grammar).parse(text))
    patterns = [scheme.grammar.terminals[each].pattern for each in scheme.kept_comments]
    comments = [found.span() for pattern in patterns for found in re.finditer(pattern, text)]
    return naive.translate(scheme, text, tokens, events, comments=comments)


@pytest.mark.parametrize(
    ("rule", "text", "output"),
    [
        ("start: A B => B A", "a b", "b a"),
        ("start: A B A => {C1} $2 $2", "a b a", "a b b"),
        ("start: x=A A B => A ~ x", "a a b", "aa"),
        ("start: B=A B => B", "a b", "a"),
        ("start: [A] B+ => B A", "a b b", "b b a"),
        ("start: [x=A] B~2 => B x", "b b", "b b"),
        ("start: A (B A)* => $1", "a b a", "a"),
        ('start: A rest=(B => ~ "," B)* => "[" ~ A rest ~ "]"', "a b b", "[a, b, b]"),
        ('start: A B? A => $1 ~ B ~ "" ~ $3', "a a", "aa"),
        ("start: A (B? => ~ B ~) A", "a a", "a a"),
        ("start: A B => A upper(~ B ~) A", "a b", "a B a"),
        ('start: A (B  A)? => text($2) line(A) indent($2, "-") slice("xyz", -2)', "a b  a", "b  a 1 -b a yz"),
        ("start: (A => @x @y @x)+ => @z $1", "a a", "5 1 2 1 3 4 3"),
        ('start: p q => t: v u\np: A => u: "1"\nq: B => v: "2"', "a b", "2 1"),
    ],
)
def test_a_template(rule, text, output):
    scheme = scheme_of(f'%ignore " "\n%join " "\n{rule}\nA: "a"\nB: "b"')
    assert translate(scheme, text) == output


@pytest.mark.parametrize(
    ("rule", "text", "output"),
    [
        ("start: A B*", " a  b #1# b ", " a  b #1# b "),
        ("start: A B* => B A", " a  b   b ", " b   ba "),
        ("start: A (B A) => $2", "a #1# b #2# a", " #1# b #2# a"),
        ("start: A (B A) => $1", "a  b #2# a", " #2# a"),
    ],
)
def test_trivia_under_preserve(rule, text, output):
    scheme = scheme_of(f'%ignore " "\n%ignore NOTE\n%preserve NOTE\n{rule}\nA: "a"\nB: "b"\nNOTE: /#.#/')
    assert translate(scheme, text) == output


@pytest.mark.parametrize("name", BUNDLED)
def test_a_bundled_spec_does_as_its_examples_say(name):
    scheme = read_scheme(find_spec(name))
    assert scheme.examples
    assert not scheme.warnings
    for example in scheme.examples:
        if example.output is None:
            with pytest.raises(lark.UnexpectedInput):
                translate(scheme, example.input)
        else:
            assert translate(scheme, example.input) == example.output


@pytest.mark.skipif(not CASES.is_dir(), reason="the acceptance cases are not here")
@pytest.mark.parametrize(
    "name",
    [
        "words under %join",
        "groups have templates of their own",
        "text functions",
        "nested indentation",
        "source text and lines",
        "fresh numbers",
        "rules with parameters",
        "named comments are never dropped",
    ],
)
def test_an_acceptance_case(name):
    cases = [case for path in CASES.glob("*.toml") for case in tomllib.loads(path.read_text(encoding="utf-8"))["case"]]
    case = next(case for case in cases if case["name"] == name)
    scheme = scheme_of(case["spec"], case.get("files"))
    assert [translate(scheme, run["input"]) for run in case["runs"]] == [run["output"] for run in case["runs"]]
