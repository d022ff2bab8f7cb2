"""Context and layout keep a spec from running backwards."""

import pytest

import sdt

DECLARATIONS = "%table t in e\n%gather g\n%width 20\n"


@pytest.mark.parametrize(
    ("template", "at", "reason"),
    [
        ("e.g", "e.g", "writes the named translation `.g`"),
        ('e => .n: "1"', "n:", "defines `.n`"),
        ('e t.set("k", e)', "t.set", "uses the table `t`"),
        ("t.later(e, e)", "t.later", "uses the table `t`"),
        ("e t.next()", "t.next", "uses the table `t`"),
        ('match(e, "a" => e, e)', "match", "calls the function `match`"),
        ('replace(e, "a" => $0)', "replace", "calls the function `replace`"),
        ('e error("no")', "error", "calls the function `error`"),
        ("e length(e)", "length", "calls the function `length`"),
        ("e comments(e)", "comments", "calls the function `comments`"),
        ("group(e)", "group", "calls the function `group`"),
        ("nest(e)", "nest", "calls the function `nest`"),
        ("e soft()", "soft", "calls the function `soft`"),
    ],
)
def test_each_feature_is_one_obstacle_at_its_place(template, at, reason):
    rule = f's: "(" e ")" => {template}'
    with pytest.raises(sdt.SpecError) as caught:
        sdt.loads(f'{DECLARATIONS}{rule}\ne: "a"').reverse().translate("a")
    (obstacle,) = caught.value.diagnostics
    assert obstacle.message == f"the spec is not reversible: this template {reason}"
    assert obstacle.place[1:3] == (4, rule.index(at) + 1)


def test_declarations_alone_are_no_obstacle():
    assert sdt.loads(DECLARATIONS + 's: "(" e ")" => e "!"\ne: "a"').reverse().translate("a!") == "(a)"
