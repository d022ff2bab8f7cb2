"""The README and the manual: every example runs, every link resolves, and the reference keeps up with the code.

The blocks of a page run in order, in one empty folder. The words after a block's opening fence say what it is:

    KIND file=NAME      a file to write (append=NAME adds to one); the page's text must name it and an example use it
    sdt                 a whole spec, which must pass its %test lines and have no conflict or warning
    console             `$ command` lines, each with its exact output; a command fails just if it shows an error
    pycon               a doctest; a page's doctests share their names
    sh                  commands that a test cannot run, all of which must match NOT_RUN
    text                a diagram
"""

import doctest
import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import pytest
from markdown_it import MarkdownIt

import sdt
from sdt import limits
from sdt.cli.dispatch import COMMANDS
from sdt.frontend.ast import BUILTIN_FUNCTIONS
from sdt.frontend.calls import TABLE_METHODS
from sdt.limits import OUTPUT_ALLOWANCE, OUTPUT_FACTOR
from tests.support.command import PATIENCE, run_sdt

ROOT = Path(__file__).resolve().parents[1]
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]
NOT_RUN = r"(pip install|make|sdt play|\.venv/bin/pytest|python -m fuzz\.\w+)( |$)"
SHOWS_NATIVE = r'native:  +yes|"native": true|both runtimes agree'

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def text_of(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


def tokens_of(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def inlines_of(page):
    return [child for token in tokens_of(page) for child in token.children or ()]


def run_command(command):
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    return subprocess.run(
        ["bash", "-o", "pipefail", "-c", command],
        env={**os.environ, "PATH": path},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        timeout=PATIENCE,
    )


def check_session(session):
    before, *steps = re.split(r"^\$ ", session, flags=re.MULTILINE)
    assert steps and not before, "a session starts with a command"
    for step in steps:
        command, shown = step.split("\n", 1)
        if command.startswith("cc ") and not shutil.which("cc"):
            pytest.skip("needs a C compiler")
        done = run_command(command)
        assert done.stdout == shown, command
        assert (done.returncode != 0) == ("error: " in shown), command


def check_spec(spec):
    assert "%test" in spec, "a spec without a file name needs a %test line"
    Path("example.sdt").write_text(spec, encoding="utf-8")
    done = run_command("sdt test example.sdt && sdt check example.sdt")
    assert done.returncode == 0 and "warning: " not in done.stdout, done.stdout


def check_doctest(source, names):
    test = doctest.DocTestParser().get_doctest(source, names, "example", None, 0)
    report = []
    failed, attempted = doctest.DocTestRunner(verbose=False).run(test, out=report.append, clear_globs=False)
    assert attempted and not failed, "".join(report)
    names.update(test.globs)


def run_page(page):
    """In the current folder."""
    mentioned = {inline.content for inline in inlines_of(page) if inline.type == "code_inline"}
    names, unused = {"__name__": "__main__"}, set()
    for block in tokens_of(page):
        assert block.type != "code_block", "an indented block is not run: put it in a fence"
        if block.type != "fence":
            continue
        if block.info in ("console", "pycon"):
            unused = {name for name in unused if name not in block.content}
        match re.split("[ =]", block.info):
            case [_, "file" | "append" as action, name]:
                assert name in mentioned, f"the page does not tell the reader of {name}"
                assert name not in unused, f"no example uses {name} before it changes"
                with open(name, "w" if action == "file" else "a", encoding="utf-8") as file:
                    file.write(block.content)
                unused.add(name)
            case ["sdt"]:
                check_spec(block.content)
            case ["console"]:
                check_session(block.content)
            case ["pycon"]:
                check_doctest(block.content, names)
            case ["sh"]:
                assert all(re.match(NOT_RUN, line) for line in block.content.splitlines()), "make it a console block"
            case kind:
                assert kind == ["text"], f"a block of the kind `{block.info}` is not run"
    assert not unused, f"no example uses {unused}"


def anchors_of(page):
    """As GitHub makes them."""
    tokens = tokens_of(page)
    headings = [tokens[at + 1].content for at, token in enumerate(tokens) if token.type == "heading_open"]
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links_of(page):
    """Pairs of a path and an anchor, which may be empty."""
    for inline in inlines_of(page):
        if address := inline.attrs.get("href") or inline.attrs.get("src"):
            path, _, anchor = unquote(address).partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


@each_page
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if re.search(SHOWS_NATIVE, page.read_text(encoding="utf-8")):
        pytest.importorskip("sdt.runtime.native._core", reason="the page shows the C runtime")
        monkeypatch.delenv("SDT_PURE_PYTHON", raising=False)
    run_page(page)


@pytest.mark.parametrize(
    "markdown",
    [
        "```console\n$ echo a\nb\n```",
        "```console\n$ false\n```",
        "```pycon\n>>> 1 + 1\n3\n```",
        '```sdt\nstart: "a"\n%test "a" => "b"\n```',
        '```sdt\nstart: "a"\n```',
        '`a.sdt`\n```sdt file=a.sdt\nstart: "a"\n```',
        "```sh\nsdt list\n```",
        "```python\nprint(1)\n```",
        "    sdt list",
    ],
)
def test_a_wrong_or_unchecked_example_fails(markdown, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "page.md").write_text(markdown + "\n")
    with pytest.raises(AssertionError):
        run_page(tmp_path / "page.md")


@each_page
def test_the_links_resolve(page):
    for path, anchor in links_of(page):
        assert path.exists()
        assert not anchor or anchor in anchors_of(path)


def test_the_readme_links_to_every_page():
    assert set(PAGES[1:]) <= {path for path, _ in links_of(README)}


def test_the_limits_are_those_of_the_code():
    defined = [(each.variable, f"{each.default:,}") for each in vars(limits).values() if isinstance(each, limits.Limit)]
    stated = re.findall(r"^\| `(SDT_MAX_\w+)` \| (\S+) \|", text_of("limits"), flags=re.MULTILINE)
    assert sorted(stated) == sorted(defined)
    assert f"{OUTPUT_ALLOWANCE / 2**20:g} MiB plus {OUTPUT_FACTOR:,} times" in " ".join(text_of("limits").split())
    assert f"{OUTPUT_ALLOWANCE:,} plus {limits.MARKERS_PER_BYTE:,} for each" in " ".join(text_of("limits").split())


@pytest.mark.parametrize("command", COMMANDS)
def test_the_manual_has_each_command_and_flag(command):
    usage = run_sdt(command, "--help").stdout.decode().split("\n\n")[0]
    flag = r"(?<![\w-])--?[a-z][a-z-]*"
    assert f"`sdt {command}" in text_of("command")
    assert set(re.findall(flag, usage)) - {"-h"} <= set(re.findall(flag, text_of("command")))


def members_of(kind):
    return [name for name in vars(kind) if not name.startswith("_")]


def test_the_manual_has_each_public_name():
    keywords = [*inspect.signature(sdt.load).parameters, *list(inspect.signature(sdt.Translator.run).parameters)[1:]]
    names = [*sdt.__all__, *members_of(sdt.Translator), *members_of(sdt.Result), *keywords]
    assert [name for name in members_of(sdt.Node) if f"`{name}" not in text_of("trees")] == []
    assert [name for name in names if not re.search(rf"[`.(]{name}\b", text_of("library"))] == []
    assert [name for name in BUILTIN_FUNCTIONS if f"`{name}(" not in text_of("language")] == []
    assert [name for name in TABLE_METHODS if f"`t.{name}(" not in text_of("context")] == []
