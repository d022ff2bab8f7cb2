"""The page, used as a person would use it, in headless Chromium."""

import pytest
from playwright.sync_api import expect

from sdt.tools.playground.catalog import TOUR
from tests.support.command import PATIENCE, wait_until
from tests.tools.playground.serving import RUNAWAY_INPUT, RUNAWAY_SPEC, playing

expect.set_options(timeout=PATIENCE * 1000)

SWAP = '%ignore " "\nstart: W "=" W => $3 ":" $1\nW: /[^ =]+/'
# The browser's own editing tries to style the text that replaces a selection, and the page's policy stops that.
HARMLESS = "Applying inline style"


@pytest.fixture
def tab(browser):
    """Fails a test in which a script threw, the policy was broken, or anything came from elsewhere."""
    with browser.new_context(viewport={"width": 1280, "height": 760}) as context:
        tab, faults, urls = context.new_page(), [], []
        tab.set_default_timeout(PATIENCE * 1000)
        tab.on("pageerror", lambda error: faults.append(error))
        tab.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        tab.on("request", lambda request: urls.append(request.url))
        yield tab
        assert [fault for fault in faults if HARMLESS not in str(fault)] == []
        assert all(url.startswith("http://127.0.0.1:") for url in urls)


@pytest.fixture
def page(tab, playground):
    tab.goto(playground.url)
    settle(tab)
    return tab


def settle(page):
    expect(page.locator("main")).to_have_attribute("aria-busy", "false")


def editor(page, name):
    return page.get_by_role("textbox", name=name, exact=True)


def write(page, **texts):
    for name, text in texts.items():
        editor(page, name.title()).press("ControlOrMeta+a")
        page.keyboard.insert_text(text)
        expect(editor(page, name.title()).locator(".cm-line")).to_have_text(text.split("\n"))
    settle(page)


def choose(page, key):
    page.get_by_label("Open").select_option(key)
    settle(page)


def point_at(page, pane, offset):
    """Move the mouse over a character of a pane's first line, which has no markup yet."""
    page.mouse.move(0, 0)
    expect(page.locator(".linked")).to_have_count(0)
    middle = """(line, offset) => {
        const range = new Range();
        range.setStart(line.firstChild, offset);
        range.setEnd(line.firstChild, offset + 1);
        const box = range.getBoundingClientRect();
        return [box.x + box.width / 2, box.y + box.height / 2];
    }"""
    page.mouse.move(*page.locator(f"#{pane} .cm-line").first.evaluate(middle, offset))


def test_it_translates_as_you_type(page):
    expect(editor(page, "Output")).not_to_be_empty()
    expect(page.locator("#spec .syntax-directive").first).to_have_text("%import")
    expect(page.locator("#spec .cm-scroller")).to_have_css("display", "flex")  # CodeMirror's style passed the policy
    write(page, input="a")
    page.keyboard.type(" + b * c")
    expect(editor(page, "Output")).to_have_text("a b c * +")
    page.get_by_label("Parser").select_option("earley")
    expect(page.get_by_role("status")).to_have_text("Translated by earley")
    page.get_by_label("Use an example").select_option("(a + 2) * b")
    expect(editor(page, "Output")).to_have_text("a 2 + b *")


def test_reverse_turns_the_translation_around(page):
    write(page, input="((a+2))*b")
    page.get_by_role("switch").check()
    expect(editor(page, "Input")).to_have_text("a 2 + b *")
    expect(editor(page, "Output")).to_have_text("(a + 2) * b")
    point_at(page, "output", 5)
    expect(page.locator("#input .linked")).to_have_text("2")
    page.reload()
    settle(page)
    page.get_by_role("switch").uncheck()
    expect(editor(page, "Input")).to_have_text("((a+2))*b")


def test_errors_are_marked_in_place(page):
    write(page, spec='start: "😀" missing')
    expect(page.locator("#spec .cm-lintRange-error")).to_have_text("missing")
    page.locator("#spec .place").click()
    page.keyboard.insert_text('"a"')
    write(page, input="😀b")
    expect(page.locator("#input .cm-lintRange-error")).to_have_text("b")
    expect(page.locator("#spec .messages li")).to_have_count(0)


def test_one_click_tries_a_conflict_s_example(page):
    write(page, spec='e: e "-" e => $1 $3 "-" | "1"')
    expect(page.locator("#spec .cm-lintRange-warning").first).to_contain_text("e")
    page.get_by_role("button", name="Try its example").click()
    expect(editor(page, "Input")).to_have_text("1-1-1")
    expect(page.locator("#input .messages")).to_contain_text("ambiguous")


def test_pointing_lights_up_the_other_side(page):
    write(page, spec=SWAP, input="😀😀left = right")
    point_at(page, "output", 1)
    expect(page.locator("#input .linked")).to_have_text("right")
    point_at(page, "output", 5)
    expect(page.locator("#input .linked")).to_have_text("😀😀left = right")
    point_at(page, "input", 5)
    expect(page.locator("#output .linked")).to_have_text("😀😀left")
    editor(page, "Output").press("ControlOrMeta+Home")
    page.keyboard.press("ArrowRight")
    expect(page.locator("#input .linked")).to_have_text("right")


def open_tree(page):
    page.get_by_role("tab", name="Tree").click()
    settle(page)
    return page.get_by_role("treeitem")


def test_the_tree_follows_the_input_and_marks_a_node_s_text(page):
    write(page, spec=SWAP, input="😀 = <b>")
    rows = open_tree(page)
    expect(editor(page, "Output")).to_be_hidden()
    expect(rows).to_have_text(["start", 'W "😀"', '"="', 'W "<b>"'])
    rows.last.hover()
    expect(page.locator("#input .linked")).to_have_text("<b>")
    write(page, input="a = b")
    rows.first.click()
    page.mouse.move(0, 0)
    expect(page.locator("#input .linked")).to_have_text("a = b")
    rows.first.locator(".fold").click()
    expect(rows).to_have_count(1)
    page.get_by_role("tab", name="Output").click()
    expect(editor(page, "Output")).to_have_text("b:a")
    expect(page.locator("#input .linked")).to_have_count(0)


def test_the_keyboard_walks_and_folds_the_tree(page):
    def press(*keys):
        for key in keys:
            page.keyboard.press(key)
        return page.locator("#input .linked").all_text_contents()

    write(page, spec='start: p p\np: "(" (p | /[a-z]/)* ")"', input="(a(b))(c)")
    page.get_by_role("tab", name="Output").press("ArrowRight")
    settle(page)
    assert press("Tab", "ArrowRight") == ["(a(b))"]
    assert press("ArrowDown", "ArrowDown", "ArrowDown", "Enter", "ArrowDown", "ArrowUp") == ["(b)"]
    assert press("ArrowLeft", "ArrowLeft", "ArrowDown") == ["(c)"]
    assert press("ArrowUp", "ArrowRight", "End") == [")"]
    expect(page.get_by_role("treeitem")).to_have_count(10)  # the inner node is still folded
    assert press("Tab") == []
    expect(page.locator("#back")).to_be_focused()


def test_the_tree_says_why_it_is_cut_or_missing(page):
    rows, note = open_tree(page), page.locator("#tree-note")
    page.get_by_role("switch").check()
    expect(note).to_contain_text("Turn Reverse off")
    page.get_by_role("switch").uncheck()
    write(page, spec="start: missing")
    expect(note).to_contain_text("once the spec has no errors")
    write(page, spec='%function f\nstart: "x"* | e\ne: e "-" e => f($1) | "1"', input="1-1-1")
    expect(note).to_contain_text("ambiguous")
    write(page, input="1-")
    expect(note).to_contain_text("rejected")
    expect(page.locator("#tree .messages")).to_contain_text("unexpected end of input")
    expect(rows).to_have_count(0)
    write(page, input="x" * 2_000)
    expect(note).to_have_text("Only the first 2,000 nodes are shown.")


def test_a_chosen_start_holds_for_its_spec_only(tab, tmp_path):
    (tmp_path / "s.sdt").write_text('start: x x\nx: "x" => "y"\n%test "xx" => "yy"\n%test "x" => "y"')
    with playing("s.sdt", "--start", "x", cwd=tmp_path) as playground:
        tab.goto(playground.url)
        expect(editor(tab, "Output")).to_have_text("y")
        expect(tab.locator("#start")).to_have_text("Starts from x")
        choose(tab, "vinar")
        expect(tab.locator("#start")).to_be_hidden()
        expect(tab.get_by_role("status")).to_have_text("Translated by lr")


def test_the_stepper_shows_the_paper_s_table(page):
    choose(page, "vinar")
    page.get_by_role("slider").press("Home")
    for _ in range(3):
        page.get_by_role("button", name="Next").press("Enter")
    expect(page.locator("#count")).to_have_text("4 of 19")
    expect(page.locator("#caption")).to_contain_text("Rule 4 q: q p => p q Group III")
    expect(page.locator(".children .chip")).to_have_text(["q(1,1)", "p(2,2)"])
    expect(page.locator(".children .cell")).to_have_text(["1", "0"])
    expect(page.locator(".runs .cell")).to_have_text(["0", "1"])
    expect(page.locator(".new-mark")).to_have_text("q(1,2)")
    expect(page.locator(".handle path")).to_have_count(2)
    expect(page.locator("#input .reducing")).to_have_text("10")
    expect(page.locator("#spec .reducing")).to_have_text("q p")
    page.get_by_role("slider").fill("17")
    page.get_by_role("button", name="Play").click()
    expect(page.locator("#count")).to_have_text("19 of 19")
    expect(page.locator("#play")).to_have_text("Play")


def test_the_stepper_shows_named_translations_and_tables(page):
    expect(page.locator("#context")).to_be_hidden()
    choose(page, TOUR)
    write(page, input="let a = 1 { let a = 0.5 }")
    expect(page.locator("#named li")).to_have_text([".locals # a: real↵ gathered"])
    rows, tops, slider = set(), set(), page.get_by_role("slider")
    for step in range(1, int(slider.get_attribute("max")) + 1):
        slider.fill(str(step))
        rows.update(page.locator("#context li").all_text_contents())
        tops.add(slider.bounding_box()["y"])
    assert len(tops) == 1
    assert rows >= {
        ".type real",
        ".type real passed on",
        "slots.next gives 1",
        "slots.add a → v1, hiding v0",
        "slots ends a scope: a → v0 again, the counter is back at 1",
    }


def test_the_stepper_shows_the_markers_of_layout(page):
    write(page, spec='start: "a" => group($1 soft(" ") "b")', input="a")
    expect(page.locator(".runs .cell")).to_have_text(["group(", "a", "soft␣", "b", ")"])


def test_the_editor_highlights_context(page):
    spec = "%import common.WS\n%table t in in\n%gather g\nin: WS => t.get($1.g) replace(WS, /a/ => $0) => .g: WS"
    write(page, spec=spec)
    expect(page.locator("#spec .syntax-directive")).to_have_text(["%import", "%table", "in", "%gather", *["=>"] * 3])
    assert "".join(page.locator("#spec .syntax-named").all_text_contents()) == "g.g.g"  # a warning may cut a name
    expect(page.locator("#spec .syntax-call")).to_have_text(["get", "replace"])
    expect(page.locator("#spec .syntax-pattern")).to_have_text(["/a/"])
    expect(page.locator("#spec .syntax-reference")).to_have_text(["$1", "$0"])


def test_edits_survive_a_reload_and_can_be_downloaded_or_reverted(page):
    choose(page, "vinar")
    write(page, spec=SWAP, input="a = ř")
    choose(page, "json-minify")
    choose(page, "vinar")
    page.reload()
    expect(editor(page, "Output")).to_have_text("ř:a")
    with page.expect_download() as started:
        page.get_by_role("button", name="Download").click()
    assert (started.value.suggested_filename, started.value.path().read_text(encoding="utf-8")) == ("vinar.sdt", SWAP)
    page.get_by_role("button", name="Revert").click()
    expect(editor(page, "Spec")).to_contain_text("Vinař")
    page.keyboard.press("ControlOrMeta+z")
    expect(editor(page, "Spec")).to_contain_text("start: W")


def test_an_unedited_spec_follows_its_file(tab, tmp_path):
    path = tmp_path / "my spec #1.sdt"
    path.write_text('start: "a" => "one"\n%test "a" => "one"')
    with playing(str(path)) as playground:
        tab.goto(playground.url)
        expect(editor(tab, "Output")).to_have_text("one")
        path.write_text('start: "a" => "two"')
        tab.reload()
        expect(editor(tab, "Output")).to_have_text("two")
    write(tab, input="aa")
    expect(tab.locator("#spec .messages")).to_contain_text("server does not answer")


def test_edits_say_when_their_file_has_changed(tab, tmp_path):
    path, notice = tmp_path / "mine.sdt", tab.get_by_text("The file has changed")
    path.write_text('start: "a" => "one"')
    with playing(str(path)) as playground:
        tab.goto(playground.url)
        settle(tab)
        write(tab, spec='start: "a" => "edited"', input="a")
        expect(notice).to_be_hidden()
        path.write_text('start: "a" => "two"')
        for _ in range(2):
            tab.reload()
            expect(editor(tab, "Output")).to_have_text("edited")
            expect(notice).to_be_visible()
        tab.get_by_role("button", name="Revert").click()
        expect(editor(tab, "Output")).to_have_text("two")
        expect(notice).to_be_hidden()


def test_a_spec_opens_at_its_top(page):
    editor(page, "Spec").press("ControlOrMeta+End")
    expect(page.locator("#spec .cm-line").first).not_to_be_in_viewport()
    choose(page, "pl0-to-c")
    expect(page.get_by_text("// Wirth's PL/0")).to_be_in_viewport()


def test_users_text_stays_text(page):
    markup = "<b id=mine>x</b>"
    write(page, spec=f'start: "{markup}" => $1 "{markup}"\n%test "{markup}" => ""', input=markup)
    expect(editor(page, "Output")).to_have_text(markup * 2)
    expect(page.locator("#rule")).to_contain_text(markup)
    write(page, input="?")
    expect(page.locator("#input .messages")).to_contain_text(markup)
    assert page.locator("#mine").count() == 0


def test_an_edit_overtakes_a_runaway(page):
    write(page, spec=RUNAWAY_SPEC, input="aab")
    with page.expect_request("**/api/translate"):
        editor(page, "Input").fill(RUNAWAY_INPUT)
    write(page, input="aaab")
    expect(editor(page, "Output")).to_have_text("aaab")


def test_tab_reaches_every_control(page):
    reached = []
    for _ in range(20):
        page.keyboard.press("Tab")
        reached.append(page.evaluate("document.activeElement.id || document.activeElement.closest('.pane')?.id"))
    wanted = ["specs", "parser", "reverse", "download", "spec", "examples", "input", "output-title", "output", "back"]
    assert [name for name in dict.fromkeys(reached) if name] == [*wanted, "play", "next", "step", "stage"]


def test_dark_and_narrow(page):
    def brightness():
        colour = page.locator("#spec").evaluate("pane => getComputedStyle(pane).backgroundColor")
        return int(colour.removeprefix("rgb(").partition(",")[0])

    assert brightness() > 200
    page.emulate_media(color_scheme="dark")
    wait_until(lambda: brightness() < 60)
    page.set_viewport_size({"width": 360, "height": 700})
    for control in page.locator("button:visible, select, input, .pane").all():
        box = control.bounding_box()
        assert 0 <= box["x"] <= box["x"] + box["width"] <= 360


def test_the_handle_stays_in_view_as_the_window_narrows(page):
    write(page, input="(((alpha + (beta * gamma) ^ delta)))")
    page.set_viewport_size({"width": 420, "height": 1400})
    expect(page.locator(".new-mark")).to_be_in_viewport(ratio=0.9)
