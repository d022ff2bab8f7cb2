"""`sdt build --to python`: the module as a library."""

import ast
import re
import subprocess
import sys
import warnings
from functools import cache
from types import ModuleType

import pytest

from sdt.compiler.passes import compile_spec
from sdt.files.specs import spec_from_text
from sdt.tools.standalone import linker, python_module, to_python
from tests.support.command import SWAP
from tests.support.corpus import CORPUS, host_functions


@pytest.fixture(scope="module")
def load_spec():
    """Gives a spec's module. The runtime is the same in all of them, so it is linked and compiled only once."""
    link, compile_once = cache(to_python.link_modules), cache(lambda code: compile(code, "built.py", "exec"))

    def load_spec(spec):
        code = python_module(compile_spec(spec_from_text(spec, "<spec>")))
        tables_start = code.index("\n_PACKED_TABLES = ")
        module = ModuleType("built")
        exec(compile_once(code[:tables_start]), vars(module))
        exec(code[tables_start:], vars(module))
        return module

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(to_python, "link_modules", link)
        yield load_spec


@pytest.mark.parametrize("entry", [entry for entry in CORPUS if entry.parser == "lr"], ids=lambda entry: entry.name)
def test_the_corpus(entry, load_spec):
    module = load_spec(entry.spec)
    for case in entry.cases:
        if case.error is None:
            assert module.translate(case.input, host_functions()) == case.output, case.input
            continue
        with pytest.raises(module.InputError) as caught:
            module.translate(case.input, host_functions())
        assert f"{caught.value.line}:{caught.value.column}" == case.error, case.input
        assert case.says in str(caught.value)


def test_a_function_that_is_not_supplied_is_named(load_spec):
    module = load_spec("%function shout\nstart: /a/ => shout($1)")
    assert module.translate("a", {"shout": str.upper}) == "A"
    with pytest.raises(module.SpecError, match="`shout` is not supplied"):
        module.translate("a")


def test_an_object_may_hold_the_functions_which_may_give_none_or_reject(load_spec):
    module = load_spec('%function f\n%ignore /\\s/\nstart: (/\\w/ => "<" f($1) ">")*')

    class Host:
        def f(self, word):
            if word.isdigit():
                raise module.Reject(f"no {word}")
            return word if word == "a" else None

    assert module.translate("a b", Host()) == "<a><>"
    with pytest.raises(module.InputError) as caught:
        module.translate("1 a\n 2 ?", Host(), name="in.txt")
    facts = [(each.file, each.line, each.column, each.message[:4]) for each in caught.value.diagnostics]
    assert facts == [("in.txt", 1, 1, "no 1"), ("in.txt", 2, 2, "no 2"), ("in.txt", 2, 4, "unex")]
    with pytest.raises(module.SpecError, match="cannot take 1 argument") as caught:
        module.translate("", Host)
    assert (caught.value.line, caught.value.column) == (3, 21)


def test_a_syntax_error_has_the_name_of_the_call(load_spec):
    module = load_spec(SWAP)
    for keywords, shown in ({"name": "in.txt"}, "in.txt"), ({}, "<input>"):
        with pytest.raises(module.InputError) as caught:
            module.translate("a b\n", **keywords)
        assert caught.value.file == shown and str(caught.value).startswith(f"{shown}:1:3: error: unexpected")


def test_errors_are_those_of_the_library(load_spec):
    module = load_spec(SWAP)
    with pytest.raises(module.InputError) as caught:
        module.translate("a b\n")
    assert caught.value.expected == ('"="',)
    with pytest.raises(module.LimitError):
        module.translate("a=b\n", max_output=3)
    with pytest.raises(TypeError, match="must be a str"):
        module.translate(b"a=b\n")


def test_the_filter_reads_other_encodings(build):
    command = [sys.executable, "-I", "-S", build(SWAP, "python")]
    for data, words in (("é=b\n".encode("utf-16"), []), ("é=b\n".encode("cp1252"), ["--encoding", "cp1252"])):
        assert subprocess.run([*command, *words], input=data, capture_output=True).stdout == "b=é\n".encode()


def test_it_imports_only_the_standard_library(build):
    nodes = list(ast.walk(ast.parse(build(SWAP, "python").read_text(encoding="utf-8"))))
    imported = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    imported |= {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    assert {name.partition(".")[0] for name in imported} <= sys.stdlib_module_names


def test_linking_leaves_no_name_undefined_or_defined_twice(build):
    """Pyflakes' checks also see the paths that no test takes."""
    words = [
        "check",
        "--isolated",
        "--no-cache",
        "--target-version=py311",
        "--select=F811,F82,E9",
        build(SWAP, "python"),
    ]
    checked = subprocess.run([sys.executable, "-m", "ruff", *words], capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout + checked.stderr


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ("def _helper(): ...", "_helper = 1", "`_helper` is both sdt.second._helper and sdt.first._helper"),
        ("from re import escape", "from html import escape", "`escape` is both html.escape and re.escape"),
        ("def open(): ...", "", "`open` is both builtins.open and sdt.first.open"),
        ("", "from sdt.first import x as y", "imports sdt.first.x under another name"),
    ],
)
def test_linking_refuses_a_name_with_two_meanings(tmp_path, monkeypatch, first, second, message):
    (tmp_path / "first.py").write_text(f"{first}\nx = 1\n")
    (tmp_path / "second.py").write_text(f"from sdt.first import x\n{second}\n")
    monkeypatch.setattr(linker, "files", lambda _: tmp_path)
    with pytest.raises(linker.NameClashError, match=message):
        linker.link_modules("sdt.second")


def test_an_error_names_the_shadowed_terminal(load_spec):
    module = load_spec('start: DIGIT+ ";" | INT "d"\n%import common (DIGIT, INT)')
    with pytest.raises(module.InputError, match='DIGIT "2" would have fitted here, but INT won as the longer match'):
        module.translate("23;")


def test_re_gives_no_warning_of_a_pattern(load_spec):
    module = load_spec(r"start: /([[a||b])\1/")
    re.purge()
    with warnings.catch_warnings(action="error"):
        assert module.translate("[[") == "[["
