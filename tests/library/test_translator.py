import copy
import gzip
import io
import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor

import lark
import pytest

import sdt
from sdt import translator
from sdt.files import streams
from tests.support.command import REWRITE, SWAP

AMBIGUOUS = 'e: e "-" e => $1 $3 "-" | /[a-z]/'


@pytest.fixture
def rpn(runtime):
    return sdt.load("infix-to-rpn")


def test_the_methods_of_the_contract(rpn):
    assert rpn.translate("a + b") == "a b +"
    assert list(rpn.translate_all("a + b")) == ["a b +"]
    assert rpn.translate_tokens([("CNAME", "a"), ("+", "+"), lark.Token("CNAME", "b")]) == "a b +"
    assert list([*rpn.trace("a + b")][-1].output) == ["a", "b", "+"]
    assert rpn.reverse().translate("a b +") == "a + b"
    assert rpn.reverse().reverse().translate("a + b") == "a b +"


def test_a_rejected_input_has_its_place(rpn):
    with pytest.raises(sdt.InputError) as raised:
        rpn.translate("a +\n * b")
    for error in (raised.value, pickle.loads(pickle.dumps(raised.value))):
        assert (error.line, error.column) == (2, 2)
        assert "CNAME" in error.expected


def test_a_host_function_may_raise_the_librarys_errors(runtime):
    def refuse(word):
        raise sdt.InputError(f"no {word}")

    with pytest.raises(sdt.InputError, match="no a") as raised:
        sdt.loads('%function f\ns: "\\n" "a" => f($2)', functions={"f": refuse}).translate("\na")
    assert (raised.value.line, raised.value.__cause__.message) == (2, "no a")


def test_a_file_wins_over_a_bundled_spec_of_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "vinar").write_text('start: "mine"')
    (tmp_path / "infix-to-rpn").mkdir()
    assert sdt.load("vinar").translate("mine") == "mine"
    assert sdt.load("infix-to-rpn").translate("a+b") == "a b +"


def test_a_warning_points_at_the_caller():
    with pytest.warns(UserWarning, match="(?i)earley") as caught:
        ambiguous = sdt.loads(AMBIGUOUS)
    assert caught[0].filename == __file__
    assert list(ambiguous.translate_all("a-b-c")) == ["ab-c-", "abc--"]
    with pytest.raises(sdt.AmbiguityError):
        ambiguous.translate("a-b-c")


def test_a_leading_mark_is_dropped_except_under_preserve(rpn):
    assert rpn.translate("\ufeffa + b") == "a b +"
    assert sdt.loads("\ufeff" + REWRITE).translate("\ufeffa c") == "\ufeffb c"
    assert list(sdt.loads(REWRITE).translate_all("\ufeffa c")) == ["\ufeffb c"]


@pytest.mark.parametrize("method", ["translate", "run", "translate_all", "trace"])
def test_a_lone_surrogate_is_an_input_error(rpn, method):
    with pytest.raises(sdt.InputError, match="surrogate") as raised:
        getattr(rpn, method)("a\r\n+ \ud800")
    assert (raised.value.line, raised.value.column) == (2, 3)


@pytest.mark.parametrize(
    ("call", "says"),
    [
        (lambda rpn: rpn.translate(b"a"), "text must be a str, not bytes"),
        (lambda rpn: rpn.run(None), "text must be a str"),
        (lambda rpn: rpn.trace(1), "text must be a str"),
        (lambda rpn: rpn.translate_all(b"a"), "text must be a str"),
        (lambda rpn: rpn.translate_tokens("a + b"), "tokens must be"),
        (lambda rpn: rpn.translate_file(io.StringIO("a"), io.BytesIO()), "source must be a path or a binary file"),
        (lambda rpn: rpn.translate_file(io.BytesIO(b"a"), io.StringIO()), "target must be a path or a binary file"),
        (lambda _: sdt.load(0), "spec must be"),
        (lambda _: sdt.loads(b"start: "), "text must be a str"),
        (lambda _: sdt.load("vinar", parser=1), "parser must be"),
        (lambda _: sdt.load("vinar", functions=[len]), "functions must be"),
        (lambda _: sdt.load("vinar", max_output="1M"), "max_output must be"),
        (lambda _: sdt.loads('%function f\ns: "a" => f($1)', functions={"f": 1}), "must be callable"),
    ],
)
def test_wrong_types(call, says):
    with pytest.raises(TypeError, match=says):
        call(sdt.load("infix-to-rpn"))


def test_max_output(runtime):
    with pytest.raises(sdt.LimitError):
        sdt.load("infix-to-rpn", max_output=10).translate("a" + "+b" * 10)


def test_translate_file_between_paths(rpn, tmp_path):
    source, target = tmp_path / "in.txt", tmp_path / "out.txt"
    source.write_text("a + b\n")
    rpn.translate_file(source, str(target))
    assert target.read_text() == "a b +"
    with pytest.raises(sdt.InputError) as raised:
        rpn.translate_file(target, source)
    assert (raised.value.file, source.read_text()) == (str(target), "a + b\n")
    rpn.translate_file(source, source)
    assert source.read_text() == "a b +"


def test_translate_file_takes_any_binary_file_and_leaves_it_open(rpn):
    target = io.BytesIO()
    with gzip.open(io.BytesIO(gzip.compress(b"a + b"))) as source:
        rpn.translate_file(source, target)
        assert not source.closed
    assert target.getvalue() == b"a b +"


def test_translate_file_writes_before_it_has_read_everything(runtime, monkeypatch):
    monkeypatch.setattr(streams, "BLOCK_SIZE", 60)
    monkeypatch.setattr(streams, "SMALL_INPUT", 100)
    source = io.BytesIO(b"a = b\n" * 100)
    backlogs = []

    class Target(io.BytesIO):
        def write(self, data):
            backlogs.append(source.tell() // 6 - self.tell() // 4)
            return super().write(data)

    target = Target()
    sdt.loads(SWAP).translate_file(source, target)
    assert target.getvalue() == b"b=a\n" * 100
    assert max(backlogs) <= 21  # lines


def test_a_translator_is_immutable():
    functions = {"f": str.upper}
    shout = sdt.loads('%function f\ns: "a" => f($1)', functions=functions)
    functions["f"] = str.lower
    assert shout.translate("a") == "A"
    for change in (lambda: setattr(shout, "_engine", None), lambda: setattr(shout, "new", 1)):
        with pytest.raises(AttributeError):
            change()


def test_threads_share_a_translator(rpn):
    def translates_both_ways(number):
        return rpn.translate(f"x{number}" + " + a" * 300) == f"x{number}" + " a +" * 300 and (
            back.translate(f"x{number} a +") == f"x{number} + a"
        )

    back = rpn.reverse()
    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(translates_both_ways, range(40)))


@pytest.mark.parametrize("parser", ["auto", "lr1", "earley"])
@pytest.mark.parametrize("is_same_build", [True, False])
def test_a_pickle_needs_no_files(tmp_path, monkeypatch, parser, is_same_build):
    folder = tmp_path / "specs"
    folder.mkdir()
    (folder / "base.sdt").write_text('pair: W "=" W => $3 ":" $1\nW: /[a-z]/')
    (folder / "plain.sdt").write_text("start: pair\n%include .base")
    (folder / "host.sdt").write_text("%function f\nstart: pair => f(pair)\n%include .base")
    host = sdt.load(folder / "host.sdt", parser, {"f": str.upper, "unused": lambda: ""})
    pickled = pickle.dumps([host, sdt.load(folder / "plain.sdt", parser), sdt.load(folder / "plain.sdt").reverse()])
    shutil.rmtree(folder)
    if not is_same_build:
        monkeypatch.setattr(translator, "build_identity", lambda: "another")
    host, plain, back = pickle.loads(pickled)
    assert (host.translate("a=b"), back.translate("b:a"), plain.reverse().translate("b:a")) == ("B:A", "a=b", "a=b")
    assert copy.deepcopy(host).translate("a=b") == "B:A"


def test_the_exports():
    assert all(hasattr(sdt, name) and name in dir(sdt) for name in sdt.__all__)
    assert not hasattr(sdt, "translate_text")


def test_a_program_with_the_name_of_a_bundled_spec_does_not_hide_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "json-minify").write_bytes(b"\x7fELF\0\xff")
    assert sdt.load("json-minify").translate("[ 1 ]") == "[1]"


def test_an_error_takes_what_any_exception_does():
    assert [sdt.InputError(*given).message for given in ([], ["no"], [KeyError("x")])] == ["", "no", "'x'"]
