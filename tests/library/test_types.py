"""The library's annotations, as a caller's mypy sees them."""

import os
import re
import subprocess
import sys

import pytest

CALLER = """
import io, pathlib, lark, sdt

class Host:
    def f(self, name: str) -> str | None:
        raise sdt.Reject(name)

c = sdt.load(pathlib.Path("c.sdt"), functions=Host(), start="expression")
text: str = c.translate("", name="a.c", functions={"f": str.upper}, tables={"t": {"k": "v"}}, start="s", width=1)
c.translate_file(pathlib.Path("a"), io.BytesIO(), name=pathlib.Path("a"))
c.translate_tokens([lark.Token("A", "a"), ("A", "a")])
c.translate_tokens(lark.Lark("").lex(""))
entries: dict[str, str] = c.run("").tables["t"]
texts: list[str] = c.run("").gathered["g"]
tree: sdt.Node = c.parse("")
nodes: list[sdt.Node] = [*tree.children, *tree.walk(), *tree.find("call")]
facts: tuple[str, bool, str, tuple[int, int], int] = tree.symbol, tree.is_token, tree.text, tree.span, tree.line
error = sdt.InputError("")
faults: list[tuple[str | None, int | None, str]] = [(d.file, d.line, d.message) for d in error.diagnostics]
names: tuple[str, ...] = error.expected

sdt.load(1)  # wrong
sdt.loads("", start=1)  # wrong
c.translate(b"")  # wrong
c.translate("", name=1)  # wrong
c.translate("", strat="s")  # wrong
c.translate("", tables={"t": {"k": 1}})  # wrong
c.translate("", tables={"k": "v"})  # wrong
c.run("", width="1")  # wrong
c.parse("", "name")  # wrong
c.translate_file(io.StringIO(), "b")  # wrong
c.translate_tokens([("A", 1)])  # wrong
c.translate_tokens("text")  # wrong
c.run("").gathered["g"] + ""  # wrong
c.run("").tables["t"][0]  # wrong
tree.kids  # wrong
tree.find(1)  # wrong
tree.walk()[0]  # wrong
tree.text = ""  # wrong
error.diagnostics[0].line + 1  # wrong
error.diagnostics[0].mesage  # wrong
error.expected + ""  # wrong
sdt.Nod  # wrong
"""


def test_mypy_finds_each_wrong_line_and_no_other(tmp_path, pytestconfig):
    pytest.importorskip("mypy")
    (caller := tmp_path / "caller.py").write_text(CALLER)
    options = ["--strict", "--follow-imports=silent", "--config-file=", f"--cache-dir={os.devnull}"]
    command = [sys.executable, "-m", "mypy", *options, caller]
    report = subprocess.run(command, cwd=pytestconfig.rootpath, capture_output=True, text=True).stdout
    wrong = {number for number, line in enumerate(CALLER.splitlines(), 1) if line.endswith("# wrong")}
    assert set(map(int, re.findall(r"caller\.py:(\d+): error", report))) == wrong, report
