"""Choosing between the actions of one state, by precedence declarations and `%prefer shift`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal

from attrs import frozen

from sdt.runtime.protocol import members
from sdt.scheme.grammar import Grammar, Precedence

Verdict = Literal["shift", "reduce", "error"]
_AT_ONE_LEVEL: Mapping[str, Verdict] = {"left": "reduce", "right": "shift", "nonassoc": "error"}


@frozen
class Settled:
    """The actions that are left, as masks of terminals."""

    shifts: int
    reductions: Mapping[int, int]
    forbidden: int
    decided: tuple[tuple[int, int], ...]  # the pairs (production, terminal) that precedence decided


def declared_precedences(grammar: Grammar) -> list[Precedence]:
    found = [terminal.precedence for terminal in grammar.terminals]
    found += [production.precedence for production in grammar.productions]
    return list(filter(None, dict.fromkeys(found)))


def verdict(grammar: Grammar, number: int, terminal: int) -> Verdict | None:
    """What precedence says of reducing a production against shifting a terminal."""
    of_rule, of_terminal = grammar.productions[number].precedence, grammar.terminals[terminal].precedence
    if of_rule is None or of_terminal is None:
        return None
    if of_rule.level == of_terminal.level:
        return _AT_ONE_LEVEL[of_terminal.associativity]
    return "reduce" if of_rule.level > of_terminal.level else "shift"


def settle(grammar: Grammar, shifts: int, reductions: Mapping[int, int]) -> Settled:
    """As in yacc, reductions meet the shift in the order of their rules, and an error of `%nonassoc` beats all."""
    left = dict(sorted(reductions.items()))
    forbidden = 0
    decided = []
    for number in left:
        for terminal in members(left[number] & shifts):
            winner = verdict(grammar, number, terminal)
            if winner is None:
                continue
            decided.append((number, terminal))
            if winner == "shift":
                left[number] &= ~(1 << terminal)
            else:
                shifts &= ~(1 << terminal)
            if winner == "error":
                forbidden |= 1 << terminal
    left = {number: mask & ~forbidden for number, mask in left.items()}
    if grammar.prefers_shift:
        left = _preferred(grammar, shifts, left)
    return Settled(shifts, {number: mask for number, mask in left.items() if mask}, forbidden, tuple(decided))


def contested(shifts: int, reductions: Mapping[int, int]) -> int:
    """The look-aheads that have more than one action."""
    taken, twice = shifts, 0
    for mask in reductions.values():
        twice |= taken & mask
        taken |= mask
    return twice


def _preferred(grammar: Grammar, shifts: int, reductions: Mapping[int, int]) -> dict[int, int]:
    """Each reduction without the terminals that a shift or a reduction of higher priority takes."""
    priorities = {number: grammar.productions[number].priority for number in reductions}
    left = dict(reductions)
    taken = shifts
    for priority in sorted(set(priorities.values()), reverse=True):
        peers = [number for number in reductions if priorities[number] == priority]
        for number in peers:
            left[number] &= ~taken
        for number in peers:
            taken |= left[number]
    return left
