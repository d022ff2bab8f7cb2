"""Conflict resolution as in yacc: precedence declarations, then `%prefer shift`, remove actions from one state."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal

from attrs import frozen

from sdt.runtime.protocol import members
from sdt.scheme.grammar import Grammar, Precedence

PrecedenceWinner = Literal["shift", "reduce", "error"]
_WINNER_AT_EQUAL_LEVEL: Mapping[str, PrecedenceWinner] = {"left": "reduce", "right": "shift", "nonassoc": "error"}


@frozen
class ResolvedActions:
    """The actions of a state that conflict resolution leaves. The masks are sets of terminals."""

    shifts: int
    reductions: Mapping[int, int]  # production -> its look-aheads, never empty
    forbidden: int  # the terminals that `%nonassoc` made errors
    decided: tuple[tuple[int, int], ...]  # the pairs (production, terminal) between which precedence decided


def resolve_conflicts(grammar: Grammar, shifts: int, reductions: Mapping[int, int]) -> ResolvedActions:
    """Apply the declarations to one state's actions.

    As in yacc, the reductions are compared with the shift in the order of their productions, and an error from
    `%nonassoc` overrides every action on its terminal.
    """
    kept = dict(sorted(reductions.items()))
    forbidden = 0
    decided = []
    for number in kept:
        for terminal in members(kept[number] & shifts):
            winner = precedence_winner(grammar, number, terminal)
            if winner is None:
                continue
            decided.append((number, terminal))
            if winner == "shift":
                kept[number] &= ~(1 << terminal)
            else:
                shifts &= ~(1 << terminal)
            if winner == "error":
                forbidden |= 1 << terminal
    kept = {number: mask & ~forbidden for number, mask in kept.items()}
    if grammar.prefers_shift:
        kept = _prefer_shift(grammar, shifts, kept)
    return ResolvedActions(shifts, {number: mask for number, mask in kept.items() if mask}, forbidden, tuple(decided))


def precedence_winner(grammar: Grammar, number: int, terminal: int) -> PrecedenceWinner | None:
    """Which wins by precedence: reducing a production or shifting a terminal. None if either has no precedence."""
    of_rule, of_terminal = grammar.productions[number].precedence, grammar.terminals[terminal].precedence
    if of_rule is None or of_terminal is None:
        return None
    if of_rule.level == of_terminal.level:
        return _WINNER_AT_EQUAL_LEVEL[of_terminal.associativity]
    return "reduce" if of_rule.level > of_terminal.level else "shift"


def conflicting_lookaheads(shifts: int, reductions: Mapping[int, int]) -> int:
    """The mask of the look-aheads that have more than one action."""
    taken, twice = shifts, 0
    for mask in reductions.values():
        twice |= taken & mask
        taken |= mask
    return twice


def declared_precedences(grammar: Grammar) -> list[Precedence]:
    found = [terminal.precedence for terminal in grammar.terminals]
    found += [production.precedence for production in grammar.productions]
    return list(filter(None, dict.fromkeys(found)))


def _prefer_shift(grammar: Grammar, shifts: int, reductions: Mapping[int, int]) -> dict[int, int]:
    """Each reduction without the terminals that a shift or a reduction of higher priority takes."""
    priorities = {number: grammar.productions[number].priority for number in reductions}
    kept = dict(reductions)
    taken = shifts
    for priority in sorted(set(priorities.values()), reverse=True):
        peers = [number for number in reductions if priorities[number] == priority]
        for number in peers:
            kept[number] &= ~taken
        for number in peers:
            taken |= kept[number]
    return kept
