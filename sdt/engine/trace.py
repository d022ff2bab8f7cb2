"""The driver's work, one reduction at a time, as in Vinař's Table 2."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from sdt.compiler import Program
from sdt.engine.forest_run import parsed_from
from sdt.memory import MemoryWatch
from sdt.runtime.driver.context import ContextInterpreter
from sdt.runtime.driver.interpreter import CallHost
from sdt.runtime.driver.layout import argument_renderer
from sdt.runtime.driver.line_editing import is_comment_cue
from sdt.runtime.driver.render import BufferItem, Marker, OutputLimitError, Piece, with_line_ends
from sdt.runtime.driver.vinar import Driver, drive_first_reading
from sdt.runtime.protocol import END, SHIFT, Log, Parse, Parser
from sdt.runtime.reader import Token
from sdt.runtime.run import InputReader, placing_failures
from sdt.runtime.settings import RunSettings
from sdt.runtime.table_format import LAYOUT_SOFT
from sdt.runtime.tables import Tables
from sdt.scheme.scheme import Scheme
from sdt.scheme.template import vinar_group

_SYMBOLS_PER_LOOK = 1 << 19  # that are copied into steps between two looks at the memory in use
_STEP_SIZE = 64  # what else a step holds, counted in symbols
_MEMORY_ADVICE = "each step holds the whole output so far; trace a shorter input, or do not keep the steps"


class Step(NamedTuple):
    """One reduction of a trace. Everything counts from 1."""

    step: int
    rule: int  # the alternative, in the spec's order
    group: str
    position: int  # of the new symbol in the input string
    symbol: str
    span: tuple[int, int]  # its first and last output symbols; if it has none, the last is before the first
    output: list[str]  # the whole buffer, which is not yet laid out: a `soft` is flat, and `nest` has added nothing


class NewSpan(NamedTuple):
    """The items of the buffer that a reduction's left side spans."""

    kept: list[list[BufferItem]]  # those of each leading child that stays in place
    tail: list[BufferItem]  # what the rule's code wrote after them


class Trace:
    """An input, parsed up to its first error. With `tables` made `as_in_paper`, the buffer is Vinař's."""

    def __init__(
        self,
        program: Program,
        scheme: Scheme,
        method: Parser,
        tables: Tables,
        call_host: CallHost,
        name: str,
        text: str,
        log: Log | None,
        settings: RunSettings,
    ) -> None:
        self._scheme, self._call_host, self._log = scheme, call_host, log
        self._logged: deque[tuple[int, str]] = deque()  # the parser's lines, each with the count of events before it
        parse = _start_logging(method, self._logged) if log else method.start()
        self._reading = InputReader(tables, parse, name)
        self._reading.read(text.encode(), True)
        self.parsed = parsed_from(program, self._reading, settings)
        self.events = parse.events if self._reading.recovery else self.parsed.derivation()

    def steps(self) -> Iterator[Step]:
        """A step for each reduction among the events. The input's errors, if it has any, are raised after the last."""
        return (step for step, _ in self.steps_by(self.parsed.interpreter(self._call_host)))

    def steps_by(self, interpreter: ContextInterpreter) -> Iterator[tuple[Step, NewSpan]]:
        """As `steps`, for a caller that watches a fresh interpreter of its own. Of two readings, it is the second."""
        with interpreter.faults.reported_too():
            yield from self._steps(interpreter)
        interpreter.faults.raise_any()

    def _steps(self, interpreter: ContextInterpreter) -> Iterator[tuple[Step, NewSpan]]:
        parsed, reading, log, logged = self.parsed, self._reading, self._log, self._logged
        watched, scheme = _WatchedDriver(interpreter), self._scheme
        rejected = END, reading.reader.position, reading.reader.position  # stands in for a token that was not taken
        with placing_failures(interpreter, reading.reader.position):
            drive_first_reading(interpreter, self.events, [*parsed.tokens, rejected])
        if reading.recovery and parsed.tables.reads_twice:
            interpreter.faults.is_muted = True  # what `later` would have found may lie beyond the syntax error
        shifted = reductions = copied = 0
        watch = MemoryWatch("the trace needs", _MEMORY_ADVICE)
        for index, event in enumerate(self.events):
            while log and logged and logged[0][0] <= index:
                log(logged.popleft()[1])
            token = parsed.tokens[shifted] if shifted < len(parsed.tokens) else rejected
            _, token_start, _ = token
            with placing_failures(interpreter, token_start):
                span = watched.step(event, token)
            if event == SHIFT:
                shifted += 1
                continue
            reductions += 1
            copied += len(watched.symbols) + _STEP_SIZE
            if copied > _SYMBOLS_PER_LOOK:
                copied = 0
                watch.look(place=partial(parsed.text.place, token_start))
            production = scheme.grammar.productions[event]
            step = Step(
                reductions,
                production.alternative + 1,
                vinar_group(scheme.grammar, event, scheme.templates[event]),
                len(watched.starts),
                scheme.grammar.name(production.left),
                (watched.starts[-1] + 1, len(watched.symbols)),
                watched.symbols.copy(),
            )
            yield step, span
        while log and logged:
            log(logged.popleft()[1])
        if reading.recovery:
            reading.recovery.feed(b"", True)
        with placing_failures(interpreter, reading.reader.position):
            interpreter.end_input()


def _start_logging(method: Parser, logged: deque[tuple[int, str]]) -> Parse:
    events: list[int] = []  # a parser may log before `start` returns
    parse = method.start(lambda line: logged.append((len(events), line)))
    events = parse.events
    return parse


class _WatchedDriver:
    """A driver, with its buffer as a list of output symbols. Only the tail that an event changes is read again."""

    def __init__(self, interpreter: ContextInterpreter) -> None:
        self.symbols: list[str] = []
        self.starts: list[int] = []  # for each mark, the count of output symbols before it
        self._interpreter, self._driver = interpreter, Driver(interpreter)

    def step(self, event: int, next_token: Token) -> NewSpan:
        driver, tables = self._driver, self._interpreter.tables
        length, kept = (0, 0) if event == SHIFT else (tables.rules[event].length, tables.rules[event].kept)
        if kept < length:
            (first_item, *_), first_symbol = driver.marks[kept - length], self.starts[kept - length]
        else:
            first_item, first_symbol = len(driver.buffer), len(self.symbols)
        bounds = [start for start, *_ in driver.marks[len(driver.marks) - length :][:kept]]
        kept_spans = [driver.buffer[start:stop] for start, stop in pairwise([*bounds, first_item])]
        driver.drive([event], [next_token])
        tail, limit = driver.buffer[first_item:], self._interpreter.output_limit()
        self.symbols[first_symbol:] = _symbols(tail, tables, limit)
        if length:
            del self.starts[len(driver.marks) :]
        else:
            self.starts.append(first_symbol)
        return NewSpan(kept_spans, tail)


def _symbols(items: Sequence[BufferItem], tables: Tables, limit: int) -> list[str]:
    if sum(map(len, items)) > limit:
        raise OutputLimitError
    return [text for item in unlinked(items) if (text := symbol_text(item, tables, limit))]


def unlinked(items: Sequence[BufferItem]) -> Iterator[BufferItem]:
    """The items, with those of each piece in its place. The result of `indent` is one symbol, and stays whole."""
    pending = list(reversed(items))
    while pending:
        item = pending.pop()
        if isinstance(item, Piece) and item.prefix is None:
            pending += reversed(item.items)
        else:
            yield item


def symbol_text(item: BufferItem, tables: Tables, limit: int) -> str:
    """The output symbol that an item is, or nothing if it is none."""
    if isinstance(item, Marker):
        text = item.first if item.kind == LAYOUT_SOFT else b""
    else:
        text = argument_renderer(tables).render([item], limit) if isinstance(item, Piece) else item
    return with_line_ends(text, None).decode() + "\n" * is_comment_cue(item) if text else ""
