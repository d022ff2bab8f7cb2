"""Fixes for an LR conflict: more look-ahead, a precedence line, a priority, or `%prefer shift`.

Each candidate is applied to the grammar, whose table is then built again. A fix is offered only if the conflict is gone
and no endless reduction has appeared. Resolving a conflict can shrink the language, so the sentences of the
counterexample are parsed again too.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Literal, NamedTuple

from attrs import evolve

from sdt.diagnostics import quote
from sdt.errors import LimitError, SpecError
from sdt.parsers.earley import EarleyParser
from sdt.parsers.lr import ielr_table, knuth_parser
from sdt.parsers.lr.conflict_resolution import declared_precedences, precedence_winner
from sdt.parsers.lr.table import Table
from sdt.runtime.protocol import END, SHIFT
from sdt.scheme.grammar import Grammar, Precedence, Production
from sdt.scheme.scheme import Scheme
from sdt.tools.check.counterexamples import ConflictKey, Counterexample, ExampleSentence, RivalActions, group_conflicts

_STATES_IN_ALL = 12_000  # of the tables of all candidates together, each taken to be as large as the spec's own
_LOOKAHEADS = (2, 3, 4)  # the values of k for which LR(k) is tried
_LOOKAHEAD_STATES = 3_000  # for each k

_LeftOrRight = Literal["left", "right"]


class ConflictFixes(NamedTuple):
    safe: tuple[str, ...]  # these keep all sentences of the counterexample in the language
    lossy: tuple[str, ...]  # these resolve the conflict as yacc and Lark do by default, and lose one sentence


class _CandidateFix(NamedTuple):
    grammar: Grammar  # with the fix applied
    advice: str


class FixSearch:
    def __init__(self, scheme: Scheme, table: Table) -> None:
        self._scheme, self._grammar, self._table = scheme, scheme.grammar, table
        self._conflicts = set(group_conflicts(scheme.grammar, table))
        self._effects: dict[Grammar, _FixEffect | None] = {}  # None if the table went past a limit

    def find(self, key: ConflictKey, group: Sequence[RivalActions], example: Counterexample | None) -> ConflictFixes:
        safe, lossy = [], []
        if k := self.sufficient_lookahead:
            safe.append(f"{k} tokens of look-ahead settle every conflict, so `%parser lr{k}` takes the spec as it is")
        sentences = [sentence for sentence in example.sentences if sentence] if example and len(key) > 1 else []
        for grammar, advice in self._candidates(group, example):
            effect = self._effect_of(grammar)
            if effect is None or key in effect.conflicts or _any_endless(effect.conflicts - self._conflicts):
                continue
            if effect.conflicts and grammar.prefers_shift and not self._grammar.prefers_shift:
                advice += " (which rules out `earley`, so mend the other conflicts too)"
            lost = [each for each in sentences if not effect.accepts(each)]
            if not lost:
                safe.append(advice)
            elif len(lost) < len(sentences) and grammar.terminals == self._grammar.terminals and grammar.prefers_shift:
                lossy.append(f"{advice}; but then {self._show_sentence(lost[0])} is rejected")
        return ConflictFixes(tuple(safe), tuple(lossy))

    @property
    def is_exhausted(self) -> bool:
        """Whether so many tables have been built that no new candidate is tried."""
        return len(self._effects) * len(self._table.rows) > _STATES_IN_ALL

    @cached_property
    def sufficient_lookahead(self) -> int | None:
        """The least k for which the LR(k) parser takes the grammar, if that k is small."""
        for k in _LOOKAHEADS:
            try:
                knuth_parser(self._grammar, k, _LOOKAHEAD_STATES)
            except SpecError:
                continue
            except LimitError:
                break
            return k
        return None

    def _candidates(self, group: Sequence[RivalActions], example: Counterexample | None) -> Iterator[_CandidateFix]:
        grammar, shown = self._grammar, example.rivals if example else group[0]
        if shown.events[-1] == SHIFT:
            yield from _precedence_fixes(self._scheme, group, shown)
            advice = "to shift here and in every other such conflict, add `%prefer shift`"
            yield _CandidateFix(evolve(grammar, prefers_shift=True), advice)
        elif len(shown.events) == 2:
            yield from _priority_fixes(grammar, shown, example)

    def _effect_of(self, grammar: Grammar) -> _FixEffect | None:
        if grammar not in self._effects and not self.is_exhausted:
            try:
                self._effects[grammar] = _FixEffect(grammar)
            except LimitError:
                self._effects[grammar] = None
        return self._effects.get(grammar)

    def _show_sentence(self, sentence: ExampleSentence) -> str:
        if sentence.unparsed:
            return quote(sentence.unparsed.text)
        return " ".join(map(self._grammar.name, sentence.path.tokens[:-1]))


class _FixEffect:
    """The conflicts and the language of a grammar to which a fix has been applied."""

    def __init__(self, grammar: Grammar) -> None:
        self._grammar = grammar
        self.conflicts = set(group_conflicts(grammar, ielr_table(grammar)))

    @cached_property
    def _parser(self) -> EarleyParser:
        return EarleyParser(self._grammar)

    def accepts(self, sentence: ExampleSentence) -> bool:
        return all(map(self._parser.start().advance, sentence.path.tokens))


def _any_endless(conflicts: set[ConflictKey]) -> bool:
    return any(len(key) == 1 for key in conflicts)


def _precedence_fixes(scheme: Scheme, group: Sequence[RivalActions], shown: RivalActions) -> Iterator[_CandidateFix]:
    """One new precedence line for the group's terminals and productions that have no precedence.

    The line's level and associativity are varied to give one candidate that reduces and one that shifts.
    """
    grammar = scheme.grammar
    lookaheads = sorted({rivals.terminal for rivals in group})
    if END in lookaheads:
        return
    declared = [terminal for terminal in lookaheads if not grammar.terminals[terminal].precedence]
    needing_prec = []  # the productions that have no terminal to take a precedence from
    for number in sorted({rivals.events[0] for rivals in group}):
        production = grammar.productions[number]
        if not production.precedence:
            terminals = [symbol for symbol in production.right if grammar.is_terminal(symbol)]
            literals = [terminal for terminal in terminals if grammar.terminals[terminal].literal]
            keywords = [terminal for terminal in literals if str(grammar.terminals[terminal].literal).isalpha()]
            declared += (keywords or literals or terminals)[-1:]
            needing_prec += [] if terminals else [number]
    if any(grammar.nonterminal(grammar.productions[number].left).is_helper for number in needing_prec):
        return
    declared = sorted(set(declared))
    names = [grammar.name(terminal) for terminal in declared]
    prec_name = _unused_level_name(grammar)
    levels = [precedence.level for precedence in declared_precedences(grammar)]
    places = {"": 0}
    if levels:
        places = {
            " after the other precedence lines": max(levels) + 1,
            " before the other precedence lines": min(levels) - 1,
        }
    sides: tuple[_LeftOrRight, ...] = ("left", "right")
    offered = set()
    for where, level in places.items():
        for side in sides:
            changed = _add_precedence_line(grammar, declared, needing_prec, Precedence(level, side, ""))
            winner = precedence_winner(changed, shown.events[0], shown.terminal)
            if winner not in offered:
                offered.add(winner)
                advice = f"to {winner}, add `%{side} {' '.join([*names, prec_name] if needing_prec else names)}`{where}"
                if needing_prec:
                    alternative = scheme.alternatives[grammar.productions[needing_prec[0]].alternative]
                    advice += f" and end `{alternative.rule}: {alternative.source}` with `%prec {prec_name}`"
                if len(lookaheads) > 1 and len(names) > 1:
                    advice += "; to rank them, give each its own line, the loosest first"
                yield _CandidateFix(changed, advice)


def _add_precedence_line(
    grammar: Grammar, declared: Sequence[int], needing_prec: Sequence[int], added: Precedence
) -> Grammar:
    """Give `added` to the `declared` terminals, and as `%prec` to the alternatives behind `needing_prec`."""
    terminals = tuple(
        evolve(terminal, precedence=added) if number in declared else terminal
        for number, terminal in enumerate(grammar.terminals)
    )
    changed = evolve(grammar, terminals=terminals)
    origins = {(grammar.productions[number].alternative, grammar.productions[number].left) for number in needing_prec}

    def precedence(production: Production) -> Precedence | None:
        if (production.alternative, production.left) in origins:
            return added
        has_prec = production.precedence != _implied_precedence(grammar, production)
        return production.precedence if has_prec else _implied_precedence(changed, production)

    return evolve(changed, productions=tuple(evolve(each, precedence=precedence(each)) for each in grammar.productions))


def _implied_precedence(grammar: Grammar, production: Production) -> Precedence | None:
    """The production's precedence without `%prec`: that of its last terminal that has one."""
    found = (grammar.terminals[symbol].precedence for symbol in production.right[::-1] if grammar.is_terminal(symbol))
    return next(filter(None, found), None)


def _unused_level_name(grammar: Grammar) -> str:
    taken = {terminal.name for terminal in grammar.terminals}
    taken |= {precedence.name for precedence in declared_precedences(grammar)}
    return next(name for number in range(1, len(taken) + 2) if (name := f"LEVEL{number}") not in taken)


def _priority_fixes(grammar: Grammar, shown: RivalActions, example: Counterexample | None) -> Iterator[_CandidateFix]:
    """For a reduce/reduce conflict. A priority belongs to a whole rule, so it cannot choose among its alternatives."""
    preferring = evolve(grammar, prefers_shift=True)
    rivals = [grammar.productions[number] for number in shown.events]
    if rivals[0].priority != rivals[1].priority:
        name = grammar.name(max(rivals, key=lambda production: production.priority).left)
        yield _CandidateFix(preferring, f"to reduce `{name}`, which has the higher priority, add `%prefer shift`")
        return
    for side, rival in enumerate(rivals):
        if grammar.nonterminal(rival.left).is_helper or rivals[0].left == rivals[1].left:
            continue
        priority, name = rival.priority + 1, grammar.name(rival.left)
        raised = [evolve(each, priority=priority) if each.left == rival.left else each for each in grammar.productions]
        advice = f"to reduce `{name}`, give it the priority `{name.partition('{')[0]}.{priority}`"
        if not grammar.prefers_shift:
            loser = grammar.name(rivals[1 - side].left)
            is_enough = _wins_by_priority(example, side, raised)
            advice += ", which is enough for `earley`; for `lr`," if is_enough else " and"
            advice += f" add `%prefer shift` (`{loser}` then never wins here)"
        yield _CandidateFix(evolve(preferring, productions=tuple(raised)), advice)


def _wins_by_priority(example: Counterexample | None, side: int, productions: Sequence[Production]) -> bool:
    """Whether the derivation at index `side` of a unifying counterexample has the greater sum of priorities."""
    if not (example and example.is_unifying):
        return False
    sums = [sentence.priority(productions) for sentence in example.sentences if sentence]
    return sums[side] > sums[1 - side]
