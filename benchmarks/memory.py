"""The peak memory of each way into the library, for each byte of input."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from typing import NamedTuple

from benchmarks import inputs
from benchmarks.processes import Command
from benchmarks.report import Row, amount, size_of
from benchmarks.workbench import MB, Workbench

# Only the library's memory counts: the text is read at the same size in both of the processes that are compared, and
# tokens are made one at a time.
_PROGRAM = """\
import re, sys, sdt
path, length, parser, call = sys.argv[1:]
def tokens(text):
    for match in re.finditer(r"(?P<NUMBER>[0-9][0-9.]*(?:e-?[0-9]+)?)|(?P<CNAME>\\w+)|\\S", text):
        yield match.lastgroup or match[0], match[0]
rpn = sdt.load("infix-to-rpn", parser=parser)
with open(path, "rb") as file:
    data = file.read()
whole = data.decode()
text = whole if length == "whole" else "a"
eval(call)
"""


class Way(NamedTuple):
    work: str
    call: str
    size: int
    parser: str = "auto"
    is_pure: bool = False

    @property
    def is_reversed(self) -> bool:
        return "reverse" in self.call


_TRANSLATE, _MAP = "rpn.translate(text)", "rpn.run(text).source_map()"
_WAYS = [
    Way("translate", _TRANSLATE, 20 * MB),
    Way("run and source_map", _MAP, 5 * MB),
    Way("translate_tokens", "rpn.translate_tokens(tokens(text))", 5 * MB),
    Way("parse", "rpn.parse(text)", 20 * MB),
    Way("translate_all", "list(rpn.translate_all(text))", 20 * MB),
    Way("trace, to its first step", "next(rpn.trace(text))", MB),
    Way("translate, SDT_PURE_PYTHON=1", _TRANSLATE, 5 * MB, is_pure=True),
    Way("run and source_map, SDT_PURE_PYTHON=1", _MAP, MB, is_pure=True),
    *(Way(f"translate, {parser}", _TRANSLATE, MB, parser) for parser in ("lr1", "precedence", "earley", "pushdown")),
    Way("translate_all, earley", "list(rpn.translate_all(text))", MB, "earley"),
    Way("translate, in reverse", "rpn.reverse().translate(text)", MB),
    Way("translate_tokens, in reverse", "rpn.reverse().translate_tokens(tokens(text))", MB),
    Way("run and source_map, in reverse", "rpn.reverse().run(text).source_map()", MB),
]


def ways_in(bench: Workbench) -> Iterator[Row]:
    for way in _WAYS:
        path = bench.generate(inputs.statements, way.size)
        if way.is_reversed:
            path = bench.output(bench.sdt("infix-to-rpn", path), "rpn")
        environment = bench.sdt(pure=way.is_pure).environment
        least, whole = (
            Command((sys.executable, "-c", _PROGRAM, path, length, way.parser, way.call), environment=environment)
            for length in ("least", "whole")
        )
        bench.output(least)  # warms the cache, since compiling has a peak of its own
        start, peak = (cost.memory for cost in bench.race(least, whole))
        details = f"bytes for each byte of input; a peak of {amount(peak)}, of which {amount(start)} to start"
        yield Row(f"{way.work}, {size_of(path)}", "", max(0, peak - start) / path.stat().st_size, details, unit=" B")
