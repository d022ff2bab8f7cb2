"""Earley's parser, judged by brute force and by the LR parser."""

import pickle
from functools import cache
from random import Random

import pytest
from attrs import evolve

from sdt.engine.ambiguity.priorities import cheapest_packs, first_derivation
from sdt.errors import LimitError, SpecError
from sdt.parsers.earley import earley_parser, parser
from sdt.parsers.lr import ielr_table, table_parser
from sdt.parsers.sppf import PARTIAL, components, sole_derivation
from sdt.runtime.protocol import END, SHIFT, members
from sdt.scheme.grammar import Precedence
from tests.support.grammars import (
    all_texts,
    derivations,
    grammar_of,
    language,
    random_grammar,
    read,
    terminals_of,
)


@pytest.fixture(params=[0, parser._SHORT_SPAN], ids=["leo-always", "leo-on-long-spans"])
def _both_completers(request, monkeypatch):
    monkeypatch.setattr(parser, "_SHORT_SPAN", request.param)


def listed(root):
    """The events of the derivations in a forest in which no symbol derives itself over the same tokens."""

    @cache
    def of(node, above, width):
        if node is None:
            return [()]
        if not node.packs:
            return [(SHIFT,)]
        ending = node.symbol != PARTIAL
        if ending:
            above, width = above if node.stop - node.start == width else frozenset(), node.stop - node.start
            if node.symbol in above:
                return []
            above |= {node.symbol}
        return [
            head + tail + (production,) * ending
            for production, left, right in node.packs
            for head in of(left, above, width)
            for tail in of(right, above, width)
        ]

    return sorted(of(root, frozenset(), -1))


def with_precedence(grammar, *lines):
    """Declare lines such as ("left", "+ -"); each production takes the precedence of its last terminal with one."""
    declared = {
        name: Precedence(level, side, name) for level, (side, names) in enumerate(lines, 1) for name in names.split()
    }
    terminals = tuple(evolve(terminal, precedence=declared.get(terminal.name)) for terminal in grammar.terminals)
    productions = []
    for production in grammar.productions:
        names = [grammar.name(symbol) for symbol in production.right if grammar.name(symbol) in declared]
        productions.append(evolve(production, precedence=declared[names[-1]] if names else None))
    return evolve(grammar, terminals=terminals, productions=tuple(productions))


def random_precedence(random, grammar):
    names = [terminal.name for terminal in grammar.terminals[1:] if random.random() < 0.9]
    random.shuffle(names)
    return with_precedence(grammar, *((random.choice(["left", "right", "nonassoc"]), name) for name in names))


def table_derivations(grammar, table, text):
    """Every run of the table, taking all actions that a conflict leaves. Needs no empty rules or cycles."""
    found, pending = [], [((0,), (), (*text, END))]
    while pending:
        stack, events, rest = pending.pop()
        row = table.rows[stack[-1]]
        if rest == (END,) and stack[-1] == table.accepting:
            found.append(events)
        if rest[0] in row.moves:
            pending.append(((*stack, row.moves[rest[0]]), (*events, SHIFT), rest[1:]))
        for number, lookaheads in row.reductions.items():
            if lookaheads >> rest[0] & 1:
                production = grammar.productions[number]
                below = stack[: -len(production.right)]
                pending.append(((*below, table.rows[below[-1]].moves[production.left]), (*events, number), rest))
    return sorted(found)


@pytest.mark.usefixtures("_both_completers")
def test_the_forest_holds_exactly_the_derivations():
    random = Random(1)
    for _ in range(150):
        grammar = random_grammar(random, terminals="ab")
        parser, sentences = earley_parser(grammar), language(grammar, 4)
        for text in all_texts(grammar, 4):
            finished = read(parser, text)
            assert (finished is not None) == (text in sentences), (grammar, text)
            if finished and len(text) < 4:
                assert listed(finished.forest()) == sorted(derivations(grammar, text)), (grammar, text)


@pytest.mark.usefixtures("_both_completers")
@pytest.mark.parametrize(
    "rules",
    [
        "S: L a b; L: a L | a",
        "S: L a b; L: a M | a; M: L",
        "S: L a b; L: a L E E | a; E: ",
        "S: L a b; L: a L E | a | a a; E: | b",
        "S: L b; L: a L | a a L | ",
    ],
)
def test_chains_of_completions_are_rebuilt(rules):
    grammar = grammar_of(rules)
    text = terminals_of(grammar, "a " * 12 + "b")
    assert listed(read(earley_parser(grammar), text).forest()) == sorted(derivations(grammar, text))


def test_candidates_are_exactly_the_terminals_that_can_continue():
    random = Random(2)
    for _ in range(100):
        grammar = random_grammar(random, terminals="ab", nonterminals="SA", longest=2)
        prefixes = {(*text, END)[:length] for text in language(grammar, 9) for length in range(5)}
        pending = [((), earley_parser(grammar).start())]
        for text, state in pending:
            expected = [terminal for terminal in range(len(grammar.terminals)) if (*text, terminal) in prefixes]
            assert list(members(state.candidates())) == expected, (grammar, text)
            for terminal in range(1, len(grammar.terminals)):
                fork = state.fork()
                assert fork.advance(terminal) == (terminal in expected)
                if terminal in expected and len(text) < 3:
                    pending.append(((*text, terminal), fork))


def test_refused_terminals_and_forks_change_nothing():
    grammar = grammar_of("S: L a b; L: a L | a | c")
    a, b, c = terminals_of(grammar, "a b c")
    text = (*[a] * 14, b)
    state = earley_parser(grammar).start()
    for terminal in text:
        assert not state.advance(END)
        fork = state.fork()
        if all(map(fork.advance, (c, a, b, END))):
            assert sole_derivation(fork.forest())
        assert state.advance(terminal)
    assert state.advance(END)
    assert listed(state.forest()) == derivations(grammar, text)


@pytest.mark.usefixtures("_both_completers")
def test_precedence_gives_what_the_lr_parser_gives():
    random, compared = Random(3), 0
    while compared < 80:
        grammar = random_precedence(random, random_grammar(random, terminals="abc", nonterminals="SA"))
        table = ielr_table(grammar)
        if table.conflicts or not table.decided:
            continue
        compared += 1
        pending = [(0, earley_parser(grammar).start(), table_parser(grammar, table).start(), [])]
        for length, earley, lr, events in pending:
            for terminal in range(len(grammar.terminals)):
                earley_fork, lr_fork = earley.fork(), lr.fork()
                lr_fork.events.clear()
                is_taken = lr_fork.advance(terminal)
                assert earley_fork.advance(terminal) == is_taken, grammar
                if is_taken and terminal == END:
                    assert listed(earley_fork.forest()) == [(*events, *lr_fork.events)], grammar
                elif is_taken and length < 6:
                    pending.append((length + 1, earley_fork, lr_fork, events + lr_fork.events))


def test_conflicts_that_precedence_leaves_stay_ambiguous():
    random = Random(4)
    plain = grammar_of("E: E + E | E * E | - E | E E | x")
    for _ in range(20):
        grammar = random_precedence(random, plain)
        parser, table = earley_parser(grammar), ielr_table(grammar)
        for text in language(plain, 6):
            finished = read(parser, text)
            assert (listed(finished.forest()) if finished else []) == table_derivations(grammar, table, text)


@pytest.mark.parametrize(
    ("rules", "precedence", "member", "end"),
    [
        ("L: L a | a", (), "a", "a"),
        ("L: a L | a", (), "a", "a"),
        ("L: a L | ", (), "a", "a"),
        ("S: L a b; L: a L | a", (), "a", "a b"),
        ("S: L a b; L: a M E | a; M: N; N: L; E: | c", (), "a", "a b"),
        ("E: E + E | x", [("left", "+")], "x +", "x"),
        ("E: E + E | x", [("right", "+")], "x +", "x"),
    ],
)
def test_long_lists_need_only_the_allowance_for_each_token(monkeypatch, rules, precedence, member, end):
    monkeypatch.setenv("SDT_MAX_WORK", "0")
    grammar = with_precedence(grammar_of(rules), *precedence)
    text = terminals_of(grammar, f"{member} " * 5_000 + end)
    assert sole_derivation(read(earley_parser(grammar), text).forest()).count(SHIFT) == len(text)


def test_a_highly_ambiguous_input_shares_its_nodes():
    root = read(earley_parser(grammar_of("S: S S | x")), (1,) * 60).forest()
    assert len(list(components([root], lambda node: node.packs))) == 60 * 61 // 2
    assert first_derivation(root, cheapest_packs(root, [1, 1])).count(0) == 59


def test_work_is_limited(monkeypatch):
    monkeypatch.setenv("SDT_MAX_WORK", "1000")
    with pytest.raises(LimitError, match="SDT_MAX_WORK"):
        read(earley_parser(grammar_of("S: S S | x")), (1,) * 100_000)


def test_prefer_shift_is_refused():
    with pytest.raises(SpecError, match="%prefer shift"):
        earley_parser(evolve(grammar_of("S: a"), prefers_shift=True))


def test_precedence_without_its_table_is_refused(monkeypatch):
    monkeypatch.setenv("SDT_MAX_LR_STATES", "2")
    with pytest.raises(SpecError, match=r"(?s)precedence declarations.*SDT_MAX_LR_STATES"):
        earley_parser(with_precedence(grammar_of("E: E + E | x"), ("left", "+")))


def test_a_parser_with_a_long_rule_pickles():
    parser = pickle.loads(pickle.dumps(earley_parser(grammar_of("S:" + " a" * 2_000))))
    assert read(parser, (1,) * 2_000)


def test_the_log_shows_each_set():
    lines = []
    read(earley_parser(grammar_of("S: A E b; A: a; E: ")), (2, 1), lines.append)
    assert lines == [
        "set 0, before a",
        "  predict   S: • A E b  (from 0)",
        "  predict   A: • a  (from 0)",
        "set 1, before b",
        "  scan      A: a •  (from 0)",
        "  complete  S: A • E b  (from 0)",
        "  complete  S: A E • b  (from 0)",
        "set 2, before end of input",
        "  scan      S: A E b •  (from 0)",
    ]
