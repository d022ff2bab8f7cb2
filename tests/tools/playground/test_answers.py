"""What the page is told, judged by the library and by Python's UTF-16 codec."""

import pytest

import sdt
from sdt.files.specs import bundled_names
from sdt.limits import PLAYGROUND_STEPS
from sdt.tools.playground.catalog import NEW
from tests.tools.playground.asking import CATALOG, ask, cut, spelt

SWAP = '%ignore /\\s+/\nstart: W "=" W => $3 "←" $1\nW: /[^\\s=]+/'


@pytest.mark.parametrize("key", [*bundled_names(), NEW])
def test_each_spec_has_a_sample_that_translates_and_steps(key):
    spec = CATALOG.text(key)
    examples = [each for each in ask("translate", spec, key=key)["examples"] if each["output"] is not None]
    example = max(examples, key=lambda each: len(each["input"]))
    assert ask("translate", spec, example["input"], key)["output"] == example["output"]
    frames = ask("steps", spec, example["input"], key)["frames"]
    assert frames
    assert frames[-1]["behind"] == frames[-1]["ahead"] == [] or len(frames) == PLAYGROUND_STEPS


@pytest.mark.parametrize("text", ["😀a = b😀😀", "\ufeff😀a\n=\n b😀😀"])
def test_links_count_utf16_units(runtime, text):
    found = ask("translate", f"// {runtime}\n{SWAP}", text)  # the comment makes each runtime compile afresh
    pairs = [(cut(found["output"], a, b), cut(text, c, d)) for a, b, c, d in found["links"]]
    assert pairs == [("b😀😀", "b😀😀"), ("←", text.lstrip("\ufeff")), ("😀a", "😀a")]


def test_errors_are_placed_in_utf16_units():
    spec = '// 😀\nstart: "😀" missing'
    assert cut(spec, *ask("translate", spec)["spec"][0]["ranges"][0]) == "missing"
    for text, culprit in [("😀\n😀 = b", "😀"), ("😀 = \ud800", "\ud800"), ("😀 =", "")]:
        assert cut(text, *ask("translate", SWAP, text)["input"][0]["ranges"][0]) == culprit


def test_a_place_names_its_file_only_if_that_is_not_in_the_editor():
    [error] = ask("translate", CATALOG.text("infix-to-rpn"), "a + (b")["input"]
    assert (error["place"], error["details"][0][:4]) == ("1:7", "1:5:")
    [error, *_] = ask("translate", "%include vinar", parser="lr0")["spec"]
    assert ("vinar.sdt:" in error["place"], error["ranges"]) == (True, [])


def test_a_conflict_is_marked_at_its_rules_and_has_an_example():
    spec = 'e: e "-" e => $1 $3 "-"\n | /[0-9]/'
    [conflict] = ask("check", spec)["findings"]
    assert [cut(spec, *each) for each in conflict["ranges"]] == ['e "-" e']
    assert "ambiguous" in ask("translate", spec, conflict["example"])["input"][0]["text"]
    assert "spec" in ask("translate", spec, parser="lr")


def test_host_functions_are_declined():
    [note] = ask("translate", '%function print\nstart: "a" => print("b")', "a")["spec"]
    assert (note["severity"], "never runs" in note["text"]) == ("note", True)


def test_long_output_is_refused():
    [error] = ask("translate", 'start: "a" | start "a" => start start', "a" * 40)["input"]
    assert "output" in error["text"]


@pytest.mark.parametrize("parser", ["lr", "lr1", "earley", "pushdown", "precedence"])
def test_frames_follow_the_trace(parser):
    text = "[10×[110+1]]"
    frames = ask("steps", CATALOG.text("vinar"), text, "vinar", parser=parser)["frames"]
    for frame, step in zip(frames, sdt.load("vinar").trace(text), strict=True):
        assert (frame["rule"], frame["group"], len(frame["behind"]) + 1) == (step.rule, step.group, step.position)
        assert [cell for part in frame["behind"] + frame["runs"] for cell in part["cells"]] == step.output
    last = frames[-1]
    assert spelt(last) == 's: "[" s₂ r s₄ "]" => s₄ ";" s₂ r'
    assert [(run["child"], "".join(run["cells"])) for run in last["runs"]] == [
        (3, "1;011+"),
        (None, ";"),
        (1, "01"),
        (2, "×"),
    ]
    assert [cut(text, *frame["input_range"]) for frame in frames[-2:]] == ["[110+1]", text]


def test_a_rule_s_own_text_is_not_taken_for_a_child_s():
    spec = 'start: a W => "x" a ~ slice(W, 1) @n text(a) W\na: "x"\nW: /y+/'
    frame = ask("steps", spec, "xyy")["frames"][-1]
    assert spelt(frame) == 'start: a W => "x" a ~ slice(W, 1) @1 text(a) W'
    assert [(run["child"], run["cells"]) for run in frame["runs"]] == [
        (None, ["x"]),
        (0, ["x"]),
        (None, ["y", "1", "x"]),
        (1, ["yy"]),
    ]


def test_a_child_is_followed_when_a_template_drops_the_space_before_it():
    spec = '%preserve\n%ignore " "\nstart: w "=" w => $3 ":" $1\nw: /[a-z]/'
    frame = ask("steps", spec, "a = b")["frames"][-1]
    assert [(run["child"], run["cells"]) for run in frame["runs"]] == [(2, ["b"]), (None, [":"]), (0, ["a"])]


def test_frames_stop_at_an_error_or_when_there_are_many():
    spec = CATALOG.text("vinar")
    assert [frame["rule"] for frame in ask("steps", spec, "[10×]", "vinar")["frames"]][:4] == [2, 3, 1, 4]
    many = ask("steps", spec, "1" * PLAYGROUND_STEPS, "vinar")
    assert (len(many["frames"]), many["is_cut"]) == (PLAYGROUND_STEPS, True)
    assert many["frames"][-1]["runs"][-1]["cells"] == [*"1111", PLAYGROUND_STEPS // 2 - 9, *"1111"]


def test_links_follow_a_template_that_spells_out_crlf(runtime):
    spec = f'// {runtime}\n%preserve\nstart: (x | "b")*\nx: "a" => "\\r\\n"'
    found = ask("translate", spec, "aab")
    pairs = [(cut(found["output"], a, b), c, d) for a, b, c, d in found["links"]]
    assert pairs == [("\r\n", 0, 1), ("\r\n", 1, 2), ("b", 2, 3)]


def test_the_advice_of_a_note_is_shown():
    (error,) = ask("translate", 'start: D+ ";" | N "d"\nD: /[0-9]/\nN: /[0-9]+/', "23;")["input"]
    assert error["help"] == ["in the spec, give D a higher priority than N, or narrow N"]
