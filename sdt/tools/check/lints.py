"""Declarations that fall short: precedence that settles no conflict, and terminals that lose in the scanner.

Symbols that derive just themselves, which gives some inputs derivations without end.
"""

from __future__ import annotations

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import islice

from sdt.compiler.lexer import shortest_text
from sdt.diagnostics import Diagnostic, Place, either, quote
from sdt.parsers.lr.conflict_resolution import declared_precedences
from sdt.parsers.lr.lr0 import right_side
from sdt.parsers.lr.reduction_loops import sole_children
from sdt.parsers.lr.table import Table
from sdt.runtime.protocol import SHIFT, members
from sdt.scheme.grammar import Grammar, Precedence
from sdt.scheme.scheme import Scheme
from sdt.tools.check.lr_simulation import Explorer, ParsePath
from sdt.tools.check.spelling import Spelled, Speller
from sdt.tools.check.viable_prefixes import Approaches, Cell

_STEPS = 20_000  # to reach one place where a terminal is needed
_PLACES = 3  # that are tried for one terminal
_MODES = 20  # in which a terminal for free text is tried
_BLANKS = (" " * 16, "\t" * 16)
_PHRASES = ("a a", "A A")


def idle_precedence(scheme: Scheme, table: Table) -> Iterator[Diagnostic]:
    grammar = scheme.grammar
    used = {grammar.terminals[terminal].precedence for _, terminal in table.decided}
    used |= {grammar.productions[number].precedence for number, _ in table.decided}
    unmatched = {
        grammar.terminals[conflict.terminal].precedence: number
        for conflict in reversed(table.conflicts)
        for number in conflict.reductions
        if conflict.shifts and not grammar.productions[number].precedence
    }
    for precedence in declared_precedences(grammar):
        if precedence in used or precedence.is_imported:  # other rules of its own file may need it
            continue
        if precedence in unmatched:
            yield _unmatched(grammar, precedence, unmatched[precedence])
        else:
            yield _no_effect(f"the precedence of `{precedence.name}`", precedence.place)
    settling = {(grammar.productions[n].alternative, grammar.productions[n].precedence) for n, _ in table.decided}
    for index, own in dict.fromkeys((each.alternative, each.precedence) for each in grammar.productions):
        alternative = scheme.alternatives[index]
        is_declared = own and (own.name == alternative.prec or f"%prec {own.name}" in alternative.source)
        if own and is_declared and (index, own) not in settling:
            yield _no_effect(f"`%prec {own.name}`", alternative.place)


def _no_effect(subject: str, place: Place | None) -> Diagnostic:
    return Diagnostic(f"{subject} has no effect: it settles no conflict", place, ("delete it",), "warning")


def _unmatched(grammar: Grammar, precedence: Precedence, number: int) -> Diagnostic:
    """The usual cause is an operator that stands in a rule of its own, as in `expr: expr op expr`."""
    message = f"the precedence of `{precedence.name}` has no effect: `{grammar.spell(number)}` has none to compare with"
    advice = (
        "an alternative has the precedence of its own terminals, not of those in the rules that it uses: "
        'write operators in place, as in `expr ("+" | "-") expr`, or end it with `%prec`'
    )
    return Diagnostic(message, precedence.place, (advice,), "warning")


def losing_terminals(explorer: Explorer, approaches: Approaches, speller: Speller) -> Iterator[Diagnostic]:
    """Terminals that lose to their rivals on every text at some place, and free text that loses to ignored text."""
    grammar = explorer.grammar
    scanned = sum(1 << number for number, terminal in enumerate(grammar.terminals) if terminal.pattern is not None)
    free_texts = sum(1 << number for number in members(scanned & ~speller.ignored) if _is_free_text(speller, number))
    modes: dict[int, dict[int, list[int]]] = {terminal: {} for terminal in members(free_texts)}  # each with its states
    suspects: dict[int, list[int]] = {}  # terminal -> states
    for state in _scanning_states(grammar, explorer.table):
        mode = explorer.candidates[state] & scanned | speller.ignored
        winners = speller.winning.in_mode(mode)
        for terminal in members(mode & ~speller.ignored):
            if terminal not in winners:
                suspects.setdefault(terminal, []).append(state)
        for terminal in members(mode & free_texts):
            modes[terminal].setdefault(mode, []).append(state)

    def places(terminal: int, states: list[int]) -> Iterator[tuple[int, ParsePath]]:
        """Merged states have more candidates than any one input has, so the mode is found anew."""
        cells = [cell for state in states for cell in _cells(explorer.table, state, terminal)]
        for _, run in islice(approaches.to(cells, _STEPS), _PLACES):
            if (mode := speller.candidates_after(run.tokens) & scanned) >> terminal & 1:
                yield mode, run

    def warnings_of(terminal: int) -> Iterator[Diagnostic]:
        for mode, run in places(terminal, suspects[terminal]) if terminal in suspects else ():
            if terminal not in speller.winning.in_mode(mode):
                yield _loss(grammar, speller, terminal, mode, run)
        for states in islice(modes.get(terminal, {}).values(), _MODES) if speller.ignored else ():
            for mode, run in places(terminal, states):
                if warning := _loss_to_ignored(grammar, speller, terminal, mode, run):
                    yield warning

    for terminal in sorted({*suspects, *modes}):
        yield from islice(warnings_of(terminal), 1)


def _is_free_text(speller: Speller, terminal: int) -> bool:
    """Whether it matches blanks, or words with a space between them. Any other is meant to yield to ignored text."""
    match = speller.winning.match
    return any(match(terminal, "", text) for text in _BLANKS) or any(
        " " in match(terminal, "", text) for text in _PHRASES
    )


def _scanning_states(grammar: Grammar, table: Table) -> Iterator[int]:
    for state, ((number, dot), *_) in enumerate(table.kernels):
        if not dot or grammar.is_terminal(right_side(grammar, number)[dot - 1]):
            yield state


def _cells(table: Table, state: int, terminal: int) -> list[Cell]:
    row = table.rows[state]
    events = [number for number, mask in row.reductions.items() if mask >> terminal & 1]
    return [Cell(state, terminal, event) for event in [SHIFT] * (terminal in row.moves) + events]


def _loss(grammar: Grammar, speller: Speller, terminal: int, mode: int, run: ParsePath) -> Diagnostic:
    name, own = grammar.name(terminal), 1 << terminal
    if shortest_text(grammar.terminals[terminal]) is None:
        return Diagnostic(f"{name} can never win: it matches no text", grammar.terminals[terminal].place, (), "warning")
    where = _where(grammar, run, speller.spell(run.tokens))
    rivals = [rival for rival in members(mode & ~own) if terminal not in speller.winning.in_mode(own | 1 << rival)]
    winner = f"{grammar.name(rivals[0])} takes" if rivals else "other terminals take"
    priority = max(grammar.terminals[rival].priority for rival in members(mode)) + 1
    label = name if name.isidentifier() else "NAME"
    advice = f"give it a higher priority, as in `{label}.{priority}: ...`, or narrow the others"
    message = f"{name} can never win {where}: {winner} every text that it matches"
    return Diagnostic(message, grammar.terminals[terminal].place, (advice,), "warning")


def _loss_to_ignored(grammar: Grammar, speller: Speller, terminal: int, mode: int, run: ParsePath) -> Diagnostic | None:
    spelled, terminals = speller.spell(run.tokens), grammar.terminals
    if not (found := speller.winning.lost_to_ignored(terminal, mode, spelled.text if spelled else "")):
        return None
    name, (winner, token) = grammar.name(terminal), found
    where = _where(grammar, run, spelled)
    message = f"{name} can lose to ignored text: {where}, {grammar.name(winner)} takes {quote(token)}, which is skipped"
    priority = max(terminals[number].priority for number in members(speller.ignored)) + 1
    advice = f"give it a higher priority, as in `{name if name.isidentifier() else 'NAME'}.{priority}: ...`"
    # Raised alone, it would also beat the terminals that now win over it, such as an escape or a closing quote.
    if rivals := speller.winning.starting_alike(terminal, mode & ~speller.ignored):
        advice += f", and raise {either(map(grammar.name, members(rivals)), 'and')} as much"
    others = "or match the whole string with one terminal; if the text is meant to be skipped, narrow the pattern"
    return Diagnostic(message, terminals[terminal].place, (advice, others), "warning")


def _where(grammar: Grammar, run: ParsePath, spelled: Spelled | None) -> str:
    before = quote(spelled.text) if spelled else " ".join(map(grammar.name, run.tokens))
    return f"after {before}" if run.tokens else "at the start of the input"


_MOST_SHOWN = 10  # cycles, and other rules on one


def cycles(grammar: Grammar) -> Iterator[Diagnostic]:
    """A warning for each of a set of cycles that share no symbol."""
    steps = sole_children(grammar)
    for _ in range(_MOST_SHOWN):
        try:
            TopologicalSorter(steps).prepare()
        except CycleError as error:
            cycle = sorted(set(error.args[1]))
            yield _warning(grammar, cycle, min(n for child, n in steps[cycle[0]].items() if child in cycle))
            steps = {symbol: children for symbol, children in steps.items() if symbol not in cycle}
        else:
            return


def _warning(grammar: Grammar, cycle: list[int], number: int) -> Diagnostic:
    first, *others = (f"`{grammar.name(symbol)}`" for symbol in cycle)
    if not others and grammar.nonterminal(cycle[0]).is_helper:
        message = f"{first} repeats an item that can be empty, so it can do so any number of times"
        advice = "let the item take at least one token, as by writing + for a * inside it"
    else:
        through = f" through {either(others[:_MOST_SHOWN], 'and')}" if others else ""
        message = f"{first} can derive itself{through} without taking a token, any number of times"
        advice = "remove one of the steps, or let it take a token"
    return Diagnostic(message, grammar.productions[number].place, (advice,), "warning")
