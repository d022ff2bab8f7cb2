"""Ways to mend a conflict. Each is tried on the grammar, and offered only if it works."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Literal, NamedTuple

from attrs import evolve

from sdt.diagnostics import quote
from sdt.errors import LimitError, SpecError
from sdt.parsers.earley import EarleyParser
from sdt.parsers.lr import ielr_table, knuth_parser
from sdt.parsers.lr.conflict_resolution import declared_precedences, verdict
from sdt.parsers.lr.table import Table
from sdt.runtime.protocol import END, SHIFT
from sdt.scheme.grammar import Grammar, Precedence, Production
from sdt.scheme.scheme import Scheme
from sdt.tools.check.choices import Clash, ItemChoice, choices_of
from sdt.tools.check.counterexamples import Counterexample, Witness

_STATES = 12_000  # in all trial tables together
_LOOKAHEAD_STATES = 3_000  # for each k
_LOOKAHEADS = (2, 3, 4)

_Side = Literal["left", "right"]


class Fixes(NamedTuple):
    whole: tuple[str, ...]  # these keep the example's sentences
    makeshifts: tuple[str, ...]  # these do what yacc and Lark do unasked, and lose one


class _Trial(NamedTuple):
    grammar: Grammar
    advice: str


class _Outcome:
    """What is left after a trial: its conflicts, and its language."""

    def __init__(self, grammar: Grammar) -> None:
        self._grammar = grammar
        self.choices = set(choices_of(grammar, ielr_table(grammar)))

    @cached_property
    def _parser(self) -> EarleyParser:
        return EarleyParser(self._grammar)

    def accepts(self, sentence: Witness) -> bool:
        return all(map(self._parser.start().advance, sentence.run.tokens))


class Mender:
    def __init__(self, scheme: Scheme, table: Table) -> None:
        self._scheme, self._grammar, self._table = scheme, scheme.grammar, table
        self._choices = set(choices_of(scheme.grammar, table))
        self._outcomes: dict[Grammar, _Outcome | None] = {}

    @property
    def is_exhausted(self) -> bool:
        return len(self._outcomes) * len(self._table.rows) > _STATES

    def fixes(self, choice: ItemChoice, clashes: Sequence[Clash], example: Counterexample | None) -> Fixes:
        whole, makeshifts = [], []
        if k := self.lookahead:
            whole.append(f"{k} tokens of look-ahead settle every conflict, so `%parser lr{k}` takes the spec as it is")
        sentences = [sentence for sentence in example.sentences if sentence] if example and len(choice) > 1 else []
        for grammar, advice in self._trials(clashes, example):
            outcome = self._outcome(grammar)
            if outcome is None or choice in outcome.choices or _has_new_loop(outcome.choices - self._choices):
                continue
            if outcome.choices and grammar.prefers_shift and not self._grammar.prefers_shift:
                advice += " (which rules out `earley`, so mend the other conflicts too)"
            lost = [each for each in sentences if not outcome.accepts(each)]
            if not lost:
                whole.append(advice)
            elif len(lost) < len(sentences) and grammar.terminals == self._grammar.terminals and grammar.prefers_shift:
                makeshifts.append(f"{advice}; but then {self._shown(lost[0])} is rejected")
        return Fixes(tuple(whole), tuple(makeshifts))

    @cached_property
    def lookahead(self) -> int | None:
        """The least k for which the LR(k) parser takes the grammar, if that is small."""
        for k in _LOOKAHEADS:
            try:
                knuth_parser(self._grammar, k, _LOOKAHEAD_STATES)
            except SpecError:
                continue
            except LimitError:
                break
            return k
        return None

    def _trials(self, clashes: Sequence[Clash], example: Counterexample | None) -> Iterator[_Trial]:
        grammar, shown = self._grammar, example.clash if example else clashes[0]
        preferring = evolve(grammar, prefers_shift=True)
        if shown.events[-1] == SHIFT:
            yield from _precedence_trials(self._scheme, clashes, shown)
            yield _Trial(preferring, "to shift here and in every other such conflict, add `%prefer shift`")
        elif len(shown.events) == 2:
            yield from _priority_trials(grammar, shown, example)

    def _outcome(self, grammar: Grammar) -> _Outcome | None:
        if grammar not in self._outcomes and not self.is_exhausted:
            try:
                self._outcomes[grammar] = _Outcome(grammar)
            except LimitError:
                self._outcomes[grammar] = None
        return self._outcomes.get(grammar)

    def _shown(self, sentence: Witness) -> str:
        if sentence.spelled:
            return quote(sentence.spelled.text)
        return " ".join(map(self._grammar.name, sentence.run.tokens[:-1]))


def _has_new_loop(choices: set[ItemChoice]) -> bool:
    return any(len(choice) == 1 for choice in choices)


def _precedence_trials(scheme: Scheme, clashes: Sequence[Clash], shown: Clash) -> Iterator[_Trial]:
    """One line for the terminals and rules that have no precedence: once so that it reduces, once so that it shifts."""
    grammar = scheme.grammar
    aheads = sorted({clash.terminal for clash in clashes})
    if END in aheads:
        return
    names = [terminal for terminal in aheads if not grammar.terminals[terminal].precedence]
    marked = []  # the productions that have no terminal to take a precedence from
    for number in sorted({clash.events[0] for clash in clashes}):
        production = grammar.productions[number]
        if not production.precedence:
            terminals = [symbol for symbol in production.right if grammar.is_terminal(symbol)]
            literals = [terminal for terminal in terminals if grammar.terminals[terminal].literal]
            keywords = [terminal for terminal in literals if str(grammar.terminals[terminal].literal).isalpha()]
            names += (keywords or literals or terminals)[-1:]
            marked += [] if terminals else [number]
    if any(grammar.nonterminal(grammar.productions[number].left).is_helper for number in marked):
        return
    names = sorted(set(names))
    words = [grammar.name(terminal) for terminal in names]
    mark = _unused_name(grammar)
    levels = [precedence.level for precedence in declared_precedences(grammar)]
    places = {"": 0}
    if levels:
        places = {
            " after the other precedence lines": max(levels) + 1,
            " before the other precedence lines": min(levels) - 1,
        }
    sides: tuple[_Side, ...] = ("left", "right")
    offered = set()
    for where, level in places.items():
        for side in sides:
            changed = _declaring(grammar, names, marked, level, side)
            winner = verdict(changed, shown.events[0], shown.terminal)
            if winner not in offered:
                offered.add(winner)
                advice = f"to {winner}, add `%{side} {' '.join([*words, mark] if marked else words)}`{where}"
                if marked:
                    alternative = scheme.alternatives[grammar.productions[marked[0]].alternative]
                    advice += f" and end `{alternative.rule}: {alternative.source}` with `%prec {mark}`"
                if len(aheads) > 1 and len(words) > 1:
                    advice += "; to rank them, give each its own line, the loosest first"
                yield _Trial(changed, advice)


def _declaring(grammar: Grammar, names: Sequence[int], marked: Sequence[int], level: int, side: _Side) -> Grammar:
    """The grammar with one more precedence line, and `%prec` on the alternatives of the marked productions."""
    added = Precedence(level, side, "")
    terminals = tuple(
        evolve(terminal, precedence=added) if number in names else terminal
        for number, terminal in enumerate(grammar.terminals)
    )
    changed = evolve(grammar, terminals=terminals)
    origins = {(grammar.productions[number].alternative, grammar.productions[number].left) for number in marked}

    def precedence(production: Production) -> Precedence | None:
        if (production.alternative, production.left) in origins:
            return added
        has_prec = production.precedence != _implied_precedence(grammar, production)
        return production.precedence if has_prec else _implied_precedence(changed, production)

    return evolve(changed, productions=tuple(evolve(each, precedence=precedence(each)) for each in grammar.productions))


def _implied_precedence(grammar: Grammar, production: Production) -> Precedence | None:
    """What the production has without `%prec`."""
    found = (grammar.terminals[symbol].precedence for symbol in production.right[::-1] if grammar.is_terminal(symbol))
    return next(filter(None, found), None)


def _unused_name(grammar: Grammar) -> str:
    taken = {terminal.name for terminal in grammar.terminals}
    taken |= {precedence.name for precedence in declared_precedences(grammar)}
    return next(name for number in range(1, len(taken) + 2) if (name := f"LEVEL{number}") not in taken)


def _priority_trials(grammar: Grammar, shown: Clash, example: Counterexample | None) -> Iterator[_Trial]:
    """A priority belongs to a whole rule, so it cannot part two alternatives of one."""
    preferring = evolve(grammar, prefers_shift=True)
    rivals = [grammar.productions[number] for number in shown.events]
    if rivals[0].priority != rivals[1].priority:
        name = grammar.name(max(rivals, key=lambda production: production.priority).left)
        yield _Trial(preferring, f"to reduce `{name}`, which has the higher priority, add `%prefer shift`")
        return
    for side, rival in enumerate(rivals):
        if grammar.nonterminal(rival.left).is_helper or rivals[0].left == rivals[1].left:
            continue
        priority, name = rival.priority + 1, grammar.name(rival.left)
        raised = [evolve(each, priority=priority) if each.left == rival.left else each for each in grammar.productions]
        advice = f"to reduce `{name}`, give it the priority `{name.partition('{')[0]}.{priority}`"
        if not grammar.prefers_shift:
            loser = grammar.name(rivals[1 - side].left)
            advice += ", which is enough for `earley`; for `lr`," if _wins(example, side, raised) else " and"
            advice += f" add `%prefer shift` (`{loser}` then never wins here)"
        yield _Trial(evolve(preferring, productions=tuple(raised)), advice)


def _wins(example: Counterexample | None, side: int, productions: Sequence[Production]) -> bool:
    """Whether one reading of an ambiguous example has the greater sum of priorities."""
    if not (example and example.is_ambiguous):
        return False
    sums = [sentence.priority(productions) for sentence in example.sentences if sentence]
    return sums[side] > sums[1 - side]
