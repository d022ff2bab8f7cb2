"""Merging the precedence levels of a spec with those that its imported rules bring.

Each file orders its own `%left`, `%right` and `%nonassoc` lines totally. Lines of different files that share a terminal
are one level. Together that is a partial order, which a topological sort extends to one scale.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from attrs import evolve

from sdt.diagnostics import Place
from sdt.frontend import ast
from sdt.scheme.first_follow import propagate

KEYWORDS = ("%left", "%right", "%nonassoc")
_OWN = -1  # the `file` of the spec's own lines

_KeyOf = Callable[[ast.Value], str]


class PrecedenceEntry(NamedTuple):
    """One value of a `%left`, `%right` or `%nonassoc` line. A higher level binds tighter."""

    value: ast.Value
    keyword: str
    level: int
    place: Place  # of the value on that line
    is_imported: bool = False


# A precedence line of the spec itself, or the entries that one import brings, loosest first.
Declaration = ast.Directive | list[PrecedenceEntry]


class _PrecedenceLine(NamedTuple):
    file: int  # _OWN, or the index of the import among the declarations
    entries: list[PrecedenceEntry]


def entries_used_by(
    rules: Iterable[ast.Definition], entries: Sequence[PrecedenceEntry], definitions: Mapping[str, ast.Definition]
) -> list[PrecedenceEntry]:
    """The entries of a file for the values that `rules` use, marked as imported and spelt as in those rules."""
    key_of = _key_function(definitions)
    by_key = {key_of(entry.value): entry for entry in entries}
    used = (value for rule in rules for value in _precedence_values(rule))
    found = {_spelling_of(value): (value, by_key[key]) for value in used if (key := key_of(value)) in by_key}
    imported = (entry._replace(value=value, is_imported=True) for value, entry in found.values())
    return sorted(imported, key=lambda entry: entry.level)


def merge_levels(
    declarations: Sequence[Declaration], definitions: Mapping[str, ast.Definition]
) -> list[PrecedenceEntry]:
    """Number the levels in an order that agrees with each file's. Where that is open, the earlier line binds looser.

    The spec's own lines override an import's. A value on which two imports disagree gets no level, so that the parser's
    conflict is reported.
    """
    key_of = _key_function(definitions)
    own = {
        key_of(value): number
        for number, each in enumerate(declarations)
        if isinstance(each, ast.Directive)
        for value in each.values
    }
    lines: list[_PrecedenceLine] = []
    for number, each in enumerate(declarations):
        if isinstance(each, ast.Directive):
            listed = [PrecedenceEntry(value, each.keyword, number + 1, value.place) for value in each.values]
            lines.append(_PrecedenceLine(_OWN, listed))
        else:
            by_level = groupby(_consistent_with(own, each, key_of), lambda entry: entry.level)
            lines += (_PrecedenceLine(number, list(entries)) for _, entries in by_level)
    if all(line.file == _OWN for line in lines):
        return [entry for line in lines for entry in line.entries]
    lines = _drop_contradictions(lines, own, key_of)
    return [
        entry._replace(level=level)
        for line, level in zip(lines, _sort_levels(_at_or_below(lines, key_of)), strict=True)
        for entry in line.entries
        if not (entry.is_imported and key_of(entry.value) in own)
    ]


def rename_entries(entries: list[PrecedenceEntry], keys: Mapping[str, str]) -> list[PrecedenceEntry]:
    """Replace the keys of names, as `ast.rename_references` does for a definition."""
    return [
        entry._replace(value=evolve(name, key=keys.get(name.key, name.key)))
        if isinstance(name := entry.value, ast.Name)
        else entry
        for entry in entries
    ]


def _consistent_with(
    own: Mapping[str, int], entries: list[PrecedenceEntry], key_of: _KeyOf
) -> Iterator[PrecedenceEntry]:
    """Drop an import's entries that the spec orders differently. `own` maps a key to the spec's line for it."""
    last: tuple[int, int] | None = None  # the imported level and the own line of the last value that both list
    for entry in entries:
        if (line := own.get(key_of(entry.value))) is not None:
            if last and not (line > last[1] if entry.level > last[0] else line == last[1]):
                continue
            last = entry.level, line
        yield entry


def _drop_contradictions(lines: list[_PrecedenceLine], own: Container[str], key_of: _KeyOf) -> list[_PrecedenceLine]:
    """Drop each value that two imports list with different associativity, or on a level that lies below itself."""
    below = _at_or_below(lines, key_of)
    cycles = {below[low] for low, high in _adjacent_lines(lines) if below[low] >> high & 1}
    listings: dict[str, list[tuple[int, str]]] = {}  # for each key, the index and keyword of the lines that list it
    for number, line in enumerate(lines):
        for entry in line.entries:
            listings.setdefault(key_of(entry.value), []).append((number, entry.keyword))
    contradictory = {
        key
        for key, ((first, keyword), *others) in listings.items()
        if key not in own
        and any(number != first and (below[first] in cycles or other != keyword) for number, other in others)
    }
    return [
        _PrecedenceLine(file, [entry for entry in entries if key_of(entry.value) not in contradictory])
        for file, entries in lines
    ]


def _at_or_below(lines: list[_PrecedenceLine], key_of: _KeyOf) -> list[int]:
    """For each line, the bit mask of the lines that bind no tighter: the transitive closure of the partial order."""
    edges: list[set[int]] = [set() for _ in lines]
    for low, high in _adjacent_lines(lines):
        edges[low].add(high)
    firsts: dict[str, int] = {}
    for number, line in enumerate(lines):
        for first in (firsts.setdefault(key_of(entry.value), number) for entry in line.entries):
            if lines[first].file != line.file:
                edges[first].add(number)
                edges[number].add(first)
    masks = [1 << number for number in range(len(lines))]
    propagate(masks, edges)
    return masks


def _adjacent_lines(lines: list[_PrecedenceLine]) -> list[tuple[int, int]]:
    """The index of each line, paired with that of the next line of the same file."""
    numbers = sorted(range(len(lines)), key=lambda number: lines[number].file)
    return [(low, high) for low, high in pairwise(numbers) if lines[low].file == lines[high].file]


def _sort_levels(below: list[int]) -> list[int]:
    """Each line's level, by a topological sort that prefers earlier lines. Lines with equal masks are one level."""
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


def _precedence_values(rule: ast.Definition) -> list[ast.Value]:
    """The values of a rule that could have a precedence: its items, their arguments, and what follows `%prec`."""
    after_prec = [choice.precedence for choice in ast.walk_choices(rule.choices) if choice.precedence]
    values = [*ast.walk_values(rule.choices), *after_prec]
    return [value for value in values if not (isinstance(value, ast.Name) and value.key in rule.parameters)]


def _key_function(definitions: Mapping[str, ast.Definition]) -> _KeyOf:
    """A function that gives equal keys to the values for one terminal, such as `"+"` and `PLUS` after `PLUS: "+"`."""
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
    return value.rule.key + "{}" if isinstance(value, ast.RuleApplication) else value.key
