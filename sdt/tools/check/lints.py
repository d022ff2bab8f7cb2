"""Lints that need the whole grammar or its LR table: cycles, useless precedence, and shadowed terminals.

A terminal is *shadowed* where the parser expects it but the scanner gives its text to another terminal of the mode.
"""

from __future__ import annotations

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import islice

from sdt.compiler.lexer import WinningTexts, shortest_text
from sdt.diagnostics import Diagnostic, Place, either, quote
from sdt.parsers.lr.conflict_resolution import declared_precedences
from sdt.parsers.lr.lr0 import right_side
from sdt.parsers.lr.reduction_loops import unit_derivations
from sdt.parsers.lr.table import Table
from sdt.runtime.protocol import SHIFT, members
from sdt.scheme.grammar import Grammar, Precedence
from sdt.scheme.scheme import Scheme
from sdt.tools.check.counterexamples import ExampleText, ExampleWriter
from sdt.tools.check.lr_simulation import LrSimulator, ParsePath
from sdt.tools.check.viable_prefixes import TargetAction, ViablePrefixSearch

_MOST_SHOWN = 10  # cycles, and other rules named in one cycle
_PREFIX_STEPS = 20_000  # for one search for viable prefixes after which a terminal is expected
_PREFIXES = 3  # that are tried from one such search
_MODES = 20  # in which a terminal for free text is tried
_BLANKS = (" " * 16, "\t" * 16)
_PHRASES = ("a a", "A A")


def lint_cycles(grammar: Grammar) -> Iterator[Diagnostic]:
    """Nonterminals that derive just themselves, which gives some inputs infinitely many derivations.

    The cycles that are reported share no symbol.
    """
    steps = unit_derivations(grammar)
    for _ in range(_MOST_SHOWN):
        try:
            TopologicalSorter(steps).prepare()
        except CycleError as error:
            cycle = sorted(set(error.args[1]))
            yield _cycle_warning(grammar, cycle, min(n for child, n in steps[cycle[0]].items() if child in cycle))
            steps = {symbol: children for symbol, children in steps.items() if symbol not in cycle}
        else:
            return


def lint_useless_precedence(scheme: Scheme, table: Table) -> Iterator[Diagnostic]:
    """Precedence declarations, and uses of `%prec`, that resolve no conflict.

    Under a start that the caller has chosen, one that meets no conflict may be for the rest of the spec.
    """
    grammar, is_whole = scheme.grammar, scheme.chosen_start is None
    used = {grammar.terminals[terminal].precedence for _, terminal in table.decided}
    used |= {grammar.productions[number].precedence for number, _ in table.decided}
    one_sided = {  # a look-ahead's precedence -> a production in conflict with it that has none
        grammar.terminals[conflict.terminal].precedence: number
        for conflict in reversed(table.conflicts)
        for number in conflict.reductions
        if conflict.shifts and not grammar.productions[number].precedence
    }
    for precedence in declared_precedences(grammar):
        if precedence in used or precedence.is_imported:  # rules of its own file that were not imported may need it
            continue
        if precedence in one_sided:
            yield _one_sided_warning(grammar, precedence, one_sided[precedence])
        elif is_whole:
            yield _no_effect_warning(f"the precedence of `{precedence.name}`", precedence.place)
    resolving = {(grammar.productions[n].alternative, grammar.productions[n].precedence) for n, _ in table.decided}
    for index, own in dict.fromkeys((each.alternative, each.precedence) for each in grammar.productions):
        alternative = scheme.alternatives[index]
        has_prec = own and (own.name == alternative.prec or f"%prec {own.name}" in alternative.source)
        if is_whole and own and has_prec and (index, own) not in resolving:
            yield _no_effect_warning(f"`%prec {own.name}`", alternative.place)


def lint_shadowed_terminals(
    simulator: LrSimulator, prefixes: ViablePrefixSearch, writer: ExampleWriter
) -> Iterator[Diagnostic]:
    """Terminals that lose on all their texts after some prefix, and free text that can lose to ignored text.

    The modes of the LR states give suspects, and a viable prefix confirms each. A terminal gets at most one warning.
    """
    grammar, ignored, winning = simulator.grammar, writer.ignored, writer.winning_texts
    scanned = sum(1 << number for number, terminal in enumerate(grammar.terminals) if terminal.pattern is not None)
    free_texts = sum(1 << number for number in members(scanned & ~ignored) if _is_free_text(winning, number))
    free_text_states: dict[int, dict[int, list[int]]] = {each: {} for each in members(free_texts)}  # then by mode
    losing_states: dict[int, list[int]] = {}  # for each terminal, the states in whose mode it never wins
    for state in _scanning_states(grammar, simulator.table):
        mode = simulator.candidates[state] & scanned | ignored
        winners = winning.in_mode(mode)
        for terminal in members(mode & ~ignored):
            if terminal not in winners:
                losing_states.setdefault(terminal, []).append(state)
        for terminal in members(mode & free_texts):
            free_text_states[terminal].setdefault(mode, []).append(state)

    def contexts(terminal: int, states: list[int]) -> Iterator[tuple[int, ParsePath]]:
        """Prefixes that reach the states, each with its exact mode; a merged state may have more candidates."""
        targets = [target for state in states for target in _actions_on(simulator.table, state, terminal)]
        for _, prefix in islice(prefixes.paths_to(targets, _PREFIX_STEPS), _PREFIXES):
            if (mode := writer.mode_after(prefix.tokens) & scanned) >> terminal & 1:
                yield mode, prefix

    def warnings_of(terminal: int) -> Iterator[Diagnostic]:
        for mode, prefix in contexts(terminal, losing_states[terminal]) if terminal in losing_states else ():
            if terminal not in winning.in_mode(mode):
                yield _never_wins_warning(grammar, writer, terminal, mode, prefix)
        for states in islice(free_text_states.get(terminal, {}).values(), _MODES) if ignored else ():
            for mode, prefix in contexts(terminal, states):
                if warning := _loses_to_ignored_warning(grammar, writer, terminal, mode, prefix):
                    yield warning

    for terminal in sorted({*losing_states, *free_text_states}):
        yield from islice(warnings_of(terminal), 1)


def _cycle_warning(grammar: Grammar, cycle: list[int], number: int) -> Diagnostic:
    """`number` is a production on the cycle, at which the warning points."""
    first, *others = (f"`{grammar.name(symbol)}`" for symbol in cycle)
    if not others and grammar.nonterminal(cycle[0]).is_helper:
        message = f"{first} repeats an item that can be empty, so it can do so any number of times"
        advice = "let the item take at least one token, as by writing + for a * inside it"
    else:
        through = f" through {either(others[:_MOST_SHOWN], 'and')}" if others else ""
        message = f"{first} can derive itself{through} without taking a token, any number of times"
        advice = "remove one of the steps, or let it take a token"
    return Diagnostic(message, grammar.productions[number].place, (advice,), "warning")


def _no_effect_warning(subject: str, place: Place | None) -> Diagnostic:
    return Diagnostic(f"{subject} has no effect: it settles no conflict", place, ("delete it",), "warning")


def _one_sided_warning(grammar: Grammar, precedence: Precedence, number: int) -> Diagnostic:
    """The usual cause is an operator that stands in a rule of its own, as in `expr: expr op expr`."""
    message = f"the precedence of `{precedence.name}` has no effect: `{grammar.spell(number)}` has none to compare with"
    advice = (
        "an alternative has the precedence of its own terminals, not of those in the rules that it uses: "
        'write operators in place, as in `expr ("+" | "-") expr`, or end it with `%prec`'
    )
    return Diagnostic(message, precedence.place, (advice,), "warning")


def _is_free_text(winning: WinningTexts, terminal: int) -> bool:
    """Whether a terminal matches blanks, or words with a space between them, as the content of a string does.

    Any other terminal is meant to lose to ignored text.
    """
    return any(winning.match(terminal, "", text) for text in _BLANKS) or any(
        " " in winning.match(terminal, "", text) for text in _PHRASES
    )


def _scanning_states(grammar: Grammar, table: Table) -> Iterator[int]:
    """The states in which the parser asks for a token: the first, and those that a shift enters."""
    for state, ((number, dot), *_) in enumerate(table.kernels):
        if not dot or grammar.is_terminal(right_side(grammar, number)[dot - 1]):
            yield state


def _actions_on(table: Table, state: int, terminal: int) -> list[TargetAction]:
    row = table.rows[state]
    events = [number for number, mask in row.reductions.items() if mask >> terminal & 1]
    return [TargetAction(state, terminal, event) for event in [SHIFT] * (terminal in row.moves) + events]


def _never_wins_warning(
    grammar: Grammar, writer: ExampleWriter, terminal: int, mode: int, prefix: ParsePath
) -> Diagnostic:
    name, own, winning = grammar.name(terminal), 1 << terminal, writer.winning_texts
    if shortest_text(grammar.terminals[terminal]) is None:
        return Diagnostic(f"{name} can never win: it matches no text", grammar.terminals[terminal].place, (), "warning")
    where = _describe_prefix(grammar, prefix, writer.unparse(prefix.tokens))
    rivals = [rival for rival in members(mode & ~own) if terminal not in winning.in_mode(own | 1 << rival)]
    winner = f"{grammar.name(rivals[0])} takes" if rivals else "other terminals take"
    priority = max(grammar.terminals[rival].priority for rival in members(mode)) + 1
    label = name if name.isidentifier() else "NAME"
    advice = f"give it a higher priority, as in `{label}.{priority}: ...`, or narrow the others"
    message = f"{name} can never win {where}: {winner} every text that it matches"
    return Diagnostic(message, grammar.terminals[terminal].place, (advice,), "warning")


def _loses_to_ignored_warning(
    grammar: Grammar, writer: ExampleWriter, terminal: int, mode: int, prefix: ParsePath
) -> Diagnostic | None:
    unparsed, terminals = writer.unparse(prefix.tokens), grammar.terminals
    if not (found := writer.winning_texts.lost_to_ignored(terminal, mode, unparsed.text if unparsed else "")):
        return None
    name, (winner, token) = grammar.name(terminal), found
    where = _describe_prefix(grammar, prefix, unparsed)
    message = f"{name} can lose to ignored text: {where}, {grammar.name(winner)} takes {quote(token)}, which is skipped"
    priority = max(terminals[number].priority for number in members(writer.ignored)) + 1
    advice = f"give it a higher priority, as in `{name if name.isidentifier() else 'NAME'}.{priority}: ...`"
    # Raised alone, the terminal would also beat those that rightly win over it, such as an escape or a closing quote.
    if rivals := writer.winning_texts.starting_alike(terminal, mode & ~writer.ignored):
        advice += f", and raise {either(map(grammar.name, members(rivals)), 'and')} as much"
    others = "or match the whole string with one terminal; if the text is meant to be skipped, narrow the pattern"
    return Diagnostic(message, terminals[terminal].place, (advice, others), "warning")


def _describe_prefix(grammar: Grammar, prefix: ParsePath, unparsed: ExampleText | None) -> str:
    before = quote(unparsed.text) if unparsed else " ".join(map(grammar.name, prefix.tokens))
    return f"after {before}" if prefix.tokens else "at the start of the input"
