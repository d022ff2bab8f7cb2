"""The public surface of release 0.1.0 (commit 2af3093), which later code has to keep: see Compatibility in the README.

Every expected value here and in the TOML files is what that commit gave, so none is to be changed to suit new code.
The wording of messages is left free, and so is adding to the surface.

The files in pickles/ were written by `python make_pickles.py CHECKOUT`, with that commit as the checkout. The script
shows what each one holds. They embed the texts of the specs as they then were.
"""

import inspect
import io
import json
import lzma
import pickle
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from operator import attrgetter
from pathlib import Path
from types import ModuleType

import pytest

import sdt
from sdt.cli import main

HERE = Path(__file__).resolve().parent
SPECS = tomllib.loads((HERE / "specs.toml").read_text(encoding="utf-8"))
COMMANDS = tomllib.loads((HERE / "commands.toml").read_text(encoding="utf-8"))
FILES = COMMANDS["files"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())  # --functions adds to it
    return tmp_path


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text, encoding="utf-8")


def check_runs(translator, runs):
    for run in runs:
        try:
            found = {"output": translator.translate(run["input"])}
        except sdt.InputError as error:
            found = {"rejected_at": [error.line, error.column]}
        assert {"input": run["input"], **found} == run


@pytest.mark.parametrize("name", SPECS["bundled"])
def test_a_bundled_spec(name, runtime):
    check_runs(sdt.load(name), SPECS["bundled"][name]["runs"])


@pytest.mark.parametrize("name", SPECS["bundled"])
def test_each_name_of_a_bundled_spec_can_be_overridden(name):
    heads = SPECS["bundled"][name]["names"]
    words = [f"<{number}>" for number in range(len(heads))]
    overrides = [f'%override {head}: "{word}"' for head, word in zip(heads, words, strict=True)]
    items = " ".join(head.replace("{x}", '{"x"}') for head in heads)
    spec = "\n".join([f"%include {name}", "%start everything", '%join ""', f"everything: {items}", *overrides])
    assert sdt.loads(spec).translate("".join(words)) == "".join(words)


@pytest.mark.parametrize("name", SPECS["specs"])
def test_a_spec(name, runtime):
    case = SPECS["specs"][name]
    write(case.get("files", {}))
    check_runs(sdt.loads(case["spec"], functions={"shout": str.upper}), case["runs"])


@pytest.mark.parametrize("parser", ["auto", "lr", "lr0", "lr1", "lr2", "earley", "pushdown", "precedence"])
def test_a_parser_name(parser):
    spec = 'start: e ";" => e\ne: "(" e ")" => "[" e "]" | "x"'
    for translator in (sdt.loads(spec, parser), sdt.loads(f"%parser {parser}\n{spec}")):
        check_runs(translator, [{"input": "((x));", "output": "[[x]]"}, {"input": "(x;", "rejected_at": [1, 3]}])


@pytest.fixture
def command(capfd):
    """The exit status and the standard output of a command line."""

    def run(line):
        try:
            status = main(shlex.split(line))
        except SystemExit as exit:
            status = exit.code
        return status, capfd.readouterr().out

    write(FILES)
    return run


@pytest.mark.parametrize("line", COMMANDS["commands"])
def test_a_command(line, command, folder):
    expected = COMMANDS["commands"][line]
    status, printed = command(line)
    assert status == expected["status"]
    assert printed == expected["prints"] if "prints" in expected else printed
    files = {path.relative_to(folder).as_posix(): path.read_text() for path in folder.rglob("*") if path.is_file()}
    assert files == FILES | expected.get("writes", {})


def test_standard_input_and_the_module():
    for inputs in ([], ["-"]):
        words = [sys.executable, "-m", "sdt", "translate", "infix-to-rpn", *inputs]
        assert subprocess.check_output(words, input=b"a + b") == b"a b +\n"


def test_the_arguments_of_play(command):
    status, usage = command("play --help")
    assert status == 0
    assert {"[--port N]", "[SPEC]"} <= set(re.findall(r"\[.*?\]", usage))


def test_the_list_of_bundled_specs(command):
    assert {line.split()[0] for line in command("list")[1].splitlines()} >= set(SPECS["bundled"])


def test_the_report_of_check(command):
    write({"sums.sdt": FILES["sums.sdt"] + '\nunused: "b"'})
    report = json.loads(command("check sums.sdt --json --classes")[1])
    assert report.items() >= {"parser": "earley", "native": False, "streams": False}.items()
    assert isinstance(report["reversible"], bool)
    assert report["obstacles"].keys() >= {"native", "streams", "reversible"}
    classes = ["lr0", "slr1", "lalr1", "lr1", "lr2", "lpi", "lps", "pushdown"]
    assert report["classes"].items() >= dict.fromkeys(classes, False).items()
    [warning], [conflict] = report["warnings"], report["conflicts"]
    assert warning.keys() >= {"message", "help"}
    assert warning.items() >= {"file": "sums.sdt", "line": 2, "column": 1}.items()
    assert conflict.keys() >= {"message", "file", "line", "column", "example", "fixes"}
    assert conflict.items() >= {"kind": "shift/reduce", "terminals": ['"+"'], "ambiguous": True}.items()
    assert conflict["readings"][0].keys() >= {"action", "rule", "file", "line", "column", "text", "translation"}


def check_signature(function, released):
    """Parameters may be added at the end, if they are optional."""
    parameters = [each.replace(annotation=each.empty) for each in inspect.signature(function).parameters.values()]
    kept = len(released.split(", "))
    assert str(inspect.Signature(parameters[:kept])) == f"({released})"
    assert all(each.default is not each.empty for each in parameters[kept:])


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("load", "spec, parser='auto', functions=None, max_output=None"),
        ("loads", "text, parser='auto', functions=None, max_output=None"),
        ("Translator.translate", "self, text"),
        ("Translator.translate_file", "self, source, target, encoding=None"),
        ("Translator.translate_all", "self, text"),
        ("Translator.translate_tokens", "self, tokens"),
        ("Translator.run", "self, text"),
        ("Translator.trace", "self, text"),
        ("Translator.reverse", "self"),
        ("Result.source_span", "self, position"),
        ("Result.source_map", "self"),
    ],
)
def test_a_signature(name, parameters):
    check_signature(attrgetter(name)(sdt), parameters)


def test_the_names_of_the_library():
    errors = {"Error": Exception, "AmbiguityError": sdt.InputError}
    errors |= dict.fromkeys(["InputError", "LimitError", "SpecError"], sdt.Error)
    assert set(sdt.__all__) >= {*errors, "Result", "Translator", "load", "loads"}
    assert all(issubclass(getattr(sdt, name), base) for name, base in errors.items())
    assert isinstance(sdt.__version__, str)


def test_what_a_translator_gives(folder):
    rpn = sdt.load("infix-to-rpn")
    result = rpn.run("(ab + c) * d")
    assert (type(rpn), type(result)) == (sdt.Translator, sdt.Result)
    assert (result.text, result.symbols) == ("ab c + d *", ["ab", "c", "+", "d", "*"])
    assert (result.source_span(0), result.source_span(5)) == ((1, 3), (1, 7))
    assert result.source_map().keys() >= {"version", "sources", "sourcesContent", "names", "mappings"}
    assert rpn.reverse().translate("x y 1 + *") == "x * (y + 1)"
    assert rpn.translate_tokens([("NUMBER", "1"), ("*", "*"), ("CNAME", "unit price")]) == "1 unit price *"
    assert list(sdt.loads(FILES["sums.sdt"], "earley").translate_all("a+b+c")) == ["((ab)c)", "(a(bc))"]
    step = next(sdt.load("vinar").trace("1"))
    assert step._fields[:7] == ("step", "rule", "group", "position", "symbol", "span", "output")
    assert step[:7] == (1, 2, "I", 1, "p", (1, 1), ["1"])
    rpn.translate_file(io.BytesIO("a - b".encode("utf-16-le")), folder / "out", "utf-16-le")
    target = io.BytesIO()
    rpn.reverse().translate_file("out", target)
    assert target.getvalue() == b"a - b"


def test_what_the_errors_hold():
    with pytest.raises(sdt.SpecError) as caught:
        sdt.loads("\nstart: missing")
    assert (caught.value.file, caught.value.line, caught.value.column) == ("<spec>", 2, 8)
    assert caught.value.message in str(caught.value)
    with pytest.raises(sdt.InputError) as caught:
        sdt.load("infix-to-rpn").translate("a + * b")
    assert (caught.value.file, caught.value.expected) == ("<input>", ("NUMBER", "CNAME", '"-"', '"("'))
    with pytest.warns(UserWarning, match="earley"), pytest.raises(sdt.AmbiguityError) as caught:
        sdt.loads(FILES["sums.sdt"]).translate("a+b+c")
    assert sorted(caught.value.translations) == ["((ab)c)", "(a(bc))"]
    with pytest.raises(sdt.LimitError):
        sdt.load("infix-to-rpn", max_output=2).translate("a + b")
    with pytest.raises(sdt.InputError) as caught:
        sdt.loads(FILES["host.sdt"], functions={"shout": {}.__getitem__}).translate("a")
    assert isinstance(caught.value.__cause__, KeyError)


def test_a_built_python_module(command, capfd, monkeypatch):
    assert command("build host.sdt --to python -o built.py") == (0, "")
    built, functions = ModuleType("built"), {"shout": str.upper}
    monkeypatch.setitem(sys.modules, "built", built)
    exec(Path("built.py").read_text(encoding="utf-8"), vars(built))
    check_signature(built.translate, "text, functions=None, max_output=None")
    check_signature(built.main, "argv=None, functions=None")
    assert built.translate("word", functions) == "WORD"
    with pytest.raises(built.InputError) as caught:
        built.translate("?", functions)
    assert (caught.value.line, caught.value.column, caught.value.expected) == (1, 1, ("/\\w+/",))
    with pytest.raises(built.LimitError):
        built.translate("word", functions, 2)
    with pytest.raises(built.SpecError):
        built.translate("word")
    assert all(issubclass(error, built.Error) for error in (built.InputError, built.LimitError, built.SpecError))
    Path("word").write_bytes(b"caf\xe9")
    assert built.main(["word", "--encoding", "cp1252", "--max-output", "1K"], functions) == 0
    assert capfd.readouterr().out == "CAFÉ\n"
    assert (built.main(["one.txt"], functions), built.main(["absent"], functions)) == (1, 2)
    command("build infix-to-rpn --to python -o rpn.py")
    assert subprocess.check_output([sys.executable, "-I", "-S", "rpn.py"], input=b"a + b") == b"a b +\n"


CALLER = r"""
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int NAME(const char *input, size_t length, char **result, size_t *result_length);

int main(int count, char **words) {
    char *result;
    size_t length;
    int status = NAME(words[count - 1], strlen(words[count - 1]), &result, &length);
    fwrite(result, 1, length, stdout);
    status += 10 * (result[length] != 0);
    free(result);
    return status;
}
"""


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_a_built_c_file(command):
    def compile_with(*options):
        subprocess.run(["cc", "-std=c99", "rpn.c", *options, "-o", "program"], check=True)

    def run(*words, text=""):
        done = subprocess.run(["./program", *words], input=text, capture_output=True, text=True)
        return done.returncode, done.stdout

    assert command("build infix-to-rpn --to c -o rpn.c") == (0, "")
    write({"caller.c": CALLER})
    compile_with("caller.c", "-DNAME=infix_to_rpn_translate")
    assert run("a + b") == (0, "a b +")
    status, message = run("a + * b")
    assert (status, message[:11]) == (1, "1:5: error:")
    compile_with("caller.c", "-DNAME=renamed", "-DSDT_TRANSLATE=renamed", "-DSDT_MAX_OUTPUT=3", "-DSDT_PORTABLE")
    assert (run("a"), run("a + b")[0]) == ((0, "a"), 2)
    compile_with("-DSDT_MAIN")
    assert run(text="a + b") == run("one.txt", "--max-output", "1K") == (0, "a b +\n")
    assert [run(text="a +")[0], run("one.txt", "--max-output", "2")[0], run("absent")[0]] == [1, 1, 2]


PICKLED = {
    "relative": ("a = bc", "bc : a"),
    "absolute": ("a = bc", "bc : a"),
    "text": ("a", "b"),
    "text-with-includes": ("a = bc", "bc : a"),
    "functions": ("a = bc", "BC : A"),
    "reversed": ("bc : a", "a = bc"),
    "max-output": ("a = bc", "bc : a"),
    "earley": ("a+b", "(ab)"),
    "lr1": ("a = bc", "bc : a"),
    "file-link": ("a = bc", "bc : a"),
    "folder-link": ("! a", "A"),
    "bundled": ("(a + 2) * b", "a 2 + b *"),
    "includes-bundled": ("$x * 2", '"x" env 2 *'),
}


def pickled(name):
    return lzma.decompress((HERE / "pickles" / f"{name}.pickle.xz").read_bytes())


@pytest.mark.parametrize("name", PICKLED)
def test_a_pickle_opens_among_other_files_and_pickles_again(name):
    write(dict.fromkeys(["main.sdt", "alias.sdt", "parts/pair.sdt", "parts/word.sdt"], 'start: "other"'))
    text, output = PICKLED[name]
    translator = pickle.loads(pickled(name))
    assert translator.translate(text) == pickle.loads(pickle.dumps(translator)).translate(text) == output


def test_a_pickle_keeps_its_settings():
    with pytest.raises(sdt.LimitError):
        pickle.loads(pickled("max-output")).translate("a = bcdefghij")
    assert list(pickle.loads(pickled("earley")).translate_all("a+b+c")) == ["((ab)c)", "(a(bc))"]
    assert pickle.loads(pickled("reversed")).reverse().translate("a = bc") == "bc : a"
    assert pickle.loads(pickled("bundled")).reverse().translate("a 2 + b *") == "(a + 2) * b"
