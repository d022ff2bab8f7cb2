"""The frames of the page's stepper, which shows the driver (Vinař) one reduction at a time.

A frame has the rule, and the sentential form around the handle, each nonterminal with its mark and the output symbols
that the mark spans. It also says which child each part of the new span came from, so that the page can move the parts,
and has the named translations of the new symbol and the changes to tables.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from sdt import limits
from sdt.diagnostics import Place
from sdt.engine import Engine
from sdt.engine.forest_run import Parsed
from sdt.engine.trace import NewSpan, symbol_text, unlinked
from sdt.errors import InputError, LimitError, SpecError
from sdt.files.encodings import as_utf8
from sdt.runtime import table_format
from sdt.runtime.driver.render import BufferItem, Marker
from sdt.runtime.protocol import END, SHIFT
from sdt.scheme.scheme import Scheme
from sdt.scheme.template import Child, Printed, Template, print_template
from sdt.tools.playground.context_panel import named_json, tables_json
from sdt.tools.playground.payloads import EditorText, Json, without_middle
from sdt.tools.playground.watching import WatchedInterpreter

_BEHIND, _AHEAD = 6, 8  # symbols that are shown on each side of the handle
_SPAN_ENDS = 4  # output symbols that are shown at each end of a long span
_LONGEST_TEXT = 16  # characters of a token or an output symbol
_LONGEST_NAME = 28  # characters of a grammar symbol
_LONGEST_LITERAL = 40  # characters of a literal in a template
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_MARKER_LABELS = {
    table_format.LAYOUT_GROUP: "group(",
    table_format.LAYOUT_GROUP_END: ")",
    table_format.LAYOUT_NEST: "nest(",
    table_format.LAYOUT_NEST_END: ")",
}

_Cell = str | Json  # an output symbol, or a marker of layout


class _FormSymbol(NamedTuple):
    """A symbol of the sentential form. `start` and `stop` bound the characters of the input that it covers."""

    name: str
    start: int
    stop: int
    text: str | None = None  # only for a token
    mark: tuple[int, int] | None = None  # only for a nonterminal: its first and last output symbol, counted from 1
    cells: Sequence[_Cell] = ()  # of a nonterminal's span


def stepper_json(engine: Engine, spec: EditorText, source: EditorText) -> Json:
    """The frames up to the first error. `is_cut` says that there were too many, and the rest are left out."""
    found: list[Json] = []
    with suppress(InputError, LimitError, SpecError):  # the `translate` route reports these errors
        for frame in islice(_frames(engine, spec, source), limits.PLAYGROUND_STEPS + 1):
            found.append(frame)
    return {"frames": found[: limits.PLAYGROUND_STEPS], "is_cut": len(found) > limits.PLAYGROUND_STEPS}


def widen_to_alternative(scheme: Scheme, place: Place | None) -> Place | None:
    """Widen an alternative's place from its first token to its source side, if the line has that side verbatim."""
    source = next((each.source for each in scheme.alternatives if each.place == place), None)
    if place and source and place.text.startswith(source, place.column - place.text_column):
        return place._replace(width=len(source))
    return place


def _frames(engine: Engine, spec: EditorText, source: EditorText) -> Iterator[Json]:
    scheme = engine.scheme
    as_utf8(source.text, source.name, InputError)  # a lone surrogate is an error of the input
    trace = engine.start_trace(source.name, source.text)
    watched = WatchedInterpreter(trace.parsed)
    tokens, steps = _tokens(scheme, trace.parsed), trace.steps_by(watched)
    stack: list[_FormSymbol] = []
    shifted = 0
    for event in trace.events:
        if event == SHIFT:
            stack.append(tokens[shifted])
            shifted += 1
            continue
        (step, span), production = next(steps), scheme.grammar.productions[event]
        first = len(stack) - len(production.right)
        handle = stack[first:]
        end = stack[-1].stop if stack else 0
        start = next((symbol.start for symbol in handle if symbol.start < symbol.stop), end)
        runs, effects = list(_runs_by_child(handle, span, watched)), watched.take_effects()
        cells = [cell for _, run in runs for cell in run]
        new = _FormSymbol(_symbol_name(scheme, production.left), start, end, mark=step.span, cells=cells)
        yield {
            "rule": step.rule,
            "group": step.group,
            "words": _rule_words(scheme, event),
            "spec_range": spec.range_of(widen_to_alternative(scheme, production.place)),
            "input_range": source.range(start, end),
            "behind": [_symbol_json(symbol) for symbol in stack[max(0, first - _BEHIND) : first]],
            "handle": [_symbol_json(symbol) for symbol in handle],
            "ahead": [_symbol_json(symbol) for symbol in tokens[shifted : shifted + _AHEAD]],
            "more_behind": first > _BEHIND,
            "more_ahead": len(tokens) > shifted + _AHEAD,
            "symbol": {"name": new.name, "mark": new.mark},
            "runs": [{"child": child, "cells": _elided(run)} for child, run in runs if run],
            "named": named_json(scheme, event, effects.defined, watched),
            "tables": tables_json(scheme, effects),
        }
        stack[first:] = [new]


def _tokens(scheme: Scheme, parsed: Parsed) -> list[_FormSymbol]:
    tokens = []
    offset = characters = 0
    for terminal, start, stop in parsed.tokens:
        if terminal == END:
            break
        characters += len(parsed.text.between(offset, start).decode())
        text, offset = parsed.text.between(start, stop).decode(), max(offset, start)
        tokens.append(_FormSymbol(_symbol_name(scheme, terminal), characters, characters + len(text), text))
    return tokens


def _rule_words(scheme: Scheme, number: int) -> list[Printed]:
    """A production and its template, for display. Children that share a name get their position as a subscript."""
    production = scheme.grammar.productions[number]
    names = [
        _symbol_name(scheme, symbol)
        + (str(position).translate(_SUBSCRIPTS) if production.right.count(symbol) > 1 else "")
        for position, symbol in enumerate(production.right, 1)
    ]
    children = tuple(map(Child, range(len(names))))
    return [
        Printed(f"{_symbol_name(scheme, production.left)}: "),
        *print_template(Template(0, len(names), children, children), names),
        Printed(" => "),
        *print_template(scheme.templates[number], names, _LONGEST_LITERAL),
    ]


def _symbol_name(scheme: Scheme, symbol: int) -> str:
    """A repetition or a pattern is named by its whole spelling, so a long name is shortened in the middle."""
    return without_middle(scheme.grammar.name(symbol), _LONGEST_NAME)


def _runs_by_child(
    handle: Sequence[_FormSymbol], span: NewSpan, watched: WatchedInterpreter
) -> Iterator[tuple[int | None, Sequence[_Cell]]]:
    """Cut the new span into runs, each with the index of the child that it came from, or None if the rule wrote it."""
    for child, items in enumerate(span.kept):
        yield child, handle[child].cells or _cells(items, watched)  # under `%preserve`, a token has a span too
    for source, items in watched.runs_of(span.tail):
        yield source, _cells(items, watched)


def _cells(items: Sequence[BufferItem], watched: WatchedInterpreter) -> list[_Cell]:
    cells: list[_Cell] = []
    for item in unlinked(items):
        text = _shortened(symbol_text(item, watched.tables, watched.output_limit()))
        if not isinstance(item, Marker):
            cells += [text] if text else []
        elif item.kind == table_format.LAYOUT_SOFT:
            cells.append({"marker": "soft", "text": text})
        elif item.kind in _MARKER_LABELS:
            cells.append({"marker": _MARKER_LABELS[item.kind], "text": ""})
    return cells


def _symbol_json(symbol: _FormSymbol) -> Json:
    if symbol.mark:
        return {"name": symbol.name, "mark": symbol.mark, "cells": _elided(symbol.cells)}
    return {"name": symbol.name, "text": _shortened(symbol.text or ""), "cells": []}


def _elided(cells: Sequence[_Cell]) -> list[_Cell | int]:
    """The cells to show. In a long span, a number stands for that many that are left out."""
    hidden = len(cells) - 2 * _SPAN_ENDS
    return [*cells] if hidden <= _SPAN_ENDS else [*cells[:_SPAN_ENDS], hidden, *cells[-_SPAN_ENDS:]]


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 1] + "…"
