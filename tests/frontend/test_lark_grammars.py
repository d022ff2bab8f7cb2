"""A grammar that ships with Lark is a spec that translates a text into the tokens that Lark cuts."""

from pathlib import Path

import lark
import pytest

import sdt

GRAMMARS = sorted((Path(lark.__file__).parent / "grammars").glob("*.lark"))


@pytest.mark.parametrize("path", GRAMMARS, ids=lambda path: path.name)
def test_each_can_be_included(path):
    assert sdt.loads(f'%include {path.stem}\n%start main\nmain: "@" => "at"').translate("@") == "at"


def test_larks_own_grammar_reads_them_all(runtime):
    peer = lark.Lark.open_from_package("lark", "lark.lark", ["grammars"], parser="lalr", keep_all_tokens=True)
    translator = sdt.loads("%include lark\n%prefer shift")
    for path in GRAMMARS:
        text = path.read_text(encoding="utf-8")
        tokens = peer.parse(text).scan_values(lambda token: token is not None)
        assert translator.translate(text) == "".join(tokens)
