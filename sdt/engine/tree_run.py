"""The records of a tree, made in Python from any parser's events. `native/c/lr_parser.c` has the twin."""

from __future__ import annotations

from array import array
from collections.abc import Sequence

from sdt.compiler import Program
from sdt.engine.forest_run import ForestRun, parsed_from
from sdt.parsers.sppf import ForestParse
from sdt.runtime.collector import collector_paused
from sdt.runtime.hosts import HostCaller
from sdt.runtime.protocol import SHIFT, Parse
from sdt.runtime.reader import Token
from sdt.runtime.settings import RunSettings


class TreeRun(ForestRun):
    """The `Run` of a program that makes a tree. Its output is the records that `table_format` describes."""

    def __init__(self, program: Program, parse: Parse, name: str) -> None:
        super().__init__(program, parse, name, HostCaller({}), None, False, RunSettings())
        tables = program.tables
        self._is_node = [tables.node_names[rule.left - len(tables.names)] is not None for rule in tables.rules]
        self._firsts: list[int] = []  # for each symbol on the parser's stack, the index of its first record
        self._count = self._last_end = 0

    @collector_paused()
    def feed(self, chunk: bytes, final: bool) -> bytes:
        reading, reader = self._reading, self._reading.reader
        reading.feed(chunk, final)
        if isinstance(reader.parse, ForestParse):
            return self._record(parsed_from(self._program, reading).derivation(), reader.tokens) if final else b""
        records = self._record(reader.parse.events, reader.tokens)
        reader.parse.events.clear()
        return records

    def _record(self, events: Sequence[int], tokens: list[Token]) -> bytes:
        """Takes the tokens that are shifted out of their list."""
        tables, is_node, firsts, words = self._program.tables, self._is_node, self._firsts, array("I")
        count, last_end, shifted = self._count, self._last_end, 0
        for event in events:
            if event == SHIFT:
                symbol, start, stop = tokens[shifted]
                shifted += 1
                last_end = stop if stop > start else last_end
                firsts.append(count)
            else:
                symbol, length, _, _, _ = tables.rules[event]
                if not length:
                    firsts.append(count)
                elif length > 1:
                    del firsts[1 - length :]
                if not is_node[event]:
                    continue
                start = firsts[-1]
            words.extend((symbol, start, last_end))
            count += 1
        del tokens[:shifted]
        self._count, self._last_end = count, last_end
        return words.tobytes()
