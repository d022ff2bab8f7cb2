"""Bytes a second, beside flex and Bison, Lark and jq."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from benchmarks import peers
from benchmarks.inputs import json_records, statements
from benchmarks.processes import Command, tool
from benchmarks.report import Row, amount, size_of
from benchmarks.workbench import KB, MB, Workbench

# What is done for each name, the spec's declarations, and the template for a name. Each writes the name itself.
_TABLE_USES = (
    ("a get for each name", "%table names", "names.get(CNAME, names.set(CNAME, CNAME) CNAME)"),
    ("a scoped set for each name", "%table names in expr", "CNAME names.set(CNAME, CNAME)"),
)


def rpn(bench: Workbench) -> Iterator[Row]:
    text = bench.generate(statements, 100 * MB)
    peer = Command((peers.flex_and_bison("rpn", bench.folder),), stdin=text)
    ratio, details = _beside_program(bench, "infix-to-rpn", text, peer)
    yield Row(f"{size_of(text)} of statements to RPN", "flex and Bison, straight to a buffer", ratio, details, 1, 2)


def prefix(bench: Workbench) -> Iterator[Row]:
    text = bench.generate(statements, 100 * MB)
    peer = Command((peers.flex_and_bison("prefix", bench.folder),), stdin=text)
    ratio, details = _beside_program(bench, "infix-to-polish", text, peer)
    yield Row(f"{size_of(text)} of statements to prefix", "flex and Bison, joining strings", ratio, details, 1.5, 3)


def lark(bench: Workbench) -> Iterator[Row]:
    yield _beside_lark(bench, "", "lalr", (100 * MB, 2 * MB), floor=200, aim=500)


def lark_at_50(bench: Workbench) -> Iterator[Row]:
    yield _beside_lark(bench, "", "lalr", (50 * MB, 2 * MB), floor=50)


def pure(bench: Workbench) -> Iterator[Row]:
    yield _beside_lark(bench, ", SDT_PURE_PYTHON=1", "lalr", (5 * MB, 2 * MB), floor=1.5, aim=3, pure=True)


def earley(bench: Workbench) -> Iterator[Row]:
    yield _beside_lark(bench, ", --parser earley", "earley", (500 * KB, 50 * KB), floor=5)


def json(bench: Workbench) -> Iterator[Row]:
    text = bench.generate(json_records, 100 * MB)
    ratio, details = _beside_program(bench, "json-minify", text, Command((tool("jq"), "-c", ".", text)))
    yield Row(f"json-minify, {size_of(text)}", "jq -c .", ratio, details, 5, 10)


def pretty(bench: Workbench) -> Iterator[Row]:
    """jq breaks every array and object, so the outputs are compared at a width in which nothing fits."""
    text = bench.generate(json_records, 100 * MB)
    peer = Command((tool("jq"), ".", text))
    bench.compare(bench.sdt("json-pretty", text, "--width", "0"), peer)
    our_rate, peer_rate = (
        text.stat().st_size / cost.seconds for cost in bench.race(bench.sdt("json-pretty", text), peer)
    )
    details = f"{amount(our_rate)}/s against {amount(peer_rate)}/s"
    yield Row(f"json-pretty, {size_of(text)}", "jq .", our_rate / peer_rate, details, 3, 6)


def tables(bench: Workbench) -> Iterator[Row]:
    text = bench.generate(statements, 100 * MB)
    for work, declarations, template in _TABLE_USES:
        atom = f'%override atom: NUMBER | CNAME => {template} | "(" expr ")" => expr'
        spec = bench.write("tables.sdt", f"%include infix-to-rpn\n{declarations}\n{atom}\n")
        ratio, details = _beside_program(bench, spec, text, bench.sdt("infix-to-rpn", text))
        yield Row(f"{size_of(text)} to RPN, {work}", "the same spec without the table", ratio, details, 0.333, 0.5)


def _beside_program(bench: Workbench, spec: str | Path, text: Path, peer: Command) -> tuple[float, str]:
    ours = bench.sdt(spec, text)
    bench.compare(ours, peer)
    counting = Command((tool("wc"), "-w", text), environment={"LC_ALL": "C"})
    our_rate, peer_rate, limit = (text.stat().st_size / cost.seconds for cost in bench.race(ours, peer, counting))
    return our_rate / peer_rate, f"{amount(our_rate)}/s against {amount(peer_rate)}/s; wc -w: {amount(limit)}/s"


def _beside_lark(
    bench: Workbench,
    variant: str,
    parser: str,
    sizes: tuple[int, int],
    floor: float,
    aim: float | None = None,
    pure: bool = False,
) -> Row:
    """`sizes` are those of our input and of Lark's, which is the start of ours."""
    text, start = (bench.generate(statements, size) for size in sizes)
    options = ("--parser", "earley") if parser == "earley" else ()
    peer = peers.lark_to_prefix(parser, start)
    bench.compare(bench.sdt("infix-to-polish", start, *options, pure=pure), peer)
    our_cost, peer_cost = bench.race(bench.sdt("infix-to-polish", text, *options, pure=pure), peer)
    our_rate, peer_rate = text.stat().st_size / our_cost.seconds, start.stat().st_size / peer_cost.seconds
    return Row(
        f"{size_of(text)} of statements to prefix{variant}",
        "Lark's Earley, basic lexer" if parser == "earley" else "Lark's LALR, inline transformer",
        our_rate / peer_rate,
        f"{amount(our_rate)}/s against {amount(peer_rate)}/s on the first {size_of(start)}",
        floor,
        aim,
    )
