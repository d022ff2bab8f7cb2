"""Schkolnick's parser: the values of his examples, and brute force on random grammars."""

import pickle
from random import Random

import pytest

from sdt.errors import LimitError, SpecError
from sdt.parsers.lr.classes import is_slr1
from sdt.parsers.precedence import has_precedence_parser, precedence_parser
from sdt.parsers.precedence.construction import machines_of, relations_of
from sdt.parsers.precedence.decomposition import ERROR, compatible_groups, definite_automaton, merge_states
from sdt.parsers.precedence.label_merging import incompatibilities, merge_labels, with_labels
from sdt.parsers.precedence.machines import BOTTOM, forward_machine, machine_budget
from sdt.parsers.precedence.schkolnick import parser_of
from sdt.runtime.protocol import END, SHIFT, members
from sdt.tools.explain.schkolnick import machines_view, matrix_view
from tests.support.grammars import all_texts, derivations, grammar_of, language, random_grammar, read, terminals_of
from tests.support.prefixes import check_continuations

EXAMPLE_1 = grammar_of("S: c A | b B; A: a | d A; B: a | d B")
EXAMPLE_2 = grammar_of("S: b Z g | c r Y | b r X; Y: a g; Z: r a; X: a")
EXAMPLE_3 = grammar_of("S: a b c a b A | a b B; A: d; B: d")
CROSSED = grammar_of("S: A a | d A b | B b | d B a; A: c; B: c")
THEOREM_5 = grammar_of("S: a A b A c | a B c; A: d; B: d")
DADB = grammar_of("S: D A D B; D: a C; A: b | c; B: c | d; C: C e | e")


def is_free_of_repetitions(grammar, stop=-1):
    return all(len(set(rule.right[:stop])) == len(rule.right[:stop]) for rule in grammar.productions)


def unmerged_forward(grammar):
    return forward_machine(relations_of(grammar), (), machine_budget(grammar))


def incompatible_pairs(grammar):
    relations = relations_of(grammar)
    return {
        frozenset((relations.label(one), relations.label(other)))
        for one, rivals in enumerate(incompatibilities(relations, machine_budget(grammar)))
        for other in members(rivals)
    }


def random_members(seed, count, simultaneous=True, **shape):
    random = Random(seed)
    grammars = (random_grammar(random, **shape) for _ in range(count))
    found = [grammar for grammar in grammars if has_precedence_parser(grammar, simultaneous)]
    assert len(found) > count // 5
    return found


def partitions(count):
    if count == 1:
        yield (1,)
        return
    for labels in partitions(count - 1):
        new = 1 << (count - 1)
        yield (*labels, new)
        for index, mates in enumerate(labels):
            yield (*labels[:index], mates | new, *labels[index + 1 :])


@pytest.mark.parametrize(
    ("grammar", "free", "lpi", "lps", "states", "minimal"),
    [
        (EXAMPLE_1, True, True, True, 7, 2),
        (EXAMPLE_2, True, True, True, 8, 2),
        (EXAMPLE_3, False, False, False, 6, None),
        (CROSSED, True, False, True, 7, 1),
        (THEOREM_5, False, False, False, 6, None),
        (DADB, False, True, True, 9, 1),
    ],
)
def test_the_six_grammars(grammar, free, lpi, lps, states, minimal):
    assert is_free_of_repetitions(grammar) == free
    assert (has_precedence_parser(grammar, False), has_precedence_parser(grammar, True)) == (lpi, lps)
    assert len(unmerged_forward(grammar).states) == states
    if lps:
        decision, is_minimal = merge_labels(machines_of(grammar, simultaneous=not lpi))
        assert is_minimal and len(decision.forward.states) == minimal


def test_the_matrix_of_example_2():
    cells = dict(line.strip().split("   ") for line in matrix_view(EXAMPLE_2).split("into j:\n")[1].splitlines())
    assert cells == {
        "⊥ S": "≐ 0",
        "⊥ b": "⋖ [0; S₁, S₃]",
        "⊥ c": "⋖ [0; S₂]",
        "S ⊥": "≐ 0",
        "b Z": "≐ S₁",
        "b r": "≐ S₃; ⋖ [S₁; Z]",
        "c r": "≐ S₂",
        "r X": "≐ S₃",
        "r Y": "≐ S₂",
        "r a": "≐ Z; ⋖ [S₂; Y], [S₃; X]",
        "Z g": "≐ S₁",
        "a g": "≐ Y; ⋗ Z",
        "a ⊥": "⋗ X",
        "g ⊥": "⋗ S₁, Y",
        "X ⊥": "⋗ S₃",
        "Y ⊥": "⋗ S₂",
    }


def test_the_states_of_example_2():
    forward = unmerged_forward(EXAMPLE_2)
    states = {forward.relations.spell_labels(state) for state in forward.states}
    assert states == {"0", "S₁, S₃", "S₂", "S₁", "S₃, Z", "S₃", "Z, X", "Y"}


def test_parting_the_incompatible_pair_of_example_2_works_one_way_only():
    assert incompatible_pairs(EXAMPLE_2) == {frozenset(("S₂", "Z"))}
    relations = relations_of(EXAMPLE_2)

    def with_own_label(label):
        others = sum(1 << number for number in range(7) if relations.label(number) != label)
        return with_labels(relations, (others,), False, machine_budget(EXAMPLE_2))

    assert len(with_own_label("S₂").forward.states) == 2
    assert with_own_label("Z") is None


def test_the_third_incompatibility_rule():
    grammar = grammar_of("S: A a b a | a A; A: b")
    assert incompatible_pairs(grammar) == {frozenset(("S₁", "S₂"))}
    assert len(merge_labels(machines_of(grammar, False)).decision.forward.states) == 2


def test_the_counterexample_to_theorem_4():
    grammar = grammar_of("S: a S a | S a b | b")
    assert is_free_of_repetitions(grammar) and is_slr1(grammar)
    assert not has_precedence_parser(grammar, False)
    assert "reduce  S: S a b •\n    reduce  S: b •" in machines_view(grammar)


def test_theorem_4_holds_if_whole_right_sides_are_free_of_repetitions():
    random = Random(6)
    grammars = (random_grammar(random, empty=False) for _ in range(1500))
    covered = [grammar for grammar in grammars if is_free_of_repetitions(grammar, None) and is_slr1(grammar)]
    assert len(covered) > 200 and all(has_precedence_parser(grammar, False) for grammar in covered)


def test_the_shift_clause_looks_at_the_current_state():
    grammar = grammar_of("S: a S S | b")
    assert read(precedence_parser(grammar), terminals_of(grammar, "a b b"))


def run_decomposed(decision, automaton, text):
    """Run F and D side by side, never looking into the stack. Gives the actions, and the stack after each."""
    entries, relations = decision.forward.entries, decision.forward.relations
    stack, steps = [(BOTTOM, 0)], []

    def push(symbol, action):
        top, state = stack[-1]
        entry = entries[top].successors.get(symbol)
        stack.append((entry, ERROR if entry is None else automaton[state].transitions[symbol]))
        steps.append((action, [state for _, state in stack]))
        return stack[-1][1] != ERROR

    for terminal in (*text, END):
        while entries[stack[-1][0]].calls >> terminal & 1:
            output = automaton[stack[-1][1]].outputs[stack[-1][0], terminal]
            if output == SHIFT:
                break
            if output == ERROR:
                return False, steps
            del stack[-len(relations.productions[output].right) :]
            if not push(relations.productions[output].left, relations.label(output)):
                return False, steps
        if terminal != END and not push(terminal, "shift"):
            return False, steps
    return [entries[entry].symbol for entry, _ in stack] == [END, relations.form.original.start], steps


def decomposed(grammar, simultaneous=False):
    decision = merge_labels(machines_of(grammar, simultaneous)).decision
    return decision, definite_automaton(decision, machine_budget(grammar))


def papers_automaton():
    """The states that the paper's five stand for, each named by a stack that leads to it."""
    decision, definite = decomposed(DADB)
    symbols = {DADB.name(symbol): symbol for symbol in range(DADB.symbol_count)}

    def state_after(stack):
        state = 0
        for name in stack:
            state = definite[state].transitions[symbols[name]]
        return state

    stacks = [["", "S", "a", "aCe", "Db", "Dc", "DADd", "DADB"], ["aC", "ae"], ["D"], ["DA"], ["DAD"]]
    groups = [list(map(state_after, group)) for group in stacks]
    assert sorted(state for group in groups for state in group) == list(range(len(definite)))
    return decision, merge_states(definite, groups)


def test_the_one_state_forward_machine_of_the_decomposition():
    forward = decomposed(DADB)[0].forward
    name = forward.relations.form.name
    shifts = {name(entry.symbol) + name(symbol) for entry in forward.entries for symbol in entry.successors}
    calls = {name(entry.symbol) + name(terminal) for entry in forward.entries for terminal in members(entry.calls)}
    assert not incompatible_pairs(DADB)
    assert " ".join(sorted(shifts)) == "AD Aa Ce DA DB Db Dc Dd S⊥ aC ae ⊥D ⊥S ⊥a"
    assert " ".join(sorted(calls)) == "B⊥ Cb Cc Cd ba ca c⊥ d⊥ eb ec ed ee"


def test_the_table_of_the_1_plus_5_decomposition():
    decision, automaton = papers_automaton()
    relations, entries = decision.forward.relations, decision.forward.entries
    name = relations.form.name
    transitions = [
        {name(symbol): "error" if target == ERROR else target + 1 for symbol, target in state.transitions.items()}
        for state in automaton
    ]
    assert transitions == [
        {"S": 1, "a": 1, "C": 2, "e": 2, "D": 3},
        {"e": 1},
        {"A": 4, "b": 1, "c": 1, "B": "error", "d": "error"},
        {"a": 1, "D": 5},
        {"B": 1, "c": 1, "d": 1, "A": "error", "b": "error"},
    ]
    outputs = [
        {(name(entries[top].symbol), relations.label(output)) for (top, _), output in state.outputs.items()}
        for state in automaton
    ]
    first = {("B", "S"), ("b", "A₁"), ("c", "A₂"), ("c", "B₁"), ("d", "B₂"), ("e", "C₁")}
    assert outputs == [first, {("C", "D"), ("e", "C₂")}, set(), set(), set()]


def test_the_runs_of_the_1_plus_5_decomposition():
    decision, automaton = papers_automaton()
    common = ["shift", "shift", "C₂", "D", "shift", "A₁", "shift", "shift", "C₂", "D", "shift"]
    accepted, steps = run_decomposed(decision, automaton, terminals_of(DADB, "a e b a e c"))
    assert accepted and [action for action, _ in steps] == [*common, "B₁", "S"]
    assert [state + 1 for state in steps[len(common) - 1][1]] == [1, 3, 4, 5, 1]
    accepted, steps = run_decomposed(decision, automaton, terminals_of(DADB, "a e b a e c a"))
    assert not accepted and [action for action, _ in steps] == [*common, "A₂"]
    assert steps[-1][1][-2:] == [5 - 1, ERROR]
    assert run_decomposed(decision, automaton, terminals_of(DADB, "a e b a e e c"))[0]


def test_the_plain_parser_refuses_the_last_a_of_aebaeca():
    parse = parser_of(machines_of(DADB, False)).start()
    assert [parse.advance(terminal) for terminal in terminals_of(DADB, "a e b a e c a")] == [True] * 6 + [False]


def test_two_states_do_the_work_of_the_papers_five():
    decision, definite = decomposed(DADB)
    automaton = merge_states(definite, compatible_groups(definite, machine_budget(DADB)))
    assert len(automaton) == 2
    five, sentences = papers_automaton()[1], language(DADB, 12)
    near_misses = {
        text[:cut] + extra + text[cut + 1 :] for text in sentences for cut in range(13) for extra in all_texts(DADB, 1)
    }
    for text in {*all_texts(DADB, 5), *near_misses}:
        if len(text) <= 12:
            assert run_decomposed(decision, automaton, text)[0] == (text in sentences)
            assert run_decomposed(decision, five, text)[0] == (text in sentences)


@pytest.mark.parametrize("simultaneous", [False, True])
def test_merged_and_decomposed_machines_keep_the_language(simultaneous):
    for grammar in [EXAMPLE_1, *random_members(1, 300, simultaneous, empty=False)]:
        decision, definite = decomposed(grammar, simultaneous)
        automaton = merge_states(definite, compatible_groups(definite, machine_budget(grammar)))
        parser, sentences = parser_of(decision), language(grammar, 6)
        for text in {*all_texts(grammar, 4), *sentences}:
            assert run_decomposed(decision, automaton, text)[0] == bool(read(parser, text)) == (text in sentences)


def test_one_state_suffices_exactly_when_nothing_is_incompatible():
    needing_more = 0
    for grammar in random_members(2, 1500, False, empty=False, terminals="ab"):
        relations = relations_of(grammar)
        one_label = with_labels(relations, ((1 << len(relations.productions)) - 1,), False, machine_budget(grammar))
        assert (one_label is None) == bool(incompatible_pairs(grammar))
        needing_more += one_label is None
    assert needing_more > 5


def test_the_search_finds_the_minimum_of_all_partitions():
    grammar = grammar_of("S: a k X | b k Y | c k Z; X: e; Y: e; Z: e")
    relations = relations_of(grammar)
    machines = (with_labels(relations, labels, False, machine_budget(grammar)) for labels in partitions(7))
    decision, is_minimal = merge_labels(machines_of(grammar, False))
    assert is_minimal
    assert len(decision.forward.states) == min(len(machine.forward.states) for machine in machines if machine) == 3


def test_lpi_lies_within_lps_and_slr():
    for grammar in random_members(3, 400, False, empty=False):
        assert has_precedence_parser(grammar, True) and is_slr1(grammar)


@pytest.mark.parametrize(("seed", "shape"), [(4, {}), (5, {"longest": 4, "terminals": "abcd", "nonterminals": "SABC"})])
def test_events_are_those_of_the_only_derivation(seed, shape):
    for grammar in random_members(seed, 500, **shape):
        parser = precedence_parser(grammar)
        check_continuations(grammar, parser, 4)
        for text in sorted(language(grammar, 5))[:25]:
            assert [tuple(read(parser, text).events)] == derivations(grammar, text)


def test_a_repeated_symbol_does_not_let_a_wrong_terminal_in():
    grammar = grammar_of("S: a A a B; A: b; B: c")
    check_continuations(grammar, precedence_parser(grammar), 5)


@pytest.mark.parametrize("count", [4, 5, 7, 8, 60])
def test_a_long_nullable_right_side_does_not_blow_up(count):
    names = [f"N{index}" for index in range(count)]
    grammar = grammar_of(f"S: {' E '.join(names)}; E:;" + ";".join(f"{name}: | {name.lower()}" for name in names))
    assert len(relations_of(grammar).productions) < 7 * count
    parser, random = precedence_parser(grammar), Random(count)
    for size in (0, 1, 1, 2, 2, 3):
        text = tuple(sorted(random.sample(range(1, count + 1), size)))
        assert [tuple(read(parser, text).events)] == derivations(grammar, text)


def test_events_are_given_out_once_no_empty_rule_can_precede_them():
    grammar = grammar_of("S: | S I; I: O a; O: | b")
    parse = precedence_parser(grammar).start()
    assert all(map(parse.advance, terminals_of(grammar, "a b a a")))
    assert parse.events == [0, 3, SHIFT, 2, 1, SHIFT, 4, SHIFT, 2, 1]


def test_deep_input_needs_no_recursion():
    grammar = grammar_of("S: O a S | b; O: | c")
    parser = pickle.loads(pickle.dumps(precedence_parser(grammar)))
    events = read(parser, terminals_of(grammar, "a " * 20_000 + "b")).events
    assert events == [2, SHIFT] * 20_000 + [SHIFT, 1] + [0] * 20_000


def test_the_log_shows_the_labelled_stack():
    log = []
    parse = precedence_parser(EXAMPLE_2).start(log.append)
    assert [parse.advance(terminal) for terminal in (*terminals_of(EXAMPLE_2, "b r a c g"), END)].count(False) == 1
    assert log == [
        "⊥{0} before b: F shift",
        "⊥{0} b{S₁, S₃} before r: F shift",
        "⊥{0} b{S₁, S₃} r{S₃, Z} before a: F shift",
        "⊥{0} b{S₁, S₃} r{S₃, Z} a{Z, X} before g: D reduce Z: r a",
        "⊥{0} b{S₁, S₃} Z{S₁} before g: F shift",
        "⊥{0} b{S₁, S₃} Z{S₁} g{S₁} before ⊥: D reduce S: b Z g",
        "⊥{0} S{0} before ⊥: F accept",
    ]


@pytest.mark.parametrize(
    ("rules", "message", "details"),
    [
        ("E: E - E | a", "shift/reduce conflict in `E`: before -,", ["reduce  E: E - E •", "shift   E: E • - E"]),
        (
            "S: A | B; A: a; B: a",
            "reduce/reduce conflict in `A` and `B`: before end",
            ["reduce  A: a •", "reduce  B: a •"],
        ),
        ("S: A | B; A: ; B: ", "it can be empty in more than one way", ["reduce  S: A", "reduce  S: B"]),
        ("S: S A | a; A: | b", "it can derive itself", ["reduce  S: S A"]),
        (
            "S: a O | a; O: | b",
            "reduce/reduce conflict in `S`",
            ["reduce  S: a O •   with O empty", "reduce  S: a •"],
        ),
    ],
)
def test_a_refusal_names_the_rules(rules, message, details):
    with pytest.raises(SpecError) as caught:
        precedence_parser(grammar_of(rules))
    assert message in caught.value.message
    assert list(caught.value.diagnostics[0].details) == details


def test_too_much_work_names_the_limit(monkeypatch):
    monkeypatch.setenv("SDT_MAX_PRECEDENCE_WORK", "50")
    with pytest.raises(LimitError, match="SDT_MAX_PRECEDENCE_WORK"):
        has_precedence_parser(DADB, True)


def test_an_exponential_empty_derivation_is_refused():
    grammar = grammar_of(";".join(f"E{level}: E{level + 1} E{level + 1}" for level in range(60)) + "; E60:")
    with pytest.raises(LimitError, match="deriving the empty text"):
        precedence_parser(grammar)


def test_the_machines_view():
    view = machines_view(EXAMPLE_2)
    assert "with a label for each production: 8 states" in view
    assert "the grammar is LPI" in view and "Incompatible productions:\n  S₂ with Z\n" in view
    assert "for the fewest states possible" in view and "with merged labels: 2 states" in view
    assert "The decomposition: 1 + 2 states" in machines_view(DADB)
    assert "LPS, but not LPI" in machines_view(CROSSED) and "A above d before b" in machines_view(CROSSED)
    assert "neither LPI nor LPS" in machines_view(EXAMPLE_3)


def test_the_view_does_without_a_decomposition_that_passes_the_limit(monkeypatch):
    grammar = grammar_of(f"S: {'|'.join(f'k{i} A{i}' for i in range(40))};" + ";".join(f"A{i}: w" for i in range(40)))
    monkeypatch.setenv("SDT_MAX_PRECEDENCE_WORK", "6000")
    view = machines_view(grammar)
    assert "with merged labels: 1 state" in view
    assert "The decomposition is left out" in view and "SDT_MAX_PRECEDENCE_WORK" in view
