"""What the page is told of the input's tree, and of a spec that has a chosen start."""

import json

import sdt
from sdt.compiler.cache import cache_folder
from tests.tools.playground.asking import ask, cut
from tests.tools.playground.serving import playing

LISTS = '%ignore " "\nstart: item*\nitem: WORD | "(" item* ")"\nWORD: /[^ ()]+/\n'


def test_the_nodes_are_the_library_s_with_ranges_in_utf16_units():
    text = "\ufeff😀a (b😀 ())"
    nodes = ask("tree", LISTS, text)["nodes"]
    expected = [(node.symbol, node.text) for node in sdt.loads(LISTS).parse(text).walk()]
    assert [(node["symbol"], cut(text, *node["range"])) for node in nodes] == expected
    assert [node["depth"] for node in nodes] == [0, 1, 2, 1, 2, 2, 3, 2, 3, 3, 2]


def test_a_large_tree_is_cut():
    found = ask("tree", LISTS, "x" * 100_000 + "(" * 5_000 + ")" * 5_000)
    assert (len(found["nodes"]), found["is_cut"]) == (2_000, True)
    assert len(json.dumps(found["nodes"][:3])) < 500
    assert not ask("tree", LISTS, "()")["is_cut"]


def test_an_input_without_one_tree_has_errors():
    for spec, text, is_ambiguous in [(LISTS, ")", False), (LISTS, "\ud800", False), ('e: e e | "1"', "111", True)]:
        found = ask("tree", spec, text)
        assert (found["input"][0]["severity"], found["is_ambiguous"]) == ("error", is_ambiguous)


def test_a_draft_s_tables_stay_out_of_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SDT_CACHE_DIR", str(tmp_path))
    assert ask("tree", LISTS + "// a draft", "a")["nodes"]
    assert (cache_folder(), list(tmp_path.iterdir())) == (str(tmp_path), [])


def test_each_answer_is_from_the_chosen_start():
    spec = 'start: e "." => e\ne: e e | "1" => "one"\n%test "1." => "one"\n%test "1" => "one"'
    translated = ask("translate", spec, "1", start="e")
    assert (translated["output"], translated["examples"]) == ("one", [{"input": "1", "output": "one"}])
    assert ask("tree", spec, "1", start="e")["nodes"][0]["symbol"] == "e"
    assert len(ask("steps", spec, "1", start="e")["frames"]) == 1
    assert [each["example"] for each in ask("check", spec, start="e")["findings"]] == ["111"]
    assert "no rule `f`" in ask("translate", spec, start="f")["spec"][0]["text"]


def test_a_spec_with_errors_of_its_own_opens_with_its_start(tmp_path):
    (tmp_path / "s.sdt").write_text("start: part\npart: missing")
    with playing("s.sdt", "--start", "part", cwd=tmp_path) as playground:
        specs = playground.get("/api/specs")["specs"]
    assert [(each["name"], each["start"]) for each in specs if each["start"]] == [("s.sdt", "part")]
