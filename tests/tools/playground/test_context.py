"""What the page is told of named translations, tables, choice and layout."""

import json

import pytest

import sdt
from sdt.files.specs import bundled_names
from sdt.tools.playground.catalog import TOUR
from tests.tools.playground.asking import CATALOG, ask, cut, spelt

SCOPES = """
%ignore " "
%table v in block
start: s*
block: "{" s* "}" => s
s: block | "+" W => v.add(W, v.next()) | "=" W W => v.set($2, $3) | "?" W => v.get(W)
W: /[a-z]/
"""


def frames_of(spec, text, **fields):
    return ask("steps", spec, text, **fields)["frames"]


def named(frame):
    return [(each["name"], each["text"], each["how"]) for each in frame["named"]]


def runs(frame):
    return [(run["child"], run["cells"]) for run in frame["runs"]]


def flat(cell):
    return cell if isinstance(cell, str) else cell["text"]


@pytest.mark.parametrize("parser", ["lr", "earley"])
def test_a_frame_has_what_its_symbol_carries_or_its_rule_defines(parser):
    spec = """
        %join " "
        %gather seen
        start: e => e.type e.seen => .unread: "u" e
        e: n | e "+" n => .type: e.type n.type
        n: /[0-9]/ => .type: "int" => .seen: $1
    """
    assert [*map(named, frames_of(spec, "1+2", parser=parser))] == [
        [("seen", "1", "gathered"), ("type", "int", "defined")],
        [("seen", "1", "gathered"), ("type", "int", "passed on")],
        [("seen", "2", "gathered"), ("type", "int", "defined")],
        [("seen", "1 2", "gathered"), ("type", "int int", "defined")],
        [("unread", "u 1 + 2", "defined")],
    ]


def test_a_gathered_text_that_reaches_the_start_symbol_is_shown_whole():
    spec = '%gather g\nstart: x x => $1.g $2.g $2 $1 => .g: "!"\nx: /[0-9]/ => .t: "t" => .g: $1 ","'
    assert [*map(named, frames_of(spec, "12"))] == [
        [("g", "1,", "gathered"), ("t", "t", "defined")],
        [("g", "2,", "gathered"), ("t", "t", "defined")],
        [("g", "!", "gathered")],
    ]
    spec = '%gather g\nstart: p\np: x x => $1.g $1 $2 => .g: "!"\nx: /[0-9]/ => .g: $1 ","'
    assert [*map(named, frames_of(spec, "12"))][2:] == [[("g", "2,!", "gathered")], []]


def test_names_keep_their_texts_whatever_the_order_of_their_templates():
    spec = 'start: x => x.a x.z\nx: "x" => .z: "last" => .m: "unread" => .a: "first"'
    assert [each[:2] for each in named(frames_of(spec, "x")[0])] == [("a", "first"), ("m", "unread"), ("z", "last")]


def test_a_frame_has_the_changes_to_tables_and_what_a_scope_undoes():
    tables = [frame["tables"] for frame in frames_of(SCOPES, "+a { +a +b =b c { } } +d")]
    assert [tuple(change.values()) for each in tables for change in each["changes"]] == [
        ("v", "next", None, "0", None),
        ("v", "add", "a", "0", None),
        ("v", "next", None, "1", None),
        ("v", "add", "a", "1", "0"),
        ("v", "next", None, "2", None),
        ("v", "add", "b", "2", None),
        ("v", "set", "b", "c", "2"),
        ("v", "next", None, "1", None),
        ("v", "add", "d", "1", None),
    ]
    inner, outer = (scope for each in tables for scope in each["scopes"])
    assert (inner["undone"], inner["counter"], outer["counter"]) == ([], None, 1)
    assert [tuple(each.values()) for each in outer["undone"]] == [("a", "1", "0"), ("b", "c", None)]


def test_with_later_the_frames_are_those_of_the_second_reading():
    spec = """
        %table t
        start: use def => use use.n
        use: "u" => t.later("k") => .n: t.later("k")
        def: "d" => t.set("k", "v")
    """
    use, definition, _ = frames_of(spec, "ud")
    assert (runs(use), named(use), use["tables"]["changes"]) == ([(None, ["v"])], [("n", "v", "defined")], [])
    assert [(change["key"], change["earlier"]) for change in definition["tables"]["changes"]] == [("k", None)]


def test_frames_are_bounded():
    spec = """
        %table t in start
        start: w => replace(w, /./ => t.set(t.next(), w)) length(w.twice)
        w: /x+/ => .twice: $1 | w "y" => .twice: w.twice w.twice
    """
    frames = frames_of(spec, "x" * 300 + "y" * 8)
    assert max(len(json.dumps(frame)) for frame in frames) < 5000
    assert (named(frames[0])[0][1], named(frames[-2])[0][1]) == ("x" * 79 + "…" + "x" * 80, None)
    tables = frames[-1]["tables"]
    [scope] = tables["scopes"]
    assert (len(tables["changes"]) + tables["more"], len(scope["undone"]) + scope["more"]) == (2 * 308, 308)


@pytest.mark.parametrize(
    ("template", "expected"),
    [
        ("a.n a", [(None, ["x"]), (0, ["x"])]),
        ("a.same W", [(None, ["x"]), (1, ["y"])]),
        ("a a W W", [(0, ["x"]), (0, ["x"]), (1, ["y"]), (1, ["y"])]),
        ('match(W, "y" => "x", a)', [(None, ["x"])]),
        ('match(W, "z" => "x", /y/ => W a)', [(1, ["y"]), (0, ["x"])]),
        ('t.get("k", a) t.set("k", a) t.get("k", a)', [(0, ["x"]), (None, ["x"])]),
        ('replace(a, "q" => $0 W) length(a) a', [(None, ["x", "1"]), (0, ["x"])]),
        ("error(a) comments(a) W", [(1, ["y"])]),
    ],
)
def test_a_run_is_a_child_s_only_if_that_child_was_written(template, expected):
    spec = f'%table t\nstart: a W => {template}\na: b => .n: "x" => .same: b\nb: "x"\nW: /[yz]/'
    frame = frames_of(spec, "xy")[-1]
    assert (spelt(frame), runs(frame)) == (f"start: a W => {template}", expected)


def test_a_long_child_is_followed_into_a_group():
    spec = 'start: a "!" => $2 group(nest(soft(" ") a, "  "))\na: "x" | a "x"'
    bang, opening, child, closing = runs(frames_of(spec, "x" * 50 + "!")[-1])
    assert (bang, child) == ((1, ["!"]), (0, [*"xxxx", 42, *"xxxx"]))
    assert [(cell["marker"], cell["text"]) for cell in opening[1]] == [("group(", ""), ("nest(", ""), ("soft", " ")]
    assert [cell["marker"] for cell in closing[1]] == [")", ")"]


@pytest.mark.parametrize("key", [*bundled_names(), TOUR])
def test_watching_does_not_change_the_buffer(key):
    spec = CATALOG.text(key)
    translator = sdt.loads(spec)
    for example in ask("translate", spec, key=key)["examples"][:4]:
        if example["output"] is not None:
            frames = frames_of(spec, example["input"], key=key)
            for frame, step in zip(frames, translator.trace(example["input"]), strict=False):
                cells, span = [cell for _, run in runs(frame) for cell in run], step.output[step.span[0] - 1 :]
                assert frame["symbol"]["mark"] == step.span
                if not any(isinstance(cell, int) or "…" in flat(cell) for cell in cells):
                    assert [*filter(None, map(flat, cells))] == span


def test_every_fault_is_marked_and_the_frames_go_on():
    text = "?a +b { +c } +b ?c"
    errors = ask("translate", SCOPES, text)["input"]
    assert [(error["ranges"], error["text"]) for error in errors] == [
        ([(1, 2)], "`a` is not defined"),
        ([(14, 15)], "`b` is already defined"),
        ([(17, 18)], "`c` is not defined"),
    ]
    assert errors[1]["details"] == ["1:5: it is first defined here"]
    assert frames_of(SCOPES, text)[-1]["symbol"]["name"] == "start"


def test_readings_that_disagree_are_an_error_of_the_spec(runtime):
    spec = f'// 😀 {runtime}\n%table t\nstart: "a" => t.later("x") t.set("x", t.later("y", "")) t.set("y", "1")'
    found = ask("translate", spec, "a")
    [error] = found["spec"]
    assert ("input" in found, cut(spec, *error["ranges"][0])) == (False, "t.later")


def test_what_nothing_reads_is_marked():
    spec = '%table idle\n%gather lost\nstart: "a" => idle.set("k", "v") => .lost: "l" => .unread: "u"'
    marked = [cut(spec, *each["ranges"][0]) for each in ask("check", spec)["findings"]]
    assert sorted(marked) == ["idle", "lost", "unread"]


def test_the_output_has_the_width_of_the_spec():
    spec = 'start: "a" => group("one" soft(" ") "two")\n%width '
    assert [ask("translate", spec + width, "a")["output"] for width in "76"] == ["one two", "one\ntwo"]


def test_the_tour_passes_its_tests_and_has_every_kind_of_row():
    spec = CATALOG.text(TOUR)
    examples = ask("translate", spec, key=TOUR)["examples"]
    assert [ask("translate", spec, each["input"], TOUR).get("output") for each in examples] == [
        each["output"] for each in examples
    ]
    assert ask("check", spec, key=TOUR)["findings"] == []
    frames = frames_of(spec, examples[0]["input"], key=TOUR)
    assert {how for frame in frames for _, _, how in named(frame)} == {"defined", "passed on", "gathered"}
    assert {change["method"] for frame in frames for change in frame["tables"]["changes"]} == {"set", "add", "next"}
    assert any(scope["undone"] for frame in frames for scope in frame["tables"]["scopes"])
