"""`Translator.parse`, with Lark and brute force as its judges."""

import copy
import os
import pickle
import re
from collections import Counter
from contextlib import suppress
from itertools import pairwise
from random import Random
from unittest.mock import patch

import lark
import pytest

import sdt
from sdt.compiler import action_table, passes
from tests.support import trees
from tests.support.broken import BLOCKS, STATEMENTS
from tests.support.command import SWAP

OTHER_PARSERS = ("lr0", "lr1", "lr2", "pushdown", "precedence")


def boom(text):
    pytest.fail("a template has run")


def shape(node):
    return node.text if node.is_token else [node.symbol, *map(shape, node.children)]


def described(node):
    children = None if node.is_token else [described(child) for child in node.children]
    return node.symbol, node.span, node.text, (node.line, node.column), children


def line_and_column(text, offset):
    *lines, last = re.split(r"\r\n?|\n", text[:offset].removeprefix("\ufeff"))
    return len(lines) + 1, len(last) + 1


def description_of(tree, terminals, text, spans):
    """What `described` must give for a judge's tree."""
    read = 0

    def size(tree):
        return 1 if isinstance(tree, int) else sum(map(size, tree[1]))

    def describe(tree, enclosing_end):
        nonlocal read
        if count := size(tree):
            start, stop = spans[read][0], spans[read + count - 1][1]
        else:
            start = stop = min([enclosing_end, *(start for start, _ in spans[read:])])
        facts = (start, stop), text[start:stop], line_and_column(text, start)
        if isinstance(tree, int):
            read += 1
            return terminals[tree], *facts, None
        return tree[0], *facts, [describe(child, stop) for child in tree[1]]

    return describe(tree, int(text.startswith("\ufeff")))


def numbered(tree, numbers):
    if isinstance(tree, lark.Token):
        return next(numbers)
    return str(tree.data), tuple(numbered(child, numbers) for child in tree.children)


def preorder(node):
    return [node, *(each for child in node.children for each in preorder(child))]


def check_walks(root):
    for node in preorder(root):
        below = preorder(node)
        assert list(node.walk()) == below and len(set(below)) == len(below)
        for symbol in {each.symbol for each in below} | {"start", "r", '"a"', "unknown"}:
            assert list(node.find(symbol)) == [each for each in below if each.symbol == symbol]
        edges = [node.span[0], *(edge for child in node.children for edge in child.span), node.span[1]]
        assert edges == sorted(edges)


def translators_of(spec, parsers):
    """For each parser that takes the spec, and for `lr` on both runtimes."""
    for parser, is_pure in [("lr", ""), ("lr", "1"), *((parser, "") for parser in parsers)]:
        with patch.dict(os.environ, SDT_PURE_PYTHON=is_pure):
            try:
                translator = sdt.loads(spec, parser, {"boom": boom})
            except sdt.SpecError:
                continue
            with suppress(sdt.InputError):
                translator.parse("")  # the tables for trees choose their runtime now
        yield parser, translator


def check_random_grammar(random, parsers):
    """Counts the verdicts, and the parsers that gave them."""
    rules, counts = trees.random_rules(random), Counter()
    spec = trees.decorated_spec(random, rules)
    translators = list(translators_of(spec, parsers))
    try:
        peer = lark.Lark(trees.lark_grammar(rules), lexer="basic", keep_all_tokens=True, maybe_placeholders=False)
    except lark.GrammarError:  # it refuses some alternatives that expand alike
        peer = None
    sentences = [trees.random_terminals(random, rules)[:9] for _ in range(5)]
    for terminals in dict.fromkeys(map(tuple, [*sentences, sentences[0][1:]])):
        found, (text, spans) = trees.two_trees(rules, list(terminals)), trees.written(random, terminals)
        if peer and len(found) == 1:
            plain = " ".join(text[start:stop] for start, stop in spans)
            assert numbered(peer.parse(plain), iter(range(len(terminals)))) == found[0], (spec, text)
            counts["Lark"] += 1
        for parser, translator in translators:
            try:
                tree = translator.parse(text)
            except sdt.AmbiguityError as error:
                assert len(found) == len(set(error.translations)) == 2, (spec, text, parser)
            except sdt.InputError:
                assert not found, (spec, text, parser)
            else:
                assert len(found) == 1, (spec, text, parser)
                assert described(tree) == description_of(found[0], terminals, text, spans), (spec, text, parser)
                if parser in ("lr", "earley"):
                    check_walks(tree)
            counts.update([parser, len(found)])
    return counts


@pytest.mark.parametrize("seed", range(3))
def test_random_grammars_have_larks_trees(seed, monkeypatch):
    if seed == 2:
        monkeypatch.setattr(action_table, "_CHAIN_CELLS", 0)
    random = Random(seed)
    counts = sum((check_random_grammar(random, ["earley", other]) for other in OTHER_PARSERS * 3), Counter())
    assert all(counts[each] for each in ("Lark", "lr", "earley", "pushdown", 0, 1, 2)), counts


@pytest.mark.parametrize("parser", ["lr", "earley", *OTHER_PARSERS])
def test_each_parser_keeps_unit_rules_and_runs_no_template(parser):
    spec = '%function boom\nstart: "[" _a "]" => boom(_a)\n?_a: b\nb: "x" -> alias | "y" start => error("no")'
    tree = sdt.loads(spec, parser, {"boom": boom}).parse("[y[x]]")
    inner = ["start", "[", ["_a", ["b", "x"]], "]"]
    assert shape(tree) == ["start", "[", ["_a", ["b", "y", inner]], "]"]


def test_a_start_rule_of_one_token_is_a_node(runtime):
    assert shape(sdt.loads('start: "a"').parse("a")) == ["start", "a"]


@pytest.mark.parametrize("parser", ["earley", "pushdown"])
def test_ambiguity_counts_trees_not_translations(parser):
    assert shape(sdt.loads('start: "a"* ("a" => "b")*', parser).parse("aa")) == ["start", "a", "a"]
    assert shape(sdt.loads('start: "a" => "1" | "a" => "2"', parser).parse("a")) == ["start", "a"]
    copier = sdt.loads('start: b | c\nb: "a"\nc: "a"', parser)
    assert copier.translate("a") == "a"
    with pytest.raises(sdt.AmbiguityError) as caught:
        copier.parse("a", name="in.txt")
    assert (caught.value.file, caught.value.line, caught.value.column) == ("in.txt", 1, 1)


@pytest.mark.parametrize("parser", ["lr", "lr1", "earley"])
def test_precedence_chooses_the_tree(parser):
    spec = '%left "-"\n%right "^"\ne: e "-" e | e "^" e | /[a-z]/'
    a, b, c, d = (["e", name] for name in "abcd")
    tree = sdt.loads(spec, parser).parse("a-b^c^d-a")
    assert shape(tree) == ["e", ["e", a, "-", ["e", b, "^", ["e", c, "^", d]]], "-", a]


def test_a_priority_chooses_the_tree():
    assert shape(sdt.loads('start: b | c\nb: "a"\nc.2: "a"', "earley").parse("a")) == ["start", ["c", "a"]]


def test_a_tokens_symbol_is_spelt_as_in_expected(runtime):
    translator = sdt.loads('start: "a"i | /[0-9]/ | NAME | "\\n" | "x".."z" | "+" | "\\""\nNAME: /_/\nPLUS: "+"')
    with pytest.raises(sdt.InputError) as caught:
        translator.parse("?")
    assert {translator.parse(text).children[0].symbol for text in 'A1_\ny+"'} == set(caught.value.expected)


def test_a_syntax_error_is_that_of_translate(runtime):
    translator, errors = sdt.loads(STATEMENTS), []
    for method in translator.translate, translator.parse:
        with pytest.raises(sdt.InputError) as caught:
            method("a = 1 +;\r\nwhile (b {c = 2;}", name="p.txt")
        errors.append((caught.value.expected, caught.value.diagnostics))
    assert errors[0] == errors[1] and len(errors[0][1]) == 2


@pytest.mark.parametrize("parser", ["lr", "earley"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_the_tokens_of_indentation_and_a_supplied_line_end_have_no_text(runtime, parser, end):
    text = "\ufeffif a:|  b = (c|+d)|e = f".replace("|", end)
    tree = sdt.loads(BLOCKS, parser).parse(text)
    tokens = [(node.symbol, node.text) for node in tree.walk() if node.is_token and node.symbol != "NAME"]
    assert [token for token in tokens if token[0].isupper()] == [
        *[("NEWLINE", end + "  "), ("INDENT", "")],
        *[("NEWLINE", end), ("DEDENT", ""), ("NEWLINE", "")],
    ]
    places = [(node.symbol, node.line, node.column) for node in tree.walk() if not node.text]
    assert places == [("INDENT", 2, 3), ("DEDENT", 4, 1), ("NEWLINE", 4, 6)]
    assert (tree.span, tree.children[1].text) == ((1, len(text)), "e = f")
    check_walks(tree)


@pytest.mark.parametrize("settings", ["", "%newline keep", "%preserve"])
def test_a_nodes_place_is_that_of_a_message(runtime, settings):
    translator, random = sdt.loads(f"{settings}\nstart: (/\\w/ | /\\s/)*"), Random(settings)
    for _ in range(12):
        text = random.choice(["", "\ufeff"]) + "".join(random.choices(["é", "𝒜", "\r", "\n", "\r\n", "\t"], k=12)) + "z"
        tokens = translator.parse(text).children
        assert "".join(token.text for token in tokens) == text.removeprefix("\ufeff")
        assert all(token.text == text[slice(*token.span)] for token in tokens)
        for token in (token for token in tokens if token.text.isalpha()):
            with pytest.raises(sdt.InputError) as caught:
                translator.translate(text[: token.span[0]] + "?")
            assert (token.line, token.column) == (caught.value.line, caught.value.column), text


def test_final_line_ends_that_do_not_parse_are_in_no_node(runtime):
    tree = sdt.loads('start: "a" rest\nrest: "b"?').parse("a\r\n\n")
    assert [node.span for node in tree.walk()] == [(0, 1), (0, 1), (1, 1)]


@pytest.mark.parametrize("shift", range(2))
def test_an_input_of_several_blocks(runtime, shift):
    line = f"{'語' * 50} = {'𝒜' * 90}{' ' * 1500}\r\n"
    text = "\ufeff" + " " * shift + line * 150 + "a=b"
    tree = sdt.loads(SWAP).parse(text)
    words = [(node.span, (node.line, node.column)) for node in tree.find("W")]
    assert [span for span, _ in words] == [match.span() for match in re.finditer(r"\w+", text)]
    assert all(place == line_and_column(text, span[0]) for span, place in words[::37] + words[-3:])
    assert [node.text for node in tree.children[1:]] == [line] * 149 + ["a=b"]


def test_a_crlf_across_the_edge_of_a_block(runtime):
    for padding in range((128 << 10) - 5, (128 << 10) - 2):
        second = sdt.loads(SWAP.replace('" "', "/ +/")).parse(f"a=b{' ' * padding}\r\nc=d\r\n").children[1]
        assert (second.span, second.line, second.column) == ((padding + 5, padding + 10), 2, 1)


@pytest.mark.parametrize("spec", ['s: "(" s? ")"', 's: s? "(" | s ")"', 's: "(" s | ")" s?'])
def test_any_depth(spec):
    depth = 100_000 if "SDT_PURE_PYTHON" not in os.environ else 5000
    half = depth if spec.count("|") == 0 else depth // 2
    tree = sdt.loads(spec).parse("(" * half + ")" * half)
    *_, last = nodes = list(tree.find("s"))
    assert len(nodes) == depth and all(child.is_token for child in last.children)
    assert pickle.loads(pickle.dumps(last)).span == last.span and len(repr(tree)) < 500


@pytest.mark.parametrize("parser", ["lr", "lr1", "earley"])
def test_python_does_not_recurse(parser, monkeypatch):
    monkeypatch.setenv("SDT_PURE_PYTHON", "1")
    tree = sdt.loads('s: "(" s ")" | e\ne:', parser).parse("(" * 1500 + ")" * 1500)
    assert [node.span for node in tree.walk() if not node.is_token][-3:] == [(1499, 1501), *[(1500, 1500)] * 2]


def test_long_chains_of_rules_in_a_large_table(runtime):
    levels = "".join(f'e{n}: e{n} "o{n} " e{n + 1} | e{n + 1}\n' for n in range(80))
    translator, random = sdt.loads(f'{levels}e80: "x" | "(" e0 ")"'), Random(6)
    text = "".join(f"{random.choice(['x', '(xo7 x)'])}o{random.randrange(80)} " for _ in range(30)) + "x"
    tree = translator.parse(text)
    assert "".join(node.text for node in tree.walk() if node.is_token) == text
    for node in (node for node in tree.walk() if not node.is_token and node.symbol != "e80"):
        level = int(node.symbol[1:])
        below = f"e{level + 1}"
        assert [child.symbol for child in node.children] in ([below], [node.symbol, f'"o{level} "', below])


def test_nodes_are_places_in_one_tree(runtime):
    translator = sdt.loads("start: a a\na: b\nb: /x/?", "earley")
    tree = translator.parse("")
    assert isinstance(tree, sdt.Node) and tree.children == tree.children != translator.parse("").children
    assert all(first != second for first, second in pairwise(tree.walk())) and tree != "start"
    assert {*tree.walk(), *tree.walk(), *tree.find("b")} == set(preorder(tree))
    for copied in pickle.loads(pickle.dumps(tree)), copy.deepcopy(tree):
        assert described(copied) == described(tree)


def test_stored_translators_give_the_same_tree(runtime, tmp_path, monkeypatch):
    (tmp_path / "main.sdt").write_text("%include .base\n%extend factor: /é+/ => %empty", encoding="utf-8")
    (tmp_path / "base.sdt").write_text(STATEMENTS)
    text = "while (é) {a = 1 * b;}"
    expected, stored = described(sdt.load(tmp_path / "main.sdt").parse(text)), sdt.load(tmp_path / "main.sdt")
    with monkeypatch.context() as patched:
        patched.setattr(passes, "compile_scheme", None)
        assert described(sdt.load(tmp_path / "main.sdt").parse(text)) == expected
    (tmp_path / "base.sdt").write_text(STATEMENTS.replace("product", "term"))
    assert next(sdt.load(tmp_path / "main.sdt").parse(text).find("term")).text == "é"
    (tmp_path / "base.sdt").unlink()
    monkeypatch.setenv("SDT_CACHE_DIR", str(tmp_path / "empty"))
    assert described(pickle.loads(pickle.dumps(stored)).parse(text)) == described(stored.parse(text)) == expected


def test_the_limit_on_output_is_not_one_on_trees(runtime):
    assert len(sdt.loads(SWAP, max_output=0).parse("a=b\n" * 50).children) == 50


def test_a_reversed_translator_refuses():
    with pytest.raises(sdt.SpecError, match="reversed"):
        sdt.load("infix-to-rpn").reverse().parse("a b +")
