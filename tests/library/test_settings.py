"""`tables=` and `width=`."""

import io
import pickle
from concurrent.futures import ThreadPoolExecutor
from types import MappingProxyType

import pytest

import sdt
from tests.support.settable import LATER, LINES

SHOW = r"""
%table t
%table unused
%width 3
start: "go" => group(t.get("a", "-") soft(" ") t.get("b", "-") "!") unused.get("", %empty)
"""


def from_file(translator, **settings):
    target = io.BytesIO()
    translator.translate_file(io.BytesIO(b"go"), target, **settings)
    return target.getvalue().decode()


METHODS = {
    "translate": lambda translator, **settings: translator.translate("go", **settings),
    "run": lambda translator, **settings: translator.run("go", **settings).text,
    "translate_file": from_file,
    "translate_all": lambda translator, **settings: "|".join(translator.translate_all("go", **settings)),
    "translate_tokens": lambda translator, **settings: translator.translate_tokens([("go", "go")], **settings),
}


@pytest.mark.parametrize("parser", ["lr", "lr1", "earley"])
@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_a_call_overrides_load_for_that_call_only(method, parser, runtime):
    translator = sdt.loads(SHOW, parser, tables={"t": {"a": "1", "b": "2"}}, width=4)
    assert method(translator, tables={"t": {"b": "é"}}) == "1 é!"
    assert method(translator, width=0) == "1\n2!"
    assert method(translator, tables={}, width=10**30) == "1 2!"
    assert method(translator) == "1 2!"
    assert method(sdt.loads(SHOW, parser)) == "-\n-!"


def test_a_trace_has_the_entries():
    translator = sdt.loads(SHOW, tables={"t": {"a": "1"}})
    assert {"1", "2"} <= set(list(translator.trace("go", tables={"t": {"b": "2"}}))[-1].output)
    assert "2" not in list(translator.trace("go"))[-1].output


def test_load_takes_them_and_keeps_a_copy(tmp_path):
    (tmp_path / "show.sdt").write_text(SHOW)
    entries = {"a": "1"}
    translator = sdt.load(tmp_path / "show.sdt", tables=MappingProxyType({"t": entries}), width=80)
    entries.update(a="changed", b="added")
    assert translator.translate("go") == "1 -!"


def test_the_input_may_hide_an_entry_but_does_not_change_it(runtime):
    translator = sdt.loads(LINES, tables={"names": {"a": "given"}})
    assert translator.translate("use a\nvar a\nuse a\n") == "given\nlocal a;\n0\n"
    assert translator.translate("use a\n") == "given\n"


def test_both_readings_have_them(runtime):
    translator = sdt.loads(LATER, tables={"labels": {"exit": "99", "a": "hidden"}})
    assert translator.translate("goto exit goto a label a") == "99 ;0 ;"
    assert translator.translate("goto exit", width=1) == "99\n;"


def test_threads_do_not_see_each_others_entries():
    translator = sdt.loads(SHOW, width=80)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda n: translator.translate("go", tables={"t": {"a": str(n)}}), range(200)))
    assert results == [f"{n} -!" for n in range(200)]


@pytest.mark.parametrize("parser", ["lr", "earley"])
@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"tables": {"t": {"b": "é"}}}, "-\né!"),
        ({"width": 9}, "- -!"),
        ({"tables": {"t": {"a": ""}}, "width": 0}, "\n-!"),
    ],
)
def test_a_pickle_keeps_them(settings, expected, parser):
    assert pickle.loads(pickle.dumps(sdt.loads(SHOW, parser, **settings))).translate("go") == expected


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        ({"tables": []}, TypeError, "tables must be a mapping of names to mappings, not list"),
        ({"tables": {1: {}}}, TypeError, "a name in tables must be a str, not int"),
        ({"tables": {"t": "a"}}, TypeError, "tables['t'] must be a mapping of keys to values, not str"),
        ({"tables": {"t": {b"a": "1"}}}, TypeError, "a key of tables['t'] must be a str, not bytes"),
        ({"tables": {"t": {"a": 1}}}, TypeError, "tables['t']['a'] must be a str, not int"),
        ({"tables": {"t": {"a": "\udc80"}}}, ValueError, "the entry tables['t']['a'] has a lone surrogate"),
        ({"tables": {"unsued": {}}}, ValueError, "the spec declares no table `unsued`; did you mean `unused`?"),
        ({"tables": {"x": {}}}, ValueError, "the spec declares no table `x`; it declares `t` and `unused`"),
        ({"width": "80"}, TypeError, "width must be a number of characters, not str"),
        ({"width": True}, TypeError, "width must be a number of characters, not bool"),
        ({"width": -1}, ValueError, "width must not be negative, but is -1"),
    ],
)
def test_a_wrong_argument(settings, error, message):
    translator = sdt.loads(SHOW)
    for call in (lambda: sdt.loads(SHOW, **settings), lambda: translator.trace("go", **settings)):
        with pytest.raises(error) as raised:
            call()
        assert str(raised.value) == str(pickle.loads(pickle.dumps(raised.value))) == message


def test_in_reverse_they_are_only_checked():
    backward = sdt.load("infix-to-rpn", width=1).reverse()
    assert backward.translate("a b +", width=2) == "a + b"
    with pytest.raises(ValueError, match="it has no %table"):
        backward.translate("a b +", tables={"t": {}})
