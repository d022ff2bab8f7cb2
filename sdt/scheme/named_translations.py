"""Named translations: Aho and Ullman's generalised translations, or Knuth's synthesised attributes.

`translation_of` spells out an item's `.name` in terms of the production's children: a template of its own, what it
passes on, or what `%gather` collects. `carried_names` then finds the names that can be asked of each nonterminal. A
symbol on the parser's stack *carries* a value for each of those, and for no other name.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from sdt.diagnostics import Place
from sdt.scheme.grammar import Grammar
from sdt.scheme.lowering import Gather, Lowered, LoweredItem, LoweredTemplate, walk
from sdt.scheme.template import Child, NamedOf


class ChildValue(NamedTuple):
    """The value that the child at a position carries under the name."""

    position: int


class OwnTemplate(NamedTuple):
    """What an alternative or group writes after `=> .name:`."""

    owner: LoweredTemplate
    parts: tuple[Lowered, ...]


class GatheredAtRunTime(NamedTuple):
    """The values of the items that the main template turns out to write."""

    owner: LoweredTemplate


class Lacking(NamedTuple):
    """An alternative or group that neither defines the name nor passes it on."""

    owner: LoweredTemplate


NamedSource: TypeAlias = ChildValue | OwnTemplate | GatheredAtRunTime | Lacking


class MissingTranslation(NamedTuple):
    """A name that can be asked of something that does not have it."""

    name: str
    asked_at: Place | None
    production: int
    place: Place | None  # of the alternative or group that lacks it; `asked_at` if a terminal is asked directly
    terminal: int | None = None  # the terminal whose translation would be needed


def translation_of(item: LoweredItem, name: str, gathered: Collection[str]) -> Iterator[NamedSource]:
    """The sources whose texts, in this order, make up `item.name`."""
    if isinstance(item, Child):
        yield ChildValue(item.start)
        return
    own = [OwnTemplate(item, each.parts) for each in item.naming.templates if each.name == name]
    if name in gathered:
        if item.naming.written is None:
            yield GatheredAtRunTime(item)
        for written in item.naming.written or ():
            yield from gathered_from(written, item, name)
    elif not own:
        if item.naming.passed_on is None:
            yield Lacking(item)
        for member in item.naming.passed_on or ():
            yield from translation_of(member, name, gathered)
    yield from own


def gathered_from(item: LoweredItem, owner: LoweredTemplate, name: str) -> Iterator[NamedSource]:
    """What a written item adds to its owner's gathered translation: nothing, if the owner mentions `item.name`."""
    if not any(isinstance(node, NamedOf) and node.name == name and node.item is item for node in walk(owner)):
        yield from translation_of(item, name, [name])


def carried_names(
    grammar: Grammar, templates: Sequence[LoweredTemplate], gathered: Collection[str]
) -> tuple[dict[int, tuple[str, ...]], list[MissingTranslation]]:
    """For each nonterminal that has any, the sorted names that it carries; and the missing ones, which are errors."""
    asked: dict[tuple[int, str], Place | None] = {}  # (nonterminal, name), with the mention that first asks for it
    missing: list[MissingTranslation] = []
    pending: list[tuple[int, LoweredItem, str, Place | None]] = [
        (number, node.item, node.name, node.place)
        for number, template in enumerate(templates)
        for node in walk(template)
        if isinstance(node, NamedOf)
    ]
    defining = {name: symbols_that_may_gather(grammar, templates, name) for name in gathered}
    for number, item, name, asked_at in pending:  # a worklist
        for source in _sources_in_any_run(item, name, gathered):
            if isinstance(source, Lacking):
                missing.append(MissingTranslation(name, asked_at, number, source.owner.naming.place))
            if not isinstance(source, ChildValue):
                continue
            symbol = grammar.productions[number].right[source.position]
            if (symbol, name) in asked or (name in defining and symbol not in defining[name]):
                continue
            if grammar.is_terminal(symbol):
                place = asked_at if item is not templates[number] else templates[number].naming.place
                missing.append(MissingTranslation(name, asked_at, number, place, symbol))
            else:
                asked[symbol, name] = asked_at
                pending += ((each, templates[each], name, asked_at) for each in grammar.productions_of[symbol])
    carried: dict[int, tuple[str, ...]] = {}
    for symbol, name in sorted(asked):
        carried[symbol] = (*carried.get(symbol, ()), name)
    return carried, missing


def listed_names(
    grammar: Grammar, templates: Sequence[LoweredTemplate], gathered: Sequence[str]
) -> dict[int, tuple[str, ...]]:
    """For each nonterminal that has any, the gathered names whose texts can reach the start symbol through it."""
    listed: dict[int, tuple[str, ...]] = {}
    for name in gathered:
        unreached = symbols_that_may_gather(grammar, templates, name)
        pending = [grammar.start]
        for symbol in pending:  # a worklist
            if symbol in unreached:
                unreached.remove(symbol)
                listed[symbol] = (*listed.get(symbol, ()), name)
                pending += (
                    grammar.productions[number].right[source.position]
                    for number in grammar.productions_of[symbol]
                    for source in _sources_in_any_run(templates[number], name, [name])
                    if isinstance(source, ChildValue)
                )
    return listed


def _sources_in_any_run(item: LoweredItem, name: str, gathered: Collection[str]) -> Iterator[NamedSource]:
    """`translation_of`, with all that might be gathered at run time."""
    for source in translation_of(item, name, gathered):
        if isinstance(source, GatheredAtRunTime):
            for member in _gatherable_items(source.owner):
                yield from gathered_from(member, source.owner, name)
        else:
            yield source


def _gatherable_items(owner: LoweredTemplate) -> list[LoweredItem]:
    return [node.item for node in walk(owner) if isinstance(node, Gather)]


def symbols_that_may_gather(grammar: Grammar, templates: Sequence[LoweredTemplate], name: str) -> set[int]:
    """The nonterminals whose gathered translation is not always empty. No other needs to carry it."""
    users: dict[int, set[int]] = {}
    found: set[int] = set()
    for production, template in zip(grammar.productions, templates, strict=True):
        for source in _sources_in_any_run(template, name, [name]):
            if isinstance(source, ChildValue):
                users.setdefault(production.right[source.position], set()).add(production.left)
            else:
                found.add(production.left)
    pending = list(found)
    for symbol in pending:  # a worklist
        pending += users.get(symbol, set()) - found
        found.update(users.get(symbol, ()))
    return found
