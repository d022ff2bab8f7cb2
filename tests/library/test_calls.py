"""What a host gives each call: functions, a name, tables and a start; and what its functions may give back."""

import functools
import io
import operator
import pickle
import signal
import threading
from collections import ChainMap
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from random import Random
from types import MappingProxyType, ModuleType, SimpleNamespace

import pytest

import sdt
from sdt.runtime.table_format import CONTEXT

WORDS = """
%function f
%function g
%table t
%width 80
%ignore " "
start: word+ => "<" word ">"
word: W => group(f(W) g(W) t.get("k", "") soft())
W: /[a-z]+/
"""
LOADED = {"f": str.upper, "g": lambda _: "!"}


def from_file(translator, text, **keywords):
    translator.translate_file(io.BytesIO(text.encode()), target := io.BytesIO(), **keywords)
    return target.getvalue().decode()


def from_tokens(translator, text, **keywords):
    return translator.translate_tokens([("W", word) for word in text.split()], **keywords)


METHODS = {
    "translate": sdt.Translator.translate,
    "run": lambda translator, text, **keywords: translator.run(text, **keywords).text,
    "translate_all": lambda translator, text, **keywords: "|".join(translator.translate_all(text, **keywords)),
    "translate_file": from_file,
    "translate_tokens": from_tokens,
}


def traced(translator, text, **keywords):
    return list(translator.trace(text, **keywords))


def failure(call, *arguments, kind=sdt.InputError, **keywords):
    with pytest.raises(kind) as caught:
        call(*arguments, **keywords)
    return caught.value


@pytest.mark.parametrize("parser", ["lr", "earley"])
def test_each_keyword_counts_on_each_method_for_that_call_only(runtime, parser):
    translator = sdt.loads(WORDS, parser, LOADED)
    for method in METHODS.values():
        for keywords, expected in [
            ({"functions": {"g": lambda word: word * 2}}, "<Aaa>"),
            ({"tables": {"t": {"k": "v"}}}, "<A!v>"),
            ({"width": 1}, "<A!\n>"),
            ({"start": "word"}, "A!"),
            ({"start": "word", "functions": {"f": str}, "tables": {"t": {"k": "v"}}, "width": 1}, "a!v\n"),
            ({"start": "word"}, "A!"),
        ]:
            assert (method(translator, "a", **keywords), method(translator, "a")) == (expected, "<A!>")
    steps = traced(translator, "a", start="word", functions={"f": lambda _: "F"}, tables={"t": {"k": "v"}})
    assert ["".join(each[-1].output) for each in (steps, traced(translator, "a"))] == ["F!v", "<A!>"]
    assert [translator.parse("a", start=start).symbol for start in ("word", None)] == ["word", "start"]


@pytest.mark.parametrize("parser", ["lr", "earley"])
def test_the_name_is_in_every_message(runtime, parser):
    translator = sdt.loads(WORDS, parser, LOADED)
    on_text = [each for name, each in METHODS.items() if name != "translate_tokens"]
    for method in *on_text, traced, sdt.Translator.parse:
        for name, shown in ("é.c", "é.c"), (Path("a.c"), "a.c"), (None, "<input>"):
            error = failure(method, translator, "a 1", name=name)
            assert error.file == error.diagnostics[0].file == shown and str(error).startswith(f"{shown}:1:3:")
    for method in *METHODS.values(), traced:
        assert failure(method, translator, "a", name="a.c", functions={"f": int}).file == "a.c"
    assert "a.c" in str(failure(translator.translate_tokens, [], name="a.c"))
    assert translator.run("a", name="a.c").source_map()["sources"] == ["a.c"]


def test_a_name_replaces_a_files_own(tmp_path):
    (source := tmp_path / "in.txt").write_text("1")
    translate = sdt.loads(WORDS, functions=LOADED).translate_file
    assert [failure(translate, source, io.BytesIO(), name=name).file for name in ("x", None)] == ["x", str(source)]


@pytest.mark.parametrize(
    "keywords", [{"name": 1}, {"start": 1}, {"functions": [str]}, {"functions": len}, {"functions": {"f": "x"}}]
)
def test_a_keyword_of_the_wrong_type(keywords):
    for method in *METHODS.values(), traced, sdt.Translator.parse:
        error = failure(method, sdt.loads(WORDS, functions=LOADED), "a", kind=TypeError, **keywords)
        assert next(iter(keywords)) in str(error)


class Instance:
    def f(self, word):
        return word.upper()

    def g(self, word):
        return "!"


class Namespace:
    f = staticmethod(str.upper)

    @classmethod
    def g(cls, word):
        return "!"


class Dynamic:
    def __getattr__(self, name):
        return LOADED[name]


MODULE = ModuleType("functions")
vars(MODULE).update(LOADED)


@pytest.mark.parametrize(
    "functions",
    [Instance(), Namespace, Dynamic(), MODULE, SimpleNamespace(**LOADED), MappingProxyType(LOADED), ChainMap(LOADED)],
    ids=lambda functions: type(functions).__name__,
)
def test_any_object_may_hold_the_functions(runtime, functions):
    assert sdt.loads(WORDS, functions=functions).translate("a") == "<A!>"
    assert sdt.loads(WORDS, functions={"f": str, "g": str}).translate("a", functions=functions) == "<A!>"


def test_load_needs_every_function():
    assert "`g`" in failure(sdt.loads, WORDS, functions=SimpleNamespace(f=str), kind=sdt.SpecError).message


def test_a_call_refuses_functions_of_which_the_spec_has_none():
    translator = sdt.loads(WORDS, functions=LOADED)
    for functions in {"ff": str}, SimpleNamespace(ff=str):
        assert "not supplied" in failure(translator.translate, "a", functions=functions, kind=sdt.SpecError).message
    assert translator.translate("a", functions={}) == "<A!>"


def test_none_is_nothing(runtime):
    spec = '%function f\n%join " "\nstart: /a/ => "x" f($1) "y" length(f($1))'
    translator = sdt.loads(spec, functions={"f": lambda _: None})
    assert translator.translate("a") == "x y 0" and translator.run("a").symbols == ["x", "y", "0"]
    for wrong in 0, False, b"", []:
        assert "must return" in failure(translator.translate, "a", functions={"f": lambda _, it=wrong: it}).message


REJECTING = """
%function refuse
%function note
%table t in block
%ignore /\\s+/
start: item*
block: "{" item* "}" | "[" item* "]" W => item REFUSE("block " W) | "<" item* ">" => REFUSE("no item is named")
item: block | "." | W => note(W) | "!" W => "(" note(REFUSE(W)) ")" | "?" W W => REFUSE($3 $2) REFUSE($2) REFUSE($3)
    | "var" W => t.add(W, W) | "use" W => t.LOOKUP(W, REFUSE("no " W)) | "-" => REFUSE("a dash")
W: /[a-cé]+/
"""
PIECES = ["a", "! é", "? a b", "var a", "use a", "use b", "{ ! b }", "[ ! a . ] c", "< a >", "\n", "\r\n", ".", "-"]


def refuse(message):
    raise sdt.Reject(message)


CALLS = ("error", "refuse")


def both_ways(parser, lookup):
    """Translators that differ in calling `error` or a function that raises Reject."""
    spec = REJECTING.replace("LOOKUP", lookup)
    return [sdt.loads(spec.replace("REFUSE", call), parser, {"refuse": refuse, "note": str}) for call in CALLS]


def observed(method, translator, text):
    notes = []
    try:
        return method(translator, text, functions={"note": lambda word: notes.append(word) or word}), notes
    except sdt.InputError as error:
        return error.diagnostics, error.expected, error.__cause__, notes


def steps_until_the_error(translator, text, **keywords):
    steps = []
    try:
        steps.extend(step.output for step in translator.trace(text, **keywords))
    except sdt.InputError as error:
        steps.append(error.diagnostics)
    return steps


def from_pairs(translator, text, **keywords):
    pairs = [("W" if word.strip("abcé") == "" else word, word) for word in text.split()]
    return translator.translate_tokens(pairs, **keywords)


def check_rejections(text, translators):
    for method in *{**METHODS, "translate_tokens": from_pairs}.values(), steps_until_the_error:
        by_error, by_reject = (observed(method, translator, text) for translator in translators)
        assert by_error == by_reject, (text, method)


@pytest.mark.parametrize(("parser", "lookup"), [("lr", "get"), ("lr", "later"), ("earley", "get")])
def test_reject_is_error(runtime, parser, lookup):
    random, translators = Random(1), both_ways(parser, lookup)
    for text in [" ".join(random.choices(PIECES, k=5)), "! a } ! b", "a", "use a var a", "- " * 25]:
        check_rejections(text, translators)
    error = failure(translators[1].translate, "? a b\n! c", name="p")
    facts = [(each.file, each.line, each.column, each.message) for each in error.diagnostics]
    assert facts == [("p", 1, 3, "a"), ("p", 1, 5, "ba"), ("p", 2, 3, "c")] and type(error.diagnostics) is tuple


def test_reject_keeps_its_place_in_forgotten_text(runtime, monkeypatch):
    class Trickle(io.BytesIO):
        def read(self, size=-1):
            return super().read(1000)

        read1 = read

    data = f"! a\n  < {f'.{chr(32) * 30}' * (CONTEXT // 8)}\n> ! b".encode()
    errors = [failure(each.translate_file, Trickle(data), io.BytesIO()) for each in both_ways("lr", "get")]
    assert errors[0].diagnostics == errors[1].diagnostics
    assert [(each.line, each.column) for each in errors[1].diagnostics] == [(1, 3), (2, 3), (3, 5)]


def test_a_reject_without_a_message_names_its_function(runtime):
    translator = sdt.loads(WORDS, functions={"f": str, "g": lambda _: refuse("")})
    assert "`g`" in failure(translator.translate, "a").message


def test_a_subclass_of_reject_rejects_too(runtime):
    class Undefined(sdt.Reject):
        def __str__(self):
            return "undefined é"

    def f(word):
        raise Undefined

    assert failure(sdt.loads(WORDS, functions=LOADED).translate, "a", functions={"f": f}).message == "undefined é"


def passing_on(function):
    return functools.wraps(function)(lambda *arguments: function(*arguments))


def supplying_one(function):
    return functools.wraps(function)(lambda word: function(word, "extra"))


class Callable:
    def __call__(self, first, second):
        return first + second


def pair(first, second):
    return first + second


TWO = '%function f\nstart: /a/ => "<" f($1, "b")'
TAKING_TWO = [
    *[pair, operator.add, Callable(), Callable().__call__, passing_on(pair), functools.cache(pair), "{}{}".format],
    *[functools.partial(lambda a, b, c: b + c, ""), lambda *all: "".join(all), lambda a, b, /, c="", *, d="": a + b],
]
NOT_TAKING_TWO = [
    *[lambda a: a, lambda a, b, c: a, lambda a, b, *, c: a, lambda a, **more: a, Instance().f, Namespace.g, str.upper],
    *[
        len,
        functools.partial(pair, "a"),
        functools.partial(pair, second="b"),
        passing_on(lambda a: a),
        Callable.__call__,
    ],
    *[functools.cache(lambda a: a), Instance, supplying_one(pair), functools.partial(Callable(), "a")],
]


def test_a_function_that_takes_the_specs_arguments(runtime):
    translator = sdt.loads(TWO, functions={"f": pair})
    for function in TAKING_TWO:
        assert sdt.loads(TWO, functions={"f": function}).translate("a") == "<ab"
        assert translator.translate("a", functions={"f": function}) == "<ab"
    assert sdt.loads(WORDS, functions={"f": supplying_one(pair), "g": str}).translate("a") == "<aextraa>"


@pytest.mark.parametrize("function", NOT_TAKING_TWO, ids=range(len(NOT_TAKING_TWO)))
def test_a_wrong_count_is_a_spec_error_at_the_call(runtime, function):
    for call in (
        lambda: sdt.loads(TWO, functions={"f": function}).translate("a"),
        lambda: sdt.loads(TWO, functions={"f": pair}).translate("a", functions={"f": function}),
    ):
        error = failure(call, kind=sdt.SpecError)
        assert (error.file, error.line, error.column) == ("<spec>", 2, 19) and "2 arguments" in error.message


def test_load_finds_a_wrong_count_in_a_rule_that_no_input_has_used():
    spec = '%function f\nstart: "a" => f("1") | "b" => f("1", "2")'
    assert failure(sdt.loads, spec, functions={"f": lambda one: one}, kind=sdt.SpecError).column == 31


def test_a_type_error_within_a_function_is_its_own(runtime):
    for function in lambda a, b: len(a, b), passing_on(lambda a, b: a + 1), operator.mul:
        assert type(failure(sdt.loads(TWO, functions={"f": function}).translate, "a").__cause__) is TypeError


def test_a_stored_translator_with_a_wrong_count_still_opens(runtime):
    """Release 0.1.0 checked no counts, and its pickles end after the direction."""
    unpickle, (sources, parser, *_) = sdt.loads(f'{TWO} | "c"', functions={"f": pair}).__reduce__()
    translator = unpickle(sources, parser, {}, {"f": str.upper}, None, False)
    assert translator.translate("c") == "c" and failure(translator.translate, "a", kind=sdt.SpecError).line == 2


def test_a_start_holds_in_reverse_and_in_a_pickle(runtime):
    spec = 'start: "(" pair ")" => "[" pair "]"\npair: /[a-z]/ "=" /[0-9]/ => $3 ":" $1'
    whole, part = sdt.loads(spec), sdt.loads(spec, start="pair")
    for translator in part, pickle.loads(pickle.dumps(part)), part.reverse().reverse():
        assert (translator.translate("a=1"), translator.translate("(a=1)", start="start")) == ("1:a", "[1:a]")
        assert translator.parse("a=1").symbol == "pair"
    backwards = pickle.loads(pickle.dumps(part.reverse()))
    assert backwards.translate("1:a") == whole.reverse().translate("1:a", start="pair") == "a=1"
    assert backwards.translate("[1:a]", start="start") == sdt.loads(spec).reverse().translate("[1:a]") == "(a=1)"


def test_a_start_keeps_what_load_was_given(runtime):
    translator = sdt.loads(WORDS, "lr", LOADED, 10, tables={"t": {"k": "v"}}, width=1)
    assert translator.translate("a", start="word") == "A!v\n"
    failure(translator.translate, "a" * 20, start="word", kind=sdt.LimitError)


def test_a_start_needs_the_files_no_more(runtime, tmp_path, monkeypatch):
    (tmp_path / "main.sdt").write_text('%include .part\nstart: "(" part ")"')
    (tmp_path / "part.sdt").write_text('part: "a" => "old"\nother: "b" => "unreached"')
    sdt.load(tmp_path / "main.sdt")
    changed, cached = sdt.load(tmp_path / "main.sdt"), sdt.load(tmp_path / "main.sdt")
    (tmp_path / "part.sdt").write_text('part: "a" => "new"')
    assert sdt.load(tmp_path / "main.sdt", start="part").translate("a") == "new"
    assert changed.translate("a", start="part") == "old"
    assert sdt.load(tmp_path / "main.sdt", start="part").translate("a") == "new"
    for path in tmp_path.iterdir():
        path.unlink()
    for translator in cached, pickle.loads(pickle.dumps(cached)):
        assert translator.translate("b", start="other") == "unreached"
        assert translator.parse("a", start="part").symbol == "part"


@pytest.mark.parametrize("start", ["wrod", "W", "many", "", "many{W}", "word\n%join 'x'"])
def test_a_start_must_be_a_rule_without_parameters(start):
    spec = WORDS + "many{x}: x+\nall: many{W}"
    assert failure(sdt.loads, spec, functions=LOADED, start=start, kind=sdt.SpecError).message
    assert failure(sdt.loads(spec, functions=LOADED).translate, "a", start=start, kind=sdt.SpecError).message


def test_each_thread_has_its_own_functions_and_tables(runtime):
    translator, barrier = sdt.loads(WORDS, functions=LOADED), threading.Barrier(4, timeout=60)

    def work(number):
        def f(word):
            if word == "wait":
                barrier.wait()  # so all the runs are under way at once
            return f"{number}" if word != "no" else refuse(f"no {number}")

        keywords = {"functions": {"f": f}, "tables": {"t": {"k": "k" * number}}, "width": 1000}
        one = f"{number}!{'k' * number}"
        for method in METHODS.values():
            assert method(translator, "wait", start="word", **keywords) == one
            assert method(translator, "a wait b", **keywords) == f"<{one * 3}>"
            assert failure(method, translator, "no wait", **keywords).message == f"no {number}"
        return translator.parse("a " * (number + 1)).span

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(4))) == [(0, 1), (0, 3), (0, 5), (0, 7)]


def test_a_function_may_call_its_own_translator(runtime):
    def f(word):
        return translator.translate(word[1:]) if word[1:] else word

    translator = sdt.loads(WORDS, functions={"f": f, "g": str})
    assert translator.translate("abc") == "<<<cc>bc>abc>"


@contextmanager
def interrupted_when(is_due):
    """As by Ctrl-C. The handler asks again after each 10 ms of processor time."""

    def handle(*_):
        if is_due():
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            raise KeyboardInterrupt

    before = signal.signal(signal.SIGVTALRM, handle)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.01, 0.01)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


# Each "a" makes the template read a long text again, and writes nothing.
SLOW = '%function f\nstart: /b+/ | start "a" => slice(CALL(upper(start)), 0)'


@pytest.mark.parametrize("call", ["lower", "f"])
@pytest.mark.parametrize("way", ["text", "tokens"])
def test_a_long_run_lets_signals_and_other_threads_in(call, way):
    """The run would take minutes. It ends when a signal's handler sees that another thread has had some turns."""
    translator = sdt.loads(SLOW.replace("CALL", call), functions={"f": str.lower}, max_output=1 << 50)
    turns, is_over = [], threading.Event()

    def tick():
        while not is_over.wait(0.002):
            turns.append(None)

    tokens = [("/b+/", "b" * 1_000_000), *[("a", "a")] * 100_000]
    text = "".join(word for _, word in tokens)
    (thread := threading.Thread(target=tick)).start()
    try:
        with pytest.raises(KeyboardInterrupt), interrupted_when(lambda: len(turns) > 20):
            translator.translate(text) if way == "text" else translator.translate_tokens(tokens)
    finally:
        is_over.set()
        thread.join()


def test_a_type_error_behind_a_wrapper_that_adds_an_argument_is_the_functions_own(runtime):
    def with_state(function):
        return functools.wraps(function)(lambda text: function(1, text))

    translator = sdt.loads('%function f\nstart: "a" => f($1)', functions={"f": with_state(lambda n, text: n + text)})
    with pytest.raises(sdt.InputError, match="raised TypeError: unsupported operand"):
        translator.translate("a")


def test_tokens_keep_a_place_that_counts_from_0_and_pairs_their_name(runtime):
    rpn = sdt.load("infix-to-rpn")
    counted_from_0 = SimpleNamespace(type="*", value="*", line=0, column=0)
    for token, place in (counted_from_0, ("a.c", 0, 0)), (("*", "*"), ("a.c", None, None)):
        with pytest.raises(sdt.InputError, match=r"^a\.c:") as caught:
            rpn.translate_tokens([token], name="a.c")
        assert (caught.value.file, caught.value.line, caught.value.column) == place
