"""The stepper's pictures: for each reduction, the marked input string and the output buffer around its handle.

A rule as the page shows it: where it stands in the spec, and its spelling with each child told apart.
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
from sdt.scheme.lowering import Attached, Copy, Glued, Lowered, LoweredTemplate, Rewrite
from sdt.scheme.scheme import Scheme
from sdt.scheme.template import Child, Printed, Template, Text, print_template
from sdt.tools.playground.questions import Document, Json

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_LONGEST_NAME = 28
_LONGEST_LITERAL = 40


def symbol_name(scheme: Scheme, symbol: int) -> str:
    """A repetition or a pattern goes by its whole spelling, so a long one loses its middle."""
    name, half = scheme.grammar.name(symbol), _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"


def rule_words(scheme: Scheme, number: int) -> list[Printed]:
    """Children that share a name get their position as a subscript."""
    production = scheme.grammar.productions[number]
    names = [
        symbol_name(scheme, symbol)
        + (str(position).translate(_SUBSCRIPTS) if production.right.count(symbol) > 1 else "")
        for position, symbol in enumerate(production.right, 1)
    ]
    children = tuple(map(Child, range(len(names))))
    return [
        Printed(f"{symbol_name(scheme, production.left)}: "),
        *print_template(Template(0, len(names), children, children), names),
        Printed(" => "),
        *print_template(scheme.templates[number], names, _LONGEST_LITERAL),
    ]


def widened(scheme: Scheme, place: Place | None) -> Place | None:
    """An alternative's place is its first token. This covers its source side, if the line spells that as usual."""
    source = next((each.source for each in scheme.alternatives if each.place == place), None)
    if place and source and place.text.startswith(source, place.column - place.text_column):
        return place._replace(width=len(source))
    return place


def written_parts(node: Lowered) -> Iterator[Lowered]:
    """What goes into the buffer, in order. A call is one part, whatever its arguments."""
    if isinstance(node, Copy | Rewrite | Glued | Attached):
        for inner in node.parts:
            yield from written_parts(inner)
    else:
        yield node


_BEHIND, _AHEAD = 6, 8  # symbols that are shown on each side of the handle
_SPAN_ENDS = 4  # output symbols that are shown at each end of a long span
_LONGEST_TEXT = 16  # characters of a token or an output symbol


class _Symbol(NamedTuple):
    """One of the input string. `start` and `stop` are the characters that it covers."""

    name: str
    start: int
    stop: int
    text: str | None = None  # a token's
    mark: tuple[int, int] | None = None  # a nonterminal's


def frames(engine: Engine, spec: Document, source: Document) -> Json:
    """The frames up to the first error; `is_cut` if there would be too many."""
    found: list[Json] = []
    with suppress(InputError, LimitError):  # the translation reports them
        for frame in islice(_frames(engine, spec, source), limits.PLAYGROUND_STEPS + 1):
            found.append(frame)
    return {"frames": found[: limits.PLAYGROUND_STEPS], "is_cut": len(found) > limits.PLAYGROUND_STEPS}


def _frames(engine: Engine, spec: Document, source: Document) -> Iterator[Json]:
    scheme = engine.scheme
    as_utf8(source.text, source.name, InputError)  # a lone surrogate is an error of the input
    trace = engine.start_trace(source.name, source.text)
    tokens, steps = _tokens(scheme, trace.parsed), trace.steps()
    stack: list[_Symbol] = []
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
        new = _Symbol(symbol_name(scheme, production.left), start, end, mark=step.span)
        yield {
            "rule": step.rule,
            "group": step.group,
            "words": rule_words(scheme, event),
            "spec_range": spec.range_of(widened(scheme, production.place)),
            "input_range": source.range(start, end),
            "behind": [_column(symbol, buffer) for symbol in stack[max(0, first - _BEHIND) : first]],
            "handle": [_column(symbol, buffer) for symbol in handle],
            "ahead": [_column(symbol, buffer) for symbol in tokens[shifted : shifted + _AHEAD]],
            "more_behind": first > _BEHIND,
            "more_ahead": len(tokens) > shifted + _AHEAD,
            "symbol": {"name": new.name, "mark": new.mark},
            "runs": [
                {"child": child, "cells": _cells(run)}
                for child, run in _runs(scheme.lowered[event], handle, buffer, step, scheme.preserves)
                if run
            ],
        }
        stack[first:] = [new]
        buffer = step.output


def _tokens(scheme: Scheme, parsed: Parsed) -> list[_Symbol]:
    tokens = []
    offset = characters = 0
    for terminal, start, stop in parsed.tokens:
        if terminal == END:
            break
        characters += len(parsed.text.between(offset, start).decode())
        text, offset = parsed.text.between(start, stop).decode(), max(offset, start)
        tokens.append(_Symbol(symbol_name(scheme, terminal), characters, characters + len(text), text))
    return tokens


def _runs(
    template: LoweredTemplate, handle: Sequence[_Symbol], before: list[str], step: Step, preserves: bool
) -> Iterator[tuple[int | None, list[str]]]:
    """The new span in pieces, each with the child that it comes from, or None if the rule itself wrote it."""
    span = step.output[step.span[0] - 1 : step.span[1]]
    given = searched = 0
    for part in written_parts(template):
        if isinstance(part, Text) and span[searched : searched + 1] == [part.text]:
            searched += 1
        elif isinstance(part, Child):
            child = handle[part.start]
            moved = [child.text] if child.text else _span(child, before)
            start = _find(moved, span, searched)
            if start is None and preserves:  # the ignored text before a child is in its span, and a template drops it
                moved = moved[1:]
                start = _find(moved, span, searched)
            if start is not None:
                yield None, span[given:start]
                yield part.start, moved
                given = searched = start + len(moved)
    yield None, span[given:]


def _find(run: list[str], span: list[str], first: int) -> int | None:
    starts = range(first, len(span)) if run else ()
    return next((start for start in starts if span[start : start + len(run)] == run), None)


def _span(symbol: _Symbol, buffer: list[str]) -> list[str]:
    return buffer[symbol.mark[0] - 1 : symbol.mark[1]] if symbol.mark else []


def _column(symbol: _Symbol, buffer: list[str]) -> Json:
    if symbol.mark:
        return {"name": symbol.name, "mark": symbol.mark, "cells": _cells(_span(symbol, buffer))}
    return {"name": symbol.name, "text": _shortened(symbol.text or ""), "cells": []}


def _cells(span: Sequence[str]) -> list[str | int]:
    """A number stands for that many symbols that are left out."""
    hidden = len(span) - 2 * _SPAN_ENDS
    if hidden <= _SPAN_ENDS:
        return [*map(_shortened, span)]
    return [*map(_shortened, span[:_SPAN_ENDS]), hidden, *map(_shortened, span[-_SPAN_ENDS:])]


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 1] + "…"
