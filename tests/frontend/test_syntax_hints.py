"""A mistake that comes from another notation gets help that says how to write it here."""

import pytest

import sdt
from tests.support.specs import scheme_of


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ('a := "a"', "starts with its name and a colon"),
        ("a: <x>", "without angle brackets"),
        ('a: "a" /* why */ "b"', "a comment starts with //"),
        ("/* why */", "a comment starts with //"),
        ("/* why", "a comment starts with //"),
        ("%%", "no sections"),
        ("a: x { $$ = $1; }", "write a template"),
        ("a: x => $x", "write `x`"),
        ("A: [a-zA-Z_]+", "/[a-zA-Z_]/"),
        ("A: [0-9]+", "/[0-9]/"),
        ("A: [^\\n]", "/[^\\n]/"),
        ("a: [list-item]", "list_item"),
        ("a: [nothing]", "define it"),
        ('a: "#"{1,6}', "~ 1..6"),
        ("a: x{2}", "~ 2"),
        ('a: x = > "b"', "`=>` has no space"),
        ("a: x => x.upper()", "upper(x)"),
        ("a: x => slice(x, 1:)", "slice(t, 2)"),
        ("a: /a/g", "flags are"),
        ("a: /\\p{L}/", "[^\\W\\d_]"),
        ("a: /[z-a]/", "the syntax of Python's `re`"),
        ("a: left:x", "label=item"),
        ('a: x ~ "b"', "`~` takes a count"),
        ('a: x => "<" + x', "side by side"),
        ("a: x+ => x+", "without the `+`"),
        ("a: x x => $1 * $2", "in double quotes"),
        ('a: x ("," x)* => x ("," x)*', "a template has no groups"),
        ("a: x => upper (x)", "with no space"),
        ('a: x => "a" => "b"', "has one main template"),
        ('a: x => "a" -> alias', "before `=>`"),
        ("a: x => x(x)", "`x` is an item"),
        ('a: x* => join(x, ",")', "give its group a template"),
        ("a: x => size(x)", "upper, lower"),
        ("a: many{x} => x\nmany{y}: y+", "an argument of many{x}"),
        ('a: """ => "b"', '" as \\"'),
        ("a: x EOF", "needs no terminal"),
        ("a: SIGNED_NUMBER", "%import common.SIGNED_NUMBER"),
        ('a: NUMBER\nNUMBR: "1"', "did you mean `NUMBR`?"),
        ("%import common WS", "%import common.WS"),
        ("%import common.WS, common.INT", "%import common (WS, ...)"),
        ("%import common.*", "%include common"),
        ('INT: "1"\n%import common.INT', "-> OTHER"),
        ("%include ./base.sdt", "%include .name"),
        ("%include infix-to-rnp", "did you mean `infix-to-rpn`?"),
    ],
)
def test_the_help_fits_the_mistake(line, advice):
    with pytest.raises(sdt.SpecError) as raised:
        scheme_of(f'{line}\nx: "x"')
    assert advice in "\n".join(raised.value.diagnostics[0].help)


def test_a_misspelt_file_gets_its_neighbours_name(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "base.lark").write_text('start: "a"')
    (tmp_path / "main.sdt").write_text("%include .parts.bsae")
    with pytest.raises(sdt.SpecError, match=r"did you mean `\.parts\.base`"):
        sdt.load(tmp_path / "main.sdt")
