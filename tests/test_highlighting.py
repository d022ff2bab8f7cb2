"""The Pygments lexer, judged by the spec reader's own tokens."""

import tomllib
from pathlib import Path

import lark
import pytest
from pygments.token import Comment, Error, Keyword, Name, Number, String

from sdt.frontend.lexer import split_statements
from sdt.frontend.reporting import ErrorCollector
from sdt.highlighting import SdtLexer

ROOT = Path(__file__).resolve().parents[1]
SPECS = sorted(
    [*ROOT.glob("specs/*.sdt"), *ROOT.glob("examples/**/*.sdt"), *Path(lark.__file__).parent.glob("grammars/*.lark")]
)


def kinds(text):
    return {value: kind for kind, value in SdtLexer().get_tokens(text) if value.strip()}


@pytest.mark.parametrize("path", SPECS, ids=lambda path: path.name)
def test_it_finds_the_literals_and_patterns_that_the_reader_does(path):
    text = path.read_text(encoding="utf-8")
    tokens = [(kind, value) for _, kind, value in SdtLexer().get_tokens_unprocessed(text)]
    read = [token for statement in split_statements(path.name, text, ErrorCollector()) for token in statement]
    assert "".join(value for _, value in tokens) == text
    assert Error not in {kind for kind, _ in tokens}
    assert [value for kind, value in tokens if kind is String.Regex] == [str(t) for t in read if t.type == "REGEX"]
    literals = "".join(value for kind, value in tokens if kind in (String, String.Escape))
    assert literals == "".join(token for token in read if token.type == "STRING")


def test_each_kind_of_name():
    found = kinds('%import common.WS\npair{x}.2: key=WORD other("a") => upper(trim($1)) {C1} @top // why\n')
    assert found["%import"] is found["=>"] is Keyword
    assert found["common.WS"] is Name.Namespace
    assert found["pair"] is Name.Function
    assert found["key"] is Name.Label
    assert found["WORD"] is Name.Constant
    assert found["other"] is Name
    assert found["upper"] is found["trim"] is Name.Builtin
    assert found["$1"] is found["{C1}"] is found["@top"] is Name.Variable
    assert found["// why"] is Comment.Single


def test_context_and_layout():
    found = kinds(
        "%table names in block\n%gather locals\n  more\n%width 72\n"
        'e: a => a.type $1.size names.get(a) match(a, /[|)]+/i => soft(), "x" => replace(a, /y/ => $0))\n'
        "     => .own: {C1}.last\n | in\n"
    )
    assert Error not in found.values()
    assert found["%table"] is found["%gather"] is found["%width"] is found["=>"] is Keyword
    assert {found[name] for name in ("locals", "more", "type", "size", "own", "last")} == {Name.Attribute}
    assert found["get"] is found["match"] is found["soft"] is found["replace"] is Name.Builtin
    assert found["/[|)]+/i"] is found["/y/"] is String.Regex
    assert (found["$0"], found["72"], found["e"]) == (Name.Variable, Number.Integer, Name.Function)
    assert (found["in"], kinds("%table names in block")["in"]) == (Name, Keyword)


def test_a_template_ends_where_the_source_side_resumes():
    found = kinds("a: (b => f(b)) c(/1/) => d: c\n  g(c) | e(/2/) => h(e\nnext: /3/\n")
    assert found["f"] is found["g"] is found["h"] is Name.Builtin
    assert found["c"] is found["d"] is found["e"] is Name
    assert found["/1/"] is found["/2/"] is found["/3/"] is String.Regex
    assert found["next"] is Name.Function


def test_an_unclosed_literal_spoils_only_its_line():
    found = kinds('a: "open\nb: C\n')
    assert (found['"open'], found["b"]) == (Error, Name.Function)


def test_the_entry_point_names_the_lexer():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert project["entry-points"]["pygments.lexers"] == {"sdt": f"{SdtLexer.__module__}:{SdtLexer.__name__}"}
