"""The frames of the page's stepper, which shows the driver (Vinař) one reduction at a time.

A frame has the rule, and the sentential form around the handle, each nonterminal with its mark and the output symbols
that the mark spans. It also says which child each part of the new span came from, so that the page can move the parts.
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
from sdt.engine.trace import Step
from sdt.errors import InputError, LimitError
from sdt.files.encodings import as_utf8
from sdt.runtime.protocol import END, SHIFT
from sdt.scheme.lowering import Copy, Glued, Lowered, LoweredTemplate, Rewrite
from sdt.scheme.scheme import Scheme
from sdt.scheme.template import Attached, Child, Printed, Template, Text, print_template
from sdt.tools.playground.payloads import EditorText, Json

_BEHIND, _AHEAD = 6, 8  # symbols that are shown on each side of the handle
_SPAN_ENDS = 4  # output symbols that are shown at each end of a long span
_LONGEST_TEXT = 16  # characters of a token or an output symbol
_LONGEST_NAME = 28  # characters of a grammar symbol
_LONGEST_LITERAL = 40  # characters of a literal in a template
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


class _FormSymbol(NamedTuple):
    """A symbol of the sentential form. `start` and `stop` bound the characters of the input that it covers."""

    name: str
    start: int
    stop: int
    text: str | None = None  # only for a token
    mark: tuple[int, int] | None = None  # only for a nonterminal: its first and last output symbol, counted from 1


def stepper_json(engine: Engine, spec: EditorText, source: EditorText) -> Json:
    """The frames up to the first error. `is_cut` says that there were too many, and the rest are left out."""
    found: list[Json] = []
    with suppress(InputError, LimitError):  # the `translate` route reports these errors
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
    tokens, steps = _tokens(scheme, trace.parsed), trace.steps()
    stack: list[_FormSymbol] = []
    buffer: list[str] = []
    shifted = 0
    for event in trace.events:
        if event == SHIFT:
            stack.append(tokens[shifted])
            shifted += 1
            continue
        step, production = next(steps), scheme.grammar.productions[event]
        first = len(stack) - len(production.right)
        handle = stack[first:]
        end = stack[-1].stop if stack else 0
        start = next((symbol.start for symbol in handle if symbol.start < symbol.stop), end)
        new = _FormSymbol(_symbol_name(scheme, production.left), start, end, mark=step.span)
        yield {
            "rule": step.rule,
            "group": step.group,
            "words": _rule_words(scheme, event),
            "spec_range": spec.range_of(widen_to_alternative(scheme, production.place)),
            "input_range": source.range(start, end),
            "behind": [_symbol_json(symbol, buffer) for symbol in stack[max(0, first - _BEHIND) : first]],
            "handle": [_symbol_json(symbol, buffer) for symbol in handle],
            "ahead": [_symbol_json(symbol, buffer) for symbol in tokens[shifted : shifted + _AHEAD]],
            "more_behind": first > _BEHIND,
            "more_ahead": len(tokens) > shifted + _AHEAD,
            "symbol": {"name": new.name, "mark": new.mark},
            "runs": [
                {"child": child, "cells": _cells(run)}
                for child, run in _runs_by_child(scheme.lowered[event], handle, buffer, step, scheme.preserves)
                if run
            ],
        }
        stack[first:] = [new]
        buffer = step.output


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
    name, half = scheme.grammar.name(symbol), _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"


def _runs_by_child(
    template: LoweredTemplate, handle: Sequence[_FormSymbol], before: list[str], step: Step, preserves: bool
) -> Iterator[tuple[int | None, list[str]]]:
    """Cut the new span into runs, each with the index of the child that it came from, or None if the rule wrote it.

    The driver does not record this, so each child's old span is searched for in the new one, in the template's order.
    """
    span = step.output[step.span[0] - 1 : step.span[1]]
    given = searched = 0  # how much of `span` is yielded, and where the next search starts
    for part in _written_parts(template):
        if isinstance(part, Text) and span[searched : searched + 1] == [part.text]:
            searched += 1
        elif isinstance(part, Child):
            child = handle[part.start]
            moved = [child.text] if child.text else _marked_span(child, before)
            start = _find_run(moved, span, searched)
            if start is None and preserves:  # a child's span starts with its trivia, which a template drops
                moved = moved[1:]
                start = _find_run(moved, span, searched)
            if start is not None:
                yield None, span[given:start]
                yield part.start, moved
                given = searched = start + len(moved)
    yield None, span[given:]


def _written_parts(node: Lowered) -> Iterator[Lowered]:
    """The parts of a template that go into the buffer, in order. A call is one part, whatever its arguments."""
    if isinstance(node, Copy | Rewrite | Glued | Attached):
        for inner in node.parts:
            yield from _written_parts(inner)
    else:
        yield node


def _find_run(run: list[str], span: list[str], first: int) -> int | None:
    starts = range(first, len(span)) if run else ()
    return next((start for start in starts if span[start : start + len(run)] == run), None)


def _marked_span(symbol: _FormSymbol, buffer: list[str]) -> list[str]:
    return buffer[symbol.mark[0] - 1 : symbol.mark[1]] if symbol.mark else []


def _symbol_json(symbol: _FormSymbol, buffer: list[str]) -> Json:
    if symbol.mark:
        return {"name": symbol.name, "mark": symbol.mark, "cells": _cells(_marked_span(symbol, buffer))}
    return {"name": symbol.name, "text": _shortened(symbol.text or ""), "cells": []}


def _cells(span: Sequence[str]) -> list[str | int]:
    """The output symbols to show. In a long span, a number stands for that many symbols that are left out."""
    hidden = len(span) - 2 * _SPAN_ENDS
    if hidden <= _SPAN_ENDS:
        return [*map(_shortened, span)]
    return [*map(_shortened, span[:_SPAN_ENDS]), hidden, *map(_shortened, span[-_SPAN_ENDS:])]


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 1] + "…"
