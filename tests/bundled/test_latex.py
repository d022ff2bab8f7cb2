"""infix-to-latex: latex2mathml reads the output, and `ast` says whether that is the formula that went in."""

import ast
import random
from xml.etree import ElementTree

import pytest
from latex2mathml.converter import convert

import sdt

LAYOUTS = {"mfrac": "(({})/({}))", "msup": "{}**({})", "mroot": "root({}, {})", "msqrt": "sqrt({})"}
SIGNS = str.maketrans({"−": "-", "·": "*", "⋅": "*", "π": "pi", "α": "alpha"})
FORMS = [
    *["{} + {}", "{} - {}", "{} * {}", "{} / {}", "{} ^ {}", "({}) / ({})", "({}) ^ ({})", "-{}", "({})", "(({}))"],
    *["sqrt({})", "root({}, 3)", "abs({})", "sin({})", "f({}, {})", "rate({})"],
]


def as_python(element):
    """What a reader of the typeset formula sees."""
    tag, parts = element.tag.rpartition("}")[2], [as_python(child) for child in element]
    if tag in LAYOUTS:
        return LAYOUTS[tag].format(*parts)
    if element.text == "|":
        return "abs(" if element.get("form") == "prefix" else ")"
    return (element.text or "").translate(SIGNS) + "".join(parts)


def random_formula(generator, depth):
    if not depth or generator.random() < 0.15:
        return generator.choice(["x", "y", "2", "10", "0.5", "pi", "alpha", "speed"])
    return generator.choice(FORMS).format(*(random_formula(generator, depth - 1) for _ in range(2)))


def needless_brackets(root):
    """The numerators, denominators, exponents and radicands that are one bracketed group."""
    for element in root.iter():
        tag = element.tag.rpartition("}")[2]
        for part in {"mfrac": element[:], "msup": element[1:], "mroot": element[:1], "msqrt": element[:]}.get(tag, []):
            if len(part) == 1 and len(part[0]) and part[0][0].text == "(":
                yield as_python(part)


def test_random_formulas_keep_their_structure(runtime):
    to_latex, generator = sdt.load("infix-to-latex"), random.Random(1)
    for _ in range(400):
        formula = random_formula(generator, 4)
        typeset = ElementTree.fromstring(convert(to_latex.translate(formula)))
        assert ast.dump(ast.parse(as_python(typeset))) == ast.dump(ast.parse(formula.replace("^", "**"))), formula
        assert not list(needless_brackets(typeset)), formula


def test_the_judge_sees_needless_brackets():
    typeset = ElementTree.fromstring(convert(r"\frac{\left(a\right)}{\left(b\right) + c}^{\left(d\right)}"))
    assert sorted(needless_brackets(typeset)) == ["(a)", "(d)"]


@pytest.mark.parametrize(
    ("formula", "latex"),
    [
        ("x_1 ** 2 != a_max", r"x_{1}^{2} \ne a_{max}"),
        ("log_2(n) >= max(a, b)", r"\log_{2}\left(n\right) \ge \max\left(a, b\right)"),
        ("a_(n - 1) / 2E+3 - (1e3)^e", r"\frac{a_{n - 1}}{2 \cdot 10^{+3}} - \left(1 \cdot 10^{3}\right)^{e}"),
        ("sine(pie) + sqrt2", r"\operatorname{sine}\left(\mathit{pie}\right) + \mathit{sqrt2}"),
    ],
)
def test_names_and_numbers(formula, latex, runtime):
    assert sdt.load("infix-to-latex").translate(formula) == latex
