"""The states of the `lr` parser, as text and for Graphviz."""

from __future__ import annotations

from collections.abc import Iterator

from sdt.diagnostics import escape
from sdt.parsers.lr import ielr_table
from sdt.parsers.lr.conflict_messages import conflict_kind, spell_lr_item
from sdt.parsers.lr.table import Table
from sdt.runtime.protocol import END, members
from sdt.scheme.grammar import Grammar


def states_view(grammar: Grammar) -> str:
    table = ielr_table(grammar)
    conflicts = _conflict_lines(grammar, table)
    lines = [f"LR(1) with merged states. States: {len(table.rows)}. Conflicts: {len(table.conflicts)}."]
    for state, row in enumerate(table.rows):
        lines += ["", f"State {state}", *(f"  {spell_lr_item(grammar, item)}" for item in table.kernels[state])]
        for symbol, target in row.moves.items():
            action = "shift, go" if grammar.is_terminal(symbol) else "go"
            lines.append(f"    on {grammar.name(symbol)}: {action} to {target}")
        lines += [f"    {line}" for line in (*_other_actions(grammar, table, state), *conflicts.get(state, ()))]
    return "\n".join(lines)


def graph_view(grammar: Grammar) -> str:
    """Shifts are solid, gotos dashed, and states with a conflict red."""
    table = ielr_table(grammar)
    conflicts = _conflict_lines(grammar, table)
    lines = ["digraph states {", "  rankdir=LR;", '  node [shape=box, fontname="monospace"];']
    for state, row in enumerate(table.rows):
        items = [spell_lr_item(grammar, item) for item in table.kernels[state]]
        label = (f"State {state}", *items, *_other_actions(grammar, table, state), *conflicts.get(state, ()))
        text = "".join(_escape_for_dot(line) + "\\l" for line in label)
        lines.append(f'  {state} [label="{text}"{", color=red" if state in conflicts else ""}];')
        for symbol, target in row.moves.items():
            style = "" if grammar.is_terminal(symbol) else ", style=dashed"
            lines.append(f'  {state} -> {target} [label="{_escape_for_dot(grammar.name(symbol))}"{style}];')
    return "\n".join([*lines, "}"])


def _other_actions(grammar: Grammar, table: Table, state: int) -> Iterator[str]:
    """A state's actions besides shifts and gotos: accepting, reductions, and errors from `%nonassoc`."""
    row = table.rows[state]
    if state == table.accepting:
        yield f"on {grammar.name(END)}: accept"
    for number, mask in row.reductions.items():
        yield f"on {', '.join(map(grammar.name, members(mask)))}: reduce {grammar.spell(number)}"
    if row.forbidden:
        yield f"on {', '.join(map(grammar.name, members(row.forbidden)))}: error, by %nonassoc"


def _conflict_lines(grammar: Grammar, table: Table) -> dict[int, list[str]]:
    lines: dict[int, list[str]] = {}
    for conflict in table.conflicts:
        line = f"{conflict_kind(conflict)} conflict on {grammar.name(conflict.terminal)}"
        lines.setdefault(conflict.state, []).append(line)
    return lines


def _escape_for_dot(text: str) -> str:
    return escape(text).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
