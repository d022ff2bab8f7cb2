"""A report's work is bounded by one budget of steps, and the shortcuts that save steps change no result."""

from random import Random

import pytest

import sdt
from benchmarks.large_grammar import LargeGrammar
from sdt import limits
from sdt.runtime.lr_parser import TableParse
from sdt.runtime.protocol import members
from sdt.runtime.recovery import budget, right_context
from sdt.runtime.recovery.right_context import RightContext
from tests.support.broken import BLOCKS, STATEMENTS, places
from tests.support.runs import program_of

SQL = LargeGrammar(keywords=120, commands=6)
GAVE_UP = "note: the search for errors gave up"


@pytest.fixture
def budgets(monkeypatch):
    """The budget of each report that has been made."""
    used, start = [], budget.ReportBudget.start_error

    def start_error(each):
        if each not in used:
            used.append(each)
        start(each)

    monkeypatch.setattr(budget.ReportBudget, "start_error", start_error)
    return used


@pytest.fixture
def moves(monkeypatch):
    """Gains an item for each terminal that the Python parser is offered."""
    offered, advance = [], TableParse.advance
    monkeypatch.setattr(TableParse, "advance", lambda parse, terminal: offered.append(0) or advance(parse, terminal))
    return offered


def set_budget(monkeypatch, steps, reserve):
    monkeypatch.setattr(budget, "_STEPS_PER_MESSAGE", steps)
    monkeypatch.setattr(budget, "_RESERVE_PER_MESSAGE", reserve)


def test_the_large_grammar_takes_its_valid_texts_only(rejection):
    translator = sdt.loads(SQL.spec)
    assert translator.translate(SQL.valid(50)).count(";") == 50
    assert rejection(translator, SQL.spoilt(1, 1)).line == 1


def test_unreserved_keywords_add_nothing_to_a_search(rejection, moves):
    counts = []
    for grammar in LargeGrammar(keywords=12, commands=6), SQL:
        moves.clear()
        assert places(rejection(sdt.loads(grammar.spec), "select (1 + ;")) == [(1, 13)]
        counts.append(len(moves))
    assert 0 < counts[1] < 1.2 * counts[0]


def test_rivals_share_the_rest_of_a_parse_check(rejection, moves):
    tail = "b = 1;\n" * 500
    assert places(rejection(sdt.loads(STATEMENTS), "a = 1 2;\n" + tail)) == [(1, 7)]
    assert 2_000 < len(moves) < 2.5 * 2_000  # the check, and on the Python runtime the reading


@pytest.mark.parametrize("text", [SQL.garbage(2_000), SQL.spoilt(60, 60)], ids=["garbage", "mistakes"])
def test_a_report_stays_in_its_budget_everywhere_alike(rejection, monkeypatch, budgets, moves, text):
    set_budget(monkeypatch, 2_000, 1_000)
    reports = {str(rejection(sdt.loads(SQL.spec), text, size)) for size in (97, 1 << 18)}
    monkeypatch.setenv("SDT_PURE_PYTHON", "1")
    moves.clear()
    reports.add(str(rejection(sdt.loads(SQL.spec), text)))
    (report,), (left,) = reports, {each.left for each in budgets}
    assert report.count(GAVE_UP) == 1
    assert -2_000 < left <= 0
    assert len(moves) < 20 * 2_000


def test_later_errors_are_found_from_the_reserve_alone(runtime, rejection, monkeypatch):
    set_budget(monkeypatch, budget._RESERVE_PER_MESSAGE, budget._RESERVE_PER_MESSAGE)
    error = rejection(sdt.loads(SQL.spec), ("select 1 + * 2;\n" + SQL.valid(9)) * 20)
    assert places(error) == [(line, 12) for line in range(1, 200, 10)]
    assert GAVE_UP not in str(error)


def test_a_repair_that_opens_an_endless_string_does_not_win(rejection):
    spec = '%ignore /\\s/\nstart: (W "=" (W | "<" ">" REST) ";"?)*\nW: /[a-z]+/\nREST: /[^<]+/'
    text = "a = = b;\n" + "c = d;\n" * 20 + "e = = f;\n"
    assert places(rejection(sdt.loads(spec), text)) == [(1, 5), (22, 5)]


def test_a_spent_budget_is_noted_with_its_place(json, rejection, monkeypatch):
    set_budget(monkeypatch, 1, 0)
    error = rejection(json, "[1,\n 2 3, 4,\n 5 6]")
    assert places(error) == [(2, 4)]
    assert str(error).endswith(f"{GAVE_UP} at line 2, column 4; there may be more after it")
    assert GAVE_UP not in str(rejection(json, "[1,\n 2 3]"))


def test_skimming_up_to_a_known_error_leaves_no_endless_token(json, rejection, monkeypatch):
    monkeypatch.setattr(limits, "RECOVERY_TOKEN", 1_000)
    assert places(rejection(json, "[1 2,\n" + "3, " * 200 + "\n4 5," + "6, " * 1_000 + "7]")) == [(1, 4), (3, 3)]


def test_text_that_was_not_skimmed_is_no_endless_token(runtime, rejection, monkeypatch):
    monkeypatch.setattr(limits, "RECOVERY_TOKEN", 1_000)
    text = "$a = b\n" + "a = b\n" * 4_000 + "c = = d\n"
    assert places(rejection(sdt.loads(BLOCKS), text)) == [(1, 1), (4_002, 5)]


def test_an_error_without_a_repair_is_noted(json, rejection):
    assert GAVE_UP in str(rejection(json, "[1]" + " 2" * 200))
    assert GAVE_UP not in str(rejection(json, "[1]" + " 2" * 20))


def test_refused_reductions_are_charged(rejection, budgets):
    translator = sdt.loads('%ignore " "\nstart: e ";" | "(" e ")"\ne: "-" e => e "!" | "x" | "x" "?"')
    for depth in 10, 1_010:
        str(rejection(translator, "-" * depth + "x x;"))
    assert budgets[0].left - budgets[1].left > 2_000


def test_the_budget_grows_with_the_limit_on_errors(json, rejection, monkeypatch):
    set_budget(monkeypatch, 1_500, 1_500)
    monkeypatch.setenv("SDT_MAX_ERRORS", "150")
    assert len(rejection(json, "[" + "[1, 2 3, 4],\n" * 150 + "0]").diagnostics) == 150


@pytest.mark.parametrize("spec", [STATEMENTS, BLOCKS, SQL.spec], ids=["statements", "blocks", "sql"])
def test_terminal_classes_agree_with_trying_each_terminal(spec):
    tables, random = program_of(spec).tables, Random(1)
    parse = TableParse(tables)
    for _ in range(150):
        stacks = {}
        for terminal in range(len(tables.names)):
            if (trial := parse.fork()).advance(terminal):
                stacks[terminal] = tuple(trial.states_from_top())
        classes = [list(members(mask)) for mask in parse.terminal_classes()]
        assert sorted(terminal for each in classes for terminal in each) == list(stacks)
        assert all(len({stacks[terminal] for terminal in each}) == 1 for each in classes)
        assert parse.advance(random.choice([each[-1] for each in classes if each[-1]]))


def test_deep_stacks_that_differ_only_at_the_bottom_have_different_keys():
    tables = program_of(STATEMENTS).tables
    one, other = TableParse(tables, [1, *[2] * 100]), TableParse(tables, [3, *[2] * 100])
    assert one.stack_key() == one.fork().stack_key() != other.stack_key()


@pytest.mark.parametrize(
    ("spec", "valid"),
    [
        (STATEMENTS, "a = (1 + b) * 2;\nwhile (a) { b = a - 1; }\n"),
        (BLOCKS, "if a:\n  b = (c +\n d)\n  c = d\ne = f\n"),
    ],
    ids=["statements", "blocks"],
)
def test_the_shortcuts_of_parse_checks_change_no_report(rejection, monkeypatch, spec, valid):
    set_budget(monkeypatch, 10**6, 0)
    monkeypatch.setattr(budget, "_LARGEST_SHARE", 10**7)
    random, translator, texts = Random(3), sdt.loads(spec), []
    for _ in range(15):
        at = random.randrange(len(valid))
        texts.append(valid[:at] + random.choice(["= =", "(+", "$", "))"]) + valid[at:] + valid * 3)
    reports = [str(rejection(translator, text)) for text in texts]
    monkeypatch.setattr(right_context, "configuration_of", lambda _: None)
    monkeypatch.setattr(RightContext, "cannot_read_on", lambda *_: False)
    assert reports == [str(rejection(translator, text)) for text in texts]
