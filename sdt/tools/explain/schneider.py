"""Schneider's normal form and automaton as text. `parsers/pushdown` defines the terms."""

from __future__ import annotations

from collections.abc import Iterable

from sdt.parsers.proper_grammar import cyclic_production, indexed
from sdt.parsers.pushdown.automaton import (
    CONSUME,
    INITIAL,
    POP,
    STAY,
    PushdownAutomaton,
    PushdownCells,
    RuleContexts,
    build_automaton,
    contexts_of,
    filtered,
)
from sdt.parsers.pushdown.normal_form import NormalForm, normal_form
from sdt.runtime.protocol import members
from sdt.scheme.grammar import Grammar

_LONGEST_SET = 8  # stack symbols that are written in place; a larger set gets a name
_MOST_MIXED = 200  # lines that list the cells with mixed instructions
_INSTRUCTIONS = {POP: "1 (pop)", CONSUME: "2 (consume)", STAY: "3 (neither)"}


def normal_form_view(grammar: Grammar) -> str:
    form = normal_form(grammar)
    speller = _ContextSpeller(build_automaton(form))
    contexts = contexts_of(form.grammar)
    count = sum(tops.bit_count() for of_rule in contexts for tops in of_rule.values())
    lines = [
        f"Schneider's normal form: {len(contexts):,} rules, {count:,} contexts",
        "Under each rule stand its contexts, as stack tops × next terminals. # is the bottom and the end of the input.",
    ]
    if form.empty_input:
        lines.append("The empty input is a sentence too; it needs no rule.")
    for rule, of_rule in enumerate(contexts):
        lines += ["", _heading(form, rule)]
        lines += [f"  {product}" for product in speller.products(of_rule)]
    return "\n".join(lines + speller.legend())


def automaton_view(grammar: Grammar) -> str:
    unfiltered = build_automaton(normal_form(grammar))
    automaton = filtered(unfiltered)
    speller = _ContextSpeller(automaton)
    lines = [
        "Schneider's pushdown automaton",
        f"states: {' '.join(map(automaton.name, [INITIAL, *sorted(automaton.states)]))}",
        f"stack symbols: {' '.join(['#', *map(automaton.name, sorted(automaton.stack_symbols))])}",
        f"It starts in S₀ and accepts in {grammar.name(grammar.start)}, with # on the stack and # next.",
        f"Before the filter it is {_determinism(unfiltered)}.",
        f"After the filter it is {_determinism(automaton)}.",
        *_degeneracy_lines(automaton, speller),
        "",
        "Moves after the filter, each with its stack tops × next terminals:",
        *_move_lines(automaton, speller),
    ]
    return "\n".join(lines + speller.legend())


def _heading(form: NormalForm, rule: int) -> str:
    """A normal rule. The first of the rules that come from one production also names that production."""
    spelled = form.grammar.spell(rule)
    if rule and form.origins[rule].production == form.origins[rule - 1].production:
        return spelled
    origin = form.spell_origin(rule)
    return spelled if spelled == origin else f"{spelled}   (from {origin})"


def _determinism(automaton: PushdownAutomaton) -> str:
    count = _count_cells(automaton.forking_cells())
    return f"not deterministic (cells with several moves: {count:,})" if count else "deterministic"


def _degeneracy_lines(automaton: PushdownAutomaton, speller: _ContextSpeller) -> list[str]:
    lines = []
    if (rule := cyclic_production(automaton.form.grammar)) is not None:
        lines.append(f"A symbol derives itself through {automaton.form.spell_origin(rule)}")
    mixed = list(automaton.mixed_cells())
    if not mixed:
        return [*lines, "No cell mixes instructions."]
    lines += ["", f"Cells (state, input, top) that mix instructions: {_count_cells(mixed):,}"]
    for state, terminal, tops in mixed[:_MOST_MIXED]:
        instructions = sorted({move.instruction for move in automaton.moves_in(state, terminal, tops)})
        cell = f"({automaton.name(state)}, {automaton.name(terminal)}, {speller.tops(tops)})"
        lines.append(f"  {cell}: instructions {', '.join(map(str, instructions))}")
    if rest := _count_cells(mixed[_MOST_MIXED:]):
        lines.append(f"  and {rest:,} more")
    return [*lines, "Such a cell is degenerate, which does not make the grammar ambiguous. The parser tries each move."]


def _move_lines(automaton: PushdownAutomaton, speller: _ContextSpeller) -> list[str]:
    by_state: dict[int, dict[tuple[int, int, int], RuleContexts]] = {}
    for (state, terminal), moves in automaton.moves.items():
        for move in moves:
            for target in move.targets:
                actions = by_state.setdefault(state, {})
                actions.setdefault((move.rule, move.instruction, target), {})[terminal] = move.tops
    grammar = automaton.form.grammar
    lines = []
    for state, actions in by_state.items():
        lines += ["", f"state {automaton.name(state)}"]
        for (rule, instruction, target), contexts in sorted(actions.items()):
            push = f"push {grammar.name(grammar.productions[rule].left)}, " if target == INITIAL else ""
            action = f"instruction {_INSTRUCTIONS[instruction]}, {push}enter {automaton.name(target)}"
            lines.append(f"  {action}   by {grammar.spell(rule)}")
            lines += [f"    {product}" for product in speller.products(contexts)]
    return lines


def _count_cells(cells: Iterable[PushdownCells]) -> int:
    return sum(cell.tops.bit_count() for cell in cells)


class _ContextSpeller:
    """Writes contexts as products of sets. A large set of stack tops gets a name, which `legend` defines."""

    def __init__(self, automaton: PushdownAutomaton) -> None:
        self._name = automaton.name
        self._named: dict[int, str] = {}

    def products(self, contexts: RuleContexts) -> list[str]:
        by_tops: dict[int, int] = {}
        for terminal, tops in contexts.items():
            by_tops[tops] = by_tops.get(tops, 0) | 1 << terminal
        return [f"{self.tops(tops)} × {self._set(terminals)}" for tops, terminals in by_tops.items()]

    def tops(self, mask: int) -> str:
        if mask.bit_count() <= _LONGEST_SET:
            return self._set(mask)
        return self._named.setdefault(mask, indexed("K", len(self._named) + 1))

    def legend(self) -> list[str]:
        lines = [f"  {name} = {self._set(mask)}" for mask, name in self._named.items()]
        return ["", "Sets of stack tops:", *lines] if lines else []

    def _set(self, mask: int) -> str:
        names = ", ".join(map(self._name, members(mask)))
        return names if mask.bit_count() == 1 else f"{{{names}}}"
