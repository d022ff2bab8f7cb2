"""The parsers without an LR table refuse the declarations that would change one."""

import pytest
from attrs import evolve

from sdt.diagnostics import Place
from sdt.errors import SpecError
from sdt.parsers.precedence import precedence_parser
from sdt.parsers.pushdown import pushdown_parser
from sdt.scheme.grammar import Precedence
from tests.support.grammars import grammar_of, read, terminals_of

pytestmark = pytest.mark.parametrize("parser_of", [pushdown_parser, precedence_parser])


def with_left_minus(rules):
    grammar = grammar_of(rules)
    (minus,) = terminals_of(grammar, "-")
    left = Precedence(1, "left", '"-"', Place("calc.sdt", 2, 7))
    return evolve(
        grammar,
        terminals=tuple(evolve(each, precedence=left) if each.name == "-" else each for each in grammar.terminals),
        productions=tuple(
            evolve(each, precedence=left) if minus in each.right else each for each in grammar.productions
        ),
    )


@pytest.mark.parametrize("rules", ["E: E - E | a", "E: E O E | a; O: -"])
def test_precedence_that_may_settle_a_conflict_is_refused(parser_of, rules):
    with pytest.raises(SpecError, match=r'^calc.sdt:2:7: error: .* cannot honour `%left "-"`'):
        parser_of(with_left_minus(rules))


def test_precedence_that_settles_nothing_is_harmless(parser_of):
    grammar = with_left_minus("E: E - a | a")
    assert read(parser_of(grammar), terminals_of(grammar, "a - a - a"))


def test_prefer_shift_is_refused(parser_of):
    with pytest.raises(SpecError, match="%prefer shift"):
        parser_of(evolve(grammar_of("S: a"), prefers_shift=True))
