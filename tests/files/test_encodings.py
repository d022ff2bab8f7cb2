"""Specs and inputs in other encodings, arriving in blocks of any size."""

import io

import pytest

import sdt
from sdt.files import streams
from sdt.files.specs import read_spec_file
from tests.support.command import REWRITE, SWAP

MARKED = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.fixture(params=[1, 2, 3, 7, 1000])
def translate(request, monkeypatch, runtime):
    monkeypatch.setattr(streams, "BLOCK_SIZE", request.param)

    def translate(spec, data, encoding=None):
        target = io.BytesIO()
        sdt.loads(spec).translate_file(io.BytesIO(data), target, encoding)
        return target.getvalue()

    return translate


def test_a_byte_order_mark_is_honoured(translate):
    for codec in MARKED:
        data = "\ufeffé = 𝔸\r\nb = 2\r".encode(codec)
        assert translate(SWAP, data).decode() == "𝔸=é\n2=b\n"
        assert translate(SWAP, data, "cp1252").decode() == "𝔸=é\n2=b\n"


def test_preserve_keeps_the_encoding_and_its_mark(translate):
    for codec in MARKED:
        for text in ("\ufeff", "\ufeffa é\r\n𝔸 a\r"):
            assert translate(REWRITE, text.encode(codec)) == text.replace("a", "b").encode(codec)
    for codec in ("utf-16-be", "shift_jis", "iso2022_jp", "utf-8"):
        assert translate(REWRITE, "a 日本\r\n語".encode(codec), codec) == "b 日本\r\n語".encode(codec)
    assert translate(REWRITE, b"a", "utf-8-sig") == b"b"


@pytest.mark.parametrize(
    ("codec", "word"),
    [("cp932", b"\xfb\xfc\x8b\xb4"), ("cp950", b"\xa2\xcc\xa4\x40"), ("big5hkscs", b"\x88\x66\xa2\xcc\x88\x62")],
)
def test_preserve_keeps_a_character_that_has_two_codes_as_it_was(translate, codec, word):
    assert word.decode(codec).encode(codec) != word
    assert translate(REWRITE.replace(r"\w", r"\S"), word + b" a\r\n" + word, codec) == word + b" b\r\n" + word


def test_the_advice_on_bad_bytes_is_not_what_was_just_done(translate):
    with pytest.raises(sdt.InputError, match="not in CP1252, give --encoding another name"):
        translate(SWAP, b"a=\x81", "cp1252")
    with pytest.raises(sdt.InputError, match="mark says UTF-16-LE, and wins over --encoding"):
        translate(SWAP, b"\xff\xfe\x00\xd8x\x00", "cp1252")


def test_bytes_that_do_not_decode_are_placed(translate):
    before = "a = b\r\n日本 = "
    faults = [
        ("utf-8", b"\xff\n"),
        ("utf-8", b"\xe6\x97"),
        ("utf-16-le", b"\x00\xd8x\x00"),
        ("utf-16-le", b"x"),
        ("utf-32-be", b"\x00\x11\x00\x00"),
        ("shift_jis", b"\x81 "),
        ("iso2022_jp", b"\xff"),
    ]
    for codec, fault in faults:
        with pytest.raises(sdt.InputError, match="--encoding") as raised:
            translate(SWAP, before.encode(codec) + fault, codec)
        assert (raised.value.line, raised.value.column) == (2, 6), codec


def test_output_that_the_encoding_cannot_hold(translate):
    with pytest.raises(sdt.InputError, match='"→", which cp1252 cannot hold'):
        translate(REWRITE.replace('"b"', '"→"'), b"a", "cp1252")


@pytest.mark.parametrize("codec", MARKED)
def test_a_spec_with_a_mark_and_any_line_ends(tmp_path, codec):
    (tmp_path / "s").write_bytes("\ufeffé\r\nb\rc\n".encode(codec))
    assert read_spec_file(str(tmp_path / "s")).text == "é\nb\nc\n"


@pytest.mark.parametrize(("codec", "place"), [("cp1252", (2, 3)), ("utf-16-le", (2, 6))])
def test_a_spec_is_in_the_named_encoding_only_if_it_is_not_utf8(tmp_path, codec, place):
    path = tmp_path / "s"
    path.write_bytes("a\nb é".encode(codec))
    with pytest.raises(sdt.SpecError, match="--encoding") as raised:
        read_spec_file(str(path))
    assert (raised.value.line, raised.value.column) == place
    assert read_spec_file(str(path), encoding=codec).text == "a\nb é"
    path.write_bytes("a\nb é".encode())
    assert read_spec_file(str(path), encoding=codec).text == "a\nb é"


def test_an_endless_spec_is_refused():
    with pytest.raises(sdt.SpecError, match="SDT_MAX_SPEC_SIZE"):
        sdt.load("/dev/zero")


@pytest.mark.parametrize("name", ["idna", "punycode", "rot13", "hex", "undefined", ""])
def test_a_codec_that_is_not_for_files_is_refused(name):
    with pytest.raises(LookupError):
        sdt.loads(SWAP).translate_file(io.BytesIO(b"a=b"), io.BytesIO(), name)


@pytest.mark.parametrize("line_end", [b"\n", b"\r\n", b"\r"])
def test_a_crlf_that_a_template_spells_out_is_written_as_it_is(translate, line_end):
    spec = REWRITE.replace('"b"', r'"1\r\n2\n"')
    assert translate(spec, b"x" + line_end + b"a") == b"x" + line_end + b"1\r\n2" + line_end
