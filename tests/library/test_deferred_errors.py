"""A syntax error knows its place at once, and searches for its messages only when they are read."""

import copy
import functools
import gc
import pickle
import traceback
import weakref
from concurrent.futures import ThreadPoolExecutor
from random import Random

import pytest

import sdt
from sdt.files.streams import BLOCK_SIZE
from sdt.runtime.input_text import InputText
from sdt.runtime.recovery.error_recovery import ErrorRecovery
from tests.support.broken import STATEMENTS
from tests.support.corpus import CORPUS, host_functions
from tests.support.runs import mutated

TWO_SLIPS = "a = 1;\nb = + 2;\nc = (3;\n"


def rejection(translate, text):
    try:
        translate(text)
    except sdt.InputError as error:
        return error


def check_slips(random, entry, translator):
    """Gives the number of errors. The judge is a run that searches at once."""

    def translate(text):
        translator.translate(text, functions=host_functions())

    count = 0
    for case in entry.cases:
        text = mutated(random, case.input.encode()).decode(errors="ignore") + random.choice(["", "", "\n", "\r\n\n"])
        if error := rejection(translate, text):
            early = error.file, error.line, error.column, error.expected
            first = error.diagnostics[0]
            assert early[:3] == (first.file, first.line, first.column), (entry.name, text)
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr("sdt.runtime.recovery.deferral.defer_recovery", lambda *_: None)
                patch.setattr("sdt.runtime.run.defer_recovery", lambda *_: None)
                whole = rejection(translate, text)
            assert early == (whole.file, whole.line, whole.column, whole.expected), (entry.name, text)
            assert error.diagnostics == whole.diagnostics, (entry.name, text)
            count += 1
    return count


def test_what_is_read_first_is_what_the_full_report_says(runtime):
    random = Random(runtime)
    entries = random.sample(CORPUS, 15)
    translators = [sdt.loads(entry.spec, entry.parser, host_functions()) for entry in entries]
    assert sum(check_slips(random, *each) for each in zip(entries, translators, strict=True)) > 15


@pytest.fixture
def searches(monkeypatch):
    begun, begin = [], ErrorRecovery.feed
    monkeypatch.setattr(ErrorRecovery, "feed", lambda *arguments: begun.append(None) or begin(*arguments))
    return begun


READERS = {
    "message": lambda error: error.message,
    "diagnostics": lambda error: error.diagnostics,
    "str": str,
    "repr": repr,
    "args": lambda error: error.args,
    "traceback": traceback.format_exception_only,
    "pickle": lambda error: vars(pickle.loads(pickle.dumps(error)))["diagnostics"],
    "copy": lambda error: (str(copied := copy.copy(error)), copied.expected, copied.line),
    "deepcopy": lambda error: (str(copied := copy.deepcopy(error)), copied.expected, copied.line),
}


@pytest.mark.parametrize("parser", ["lr", "earley"])
def test_one_search_is_done_when_a_message_is_read(runtime, parser, searches):
    translator = sdt.loads(STATEMENTS, parser)
    whole = rejection(translator.translate, TWO_SLIPS)
    plain = sdt.InputError(*whole.diagnostics, expected=whole.expected)
    assert [each.line for each in plain.diagnostics] == [2, 3]
    for read, method in zip(
        READERS.values(), [translator.translate, translator.run, translator.parse] * 3, strict=True
    ):
        searches.clear()
        error = rejection(method, TWO_SLIPS)
        assert (error.line, error.column, error.expected, type(error)) == (2, 5, plain.expected, sdt.InputError)
        assert not searches
        assert read(error) == read(plain)
        assert [each(error) for each in READERS.values()] == [each(plain) for each in READERS.values()]
        assert len(searches) == 1


def test_an_error_early_in_a_long_input_waits_too(runtime, searches):
    error = rejection(sdt.loads(STATEMENTS).translate, "a = ;" + " " * (300 << 10) + "\nb = ;")
    assert (error.line, error.column, searches) == (1, 5, [])
    assert [each.line for each in error.diagnostics] == [1, 2]


def test_what_a_host_sets_on_an_error_stays(runtime):
    error = rejection(sdt.loads(STATEMENTS).translate, TWO_SLIPS)
    error.add_note("while compiling")
    error.line, error.mine = 7, 1
    for each in pickle.loads(pickle.dumps(error)), error:
        assert (len(each.diagnostics), each.line, each.mine, each.__notes__) == (2, 7, 1, ["while compiling"])


def test_threads_may_read_one_error(runtime):
    translator = sdt.loads(STATEMENTS)
    expected = [read(rejection(translator.translate, TWO_SLIPS)) for read in READERS.values()]
    with ThreadPoolExecutor(4) as pool:
        error = rejection(translator.translate, TWO_SLIPS)
        assert list(pool.map(lambda read: read(error), READERS.values())) == expected


class Host:
    def __init__(self):
        self.calls = []

    def f(self, name):
        self.calls.append(name)


CALLING = STATEMENTS + "%function f\n%override factor: CNAME => f(CNAME) | NUMBER"


def test_reading_a_message_calls_no_host_function(runtime):
    error = rejection(sdt.loads(CALLING, functions=(host := Host())).translate, "a = b; c = + d; e = f g;")
    assert host.calls == ["b"] and len(error.diagnostics) == 2 and host.calls == ["b"]


@pytest.mark.parametrize("text", ["a = b; c = + d;", "a = fails;"])
def test_a_host_that_stores_its_error_can_be_collected(runtime, text):
    class Storing(Host):
        def f(self, name):
            return {"b": ""}[name]

    translator, host = sdt.loads(CALLING, functions=Host()), Storing()
    host.error = rejection(lambda text, host=host: translator.translate(text, functions=host), text)
    assert host.error.line == 1
    alive = weakref.ref(host)
    del host
    gc.collect()
    assert alive() is None


def test_a_host_that_stores_the_error_of_its_tokens_can_be_collected(runtime):
    class Host:
        def f(self, text):
            return text

    host = Host()
    translator = sdt.loads('%function f\nstart: "a" => f($1)', functions={"f": str})
    host.error = rejection(functools.partial(translator.translate_tokens, functions=host), [("a", "a")] * 2)
    host = weakref.ref(host)
    gc.collect()
    assert host() is None


def test_reading_a_message_does_not_raise_when_the_parser_runs_out_of_steps(monkeypatch):
    translator, errors = sdt.loads('start: s "."\ns: s s | "a"', "earley"), []
    monkeypatch.setenv("SDT_MAX_WORK", "1000")
    with pytest.raises(sdt.LimitError):
        for count in range(40, 100):
            errors.append((count, rejection(translator.translate, "a" * count + "$ aa")))
    assert all(str(error).startswith(f"<input>:1:{count + 1}: error") for count, error in errors)
    assert "SDT_MAX_WORK" in str(errors[-1][1])


@pytest.mark.parametrize("first", ["b;", "a a;"], ids=["fault", "syntax"])
def test_the_rest_of_a_rejected_input_is_read_in_blocks(runtime, first, monkeypatch):
    sizes, append = [], InputText.append
    monkeypatch.setattr(InputText, "append", lambda text, *given: sizes.append(len(given[0])) or append(text, *given))
    translator = sdt.loads('%ignore / +/\nstart: ("a" ";" | "b" ";" => error("no b"))*')
    error = rejection(translator.translate, first + ("a;" + " " * 998) * 600 + "a a;")
    assert len(error.diagnostics) == 2
    assert 0 < max(sizes) <= 2 * BLOCK_SIZE
