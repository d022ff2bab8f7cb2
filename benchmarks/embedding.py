"""The library's ways in, beside Lark's. Both sides are called in this process, so no start or loading is counted."""

from __future__ import annotations

import re
import time
from collections import deque
from collections.abc import Callable, Iterator
from timeit import Timer

from lark import UnexpectedInput

import sdt
from benchmarks.inputs import statements
from benchmarks.peers import lark_trees
from benchmarks.processes import FailedError
from benchmarks.report import Row, amount
from benchmarks.workbench import KB, MB, Workbench

_TINY, _TINY_REJECTED = "(a + 2) * b", "(a + 2) * * b"
_NAMES_SPEC = '%import common (CNAME, WS)\n%ignore WS\n%join " "\n'
_TURN = 0.1  # seconds, at scale 1, for which a quick call is repeated


def tiny(bench: Workbench) -> Iterator[Row]:
    rpn, lark = sdt.load("infix-to-rpn"), lark_trees.compact_parser()
    _compare("translation", rpn.translate(_TINY), lark_trees.to_rpn(lark.parse(_TINY)))
    ours, peer = _race(bench, lambda: rpn.translate(_TINY), lambda: lark.parse(_TINY))
    yield Row(f"translate, {_TINY}", "Lark's LALR, only parsing", peer / ours, _times(ours, peer), 20, 40)


def rejected(bench: Workbench) -> Iterator[Row]:
    rpn, lark = sdt.load("infix-to-rpn"), lark_trees.compact_parser()
    _compare("place of the error", _place_of_error(rpn.translate), _place_of_error(lark.parse))
    ours, peer = _race(bench, lambda: _place_of_error(rpn.translate), lambda: _place_of_error(lark.parse))
    yield Row(f"line and column of the error in {_TINY_REJECTED}", "Lark's LALR", peer / ours, _times(ours, peer), 1, 3)


def tokens(bench: Workbench) -> Iterator[Row]:
    rpn, lark, text = sdt.load("infix-to-rpn"), lark_trees.compact_parser(), _statements(bench, 500 * KB)
    from_lark = list(lark_trees.full_parser().lex(text))
    pairs = [(token.type if token.type in ("NUMBER", "CNAME") else token.value, token.value) for token in from_lark]
    expected = lark_trees.to_rpn(lark.parse(text))
    _compare("translation of Lark's tokens", rpn.translate_tokens(from_lark), expected)
    _compare("translation of pairs", rpn.translate_tokens(pairs), expected)
    *our_times, peer = _race(
        bench, lambda: rpn.translate_tokens(from_lark), lambda: rpn.translate_tokens(pairs), lambda: lark.parse(text)
    )
    for kind, ours in zip(("Lark tokens", "pairs"), our_times, strict=True):
        work = f"translate_tokens, {len(pairs):,} {kind}"
        yield Row(work, "Lark's LALR, lexing and parsing", peer / ours, _rates(text, ours, peer), 15, 30)


def source_map(bench: Workbench) -> Iterator[Row]:
    rpn, text = sdt.load("infix-to-rpn"), _statements(bench, 5 * MB)
    _compare("translation", rpn.run(text).text, rpn.translate(text))
    ours, peer = _race(bench, lambda: rpn.run(text).source_map(), lambda: rpn.translate(text))
    work = f"run(text).source_map(), {amount(len(text))}"
    yield Row(work, "translate(text)", peer / ours, _rates(text, ours, peer), 0.1, 0.2)


def tree(bench: Workbench) -> Iterator[Row]:
    rpn, lark, text = sdt.load("infix-to-rpn"), lark_trees.full_parser(), _statements(bench, 500 * KB)
    outline = [(node.text if node.is_token else node.symbol, len(node.children)) for node in rpn.parse(text).walk()]
    _compare("tree", outline, lark_trees.outline(lark.parse(text)))
    ours, peer, our_walk, peer_walk = _race(
        bench,
        lambda: rpn.parse(text),
        lambda: lark.parse(text),
        lambda: deque(rpn.parse(text).walk(), maxlen=0),
        lambda: deque(lark_trees.walk(lark.parse(text)), maxlen=0),
    )
    work = f"parse, {amount(len(text))}"
    yield Row(work, "Lark's LALR, building the same tree", peer / ours, _rates(text, ours, peer), 50, 100)
    work += f", and a walk of all {len(outline):,} nodes"
    yield Row(work, "the same, and a walk", peer_walk / our_walk, _rates(text, our_walk, peer_walk))


def host_call(bench: Workbench) -> Iterator[Row]:
    """A call costs what it adds to the same spec without it. Lark's is lost in its noise, so there the wholes count."""
    names = re.findall(r"\b[a-z]\w*", _statements(bench, 2 * MB))
    text, count = " ".join(names), len(names)
    calling = sdt.loads(_NAMES_SPEC + "%function same\nstart: (CNAME => same(CNAME))*", functions={"same": _same})
    plain, lark = sdt.loads(_NAMES_SPEC + "start: (CNAME => CNAME)*"), lark_trees.calling_parser(_same)
    _compare("translation", calling.translate(text), lark.parse(text))
    _compare("translation without the call", plain.translate(text), text)
    times = _race(
        bench,
        lambda: calling.translate(text),
        lambda: plain.translate(text),
        lambda: [_same(name) for name in names],
        lambda: lark.parse(text),
    )
    whole, without, loop, peer = (seconds / count for seconds in times)
    call, details = whole - without, f"the cost: {_times(whole - without, loop)}"
    yield Row("a host call", "the same call in a Python loop", call / loop, details, 10, less_is_better=True)
    work = f"{count:,} names, with a host call for each"
    yield Row(work, "Lark's LALR, inline transformer", peer / whole, f"{_times(whole, peer)} for each")


BENCHMARKS: dict[str, Callable[[Workbench], Iterator[Row]]] = {
    "tiny": tiny,
    "rejected": rejected,
    "tokens": tokens,
    "source-map": source_map,
    "tree": tree,
    "host-call": host_call,
}


def _same(name: str) -> str:
    return name


def _statements(bench: Workbench, size: int) -> str:
    return bench.generate(statements, size).read_text(encoding="ascii")


def _place_of_error(read: Callable[[str], object]) -> tuple[int | None, int | None]:
    try:
        read(_TINY_REJECTED)
    except (sdt.InputError, UnexpectedInput) as error:
        return error.line, error.column
    raise FailedError(f"`{_TINY_REJECTED}` was accepted")


def _compare(subject: str, ours: object, peers: object) -> None:
    if ours != peers:
        raise FailedError(f"the {subject} differs from the peer's")


def _race(bench: Workbench, *calls: Callable[[], object]) -> list[float]:
    """The least processor time for one call of each. They take turns, with the garbage collector off."""
    timers = [Timer(call, timer=time.process_time) for call in calls]
    counts = [_count_for(timer, _TURN * min(1, bench.scale)) for timer in timers]
    turns = list(zip(timers, counts, strict=True))
    rounds = [[timer.timeit(count) / count for timer, count in turns] for _ in range(bench.runs)]
    return [min(times) for times in zip(*rounds, strict=True)]


def _count_for(timer: Timer, seconds: float) -> int:
    """A number of calls that takes at least so long."""
    count = 1
    while timer.timeit(count) < seconds:
        count *= 2
    return count


def _times(ours: float, peer: float) -> str:
    return " against ".join(f"{each * 1e6:.3g} µs" if each >= 1e-6 else f"{each * 1e9:.0f} ns" for each in (ours, peer))


def _rates(text: str, ours: float, peer: float) -> str:
    return f"{amount(len(text) / ours)}/s against {amount(len(text) / peer)}/s"
