"""The errors about conflicts, with rules and terminals in the spec's own spelling.

Most report a conflict that is left in an LR table. The `refuse_` functions are for the other parsers, and reject the
declarations that they do not honour: `%prefer shift`, and for all but Earley's also precedence.
"""

from __future__ import annotations

from collections.abc import Sequence

from sdt.diagnostics import Diagnostic, either
from sdt.errors import SpecError
from sdt.parsers.lr.ielr import ielr_table
from sdt.parsers.lr.lr0 import closure_items, right_side
from sdt.parsers.lr.table import GOAL, Conflict, LrItem, Table
from sdt.runtime.protocol import END
from sdt.scheme.grammar import Grammar

_MOST_SHOWN = 5  # conflicts in one error, and shifting rules in one conflict
_SEE_CHECK = "`sdt check` shows an example of each conflict, and how to mend it"


def conflict_error(grammar: Grammar, table: Table, parser_name: str) -> SpecError:
    """The error for a table with conflicts. Conflicts between the same alternatives of the spec are reported once."""
    groups: dict[tuple[tuple[int, ...], bool, bool], list[Conflict]] = {}
    for conflict in table.conflicts:
        rules = tuple(grammar.productions[number].alternative for number in conflict.reductions)
        groups.setdefault((rules, conflict.shifts, conflict.is_endless), []).append(conflict)
    diagnostics = []
    for first, *_ in (groups[key] for key in sorted(groups)[:_MOST_SHOWN]):
        ahead = f"before {grammar.name(first.terminal)}"
        diagnostics.append(describe_conflict(grammar, table.kernels[first.state], first, parser_name, ahead))
    if len(groups) > _MOST_SHOWN:
        diagnostics.append(Diagnostic(f"and {len(groups) - _MOST_SHOWN} more", severity="note"))
    return conflict_refusal(diagnostics)


def conflict_refusal(diagnostics: Sequence[Diagnostic]) -> SpecError:
    return SpecError(diagnostics[0]._replace(help=(_SEE_CHECK,)), *diagnostics[1:])


def describe_conflict(
    grammar: Grammar, kernel: tuple[LrItem, ...], conflict: Conflict, parser_name: str, ahead: str
) -> Diagnostic:
    """One conflict and its items. `ahead` is a phrase for the look-ahead, such as "before NUMBER"."""
    items = [(number, len(grammar.productions[number].right)) for number in conflict.reductions]
    details = [f"reduce  {_spell_with_place(grammar, item)}" for item in items]
    details += [
        f"shift   {_spell_with_place(grammar, item)}"
        for item in shifting_items(grammar, kernel, conflict)[:_MOST_SHOWN]
    ]
    rules = either(dict.fromkeys(f"`{grammar.name(grammar.productions[number].left)}`" for number, _ in items), "and")
    if conflict.is_endless:
        message = f"conflict in {rules}: {ahead}, the {parser_name} parser would reduce for ever"
    else:
        message = f"{conflict_kind(conflict)} conflict in {rules}: {ahead}, the {parser_name} parser cannot choose"
    return Diagnostic(message, grammar.productions[conflict.reductions[0]].place, details=tuple(details))


def conflicting_symbols(grammar: Grammar, table: Table) -> set[int]:
    """The nonterminals whose productions are reduced or shifted in a conflict."""
    numbers: set[int] = set()
    for conflict in table.conflicts:
        numbers.update(conflict.reductions)
        numbers.update(number for number, _ in shifting_items(grammar, table.kernels[conflict.state], conflict))
    return {grammar.productions[number].left for number in numbers - {GOAL}}


def conflict_kind(conflict: Conflict) -> str:
    return "endless" if conflict.is_endless else "shift/reduce" if conflict.shifts else "reduce/reduce"


def shifting_items(grammar: Grammar, kernel: tuple[LrItem, ...], conflict: Conflict) -> list[LrItem]:
    """The items of the conflict's state that shift its terminal."""
    if not conflict.shifts:
        return []
    return [
        (number, dot)
        for number, dot in closure_items(grammar, kernel)
        if (*right_side(grammar, number), END)[dot] == conflict.terminal
        and (number == GOAL or dot < len(right_side(grammar, number)))
    ]


def spell_lr_item(grammar: Grammar, item: LrItem) -> str:
    if item[0] != GOAL:
        return grammar.spell(*item)
    names = [grammar.name(grammar.start), grammar.name(END)]
    names.insert(item[1], "•")
    return " ".join(names)


def refuse_prefer_shift(grammar: Grammar, parser_name: str) -> None:
    if grammar.prefers_shift:
        raise SpecError(
            Diagnostic(
                f"the {parser_name} parser cannot take a spec with `%prefer shift`: only the LR parsers can",
                grammar.prefer_place,
                ("use `--parser lr`, or remove `%prefer shift`",),
            )
        )


def refuse_conflict_declarations(grammar: Grammar, parser_name: str) -> None:
    """Raise SpecError for `%prefer shift`, and for precedence declarations unless the grammar is LR(1) without them.

    A conflict that precedence leaves counts too, since precedence might resolve it once a group is inlined.
    """
    refuse_prefer_shift(grammar, parser_name)
    declared = [production.precedence for production in grammar.productions if production.precedence]
    if not declared:
        return
    table = ielr_table(grammar)
    if table.decided or table.conflicts:
        used = [grammar.productions[number].precedence for number, _ in sorted(table.decided)]
        precedence = next(filter(None, used), declared[0])
        raise SpecError(
            Diagnostic(
                f"the {parser_name} parser cannot honour `%{precedence.associativity} {precedence.name}`: "
                "precedence declarations settle conflicts of the LR(1) table, which it does not use",
                precedence.place,
                ("use `--parser lr` or `--parser earley`, or write a rule for each level of precedence",),
            )
        )


def _spell_with_place(grammar: Grammar, item: LrItem) -> str:
    place = None if item[0] == GOAL else grammar.productions[item[0]].place
    return spell_lr_item(grammar, item) + (f"   ({place})" if place else "")
