"""The precedence levels of a spec: its own lines, and those that imported rules bring."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from attrs import evolve

from sdt.diagnostics import Place
from sdt.frontend import ast
from sdt.scheme.first_follow import propagate

KEYWORDS = ("%left", "%right", "%nonassoc")


class DeclaredLevel(NamedTuple):
    """One value of a `%left`, `%right` or `%nonassoc` line. A higher level binds tighter."""

    value: ast.Value
    keyword: str
    level: int
    place: Place  # on that line
    is_imported: bool = False


# A line of the spec's own, or the ranks that one import brings, loosest first.
Declaration = ast.Directive | list[DeclaredLevel]

_KeyOf = Callable[[ast.Value], str]
_OWN = -1


class _Line(NamedTuple):
    file: int  # _OWN, or a number for the import that brings it
    ranks: list[DeclaredLevel]


def ranks_for(
    rules: Iterable[ast.Definition], ranks: Sequence[DeclaredLevel], definitions: Mapping[str, ast.Definition]
) -> list[DeclaredLevel]:
    """Those of a file's ranks that some of its rules use, each as the rules spell it."""
    key_of = _keys_in(definitions)
    by_key = {key_of(rank.value): rank for rank in ranks}
    used = (value for rule in rules for value in _ranked_values(rule))
    found = {_spelling_of(value): (value, by_key[key]) for value in used if (key := key_of(value)) in by_key}
    brought = (rank._replace(value=value, is_imported=True) for value, rank in found.values())
    return sorted(brought, key=lambda rank: rank.level)


def combined(declarations: Sequence[Declaration], definitions: Mapping[str, ast.Definition]) -> list[DeclaredLevel]:
    """One order of levels that agrees with each file's. Where that leaves a choice, the earlier line binds looser.

    The spec's own lines hold against an import's. Where imports contradict each other neither is taken, so that the
    conflict shows.
    """
    key_of = _keys_in(definitions)
    own = {
        key_of(value): number
        for number, each in enumerate(declarations)
        if isinstance(each, ast.Directive)
        for value in each.values
    }
    lines: list[_Line] = []
    for number, each in enumerate(declarations):
        if isinstance(each, ast.Directive):
            lines.append(
                _Line(_OWN, [DeclaredLevel(value, each.keyword, number + 1, value.place) for value in each.values])
            )
        else:
            agreeing = _agreeing_with(own, each, key_of)
            lines += (_Line(number, list(ranks)) for _, ranks in groupby(agreeing, lambda rank: rank.level))
    if all(line.file == _OWN for line in lines):
        return [rank for line in lines for rank in line.ranks]
    lines = _undisputed(lines, own, key_of)
    return [
        rank._replace(level=level)
        for line, level in zip(lines, _levels(_at_or_below(lines, key_of)), strict=True)
        for rank in line.ranks
        if not (rank.is_imported and key_of(rank.value) in own)
    ]


def rekeyed(ranks: list[DeclaredLevel], keys: Mapping[str, str]) -> list[DeclaredLevel]:
    return [
        rank._replace(value=evolve(name, key=keys.get(name.key, name.key)))
        if isinstance(name := rank.value, ast.Name)
        else rank
        for rank in ranks
    ]


def _agreeing_with(own: Mapping[str, int], ranks: list[DeclaredLevel], key_of: _KeyOf) -> Iterator[DeclaredLevel]:
    """An import's ranks, less those that the spec's own lines, numbered in `own`, put in another order."""
    last: tuple[int, int] | None = None  # the two levels of the last value that both list
    for rank in ranks:
        if (line := own.get(key_of(rank.value))) is not None:
            if last and not (line > last[1] if rank.level > last[0] else line == last[1]):
                continue
            last = rank.level, line
        yield rank


def _undisputed(lines: list[_Line], own: Container[str], key_of: _KeyOf) -> list[_Line]:
    """Without the values that two imports share on a level that would lie below itself, or associate differently."""
    below = _at_or_below(lines, key_of)
    cycles = {below[low] for low, high in _neighbours(lines) if below[low] >> high & 1}
    listings: dict[str, list[tuple[int, str]]] = {}
    for number, line in enumerate(lines):
        for rank in line.ranks:
            listings.setdefault(key_of(rank.value), []).append((number, rank.keyword))
    disputed = {
        key
        for key, ((first, keyword), *others) in listings.items()
        if key not in own
        and any(number != first and (below[first] in cycles or other != keyword) for number, other in others)
    }
    return [_Line(file, [rank for rank in ranks if key_of(rank.value) not in disputed]) for file, ranks in lines]


def _at_or_below(lines: list[_Line], key_of: _KeyOf) -> list[int]:
    """For each line, the mask of those that bind no tighter. Lines of two files that share a value are one level."""
    feeds: list[set[int]] = [set() for _ in lines]
    for low, high in _neighbours(lines):
        feeds[low].add(high)
    firsts: dict[str, int] = {}
    for number, line in enumerate(lines):
        for first in (firsts.setdefault(key_of(rank.value), number) for rank in line.ranks):
            if lines[first].file != line.file:
                feeds[first].add(number)
                feeds[number].add(first)
    masks = [1 << number for number in range(len(lines))]
    propagate(masks, feeds)
    return masks


def _neighbours(lines: list[_Line]) -> list[tuple[int, int]]:
    """Each line with the next of its file."""
    numbers = sorted(range(len(lines)), key=lambda number: lines[number].file)
    return [(low, high) for low, high in pairwise(numbers) if lines[low].file == lines[high].file]


def _levels(below: list[int]) -> list[int]:
    """A topological sort that takes the earliest line it can. Lines with equal masks are one level."""
    members: dict[int, int] = {}
    for number, mask in enumerate(below):
        members[mask] = members.get(mask, 0) | 1 << number
    levels: dict[int, int] = {}
    placed = 0
    while members:
        mask = next(mask for mask, lines in members.items() if not mask & ~lines & ~placed)
        placed |= members.pop(mask)
        levels[mask] = len(levels) + 1
    return [levels[mask] for mask in below]


def _ranked_values(rule: ast.Definition) -> list[ast.Value]:
    after_prec = [choice.precedence for choice in ast.choices_within(rule.choices) if choice.precedence]
    values = [*ast.values_within(rule.choices), *after_prec]
    return [value for value in values if not (isinstance(value, ast.Name) and value.key in rule.parameters)]


def _keys_in(definitions: Mapping[str, ast.Definition]) -> _KeyOf:
    """Gives one key to the values that mean one terminal: a literal or a pattern means the name that it has."""
    names: dict[str, str] = {}
    for key, definition in definitions.items():
        match definition.choices:
            case (ast.Choice(items=(ast.Item(atom=ast.Literal() | ast.Regex() as token, suffix=""),)),):
                if definition.is_terminal and not ("." in key and _spelling_of(token) in names):
                    names[_spelling_of(token)] = key
    return lambda value: names.get(_spelling_of(value), _spelling_of(value))


def _spelling_of(value: ast.Value) -> str:
    if isinstance(value, ast.Regex):
        return f"/{value.source}/{value.flags}"
    return value.rule.key + "{}" if isinstance(value, ast.Use) else value.key
