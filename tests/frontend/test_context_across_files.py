"""Tables, named translations, `%width` and replaced built-ins, under `%include`, `%import` and redefinition."""

import pickle
from functools import partial

import pytest

import sdt
from sdt.frontend.ast import BUILTIN_FUNCTIONS

BLOCKS = """
%table t in block
%table unused
%gather names
%width 3
block: "{" statement* "}" => statement
statement: block
    | "+" /[a-z]/ => t.set($2, t.next()) => .names: $2
    | "?" /[a-z]/ => t.get($2, "-")
"""
SCOPED, SCOPED_OUTPUT = "+a{+b?b?a}?b+c?c", "10-1"  # without the scope, it would be 1012
TOP = "start: statement*"


@pytest.fixture
def load(load):
    return partial(load, blocks=BLOCKS)


@pytest.mark.parametrize(
    "routes",
    [
        "%include .blocks",
        "%import .blocks.statement",
        "%import .blocks (statement, block)",
        "%import .blocks.statement\n%import .blocks.block -> other",
        "%import .left.statement",
        "%import .left.statement\n%import .right.block",
        "%import .left.statement\n%import .blocks.statement",
        "%include .left\n%include .right",
        "%include .blocks\n%import .left.statement",
        "%import .right.block\n%include .blocks",
        "%import .wrapper.wrapped -> statement\n%import .right.block",
        "%import .blocks.statement\n%table t",
    ],
)
def test_a_rule_keeps_its_scopes_and_gathers_by_any_route(load, routes):
    files = {
        "left": "%import .blocks.statement",
        "right": "%import .blocks.block",
        "wrapper": "%import .left.statement\nwrapped: statement",
    }
    translator = load(f'{routes}\n{TOP} => statement " " statement.names', **files)
    assert translator.translate(SCOPED) == f"{SCOPED_OUTPUT} abc"


def test_a_scope_that_is_imported_under_two_names_is_one_under_both(load):
    imports = "%import .blocks.block -> one\n%import .blocks.block -> two"
    translator = load(f'{imports}\nstart: one two => t.get("a", "-") t.get("b", "-")')
    assert translator.translate("{+a}{+b}") == "--"


@pytest.mark.parametrize("route", ["%import .scope.inside", "%import .middle.inside"])
def test_a_scope_that_makes_no_call_is_still_a_scope(load, route):
    files = {"scope": '%table t in inside\ninside{x}: "{" x "}" => x', "middle": "%import .scope.inside"}
    spec = f'{route}\n%table t\nstart: inside{{a}} => t.get("a", "undone")\na: "a" => t.set("a", "kept")'
    assert load(spec, **files).translate("{a}") == "undone"


def test_an_import_brings_no_table_that_nothing_uses(load):
    with pytest.raises(sdt.SpecError, match="there is no table `unused`"):
        load(f"%import .blocks.statement\n{TOP} => unused.next()")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("%table t a", "%table takes one name"),
        ("%table t in", "%table takes one name"),
        ("%table t in b", "`b` is not"),
    ],
)
def test_a_wrong_table_line_is_not_lost_in_an_import(load, line, message):
    with pytest.raises(sdt.SpecError, match=f"wrong.sdt:1:.*{message}"):
        load("%import .wrong.a\nstart: a", wrong=f'{line}\na: "a" => t.next()')


@pytest.mark.parametrize("route", ["%include .blocks", "%import .blocks (statement, block)"])
@pytest.mark.parametrize("keyword", ["%override", "%extend"])
def test_a_redefined_rule_is_still_a_scope_and_gathers(load, route, keyword):
    spec = (
        f'{route}\n{TOP} => statement statement.names\n{keyword} block: "[" statement* "]" => statement => .names: "!"'
    )
    assert load(spec).translate(SCOPED.replace("{", "[").replace("}", "]")) == f"{SCOPED_OUTPUT}ab!c"


@pytest.mark.parametrize("route", ["%include .blocks", "%import .blocks.statement"])
def test_scopes_accumulate(load, route):
    spec = f'{route}\n%table t in round\n{TOP}\n%extend statement: round\nround: "(" statement* ")" => statement'
    assert load(spec).translate("(+a{+b}?a?b)?a") == "0--"


@pytest.mark.parametrize("keyword", ["%override", "%extend"])
def test_a_new_alternative_must_have_what_the_other_file_asks_for(load, keyword):
    typed = 'start: value => value.type\nvalue: "1" => .type: "int"'
    assert load(f'%include .typed\n{keyword} value: "x" => .type: "name"', typed=typed).translate("x") == "name"
    with pytest.raises(sdt.SpecError, match=r"(?s)main.sdt:2:.*no `.type`.*typed.sdt:1:17: note"):
        load(f'%include .typed\n{keyword} value: "x"', typed=typed)


@pytest.mark.parametrize(
    ("lines", "output"),
    [("%include .narrow", "a\nb"), ("%width 3\n%include .narrow", "a b"), ("%import .narrow.pair", "a b")],
)
def test_the_width_is_the_including_files(load, lines, output):
    narrow = '%width 2\npair: "a" "b" => group($1 soft(" ") $2)'
    assert load(f"{lines}\nstart: pair", narrow=narrow).translate("ab") == output


@pytest.mark.parametrize("name", BUILTIN_FUNCTIONS)
def test_a_host_function_replaces_a_built_in(load, name):
    spec = f'%function {name}\n%include .other\nstart: other "b" => other {name}($2 "!", "?")'
    translator = load(spec, {name: lambda *texts: f"<{'|'.join(texts)}>"}, other=f'other: "a" => {name}($1)')
    assert translator.translate("ab") == "<a><b!|?>"


@pytest.mark.parametrize("route", ["%include json-to-yaml", "%import json-to-yaml.start"])
def test_a_bundled_spec_keeps_the_built_ins(load, route):
    text = '{"a":[[1,"x\\u0085y"],{"b":"no"}]}'
    spec = f"{route}\n%start top\ntop: start => start"
    replacing = f'%function {" ".join(BUILTIN_FUNCTIONS)}\n{spec} upper("")'
    translator = load(replacing, dict.fromkeys(BUILTIN_FUNCTIONS, lambda *texts: "!"))
    assert translator.translate(text) == load(spec).translate(text) + "!"


def test_a_pickle_keeps_imported_scopes(load):
    translator = pickle.loads(pickle.dumps(load(f"%import .blocks.statement\n{TOP}")))
    assert translator.translate(SCOPED) == SCOPED_OUTPUT
