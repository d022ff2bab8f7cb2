"""Specs that change pl0-to-c or json-to-yaml, and know nothing of their tables and named translations."""

import pytest

import sdt

BODY = r"""declarations statement ";" => "void " $2 "() {\n" indent(declarations statement) "}\n" """
NAMES = "const k = 1; var x; procedure p; x := k; begin call p; ! x end."

# A change, a program, and a part of its translation.
PL0 = {
    "variable": ('%override variable: name => "int " name ";"', NAMES, "int x_;"),
    "variable by its token": ('%override variable: NAME => "int " lower(NAME) "_;"', NAMES, "int x_;"),
    "variables": ('%override variables: "var" name ("," name)* ";" => "int " $2 $3 ";"', NAMES, "int x_;"),
    "variables by their tokens": ('%override variables: "var" NAME ";" => "int " NAME "_;"', NAMES, "int x_;"),
    "variables with a built-in one": (
        '%override variables: "var" variable ";" => "int argc_;" variable',
        "var x; x := argc.",
        "x_ = argc_;",
    ),
    "constant": ('%override constant: NAME "=" number => "#define " NAME "_ " number', NAMES, "#define k_ 1LL"),
    "constants": ('%override constants: "const" constant ";" => "int pi_;" constant', "const k = 1; ! pi.", "pi_)"),
    "procedure": (f'%override procedure: "procedure" NAME ";" {BODY}', NAMES, "void p()"),
    "procedure with a result": (
        '%override procedure: "procedure" name ";" statement ";" => name "{int result_;" statement "}"',
        "procedure p; result := 1; call p.",
        "result_ = 1LL;",
    ),
    "parameters": (
        f'%extend procedure: "procedure"i name "(" name ")" ";" {BODY}',
        "procedure q; ; procedure p(n); procedure r; ! n; call p; call p.",
        "n_);",
    ),
    "declarations": (
        "%override declarations: (constants | variables | procedure)*",
        "procedure p; x := 1; var x; call p.",
        "x_ = 1LL;",
    ),
    "name": ('%override name: NAME => "v_" NAME', NAMES, "v_x = v_k;"),
    "a built-in name": ('%extend name: "pi" => "M_PI"', "! pi.", "M_PI"),
    "statement": ('%override statement: name ":=" expression => "int " name "=" expression', "y := 1.", "int y_=1LL"),
    "for": (
        '%extend statement: "for" name "to" expression "do" statement => "for (" name "<" expression ")" statement',
        "for i to 3 do ! i.",
        "for (i_<3LL)",
    ),
    "factor": ('%override factor: name | name "(" expression ")" | number', "! abs(1).", "abs_(1LL)"),
    "program": ('%override program: declarations statement "."', "procedure p; ! a; call p.", "a_);"),
    "another start": ("%start statement", "a := b", "a_ = b_;"),
    "a start above": ('start: "extern" name program', "extern a ! a.", "a_);"),
    "rules with the names of its tables": (
        '%extend statement: known => "[" known "]"\nknown: check ran\ncheck: "@" name\nran: new\nnew: "@"',
        "@ a @.",
        "[@a_@]",
    ),
    "%join": ('%join " "', NAMES, "x _ = k _ ;"),
    "%preserve": ("%preserve\n%override variable: name", NAMES, "x_ void p_"),
}


def load(folder, text):
    path = folder / "changed.sdt"
    path.write_text(text + "\n")
    return sdt.load(path)


@pytest.mark.parametrize(("change", "program", "part"), PL0.values(), ids=PL0)
def test_a_changed_pl0_takes_its_programs(change, program, part, tmp_path):
    assert part in load(tmp_path, f"%include pl0-to-c\n{change}").translate(program)


def test_an_imported_rule_of_pl0_checks_no_names(tmp_path):
    to_c = load(tmp_path, "%import pl0-to-c (procedure)\n%ignore / /\nstart: procedure")
    assert to_c.translate("procedure p; a := b;") == "void p_(void) {\n    a_ = b_;\n}\n"


def test_an_extended_pl0_still_checks_names(tmp_path):
    with pytest.raises(sdt.InputError, match="`j` is not declared"):
        load(tmp_path, f"%include pl0-to-c\n{PL0['for'][0]}").translate("for i to 3 do ! i + j.")


@pytest.mark.parametrize(
    ("change", "document", "expected"),
    [
        (
            r'%override item: WS? (scalar => scalar "\n" | block) WS? => "-\n" indent($2)',
            '{"a": [1]}',
            "a:\n  -\n      1\n",
        ),
        (
            r'%override member: key ":" block => key ":\n" indent(block)',
            '[{"a":[[1,2]]}]',
            "- a:\n      - - 1\n        - 2\n",
        ),
        (r'%override unprintable: "\x85" => "\\N"', '"\x85"', '"\\N"\n'),
        (r'%extend unprintable: "\t" => "\\t"', '"\t\x85"', '"\\t\\x85"\n'),
    ],
    ids=["item", "member", "unprintable", "more unprintables"],
)
def test_a_changed_json_to_yaml(change, document, expected, tmp_path, runtime):
    assert load(tmp_path, f"%include json-to-yaml\n{change}").translate(document) == expected
