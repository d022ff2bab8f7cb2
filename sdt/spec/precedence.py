"""The precedence levels of a spec: its own lines, and those that imported rules bring."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from attrs import evolve

from sdt.diagnostics import Place
from sdt.spec import syntax

KEYWORDS = ("%left", "%right", "%nonassoc")


class Rank(NamedTuple):
    """One value of a `%left`, `%right` or `%nonassoc` line. A higher level binds tighter."""

    value: syntax.Value
    keyword: str
    level: int
    place: Place  # on that line
    is_imported: bool = False


# A line of the spec's own, or the ranks that one import brings, loosest first.
Declaration = syntax.Directive | list[Rank]


def ranks_for(
    rules: Iterable[syntax.Definition], ranks: Sequence[Rank], definitions: Mapping[str, syntax.Definition]
) -> list[Rank]:
    """Those of a file's ranks that some of its rules use, each as the rules spell it."""
    key_of = _keys_in(definitions)
    by_key = {key_of(rank.value): rank for rank in ranks}
    used = (value for rule in rules for value in _ranked_values(rule))
    found = {_spelling_of(value): (value, by_key[key]) for value in used if (key := key_of(value)) in by_key}
    brought = (rank._replace(value=value, is_imported=True) for value, rank in found.values())
    return sorted(brought, key=lambda rank: rank.level)


def combined(declarations: Sequence[Declaration], definitions: Mapping[str, syntax.Definition]) -> list[Rank]:
    """The spec's own lines hold. An import's levels keep their order, among those that share a value with them.

    With no such level they stand where the import does. Where two imports disagree neither is taken, so that the
    conflict shows.
    """
    key_of = _keys_in(definitions)
    levels = [
        [Rank(value, each.keyword, 0, value.place) for value in each.values]
        if isinstance(each, syntax.Directive)
        else []
        for each in declarations
    ]
    homes = {key_of(rank.value): (rank, level) for level in levels for rank in level}
    disputed: set[str] = set()
    for place, brought in list(zip(levels, declarations, strict=True)):
        if isinstance(brought, syntax.Directive):
            continue
        positions = {id(level): position for position, level in enumerate(levels)}
        shared = [(rank, *homes[key]) for rank in brought if (key := key_of(rank.value)) in homes]
        rivals = [
            (rank, rival._replace(level=positions[id(level)])) for rank, rival, level in shared if rival.is_imported
        ]
        if not _agree(rivals):
            disputed.update(key_of(rank.value) for rank, _ in rivals)
        at = positions[id(shared[0][2] if shared else place)]
        for line in (list(line) for _, line in groupby(brought, lambda rank: rank.level)):
            level = next((homes[key][1] for rank in line if (key := key_of(rank.value)) in homes), None)
            if level is None:
                levels.insert(at, level := [])
            at = max(at, next(index for index, each in enumerate(levels) if each is level) + 1)
            for rank in line:
                if homes.setdefault(key_of(rank.value), (rank, level))[0] is rank:
                    level.append(rank)
    return [
        rank._replace(level=number)
        for number, level in enumerate(filter(None, levels), 1)
        for rank in level
        if key_of(rank.value) not in disputed
    ]


def rekeyed(ranks: list[Rank], keys: Mapping[str, str]) -> list[Rank]:
    return [
        rank._replace(value=evolve(name, key=keys.get(name.key, name.key)))
        if isinstance(name := rank.value, syntax.Name)
        else rank
        for rank in ranks
    ]


def _agree(pairs: list[tuple[Rank, Rank]]) -> bool:
    """Whether two files give some values the same associativity and the same order. The first ranks ascend."""
    return all(first.keyword == second.keyword for first, second in pairs) and all(
        other_low.level < other_high.level if low.level < high.level else other_low.level == other_high.level
        for (low, other_low), (high, other_high) in pairwise(pairs)
    )


def _ranked_values(rule: syntax.Definition) -> list[syntax.Value]:
    after_prec = [choice.precedence for choice in syntax.choices_within(rule.choices) if choice.precedence]
    values = [*syntax.values_within(rule.choices), *after_prec]
    return [value for value in values if not (isinstance(value, syntax.Name) and value.key in rule.parameters)]


def _keys_in(definitions: Mapping[str, syntax.Definition]) -> Callable[[syntax.Value], str]:
    """Gives one key to the values that mean one terminal: a literal or a pattern means the name that it has."""
    names: dict[str, str] = {}
    for key, definition in definitions.items():
        match definition.choices:
            case (syntax.Choice(items=(syntax.Item(atom=syntax.Literal() | syntax.Regex() as token, suffix=""),)),):
                if definition.is_terminal and not ("." in key and _spelling_of(token) in names):
                    names[_spelling_of(token)] = key
    return lambda value: names.get(_spelling_of(value), _spelling_of(value))


def _spelling_of(value: syntax.Value) -> str:
    if isinstance(value, syntax.Regex):
        return f"/{value.source}/{value.flags}"
    return value.rule.key + "{}" if isinstance(value, syntax.Use) else value.key
