"""Schkolnick's matrix and his machines F and D as text. `parsers/precedence` defines the terms."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from sdt import limits
from sdt.errors import LimitError
from sdt.limits import Budget
from sdt.parsers.precedence.construction import describe_decision_conflict, relations_of
from sdt.parsers.precedence.decomposition import (
    ERROR,
    DecisionState,
    compatible_groups,
    definite_automaton,
    merge_states,
)
from sdt.parsers.precedence.label_merging import incompatibilities, merge_labels
from sdt.parsers.precedence.machines import (
    DMachine,
    FMachine,
    conflicts,
    decision_machine,
    forward_machine,
    machine_budget,
)
from sdt.parsers.precedence.proper_form import GOAL
from sdt.parsers.precedence.relations import Relations
from sdt.parsers.proper_grammar import indexed
from sdt.runtime.protocol import END, SHIFT, members
from sdt.scheme.grammar import Grammar

_MOST_CONFLICTS = 10


def matrix_view(grammar: Grammar) -> str:
    relations, budget = relations_of(grammar), machine_budget(grammar)
    name = relations.form.name
    lines = [*_production_lines(relations), "", "Labelled precedence relations; [k; j] says that k leads into j:"]
    for before in range(relations.form.grammar.symbol_count):
        for after in members(_related(relations, before)):
            cell = list(_cell(relations, before, after))
            budget.spend(5 + sum(map(len, cell)) // 10)
            lines.append(f"  {name(before)} {name(after)}   {'; '.join(cell)}")
    return "\n".join(lines)


def machines_view(grammar: Grammar) -> str:
    """F, and then D's conflicts if it has any, or else the merged labels, D and the decomposition."""
    relations, budget = relations_of(grammar), machine_budget(grammar)
    forward = forward_machine(relations, (), budget)
    lines = [
        *_production_lines(relations),
        "",
        *_forward_lines(forward, "The F machine, with a label for each production"),
        "",
    ]
    decision = decision_machine(forward, False, budget)
    if not any(conflicts(decision, budget)):
        lines += ["D has no conflict with independent context: the grammar is LPI, and so LPS.", ""]
        return "\n".join(lines + _incompatibility_lines(relations) + _merged_machine_lines(decision))
    decision = decision_machine(forward, True, budget)
    if found := _conflict_lines(decision, budget):
        lines.append("D has conflicts even with simultaneous context: the grammar is neither LPI nor LPS.")
        return "\n".join(lines + found)
    lines += ["D needs simultaneous context: the grammar is LPS, but not LPI.", ""]
    return "\n".join(lines + _merged_machine_lines(decision))


def _production_lines(relations: Relations) -> list[str]:
    form = relations.form
    lines = ["Productions and their labels:"]
    width = max(len(relations.label(number)) for number in range(len(relations.productions)))
    for number, production in enumerate(relations.productions):
        spelled = f"{form.name(production.left)}: {' '.join(map(form.name, production.right))}"
        origin = spelled if number == GOAL else form.original.spell(form.origins[number].production)
        source = "" if origin == spelled else f"   (from {origin})"
        lines.append(f"  {relations.label(number):<{width}}   {spelled}{source}")
    if form.empty_input is not None:
        lines.append("The empty input is a sentence too; it needs no production.")
    return lines


def _related(relations: Relations, before: int) -> int:
    """The mask of the symbols to which `before` stands in some relation."""
    related = sum(1 << after for after in relations.equal[before])
    for number in members(relations.leads(before, (1 << len(relations.productions)) - 1)):
        related |= 1 << relations.productions[number].right[0]
    for number in members(relations.ending[before]):
        related |= relations.followers(number)
    return related


def _cell(relations: Relations, before: int, after: int) -> Iterator[str]:
    spell = relations.spell_labels
    if equal := relations.equal[before].get(after):
        yield f"≐ {spell(equal)}"
    leaders: dict[int, int] = {}
    for holder, opened in relations.less(before, after):
        leaders[opened] = leaders.get(opened, 0) | 1 << holder
    if leaders:
        yield "⋖ " + ", ".join(f"[{spell(holders)}; {spell(opened)}]" for opened, holders in leaders.items())
    if greater := relations.greater(before, after):
        yield f"⋗ {spell(greater)}"


def _forward_lines(forward: FMachine, title: str) -> list[str]:
    """Each state of F, and what it does on each pair of symbols. A pair that is not listed is an error."""
    relations, name = forward.relations, forward.relations.form.name
    numbers = {state: number for number, state in enumerate(forward.states, 1)}
    rows: dict[int, list[str]] = {state: [] for state in numbers}
    for entry in forward.entries:
        actions = []
        for symbol, target in entry.successors.items():
            if symbol != END:
                actions.append(f"{name(symbol)} → {numbers[forward.entries[target].state]}")
        parts = [", ".join(actions)] if actions else []
        if entry.calls:
            parts.append(f"calls D before {_names(relations, members(entry.calls))}")
        if END in entry.successors and not entry.calls >> END & 1:
            parts.append("accepts before ⊥")
        if parts:
            rows[entry.state].append(f"    on top {name(entry.symbol)}: {'; '.join(parts)}")
    lines = [f"{title}: {len(numbers):,} {'state' if len(numbers) == 1 else 'states'}"]
    for state, number in numbers.items():
        lines += [f"  state {number} = {{{_labels_in(forward, state)}}}", *rows[state]]
    return lines


def _labels_in(forward: FMachine, state: int) -> str:
    shared = [indexed("φ", index) for index, mates in enumerate(forward.labels, 1) if mates & state]
    own = members(state & ~sum(forward.labels))
    return ", ".join([*shared, *map(forward.relations.label, own)])


def _conflict_lines(decision: DMachine, budget: Budget) -> list[str]:
    described: dict[tuple[str, ...], str] = {}
    for conflict in conflicts(decision, budget):
        diagnostic = describe_decision_conflict(decision, conflict)
        described.setdefault(diagnostic.details, diagnostic.message)
        if len(described) > _MOST_CONFLICTS:
            break
    lines = []
    for details, message in list(described.items())[:_MOST_CONFLICTS]:
        lines += [f"  {message}", *(f"    {detail}" for detail in details)]
    return [*lines, "  and more"] if len(described) > _MOST_CONFLICTS else lines


def _incompatibility_lines(relations: Relations) -> list[str]:
    lines = []
    for number, rivals in enumerate(incompatibilities(relations, machine_budget(relations.form.original))):
        if later := rivals >> number << number:
            lines.append(f"  {relations.label(number)} with {relations.spell_labels(later)}")
    return ["Incompatible productions:", *lines] if lines else ["No productions are incompatible."]


def _merged_machine_lines(unmerged: DMachine) -> list[str]:
    """F, D and the decomposition, once labels are merged."""
    decision, is_minimal = merge_labels(unmerged)
    forward, relations = decision.forward, decision.forward.relations
    shared = [
        f"  {indexed('φ', index)} = {relations.spell_labels(mates)}" for index, mates in enumerate(forward.labels, 1)
    ]
    quality = "the fewest states possible" if is_minimal else "the fewest states that a bounded search found"
    return [
        f"Merged labels, for {quality}:",
        *(shared or ["  none"]),
        "",
        *_forward_lines(forward, "The F machine, with merged labels"),
        "",
        *_decision_lines(decision),
        "",
        *_decomposition_lines(decision),
    ]


def _decomposition_lines(decision: DMachine) -> list[str]:
    """The decomposition is by far the costliest part, so past the limit it is left out and the rest is shown."""
    forward = decision.forward
    budget = machine_budget(forward.relations.form.original)
    try:
        definite = definite_automaton(decision, budget)
        automaton = merge_states(definite, compatible_groups(definite, budget))
    except LimitError:
        omission = limits.LABELLED_WORK.passed("The decomposition is left out: it needs")
        return [f"{omission.message}; {omission.help[-1]}."]
    return [
        f"The decomposition: {len(forward.states)} + {len(automaton)} states",
        f"D's state, at first 1, is stacked with each symbol. Before its states are merged it has {len(definite):,}.",
        *(line for number, state in enumerate(automaton, 1) for line in _automaton_state_lines(forward, number, state)),
    ]


def _decision_lines(decision: DMachine) -> list[str]:
    """For each production, the entries above which D reduces it and the terminals before which it does."""
    forward, relations = decision.forward, decision.forward.relations
    entry_names = _entry_names(forward)
    cases: list[dict[int, list[str]]] = [{} for _ in relations.productions]
    for index, entry in enumerate(forward.entries):
        for number in members(entry.leads):
            if terminals := decision.reduces_on(index, number):
                cases[number].setdefault(terminals, []).append(entry_names[index])
    lines = ["The D machine reduces a right side that tops the stack as follows, and else shifts if one can go on:"]
    for number, of_production in enumerate(cases):
        for terminals, beneath in of_production.items():
            before = _names(relations, members(terminals))
            lines.append(f"  {relations.label(number)} above {' '.join(beneath)} before {before}")
    return lines


def _automaton_state_lines(forward: FMachine, number: int, state: DecisionState) -> list[str]:
    relations, entry_names = forward.relations, _entry_names(forward)
    transitions = [
        f"{relations.form.name(symbol)} → {'error' if target == ERROR else target + 1}"
        for symbol, target in sorted(state.transitions.items())
    ]
    terminals: dict[tuple[int, int], list[int]] = {}
    for (top, terminal), output in sorted(state.outputs.items()):
        terminals.setdefault((top, output), []).append(terminal)
    lines = [f"  state {number}: {', '.join(transitions) or 'no transitions'}"]
    for (top, output), before in terminals.items():
        action = {ERROR: "error", SHIFT: "shift"}.get(output) or f"reduce {relations.label(output)}"
        lines.append(f"    on top {entry_names[top]} before {_names(relations, before)}: {action}")
    return lines


def _entry_names(forward: FMachine) -> list[str]:
    """Each entry as its symbol, with the number of F's state if there are several."""
    name = forward.relations.form.name
    numbers = {state: number for number, state in enumerate(forward.states, 1)}
    if len(numbers) == 1:
        return [name(entry.symbol) for entry in forward.entries]
    return [f"({name(entry.symbol)}, {numbers[entry.state]})" for entry in forward.entries]


def _names(relations: Relations, symbols: Iterable[int]) -> str:
    return " ".join(map(relations.form.name, symbols))
