"""The messages depend on neither the runtime nor the chunks, and the work and memory that they take are bounded."""

import io
import os
import tracemalloc
from random import Random

import pytest

import sdt
from tests.support.broken import BLOCKS, STATEMENTS, places

FILLER = '{"é": [1, "two", null]},\r\n' * 1_000
LONG = "[\n" + FILLER + "[1 2],\n" + FILLER + '{"ž": 1 "b": 2},\n' + FILLER + "[[3],\n" + FILLER + "4\n\n"


def pure(monkeypatch, load, spec):
    with monkeypatch.context() as patch:
        patch.setenv("SDT_PURE_PYTHON", "1")
        return load(spec)


@pytest.mark.parametrize("size", [61, 30_011, 1 << 18])
def test_places_are_right_far_into_an_input(json, rejection, monkeypatch, size):
    error = rejection(json, LONG, size)
    assert places(error) == [(1_002, 4), (2_003, 9), (4_005, 2)]
    assert str(error.diagnostics[-1].notes[0].place) == "<input>:3004:1"
    assert str(error) == str(rejection(pure(monkeypatch, sdt.load, "json-minify"), LONG))


def test_blocks_are_followed_far_into_an_input(runtime, rejection):
    filler = "  if a:\n    b = (c +\n d)\n" * 1_000
    text = "if a:\n  b = = c\n" + filler + "   b = c\n" + filler + "  b = (c\n"
    for size in (997, 1 << 18):
        assert places(rejection(sdt.loads(BLOCKS), text, size)) == [(2, 7), (3_003, 4), (6_004, 9)]


@pytest.mark.parametrize(
    ("spec", "valid"),
    [
        (STATEMENTS, b"a = (1 + b) * 2;\r\nwhile (a) {\n  b = a - 1;\n}\n"),
        (BLOCKS, b"if a:\n  b = (c +\n d)\n  if b:\n    c = d\ne = f\n"),
        ('start: (W "=" "[" W "]" "\\n")+\nW: /\\w+/', "a=[é]\nb=[c]\nd=[e]\n".encode()),
    ],
    ids=["statements", "blocks", "lines"],
)
def test_random_damage_reads_alike_everywhere(runtime, rejection, monkeypatch, spec, valid):
    random, translator, judge = Random(5), sdt.loads(spec), pure(monkeypatch, sdt.loads, spec)
    rejected = 0
    for _ in range(25):
        data = bytearray(valid)
        for _ in range(random.randint(1, 3)):
            start = random.randrange(len(data) + 1)
            data[start : start + random.randint(0, 3)] = random.choices(
                b"\n\n\r  ()[]{};=a\xe9\0$", k=random.randint(0, 2)
            )
        try:
            judge.translate_file(io.BytesIO(data), io.BytesIO())
        except sdt.InputError as error:
            rejected += 1
            assert {str(rejection(translator, bytes(data), size)) for size in (1, 7, 1_000)} == {str(error)}
    assert rejected > 12


def test_messages_are_capped(json, rejection, monkeypatch):
    text = "[" + "[1, 2 3, 4],\n" * 25 + "0]"
    error = rejection(json, text)
    assert places(error) == [(line, 7 + (line == 1)) for line in range(1, 21)]
    assert "note: the rest are left out: the input has more than 20 errors" in str(error)
    assert "SDT_MAX_ERRORS" in str(error)
    monkeypatch.setenv("SDT_MAX_ERRORS", "25")
    error = rejection(json, text)
    assert len(error.diagnostics) == 25
    assert "left out" not in str(error)


def test_many_open_brackets_get_one_message(json, rejection):
    error = rejection(json, "[" * 100_000)
    assert places(error) == [(1, 100_001)]
    assert error.diagnostics[0].notes[0].place.column == 100_000


@pytest.mark.parametrize(("start", "filling"), [(b"[1 2,", b"["), (b'[1 2,"', b"a")])
def test_endless_nesting_or_an_endless_token_does_not_hold_back_an_error(json, start, filling):
    class Endless(io.RawIOBase):
        def read(self, size):
            return next(blocks) + filling * size

    blocks = iter([start, *[b""] * 16])
    with pytest.raises(sdt.InputError) as caught:
        json.translate_file(Endless(), io.BytesIO())
    assert places(caught.value) == [(1, 4)]


@pytest.mark.parametrize("alphabet", [range(256), range(1, 128), b'[]{},:1"'])
def test_an_endless_stream_of_junk_is_given_up(json, alphabet):
    class Junk(io.RawIOBase):
        def read(self, _):
            blocks = next(counter)
            assert blocks < 100
            return bytes(Random(blocks).choices(alphabet, k=4_096))

    counter = iter(range(101))
    with pytest.raises(sdt.InputError):
        json.translate_file(Junk(), io.BytesIO())


def test_text_is_forgotten_after_an_error(json, rejection):
    data = b"[1 2,\n" + (b'"' + b"a" * 200 + b'",\n') * 3_000 + b"3 4]"
    rejection(json, "[1 2]")  # imports what the measurement should not count
    tracemalloc.start()
    try:
        error = rejection(json, data, 4_096)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert places(error) == [(1, 4), (3_002, 3)]
    assert peak < len(data) / 2


def test_a_silent_pipe_gets_the_errors_so_far(json):
    source, sink = os.pipe()
    with open(source, "rb", buffering=0) as reader, open(sink, "wb", buffering=0) as writer:
        writer.write(b'[1 2,\n{"a" 1},\n[3,')
        with pytest.raises(sdt.InputError) as caught:
            json.translate_file(reader, io.BytesIO())
    assert places(caught.value) == [(1, 4), (2, 6)]


def test_a_parser_that_runs_out_of_work_still_reports_the_error(rejection, monkeypatch):
    translator = sdt.loads('start: "<" ">" s\ns: s s | "a"', "earley")
    monkeypatch.setenv("SDT_MAX_WORK", "1000")
    assert places(rejection(translator, "<" + "a" * 500)) == [(1, 2)]
