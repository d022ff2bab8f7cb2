"""Schneider's automaton: the values of his examples, and brute force on random grammars."""

import pickle
from functools import cache
from random import Random
from string import ascii_uppercase, digits

import pytest
from attrs import evolve

from sdt.errors import InputError, LimitError, SpecError
from sdt.parsers.pushdown import has_strict_automaton, pushdown_parser
from sdt.parsers.pushdown.automaton import build_automaton, contexts_of, filtered
from sdt.parsers.pushdown.normal_form import normal_form
from sdt.parsers.pushdown.schneider import Branch, accepts, spell_branch, step
from sdt.parsers.sppf import PARTIAL
from sdt.runtime.protocol import END, SHIFT, members
from sdt.tools.explain.schneider import automaton_view, normal_form_view
from tests.support.grammars import all_texts, derivations, grammar_of, language, random_grammar, read, terminals_of
from tests.support.prefixes import check_continuations

# "semi" stands for the semicolon, which parts rules here.
SCHNEIDER = grammar_of(f"""
    program: body stat end; body: begin | body stat semi; stat: program | assignment; assignment: var := expr;
    expr: se | ic se else expr; se: term | se + term; term: factor | term * factor; factor: var | number | [ expr ];
    ic: if relation then; relation: se = se; var: {"|".join(ascii_uppercase)};
    number: digit | number digit; digit: {"|".join(digits)}
""")
IRONS = grammar_of("S: a E | B d; E: b D; B: A c; D: c f; A: a b")
MIXED = grammar_of("S: A b | B b c; A: B; B: a")
DOUBLING = grammar_of("S: x S a | x S b | c")


def automaton_of(grammar):
    return filtered(build_automaton(normal_form(grammar)))


def configurations(automaton, text):
    """Every multiple configuration of a run, with no check for collisions."""
    run = [(Branch(),)]
    for position, terminal in enumerate((*text, END)):
        while taken := step(automaton, run[-1], terminal, position):
            run.append(taken.branches)
            if taken.instruction == 2:
                break
    return run


def depth(stack):
    return 1 + depth(stack.below) if stack.below else 1


def forest_derivations(grammar, root):
    """The events of each derivation in a forest in which no symbol derives itself over the same tokens."""

    @cache
    def of_node(node, above):
        if node is None:
            return [()]
        if not node.packs:
            assert grammar.is_terminal(node.symbol) and node.stop == node.start + 1
            return [(SHIFT,)]
        if node in above:
            return []
        above = above if node.symbol == PARTIAL else above | {node}
        found = []
        for production, left, right in node.packs:
            assert node.symbol in (PARTIAL, grammar.productions[production].left)
            assert sum(map(width, (left, right))) == width(node)
            heads, tails = (
                of_node(part, above if width(part) == width(node) else frozenset()) for part in (left, right)
            )
            ending = () if node.symbol == PARTIAL else (production,)
            found += [head + tail + ending for head in heads for tail in tails]
        return found

    def width(node):
        return node.stop - node.start if node else 0

    return sorted(of_node(root, frozenset()))


def named_contexts(grammar):
    automaton = build_automaton(normal_form(grammar))
    rules = automaton.form.grammar
    return {
        rules.spell(rule): {
            (automaton.name(top), automaton.name(terminal))
            for terminal, tops in contexts.items()
            for top in members(tops)
        }
        for rule, contexts in enumerate(contexts_of(rules))
    }


def cross(tops, terminals):
    return {(top, terminal) for top in tops.split() for terminal in terminals.split()}


def test_schneiders_language_has_67_rules_and_659_contexts():
    form = normal_form(SCHNEIDER)
    assert (len(SCHNEIDER.productions), len(form.grammar.productions)) == (55, 67)
    assert form.grammar.symbol_count - SCHNEIDER.symbol_count == 12
    assert sum(map(len, named_contexts(SCHNEIDER).values())) == 659


def test_every_context_of_schneiders_language():
    outer, operands = "X₃ X₄ X₉", "X₃ X₄ X₆ X₇ X₉ X₁₁ X₁₂ ic"
    sums, omega, numerals = f"{outer} X₁₁ X₁₂ ic", "* + = semi ] then else end", " ".join(digits)
    expressions = cross("X₃ X₄", "semi end") | cross("X₄ X₉", "]")
    sigma = expressions | cross(sums, "+") | {("X₁₁", "="), ("X₁₂", "then"), ("ic", "else")}
    theta = sigma | cross(sums, "*") | cross("X₆", omega)
    phi = theta | cross("X₇", omega)
    assert (len(sigma), len(theta), len(phi)) == (15, 29, 37)
    assert named_contexts(SCHNEIDER) == {
        "program: X₁ end": cross("# body", "end"),
        "X₁: body stat": cross("body", "end"),
        "body: begin": cross("# body", "begin"),
        "body: X₂ semi": cross("# body", "semi"),
        "X₂: body stat": cross("body", "semi"),
        "stat: program": cross("body", "semi end"),
        "stat: assignment": cross("body", "semi end"),
        "assignment: X₃ expr": cross("X₃", "semi end"),
        "X₃: var :=": cross("body", ":="),
        "expr: se": expressions,
        "expr: X₄ expr": cross("X₄", "semi end ]"),
        "X₄: X₅ else": cross(outer, "else"),
        "X₅: ic se": cross("ic", "else"),
        "se: term": sigma,
        "se: X₆ term": cross("X₆", omega) - {("X₆", "*")},
        "X₆: se +": cross(sums, "+"),
        "term: factor": theta,
        "term: X₇ factor": cross("X₇", omega),
        "X₇: term *": cross(f"{sums} X₆", "*"),
        "factor: var": phi,
        "factor: number": phi,
        "factor: X₈ ]": cross(operands, "]"),
        "X₈: X₉ expr": cross("X₉", "]"),
        "X₉: [": cross(operands, "["),
        "ic: X₁₀ then": cross(outer, "then"),
        "X₁₀: X₁₁ relation": cross("X₁₁", "then"),
        "X₁₁: if": cross(outer, "if"),
        "relation: X₁₂ se": cross("X₁₂", "then"),
        "X₁₂: se =": cross("X₁₁", "="),
        "number: digit": phi | cross(operands, numerals),
        "number: number digit": cross("number", f"{omega} {numerals}"),
        **{f"var: {letter}": cross(f"{operands} body", letter) for letter in ascii_uppercase},
        **{f"digit: {digit}": cross(f"{operands} number", digit) for digit in digits},
    }


def test_the_filter_makes_schneiders_automaton_deterministic():
    automaton = build_automaton(normal_form(SCHNEIDER))
    assert [automaton.name(symbol) for symbol in automaton.states & automaton.stack_symbols] == ["number"]
    assert sum(cells.tops.bit_count() for cells in automaton.forking_cells()) == 135
    assert not list(filtered(automaton).forking_cells())


@pytest.mark.parametrize(
    ("text", "count", "deepest"),
    [("begin A := B end", 13, 3), ("begin A := 1 2 end", 16, 4), ("begin A := if B = C then D else E end", 33, 5)],
)
def test_configurations_of_schneiders_programs(text, count, deepest):
    run = configurations(automaton_of(SCHNEIDER), terminals_of(SCHNEIDER, text))
    assert len(run) == count
    assert max(depth(branch.stack) for (branch,) in run) == deepest


def test_the_program_that_the_printed_table_rejects():
    assert read(pushdown_parser(SCHNEIDER, strict=True), terminals_of(SCHNEIDER, "begin A := 1 end"))


def test_irons_normal_form_and_moves():
    automaton = automaton_of(IRONS)
    rules = {"S: X₁ E", "S: B d", "E: X₂ D", "D: X₃ f", "B: A c", "A: X₄ b", "X₁: a", "X₂: b", "X₃: c", "X₄: a"}
    assert set(named_contexts(IRONS)) == rules
    assert len(automaton.moves) == 9
    assert sum(move.tops.bit_count() * len(move.targets) for cell in automaton.moves.values() for move in cell) == 10
    ((state, terminal, tops),) = automaton.forking_cells()
    assert [automaton.name(symbol) for symbol in (state, terminal, *members(tops))] == ["S₀", "a", "#"]


@pytest.mark.parametrize(
    ("last", "ending"), [("d", ["(S, #)"]), ("f", ["(D, # X₁ X₂)", "(E, # X₁)", "(S, #)"])], ids=["abcd", "abcf"]
)
def test_irons_grammar_step_by_step(last, ending):
    log = []
    assert read(pushdown_parser(IRONS, strict=True), terminals_of(IRONS, f"a b c {last}"), log.append)
    common = ["(S₀, #)", "(S₀, # X₁), (X₄, #)", "(S₀, # X₁ X₂), (A, #)", "(X₃, # X₁ X₂), (B, #)"]
    assert [line.split(": ")[1] for line in log] == common + ending


def test_the_general_mode_logs_the_same_configurations():
    log = []
    read(pushdown_parser(IRONS), terminals_of(IRONS, "a b c f"), log.append)
    assert log == [
        "start: (S₀, #)",
        "instruction 2 on a: (S₀, # X₁) by X₁: a",
        "instruction 2 on a: (X₄, #) by X₄: a",
        "instruction 2 on b: (A, #) by A: X₄ b",
        "instruction 2 on b: (S₀, # X₁ X₂) by X₂: b",
        "instruction 2 on c: (B, #) by B: A c",
        "instruction 2 on c: (X₃, # X₁ X₂) by X₃: c",
        "instruction 2 on f: (D, # X₁ X₂) by D: X₃ f",
        "instruction 1 on #: (E, # X₁) by E: X₂ D",
        "instruction 1 on #: (S, #) by S: X₁ E",
    ]


def test_the_log_shows_stacks_that_share_a_level():
    log = []
    read(pushdown_parser(DOUBLING), terminals_of(DOUBLING, "x x c a b"), log.append)
    assert "instruction 2 on c: (S, # {X₂|X₄} {X₂|X₄}) by S: c" in log


@pytest.mark.parametrize(
    ("grammar", "text", "situation"),
    [
        (DOUBLING, "x x c a b", "at token 1: two branches collide"),
        (grammar_of("S: A b | B b c; A: B; B: a"), "a b", "mixes instructions in the cell (B, b, #)"),
    ],
)
def test_the_log_says_where_the_strict_mode_degenerates(grammar, text, situation):
    log = []
    assert read(pushdown_parser(grammar), terminals_of(grammar, text), log.append)
    (stop,) = [line for line in log if line.startswith("the strict mode stops")]
    assert situation in stop


def longest_unit_chain(grammar):
    """The most unit rules in a chain that share a context."""
    rules = normal_form(grammar).grammar
    contexts = named_contexts(grammar)

    def longest(symbol, shared):
        lengths = [0]
        for rule in rules.productions_of[symbol]:
            first, *rest = rules.productions[rule].right
            common = contexts[rules.spell(rule)] & (shared or contexts[rules.spell(rule)])
            if common and not rest and not rules.is_terminal(first):
                lengths.append(1 + longest(first, common))
        return max(lengths)

    return max(longest(symbol, None) for symbol in range(rules.symbol_count))


def accepting_path(automaton, text, branch, position):
    """The configurations of one accepting computation, found by backtracking."""
    terminal = (*text, END)[position]
    if terminal == END and accepts(automaton, branch):
        return [branch]
    for move in automaton.moves_in(branch.state, terminal, 1 << branch.stack.symbol):
        only_this = evolve(automaton, moves={(branch.state, terminal): (move,)})
        for successor in step(only_this, (branch,), terminal, position).branches:
            if rest := accepting_path(automaton, text, successor, position + (move.instruction == 2)):
                return [branch, *rest]
    return None


def test_stack_and_time_bounds_on_the_accepting_path():
    assert longest_unit_chain(SCHNEIDER) == 5
    random, checked = Random(1), 0
    for grammar in filter(has_strict_automaton, (random_grammar(random, empty=False) for _ in range(300))):
        automaton, chain = automaton_of(grammar), longest_unit_chain(grammar)
        for text in sorted(language(grammar, 5))[:10]:
            path, n = accepting_path(automaton, text, Branch(), 0), len(text)
            assert max(depth(branch.stack) for branch in path) <= n
            assert n + 1 <= len(path) <= (2 * n - 1) * (chain + 1) + 1 <= n * (2 * chain + 3) + 1
            assert all(depth(branch.stack) <= n + 1 for each in configurations(automaton, text) for branch in each)
            checked += 1
    assert checked > 300


@pytest.mark.parametrize(("m", "count", "printed_bound"), [(9, 92, 91), (40, 1642, 401)])
def test_the_printed_time_bound_fails_for_multiple_configurations(m, count, printed_bound):
    grammar = grammar_of("S: R | d R b; R: a R | P b; P: b | P b")
    text, log = terminals_of(grammar, "a " * m + "b " * m), []
    assert read(pushdown_parser(grammar, strict=True), text, log.append)
    assert len(log) == count == m * m + m + 2
    assert len(text) * (2 * longest_unit_chain(grammar) + 3) + 1 == printed_bound


def test_unshared_branches_double_with_each_symbol():
    automaton, branches = automaton_of(DOUBLING), (Branch(),)
    for position, terminal in enumerate(terminals_of(DOUBLING, "x " * 10)):
        branches = step(automaton, branches, terminal, position).branches
    assert len({spell_branch(automaton, branch) for branch in branches}) == 1024


def test_strict_mode_reports_mixed_instructions_from_the_table():
    with pytest.raises(SpecError, match=r"mixes instructions in the cell \(B, b, #\)") as caught:
        pushdown_parser(MIXED, strict=True)
    assert caught.value.diagnostics[0].details == ("instruction 2 for S: B b c", "instruction 3 for A: B")
    assert "ambig" not in str(caught.value)


def test_strict_mode_reports_a_collision_while_running():
    parser = pushdown_parser(DOUBLING, strict=True)
    assert read(parser, terminals_of(DOUBLING, "c"))
    with pytest.raises(InputError, match="at token 1: two branches collide in state S₀") as caught:
        read(parser, terminals_of(DOUBLING, "x c a"))
    assert type(caught.value) is InputError and "ambig" not in str(caught.value)


def test_strict_mode_refuses_a_cycle():
    with pytest.raises(SpecError, match="would apply `S: S A` for ever"):
        pushdown_parser(grammar_of("S: S A | a; A: | b"), strict=True)


def test_the_class():
    assert [has_strict_automaton(grammar) for grammar in (SCHNEIDER, IRONS, MIXED)] == [True, True, False]
    assert not has_strict_automaton(grammar_of("E: E - E | a"))


def test_a_unit_rule_applies_before_all_that_follows():
    grammar = grammar_of("S: X C; X: K R; R: B; K: k; B: b; C: c")
    assert read(pushdown_parser(grammar, strict=True), terminals_of(grammar, "k b c"))


@pytest.mark.parametrize("seed", range(4))
def test_the_forest_holds_every_derivation(seed):
    random = Random(seed)
    for _ in range(60):
        grammar = random_grammar(random, terminals="ab")
        parser, sentences = pushdown_parser(grammar), language(grammar, 4)
        for text in all_texts(grammar, 4):
            parse = read(parser, text)
            assert bool(parse) == (text in sentences)
            if parse and len(text) < 3:
                assert forest_derivations(grammar, parse.forest()) == sorted(derivations(grammar, text))


def test_strict_mode_finds_the_one_derivation_or_degenerates():
    random, parsed = Random(5), 0
    for grammar in filter(has_strict_automaton, (random_grammar(random, terminals="ab") for _ in range(300))):
        parser = pushdown_parser(grammar, strict=True)
        for text in all_texts(grammar, 4):
            try:
                parse = read(parser, text)
            except InputError:
                continue
            found = forest_derivations(grammar, parse.forest()) if parse else []
            assert found == sorted(derivations(grammar, text))
            parsed += bool(parse)
    assert parsed > 200


def test_exactly_the_terminals_that_can_continue_are_taken():
    random = Random(6)
    for _ in range(150):
        grammar = random_grammar(random)
        check_continuations(grammar, pushdown_parser(grammar), 4)


def test_a_long_nullable_right_side_does_not_blow_up():
    names = [f"N{index}" for index in range(60)]
    grammar = grammar_of(f"S: {' '.join(names)};" + ";".join(f"{name}: | {name.lower()}" for name in names))
    assert len(normal_form(grammar).grammar.productions) < 4 * 60
    text = terminals_of(grammar, "n3 n40")
    assert forest_derivations(grammar, read(pushdown_parser(grammar), text).forest()) == derivations(grammar, text)


@pytest.mark.parametrize(
    ("rules", "parts"),
    [("S: a S | a", "a"), ("S: a S |", "a"), ("S: S a | a", "a"), ("S: x S a | x S b |", "x a")],
)
def test_work_stays_within_the_allowance_for_each_token(monkeypatch, rules, parts):
    monkeypatch.setenv("SDT_MAX_WORK", "0")
    grammar = grammar_of(rules)
    text = [terminal for terminal in terminals_of(grammar, parts) for _ in range(5000)]
    assert read(pushdown_parser(grammar), text).forest().stop == len(text)


def test_too_much_work_names_the_limit(monkeypatch):
    monkeypatch.setenv("SDT_MAX_WORK", "1000")
    with pytest.raises(LimitError, match="SDT_MAX_WORK"):
        read(pushdown_parser(grammar_of("S: S S | a")), (1,) * 200)


def test_the_parser_pickles():
    assert read(pickle.loads(pickle.dumps(pushdown_parser(IRONS))), terminals_of(IRONS, "a b c d"))


def test_the_normal_form_view():
    view = normal_form_view(SCHNEIDER)
    assert view.startswith("Schneider's normal form: 67 rules, 659 contexts")
    assert "expr: X₄ expr   (from expr: ic se else expr)\n" in view
    assert "X₄: X₅ else\n  {X₃, X₄, X₉} × else\n" in view
    assert "var: A\n  K₁ × A\n" in view
    assert view.endswith("K₂ = {ic, number, X₃, X₄, X₆, X₇, X₉, X₁₁, X₁₂}")


def test_the_automaton_view():
    view = automaton_view(SCHNEIDER)
    assert "Before the filter it is not deterministic (cells with several moves: 135)." in view
    assert "After the filter it is deterministic.\nNo cell mixes instructions." in view
    assert "  instruction 2 (consume), push X₃, enter S₀   by X₃: var :=\n    body × :=" in view
    assert "mix instructions: 1\n  (B, b, #): instructions 2, 3" in automaton_view(MIXED)
