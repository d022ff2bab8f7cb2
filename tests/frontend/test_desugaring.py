"""Desugaring groups and repetitions changes neither the language nor the translation, and adds no conflict."""

import random
import re
from itertools import combinations, product
from pathlib import Path

import lark
import pytest

from sdt import limits
from sdt.compiler.passes import load_scheme
from sdt.files.specs import spec_from_text
from sdt.frontend.ebnf import desugaring
from sdt.scheme.template import Call, Child, Fresh, Template, walk_parts
from tests.support import naive
from tests.support.grammars import derivations, language
from tests.support.specs import random_spec, scheme_of

LETTERS = "abcdefghijkl"


def optionals(letters):
    return " ".join(f'"{letter}"?' for letter in letters)


def spelled(text, **options):
    grammar = scheme_of(text, **options).grammar
    return [grammar.spell(number) for number in range(len(grammar.productions))]


def sentences(grammar, longest):
    return {"".join(grammar.terminals[each].literal for each in sentence) for sentence in language(grammar, longest)}


def translations(scheme, text, functions=None):
    """One for each derivation of a text whose tokens are single characters."""
    numbers = {terminal.literal: number for number, terminal in enumerate(scheme.grammar.terminals)}
    tokens = [(numbers[char], index, index + 1) for index, char in enumerate(text)]
    found = derivations(scheme.grammar, tuple(terminal for terminal, _, _ in tokens))
    return [naive.translate(scheme, text, tokens, events, functions) for events in found]


def is_lalr(grammar):
    """Whether Lark builds a table for the plain grammar without any conflict."""
    names = [f"T{symbol}" if grammar.is_terminal(symbol) else f"n{symbol}" for symbol in range(grammar.symbol_count)]
    rules = {}
    for production in grammar.productions:
        rules.setdefault(names[production.left], []).append(" ".join(names[symbol] for symbol in production.right))
    lines = [f"{left}: {' | '.join(rights)}" for left, rights in rules.items()]
    lines.append(f"%declare {' '.join(names[: len(grammar.terminals)])}")
    has_duplicates = any(len(set(rights)) < len(rights) for rights in rules.values())
    return not has_duplicates and lark_takes("\n".join(lines), names[grammar.start])


def lark_takes(text, start="start"):
    class NoLexer(lark.lexer.Lexer):
        def __init__(self, _): ...
        def lex(self, _): ...

    try:
        lark.Lark(text, start=start, parser="lalr", lexer=NoLexer, strict=True, maybe_placeholders=False)
    except lark.GrammarError:
        return False
    return True


def random_expression(generator, depth):
    """The same language in a spec's notation and in that of `re`."""

    def item():
        if depth and generator.random() < 0.35:
            ours, theirs = random_expression(generator, depth - 1)
            atom = generator.choice([(f"({ours})", f"(?:{theirs})"), (f"[{ours}]", f"(?:{theirs}|)")])
        else:
            letter = generator.choice("abc")
            atom = (f'"{letter}"', letter)
        suffixes = [("?", "?"), ("*", "*"), ("+", "+"), ("~2", "{2}"), ("~0..2", "{0,2}"), *[("", "")] * 5]
        return tuple(map(str.__add__, atom, generator.choice(suffixes)))

    rows = [[item() for _ in range(generator.randint(1, 3))] for _ in range(generator.randint(1, 2))]
    ours = " | ".join(" ".join(each for each, _ in row) for row in rows)
    return ours, "|".join("".join(each for _, each in row) for row in rows)


def test_the_language_is_that_of_the_regular_expression():
    generator = random.Random(3)
    texts = ["".join(letters) for length in range(4) for letters in product("abc", repeat=length)]
    for _ in range(120):
        ours, theirs = random_expression(generator, 2)
        wanted = {text for text in texts if re.fullmatch(theirs, text)}
        assert sentences(scheme_of(f"start: {ours}").grammar, 3) == wanted, ours


def test_what_lark_takes_without_conflict_has_none():
    generator = random.Random(4)
    texts = [f"start: {random_expression(generator, 1)[0]}" for _ in range(150)]
    taken = list(filter(lark_takes, texts))
    assert len(taken) > 40
    assert [text for text in taken if not is_lalr(scheme_of(text).grammar)] == []


def test_pythons_grammar_has_as_many_productions_as_in_lark():
    text = Path(lark.__file__).with_name("grammars").joinpath("python.lark").read_text(encoding="utf-8")
    theirs = lark.load_grammar.load_grammar(text, "python", [], False)[0].compile(["file_input"], set())[1]
    scheme = scheme_of("%include python\n%start file_input")
    assert len(scheme.grammar.productions) == len(theirs)
    assert scheme.warnings == ()


def test_items_cover_each_right_side_and_parts_are_those_items():
    generator = random.Random(5)
    for _ in range(150):
        scheme = scheme_of(random_spec(generator, functions=True))
        for production, top in zip(scheme.grammar.productions, scheme.templates, strict=True):
            assert (top.start, top.stop) == (0, len(production.right))
            templates = [part for part in walk_parts(top) if isinstance(part, Template)]
            for template in templates:
                assert [template.start, *(item.stop for item in template.items)] == [
                    *(item.start for item in template.items),
                    template.stop,
                ]
            items = {id(item) for template in templates for item in template.items}
            assert all(id(part) in items for part in list(walk_parts(top))[1:] if isinstance(part, Child | Template))


def test_repetitions_share_one_left_recursive_helper():
    assert spelled('start: ("a" | "b" "c"?)* "x" | ("a" | "b" "c"?)+')[3:] == [
        f'("a" | "b" "c"?)+: {before}{body}'
        for before in ("", '("a" | "b" "c"?)+ ')
        for body in ('"a"', '"b" "c"', '"b"')
    ]


def test_repetitions_with_other_templates_are_not_shared():
    scheme = scheme_of('start: ("a" => "1")+ "," ("a" => "2")+')
    assert translations(scheme, "aa,a") == ["11,2"]


def test_a_repeated_optional_item_makes_no_cycle():
    assert translations(scheme_of('start: ("a"?)+'), "aa") == ["aa"]


def test_duplicates_are_dropped_only_if_they_write_the_same():
    assert translations(scheme_of('start: "a"? "a"? | "a"'), "a") == ["a"]
    assert translations(scheme_of('start: "a"? "a"? => $1 "," $2'), "a") == ["a,", ",a"]


def test_duplicates_that_keep_other_trivia_stay_apart():
    rule = 'start: ("a" "b")? "a"? "b"? => $1 $2 $3'
    assert len(translations(scheme_of(rule), "ab")) == 1
    assert len(translations(scheme_of(f"%preserve\n{rule}"), "ab")) == 2


def test_each_inlined_alternative_has_its_own_precedence():
    grammar = scheme_of(
        '%left "+"\n%left "*" TOP\ne: e ("+" | "*" | "-" %prec TOP | "/") e | "+" "a"? %prec TOP'
    ).grammar
    names = [each.precedence and each.precedence.name for each in grammar.productions]
    assert names == ['"+"', '"*"', "TOP", None, "TOP", "TOP"]


def test_productions_know_their_alternative_and_priority():
    scheme = scheme_of('start: other | "a"? "b"\nunused: "u"\nother.3: "c"+')
    assert [(each.alternative, each.priority) for each in scheme.grammar.productions] == [
        *[(0, 0), (1, 0), (1, 0), (3, 3)],
        *[(3, 0), (3, 0)],
    ]
    assert [(each.rule, each.source) for each in scheme.alternatives][1:3] == [("start", '"a"? "b"'), ("unused", '"u"')]


def test_many_optional_items_take_linear_room_and_make_no_conflict():
    scheme = scheme_of(f'start: {optionals(LETTERS)} "x" | "a" "c" "y" | {optionals("a" * 12)} "z"')
    assert len(scheme.templates) < 100
    assert is_lalr(scheme.grammar)
    pairs = {"".join(chosen) + "x" for count in range(3) for chosen in combinations(LETTERS, count)}
    assert sentences(scheme.grammar, 3) == pairs | {"acy", "z", "az", "aaz"}


def test_a_tail_has_the_precedence_of_what_came_before_it():
    grammar = scheme_of(f'%left "+"\n%left "*"\ne: ("+" | "*") {optionals(LETTERS)} e | "x"').grammar
    ends = [each for each in grammar.productions if each.right == (grammar.start,)]
    assert sorted(each.precedence.name for each in ends) == ['"*"', '"+"']


def test_items_past_the_budget_are_helpers_until_they_are_asked_for():
    text = f'start: {optionals(LETTERS[:10])} "x" => $10 $9 $1 | "j" "y"'
    scheme = scheme_of(text)
    assert [each.name for each in scheme.grammar.nonterminals if each.can_inline] == ['"i"?', '"j"?']
    assert not is_lalr(scheme.grammar)
    forced = scheme_of(text, inlined=frozenset(optionals("ghij").split()))
    assert [each.name for each in forced.grammar.nonterminals if each.can_inline] == ['"e"?', '"f"?']
    assert translations(scheme, "abijx") == translations(forced, "abijx") == ["jia"]


@pytest.mark.parametrize(("least", "most"), [(0, 0), (3, 3), (2, 5), (0, 300), (70, 90), (9, 9)])
@pytest.mark.parametrize("body", ['"a"', '("a" | "b" "b")'])
def test_counted_repetition(body, least, most):
    scheme = scheme_of(f'start: {body} ~ {least}..{most} "x" | "a" "y"')
    assert len(scheme.templates) < 4 * most + 70
    # For each symbol, how many times "a" can stand in those of its texts that have nothing else but "x".
    counts = [{"a": {1}, "x": {0}}.get(terminal.literal, set()) for terminal in scheme.grammar.terminals]
    counts += [set() for _ in scheme.grammar.nonterminals]
    for production in sorted(
        scheme.grammar.productions, key=lambda each: (each.left == scheme.grammar.start, each.left)
    ):
        counts[production.left] |= set(map(sum, product(*(counts[symbol] for symbol in production.right))))
    assert counts[scheme.grammar.start] == set(range(least, most + 1))


def test_a_group_with_effects_is_reduced_once_however_often_it_is_written():
    scheme = scheme_of('%function f\nstart: ("a" => f($1)) ("b" => f($1) @n) ("c" => f($1)) => $3 $2 $2 @n')
    calls = []
    assert translations(scheme, "abc", {"f": lambda text: calls.append(text) or text.upper()}) == ["CB1B12"]
    assert calls == ["a", "b", "c"]
    assert [each.can_inline for each in scheme.grammar.nonterminals] == [False, False, False, True]


def test_a_group_with_effects_is_inlined_on_request():
    text = '%function f\nstart: ("a" => @n f($1) @n) "b" => @n $1 @m'
    (template,) = scheme_of(text, inlined=frozenset(['("a" => @n f($1) @n)'])).templates
    assert [part.slot for part in walk_parts(template) if isinstance(part, Fresh)] == [0, 1, 1, 2]
    assert sum(isinstance(part, Call) for part in walk_parts(template)) == 1


def test_a_group_with_effects_passes_on_its_precedence():
    grammar = scheme_of('%left "+"\n%left "*"\ne: e ("+" => @n | "*" => @n) e | "a"').grammar
    assert [each.precedence and each.precedence.name for each in grammar.productions] == ['"+"', '"*"', *[None] * 3]


def test_rules_with_parameters():
    text = """
        start: list{"a", ",", ""} twice{list, "b"}
        twice{many, x}: many{x, SEMI, "+"} many{x, SEMI, "+"} => $2 "/" $1
        list{x, sep, out}: x | list{x, sep, out} sep x => list out replace(x, "b", sep)
        SEMI: ";"
    """
    scheme = scheme_of(text)
    names = ["start", 'twice{list, "b"}', 'list{"a", ",", ""}', 'list{"b", SEMI, "+"}']
    assert [each.name for each in scheme.grammar.nonterminals] == names
    assert translations(scheme, "a,abb;b") == ["aab+;/b"]


def test_a_parameter_that_is_two_items_can_still_be_written():
    assert translations(scheme_of('start: quoted{"q"}\nquoted{mark}: mark "a" mark => mark $2'), "qaq") == ["qa"]


@pytest.mark.parametrize(("letters", "is_past_the_budget"), [("abcd", False), ("abcdef", True)])
def test_prefer_shift_does_not_hide_a_conflict_that_only_a_helper_has(monkeypatch, letters, is_past_the_budget):
    monkeypatch.setattr(desugaring, "_MAX_VARIANTS", 4)
    monkeypatch.setattr(limits, "INLINED_VARIANTS", 16)
    options = " ".join(f'["," "{letter}"]' for letter in letters)
    scheme = load_scheme(spec_from_text(f"%prefer shift\nstart: {options} => $2 $1", "<spec>"))
    assert ["may lose some inputs" in warning.message for warning in scheme.warnings] == [True] * is_past_the_budget
