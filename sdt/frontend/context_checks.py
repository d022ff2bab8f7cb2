"""Checks of named translations and tables that need the desugared grammar: what is lacking, and what is unused."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from sdt.diagnostics import Diagnostic, Place, nearest
from sdt.errors import SpecError
from sdt.frontend.ast import BUILTIN_FUNCTIONS
from sdt.frontend.reporting import ErrorCollector, brief, spec_error, suggestion
from sdt.scheme.grammar import Grammar
from sdt.scheme.lowering import Application, LoweredTemplate, is_builtin_call, named_templates, walk
from sdt.scheme.named_translations import MissingTranslation, carried_names, symbols_that_may_gather
from sdt.scheme.scheme import Scheme
from sdt.scheme.template import NamedOf, Selection, TableCall


def check_named_translations(
    grammar: Grammar, templates: Sequence[LoweredTemplate], gathered: Sequence[str]
) -> dict[int, tuple[str, ...]]:
    """The names that each nonterminal carries. Raises SpecError if one can be asked of something that lacks it."""
    carried, missing = carried_names(grammar, templates, gathered)
    if missing:
        defined = {name for _, name, _ in _definitions(grammar, templates)}.union(gathered)
        errors = ErrorCollector()
        for fault in missing:
            errors.add(_missing_error(grammar, templates[fault.production], fault, defined))
        errors.raise_any()
    return carried


def context_warnings(scheme: Scheme, gathered: Mapping[str, Place]) -> Iterator[Diagnostic]:
    """Named translations, gathered text, tables and softs that go unused. Only those of the spec's own file count.

    Under a start that the caller has chosen, their readers may lie in the rest of the spec.
    """
    warnings = [*_unread_translations(scheme), *_unwritten_gatherings(scheme, gathered), *_unread_tables(scheme)]
    warnings = [*(warnings if scheme.chosen_start is None else ()), *_softs_that_cannot_break(scheme)]
    for message, place, advice in dict.fromkeys(warnings):
        if place and place.file == scheme.sources[0].name:
            yield Diagnostic(message, place, (advice,), "warning")


_Lint = tuple[str, Place | None, str]  # a message, its place and its help


def _definitions(grammar: Grammar, templates: Sequence[LoweredTemplate]) -> Iterator[tuple[int, str, Place | None]]:
    """For each `=> .name:` of each production, the left side, the name and the place."""
    for production, template in zip(grammar.productions, templates, strict=True):
        for each in named_templates(template):
            yield production.left, each.name, each.place


def _missing_error(
    grammar: Grammar, template: LoweredTemplate, fault: MissingTranslation, defined: set[str]
) -> SpecError:
    production, name = grammar.productions[fault.production], brief(fault.name)
    place = fault.place or (production.place if fault.terminal is None else fault.asked_at)
    assert place
    assert fault.asked_at
    if fault.name not in defined and (near := suggestion(fault.name, defined, "")):
        return spec_error(f"no alternative has a translation `.{name}`", fault.asked_at, near)
    note = (f"`.{name}` is asked for here", fault.asked_at)
    is_function = fault.name in BUILTIN_FUNCTIONS and fault.name not in defined
    as_call = [f"to call the function, write {name}(...)"] if is_function else []
    if fault.terminal is not None and place == fault.asked_at:
        message = f"{brief(grammar.name(fault.terminal))} is a terminal, so it has no `.{name}`"
        return spec_error(message, place, *as_call, f"make it a rule with => .{name}: ..., and use that")
    own_names = [each.name for each in template.naming.templates]
    if grammar.nonterminal(production.left).target_name == fault.name:
        reason = f"without its dot, `=> {name}:` gives the rule a target name"
    elif near_name := nearest(fault.name, own_names):
        reason = f"it has `.{near_name}`, which may be misspelt"
    elif fault.terminal is not None:
        reason = f"it writes only {brief(grammar.name(fault.terminal))}, and a terminal has none to pass on"
    else:
        reason = "only an alternative that writes one item and nothing else passes it on"
    advice = f"add => .{name}: ...; to collect it from all the items that are written, say %gather {name}"
    return spec_error(f"this alternative has no `.{name}`", place, *as_call, reason, advice, note=note)


def _unread_translations(scheme: Scheme) -> Iterator[_Lint]:
    definitions = list(_definitions(scheme.grammar, scheme.lowered)) if scheme.has_named_translations else []
    read = {place for left, name, place in definitions if name in scheme.carried.get(left, ())}
    wanted = set(scheme.gathered).union(*scheme.carried.values())
    for left, name, place in definitions:
        if place not in read:
            shown = brief(name)
            what = f"the text that `.{shown}` gathers here is never written" if name in scheme.gathered else None
            advice = f"write item.{shown} in a rule above this one, or delete it"
            if name in scheme.listed.get(left, ()):
                advice = f"write item.{shown} in a rule above this one, or read result.gathered"
            advice = advice if name in wanted else suggestion(name, sorted(wanted), advice)
            yield what or f"nothing reads this `.{shown}`", place, advice


def _unwritten_gatherings(scheme: Scheme, gathered: Mapping[str, Place]) -> Iterator[_Lint]:
    """Names that gather nothing, or whose text is written on some paths and is lost at the top on others."""
    grammar = scheme.grammar
    for name, place in gathered.items():
        shown, holders = brief(name), symbols_that_may_gather(grammar, scheme.lowered, name)
        asked = (node for each in scheme.lowered for node in walk(each) if isinstance(node, NamedOf))
        if not holders:
            yield f"nothing adds to `.{shown}`", place, f"give an alternative => .{shown}: ..., or delete the name"
        elif grammar.start in holders and any(node.name == name for node in asked):
            start = brief(grammar.name(grammar.start))
            message = f"the text that `.{shown}` gathers is never written if it reaches `{start}`"
            yield message, place, f"write item.{shown} in the templates of `{start}`, or read result.gathered"


def _unread_tables(scheme: Scheme) -> Iterator[_Lint]:
    """Every method but `set` reads its table: `add` looks for an earlier entry."""
    nodes = (node for template in (scheme.lowered if scheme.tables else ()) for node in walk(template))
    read = {node.table for node in nodes if isinstance(node, TableCall) and node.method != "set"}
    for table in scheme.tables:
        if table.name not in read:
            shown = brief(table.name)
            yield (
                f"the table `{shown}` is never read",
                table.place,
                f"read it with {shown}.get(key) or in result.tables, or delete it",
            )


def _softs_that_cannot_break(scheme: Scheme) -> Iterator[_Lint]:
    nodes = (node for template in (scheme.lowered if "soft" in scheme.called else ()) for node in walk(template))
    for call in (node for node in nodes if isinstance(node, Selection) and node.function == "replace"):
        for node in walk(call):
            if isinstance(node, Application) and is_builtin_call(node, "soft"):
                advice = "to break between the words of a text, read each word as a token"
                yield "this `soft` never breaks, since `replace` gives plain text", node.place, advice
