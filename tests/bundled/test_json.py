"""json-minify, json-pretty and json-to-yaml, judged by `json`, Wadler's printer and ruamel.yaml."""

import io
import json
import random

import pytest
from ruamel.yaml import YAML
from ruamel.yaml.constructor import DuplicateKeyError

import sdt
from tests.bundled import wadler

WORDS = [
    *["", " ", "no", "No", "NULL", "True", "~", "y", "off", "1e3", "0x1F", "0o7", "1_000", ".inf", ".NaN", "-", "- a"],
    *["a: b", "a #b", "#", "? a", "<<", "=", "&a", "*a", "!a", "|", ">", "%a", "@a", "`", "'", '"', "\\", "[]", "{}"],
    *["---", "...", "2001-01-01", "12:30", "a-b", "a_", "a\nb", " a ", "a\t", "\r\n", "name", "😀", "\U0010ffff"],
]
CHARACTERS = [*map(chr, range(0xA2)), *"é\u2028\u2029\ud7ff\ue000\ufeff\ufffd\ufffe\uffff😀"]


def translate_bytes(translator, data):
    output = io.BytesIO()
    translator.translate_file(io.BytesIO(data), output)
    return output.getvalue().decode()


def suite(shared, prefix):
    paths = sorted((shared / "data" / "json-test-suite").glob(f"{prefix}_*.json"))
    assert paths
    return paths


def read_yaml(text):
    return YAML(typ="safe", pure=True).load(text)


def assert_same(value, document):
    """By `repr`, since 1, 1.0 and True are equal."""
    assert repr(value) == repr(json.loads(document)), document


def random_string(generator):
    if generator.random() < 0.6:
        return generator.choice(WORDS)
    return "".join(generator.choices(CHARACTERS, k=generator.choice([1, 2, 5, 90])))


def random_value(generator, depth):
    kind, size = generator.randrange(5 if depth else 3), generator.randrange(4)
    if kind == 3:
        return [random_value(generator, depth - 1) for _ in range(size)]
    if kind == 4:
        return {random_string(generator): random_value(generator, depth - 1) for _ in range(size)}
    return random_string(generator) if kind else generator.choice([None, True, False, 0, -7, 10**30, -1.5, 1e22, 1e-9])


def as_document(value):
    if isinstance(value, dict) and value:
        opener, closer, parts = "{", "}", [[as_document(key), ": ", as_document(each)] for key, each in value.items()]
    elif isinstance(value, list) and value:
        opener, closer, parts = "[", "]", list(map(as_document, value))
    else:
        return json.dumps(value, ensure_ascii=False)
    body = [wadler.Line(""), parts[0], *([",", wadler.Line(" "), part] for part in parts[1:])]
    return wadler.Group([opener, wadler.Nest(2, body), wadler.Line(""), closer])


@pytest.mark.parametrize("name", ["json-minify", "json-pretty"])
def test_the_suite_keeps_its_values_as_json(name, shared, runtime):
    translator = sdt.load(name)
    for path in suite(shared, "y"):
        assert_same(json.loads(translate_bytes(translator, path.read_bytes())), path.read_bytes())


@pytest.mark.parametrize("name", ["json-minify", "json-pretty", "json-to-yaml"])
def test_what_is_not_json_is_rejected(name, shared, runtime):
    translator = sdt.load(name)
    for path in suite(shared, "n"):
        with pytest.raises(sdt.InputError):
            translate_bytes(translator, path.read_bytes())


@pytest.fixture(scope="module", params=[1, 12, 30, 80, 1500])
def width(request):
    return request.param


@pytest.fixture
def pretty(width, tmp_path_factory, runtime):
    path = tmp_path_factory.getbasetemp() / f"pretty-{width}.sdt"
    path.write_text(f"%include json-pretty\n%width {width}\n")
    return sdt.load(path)


def test_random_documents_are_laid_out_as_wadler_would(pretty, width):
    generator = random.Random(width)
    for _ in range(150):
        values = [random_value(generator, 4) for _ in range(3)]
        value = generator.choice([values, {"values": values}, values[0]])
        document = json.dumps(value, ensure_ascii=False, indent=generator.choice([None, 1]))
        text = pretty.translate(document)
        assert text == wadler.pretty(as_document(value), width) + "\n"
        assert_same(json.loads(text), document)


@pytest.mark.parametrize("length", [26, 27, 500, 501, 502])
def test_a_long_array_is_laid_out_like_a_short_one(length, pretty, width):
    for value in ([0] * length, [[0] * length], [0] * (length - 3) + [[0] * 26, [0] * 27, [0] * 26]):
        assert pretty.translate(json.dumps(value)) == wadler.pretty(as_document(value), width) + "\n"


def test_a_long_array_is_written_before_it_ends(runtime):
    value, output = [{"text": "x" * 1000}] * 2500, io.BytesIO()
    with pytest.raises(sdt.InputError):
        sdt.load("json-pretty").translate_file(io.BytesIO(json.dumps(value).encode() + b"]"), output)
    assert len(output.getvalue()) > 10**6
    assert json.dumps(value, indent=2).encode().startswith(output.getvalue())


def test_deep_arrays_share_a_line_of_yaml(runtime):
    depth = 20_000
    text = sdt.load("json-to-yaml").translate("[" * depth + "1, 2" + "]" * depth)
    assert text == "- " * depth + "1\n" + "  " * (depth - 1) + "- 2\n"


def test_the_suite_keeps_its_values_as_yaml(shared, runtime):
    to_yaml = sdt.load("json-to-yaml")
    for path in suite(shared, "y"):
        text = translate_bytes(to_yaml, path.read_bytes())
        if "duplicated_key" in path.name:
            with pytest.raises(DuplicateKeyError):
                read_yaml(text)
        else:
            assert_same(read_yaml(text), path.read_bytes())


def test_random_documents_keep_their_values_as_yaml(runtime):
    to_yaml, generator = sdt.load("json-to-yaml"), random.Random(1)
    for _ in range(300):
        value = [random_value(generator, 4), {random_string(generator): random_value(generator, 3)}]
        style = {"ensure_ascii": generator.random() < 0.5, "indent": generator.choice([None, 1, "\t"])}
        document = json.dumps(generator.choice([value, *value]), **style)
        assert_same(read_yaml(to_yaml.translate(document)), document)


@pytest.mark.parametrize("ensure_ascii", [True, False])
def test_every_awkward_string_is_a_key_and_a_value(ensure_ascii, runtime):
    long_keys = [each * length for each in "a é\x01😀" for length in (79, 80, 81, 171, 1025)]
    strings = [*WORDS, *CHARACTERS, *(f" {each} " for each in CHARACTERS), *long_keys]
    document = json.dumps(
        [{each: each} for each in strings] + [{each: [[1]] for each in strings}], ensure_ascii=ensure_ascii
    )
    assert_same(read_yaml(sdt.load("json-to-yaml").translate(document)), document)


@pytest.mark.parametrize("document", [r'"\ud800"', r'["\udc00\ud800", "\ud83d\ud83d\ude00"]', r'{"\udead": -0}'])
def test_lone_surrogates_stay_escaped(document, runtime):
    assert_same(read_yaml(sdt.load("json-to-yaml").translate(document)), document)
