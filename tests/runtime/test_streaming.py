"""Output comes as soon as it is certain, and the input behind it is forgotten."""

import pytest

import sdt
from sdt.runtime.table_format import CONTEXT
from sdt.tools.check.report import streaming_obstacle
from tests.support.runs import held_text, outcome, program_of, start

SUMS = '%ignore " "\n%join " "\nsum: sum "+" W => "+" sum W | W\nW: /\\w+/\n'
LINES = f'start: (sum "\\n")*\n{SUMS}'
BLOCKS = """
%preserve NOTE
%ignore " "
%ignore NOTE
%declare IN OUT
%indent NL IN OUT "(" ")"
start: item*
item: W "=" W NL => $3 "=" $1 NL | W ":" NL IN item+ OUT
W: /\\w+/
NL: /\\n */
NOTE: /#.*/
"""


def test_each_line_is_answered_before_the_next_comes(runtime):
    run = start(program_of(LINES), runtime)
    assert [run.feed(line, False) for line in (b"a + b\n", b"c +", b" d + e\r\n")] == [b"+ a b\n", b"", b"+ + c d e\n"]
    assert run.feed(b"", True) == b""


def test_a_header_does_not_hold_back_what_follows(runtime):
    run = start(program_of(f'start: lines=(sum "\\n")* => "begin" lines "end"\n{SUMS}'), runtime)
    assert (run.feed(b"a + b\n", False), run.feed(b"", True)) == (b"begin + a b\n", b"end")


@pytest.mark.parametrize(
    ("spec", "unit", "expected"),
    [
        (LINES, "é + 𝒜 + x\r\n", "+ + é 𝒜 x\n"),
        (LINES, "+".join(["word"] * 200) + "\n", "+ " * 199 + " ".join(["word"] * 200) + "\n"),
        (BLOCKS, "a:\r\n  b = c # é\r\n  d=e\n", "a:\r\n  # é\r\n  c=b\r\n  e=d\n"),
        ('start: (W "\\n" => line(W) text(W) @n "\\n")*\nW: /x+/', "xx\n", None),
    ],
    ids=["short", "long", "blocks", "numbered"],
)
def test_a_long_input_is_not_held(runtime, spec, unit, expected):
    count = 20 * CONTEXT // len(unit)
    data, run, parts = (unit * count).encode(), start(program_of(spec), runtime), []
    for index in range(0, len(data), 1001):
        parts.append(run.feed(data[index : index + 1001], False))
        assert len(held_text(run, runtime)) < 3 * CONTEXT
    last = run.feed(b"", True)
    whole = expected * count if expected else "".join(f"{number}xx{number}\n" for number in range(1, count + 1))
    assert b"".join(parts) + last == whole.encode() and len(last) < 2 * len(unit) + 20


@pytest.mark.parametrize("bad", [b"+", b"\xe2\x82", b"?"])
def test_tokens_characters_line_ends_and_places_at_every_chunk_size(runtime, bad):
    program, good = program_of(LINES), "alpha + é𝒜\r\nb+c\rdelta\n".encode()
    for size in range(1, len(good) + 8):
        assert outcome(program, runtime, good, size) == "+ alpha é𝒜\n+ b c\ndelta\n".encode()
        _, messages = outcome(program, runtime, good + "é + ".encode() + bad + b" x\r\n", size)
        assert [place for _, place in messages] == [(4, 5)]


def test_a_look_behind_that_re_matches_sees_earlier_parts(runtime):
    program = program_of('start: ("a" | "b" | C => "!" | "c")*\nC: /(?<=ab)(c)\\1?/\n%ignore " "')
    assert {outcome(program, runtime, b"bb abcc a", size) for size in range(1, 9)} == {b"bbab!a"}


def test_a_host_function_fails_at_its_place_far_into_an_input(runtime):
    translator = sdt.loads('%function f\nstart: (W "\\n" => f(W))*\nW: /\\w+/', functions={"f": lambda n: str(int(n))})
    with pytest.raises(sdt.InputError) as caught:
        translator.translate(("1" * 99 + "\n") * 3000 + "x\n")
    assert (caught.value.line, caught.value.column) == (3001, 1)


@pytest.mark.parametrize(
    ("spec", "reason"),
    [
        (LINES, None),
        (SUMS, "needs all of `sum`"),
        ('start: "a" start | "b"', "nests to the right"),
        ("start: W*\nW: /(a)\\1/", "matched by `re`"),
    ],
)
def test_the_rule_that_prevents_streaming_is_named(spec, reason):
    found = streaming_obstacle(program_of(spec))
    assert reason in found.message if reason else found is None
