"""Each spec in bad/ ends with the exact message that it must get, on lines that start with `//>`."""

from pathlib import Path

import pytest

from sdt.errors import SpecError
from sdt.files.specs import Source
from sdt.frontend import read_scheme
from tests.support.specs import scheme_of

BAD_SPECS = sorted(Path(__file__).with_name("bad").glob("*.sdt"))


@pytest.mark.parametrize("path", BAD_SPECS, ids=lambda path: path.stem)
def test_a_bad_spec_gets_its_message(path):
    text = path.read_text(encoding="utf-8")
    with pytest.raises(SpecError) as raised:
        read_scheme(Source(path.name, str(path), text))
    assert str(raised.value).split("\n") == [line[4:] for line in text.split("\n") if line.startswith("//> ")]
    assert all(diagnostic.place and diagnostic.help for diagnostic in raised.value.diagnostics)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_places_count_characters_under_any_line_ends(line_end):
    with pytest.raises(SpecError) as raised:
        scheme_of(line_end.join(["A: /a", " b/x", "start: A \\", '  "žluť" nope']))
    assert (raised.value.line, raised.value.column) == (4, 10)


@pytest.mark.parametrize("text", ["", "\n\n", "// only a comment", 'start: "\ud800"', "start: \0"])
def test_text_that_is_no_spec(text):
    with pytest.raises(SpecError) as raised:
        scheme_of(text)
    assert raised.value.line == 1
