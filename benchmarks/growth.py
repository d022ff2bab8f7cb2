"""What ten times the input costs. The time of a start on the least input is taken off, or it would flatter."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from benchmarks.inputs import statements
from benchmarks.processes import Command
from benchmarks.report import Row, amount, size_of
from benchmarks.workbench import KB, MB, Workbench

_MOST = 15
_NOISE = 0.1  # the share of a start's time by which two runs may differ anyway


class Shape(NamedTuple):
    name: str
    spec: str
    source: Callable[[int], str]  # of so many items
    target: Callable[[int], str]


_HARD_SHAPES = (
    Shape(
        "a long chain",
        'sum: sum "+" "a" => "+" sum "a" | "a"',
        lambda count: "a" + "+a" * count,
        lambda count: "+" * count + "a" * (count + 1),
    ),
    Shape(
        "deep nesting",
        'nest: "(" nest ")" => "[" nest "]" | "a"',
        lambda count: "(" * count + "a" + ")" * count,
        lambda count: "[" * count + "a" + "]" * count,
    ),
    Shape(
        "a rule that mirrors",
        "list: list LETTER => LETTER list | LETTER\nLETTER: /[a-z]/",
        lambda count: "ab" * count,
        lambda count: "ba" * count,
    ),
    Shape(
        "a scanner that backs up",
        'start: ("a" => "x" | /a+b/)*',
        lambda count: "aa" * count,
        lambda count: "xx" * count,
    ),
)
_CONTEXT_SHAPES = (
    Shape(
        "deep scopes",
        '%table t in block\nblock: ("{" => t.add("x", t.next())) block? "}" => block length(t.get("x"))',
        lambda count: "{" * count + "}" * count,
        lambda count: "".join(str(len(str(depth))) for depth in reversed(range(count))),
    ),
    Shape(
        "a left-recursive named translation",
        'start: sum => sum.d\nsum: sum "+" "a" => .d: sum.d "+1" | "a" => .d: "1"',
        lambda count: "a" + "+a" * count,
        lambda count: "1" + "+1" * count,
    ),
    Shape(
        "many calls of later",
        '%table t in block\nstart: block\nblock: ("(" => t.later("x")) block? ")" => $1 block t.set("x", "y")',
        lambda count: "(" * count + ")" * count,
        lambda count: "y" * count,
    ),
    Shape(
        "deep groups",
        '%width 4\nsum: sum "+" "a" => group(sum "+" soft() "a") | "a"',
        lambda count: "a" + "+a" * count,
        lambda count: "a+" * 2 + "\na+" * (count - 2) + "\na" if count > 1 else "a+a",
    ),
    Shape(
        "groups on one long line",
        '%width 999999999\nstart: (/\\w+/ " " => group($1 " "))* "."',
        lambda count: "word " * count + ".",
        lambda count: "word " * count + ".",
    ),
    Shape(
        "keys chosen to collide",
        '%table t\nstart: (KEY ";" => t.add(KEY, "x") t.get(KEY))*\nKEY: /\\w+/',
        lambda count: "".join(_colliding_key(number) + ";" for number in range(count // 20 + 1)),
        lambda count: "x" * (count // 20 + 1),
    ),
)
_LISTS = tuple(
    Shape(f"a {side}-recursive list", spec, lambda count: "a" + ",a" * count, lambda count: "a" * (count + 1))
    for side, spec in (
        ("left", 'list: list "," "a" => list "a" | "a"'),
        ("right", 'list: "a" "," list => "a" list | "a"'),
    )
)


def shapes(bench: Workbench) -> Iterator[Row]:
    for shape in _HARD_SHAPES:
        yield from _time_and_memory(bench, shape, shape.name, 2 * MB)
    for shape in _HARD_SHAPES:
        yield from _time_and_memory(bench, shape, f"{shape.name}, SDT_PURE_PYTHON=1", 50 * KB, pure=True)


def context_shapes(bench: Workbench) -> Iterator[Row]:
    for shape in _CONTEXT_SHAPES:
        yield from _time_and_memory(bench, shape, shape.name, 1 * MB)
    for shape in _CONTEXT_SHAPES:
        yield from _time_and_memory(bench, shape, f"{shape.name}, SDT_PURE_PYTHON=1", 30 * KB, pure=True)


def lists(bench: Workbench) -> Iterator[Row]:
    for shape in _LISTS:
        yield from _time_and_memory(bench, shape, f"{shape.name}, --parser earley", 20 * KB, "--parser", "earley")


def reverse(bench: Workbench) -> Iterator[Row]:
    texts = [bench.write("least", "a"), *(bench.generate(statements, size) for size in (30 * KB, 300 * KB))]
    targets = [bench.output(bench.sdt("infix-to-rpn", text), f"{text.name}.rpn") for text in texts]
    backward = [bench.sdt("infix-to-rpn", "--reverse", target) for target in targets]
    for command, target in zip(backward, targets, strict=True):
        bench.compare(bench.sdt("infix-to-rpn", bench.output(command, "reversed")), target)
    timing, _ = _growth(bench, f"{size_of(targets[-1])} of RPN statements, --reverse", backward)
    yield timing

    long_text = bench.generate(statements, 100 * MB)
    forward = (bench.sdt("infix-to-rpn", long_text), bench.sdt("infix-to-rpn", texts[-1], pure=True))
    reverse_rate, *forward_rates = (
        text.stat().st_size / cost.seconds
        for text, cost in zip((texts[-1], long_text, texts[-1]), bench.race(backward[-1], *forward), strict=True)
    )
    for beside, rate in zip((f"forwards, on {size_of(long_text)}", "forwards, in Python"), forward_rates, strict=True):
        details = f"time for each byte of infix: {amount(reverse_rate)}/s against {amount(rate)}/s"
        yield Row("the same", beside, rate / reverse_rate, details)


def _colliding_key(number: int) -> str:
    """Keys of one length and with the same ends, which all have one hash under the usual multiplier 31 or 33."""
    zero, one = (("Aa", "BB"), ("Ez", "FY"))[number % 2]
    return "key_" + "".join(one if number >> bit & 1 else zero for bit in range(1, 21)) + "_end"


def _time_and_memory(
    bench: Workbench, shape: Shape, work: str, size: int, *options: str, pure: bool = False
) -> tuple[Row, Row]:
    spec = bench.write("shape.sdt", shape.spec)
    count = bench.scaled(size // 2)
    commands = []
    for items in (1, count, 10 * count):
        text = bench.write(f"shape-{items}", shape.source(items))
        commands.append(bench.sdt(spec, text, *options, pure=pure))
        bench.compare(commands[-1], bench.write("expected", shape.target(items) + "\n"))
    return _growth(bench, f"{work}, {size_of(text)}", commands)


def _growth(bench: Workbench, work: str, commands: Sequence[Command]) -> tuple[Row, Row]:
    """`commands` translate the least input, a small one, and ten times that."""
    least, small, large = bench.race(*commands)
    noise = _NOISE * least.seconds
    before, after = (max(cost.seconds - least.seconds, noise) for cost in (small, large))
    times = f"{after:.3f} s against {before:.3f} s, after a start of {least.seconds:.3f} s"
    floor = _MOST if before > noise else None
    if floor is None:
        times += "; too short to judge, so raise --scale"
    memories = f"{amount(large.memory)} against {amount(small.memory)}, of which {amount(least.memory)} to start"
    return (
        Row(work, "a tenth of it: time", after / before, times, floor, less_is_better=True),
        Row("", "a tenth of it: memory", large.memory / small.memory, memories, _MOST, less_is_better=True),
    )
