"""The built-in functions on awkward text, judged by Python's own."""

import io
import json
import sys
from random import Random
from xml.etree import ElementTree
from xml.sax.saxutils import escape

import pytest

import sdt
from tests.support.runs import outcome, program_of

CHARACTERS = "aZ ΣΣ.'ßİǆ\u0301\u00ad\u02b0é𐐀\t\n\r\x00\x1f\x85\u2003\u3000\"\\<&>"
JUDGES = {
    "upper(T)": str.upper,
    "lower(T)": str.lower,
    "trim(T)": str.strip,
    "slice(T, 2)": lambda text: text[2:],
    "slice(T, -3, -1)": lambda text: text[-3:-1],
    "slice(T, 1, 999999999)": lambda text: text[1:],
    'replace(T, "ΣΣ", "é")': lambda text: text.replace("ΣΣ", "é"),
    'indent(T, "→")': lambda text: indented(text, "→"),
    'indent(T, "|\\n")': lambda text: indented(text, "|\n"),
    'trim(indent(T, "\\r>"))': lambda text: indented(text, "\r>").strip(),
    "quote(T)": lambda text: json.dumps(text, ensure_ascii=False),
}


def indented(text, prefix):
    lines = io.StringIO(text, newline="").readlines()
    return "".join(prefix + line if line.strip("\r\n") else line for line in lines)


def calling(call):
    return sdt.loads(f"%newline keep\nstart: T => {call}\nT: /.+/s")


@pytest.mark.parametrize("call", JUDGES)
def test_a_function_does_as_the_standard_library(runtime, call):
    random, translator = Random(call), calling(call)
    for _ in range(300):
        text = "".join(random.choices(CHARACTERS, k=random.randint(1, 7)))
        assert translator.translate(text) == JUDGES[call](text), text


@pytest.mark.parametrize("call", ["upper(T)", "lower(T)"])
def test_the_case_of_every_character(call):
    pytest.importorskip("sdt.runtime.native._core", reason="only the C runtime has tables of its own")
    codes = (code for code in range(sys.maxunicode + 1) if not 0xD800 <= code <= 0xDFFF)
    text = "".join(f"A{code:c}Σ " if code < 0x20000 else chr(code) for code in codes)
    assert calling(call).translate(text) == JUDGES[call](text)


def test_every_kind_of_white_space_is_trimmed_and_takes_no_separator(runtime):
    joining = sdt.loads('%newline keep\n%join " "\nstart: T => "<" T ">" trim(T)\nT: /./s')
    for character in map(chr, range(0x3001)):
        expected = f"<{character}>" if character.isspace() else f"< {character} > {character}"
        assert joining.translate(character) == expected


def test_unescape_undoes_json(runtime):
    random, translator = Random(1), calling("unescape(T)")
    for _ in range(300):
        text = "".join(random.choices(CHARACTERS + "/\b\f\ru", k=random.randint(1, 7)))
        assert translator.translate(json.dumps(text)[1:-1]) == text


@pytest.mark.parametrize("text", ["\\", "\\q", "\\u12", "\\u12g4", "\\ud83d", "\\ude00\\ud83d", "\\ud83d\\", "\\\0"])
def test_unescape_leaves_what_stands_for_no_character(runtime, text):
    assert calling("unescape(T)").translate("\\'\\/" + text) == "'/" + text


def test_xml_writes_what_a_parser_reads_back_and_refuses_the_rest(runtime):
    translator, refused = calling("xml(T)"), 0
    for code in [*range(0x100), 0xD7FF, 0xE000, *range(0xFFBD, 0x10001)]:
        text = f"<'{code:c}&\""
        try:
            ElementTree.fromstring(f"<a>&#{code};</a>")
        except ElementTree.ParseError:
            with pytest.raises(sdt.InputError, match=f"`xml` cannot write U\\+{code:04X}"):
                translator.translate(text)
            refused += 1
        else:
            assert translator.translate(text) == escape(text, {'"': "&quot;", "'": "&apos;"})
    assert refused == 31


def test_xml_places_its_failure_at_the_item_in_a_long_input(runtime):
    program = program_of('start: (item ";\\n")*\nitem: "=" (/[^;]{1,100}/+) => xml($2)')
    data = b"=a;\n" * 5_000 + b"=" + b"b" * 20_000 + b"\x0c" + b"b" * 20_000 + b";\n"
    _, [(_, place)] = outcome(program, runtime, data, 1_000)
    assert place == (5_001, 2)
