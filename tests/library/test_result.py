"""`Translator.run`, with the `sourcemap` package as the judge of source maps."""

import json
import random
import re
import tracemalloc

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


def test_a_token_of_several_lines_maps_to_all_of_itself():
    result = sdt.loads('start: "x" TEXT => TEXT "!"\nTEXT: /<[^>]*>/').run("x<é\r\nb\nc>")
    assert result.symbols == ["<é\nb\nc>", "!"]
    assert {result.source_span(at) for at in range(7)} == {(1, 9)}


def resolver(result, source):
    """Gives the source from the place that a word of the output maps to, up to the end of that line."""
    reader = sourcemap.loads(json.dumps(result.source_map()))

    def resolve(word):
        *lines, start = re.split(r"\r\n?|\n", result.text[: result.text.index(word)])
        token = reader.lookup(len(lines), units(start))
        return text_at(source, token.src_line, token.src_col)

    return resolve


@pytest.mark.parametrize("parser", ["lr", "earley"])
def test_the_results_of_functions_map_to_their_rule_and_indented_tokens_to_themselves(parser):
    spec = r"""
    %ignore /\s+/
    %function host
    start: item*
    item: W "{" item* "}" => "𝔹" @n ":" upper(W) "\n" indent(item)
        | W "=" W ";"     => $3 "←" host($1) "\n"
    W: /\w+/
    """
    source = "𝔸 = é1; outer {\r\n  𝔸𝔸 = ü2; inner { k = 語3; }\r\n}"
    result = sdt.loads(spec, parser, {"host": lambda name: f"<{name}>"}).run(source)
    assert result.text == "é1←<𝔸>\n𝔹2:OUTER\n    ü2←<𝔸𝔸>\n    𝔹1:INNER\n        語3←<k>\n"
    resolve = resolver(result, source)
    starts = {"é1": "é1", "ü2": "ü2", "語3": "語3", "<𝔸𝔸>": "𝔸𝔸 =", "<k>": "k =", "INNER": "inner {", "2:": "outer {"}
    assert {word: resolve(word)[: len(start)] for word, start in starts.items()} == starts


def test_a_rewritten_file_maps_back_around_and_through_the_change():
    source = "# größe 𝔸\r\nif '𝔸' or x1 ** (y2 +\n    z3):  # note\r\n    last\r\n"
    result = sdt.load("python-rewrite").run(source)
    resolve = resolver(result, source)
    for word in ("if", "or", "x1", "y2", "z3", "last"):
        assert resolve(word).startswith(word)
        start, stop = result.source_span(result.text.index(word))
        assert source[start:stop] == word
    assert resolve("pow(").startswith("x1 ** (")
    start, stop = result.source_span(result.text.index("pow("))
    assert source[start:stop] == "x1 ** (y2 +\n    z3)"


def test_a_result_holds_few_bytes_for_each_symbol():
    translator, text = sdt.loads(SWAP), "é = b\r\n" * 2_000
    translator.run("a = b")  # imports what the measurement should not count
    tracemalloc.start()
    try:
        result = translator.run(text)
        held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert result.source_span(-2) == (len(text) - 7, len(text) - 6)
    assert held < 100 * len(result.symbols)


@pytest.mark.parametrize("parser", ["lr", "earley"])
@pytest.mark.parametrize("text", ["a", "é\r\nb"])
def test_a_supplied_line_end_maps_to_the_end_of_the_input(parser, text):
    result = sdt.loads('start: (/\\w/ "\\n")*', parser).run(text)
    assert result.source_span(-1) == (len(text), len(text))


# Each digit is a rule that writes these symbols.
WRITTEN = {"1": ["\r\n"], "2": ["\r"], "3": ["\n"], "4": ["\r", "\n"], "5": ["(\r", "\né\n\r\n)"], "6": ["\r\r\n\n"]}
LINE_ENDS = [["\n"], ["\r\n"], ["\r"], ["\n", "\r\n", "\r"]]


def writing_line_ends(settings):
    rules = " | ".join(f'"{digit}" => {" ".join(map(json.dumps, symbols))}' for digit, symbols in WRITTEN.items())
    return rf"""{settings}
    %ignore /\s+/
    %function host
    start: (WORD | written | "7" => host("\r") host("\n") | "8" => host("\r\n"))*
    written: {rules}
    WORD: /<[^>]*>/
    """


def place_of(text, offset):
    *lines, last = re.split(r"\r\n?|\n", text[:offset])
    return len(lines), units(last)


@pytest.mark.parametrize("parser", ["lr", "earley"])
@pytest.mark.parametrize("settings", ["%preserve", "%preserve\n%newline keep", "%newline keep", ""])
def test_any_line_ends_in_the_input_and_from_templates(settings, parser):
    translator = sdt.loads(writing_line_ends(settings), parser, {"host": str})
    chance = random.Random(3)
    for ends in LINE_ENDS * 8:
        parts = [
            chance.choice([f"<é{number}>", f"<𝔸{chance.choice(ends)}{number}>", *ends, *chance.sample("12345678", 3)])
            for number in range(chance.randint(1, 12))
        ]
        source = "".join(parts)
        result = translator.run(source)
        assert result.text == translator.translate(source) == "".join(result.symbols), source
        reader = sourcemap.loads(json.dumps(result.source_map()))
        copies = list(re.finditer("<[^>]*>", result.text))
        assert [symbol for symbol in result.symbols if "<" in symbol] == [copy[0] for copy in copies], source
        for copy, word in zip(copies, re.finditer("<[^>]*>", source), strict=True):
            assert copy[0] == (word[0] if settings else re.sub("\r\n?", "\n", word[0])), source
            assert {result.source_span(at) for at in range(*copy.span())} == {word.span()}, source
            for digits in ("<", r"\d+>") if "𝔸" in word[0] else "<":
                here, there = (each.start() + re.search(digits, each[0]).start() for each in (copy, word))
                token = reader.lookup(*place_of(result.text, here))
                assert (token.dst_line, token.dst_col) == place_of(result.text, here), source
                assert (token.src_line, token.src_col) == place_of(source, there), source
        for digit, symbols in WRITTEN.items():
            written = [at for at in range(len(result.text)) if source[slice(*result.source_span(at))] == digit]
            assert len(written) >= parts.count(digit) * len("".join(symbols)), source
        output_lines, source_lines = (re.split(r"\r\n?|\n", text) for text in (result.text, source))
        for token in reader:
            assert token.dst_col <= units(output_lines[token.dst_line]), source
            assert token.src_col <= units(source_lines[token.src_line]), source


def test_cr_and_lf_from_two_symbols_are_told_from_a_restored_line_end():
    translator = sdt.loads(writing_line_ends("%preserve"), functions={"host": str})
    assert translator.run("34\r\n").symbols == ["\r\n", "\r", "\n", "\r\n"]
    assert translator.run("43\r\n").symbols == ["\r", "\n", "\r\n", "\r\n"]


def test_a_copy_of_half_a_crlf_maps_to_the_end_of_its_line():
    result = sdt.loads('%newline keep\nstart: "a" "\\r" "\\n" => $3 $2 $1').run("a\r\n")
    reader = sourcemap.loads(json.dumps(result.source_map()))
    assert [(token.dst_line, token.src_line, token.src_col) for token in reader] == [(0, 0, 1), (1, 0, 1), (2, 0, 0)]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_line_ends_in_reverse(end):
    spec = '%preserve\n%ignore /\\s+/\nstart: (W | x)*\nx: "x" => "!"\nW: /[a-c]/'
    result = sdt.loads(spec).reverse().run(f"a{end}!{end}{end}b")
    assert result.text == f"a{end}x{end}{end}b"
    assert result.source_span(-1) == (len(result.text) - 1, len(result.text))
