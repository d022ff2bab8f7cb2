"""csv-to-json, judged by `csv.DictReader`."""

import csv
import io
import json
import random

import pytest

import sdt

PIECES = ["a", "1", " ", ",", ";", '"', '""', "\n", "\r", "\r\n", "\\", "\t", "é", "😀"]


def translate(data, output=None):
    output = output or io.BytesIO()
    sdt.load("csv-to-json").translate_file(io.BytesIO(data), output)
    return json.loads(output.getvalue())


def read_csv(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
@pytest.mark.parametrize("line_end", ["\r\n", "\n", "\r"])
def test_random_tables_keep_their_fields(quoting, line_end, runtime):
    to_json, generator = sdt.load("csv-to-json"), random.Random(1)

    def line(fields):
        written = io.StringIO()
        csv.writer(written, quoting=quoting).writerow(fields)
        return written.getvalue().removesuffix("\r\n")

    def field():
        return "".join(generator.choices(PIECES, k=generator.randrange(4)))

    for _ in range(100):
        names = [f"{number},{field()}" for number in range(generator.randint(2, 4))]
        lines = [line(names), *(line([field() for _ in names]) for _ in range(generator.randrange(4)))]
        text = line_end.join(lines) + generator.choice(["", line_end])
        assert json.loads(to_json.translate(text)) == read_csv(text), text


@pytest.mark.parametrize(
    "text",
    [
        *["", "\n", "\r\n\r\n", "a,b", "a,b\r\n", "a,b\n\n1,2\n\n\n3,4\n\n", "a,b\n,\n1,\n,2", "a,b\r1,2\n3,4\r\n"],
        *[",a\n0,x\n", '"","a"\n"0","x"\n', "a, b\n1, 2\n", 'a,b\n5" disk,x"y"\n', "end,new,0,past\n1,2,3,4\n"],
        *["a\n1\n\n2\n", 'a\n""\n \n', "a\nx;y\n", "a\nx;y\nz\nv;w\n", "a\nx;y\nv\tw\nz\n", 'a\n"x;y"\n"v;w"\n'],
        *["a,b\nx;y,1\nv;w,2\n", "a,b\nx\ty,1|2\n", '"a;b"\n1\n', '"sep=;",b\n1,2\n'],
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_is_read_as_python_reads_it(text, encoding, runtime):
    assert translate(text.encode(encoding)) == read_csv(text)


@pytest.mark.parametrize("preamble", ["\n", "\r\n\r\n", "sep=,\r\n", "\ufeffsep=,\n"])
def test_what_comes_before_the_header_is_skipped(preamble, runtime):
    assert translate(f"{preamble}a,b\n1,2\n".encode()) == [{"a": "1", "b": "2"}]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("name;price\ntea;2\n", 1, "semicolons"),
        ("name;price\ntea;1,50\n", 1, "semicolons"),
        ("name;price, net\ntea;1,50\n", 1, "semicolons"),
        ('"name";"price"\n"tea";2\n', 1, "semicolons"),
        ("name\tprice\ntea\t2\n", 1, "tabs"),
        ('"name"\t"price"\n', 1, "tabs"),
        ("name|price\ntea|2\n", 1, "bars"),
        ("sep=;\nname;price\ntea;2\n", 1, "another separator"),
        ("Prices\n\nname,price\ntea,2\n", 3, "title"),
        ("Prices,\nname,price\ntea,2\n", 1, "title"),
        (",,\nname,price,unit\n", 1, "no name"),
        ("Prices, net\nname,price,unit\n", 2, "title"),
        ("Prices, net, 2020\nname,price\n", 2, "fewer fields.*title"),
        ("Prices;\nname;price\ntea;2\n", 1, "semicolons"),
        ("Prices\nof today\n\nname;price\ntea;2\n", 1, "semicolons.*title"),
        ("Prices\nname\tprice\ntea\t2\nTotal\t2\n", 1, "tabs.*title"),
        ('Prices\n"name";"price"\n', 2, "semicolons"),
        ('a,b,"a"\n1,2,3\n', 1, "`a` twice"),
        ("a,,b\n1,2,3\n", 1, "no name"),
        ('a,""\n1,2\n', 1, "no name"),
        ("a,b,c\n1,2,3\n1,2\n", 3, "fewer fields"),
        ("a,b\n1,2\n1\n", 3, "one field"),
        ("a,b\n1,2,\n", 2, "more fields"),
        ("a,b\n1,2,3,4\n", 2, "more fields"),
        ('a,b\n"say "hi"",2\n', 2, "follows a closing quote"),
        ('a,b\n1,"open\n3,4\n', 2, "never closed"),
        ('a,b\n1,"a""b', 2, "never closed"),
    ],
)
def test_the_first_message_names_the_cause(text, line, cause, runtime):
    with pytest.raises(sdt.InputError, match=rf"\A<input>:{line}:\d+: error: .*{cause}"):
        sdt.load("csv-to-json").translate(text)


def test_rows_are_written_before_the_file_ends(runtime):
    output = io.BytesIO()
    with pytest.raises(sdt.InputError, match=r":2502:1: error: this row has one field"):
        translate(b"a,b\n" + (b"x" * 1000 + b",y\n") * 2500 + b"short\n", output)
    assert output.getvalue().count(b'"b": "y"}') > 1000
