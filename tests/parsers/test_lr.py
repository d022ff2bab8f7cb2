"""The LR constructions against brute force, each other, and a naive canonical LR(1) parser."""

from random import Random

import pytest
from attrs import evolve

from sdt.errors import LimitError, SpecError
from sdt.parsers.lr import conflict_error, conflicting_symbols, ielr_table, knuth_parser, table_parser
from sdt.parsers.lr.classes import is_lalr1, is_lr, is_slr1
from sdt.parsers.lr.knuth import canonical_table
from sdt.parsers.lr.lr0 import LrBudget, lr0_automaton
from sdt.runtime.protocol import END, SHIFT, members
from sdt.scheme.first_follow import first_sets, nullable_symbols
from sdt.scheme.grammar import Precedence
from tests.support.grammars import derivations, grammar_of, language, random_grammar, read, terminals_of

NOT_LALR = "S: A a | d A b | B b | d B a; A: c; B: c"
NEEDS_TWO = "S: X a b | Y a c; X: k; Y: k"


def with_random_declarations(grammar, random):
    kinds = [random.choice(["left", "right", "nonassoc"]) for _ in range(3)]
    levels = [None, *(Precedence(level, kind, kind) for level, kind in enumerate(kinds))]
    return evolve(
        grammar,
        terminals=(grammar.terminals[0], *(evolve(t, precedence=random.choice(levels)) for t in grammar.terminals[1:])),
        productions=tuple(
            evolve(p, precedence=random.choice(levels), priority=random.randrange(3)) for p in grammar.productions
        ),
        prefers_shift=random.random() < 0.5,
    )


def parser_or_none(grammar, k):
    if k is None:
        table = ielr_table(grammar)
        return None if table.conflicts else table_parser(grammar, table)
    try:
        return knuth_parser(grammar, k)
    except SpecError as error:
        assert "conflict" in error.message
        return None


def behaviour(grammar, parser, longest):
    """{prefix that the parser takes: its events if it is accepted as it stands, else None}."""
    seen = {}
    pending = [((), [], parser.start())]
    while pending:
        text, events, parse = pending.pop()
        seen[text] = None
        for terminal in range(len(grammar.terminals) if len(text) < longest else 1):
            fork = parse.fork()
            if not fork.advance(terminal):
                assert not fork.events and fork.candidates() == parse.candidates()
                continue
            assert parse.candidates() >> terminal & 1
            if terminal == END:
                seen[text] = (*events, *fork.events)
            else:
                pending.append(((*text, terminal), events + fork.events, fork))
    return seen


def can_begin(grammar, text):
    """Whether a sentence starts with the text: brute force on spans, where the end of the text matches anything."""
    end = len(text)
    spans = {(symbol, end, end) for symbol in range(grammar.symbol_count)}
    spans |= {(terminal, start, start + 1) for start, terminal in enumerate(text)}
    size = -1
    while size != (size := len(spans)):
        for production in grammar.productions:
            for start in range(end):
                stops = {start}
                for symbol in production.right:
                    stops = {stop for cut in stops for stop in range(cut, end + 1) if (symbol, cut, stop) in spans}
                spans |= {(production.left, start, stop) for stop in stops}
    return (grammar.start, 0, end) in spans


class NaiveLR1:
    """Sets of items (production, dot, terminal), with yacc's rules applied to one cell at a time."""

    def __init__(self, grammar):
        self.grammar, self.first, self.nullable = grammar, first_sets(grammar), nullable_symbols(grammar)
        self.rights = [production.right for production in grammar.productions] + [(grammar.start, END)]
        self.start = self.close({(-1, 0, END)})

    def close(self, items):
        pending = list(items)
        for number, dot, ahead in pending:
            rest = self.rights[number][dot:]
            mask = 0
            for symbol in (*rest[1:], ahead):
                mask |= self.first[symbol]
                if symbol not in self.nullable:
                    break
            fresh = {(n, 0, t) for n in (self.grammar.productions_of[rest[0]] if rest else ()) for t in members(mask)}
            pending += fresh - items
            items |= fresh
        return frozenset(items)

    def goto(self, state, symbol):
        return self.close({(n, dot + 1, t) for n, dot, t in state if self.rights[n][dot : dot + 1] == (symbol,)})

    def actions(self, state, terminal):
        productions, token = self.grammar.productions, self.grammar.terminals[terminal].precedence
        shifts = any(self.rights[n][dot : dot + 1] == (terminal,) for n, dot, _ in state)
        kept = []
        for number in sorted(n for n, dot, t in state if t == terminal and dot == len(self.rights[n])):
            rule = productions[number].precedence
            if shifts and rule and token:
                if rule.level == token.level and token.associativity == "nonassoc":
                    return []
                if rule.level < token.level or (rule.level == token.level and token.associativity == "right"):
                    continue
                shifts = False
            kept.append(number)
        if self.grammar.prefers_shift:
            best = max((productions[number].priority for number in kept), default=0)
            kept = [] if shifts else [number for number in kept if productions[number].priority == best]
        return [SHIFT] * shifts + kept


def cells(grammar, table):
    """(state of the table, terminal, canonical actions) for every pair of states that one stack leads to."""
    naive = NaiveLR1(grammar)
    pairs = [(naive.start, 0)]
    for items, state in pairs:
        for terminal in range(len(grammar.terminals)):
            yield state, terminal, naive.actions(items, terminal)
        for symbol, target in table.rows[state].moves.items():
            if (pair := (naive.goto(items, symbol), target)) not in pairs:
                pairs.append(pair)


@pytest.mark.parametrize(
    ("rules", "lr0_states", "lr1_states", "slr", "lalr"),
    [
        ("S: c A | b B; A: a | d A; B: a | d B", 12, 12, True, True),
        ("S: b Z g | c r Y | b r X; Y: a g; Z: r a; X: a", 13, 13, True, True),
        ("S: a b c a b A | a b B; A: d; B: d", 11, 11, True, True),
        (NOT_LALR, 12, 13, False, False),
        ("S: a A b A c | a B c; A: d; B: d", 11, 11, False, True),
        ("S: D A D B; D: a C; A: b | c; B: c | d; C: C e | e", 14, 18, True, True),
    ],
)
def test_state_counts_and_classes_of_schkolnicks_grammars(rules, lr0_states, lr1_states, slr, lalr):
    grammar = grammar_of(rules)
    assert len(lr0_automaton(grammar, LrBudget(grammar, "lr0"))) == lr0_states
    assert len(canonical_table(grammar, 1, LrBudget(grammar, "lr1")).rows) == lr1_states
    assert len(ielr_table(grammar).rows) == (lr0_states if lalr else lr1_states)
    assert (is_slr1(grammar), is_lalr1(grammar), is_lr(grammar, 1)) == (slr, lalr, True)


@pytest.mark.parametrize("k", range(6))
def test_a_grammar_that_needs_k_tokens_is_refused_with_fewer(k):
    padding = "a " * (k - 1)
    grammar = grammar_of(f"S: X {padding} b | Y {padding} c; X: k; Y: k" if k else "S: S a | b")
    assert [is_lr(grammar, other) for other in range(7)] == [other >= k for other in range(7)]
    assert [parser_or_none(grammar, other) is not None for other in range(7)] == [other >= k for other in range(7)]


@pytest.mark.parametrize("k", [None, 0, 1, 2, 3])
def test_parsers_take_exactly_the_prefixes_and_derivations_of_brute_force(k):
    random, tried = Random(k or 7), 0
    while tried < 60:
        grammar = random_grammar(random)
        if not (parser := parser_or_none(grammar, k)) or (k and k > 1 and tried % 3 == 0 and is_lr(grammar, 1)):
            continue
        tried += 1
        seen = behaviour(grammar, parser, 5)
        assert {text for text, events in seen.items() if events} == language(grammar, 5)
        for text, events in seen.items():
            assert events is None or derivations(grammar, text) == [events]
            for terminal in range(1, len(grammar.terminals)) if len(text) < 4 else ():
                assert ((*text, terminal) in seen) == can_begin(grammar, (*text, terminal))


def test_ielr_states_act_as_canonical_ones_under_random_precedence():
    random, split = Random(1), 0
    for _ in range(1000):
        grammar = with_random_declarations(random_grammar(random), random)
        table = ielr_table(grammar)
        split += len(set(table.kernels)) < len(table.kernels)
        real = set()
        for state, terminal, expected in cells(grammar, table):
            row = table.rows[state]
            actions = [SHIFT] * (terminal in row.moves or (state, terminal) == (table.accepting, END))
            actions += [number for number, mask in row.reductions.items() if mask >> terminal & 1]
            if len(expected) > 1:
                real.add((table.kernels[state], terminal))
            if not expected:
                assert SHIFT not in actions and not (actions and row.forbidden >> terminal & 1)
            elif len(actions) == 2 and expected == [SHIFT]:
                assert actions[0] == SHIFT
            else:
                assert actions == expected
        assert {(table.kernels[c.state], c.terminal) for c in table.conflicts if not c.is_endless} == real
    assert split > 40


def test_grammars_with_resolved_conflicts_read_alike_for_every_k():
    random, compared = Random(2), 0
    while compared < 150:
        grammar = with_random_declarations(random_grammar(random), random)
        if is_lr(grammar, 1) or not (ielr := parser_or_none(grammar, None)):
            continue
        expected = behaviour(grammar, ielr, 5)
        for k in (1, 2, 3):
            assert behaviour(grammar, knuth_parser(grammar, k), 5) == expected
        compared += 1


def runs_for_ever(grammar, table, stack, terminal):
    for _ in range(300):
        row = table.rows[stack[-1]]
        shifts = any(map(grammar.is_terminal, row.moves)) or stack[-1] == table.accepting
        blind = len(row.reductions) == 1 and not shifts and not row.forbidden
        numbers = [
            number
            for number, mask in row.reductions.items()
            if mask >> terminal & 1 or (blind and grammar.productions[number].right)
        ]
        if not numbers:
            return False
        production = grammar.productions[numbers[0]]
        stack = stack[: len(stack) - len(production.right)]
        stack = (*stack, table.rows[stack[-1]].moves[production.left])
    return True


def test_endless_reductions_are_found_exactly():
    random, endless = Random(3), 0
    for _ in range(2500):
        grammar = with_random_declarations(random_grammar(random, terminals="ab", longest=2), random)
        table = ielr_table(grammar)
        if not all(conflict.is_endless for conflict in table.conflicts):
            continue
        stacks, expanded = [(0,)], set()
        for stack in stacks:
            if stack[-1] not in expanded:
                expanded.add(stack[-1])
                stacks += [(*stack, target) for target in table.rows[stack[-1]].moves.values()]
        terminals = range(len(grammar.terminals))
        looping = {t for t in terminals if any(runs_for_ever(grammar, table, stack, t) for stack in stacks)}
        assert {conflict.terminal for conflict in table.conflicts} == looping
        endless += bool(looping)
    assert endless > 20


@pytest.mark.parametrize("rules", ["S: A x; A: B | a; B: A", "S: B S x | C y; B: ; C: "])
def test_a_priority_that_favours_a_loop_is_a_conflict(rules):
    grammar = grammar_of(rules.replace("S: A x", "S: T x; T: A"))
    productions = tuple(evolve(p, priority=int(grammar.name(p.left) == "B")) for p in grammar.productions)
    grammar = evolve(grammar, productions=productions, prefers_shift=True)
    assert "for ever" in str(conflict_error(grammar, ielr_table(grammar), "lr"))
    with pytest.raises(SpecError, match=r"conflict.*for ever"):
        knuth_parser(grammar, 2)


def test_a_conflict_names_its_rules():
    grammar = grammar_of("S: E | x; E: E - E | n")
    table = ielr_table(grammar)
    assert str(conflict_error(grammar, table, "lr")).splitlines() == [
        "error: shift/reduce conflict in `E`: before -, the lr parser cannot choose",
        "  reduce  E: E - E •",
        "  shift   E: E • - E",
        "  help: `sdt check` shows an example of each conflict, and how to mend it",
    ]
    assert [grammar.name(symbol) for symbol in conflicting_symbols(grammar, table)] == ["E"]


def test_the_log_has_a_line_for_each_step_that_is_taken():
    grammar = grammar_of(NEEDS_TWO)
    lines = []
    parse = knuth_parser(grammar, 2).start(lines.append)
    taken = [parse.advance(terminal) for terminal in (*terminals_of(grammar, "k b a k c"), END)]
    assert taken == [True, False, True, False, True, True]
    assert [line.split(", ")[1] for line in lines] == [
        "before k a: shift",
        "before a c: reduce Y: k",
        "before a c: shift",
        "before c end of input: shift",
        "before end of input: reduce S: Y a c",
        "before end of input: accept",
    ]


@pytest.mark.parametrize("k", [None, 2])
def test_deep_nesting_needs_no_recursion(k):
    grammar = grammar_of("S: a S | b")
    a, b = terminals_of(grammar, "a b")
    assert len(read(parser_or_none(grammar, k), (a,) * 50_000 + (b,)).events) == 100_002


def test_a_huge_k_works_where_the_look_aheads_are_few():
    grammar = grammar_of(NEEDS_TWO)
    text = terminals_of(grammar, "k a c")
    assert [tuple(read(knuth_parser(grammar, 10**6), text).events)] == derivations(grammar, text)


def test_limits_are_named(monkeypatch):
    grammar = grammar_of("S: a S b | c S | ")
    with pytest.raises(LimitError, match="budget of 5 "):
        knuth_parser(grammar, 3, 5)
    monkeypatch.setenv("SDT_MAX_LR_WORK", "50000")
    with pytest.raises(LimitError, match="SDT_MAX_LR_WORK"):
        knuth_parser(grammar, 10**6)
    monkeypatch.setenv("SDT_MAX_LR_STATES", "3")
    with pytest.raises(LimitError, match="SDT_MAX_LR_STATES"):
        ielr_table(grammar)
