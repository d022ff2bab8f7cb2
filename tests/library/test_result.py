"""`Translator.run`, with the `sourcemap` package as the judge of source maps."""

import json
import random
import re

import pytest
import sourcemap

import sdt
from tests.support.command import REWRITE, SWAP

pytestmark = pytest.mark.usefixtures("runtime")


def text_at(text, line, column):
    """The rest of a line, from a column in UTF-16 units."""
    return re.split(r"\r\n?|\n", text)[line].encode("utf-16-le")[2 * column :].decode("utf-16-le")


def units(text):
    return len(text.encode("utf-16-le")) // 2


def test_text_symbols_and_spans():
    result = sdt.load("infix-to-rpn").run("ab + c")
    assert (result.text, result.symbols) == ("ab c +", ["ab", "c", "+"])
    assert [result.source_span(at) for at in range(6)] == [(0, 2), (0, 2), (0, 6), (5, 6), (0, 6), (0, 6)]
    assert result.source_span(-3) == (5, 6)
    with pytest.raises(IndexError):
        result.source_span(6)


def test_an_empty_result():
    result = sdt.loads(SWAP).run("")
    assert (result.text, result.symbols, result.source_map()["mappings"]) == ("", [], "")


def test_spans_count_a_byte_order_mark():
    assert sdt.load("infix-to-rpn").run("\ufeffa + b").source_span(2) == (5, 6)
    result = sdt.loads(REWRITE).run("\ufeffa c")
    assert (result.text, result.source_span(3)) == ("\ufeffb c", (3, 4))


def test_every_word_of_the_output_resolves_to_itself():
    chance = random.Random(5)
    words = [chance.choice(["é", "𝔸𝔸", "x", "語" * 40]) + str(number) for number in range(80)]
    ends = ["\n", "\r\n", "\r"]
    source = "".join(f"{a} = {b}{chance.choice(ends)}" for a, b in zip(words[::2], words[1::2], strict=True))
    result = sdt.loads(SWAP).run(source)
    reader = sourcemap.loads(json.dumps(result.source_map()))
    found = []
    for number, line in enumerate(result.text.splitlines()):
        for word in re.finditer(r"\w+", line):
            token = reader.lookup(number, units(line[: word.start()]))
            found.append(text_at(source, token.src_line, token.src_col).split()[0])
            assert found[-1] == word[0]
    assert sorted(found) == sorted(words)


def test_each_line_of_a_long_symbol_is_mapped():
    spec = '%preserve\n%ignore /\\s+/\nstart: (TEXT | x)*\nx: "x" => "1\\n2"\nTEXT: /<[^>]*>/'
    result = sdt.loads(spec).run("\r\n<a\r\nb\r\nc> x")
    assert result.text == "\r\n<a\r\nb\r\nc> 1\r\n2"
    reader = sourcemap.loads(json.dumps(result.source_map()))
    tokens = [reader.lookup(line, 0) for line in range(1, 5)]
    assert [(token.src_line, token.src_col) for token in tokens] == [(1, 0), (2, 0), (3, 0), (3, 3)]
