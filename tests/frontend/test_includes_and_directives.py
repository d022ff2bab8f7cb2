"""Includes, imports, directives and warnings."""

import re

import pytest

from sdt.errors import SpecError
from sdt.files.specs import Source, find_spec
from sdt.frontend import read_scheme
from tests.support.specs import scheme_of

BASE = """
%import common (WS, INT)
%ignore WS
%join " "
%parser earley
%left "+"
%function f
sum: sum "+" sum | atom
atom: INT
spare: "s"
%test "1" => "1"
"""


def productions(scheme):
    return [scheme.grammar.spell(number) for number in range(len(scheme.templates))]


def terminal(scheme, name):
    return next(each for each in scheme.grammar.terminals if each.name == name)


def test_an_include_adds_up_or_is_overruled():
    text = """
        %parser lr
        %preserve
        %extend sum: sum "*" sum
        %include .base
        %import common.WS
        %override atom: INT | "x"
        %left "*"
        %function g f
        %ignore "#"
        %test "x" => %error
    """
    scheme = scheme_of(text, {"base.sdt": BASE})
    assert productions(scheme) == ['sum: sum "+" sum', "sum: atom", 'sum: sum "*" sum', "atom: INT", 'atom: "x"']
    assert (scheme.parser, scheme.preserves, scheme.separator) == ("lr", True, "")
    assert terminal(scheme, '"+"').precedence.level < terminal(scheme, '"*"').precedence.level
    assert [each.name for each in scheme.grammar.terminals if each.ignored] == ["WS", '"#"']
    assert [function.name for function in scheme.functions] == ["f", "g"]
    assert [(example.input, example.output) for example in scheme.examples] == [("x", None)]
    assert scheme.warnings == ()


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ('%start b\nstart: b\nb: "b"', "b"),
        ('a: start\nstart: "b"', "start"),
        ('A: "a"\nlist{x}: x+\nb: list{A}', "b"),
        ("%include .base\ntop: sum", "top"),
        ("%import .base.atom\ntop: atom", "top"),
    ],
)
def test_the_start_symbol(text, start):
    grammar = scheme_of(text, {"base.sdt": BASE}).grammar
    assert grammar.name(grammar.start) == start


def test_a_spec_can_include_the_lark_grammar_of_its_own_name(tmp_path):
    (tmp_path / "pairs.lark").write_text('start: "a"')
    source = Source("pairs.sdt", str(tmp_path / "pairs.sdt"), '%include .pairs\n%extend start: "b"')
    (tmp_path / "pairs.sdt").write_text(source.text)
    assert productions(read_scheme(source)) == ['start: "a"', 'start: "b"']


def test_a_named_encoding_reaches_included_files(tmp_path):
    (tmp_path / "words.sdt").write_text('start: "café"', encoding="cp1252")
    (tmp_path / "main.sdt").write_text("%include .words")
    assert productions(read_scheme(find_spec(str(tmp_path / "main.sdt"), "cp1252"))) == ['start: "café"']


def test_an_imported_rule_brings_what_it_needs_under_other_names():
    library = 'pair: key "=" VALUE => VALUE key\nkey: "k"\nVALUE: "v"\n%ignore " "'
    text = '%import .lib.pairs.pair -> entry\nstart: entry key => key entry\nkey: "K"'
    scheme = scheme_of(text, {"lib/pairs.lark": library})
    assert productions(scheme) == [
        'entry: lib.pairs.key "=" lib.pairs.VALUE',
        'lib.pairs.key: "k"',
        "start: entry key",
        'key: "K"',
    ]
    assert not any(each.ignored for each in scheme.grammar.terminals)


def test_imports_from_one_file_refer_to_each_other():
    text = '%import common.INT\nstart: INT\n%import common.DIGIT\n%extend DIGIT: "_"'
    assert re.fullmatch(terminal(scheme_of(text), "INT").pattern, "1_0")


def test_a_parameter_hides_an_imported_name():
    scheme = scheme_of('%import .lib.many\nstart: many{"a"}', {"lib.sdt": 'many{x}: x other\nother: x\nx: "x"'})
    assert productions(scheme) == ['many{"a"}: "a" lib.other', "lib.other: lib.x", 'lib.x: "x"', 'start: many{"a"}']


def test_a_terminal_is_overridden():
    scheme = scheme_of('%include .base\n%override INT.2: "one"', {"base.sdt": BASE})
    assert (terminal(scheme, "INT").literal, terminal(scheme, "INT").priority) == ("one", 2)


def test_a_bundled_spec_is_included_by_its_name():
    assert 'atom: "?"' in productions(scheme_of('%include infix-to-rpn\n%extend atom: "?"'))


def test_files_on_disk_are_recorded_and_can_be_replaced(tmp_path, monkeypatch):
    tmp_path.joinpath("základ.lark").write_bytes(b'\xef\xbb\xbfstart: "a"\r\n')
    monkeypatch.chdir(tmp_path)
    main = Source("<string>", None, "%include .základ")
    scheme = read_scheme(main)
    assert [source.path for source in scheme.sources] == [None, str(tmp_path / "základ.lark")]
    assert scheme.sources[0].lookups == ((0, ".základ", 1),)
    with pytest.raises(SpecError, match="there is no"):
        read_scheme(main, files={})
    tmp_path.joinpath("základ.lark").unlink()
    assert read_scheme(main, files={source.path: source.text for source in scheme.sources[1:]}) == scheme
    assert read_scheme(main, files=scheme.sources) == scheme


def test_larks_marks_change_nothing():
    marked = '?start: _a -> first // one\n\n  # two\n  | b -> second\n!?b: "b"\n_a: "a"("c")'
    plain = 'start: _a | b\nb: "b"\n_a: "a" ("c")'
    assert scheme_of(marked) == scheme_of(plain)


def test_a_definition_runs_until_the_next_one():
    spread = '%left P\nstart: a=\nA\n%prec P\n=> "x"\na\n|\n%empty\n  A.1 : "a"'
    assert scheme_of(spread) == scheme_of('%left P\nstart: a=A %prec P => "x" a | %empty\nA.1: "a"')


def test_the_terminals_of_directives_are_present_though_no_rule_uses_them():
    text = """
        %indent NL IN OUT "(" ")"
        %preserve NOTE REMARK
        %declare IN OUT
        %ignore NOTE
        %newline keep
        %prefer shift
        start: "a"
        NL: (/\\n */ | REMARK)+
        NOTE: /#.*/
        REMARK: /;.*/
    """
    scheme = scheme_of(text)
    name, offside = scheme.grammar.name, scheme.offside
    roles = (offside.newline, offside.indent, offside.dedent, *offside.openers, *offside.closers, *scheme.kept_comments)
    assert list(map(name, roles)) == ["NL", "IN", "OUT", '"("', '")"', "NOTE", "REMARK"]
    assert terminal(scheme, "IN").pattern is None
    assert (scheme.keeps_line_ends, scheme.grammar.prefers_shift, scheme.warnings) == (True, True, ())


def test_what_is_left_out_gets_a_warning():
    text = """%left "a" NEVER
        start: "a" A | endless
        endless: endless "e"
        unused: behind
        behind: "b"
        A: PART+
        PART: "p"
        SPARE: "s"
    """
    scheme = scheme_of(text)
    assert productions(scheme) == ['start: "a" A']
    assert [(warning.place.line, warning.message) for warning in scheme.warnings] == [
        (1, "no rule uses the precedence of `NEVER`"),
        (3, "the rule `endless` matches no text, so the alternatives that use it are left out"),
        (4, "the rule `unused` is never used"),
        (5, "the rule `behind` cannot be reached from `start`"),
        (8, "the terminal `SPARE` is never used"),
    ]


def test_a_misspelt_name_with_a_precedence_gets_a_near_one():
    (warning,) = scheme_of('%left PLSU\nstart: PLUS\nPLUS: "+"').warnings
    assert warning.help == ("did you mean `PLUS`?",)


def test_a_literal_with_a_carriage_return_needs_line_ends_kept():
    (warning,) = scheme_of('start: "a" "\\r\\n"').warnings
    assert "%newline keep" in warning.render()
    assert not scheme_of('%newline keep\nstart: "a" "\\r\\n"').warnings


def test_pairs_of_brackets_may_share_a_closer():
    offside = scheme_of('%declare I D\n%indent N I D "(" ")" "$(" ")"\nstart: N\nN: "\\n"').offside
    assert (len(set(offside.openers)), len(set(offside.closers))) == (2, 1)


def test_a_redefinition_that_is_never_used_gets_a_warning():
    text = """%include .base
        %override spare: "t"
        %override atom: "a"
        %override atom: INT
        %import common (DIGIT, LETTER, WORD)
        %extend DIGIT: "_"
        %extend LETTER: "_"
        %override WS: " "
    """
    warnings = scheme_of(text, {"base.sdt": BASE}).warnings
    assert [(warning.place.line, warning.message) for warning in warnings] == [
        (2, "this %override of `spare` is never used"),
        (3, "this %override of `atom` is never used"),
        (7, "this %extend of `LETTER` is never used"),
    ]


def test_a_start_symbol_in_doubt_gets_a_warning():
    text = '%include .base\n%extend atom: call\ncall: "f(" sum ")"'
    (warning,) = scheme_of(text, {"base.sdt": BASE}).warnings
    assert (warning.place.line, warning.help) == (3, ("name the start symbol, as in %start sum",))
    assert not scheme_of(text + "\n%start sum", {"base.sdt": BASE}).warnings
    assert not scheme_of(text.replace(' sum ")"', ' INT ")"'), {"base.sdt": BASE}).warnings
