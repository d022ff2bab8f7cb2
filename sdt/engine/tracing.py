"""The driver's work, one reduction at a time, as in Vinař's Table 2."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence

from sdt.compiling import Program
from sdt.engine.records import Step
from sdt.engine.whole import parsed_from
from sdt.runtime.driver import Driver
from sdt.runtime.protocol import SHIFT, Log
from sdt.runtime.reading import Reading
from sdt.runtime.rebuild import CallHost
from sdt.runtime.render import Item, OutputLimitError, Piece, Renderer, with_line_ends
from sdt.runtime.run import placing_faults
from sdt.runtime.tables import Tables
from sdt.scheme.groups import group_of


def trace(
    program: Program, tables: Tables, call_host: CallHost, name: str, text: str, log: Log | None
) -> Iterator[Step]:
    """`tables` are packed as printed, so that the buffer holds what the paper's does."""
    logged: deque[tuple[int, str]] = deque()  # each of the parser's lines, with the count of events before it
    events: list[int] = []
    parse = program.method.start((lambda line: logged.append((len(events), line))) if log else None)
    events = parse.events
    reading = Reading(tables, parse, name)
    reading.read(text.encode(), True)
    parsed = parsed_from(program, reading)
    rebuilder = parsed.rebuilder(call_host)
    driver, scheme = Driver(rebuilder), program.scheme
    shifted = reductions = 0
    for index, event in enumerate(events if reading.diagnosis else parsed.derivation()):
        while log and logged and logged[0][0] <= index:
            log(logged.popleft()[1])
        with placing_faults(rebuilder, parsed.tokens[min(shifted, len(parsed.tokens) - 1)][1]):
            shifted += driver.drive([event], parsed.tokens[shifted : shifted + 1])
            if event == SHIFT:
                continue
            start, limit = driver.marks[-1][0], rebuilder.output_limit()
            before, span = (_symbols(part, tables, limit) for part in (driver.buffer[:start], driver.buffer[start:]))
        reductions += 1
        production = scheme.grammar.productions[event]
        yield Step(
            reductions,
            production.alternative + 1,
            group_of(scheme.grammar, event, scheme.templates[event]),
            len(driver.marks),
            scheme.grammar.name(production.left),
            (len(before) + 1, len(before) + len(span)),
            before + span,
        )
    while log and logged:
        log(logged.popleft()[1])
    reading.stop()


def _symbols(items: Sequence[Item], tables: Tables, limit: int) -> list[str]:
    if sum(map(len, items)) > limit:
        raise OutputLimitError
    symbols = []
    pending = list(reversed(items))
    while pending:
        item = pending.pop()
        if isinstance(item, Piece) and item.prefix is None:
            pending += reversed(item.items)
        elif item:
            text = Renderer(tables).render([item], limit) if isinstance(item, Piece) else item
            symbols.append(with_line_ends(text, None).decode())
    return symbols
